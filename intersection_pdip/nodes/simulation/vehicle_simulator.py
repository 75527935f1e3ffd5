"""The `vehicle_simulator` node: one vehicle that follows set-points and publishes odometry."""

import csv
import math
import shlex
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import Bool
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.model.by_wire import FULL
from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import SimulatorSettings
from intersection_pdip.nodes.common.topics import topic, vehicle_topic
from intersection_pdip.nodes.common.vehicle_topics import (
    odometry_message,
    read_set_point,
)
from intersection_pdip.protocol.messages import Command
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.own_stack import OwnStack

WATCHDOG = 0.5
"""s without a set-point after which it brakes, as a real vehicle must."""
RUN_OUT = 2.0
"""s beyond the end of the route after which the node ends."""


class VehicleSimulator(FixedRateNode[SimulatorSettings]):
    """The body that `simulate` moves, with the junction's `disturbance`."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, SimulatorSettings, stop)
        vehicle = self.vehicle
        self._body = Body(self.scenario, vehicle)
        self._own_stack = OwnStack(self.scenario, self._body)
        self._line = clearances_of(self.scenario).threshold(vehicle.movement)
        self._time: float | None = None
        self._heard, self._left = -math.inf, math.inf
        self._set_point: SetPoint | None = None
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
        self._engaged = vehicle.engaged
        enqueue = partial(self.endpoints.enqueue, self._on_engaged)
        self.endpoints.listen(Bool, vehicle_topic(vehicle.id, "engaged"), enqueue, LATCHED)

    def ended(self) -> bool:
        return self.ros_clock.now() > self._left + RUN_OUT

    def cycle(self, now: float) -> None:
        if self._time is None:
            # A real vehicle's nodes are up long before it arrives.
            agent = self.node.count_publishers(topic(Command, self.vehicle.id))
            if agent and self._heard > -math.inf and self._odometry.get_subscription_count():
                self._time, self._set_point = now, SetPoint(None, self._body.speed, 0.0)
                self._report(now)
        elif now > self._time:
            self._advance(now)
            self._report(now)

    def close(self) -> int:
        if self._track is not None:
            self._track.close()
        return 0

    def _on_set_point(self, message: Any) -> None:
        self._heard = now = self.ros_clock.now()
        self._advance(now)
        self._set_point = read_set_point(message)

    def _on_engaged(self, message: Any) -> None:
        self._engaged = message.data
        if not self._engaged:
            command = f"intersection-pdip engage {shlex.quote(self.vehicle.id)}"
            self.node.get_logger().info(f"its driver brakes, and waits for: {command}")

    def _advance(self, now: float) -> None:
        if self._time is None or now <= self._time:
            return
        step, self._time = now - self._time, now
        asked = self._own_stack.acceleration(self._set_point, ahead=None)
        # It could not be engaged again in the junction, so there its driver takes it out.
        waits = not self._engaged and self._body.position < self._line
        self._body.advance(-FULL if waits or now - self._heard > WATCHDOG else asked, step)
        if self._body.position >= self.vehicle.route.end:
            self._left = min(self._left, now)

    def _report(self, now: float) -> None:
        body, frame = self._body, self.settings.frame
        self._odometry.publish(
            odometry_message(self.vehicle.id, body.odometry(now), frame, round(now * 1e9))
        )
        if self._track is not None:
            truth = (now, *body.pose(), body.position, body.speed)
            csv.writer(self._track).writerow(f"{value:.4f}" for value in truth)
