"""Who gets the air: 802.11p's contention for broadcasts, among stations that all hear all."""

import heapq
import math
import random
from itertools import count
from typing import Generic, TypeVar

from intersection_pdip.radio.its_g5 import AIFS, SLOT, WINDOW, air_time

T = TypeVar("T")

_SENSING = 4e-6
"""s after a frame's start for which the others still take the channel for idle."""


class Medium(Generic[T]):
    """Frames wait for a slot. Those that take the same one collide.

    Slots are numbered through all idle times, so a backoff freezes while the channel is busy.
    """

    def __init__(self, draws: random.Random) -> None:
        self.next_start = math.inf
        """When to call `start`."""
        self.idle = 0.0
        """When the last frame ends."""
        self._draws = draws
        self._began = -math.inf
        self._slot = 0
        """The number of the first slot after `idle`."""
        self._waiting: list[tuple[int, int, int, T]] = []
        self._serial = count()

    def contend(self, item: T, size: int, now: float) -> None:
        """Let a frame of `size` bytes wait for the air. `now` is not past `next_start`."""
        if now >= self.idle:
            backoff = max(math.floor((now - self.idle - AIFS) / SLOT) + 1, 0)
        elif now < self._began + _SENSING:
            backoff = 0
        else:
            backoff = self._draws.randint(0, WINDOW)
        heapq.heappush(self._waiting, (self._slot + backoff, next(self._serial), size, item))
        self._arm()

    def start(self) -> list[T]:
        """Return the frames that start at `next_start`. If there are several, all are lost."""
        waiting, items, longest = self._waiting, [], 0
        slot = waiting[0][0]
        while waiting and waiting[0][0] == slot:
            _, _, size, item = heapq.heappop(waiting)
            items.append(item)
            longest = max(longest, size)
        self._began, self.idle = self.next_start, self.next_start + air_time(longest)
        self._slot = slot + 1
        self._arm()
        return items

    def _arm(self) -> None:
        slots = self._waiting[0][0] - self._slot if self._waiting else math.inf
        self.next_start = self.idle + AIFS + slots * SLOT
