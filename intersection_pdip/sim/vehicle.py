"""A simulated vehicle: a body, wired to the deployed controller by odometry and set-points."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from intersection_pdip.control.controller import Controller, SetPoint
from intersection_pdip.control.passage import Fix
from intersection_pdip.model.by_wire import FULL
from intersection_pdip.protocol.messages import Command, State
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.types import DRIVER_FAULTS, Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.meter import Meter
from intersection_pdip.sim.network import Faults
from intersection_pdip.sim.own_stack import OwnStack
from intersection_pdip.sim.safety_driver import SafetyDriver

OUT_OF_SIGHT = 60.0
"""m beyond the end of its route, or off it, after which a vehicle is simply elsewhere."""
_ELSEWHERE = 1e5
_LAST_TURNING = 25.0
"""m before the holding point up to which a vehicle can turn off without meeting a road."""


class SimulatedVehicle:
    """It outlasts a passage, as the nodes in a vehicle do. Times are the world's."""

    def __init__(
        self, scenario: Scenario, vehicle: Vehicle, controller: Controller, faults: Faults
    ) -> None:
        self.vehicle, self.controller = vehicle, controller
        self._scenario, self._faults = scenario, faults
        self._faulty = faults.touch(vehicle.id)
        self.set_point: SetPoint | None = None
        self.body: Body
        self.meter: Meter
        """Of the present or the last passage, like `body`."""
        self._own_stack: OwnStack
        self._driver: SafetyDriver

    def enter(self, asked: Vehicle, speed: float, now: float) -> None:
        """Begin a passage."""
        self.vehicle = replace(asked, speed=speed)
        self.body = Body(self._scenario, self.vehicle)
        self._own_stack = OwnStack(self._scenario, self.body)
        self._driver = SafetyDriver(self._scenario, self.body)
        self.meter = Meter(self._scenario, asked, self.body, now)

    def clock(self, now: float) -> float:
        """Return what the vehicle's own clock shows."""
        return now + self._faults.offset(self.vehicle.id, now) if self._faulty else now

    @property
    def _in_sight(self) -> bool:
        body = self.body
        return body.position - self.vehicle.route.end < OUT_OF_SIGHT and body.astray < OUT_OF_SIGHT

    def sense(self, now: float, leader: str) -> State | None:
        """Give the controller odometry and the leader topic; return its State, once a period."""
        own, controller = self.clock(now), self.controller
        if self._in_sight:
            controller.locate(self.body.odometry(own), own)
        else:
            controller.locate(Fix(own, _ELSEWHERE, _ELSEWHERE, 0.0, 0.0), own)
        controller.leader = leader if self._scenario.onboard.leader_topic else ""
        if self._faulty and any(
            self._faults.holds(kind, self.vehicle.id, now) for kind in DRIVER_FAULTS
        ):
            controller.disengage()
        elif not controller.engaged:  # the driver tries until it is accepted
            controller.engage(own)
        return controller.sense(own)

    def command(self, command: Command, now: float) -> None:
        """Pass on a command of the vehicle's agent."""
        self.controller.command(command, self.clock(now))

    def advance(
        self,
        now: float,
        step: float,
        ahead: Body | None,
        scene: Iterable[Body] = (),
        sight: Callable[[Body], float] = lambda _: math.inf,
    ) -> None:
        """Follow the controller's set-point for one step. A driver sees the whole `scene`.

        `sight` gives the position at which its own sensors find someone else in its way.
        """
        own = self.clock(now)
        self.set_point = self.controller.actuate(own, step)
        if not self._in_sight:
            return
        name, left = self.vehicle.id, self.meter.left
        if (
            self._faulty
            and self._faults.begins("stray", name, now, step)
            and self.body.astray < 0.0
        ):
            hold = clearances_of(self._scenario).hold(self.vehicle.movement)
            if self.body.position < hold - _LAST_TURNING:
                self.body.turn_off()
        planned = self.set_point is not None and self.set_point.position is not None
        limit = math.inf if planned else sight(self.body)
        asked = self._own_stack.acceleration(self.set_point, ahead, limit)
        if not self.controller.engaged and self.body.astray < 0.0:
            waits = not self._faults.holds("drive_on", name, now)
            asked = min(asked, self._driver.most(scene, waits))
        if self._faulty and self._faults.braking(name, now, math.inf if left is None else left):
            asked = -FULL
        self.body.advance(asked, step)
        self.meter.add(now, step, self.controller.planned(own + step))
