"""The `vehicle_actuator` node: odometry in, set-points and drive commands out."""

from collections import Counter
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from intersection_pdip.control.controller import BLIND, UNLOCATED, Controller, SetPoint
from intersection_pdip.nodes.common.diagnostics import Diagnostics
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.deployed.engagement import Engagement
from intersection_pdip.nodes.deployed.odometry_input import OdometryInput
from intersection_pdip.nodes.deployed.outputs import Outputs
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
        self._outputs = Outputs(self.node, self.settings, self.scenario, self.vehicle)
        odometry = OdometryInput(self, self._controller, self._outputs)
        endpoints.advertise((State, name))
        endpoints.subscribe((Command, name), self._on_command, replay=True)
        for kind, leaf, handler in (
            (Odometry, "odom", odometry.take),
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
            self._outputs.flush()
        return 0

    def _publish(self, set_point: SetPoint | None) -> None:
        self._outputs.publish(set_point, self.ros_clock.now(), self.ros_clock.nanoseconds())

    def _on_command(self, command: Command) -> None:
        self._controller.command(command, self.ros_clock.now())

    def _on_leader(self, message: Any) -> None:
        self._controller.leader = message.data
