"""The center's safety layer: it grants crossings in turn, and says how far each vehicle may go.

It uses promises only, and a promise only ever grows, so an old one is a cautious one. It does not
depend on the optimiser. docs/safety.md has the argument.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.promise import GRANT_LIFE, NEVER, passing_time, window
from intersection_pdip.safety.roster import Entry, Roster
from intersection_pdip.scenario.types import Conflict, Scenario

RUN_OUT = 14.0
"""s that a crossing may take on top of the drive, to start from rest and to wait for its turn."""


def longest_crossing(scenario: Scenario, clearances: Clearances) -> float:
    """Return the most seconds from a grant until its vehicle has left the route."""
    speeds = [v.reference_speed for v in scenario.expected if not scenario.visitors]
    longest = 0.0
    for movement in scenario.movements:
        route = scenario.junction.routes[movement.route]
        places = np.linspace(clearances.hold(movement), route.end, 50)
        allowed = np.minimum(
            np.interp(places, route.stations, np.minimum(route.speed_limit, 1e3)),
            min(speeds, default=5.0),
        )
        longest = max(longest, float((places[-1] - places[0]) * np.mean(1.0 / allowed)))
    return RUN_OUT + 1.5 * longest


@dataclass(slots=True)
class Grant:
    """A vehicle's place in the irrevocable part of the order."""

    until: float = 0.0
    clear_by: float = 0.0
    patience: float = 3.0
    """s beyond its intent that it is given to cross."""


class Interlock:
    """Holds the grants, in the order in which they were given."""

    def __init__(
        self,
        scenario: Scenario,
        clearances: Clearances,
        roster: Roster,
        periods: Periods,
        now: float,
    ) -> None:
        self._roster, self._periods, self._margins = roster, periods, clearances.margins
        self._conflict = scenario.junction.conflict
        self._longest = longest_crossing(scenario, clearances)
        self.opens = now + GRANT_LIFE + self._longest if now > 0.0 else 0.0
        """A center that starts in traffic waits until whatever was granted before it is over."""
        self.grants: dict[Entry, Grant] = {}

    def expire(self, now: float) -> None:
        """Drop the grants whose vehicles have surely left, or surely wait before the junction."""
        kept: set[str] = set()  # a vehicle that loses its place must not get behind its follower
        for entry, grant in reversed(list(self.grants.items())):
            over = entry.status.stamp > grant.until or now > grant.clear_by + self._periods.dt
            if self._roster.entries.get(entry.id) is not entry:
                del self.grants[entry]
            elif entry.inside:
                kept.add(entry.route.lane)
            elif over and entry.route.lane not in kept:
                del self.grants[entry]

    def grant(self, order: list[Entry], lease: int, planned: bool, now: float) -> None:
        """Grant the front of an order, up to the last vehicle that cannot wait much longer.

        Those who cannot stop any more go first, unless a converged plan has a place for them all.
        """
        if now < self.opens:
            return
        dt, step = self._periods.dt, self._periods.at(now)
        inside = [e for e in self._roster.entries.values() if e.inside and e not in self.grants]
        if not (planned and set(inside) <= set(order)):
            inside.sort(key=lambda e: (max(e.intends(e.hold, dt), now), -e.promised(step)))
            for entry in inside:
                for ahead in [*self._roster.ahead_of(entry)[::-1], entry]:
                    self.grants.setdefault(ahead, Grant())
        waiting = [entry for entry in order if entry not in self.grants]
        due = [
            index
            for index, entry in enumerate(waiting)
            if entry in inside or self._due(entry, lease)
        ]
        for entry in waiting[: due[-1] + 1 if due else 0]:
            if all(ahead in self.grants for ahead in self._roster.ahead_of(entry)):
                self.grants[entry] = Grant()

    def _due(self, entry: Entry, lease: int) -> bool:
        intent, dt = entry.intent_from(lease + self._periods.covering(0.6)), self._periods.dt
        return bool(intent[0] + ((intent[1] - intent[0]) / dt) ** 2 / 10.0 >= entry.hold)

    def renew(self, entry: Entry, free: bool, now: float) -> Grant | None:
        """Return a vehicle's grant, extended, if it has one and so have all ahead of it."""
        grant, ranks = self.grants.get(entry), list(self.grants)
        if grant is None or not set(self._roster.ahead_of(entry)) <= set(
            ranks[: ranks.index(entry)]
        ):
            return None
        if not free and not entry.crossing:
            return None
        if entry.status.limited:
            grant.patience += 1.0
        wanted = entry.intends(entry.beyond, self._periods.dt) + grant.patience
        grant.until = now + GRANT_LIFE
        grant.clear_by = max(grant.clear_by, min(max(wanted, grant.until), now + self._longest))
        return grant

    def _first(self, entry: Entry) -> list[tuple[Entry, Conflict]]:
        """Return the vehicles that go before one, and that it could hit."""
        first, movements = [], set()
        for ahead in self._roster.ahead_of(entry):
            if ahead.movement not in movements:
                first.append(ahead)
            if ahead.movement == entry.movement:
                break  # a smaller one on the same route may pass where this one cannot
            movements.add(ahead.movement)
        for other in self.grants if entry in self.grants else ():
            if other is entry:
                break
            if other.route.lane != entry.route.lane:
                first.append(other)
        conflicts = ((other, self._conflict(other.movement, entry.movement)) for other in first)
        return [(other, conflict) for other, conflict in conflicts if conflict]

    def limits(self, entry: Entry, step: int) -> tuple[Floats, Floats]:
        """Return a vehicle's ceiling, from a period on, and its gates."""
        margins, dt = self._margins, self._periods.dt
        ceiling, gates = np.full(1, FAR), dict[float, float]()
        for other, conflict in self._first(entry):
            promise = other.promise_from(step)
            enter, behind = conflict.enter - margins.zone, conflict.offset + margins.kept_gap
            leave = min(conflict.leave + margins.zone, other.beyond - 1e-9)
            if promise[0] > leave:
                continue
            if enter > -math.inf:
                opens = step * dt + passing_time(promise, min(enter + behind, leave), dt)
                gates[enter] = min(max(gates.get(enter, 0.0), opens), NEVER)
            if behind < math.inf:
                own = np.maximum(promise - behind, enter)
                own[int(promise.searchsorted(leave, side="right")) + 1 :] = FAR
                count = max(len(own), len(ceiling))
                ceiling = np.minimum(window(own, 0, count), window(ceiling, 0, count))
        return ceiling, np.array(list(gates.items())).ravel()

    def doomed(self, step: int, within: int | None = None) -> str:
        """Name the vehicles whose present commitments collide, as after an impossible start.

        With `within`, only those that do so in as many periods.
        """
        entries, found = list(self._roster.entries.values()), []
        for lane in self._roster.lanes.values():
            for first, second in pairwise(lane):
                # The follower may have seen a newer promise of its leader than the center has.
                current = second.placed and first.status.stamp >= second.status.stamp
                if current and self._overruns(first, second, step, within):
                    found.append(f"{second.id} cannot stop behind {first.id}")
        stranded = [entry for entry in entries if entry.stranded]
        others = [entry for entry in entries if stranded and entry.crossing and not entry.stranded]
        for one, other in (*combinations(stranded, 2), *product(stranded, others)):
            if one.route.lane != other.route.lane and self._meet(one, other, step, within):
                found.append(f"neither {one.id} nor {other.id} can keep out of the other's way")
        return "; ".join(found)

    def _meet(self, one: Entry, other: Entry, step: int, within: int | None) -> bool:
        return self._overruns(one, other, step, within) and self._overruns(other, one, step, within)

    def _overruns(self, first: Entry, second: Entry, step: int, within: int | None) -> bool:
        conflict = self._conflict(first.movement, second.movement)
        if conflict is None:
            return False
        step, retreat = max(step, first.status.step, second.status.step), self._margins.retreat
        ahead, behind = first.promise_from(step), second.promise_from(step)
        count = within or max(len(ahead), len(behind))
        # A glancing collision can begin and end between two nodes.
        instants = np.linspace(0, count - 1, 10 * count - 9)
        ahead, behind = (
            np.interp(instants, np.arange(len(p)), p) + retreat for p in (ahead, behind)
        )
        too_far = behind > np.maximum(conflict.enter, ahead - conflict.offset)
        return bool((too_far & (ahead < min(conflict.leave, first.route.end))).any())
