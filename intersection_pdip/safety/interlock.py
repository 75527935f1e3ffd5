"""The center's safety layer: it grants crossings in turn, and says how far each vehicle may go.

It uses promises only, and an old promise is a cautious one. It does not depend on the
optimiser. docs/safety.md has the argument.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.conduct import DISENGAGED, FALTERED, FOLLOWING, STALLED, UNCOMMANDED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.others import Ahead, Others
from intersection_pdip.safety.promise import GRANT_LIFE, NEVER, passing_time, window
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.types import Conflict, Scenario

RUN_OUT = 14.0
"""s that a crossing may take on top of the drive, to start from rest and to wait for its turn."""
_DUE_BRAKING = 5.0
"""m/s^2. A grant is due before a vehicle would have to brake harder for want of one."""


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
    open_ended: bool = False
    """Whether the vehicle may be standing in the junction, however late it is."""
    before: set[Entry] = field(default_factory=set)
    """Those earlier in the list that it goes before after all."""
    by_hand: bool = False
    """Whether it was disengaged at the last review."""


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
        self._clearances, self._sudden = clearances, scenario.safety.sudden_stops
        self._conflict = scenario.junction.conflict
        self._longest = longest_crossing(scenario, clearances)
        self.opens = now + GRANT_LIFE + self._longest if now > 0.0 else 0.0
        """A center that starts in traffic waits until whatever was granted before it is over."""
        self.grants: dict[Entry, Grant] = {}
        self.others: Others | None = None
        """Those who do not take part, at a junction that has any."""
        self.stopped = False
        """Whether the operator has stopped the junction."""

    def admits(self, entry: Entry) -> bool:
        """Say whether the operator lets a vehicle go on: it is committed, or one behind it is."""
        # One that waits at its line may stand over it by as much as the margin.
        if not self.stopped or entry.status.reach > entry.threshold + self._margins.tracking:
            return True
        lane = self._roster.lanes[entry.route.lane]
        behind = lane[lane.index(entry) + 1 :]
        return any(each.inside and each.status.conduct not in UNCOMMANDED for each in behind)

    def rewind(self, now: float) -> None:
        """The center's clock was set back: wait no longer than a center that starts now."""
        self.opens = min(self.opens, now + GRANT_LIFE + self._longest)

    def review(self, now: float) -> None:
        """Drop the grants that cannot matter, and list those who are inside without one."""
        kept: set[str] = set()  # a vehicle that loses its place must not get behind its follower
        for entry, grant in reversed(list(self.grants.items())):
            if self._roster.entries.get(entry.id) is not entry:
                del self.grants[entry]
            elif entry.inside:
                kept.add(entry.route.lane)
            elif self._unused(entry, grant, now) and entry.route.lane not in kept:
                del self.grants[entry]
        for entry in self._roster.entries.values():
            if entry.inside and entry not in self.grants:
                entry.stranded |= not entry.crossing and entry.status.conduct not in UNCOMMANDED
                if not entry.trusted:  # no plan will find a place for it
                    self.grants[entry] = Grant(open_ended=True)
        self._make_way(now)

    def _unused(self, entry: Entry, grant: Grant, now: float) -> bool:
        """Say whether a vehicle that was last heard outside has surely not taken its grant up."""
        if entry.status.stamp > grant.until:  # by its own clock, which is what it goes by
            return True
        # One that keeps its plans has crossed by now if it has at all. Another may stand inside.
        return not grant.open_ended and now > grant.clear_by + self._periods.dt

    def _make_way(self, now: float) -> None:
        """Let a vehicle that cannot keep out of a zone pass it before those who still can."""
        ranks = list(self.grants)
        for index, second in enumerate(ranks):
            grant, by_hand = self.grants[second], second.status.conduct == DISENGAGED
            for first in () if second.trusted and not grant.by_hand else ranks[:index]:
                conflict = self._conflict(first.movement, second.movement)
                back = self._conflict(second.movement, first.movement)
                if first.route.lane == second.route.lane or not (conflict and back):
                    continue
                passed = first.status.promise[-1] > conflict.clear
                deeper = first.position - back.enter <= max(second.position - conflict.enter, 0.0)
                if by_hand and second.position <= conflict.enter:
                    # A driver is seen from afar. Braking must not leave the other in the way.
                    deeper, passed = self.stop_point(first, now) <= back.enter, False
                if second.status.reach <= conflict.enter:
                    if by_hand or grant.by_hand:  # the driver stops short after all
                        grant.before.discard(first)
                elif deeper and not passed:
                    grant.before.add(first)
            grant.by_hand = by_hand

    def stop_point(self, entry: Entry, now: float) -> float:
        """Return about where a vehicle would stand, if its next authority stopped it."""
        periods, (_, braking, reaction) = self._periods, entry.status.stops.tolist()
        intent = entry.intent_from(periods.changeable(now) + periods.linked)
        speed = (intent.item(1) - intent.item(0)) / periods.dt
        lateness = max(reaction - periods.reaction * periods.dt, 0.0)
        return min(
            intent.item(0) + speed * (lateness + speed / (2.0 * braking)), entry.status.reach
        )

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
        braking = min(entry.status.stops[1], _DUE_BRAKING)
        return bool(intent[0] + ((intent[1] - intent[0]) / dt) ** 2 / (2 * braking) >= entry.hold)

    def stepwise(self, entry: Entry) -> bool:
        """Say whether a vehicle may commit to a part of its crossing."""
        return self._sudden or (entry.inside and not entry.crossing)

    def renew(self, entry: Entry, free: bool, now: float) -> Grant | None:
        """Return a vehicle's grant, extended, if it may use it.

        One that is not `free` waits for an obstacle, and only goes on if it is in the junction.
        """
        grant, ranks = self.grants.get(entry), list(self.grants)
        if grant is None or now < self.opens or not self.admits(entry):
            return None
        earlier = set(ranks[: ranks.index(entry)])
        # A leader without a place before it would have to wait for those who wait for this one.
        if not all(ahead in earlier or ahead.inside for ahead in self._roster.ahead_of(entry)):
            return None
        if not (free or entry.crossing or entry.position > entry.threshold):
            return None
        if entry.status.limited:
            grant.patience += 1.0
        wanted = entry.intends(entry.beyond, self._periods.dt) + grant.patience
        grant.until = max(grant.until, now + GRANT_LIFE)
        grant.clear_by = max(grant.clear_by, min(max(wanted, grant.until), now + self._longest))
        grant.open_ended |= self.stepwise(entry) or entry.status.conduct in (FALTERED, STALLED)
        return grant

    def _precedes(self, other: Entry, entry: Entry, listed_before: bool) -> bool:
        if listed_before:
            return other not in self.grants[entry].before
        return entry in self.grants[other].before

    def first(self, entry: Entry) -> list[tuple[Entry, Conflict]]:
        """Return the vehicles that go before one, and that it could hit."""
        first, listed_before = list[Entry](), True
        shield = math.inf
        for ahead in self._roster.ahead_of(entry):
            # Past a smaller one, or one that turns off, it could reach the next. One of its own
            # kind hides only those beyond it: a silent one is listed first, but may stand behind.
            if ahead.position < shield:
                first.append(ahead)
                shield = ahead.position if ahead.movement == entry.movement else shield
        for other in self.grants if entry in self.grants else ():
            listed_before = listed_before and other is not entry
            crosses = other.route.lane != entry.route.lane
            if crosses and self._precedes(other, entry, listed_before):
                first.append(other)
        conflicts = ((other, self._conflict(other.movement, entry.movement)) for other in first)
        return [(other, conflict) for other, conflict in conflicts if conflict]

    def awaited(self, entry: Entry) -> Entry | None:
        """Return the last of another lane that goes before a vehicle, and has yet to pass."""
        first = [other for other, _ in self.first(entry)] if entry in self.grants else self.grants
        for other in reversed(first):
            conflict = self._conflict(other.movement, entry.movement)
            crosses = conflict and other.route.lane != entry.route.lane
            if conflict and crosses and other.position <= conflict.clear:
                return other
        return None

    def stands_in_the_way(self, other: Entry, entry: Entry) -> bool:
        """Say whether a vehicle could not get to its route's end if another went no further."""
        conflict = self._conflict(other.movement, entry.movement)
        if conflict is None:
            return False
        if other.route.lane != entry.route.lane and entry in self.grants:
            ranks = list(self.grants)
            if not self._precedes(other, entry, ranks.index(other) < ranks.index(entry)):
                return False
        room = entry.route.end + conflict.offset + self._clearances.gap + 1.0
        leave = min(conflict.leave + self._margins.zone, room, other.out)
        return not (other.status.promise[-1] > leave or (other.crossing and not self._sudden))

    def limits(self, entry: Entry, step: int) -> tuple[Floats, Floats, bool]:
        """Return a vehicle's ceiling from a period on, its gates, and whether to alarm it."""
        margins, dt = self._margins, self._periods.dt
        ceiling, gates, alarm = np.array((FAR,)), dict[float, float](), False
        first = [
            Ahead(other.promise_from(step), conflict, other.out, other.status.conduct != FOLLOWING)
            for other, conflict in self.first(entry)
            if other.promised(step) <= conflict.leave + margins.zone
        ]
        first += self.others.ahead(entry, step) if self.others else ()
        for promise, conflict, out, alarming in first:
            enter, behind = conflict.enter - margins.zone, conflict.offset + margins.kept_gap
            leave = min(conflict.leave + margins.zone, out - 1e-9)
            if promise.item(0) > leave:
                continue
            alarm |= alarming
            # A gate that is open would look broken to a vehicle that is alarmed beyond it.
            if enter > -math.inf and promise.item(0) <= min(enter + behind, leave):
                opens = step * dt + passing_time(promise, min(enter + behind, leave), dt)
                gate = self._gate(entry, enter)
                gates[gate] = min(max(gates.get(gate, 0.0), opens), NEVER)
            if behind < math.inf:
                own = np.maximum(promise - behind, enter)
                own[int(promise.searchsorted(leave, "right")) + 1 :] = FAR
                count = max(len(own), len(ceiling))
                ceiling = np.minimum(window(own, 0, count), window(ceiling, 0, count))
        return ceiling, np.array(list(gates.items())).ravel(), alarm

    def on_sight(self, entry: Entry, now: float) -> bool:
        """Say whether a vehicle's limits may leave someone out."""
        return self.others is not None and self.others.on_sight(entry, now)

    def _gate(self, entry: Entry, enter: float) -> float:
        """One that may enter step by step waits outside until it is sure of every zone."""
        return min(enter, entry.threshold) if self._sudden and not entry.inside else enter
