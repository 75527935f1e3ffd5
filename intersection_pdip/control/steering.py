"""From a path to a car's steering."""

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

    def __init__(self, route: Route, chassis: Chassis) -> None:
        self._chassis = chassis
        self._stations = np.arange(route.start, route.end + 10.0 * chassis.rear, _GRID)
        # The rear axle trails the centre like a trailer, so the body points outwards in a bend.
        slips = [0.0]
        for turn in np.diff(route.pose(self._stations)[2]).tolist():
            slips.append(slips[-1] + turn - _GRID * math.sin(slips[-1]) / chassis.rear)
        self._slips = np.array(slips)
        self._asked = self._expected = 0.0
        self._ratio, self._variance = 1.0, 0.1
        """Of the wheels' true angle to the one asked for."""

    def steer(self, reading: Reading, place: Projection, step: float) -> float:
        """Return the command, `step` seconds after the last one."""
        chassis, speed = self._chassis, max(reading.speed, 0.0)
        self._learn(reading, step)
        ahead = place.position + speed * STEERING_LAG
        slip, coming = np.interp((place.position, ahead), self._stations, self._slips).tolist()
        askew = place.heading_error(reading.yaw + slip)
        offset = place.offset - chassis.rear * math.sin(askew)
        reach = max(2.5, 0.7 * speed)
        curvature = math.tan(coming) / chassis.rear - (2.0 * askew + offset / reach) / reach
        angle = math.atan(chassis.wheelbase * curvature) / self._ratio
        self._asked = min(max(angle, -chassis.lock), chassis.lock)
        return -self._asked / chassis.lock

    def _learn(self, reading: Reading, step: float) -> None:
        _, self._expected = lagged(self._expected, self._asked, STEERING_LAG, step)
        if reading.speed < 1.0:
            return
        chassis, expected = self._chassis, self._expected
        sideways = reading.yaw_rate * chassis.rear
        forward = math.sqrt(max(reading.speed**2 - sideways**2, 0.25))
        angle = math.atan(chassis.wheelbase * reading.yaw_rate / forward)
        gain = self._variance * expected / (self._variance * expected**2 + 2e-3)
        self._ratio = min(max(self._ratio + gain * (angle - self._ratio * expected), 0.4), 1.6)
        self._variance = min(self._variance * (1.0 - gain * expected) + 0.01 * step, 0.1)
