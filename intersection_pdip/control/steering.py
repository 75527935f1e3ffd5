"""From a path to a car's steering.

It is feedforward from the route, and feedback on the rear axle. From the odometry's yaw rate,
unless that is left at 0, it learns what share of an angle the wheels take.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from intersection_pdip.control.follower import lagged
from intersection_pdip.scenario.projection import Projection
from intersection_pdip.scenario.types import Route

STEERING_LAG = 0.15
"""s from a steering command to the yaw rate that it causes."""
_GRID = 0.1
"""m between the samples of a path's slip angle."""
_REACH = 2.5
"""m in which an offset is steered away, at least."""
_LEARNING = 1.0
"""m/s from which the yaw rate tells the wheels' angle."""
_FULL_SIZE = 2.0
"""m of wheelbase below which those three shrink with the vehicle."""
_SETTLING = 0.2
"""s after a change of angle for which the yaw rate teaches little."""


@dataclass(frozen=True)
class Reading:
    """One odometry message, in ROS's right-handed `map` frame."""

    stamp: float
    """s, of the run's time."""
    x: float
    y: float
    yaw: float
    speed: float
    """m/s over the ground; negative backwards."""
    yaw_rate: float


@dataclass(frozen=True)
class Chassis:
    """What steering needs to know of a vehicle."""

    wheelbase: float
    rear: float
    """m from the rear axle forward to the point that odometry reports."""
    lock: float
    """rad, the wheels' angle at full steering."""
    lag: float = STEERING_LAG

    @classmethod
    def of(cls, wheels: Sequence[tuple[float, float]], length: float) -> "Chassis":
        """Take each wheel's forward position and steering limit; guess what is implausible."""
        places = [place for place, _ in wheels] or [0.0]
        front, back = max(places), min(places)
        if not 0.1 * length < front < length or not 0.1 * length < -back < length:
            front, back = 0.3 * length, -0.3 * length
        lock = max((limit for _, limit in wheels), default=0.0)
        return cls(front - back, -back, lock if 0.1 < lock < 0.5 * math.pi else math.radians(70))


class Steering:
    """Keeps a vehicle's centre on a route, by feedforward and feedback on its rear axle.

    It learns the curvature that a command really gives, which in CARLA falls with speed.
    """

    def __init__(
        self, route: Route, chassis: Chassis, doubt: float = 0.1, wary: bool = True
    ) -> None:
        """`doubt` is the variance of the share of an angle that the wheels take.

        Unless it is `wary` of unknown delays, it also learns that share while they turn.
        """
        self._chassis, self._size = chassis, min(chassis.wheelbase / _FULL_SIZE, 1.0)
        grid = self._size * _GRID
        self._trail = max(chassis.rear, grid)
        """A differential drive's axle may be at the centre. Its slip then is a step's turn."""
        self._stations = np.arange(route.start, route.end + 10.0 * self._trail, grid)
        # The rear axle trails the centre like a trailer, so the body points outwards in a bend.
        slips = [0.0]
        for turn in np.diff(route.pose(self._stations)[2]).tolist():
            slips.append(slips[-1] + turn - grid * math.sin(slips[-1]) / self._trail)
        self._slips = np.array(slips)
        self._asked = self._expected = self._settled = 0.0
        self._doubt, self._wary = doubt, wary
        self._ratio, self._variance = 1.0, doubt
        """Of the wheels' true angle to the one asked for."""

    def steer(self, reading: Reading, place: Projection, step: float) -> float:
        """Return CARLA's command, from -1 at the left lock to 1 at the right."""
        return -self.angle(reading, place, step) / self._chassis.lock

    def angle(self, reading: Reading, place: Projection, step: float) -> float:
        """Return the wheels' angle in rad, positive to the left, `step` s after the last one."""
        speed = max(reading.speed, 0.0)
        self._follow(step)
        self._learn(reading, step)
        slip = float(np.interp(place.position, self._stations, self._slips))
        askew = place.heading_error(reading.yaw + slip)
        offset = place.offset - self._chassis.rear * math.sin(askew)
        # The second term keeps the loop slower than the wheels.
        reach = max(self._size * _REACH, (0.25 + 3.0 * self._chassis.lag) * speed)
        return self._ask(place.position, speed, -(2.0 * askew + offset / reach) / reach)

    def blind_angle(self, position: float, speed: float, step: float) -> float:
        """Return the angle that the route's bend alone asks for."""
        self._follow(step)
        return self._ask(position, speed, 0.0)

    def take_over(self, reading: Reading) -> None:
        """Start from the angle that someone else has steered."""
        self._asked = self._expected = self._settled = self._true_angle(reading) / self._ratio

    def _ask(self, position: float, speed: float, correction: float) -> float:
        chassis = self._chassis
        coming = float(np.interp(position + speed * chassis.lag, self._stations, self._slips))
        curvature = math.tan(coming) / self._trail + correction
        angle = math.atan(chassis.wheelbase * curvature) / self._ratio
        self._asked = min(max(angle, -chassis.lock), chassis.lock)
        return self._asked

    def _follow(self, step: float) -> None:
        _, self._expected = lagged(self._expected, self._asked, self._chassis.lag, step)
        _, self._settled = lagged(self._settled, self._expected, _SETTLING, step)

    def _true_angle(self, reading: Reading) -> float:
        sideways = reading.yaw_rate * self._chassis.rear
        forward = math.sqrt(max(reading.speed**2 - sideways**2, (0.5 * self._size) ** 2))
        return math.atan(self._chassis.wheelbase * reading.yaw_rate / forward)

    def _learn(self, reading: Reading, step: float) -> None:
        # Some odometry leaves the yaw rate out.
        if reading.speed < self._size * _LEARNING or not reading.yaw_rate:
            return
        expected, angle = self._expected, self._true_angle(reading)
        # While the wheels turn, a delay that is not known would pass for a smaller share.
        noise = 2e-3 + self._wary * (2.0 * (expected - self._settled)) ** 2
        gain = self._variance * expected / (self._variance * expected**2 + noise)
        self._ratio = min(max(self._ratio + gain * (angle - self._ratio * expected), 0.4), 1.6)
        self._variance = min(self._variance * (1.0 - gain * expected) + 0.01 * step, self._doubt)
