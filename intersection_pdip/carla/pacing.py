"""Keeps a CARLA that waits for controls from running ahead of the agents."""

import math
from collections.abc import Iterable

LONGEST = 0.8
"""s of wall time for which controls are held back. The ros-bridge gives up waiting after 1 s."""
_SOLVE_BEGINS = 0.15
"""s of wall time within which a solve that is due shows itself."""
_OVERTAKEN = 3
"""Holds in a row that CARLA ignores, after which it is taken not to wait."""


class Pacing:
    """Says until when to hold a tick's controls back. All times are wall times, in s."""

    def __init__(self) -> None:
        self._unanswered: set[str] = set()
        self._solving = self._solve_due = self._spoke = False
        self._ticks = 0
        """Since the period began. The center wakes at the first."""
        self._ticked = -math.inf
        self._overtaken = 0

    def period_began(self, asked: Iterable[str]) -> None:
        """Note the vehicles whose agents were sent a State."""
        self._unanswered, self._ticks = set(asked), 0
        self._solve_due = bool(self._unanswered)
        self._solving = self._solving and self._spoke  # or the center has died in mid-solve
        self._spoke = False

    def answered(self, vehicle: str) -> None:
        """Note a Command."""
        self._unanswered.discard(vehicle)

    def solver_spoke(self, ended: bool) -> None:
        """Note an iterate, or the end of a solve."""
        self._solving, self._solve_due, self._spoke = not ended, False, True

    def ticked(self, now: float, overtook: bool) -> None:
        """Note that every vehicle has reported, and whether that was during a hold."""
        if self._overtaken < _OVERTAKEN:
            self._overtaken = self._overtaken + 1 if overtook else 0
        self._ticked, self._ticks = now, self._ticks + 1

    def until(self) -> float:
        """Return when the controls must go out."""
        if self._overtaken >= _OVERTAKEN:
            return -math.inf
        if self._unanswered or self._solving:
            return self._ticked + LONGEST
        return self._ticked + _SOLVE_BEGINS if self._solve_due and self._ticks == 1 else -math.inf
