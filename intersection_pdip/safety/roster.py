"""What the intersection center knows of the vehicles: the newest status of each."""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import CLOCK_SKEW, countable, finite, plausible
from intersection_pdip.protocol.messages import CENTER, SUMMARY_SIZE, Status, lane_node
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import RUN_UP, Clearances
from intersection_pdip.safety.promise import BLIND, beyond, passing_time, window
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
    clear: float
    """The last promised position of a vehicle that still stops clear of the other lanes."""
    answered: float
    """When it last showed that it hears the center."""
    placed: bool = False
    """Whether every vehicle ahead of it is known, or known to have left."""
    stranded: bool = False
    """Whether it was ever committed to a stop in the junction, where no authority had sent it."""

    @property
    def inside(self) -> bool:
        """Whether it can no longer wait before the junction."""
        return bool(self.status.promise[-1] > self.clear)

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


class Roster:
    """Vehicles join by announcing themselves, and leave when their promise says that they have."""

    def __init__(self, scenario: Scenario, clearances: Clearances, periods: Periods) -> None:
        self._clearances, self._periods = clearances, periods
        self._movements = frozenset(scenario.movements)
        self._cast = set() if scenario.visitors else {vehicle.id for vehicle in scenario.expected}
        """Who may join. If the scenario has visitors, or names no traffic, anyone may."""
        self._centers = {"", CENTER, *map(lane_node, scenario.junction.lanes)}
        self.entries: dict[str, Entry] = {}
        self.lanes: dict[str, list[Entry]] = {lane: [] for lane in scenario.junction.lanes}
        """Each from its front."""
        self._gone: dict[str, float] = {}

    def _check(self, status: Status, now: float) -> None:
        name, dt = status.sender, self._periods.dt
        require(name in self._cast if self._cast else name not in self._centers, "sender")
        require(min(len(status.promise), len(status.intent)) >= 2, "size")
        require(len(status.summary) in (0, SUMMARY_SIZE), "size")
        require(all(map(finite, (status.promise, status.intent, status.summary))), "not_finite")
        require(-CLOCK_SKEW < now - status.stamp < 30.0, "stale")
        require(abs(status.step * dt - status.stamp) < BLIND + 2.0 * dt, "stale")
        require(countable(status.step, status.sequence, status.answers, status.plan), "value")
        require(plausible(status.promise, dt) and plausible(status.intent, dt), "value")

    def hear(self, status: Status, now: float) -> Entry | None:
        """Take a status; return the vehicle, or None if it has left."""
        self._check(status, now)
        if entry := self._take(status, now):
            entry.stranded |= entry.inside and not entry.crossing
        return entry

    def _take(self, status: Status, now: float) -> Entry | None:
        movement = Movement(status.route, status.length, status.width)
        if entry := self.entries.get(status.sender):
            require(movement == entry.movement, "value")
            new, old = (status.stamp, status.sequence, status.answers), entry.status
            require(new != (old.stamp, old.sequence, old.answers), "repeated")
            require(new[:2] >= (old.stamp, old.sequence), "stale")
            entry.status = status
            if status.answers or not entry.placed:
                entry.answered = now
            return entry
        # Others wait where they are clear of the known movements only.
        require(movement in self._movements, "unknown_movement")
        require(len(self.entries) < MOST_VEHICLES, "sender")
        route, margins = self._clearances.junction.routes[status.route], self._clearances.margins
        hold, end = self._clearances.hold(movement), beyond(route, margins)
        clear = hold + RUN_UP - margins.retreat
        entry = Entry(status.sender, route, movement, hold, end, status, clear, now)
        step = self._periods.at(now)
        if entry.promised(step) >= end or status.stamp <= self._gone.get(entry.id, -math.inf):
            self._gone.setdefault(entry.id, now)
            return None
        self.entries[entry.id] = entry
        self.lanes[route.lane].append(entry)
        return entry

    def refresh(self, now: float) -> None:
        """Forget the vehicles that have left, and place those whose leader has been placed."""
        step = self._periods.at(now)
        for entry in list(self.entries.values()):
            if entry.promised(step) >= entry.beyond:
                del self.entries[entry.id]
                self.lanes[entry.route.lane].remove(entry)
                self._gone.pop(entry.id, None)
                self._gone[entry.id] = now
        while self._gone and now - next(iter(self._gone.values())) > REMEMBER_GONE:
            del self._gone[next(iter(self._gone))]
        waiting = [entry for entry in self.entries.values() if not entry.placed]
        while len(left := [e for e in waiting if not self._place(e, step)]) < len(waiting):
            waiting = left

    def _place(self, entry: Entry, step: int) -> bool:
        """Put a vehicle behind the leader that it names; return whether that can be done yet.

        Positions decide only what the names leave open: an old promise may lie far behind.
        """
        lane, name = self.lanes[entry.route.lane], entry.status.leader
        leader = self.entries.get(name)
        if not (leader.placed and leader in lane if leader else not name or name in self._gone):
            return False
        lane.remove(entry)
        index = lane.index(leader) + 1 if leader else 0
        for other in lane[index:]:
            named = other.status.leader
            if named == entry.id or other.promised(step) <= entry.promised(step):
                break
            if leader and not other.placed:
                break
            index += 1
        lane.insert(index, entry)
        entry.placed = True
        return True

    def ahead_of(self, entry: Entry) -> list[Entry]:
        """Return the vehicles ahead in its lane, the nearest first."""
        lane = self.lanes[entry.route.lane]
        return lane[: lane.index(entry)][::-1]
