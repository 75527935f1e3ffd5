"""Follows a vehicle onto its route, along it and off it, from odometry alone."""

import math
from typing import NamedTuple

from intersection_pdip.protocol.messages import LEFT, OWN, RELEASED
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.safety.approach import STANDING
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.promise import passage_number
from intersection_pdip.scenario.locator import locator
from intersection_pdip.scenario.projection import Projection
from intersection_pdip.scenario.types import Vehicle

STRAYED = 1.5
"""s off the route after which a vehicle is handed back. One wild fix is not enough."""
_ASKEW = math.pi / 4
_SLOW = 1.0
"""m/s below which a vehicle that is found in the junction is stopped there."""
_BACK = 10.0
"""m. A vehicle that is found further back than this is on another lap."""
_NEAR = 100.0
"""m from the route's start within which a vehicle that heads for it may be coming."""
_ENGAGING = 0.2
"""s from engaging until a set-point can brake."""
_PAST = 1.0
"""m beyond the junction from which noise does not put a vehicle back into it."""


class Fix(NamedTuple):
    """The centre of the footprint in the junction's frame, and the speed forwards."""

    stamp: float
    x: float
    y: float
    yaw: float
    speed: float


class Passage:
    """The present passage, or the last one. `driver` is as in a State."""

    def __init__(self, clearances: Clearances, vehicle: Vehicle, brakes: Brakes) -> None:
        self._vehicle, self._route, self._brakes = vehicle, vehicle.route, brakes
        self._locator, self._sudden = locator(vehicle.route), clearances.safety.sudden_stops
        self._lane_width, self._scale = clearances.junction.lane_width, clearances.junction.scale
        self._hold, self._exit = (
            f(vehicle.movement) for f in (clearances.hold, clearances.way_out)
        )
        self._out = clearances.out(vehicle.route) + clearances.margins.retreat
        self._line = clearances.threshold(vehicle.movement) + clearances.margins.tracking
        """Up to here a vehicle that waits before the junction may stand."""
        self.engaged = vehicle.engaged
        self.number, self.driver = 0, LEFT
        self.stamp, self.position, self.speed = -math.inf, 0.0, 0.0
        """Of the last fix on the route."""
        self.through = False
        """Whether it has passed the end, and not been seen before the junction since."""
        self._off_since = math.inf

    def position_at(self, time: float) -> float:
        """Return where the last fix puts it at a time."""
        return self.position + self.speed * (time - self.stamp)

    def stage(self, position: float, speed: float) -> None:
        """Begin at time 0, without a fix."""
        self.number, self.stamp, self.position, self.speed = (
            passage_number(0.0),
            0.0,
            position,
            speed,
        )

    def restart(self, now: float) -> None:
        """Go on as another passage, whose vehicle has to be taken over anew."""
        self.stamp, self._off_since = min(self.stamp, now), math.inf
        if self.driver != LEFT:
            self._begin(now)

    def hand_back(self, now: float) -> None:
        """Note that the vehicle's plan has taken it past the end of its route."""
        # With sudden stops only a measurement shows that it has left, and it may yet stop there.
        self.driver, self.through = RELEASED if self._sudden else LEFT, True

    def disengage(self) -> None:
        """Leave the vehicle to its driver. Once it is engaged again, another passage begins."""
        self.engaged = False
        if self.driver != LEFT:
            self.driver = RELEASED

    def against_engaging(self, now: float) -> str:
        """Say why it could not be taken over as safely as one that arrives, if that is so."""
        position, speed = self.position_at(now), self.speed
        if self.driver == LEFT or self.through:
            return ""
        if self._off_since < math.inf:
            return "it is beside its route; bring it onto the route, or clear of it"
        if position > self._exit + self._scale * _PAST or (
            speed < STANDING and position <= self._line
        ):
            return ""
        if position > self._line:
            return "it is in the junction; drive it out first"
        if self._brakes.furthest(position + speed * _ENGAGING, speed) > self._hold:
            return f"at {speed:.1f} m/s it could not be stopped before the junction; slow down"
        return ""

    def locate(self, fix: Fix) -> bool:
        """Take odometry; return whether it is on the route."""
        under_way = self.driver != LEFT
        found = self._locator.project(fix.x, fix.y, self.position if under_way else None)
        self.through = self.through and found.position >= self._hold
        if not self._on_line(found, fix):
            if under_way:
                self._off_route(found, fix)
            return False
        if under_way and found.position < self.position - self._scale * _BACK:
            self.driver, under_way = LEFT, False
        inside = self._route.start - TICK <= found.position < self._route.end
        if not under_way and (self.through or not inside):
            return False
        strayed, self._off_since = self._off_since < math.inf, math.inf
        self.stamp, self.position, self.speed = fix.stamp, found.position, max(fix.speed, 0.0)
        if not under_way or (
            self.driver == RELEASED and self._stoppable() and (strayed or not self.through)
        ):
            self._begin(fix.stamp)
        elif self.position >= (self._out if self._sudden else self._route.end) and self.driver:
            self.driver, self.through = LEFT, True
        elif self.position >= self._route.end and self.driver:
            self.driver, self.through = RELEASED, True
        return True

    def may_be_near(self, last: Fix, now: float) -> bool:
        """Say whether a vehicle that is no longer located may have to brake for the junction."""
        if last.stamp == -math.inf:
            return True  # it has never been located
        x, y, _ = self._locator.pose(self._route.start)
        dx, dy, found = x - last.x, y - last.y, self._locator.project(last.x, last.y, None)
        heads_there = dx * math.cos(last.yaw) + dy * math.sin(last.yaw) > 0.0
        distance = math.hypot(dx, dy)
        if not (heads_there and (distance < self._scale * _NEAR or self._on_line(found, last))):
            return False
        speed = max(last.speed, self._vehicle.reference_speed)
        position = self._route.start - distance + 1.2 * speed * (now - last.stamp)
        # It is on the route by then, or else the approach is too short to stop in.
        return position >= self._route.start or self._brakes.furthest(position, speed) >= self._hold

    def _on_line(self, found: Projection, fix: Fix) -> bool:
        aside = abs(found.offset) > 0.5 * self._lane_width
        return not aside and abs(found.heading_error(fix.yaw)) <= _ASKEW

    def _stoppable(self) -> bool:
        """Say whether stopping the vehicle where it is found does more good than harm."""
        position, speed = self.position, self.speed
        outside = position <= self._hold or self._brakes.furthest(position, speed) <= self._line
        slow_inside = position < self._exit and speed < max(self._scale * _SLOW, STANDING)
        return self.engaged and (outside or slow_inside)

    def _begin(self, now: float) -> None:
        self.number = passage_number(now, self.number)
        self.driver = OWN if self._stoppable() else RELEASED

    def _off_route(self, found: Projection, fix: Fix) -> None:
        """Hand back one that has turned off; it stays an obstacle until it is clear of the way."""
        self._off_since = min(self._off_since, fix.stamp)
        if fix.stamp - self._off_since < STRAYED and not self.through:
            return
        x, y, _ = self._locator.pose(0.0)
        length = self._vehicle.type.length
        in_junction = math.hypot(fix.x - x, fix.y - y) < max(-self._hold, self._exit) + length
        clear = abs(found.offset) > 0.5 * (self._lane_width + length) and not in_junction
        self.driver, self.stamp, self.speed = LEFT if clear else RELEASED, fix.stamp, 0.0
