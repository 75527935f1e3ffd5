"""What the intersection center knows of the vehicles: the newest status of each."""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.agents.messages import Status
from intersection_pdip.agents.pace import Pace
from intersection_pdip.agents.promise import beyond, window
from intersection_pdip.agents.rounds import finite, require
from intersection_pdip.agents.schedule import Coupling, Member, passing_time
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Movement, Route, Scenario

MOST_VEHICLES = 2000
REMEMBER_GONE = 600.0
"""s for which a vehicle that has left is still known by name, for those who were behind it."""


@dataclass(slots=True, eq=False)
class Entry:
    """One vehicle."""

    id: str
    route: Route
    movement: Movement
    hold: float
    beyond: float
    status: Status
    placed: bool = False
    """Whether the vehicle that it says is ahead of it is known, or known to have left."""

    @property
    def crossing(self) -> bool:
        """Whether it has promised to reach the end of its route."""
        return bool(self.status.promise[-1] >= self.beyond)

    def promised(self, step: int) -> float:
        """Return the position that it has promised for a period."""
        promise = self.status.promise
        return float(promise[min(max(step - self.status.step, 0), len(promise) - 1)])

    def promise_from(self, step: int) -> Floats:
        """Return its promise from a period on; the last two values are equal."""
        skip = step - self.status.step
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

    def member(self, step: int, fixed: bool) -> Member:
        """Return it as a solve for a period sees it."""
        return Member(
            self.id,
            self.route.lane,
            self.movement,
            self.intent_from(step),
            self.status.summary,
            fixed,
            self.crossing,
        )


class Roster:
    """Vehicles join by announcing themselves, and leave when their promise says that they have."""

    def __init__(self, scenario: Scenario, coupling: Coupling, pace: Pace) -> None:
        self._coupling, self._pace = coupling, pace
        self._movements = frozenset(scenario.movements)
        self.entries: dict[str, Entry] = {}
        self.lanes: dict[str, list[Entry]] = {lane: [] for lane in scenario.junction.lanes}
        """Each from its front."""
        self._gone: dict[str, float] = {}

    def hear(self, status: Status, now: float) -> Entry | None:
        """Take a status; return the vehicle, or None if it has left."""
        require(min(len(status.promise), len(status.intent)) >= 2, "size")
        require(
            finite(status.promise) and finite(status.intent) and finite(status.summary),
            "not_finite",
        )
        require(math.isfinite(status.stamp) and -0.5 < now - status.stamp < 30.0, "stale")
        require(abs(status.step * self._pace.dt - status.stamp) < 30.0, "stale")
        movement, entry = (
            Movement(status.route, status.length, status.width),
            self.entries.get(status.sender),
        )
        if entry:
            require(movement == entry.movement, "value")
            new, old = (status.stamp, status.sequence, status.answers), entry.status
            require(new != (old.stamp, old.sequence, old.answers), "repeated")
            require(new[:2] >= (old.stamp, old.sequence), "stale")
            entry.status = status
            return entry
        # Others wait where they are clear of the known movements only.
        require(movement in self._movements, "unknown_movement")
        require(status.sender and len(self.entries) < MOST_VEHICLES, "sender")
        route = self._coupling.junction.routes[status.route]
        end = beyond(route, self._coupling.margins)
        entry = Entry(status.sender, route, movement, self._coupling.hold(movement), end, status)
        step = self._pace.period(now)
        if entry.promised(step) >= end or status.stamp <= self._gone.get(entry.id, -math.inf):
            self._gone.setdefault(entry.id, now)
            return None
        self.entries[entry.id] = entry
        lane = self.lanes[route.lane]
        behind = [other for other in lane if not self._ahead(other, entry, step)]
        lane.insert(lane.index(behind[0]) if behind else len(lane), entry)
        return entry

    @staticmethod
    def _ahead(known: Entry, newcomer: Entry, step: int) -> bool:
        if newcomer.id == known.status.leader or known.id == newcomer.status.leader:
            return known.id == newcomer.status.leader
        return known.promised(step) > newcomer.promised(step)

    def refresh(self, now: float) -> None:
        """Forget the vehicles that have left, and place those whose leader has become known."""
        step = self._pace.period(now)
        for entry in list(self.entries.values()):
            if entry.promised(step) >= entry.beyond:
                del self.entries[entry.id]
                self.lanes[entry.route.lane].remove(entry)
                self._gone.pop(entry.id, None)
                self._gone[entry.id] = now
        while self._gone and now - next(iter(self._gone.values())) > REMEMBER_GONE:
            del self._gone[next(iter(self._gone))]
        for entry in self.entries.values():
            leader = entry.status.leader
            entry.placed = (
                entry.placed or not leader or leader in self.entries or leader in self._gone
            )

    def ahead_of(self, entry: Entry) -> list[Entry]:
        """Return the vehicles ahead in its lane, the nearest first."""
        lane = self.lanes[entry.route.lane]
        return lane[: lane.index(entry)][::-1]
