"""The center's crossing order from one period to the next, and who takes part in a solve."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.pdip.schedule import Member
from intersection_pdip.protocol.messages import lane_node
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.conduct import UNCOMMANDED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup, find_holdups, listening
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.types import Scenario

MOST_MEMBERS = 32
"""The vehicles further back in the order drive by their own feedback until their turn nears."""
BENCH = 3.0
"""s for which a node that stalled a solve is left out."""


def _member(entry: Entry, step: int, fixed: bool, sudden: bool, spare: float) -> Member:
    """Return a vehicle as a solve for a period sees it."""
    hardest, guaranteed, reaction = entry.status.stops.tolist()
    return Member(
        id=entry.id,
        lane=entry.route.lane,
        movement=entry.movement,
        intent=entry.intent_from(step),
        summary=entry.status.summary,
        fixed=fixed,
        crossing=entry.crossing and not sudden,
        stops=StopPoints(hardest, guaranteed, reaction + spare) if sudden else None,
    )


class LineUp:
    """The granted vehicles stand first. The rest of the order is only a wish."""

    def __init__(
        self, scenario: Scenario, roster: Roster, interlock: Interlock, periods: Periods
    ) -> None:
        self._scenario, self._roster, self._interlock = scenario, roster, interlock
        self._periods, self.entries = periods, roster.entries
        self.order: list[Entry] = []
        self.spare = 0.0
        """s that plans add to each vehicle's reaction time."""
        self.releases: Mapping[Entry, float] | None = None
        """In mixed traffic, those that may be planned for, and when each may go at the earliest."""
        self._benched: dict[str, float] = {}

    def listening(self, now: float) -> list[Entry]:
        """Return, in order, the vehicles that have been heard of late."""
        return [entry for entry in self.order if listening(entry, self._periods, now)]

    def holdups(self, now: float) -> dict[Entry, Holdup]:
        """Return the obstacles, and those who wait for them."""
        return find_holdups(self.order, self._roster, self._interlock, self._periods, now)

    def free(self, now: float) -> list[Entry]:
        """Return, in order, the vehicles that may go on: no obstacle, nor waiting for one."""
        holdups, admits = self.holdups(now), self._interlock.admits
        return [entry for entry in self.order if entry not in holdups and admits(entry)]

    def arrange(self, wish: list[Entry]) -> None:
        """Take an order as nearly as the grants and the lanes allow."""
        entries, granted = self._roster.entries, self._interlock.grants
        rest = [e for e in wish if e not in granted and entries.get(e.id) is e]
        lanes = {
            name: (e for e in lane if e not in granted) for name, lane in self._roster.lanes.items()
        }
        self.order = [*granted, *(next(lanes[entry.route.lane]) for entry in rest)]

    def admit(self, step: int) -> None:
        """Put newcomers last, nearest first, or as the scenario's list has them."""
        known, listed = set(self.order), self._scenario.order
        fresh = [entry for entry in self._roster.entries.values() if entry not in known]
        wish = self.order + sorted(fresh, key=lambda e: (-e.intent_from(step)[0], e.id))
        if fresh and not isinstance(listed, str):
            ranks = {name: rank for rank, name in enumerate(listed)}
            wish.sort(key=lambda entry: ranks.get(entry.id, len(ranks)))
        self.arrange(wish)

    def members(
        self, step: int, now: float, ready: Callable[[Entry], bool] = lambda _: True
    ) -> list[Member]:
        """Return the next solve's vehicles, and those ahead in the order that it must avoid."""
        self._benched = {
            name: until for name, until in self._benched.items() if now < until <= now + BENCH
        }
        free, closed, members = set(self.free(now)), set(), list[Member]()
        sudden, releases = self._scenario.safety.sudden_stops, self.releases
        for entry in self.order if now >= self._interlock.opens else ():
            lane = entry.route.lane
            able = (
                entry in free
                and entry.status.conduct not in UNCOMMANDED
                and ready(entry)
                and (releases is None or entry in releases)
                and not {entry.id, lane_node(lane)} & self._benched.keys()
            )
            if entry not in free and (sudden or not entry.crossing):
                continue  # nobody knows when it will cross, so all who wait for it are left out
            if entry.intent_from(step)[0] >= entry.route.end:
                continue
            if not able:
                closed.add(lane)
            member = _member(entry, step, lane in closed, sudden, self.spare)
            if releases is None or entry in self._interlock.grants:
                members.append(member)
            elif not member.fixed:  # the releases allow for the rest
                wait = max(releases[entry] - step * self._periods.dt, 0.0)
                members.append(replace(member, release=wait))
        members = members[:MOST_MEMBERS]
        while members and members[-1].fixed:
            members.pop()
        return members

    def frozen(self, members: list[Member]) -> int:
        """Return how many members, from the first on, must keep their places in the order."""
        grants = self._interlock.grants
        pinned = (m.fixed or self.entries[m.id] in grants or not len(m.summary) for m in members)
        return max((index + 1 for index, is_pinned in enumerate(pinned) if is_pinned), default=0)

    def adopt(self, solved: list[str]) -> None:
        """Give the members of a solve their places in its order."""
        entries = self._roster.entries
        chosen = (entries[name] for name in solved if name in entries)
        present = [entry for entry in self.order if entry.id in entries]
        self.arrange([next(chosen, entry) if entry.id in solved else entry for entry in present])

    def bench(self, waiting: list[str], now: float) -> None:
        """Leave out, for a while, the nodes for which a solve has waited in vain."""
        # A lane center cannot answer without its vehicles, so they are blamed first.
        vehicles = [name for name in waiting if name in self._roster.entries]
        self._benched.update(dict.fromkeys(vehicles or waiting, now + BENCH))
