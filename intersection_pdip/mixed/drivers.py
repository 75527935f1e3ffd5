"""What the center knows of a vehicle that does not take part: where it is, at least and at most."""

import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.safety.margins import surprise
from intersection_pdip.safety.promise import window
from intersection_pdip.scenario.types import Movement, Scenario

SPEEDING = 1.3
"""A driver is taken to stay below this many times the road's speed, or the speed that was seen."""
STANDING = 0.5
"""m/s, beside the noise."""
_FIRM = 6.0
"""m/s^2. A driver who would have to brake harder is taken not to be stopping."""


@dataclass(slots=True, eq=False)
class Driver:
    """One tracked vehicle. Times are the center's."""

    name: str
    lane: str
    """That of the route which it is nearest to."""
    places: dict[Movement, float]
    """Its position on each route that it may be taking."""
    lanes: frozenset[str] = frozenset()
    """Those of all these routes."""
    excess: float = 0.0
    """m by which each of its ends sticks out beyond the longest declared footprint."""
    longest: float = math.inf
    """m that its length does not exceed. A declared footprint may be much longer."""
    speed: float = 0.0
    seen: float = -math.inf
    """When it was measured, at the earliest."""
    heard: float = -math.inf
    """When that measurement arrived."""
    watched: float = 0.0
    """The s for which perception had been at work by then."""
    step: int = 0
    promises: dict[Movement, Floats] = field(default_factory=dict)
    """m at each period from `step` on that it cannot be behind. The last value stays."""
    front: float = 0.0
    """m by which its front is beyond the stop line."""
    footprint_front: float = 0.0
    """The same for the declared footprints, to which the conflicts refer."""
    stands_since: float = math.inf
    stands_at: float = 0.0
    """The mean of `front` while it stands."""
    held: bool = False
    """Whether it has been seen before the line since its signal turned red."""
    entered: bool = False
    """Whether it is over the line, or cannot stop there."""

    def promise(self, movement: Movement, step: int) -> Floats:
        """Return its promise from a period on; the last two values are equal."""
        promise, skip = self.promises[movement], step - self.step
        return window(promise, skip, max(len(promise) - skip, 1) + 1)


class Habits:
    """What is assumed of drivers, and of the perception that sees them."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.signal is not None
        self._signal, perception = scenario.signal, scenario.perception
        self._dt, self._overshoot = scenario.horizon.dt, scenario.signal.overshoot
        self._noise = perception.position_noise, perception.speed_noise
        self.off = surprise(perception.position_noise)
        """m by which a measured position may be wrong."""
        self.off_speed = surprise(perception.speed_noise)
        self.top_speed = SPEEDING * scenario.signal.speed
        self.unseen = perception.longest_gap + perception.delay
        """s for which a road user may have been in view without a word of it."""

    def take(self, driver: Driver, speed: float, step: int, now: float) -> None:
        """Work out what follows from a driver's new `places` and speed."""
        lines, (noise, speed_noise) = self._signal.lines, self._noise
        driver.speed, driver.heard = max(speed, 0.0), now
        centres = [(p - lines[m.route] + driver.excess, m.length) for m, p in driver.places.items()]
        driver.front = max(at + 0.5 * min(length, driver.longest) for at, length in centres)
        driver.footprint_front = max(at + 0.5 * length for at, length in centres)
        likely = max(speed - 2.0 * speed_noise, 0.0)
        stop = driver.front - 2.0 * noise + likely**2 / (2.0 * _FIRM)
        driver.entered = stop > self._overshoot
        if speed > STANDING + 3.0 * speed_noise:
            driver.stands_since = math.inf
        elif driver.stands_since == math.inf:
            driver.stands_since, driver.stands_at = now, driver.front
        else:
            driver.stands_at += 0.2 * (driver.front - driver.stands_at)
        self._promise(driver, step)

    def _promise(self, driver: Driver, step: int) -> None:
        """An earlier promise still holds, so noise never takes one back."""
        speed, braking = max(driver.speed - self.off_speed, 0.0), self._signal.hardest_braking
        count = math.ceil(speed / braking / self._dt) + 2
        times = np.minimum(self._dt * np.arange(count), speed / braking)
        course = times * (speed - 0.5 * braking * times) - self.off - driver.excess
        old, skip, driver.promises = driver.promises, step - driver.step, {}
        for movement, position in driver.places.items():
            fresh = position + course
            if movement in old and old[movement][0] <= position + self.off:
                fresh = np.maximum(fresh, window(old[movement], skip, count))
            driver.promises[movement] = fresh
        driver.step = step

    def furthest(self, driver: Driver, time: float) -> float:
        """Return the most m by which a driver can be beyond its measured place at a time."""
        span, speed = max(time - driver.seen, 0.0), driver.speed + self.off_speed
        rising = min(max(self.top_speed - speed, 0.0) / self._signal.acceleration, span)
        gain = self._signal.acceleration * rising
        return self.off + speed * span + gain * (span - 0.5 * rising)
