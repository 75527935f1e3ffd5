"""What the intersection center knows of one passage of one vehicle."""

import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.messages import Status
from intersection_pdip.safety.conduct import TRUSTED
from intersection_pdip.safety.promise import passing_time, window
from intersection_pdip.scenario.types import Movement, Route

_QUICKEST = 5.0
"""m/s^2 with which an unheard vehicle is taken to speed up, at most."""


@dataclass(slots=True, eq=False)
class Entry:
    """Times are the center's, but for those inside `status`."""

    id: str
    route: Route
    movement: Movement
    hold: float
    threshold: float
    beyond: float
    out: float
    """These four positions are those of `Clearances`."""
    status: Status
    step: int = 0
    """The period at which the center takes the promise to start."""
    heard: float = -math.inf
    sighted: float = -math.inf
    """When its newest Status was made, by the clock that says earlier."""
    answered: float = -math.inf
    """When it last showed that it hears the center."""
    appeared: float = -math.inf
    """When it was first heard."""
    clock_error: float = 0.0
    """s by which its clock is known to be ahead; 0 while nothing is known against it."""
    clock_seen: float = -math.inf
    stranger: bool = False
    """Whether its junction's file is not the center's."""
    placed: bool = False
    """Whether every vehicle ahead of it is known, or known to have left."""
    leaders: set[str] = field(default_factory=set)
    """The vehicles that it is known to follow, or to have followed, in this passage."""
    stranded: bool = False
    """Whether it was ever committed to a stop in the junction, where no authority had sent it."""

    @property
    def position(self) -> float:
        """Where it was last measured."""
        return self.status.intent.item(0) + self.status.tracking_error

    @property
    def inside(self) -> bool:
        """Whether it can no longer be counted on to wait before the junction."""
        return self.status.reach > self.threshold + 1e-3

    @property
    def crossing(self) -> bool:
        """Whether it has promised to reach the end of its route."""
        return self.status.promise.item(-1) >= self.beyond

    @property
    def trusted(self) -> bool:
        """Whether it was on its plan when it last spoke."""
        return self.status.conduct in TRUSTED

    def speed(self, dt: float) -> float:
        """Return the m/s that it meant to drive when it last spoke."""
        return (self.status.intent.item(1) - self.status.intent.item(0)) / dt

    def promised(self, step: int) -> float:
        """Return the position that it has promised for a period."""
        promise = self.status.promise
        return promise.item(min(max(step - self.step, 0), len(promise) - 1))

    def promise_from(self, step: int) -> Floats:
        """Return its promise from a period on; the last two values are equal."""
        skip = step - self.step
        return window(self.status.promise, skip, max(len(self.status.promise) - skip, 1) + 1)

    def intent_from(self, step: int) -> Floats:
        """Return at least two positions of its intent from a period on."""
        intent, skip = self.status.intent, max(step - self.status.step, 0)
        if skip + 2 <= len(intent):
            return intent[skip:]
        return intent[-1] + (intent[-1] - intent[-2]) * (np.arange(2.0) + skip - len(intent) + 1)

    def intends(self, position: float, dt: float) -> float:
        """Return when it means to pass a position."""
        return self.status.step * dt + passing_time(self.status.intent, position, dt)

    def surely_behind(self, other: "Entry", dt: float) -> bool:
        """Say whether it cannot have got to where another was measured, by then."""
        if self.position >= other.position:
            return False
        made = [min(each.heard, each.step * dt) for each in (self, other)]
        since, speed = max(made[1] - made[0], 0.0), self.speed(dt)
        return self.position + since * (speed + _QUICKEST * since) < other.position
