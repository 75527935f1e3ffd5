"""Whose turn it is, among drivers, pedestrians and connected vehicles: the order of least delay.

It only proposes. Times are s from now, and a vehicle's is when it would pass the line if it had
always been at full speed, so that starting from rest counts as delay.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from intersection_pdip.mixed.groups import Groups
from intersection_pdip.mixed.lights import LATENCY, LEAST_RED

LEAD = 2.0
"""s before the line at which a vehicle must know that it may go, or else slow down."""
AMBER_RUN = 1.3
"""s before the line from which a driver passes although the signal turns amber."""
_EARLY_GREEN = 0.6
"""s by which a green may come before a connected vehicle is gone."""
_REACH = 1.5
"""s by which a driver might be earlier than expected, as far as safety is concerned."""
_WORTH = 0.5
"""s of delay that another order must save."""
_DEPTH = 16
"""The places of the order at which another choice is tried."""


@dataclass(slots=True, eq=False)
class Party:
    """A vehicle before the line, or the people who wait at a crosswalk."""

    key: Hashable
    group: str
    way: str
    """Its group if it goes by the signal; a connected vehicle's route."""
    earliest: float
    headway: float = 0.0
    """Behind the one before it in its lane."""
    crossing: float = 0.0
    """From the line until others may be let go."""
    weight: float = 1.0
    planned: bool = False
    """Whether the optimiser plans for it, and so keeps it apart from the others that it plans."""
    overdue: float = 0.0
    """s by which it has waited too long."""
    behind: float = math.inf
    """The `earliest` of the next driver in its lane."""
    release: float = 0.0
    """The result: from when it may go, as far as those whom nobody plans are concerned."""


@dataclass(slots=True)
class Timetable:
    """What those who have had their turn leave to the rest."""

    barred: dict[str, float]
    """By way, until when."""
    last: dict[str, float]
    """By group, when the last vehicle passed."""
    green: dict[str, float] = field(default_factory=dict)
    """When each group's green began, unless something that conflicts has come since."""
    again: dict[str, float] = field(default_factory=dict)
    """When a group may be green again, should its green end."""

    def copy(self) -> "Timetable":
        """Return one that can be changed alone."""
        return Timetable(dict(self.barred), dict(self.last), dict(self.green), dict(self.again))


Queues = Mapping[str, Sequence[Party]]


class Sequencer:
    """Improves the last order a little each time: one other choice, and then earliest first."""

    def __init__(self, groups: Groups, foes: Mapping[str, Sequence[str]]) -> None:
        self._groups, self.foes = groups, foes
        """For each way, those that it meets."""
        self._ranks: dict[Hashable, int] = {}

    def bar(self, table: Timetable, way: str, until: float) -> None:
        """Let a vehicle that is crossing, or about to, bar the ways that it meets."""
        barred, signalled = table.barred, self._groups.all_red
        for foe in self.foes[way]:
            barred[foe] = max(barred[foe], until - _EARLY_GREEN * (foe in signalled))

    def end_green(self, table: Timetable, group: str, amber: float, driver: float) -> None:
        """Bar what meets a group until its green has ended. `driver` is the next one's time."""
        groups, barred = self._groups, table.barred
        red, all_red = amber + groups.amber[group] + LATENCY, groups.all_red[group]
        table.again[group] = red + LEAST_RED
        watched = group in groups.crosswalks or driver - _REACH < red
        for foe in self.foes[group]:
            if foe in all_red:
                barred[foe] = max(barred[foe], red + all_red[foe])
            elif watched:
                barred[foe] = max(barred[foe], red + 0.3)

    def _times(self, table: Timetable, party: Party) -> tuple[float, float]:
        """Return when a party would be let go, if its turn came now, and when it would pass."""
        go, group = table.barred[party.way], party.group
        if party.way == group:
            go = table.green[group] if group in table.green else max(go, table.again[group])
            if group in self._groups.crosswalks:
                return go, go
        passes = max(party.earliest, table.last[group] + party.headway)
        return go, max(passes, go + LEAD) if go > 0.0 else passes

    def _serve(self, table: Timetable, party: Party, go: float, passes: float) -> None:
        group = party.group
        table.last[group] = passes
        for foe in self.foes[party.way]:
            table.green.pop(foe, None)
        if party.way == group:
            table.green[group] = go
            amber = max(go + self._groups.settings.min_green, passes - AMBER_RUN)
            self.end_green(table, group, amber, max(party.behind, passes + party.headway))
        if party.crossing:
            self.bar(table, party.way, passes + party.crossing)

    def _complete(
        self, start: Timetable, queues: Queues, first: Sequence[Party], most: float
    ) -> tuple[float, list[Party]]:
        """Serve some parties, and then always the earliest; give up at a delay of `most`."""
        table, cost, order = start.copy(), 0.0, list[Party]()
        served = {group: 0 for group, queue in queues.items() if queue}
        while served and cost < most:
            if len(order) < len(first):
                party = first[len(order)]
                go, passes = self._times(table, party)
            else:
                passes = math.inf
                for group, count in served.items():
                    times = self._times(table, queues[group][count])
                    if times[1] < passes:
                        party, (go, passes) = queues[group][count], times
            self._serve(table, party, go, passes)
            cost += party.weight * (passes - party.earliest)
            order.append(party)
            served[party.group] += 1
            if served[party.group] == len(queues[party.group]):
                del served[party.group]
        return cost, order

    def _incumbent(self, queues: Queues) -> tuple[list[Party], int]:
        """Return the last order, as far as it knows each lane, behind those who are overdue."""
        heads = [queue[0] for queue in queues.values() if queue and queue[0].overdue > 0.0]
        order = sorted(heads, key=lambda party: -party.overdue)
        known = []
        for queue in queues.values():
            rank = -1
            for party in queue:
                if party.key not in self._ranks:
                    break
                rank = max(rank, self._ranks[party.key])
                known += [(rank, party)] * (party not in heads)
        return order + [party for _, party in sorted(known, key=lambda each: each[0])], len(heads)

    def order(self, start: Timetable, queues: Queues, improve: bool) -> list[Party]:
        """Return the parties in turn, each with its `release`. None may be barred for ever."""
        first, pinned = self._incumbent(queues)
        cost, order = self._complete(start, queues, first, math.inf)
        for place in range(pinned, min(len(order), _DEPTH)) if improve else ():
            heads = {party.group: party for party in reversed(order[place:])}
            meets = self.foes[order[place].way]
            for party in [head for head in heads.values() if head.way in meets]:
                other = self._complete(start, queues, [*order[:place], party], cost - _WORTH)
                if other[0] < cost - _WORTH:
                    cost, order = other
            if place == 0 or order[place].group != order[place - 1].group:
                other = self._complete(start, queues, order[:place], cost - _WORTH)
                if other[0] < cost - _WORTH:
                    cost, order = other
        self._ranks = {party.key: rank for rank, party in enumerate(order)}
        return order

    def release(self, start: Timetable, unplanned: Timetable, order: Sequence[Party]) -> None:
        """Set each party's `release`. `unplanned` is `start` without what the optimiser knows."""
        table, rest = start.copy(), unplanned.copy()
        for party in order:
            go, passes = self._times(table, party)
            party.release = rest.barred[party.way]
            self._serve(table, party, go, passes)
            if not party.planned:
                self._serve(rest, party, go, passes)
