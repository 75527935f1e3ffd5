"""From set-points to what a vehicle's base takes: a speed and a steering angle, or a limit."""

import math
from typing import NamedTuple

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.passage import Fix
from intersection_pdip.control.steering import Chassis, Reading, Steering
from intersection_pdip.protocol.checks import FARTHEST, FASTEST
from intersection_pdip.scenario.locator import locator
from intersection_pdip.scenario.projection import Projection
from intersection_pdip.scenario.types import Route

NO_LIMIT = 0.0
"""What Nav2 takes for no limit at all."""
LEAST_LIMIT = 1e-3
"""m/s. So this stands for a stop."""
_LIFTING = 1.0
"""s for which the end of a limit is repeated. After that, others may set theirs."""
_ASKEW = math.pi / 4
_DOUBT = 0.1**2
"""A chassis that its owner has described takes its angles to within a tenth or so."""
_STEPS = (1e-3, 0.2)
"""The least and the most s that are taken to lie between two commands."""


class Drive(NamedTuple):
    """The motion of the rear axle's middle. Left is positive."""

    speed: float
    angle: float
    """rad, of a wheel in the middle of the front axle."""
    yaw_rate: float


class Helm:
    """Steers along the route while there are set-points, also without odometry."""

    def __init__(self, route: Route, chassis: Chassis, lane_width: float, timeout: float) -> None:
        self._chassis, self._lane_width, self._timeout = chassis, lane_width, timeout
        self._locator, self._steering = locator(route), Steering(route, chassis, _DOUBT)
        self._last: tuple[Fix, float] | None = None
        self._position: float | None = None
        """m along the route, measured or reckoned; None unless it steers."""
        self._speed, self._now = 0.0, -math.inf

    def locate(self, fix: Fix, yaw_rate: float) -> None:
        """Take odometry, unless it is absurd."""
        placed = all(abs(value) < 1e3 * FARTHEST for value in fix[1:])
        if placed and abs(fix.speed) < FASTEST and abs(yaw_rate) < FASTEST:
            self._last = fix, yaw_rate

    def drive(self, set_point: SetPoint | None, now: float) -> Drive | None:
        """Return the command for the coming step, if the vehicle is ours to command."""
        step, self._now = min(max(now - self._now, _STEPS[0]), _STEPS[1]), now
        if set_point is None:
            self._position = None
            return None
        angle = 0.0  # where it has never been seen on the route, that is only braked
        if seen := self._look(now):
            reading, place = seen
            if self._position is None:
                self._steering.take_over(reading)
            self._position, self._speed = place.position, max(reading.speed, 0.0)
            angle = self._steering.angle(reading, place, step)
        elif self._position is not None:
            if set_point.position is not None and set_point.speed:
                self._position, self._speed = set_point.position, set_point.speed
            else:
                self._position += self._speed * step
                self._speed = max(self._speed + set_point.acceleration * step, 0.0)
            angle = self._steering.blind_angle(self._position, self._speed, step)
        speed = set_point.speed
        return Drive(speed, angle, speed * math.tan(angle) / self._chassis.wheelbase)

    def _look(self, now: float) -> tuple[Reading, Projection] | None:
        """Return where the last odometry puts the vehicle now, if that is on the route."""
        if self._last is None:
            return None
        fix, yaw_rate = self._last
        # Stale odometry is still the best start for dead reckoning.
        if abs(now - fix.stamp) > self._timeout and self._position is not None:
            return None
        age = min(max(now - fix.stamp, 0.0), self._timeout)
        forward, sideways, mean = fix.speed, yaw_rate * self._chassis.rear, yaw_rate * age / 2
        cos, sin = math.cos(fix.yaw + mean), math.sin(fix.yaw + mean)
        reading = Reading(
            stamp=now,
            x=fix.x + age * (forward * cos - sideways * sin),
            y=fix.y + age * (forward * sin + sideways * cos),
            yaw=fix.yaw + 2 * mean,
            speed=math.copysign(math.hypot(forward, sideways), forward),
            yaw_rate=yaw_rate,
        )
        place = self._locator.project(reading.x, reading.y, self._position)
        # A wild fix must not pull the wheels round. The controller hands back if it lasts.
        wild = abs(place.offset) > self._lane_width / 2
        return None if wild or abs(place.heading_error(reading.yaw)) > _ASKEW else (reading, place)


class Limiter:
    """The set-point's speed as a limit for a vehicle that its own stack drives."""

    def __init__(self) -> None:
        self._limited = -math.inf

    def limit(self, set_point: SetPoint | None, now: float) -> float | None:
        """Return the limit to send in m/s, if there is anything to say."""
        if set_point is not None:
            self._limited = now
            return max(set_point.speed, LEAST_LIMIT)
        self._limited = min(self._limited, now)
        return NO_LIMIT if now - self._limited < _LIFTING else None
