"""The `vehicle_actuator` node: odometry in, set-points out."""

import math
from collections import Counter
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from intersection_pdip.control.controller import BLIND, UNLOCATED, Controller, Fix, SetPoint
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.protocol.messages import Command, State

# Best effort matches a publisher of either reliability.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class VehicleActuator(FixedRateNode[ActuatorSettings]):
    """Holds the committed plan in a process of its own, so that it outlives the agent."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, ActuatorSettings, stop)
        name, endpoints = self.vehicle.id, self.endpoints
        self._controller = Controller(
            self.scenario, self.vehicle, self.interval, self.settings.odometry_timeout
        )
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
        set_point, state = self._controller.step(now)
        self._publish(set_point)
        if state is not None:
            self.send(state)
        if self._told != self._controller.situation:
            self._told, log = self._controller.situation, self.node.get_logger()
            if self._told in (BLIND, UNLOCATED):
                log.warning(self._told)
            else:
                log.info(self._told)

    def dropped(self) -> Counter[str]:
        return self._controller.dropped

    def close(self) -> int:
        if self._controller.follower is not None:  # many controllers hold their last command
            self._publish(self._controller.braking())
        return 0

    def _publish(self, set_point: SetPoint | None) -> None:
        message = JointTrajectory(joint_names=[self.vehicle.route.id])
        message.header.stamp = self.node.get_clock().now().to_msg()
        if set_point is not None:
            position, speed, acceleration = set_point
            point = JointTrajectoryPoint(velocities=[speed], accelerations=[acceleration])
            point.positions = [] if position is None else [position]
            message.points = [point]
        self._set_points.publish(message)

    def _on_command(self, command: Command) -> None:
        self._controller.command(command, self.elapsed())

    def _on_leader(self, message: Any) -> None:
        self._controller.leader = message.data

    def _on_odometry(self, odometry: Any) -> None:
        header, pose, q = odometry.header, odometry.pose.pose, odometry.pose.pose.orientation
        if header.frame_id != self.settings.frame:
            self._controller.dropped["odometry_frame"] += 1
            return
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        ahead = self.settings.centre_offset
        fix = Fix(
            header.stamp.sec + 1e-9 * header.stamp.nanosec, pose.position.x + ahead * math.cos(yaw),
            pose.position.y + ahead * math.sin(yaw), yaw, odometry.twist.twist.linear.x,
        )  # fmt: skip
        self._controller.locate(fix, self.elapsed())
