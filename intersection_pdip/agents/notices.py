"""Tells observers who holds up the traffic, and who is about to collide."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Cycle, Message, Obstacles
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.doomed import doomed
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

TOO_LATE = 0.4
"""s before a collision at which no plan can be waited for any more."""
REMIND = 10.0
"""s after which the same collision is reported again."""
EVERY = 1.0
"""s between notices. A vehicle is named once it has been an obstacle for that long."""


class Notices:
    """`solves` numbers a report of a collision, which is a Cycle."""

    def __init__(
        self, scenario: Scenario, roster: Roster, periods: Periods, solves: Iterator[int]
    ) -> None:
        self._scenario, self._roster, self._periods, self._solves = (
            scenario,
            roster,
            periods,
            solves,
        )
        self._reported, self._unsolved_since = ("", 0.0), math.inf
        self._since: dict[str, float] = {}
        self._sent, self._any = -math.inf, False

    def solved(self) -> None:
        """Note that a solve has converged."""
        self._unsolved_since = math.inf

    def unsolved(self, now: float) -> None:
        """Note that a solve has found no solution."""
        self._unsolved_since = min(self._unsolved_since, now)

    def collisions(self, now: float) -> list[Message]:
        """Report vehicles that will collide, once neither a plan nor the fallback can help."""
        step = self._periods.at(now)
        # After a solve without a solution the vehicles' own plans get their chance first.
        tried = now > self._unsolved_since + TOO_LATE - TICK
        within = None if tried else self._periods.covering(TOO_LATE) + 1
        layer = self._scenario.safety.layer
        detail = doomed(self._roster, clearances_of(self._scenario), step, within) if layer else ""
        if not detail or (detail == self._reported[0] and now < self._reported[1] + REMIND):
            return []
        self._reported = detail, now
        cycle = Cycle(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            started=step * self._periods.dt,
            solve=next(self._solves),
            status=str(SolveStatus.NO_SAFE_PLAN),
            detail=detail,
            rear_end=self._scenario.solver.rear_end,
            iterations=0,
            rounds=0,
            objective=math.nan,
            order=[],
        )
        return [cycle]

    def obstacles(self, holdups: dict[Entry, Holdup], now: float) -> list[Message]:
        """Name them each second while there are any, and say once that none is left."""
        reasons = dict(reversed(holdups.values()))
        self._since = {name: self._since.get(name, now) for name in reasons}
        names = sorted(name for name, since in self._since.items() if now - since >= EVERY)
        if now < self._sent + EVERY or not (names or self._any):
            return []
        self._sent, self._any = now, bool(names)
        waiting = Counter(name for entry, (name, _) in holdups.items() if entry.id != name)
        notice = Obstacles(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            vehicles=names,
            reasons=[reasons[name] for name in names],
            waiting=np.array([waiting[name] for name in names], np.int64),
        )
        return [notice]
