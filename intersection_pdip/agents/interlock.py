"""The center's safety layer: it grants crossings in turn, and says how far each vehicle may go.

It uses promises only, and a promise only ever grows, so an old one is a cautious one. It does not
depend on the optimiser. docs/safety.md has the argument.
"""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.agents.pace import Pace
from intersection_pdip.agents.promise import window
from intersection_pdip.agents.roster import Entry, Roster
from intersection_pdip.agents.schedule import Coupling, passing_time
from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR, LONGEST
from intersection_pdip.scenario.types import Conflict, Scenario

GRANT_LIFE = 0.8
"""s for which a grant may be taken up."""
NEVER = 1e12
"""A gate's time that never comes, in s."""


def longest_crossing(scenario: Scenario, coupling: Coupling) -> float:
    """Return the most seconds from a grant until its vehicle has left the route."""
    speeds = [v.reference_speed for v in (*scenario.vehicles, *scenario.arrivals)]
    longest = 0.0
    for movement in scenario.movements:
        route = scenario.junction.routes[movement.route]
        places = np.linspace(coupling.hold(movement), route.end, 50)
        allowed = np.minimum(
            np.interp(places, route.stations, np.minimum(route.speed_limit, 1e3)),
            min(speeds, default=5.0),
        )
        longest = max(longest, float((places[-1] - places[0]) * np.mean(1.0 / allowed)))
    return min(14.0 + 1.5 * longest, LONGEST)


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
        self, scenario: Scenario, coupling: Coupling, roster: Roster, pace: Pace, now: float
    ) -> None:
        self._roster, self._pace, self._margins = roster, pace, coupling.margins
        self._conflict = scenario.junction.conflict
        self._longest = longest_crossing(scenario, coupling)
        self.opens = now + GRANT_LIFE + self._longest if now > 0.0 else 0.0
        """A center that starts in traffic waits until whatever was granted before it is over."""
        self.grants: dict[Entry, Grant] = {}

    def expire(self, now: float) -> None:
        """Drop the grants whose vehicles have surely left, or surely wait before the junction."""
        for entry, grant in list(self.grants.items()):
            waits = entry.status.promise[-1] <= entry.hold
            over = entry.status.stamp > grant.until or now > grant.clear_by + self._pace.dt
            if self._roster.entries.get(entry.id) is not entry or (waits and over):
                del self.grants[entry]

    def grant(self, order: list[Entry], lease: int, planned: bool, now: float) -> None:
        """Grant the front of an order, up to the last vehicle that cannot wait much longer.

        Unless the order is that of a converged plan, those who cannot stop any more go first.
        """
        if now < self.opens:
            return
        inside = [
            e
            for e in self._roster.entries.values()
            if e.status.promise[-1] > e.hold and e not in self.grants
        ]
        if inside and not planned:
            for entry in sorted(inside, key=lambda e: e.intends(e.hold, self._pace.dt)):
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
        intent, dt = entry.intent_from(lease + self._pace.periods(0.6)), self._pace.dt
        return bool(intent[0] + ((intent[1] - intent[0]) / dt) ** 2 / 10.0 >= entry.hold)

    def renew(self, entry: Entry, free: bool, now: float) -> Grant | None:
        """Return a vehicle's grant, extended, if it has one and nobody ahead of it waits for one."""
        grant, ranks = self.grants.get(entry), list(self.grants)
        if grant is None or not set(self._roster.ahead_of(entry)) <= set(
            ranks[: ranks.index(entry)]
        ):
            return None
        if not free and not entry.crossing:
            return None
        if entry.status.limited:
            grant.patience += 1.0
        wanted = entry.intends(entry.beyond, self._pace.dt) + grant.patience
        grant.until = now + GRANT_LIFE
        grant.clear_by = max(grant.clear_by, min(max(wanted, grant.until), now + self._longest))
        return grant

    def _first(self, entry: Entry) -> list[tuple[Entry, Conflict]]:
        """Return the vehicles that go before one, and that it could hit."""
        first, routes = [], set()
        for ahead in self._roster.ahead_of(entry):
            if ahead.movement not in routes:
                first.append(ahead)
            if ahead.route is entry.route:
                break
            routes.add(ahead.movement)
        for other in self.grants if entry in self.grants else ():
            if other is entry:
                break
            if other.route.lane != entry.route.lane:
                first.append(other)
        conflicts = ((other, self._conflict(other.movement, entry.movement)) for other in first)
        return [(other, conflict) for other, conflict in conflicts if conflict]

    def limits(self, entry: Entry, step: int) -> tuple[Floats, Floats]:
        """Return a vehicle's ceiling, from a period on, and its gates."""
        margins, dt = self._margins, self._pace.dt
        ceiling, gates = np.full(1, FAR), dict[float, float]()
        for other, conflict in self._first(entry):
            promise = other.promise_from(step)
            enter, behind = conflict.enter - margins.zone, conflict.offset + margins.gap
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

    def doomed(self, step: int) -> str:
        """Name the vehicles whose present commitments collide, as after an impossible start."""
        entries, found = list(self._roster.entries.values()), []
        for index, one in enumerate(entries):
            for other in entries[:index]:
                same_lane = one.route.lane == other.route.lane
                pairs = [(one, other), (other, one)]
                if same_lane:
                    pairs = pairs[1:] if other in self._roster.ahead_of(one) else pairs[:1]
                if all(self._overruns(first, second, step) for first, second in pairs):
                    first, second = pairs[0]
                    found.append(
                        f"{second.id} cannot stop behind {first.id}" if same_lane
                        else f"neither {first.id} nor {second.id} can keep out of the other's way"
                    )  # fmt: skip
        return "; ".join(found)

    def _overruns(self, first: Entry, second: Entry, step: int) -> bool:
        conflict = self._conflict(first.movement, second.movement)
        step = max(step, first.status.step, second.status.step)
        if conflict is None or first.status.stamp != second.status.stamp:
            return False
        ahead, behind = first.promise_from(step), second.promise_from(step)
        count, retreat = max(len(ahead), len(behind)), self._margins.retreat
        ahead, behind = window(ahead, 0, count) + retreat, window(behind, 0, count)
        too_far = behind > np.maximum(conflict.enter, ahead - conflict.offset)
        return bool((too_far & (ahead < min(conflict.leave, first.route.end))).any())
