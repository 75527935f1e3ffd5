"""The `vehicle_simulator` node: one vehicle that follows set-points and publishes odometry."""

import csv
import math
import random
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.control.controller import deliverable
from intersection_pdip.control.follower import lagged
from intersection_pdip.model.compiled import load_model
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import SimulatorSettings
from intersection_pdip.nodes.common.topics import token, topic, vehicle_topic
from intersection_pdip.protocol.messages import Command

WATCHDOG = 0.5
"""s without a set-point after which it brakes, as a real vehicle must."""
RUN_OUT = 2.0
"""s beyond the end of the route after which the node ends."""


class VehicleSimulator(FixedRateNode[SimulatorSettings]):
    """A point mass with its model's limits, and the junction's `disturbance`."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, SimulatorSettings, stop)
        vehicle, disturbance = self.vehicle, self.scenario.disturbance
        self._model = load_model(vehicle.type)
        self._random = random.Random(f"{disturbance.seed}/{vehicle.id}")
        self._response = 1.0 / (1.0 + disturbance.mass_error * self._random.uniform(-1.0, 1.0))
        self._position, self._speed, self._delivered = vehicle.position, vehicle.speed, 0.0
        self._time: float | None = None
        self._heard, self._left = -math.inf, math.inf
        self._asked: float | None = None
        self._track = None
        if self.settings.track:
            try:
                path = Path(self.settings.track).expanduser()
                self._track = path.open("x", buffering=1, encoding="utf-8", newline="")
            except FileExistsError:
                raise SetupError(f"{path} exists already: give track another name") from None
            csv.writer(self._track).writerow(("time", "x", "y", "heading", "position", "speed"))
        self._odometry = self.node.create_publisher(Odometry, vehicle_topic(vehicle.id, "odom"), 1)
        enqueue = partial(self.endpoints.enqueue, self._on_set_point)
        self.endpoints.listen(JointTrajectory, vehicle_topic(vehicle.id, "setpoint"), enqueue, 1)

    def ended(self) -> bool:
        return self.elapsed() > self._left + RUN_OUT

    def cycle(self, now: float) -> None:
        if self._time is None:
            # A real vehicle's nodes are up long before it arrives.
            agent = self.node.count_publishers(topic(Command, self.vehicle.id))
            if agent and self._heard > -math.inf and self._odometry.get_subscription_count():
                self._time, self._asked = now, 0.0
                self._report(now)
        elif now > self._time:
            self._advance(now)
            self._report(now)

    def close(self) -> int:
        if self._track is not None:
            self._track.close()
        return 0

    def _on_set_point(self, message: Any) -> None:
        self._heard = now = self.elapsed()
        self._advance(now)
        self._asked = message.points[0].accelerations[0] if message.points else None

    def _advance(self, now: float) -> None:
        if self._time is None or now <= self._time:
            return
        asked, step, self._time = self._asked, now - self._time, now
        if now - self._heard > WATCHDOG:
            asked = -1e3
        elif asked is None:  # its own to drive
            asked = min(max(self.vehicle.reference_speed - self._speed, -1.0), 1.0)
        target = self._response * deliverable(self._model, self._speed, asked)
        lag = self.scenario.disturbance.actuator_lag
        mean, self._delivered = lagged(self._delivered, target, lag, step)
        rolling = min(step, -self._speed / mean) if mean < 0.0 else step
        self._position += rolling * (self._speed + 0.5 * rolling * mean)
        self._speed = max(self._speed + rolling * mean, 0.0)
        if self._position >= self.vehicle.route.end:
            self._left = min(self._left, now)

    def _report(self, now: float) -> None:
        route, disturbance, noise = (
            self.vehicle.route,
            self.scenario.disturbance,
            self._random.gauss,
        )
        measured = self._position + noise(0.0, disturbance.position_noise)
        x, y, heading = map(float, route.pose(measured))
        odometry = Odometry(child_frame_id=f"{token(self.vehicle.id)}/base_link")
        odometry.header.stamp = Time(nanoseconds=round(now * 1e9)).to_msg()
        odometry.header.frame_id = self.settings.frame
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        odometry.twist.twist.linear.x = self._speed + noise(0.0, disturbance.speed_noise)
        self._odometry.publish(odometry)
        if self._track is not None:
            truth = (now, *route.pose(self._position), self._position, self._speed)
            csv.writer(self._track).writerow(f"{value:.4f}" for value in truth)
