"""The `vehicle_simulator` node: one vehicle that follows commands and publishes odometry."""

import csv
import math
import shlex
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import SimulatorSettings
from intersection_pdip.nodes.common.topics import topic, vehicle_topic
from intersection_pdip.nodes.simulation.rigs import RIGS
from intersection_pdip.protocol.messages import Command

RUN_OUT = 2.0
"""s beyond the end of the route after which the node ends."""


class VehicleSimulator(FixedRateNode[SimulatorSettings]):
    """A `body` with the junction's `disturbance`, and a driver who brakes while disengaged."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, SimulatorSettings, stop)
        vehicle, body = self.vehicle, self.settings.body
        if body not in RIGS:
            raise SetupError(f"parameter body must be {' or '.join(RIGS)}, not {body!r}")
        self._rig = RIGS[body](self)
        self._reported, self._left = -math.inf, math.inf
        self._track = None
        if self.settings.track:
            try:
                path = Path(self.settings.track).expanduser()
                self._track = path.open("x", buffering=1, encoding="utf-8", newline="")
            except FileExistsError:
                raise SetupError(f"{path} exists already: give track another name") from None
            csv.writer(self._track).writerow(("time", "x", "y", "heading", "position", "speed"))
        self._odometry = self.node.create_publisher(Odometry, vehicle_topic(vehicle.id, "odom"), 1)
        enqueue = partial(self.endpoints.enqueue, self._on_engaged)
        self.endpoints.listen(Bool, vehicle_topic(vehicle.id, "engaged"), enqueue, LATCHED)

    def ended(self) -> bool:
        return self.ros_clock.now() > self._left + RUN_OUT

    def cycle(self, now: float) -> None:
        rig = self._rig
        if rig.time is None:
            # A real vehicle's nodes are up long before it arrives.
            agent = self.node.count_publishers(topic(Command, self.vehicle.id))
            if not (agent and rig.heard > -math.inf and self._odometry.get_subscription_count()):
                return
            rig.start(now)
        if now > self._reported:
            rig.advance(now)
            self._report(now)

    def close(self) -> int:
        if self._track is not None:
            self._track.close()
        return 0

    def _on_engaged(self, message: Any) -> None:
        self._rig.engaged = message.data
        if not message.data:
            command = f"intersection-pdip engage {shlex.quote(self.vehicle.id)}"
            self.node.get_logger().info(f"its driver brakes, and waits for: {command}")

    def _report(self, now: float) -> None:
        self._reported, truth = now, self._rig.truth()
        self._odometry.publish(self._rig.measure(now))
        if truth[3] >= self.vehicle.route.end:
            self._left = min(self._left, now)
        if self._track is not None:
            csv.writer(self._track).writerow(f"{value:.4f}" for value in (now, *truth))
