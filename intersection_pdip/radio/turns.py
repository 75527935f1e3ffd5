"""When a station sends on a shared channel. Times are a link's own, which never go back."""

import math
import random

from intersection_pdip.protocol.periods import TICK
from intersection_pdip.radio.frames import NO_SLOT
from intersection_pdip.radio.its_g5 import MOST_SHARE, SHARE_PERIOD, Gate, Share, air_time

SLOT = 1e-3
"""s from one vehicle's frame to the next one's."""
LAPSE = 2.0
"""s after which a slot that has not been confirmed is free again."""
_OPEN_SLOTS, _COLD_SLOTS = 8, 25
"""Over how many slots those without one spread: after the given ones, and in all at least."""
_FIRST = 2.5
"""Slots at a period's start that are left to the roadside. The half keeps off its round times."""
_ACCESS = 3e-4
"""s that a frame may wait for the channel, by which the modem's gate is later than this one."""
_UNHEARD = 1.15
"""The channel's load over what the roadside hears: beacons, collisions and discovery add to it."""


class Pace:
    """Keeps a station within its share, and the gate open for its next period's urgent frame."""

    def __init__(self, dt: float) -> None:
        self.share = MOST_SHARE
        self._dt, self._gate = dt, Gate()
        self._due = -math.inf
        """When the next period's first urgent message is expected."""
        self._period: int | None = None
        self._usual = 0
        """The bytes of the last frame with something urgent in it."""

    def urgent(self, period: int, time: float) -> None:
        """Note that an urgent message is ready at some time."""
        if period != self._period:
            self._period, self._due = period, time + self._dt

    @property
    def free(self) -> float:
        """The time from which the expected message is no longer waited for."""
        return self._due + 0.5 * self._dt

    def spare(self, time: float, frame: int) -> bool:
        """Say whether a frame of this size would leave the gate open in time."""
        if time + TICK >= self.free:
            return True
        reopens = time + _ACCESS + air_time(frame) / self.share
        return max(reopens, self._gate.opens(frame + self._usual)) <= self._due

    def opens(self, frame: int) -> float:
        """Return the earliest time for a frame of this size."""
        return self._gate.opens(frame)

    def passed(self, frame: int, urgent: bool, time: float) -> None:
        """Note that a frame is sent."""
        self._gate.passed(frame, time + _ACCESS, self.share)
        self._usual = frame if urgent else self._usual


class Load:
    """The roadside's estimate of the share that congestion control leaves each station."""

    def __init__(self) -> None:
        self._share, self._busy, self._since = Share(), 0.0, -math.inf

    def heard(self, frame: int, time: float) -> float:
        """Count a frame on the channel; return the share."""
        self._since = max(self._since, time - 100 * SHARE_PERIOD)
        while time >= self._since + SHARE_PERIOD:
            self._share.update(min(_UNHEARD * self._busy / SHARE_PERIOD, 1.0))
            self._busy, self._since = 0.0, self._since + SHARE_PERIOD
        self._busy += air_time(frame)
        return self._share.value


class Slots:
    """The roadside's numbering of the vehicles, from 0 and with few gaps."""

    def __init__(self) -> None:
        self.given: dict[str, int] = {}
        self._confirmed: dict[str, float] = {}
        """The oldest first."""

    def confirm(self, vehicle: str, time: float) -> None:
        """Give a vehicle the lowest free slot, unless it has one among the first."""
        while self._confirmed and time - next(iter(self._confirmed.values())) > LAPSE:
            self.release(next(iter(self._confirmed)))
        if self.given.get(vehicle, NO_SLOT) >= len(self.given):
            self.release(vehicle)
            if len(self.given) >= NO_SLOT - 1:
                return
            self.given[vehicle] = min(set(range(NO_SLOT)) - set(self.given.values()))
        self._confirmed.pop(vehicle, None)
        self._confirmed[vehicle] = time

    def release(self, vehicle: str) -> None:
        """Free a vehicle's slot."""
        self.given.pop(vehicle, None)
        self._confirmed.pop(vehicle, None)


class Turn:
    """How long a vehicle waits after an instant at which all have something to say."""

    def __init__(self, name: str, dt: float) -> None:
        self._draw, self._dt = random.Random(name).random, dt
        self.slots = 0
        """How many the roadside has given out."""
        self._slot, self._told, self._tries = NO_SLOT, -math.inf, 0

    def given(self, slot: int, time: float) -> None:
        """Take a slot from the roadside."""
        self._slot, self._told, self._tries = slot, time, 0

    def periodic(self, time: float) -> float:
        """Return the s to wait at the start of a period."""
        if self._slot != NO_SLOT and time - self._told <= LAPSE:
            return self.answering(_FIRST + self._slot)
        # One that is still not heard may be colliding with many, so it spreads out further.
        spread = max(_OPEN_SLOTS, _COLD_SLOTS - self.slots) * 4**self._tries
        self._tries = min(self._tries + 1, 3)
        first = self.answering(_FIRST + self.slots)
        return first + self._draw() * min(spread * SLOT, 0.85 * self._dt - first)

    def answering(self, rank: float) -> float:
        """Return the s to wait after a frame that has addressed so many others first."""
        places = max(_FIRST + max(self.slots + _OPEN_SLOTS, _COLD_SLOTS), rank)
        return rank * min(SLOT, self._dt / places)
