"""The `vehicle_actuator` node: odometry in, set-points out."""

from collections import Counter
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.control.controller import BLIND, UNLOCATED, Controller, SetPoint
from intersection_pdip.nodes.common.diagnostics import Diagnostics
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.common.vehicle_topics import read_odometry, set_point_message
from intersection_pdip.nodes.deployed.engagement import Engagement
from intersection_pdip.protocol.messages import Command, State

# Best effort matches a publisher of either reliability.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class VehicleActuator(FixedRateNode[ActuatorSettings]):
    """Holds the committed plan in a process of its own, so that it outlives the agent."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, ActuatorSettings, stop)
        name, endpoints = self.vehicle.id, self.endpoints
        self._controller = Controller(
            self.scenario, self.vehicle, self.interval, timeout=self.settings.odometry_timeout
        )
        self._engagement = Engagement(self.node, name, self._controller, self.ros_clock.now)
        self._diagnostics = Diagnostics(self, f"{name} actuator")
        self._told = ""
        self._set_points = self.node.create_publisher(
            JointTrajectory, vehicle_topic(name, "setpoint"), 1
        )
        endpoints.advertise((State, name))
        endpoints.subscribe((Command, name), self._on_command, replay=True)
        for kind, leaf, handler in (
            (Odometry, "odom", self._on_odometry),
            (String, "leader", self._on_leader),
        ):
            enqueue = partial(endpoints.enqueue, handler)
            endpoints.listen(kind, vehicle_topic(name, leaf), enqueue, NEWEST)

    def cycle(self, now: float) -> None:
        state = self._controller.sense(now)
        self._publish(self._controller.actuate(now))
        if state is not None:
            self.send(state)
        if self._told != self._controller.situation:
            self._told, log = self._controller.situation, self.node.get_logger()
            if self._told in (BLIND, UNLOCATED):
                log.warning(self._told)
            else:
                log.info(self._told)

    def chores(self) -> None:
        super().chores()
        self._diagnostics.publish(self._engagement.findings())

    def dropped(self) -> Counter[str]:
        return self._controller.dropped

    def close(self) -> int:
        if self._controller.commanding:  # many controllers hold their last command
            self._publish(self._controller.braking())
        return 0

    def _publish(self, set_point: SetPoint | None) -> None:
        route, stamp = self.vehicle.route.id, self.ros_clock.nanoseconds()
        self._set_points.publish(set_point_message(route, set_point, stamp))

    def _on_command(self, command: Command) -> None:
        self._controller.command(command, self.ros_clock.now())

    def _on_leader(self, message: Any) -> None:
        self._controller.leader = message.data

    def _on_odometry(self, odometry: Any) -> None:
        if odometry.header.frame_id != self.settings.frame:
            self._controller.dropped["odometry_frame"] += 1
        else:
            fix = read_odometry(odometry, self.settings.centre_offset)
            self._controller.locate(fix, self.ros_clock.now())
