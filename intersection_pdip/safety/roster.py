"""Who is at the junction, and in which order on each lane."""

import math

from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.messages import CENTER, Status, lane_node
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.checks import check_status
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.digest import MOST, junction_digest
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.promise import CLOCK_MEMORY
from intersection_pdip.safety.strangers import as_obstacle
from intersection_pdip.scenario.types import Movement, Scenario

MOST_VEHICLES = 2000
REMEMBER_GONE = 600.0
"""s for which a vehicle that has left is still known by name, for those who were behind it."""
SILENT = 2.0
"""s without a Status after which a vehicle may be released, or forgotten beyond its route."""
_OLDEST = 30.0
"""s. No radio delays a message for longer, so an older stamp shows a clock that is behind."""
_REMEMBER_STRANGER = 10.0
"""s for which a vehicle with another junction's file is named after it was last heard."""


class Roster:
    """Vehicles join by announcing themselves, and leave when their promise says that they have."""

    def __init__(self, scenario: Scenario, clearances: Clearances, periods: Periods) -> None:
        self._clearances, self._periods = clearances, periods
        self._scenario, self.digest = scenario, junction_digest(scenario)
        self._strangers: dict[str, tuple[float, int]] = {}
        """When each vehicle with another junction's file was last heard, and its digest."""
        self._movements = frozenset(scenario.movements)
        self._cast = set() if scenario.visitors else {vehicle.id for vehicle in scenario.expected}
        """Who may join. If the scenario has visitors, or names no traffic, anyone may."""
        self._centers = {"", CENTER, *map(lane_node, scenario.junction.lanes)}
        self.entries: dict[str, Entry] = {}
        self.lanes: dict[str, list[Entry]] = {lane: [] for lane in scenario.junction.lanes}
        """Each from its front."""
        self._gone: dict[str, float] = {}
        """When each vehicle that has left was last heard of."""
        self._ended: dict[tuple[str, int], tuple[float, float]] = {}
        """By vehicle and passage: when it ended, and its last stamp."""
        self._successors: dict[str, Entry] = {}
        """New passages of vehicles whose last one is still listed."""

    def hear(self, status: Status, now: float) -> Entry | None:
        """Take a status; return the passage, or None if it is over, or on no route of ours."""
        name = status.sender
        require(name in self._cast if self._cast else name not in self._centers, "sender")
        require(0 < status.junction <= MOST, "value")
        if status.junction == self.digest:
            self._strangers.pop(name, None)
            return self._take(status, now)
        obstacle = as_obstacle(status, self._scenario, self._clearances, self._periods)
        if len(self._strangers) < MOST_VEHICLES:
            self._strangers[name] = now, status.junction
        return self._take(obstacle, now) if obstacle else None

    def strangers(self, now: float) -> dict[str, int]:
        """Return the digests of the vehicles that have of late shown another junction's file."""
        recent = self._strangers.items()
        return {name: each[1] for name, each in recent if abs(now - each[0]) < _REMEMBER_STRANGER}

    def _take(self, status: Status, now: float) -> Entry | None:
        name, movement = status.sender, Movement(status.route, status.length, status.width)
        check_status(status, self._periods.dt)
        known = self.entries.get(name)
        if known and known.status.passage == status.passage:
            require(movement == known.movement, "value")
            new, old = (status.stamp, status.sequence, status.answers), known.status
            require(new != (old.stamp, old.sequence, old.answers), "repeated")
            require(new[:2] >= (old.stamp, old.sequence), "stale")
            self._update(known, status, now)
            self._sort(self.lanes[known.route.lane])
            return known
        # Others wait where they are clear of the known movements only.
        require(movement in self._movements, "unknown_movement")
        require(len(self.entries) < MOST_VEHICLES, "sender")
        if status.stamp <= self._ended.get((name, status.passage), (0.0, -math.inf))[1]:
            return None
        entry = self._update(self.entry_for(status), status, now)
        entry.appeared = entry.answered = now
        if known:
            # A controller's numbers rise whatever its clock does, and a new one's stamps do.
            later = status.stamp > known.status.stamp and (name, status.passage) not in self._ended
            require(later or status.passage > known.status.passage, "stale")
            self._successors[name] = entry
        elif entry.promised(self._periods.at(now)) >= entry.out:
            self._note_gone(name, entry.sighted)
            return None
        else:
            self._insert(entry)
        return entry

    def entry_for(self, status: Status) -> Entry:
        """Return an entry that is in no list yet."""
        clearances, movement = self._clearances, Movement(status.route, status.length, status.width)
        route = clearances.junction.routes[status.route]
        return Entry(
            id=status.sender,
            route=route,
            movement=movement,
            hold=clearances.hold(movement),
            threshold=clearances.threshold(movement),
            beyond=clearances.beyond(route),
            out=clearances.out(route),
            status=status,
        )

    def _update(self, entry: Entry, status: Status, now: float) -> Entry:
        entry.status, entry.heard, late = status, now, now - status.stamp
        entry.sighted, entry.stranger = min(now, status.stamp), status.junction != self.digest
        if status.answers or not entry.placed:
            entry.answered = now
        if -late > self._clearances.margins.clock or late > _OLDEST or status.clock_error:
            entry.clock_error, entry.clock_seen = -(status.clock_error or late), now
        elif now > entry.clock_seen + CLOCK_MEMORY:
            entry.clock_error = 0.0
        entry.step = status.step + self._allowance(entry, late)
        return entry

    def _allowance(self, entry: Entry, late: float) -> int:
        """Return the periods by which to put off a promise, so that it holds on any clock.

        It was made no later than it arrived. That costs a promise of the hardest braking next to
        nothing, but plans leave no room for it behind a promise that follows a plan.
        """
        timeless = self._clearances.safety.sudden_stops or not entry.trusted
        return self._periods.covering(late) if timeless or entry.clock_error else 0

    def refresh(self, now: float) -> None:
        """Forget the passages that are over, and work out who is behind whom."""
        step = self._periods.at(now)
        for name, new in self._successors.items():
            self._succeed(self.entries.get(name), new, now)
        self._successors = {}
        self._strangers = {name: self._strangers[name] for name in self.strangers(now)}
        for entry in list(self.entries.values()):
            if entry.promised(step) >= (entry.beyond if now - entry.heard > SILENT else entry.out):
                self._drop(entry, now)
                self._note_gone(entry.id, entry.sighted)
        while self._gone and now - next(iter(self._gone.values())) > REMEMBER_GONE:
            del self._gone[next(iter(self._gone))]
        while self._ended and now - next(iter(self._ended.values()))[0] > REMEMBER_GONE:
            del self._ended[next(iter(self._ended))]
        for lane in self.lanes.values():
            for index, entry in enumerate(lane):
                entry.placed = self._knows_leader(entry, lane[:index])
                if entry.placed and entry.status.leader:
                    entry.leaders.add(entry.status.leader)
                if entry.placed and index and self._same_lap(lane[index - 1].sighted, entry):
                    entry.leaders.add(lane[index - 1].id)

    def release(self, name: str, now: float) -> tuple[bool, str]:
        """Take an operator's word that a vehicle is gone; return whether, and an explanation."""
        entry = self.entries.get(name)
        if entry is None:
            if name not in self._gone and all(
                e.status.leader != name for e in self.entries.values()
            ):
                return False, f"the center knows no vehicle {name}"
            self._note_gone(name, now)
            return True, f"nobody waits for {name} any more"
        if now - entry.heard <= SILENT:
            return (
                False,
                f"{name} is still reporting from {entry.position:.1f} m on {entry.route.id}",
            )
        self._drop(entry, now)
        self._note_gone(name, now)
        return (
            True,
            f"{name}, last heard at {entry.position:.1f} m on {entry.route.id}, is released",
        )

    def rewind(self, now: float) -> None:
        """The center's clock was set back: none of the times that it holds is right any more."""
        for entry in (*self.entries.values(), *self._successors.values()):
            entry.step = min(entry.step, self._periods.covering(now))
            entry.heard, entry.answered = min(entry.heard, now), min(entry.answered, now)
            entry.appeared, entry.clock_seen = min(entry.appeared, now), min(entry.clock_seen, now)
            entry.sighted = -math.inf
        self._gone.clear()

    def ahead_of(self, entry: Entry) -> list[Entry]:
        """Return the vehicles ahead in its lane, the nearest first."""
        lane = self.lanes[entry.route.lane]
        return lane[: lane.index(entry)][::-1]

    def _note_gone(self, name: str, sighted: float) -> None:
        self._gone.pop(name, None)
        self._gone[name] = sighted

    def _drop(self, entry: Entry, now: float) -> None:
        del self.entries[entry.id]
        self.lanes[entry.route.lane].remove(entry)
        self._end(entry, now)

    def _end(self, entry: Entry, now: float) -> None:
        self._ended.pop((entry.id, entry.status.passage), None)
        self._ended[entry.id, entry.status.passage] = now, entry.status.stamp

    def _succeed(self, old: Entry | None, new: Entry, now: float) -> None:
        """A vehicle is in one place: its new passage ends the old one."""
        if old and new.inside and old.movement == new.movement:
            # Its controller has restarted in the junction, so it keeps the grant that others heed.
            # Outside it may as well be on another lap, and must queue again.
            self._end(old, now)
            self._update(old, new.status, new.heard)
            return
        if old:
            self._drop(old, now)
        self._insert(new)

    def _insert(self, entry: Entry) -> None:
        """Put a newcomer behind all who may be ahead of it: an unheard one may have moved on."""
        lane, dt = self.lanes[entry.route.lane], self._periods.dt
        named = [index for index, other in enumerate(lane) if other.id == entry.status.leader]
        index = named[0] + 1 if named else 0
        while index < len(lane):
            other = lane[index]
            sees_it = other.status.leader == entry.id and entry.id not in other.leaders
            if sees_it or other.surely_behind(entry, dt):
                break
            index += 1
        lane.insert(index, entry)
        self.entries[entry.id] = entry

    def _sort(self, lane: list[Entry]) -> None:
        """Mend the order where fresh positions on a shared road show that it is wrong."""
        for index in range(len(lane) - 1, 0, -1):
            first, second = lane[index - 1 : index + 1]
            shared = self._clearances.junction.conflict(first.movement, second.movement)
            in_file = shared and first.position < shared.leave
            if in_file and first.surely_behind(second, self._periods.dt):
                lane[index - 1 : index + 1] = second, first

    def _knows_leader(self, entry: Entry, ahead: list[Entry]) -> bool:
        """Say whether the vehicle that an entry names as its leader is accounted for."""
        name = entry.status.leader
        if not name or name in entry.leaders or (entry.placed and entry.inside):
            return True
        leader = self.entries.get(name)
        if leader is None:
            return self._same_lap(self._gone.get(name, -math.inf), entry)
        return leader in ahead and leader.placed and self._same_lap(leader.sighted, entry)

    def _same_lap(self, sighted: float, follower: Entry) -> bool:
        """Say whether news of a vehicle is no older than its follower's passage.

        After older news it may have come round again, unheard, and be just ahead.
        """
        return sighted > follower.appeared - self._periods.dt
