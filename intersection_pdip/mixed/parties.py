"""Tells the sequencer who waits, and who is already on the way."""

import math
from collections.abc import Collection, Hashable
from typing import NamedTuple

from intersection_pdip.mixed.drivers import Driver
from intersection_pdip.mixed.groups import Groups
from intersection_pdip.mixed.guard import Guard
from intersection_pdip.mixed.lights import LEAST_RED, Lights
from intersection_pdip.mixed.sequence import Party, Sequencer, Timetable
from intersection_pdip.mixed.tracks import Tracks
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.conduct import UNCOMMANDED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.types import Movement, Scenario

_QUEUE = 10
"""The vehicles of a lane that are put in order."""
_HUMAN_HEADWAY, _CONNECTED_HEADWAY = 1.6, 1.8
_ACCELERATION, _AMBER_BRAKING = 2.5, 4.5
"""m/s^2 that are expected: of all who start, and at most of a driver who sees amber."""
_BEND = 4.0
"""m/s. A tighter bend is too short to matter more."""
_FOLLOWING = 3.0
"""s behind a driver within which a connected vehicle follows by its own feedback."""
_IGNORED, _BENCH = 6.0, 10.0
"""A lane whose first driver stands through so many s of green is left out for so many."""
_STALLED = 3.0
"""s after which a driver who stands in the junction is not expected to move."""
_OVER = 6.0
"""m beyond the line up to which a driver who has stopped still waits for green."""
_KERB = 3.0
"""m from a crosswalk's end within which a pedestrian asks for green."""
_CALL = 5.0
"""s for which that holds, like the press of a button, although noise hides the one who waits."""


class Situation(NamedTuple):
    """The sequencer's input."""

    queues: dict[str, list[Party]]
    start: Timetable
    unplanned: Timetable
    followers: set[Entry]
    """The connected vehicles that follow a driver."""


def foes_of(scenario: Scenario, groups: Groups) -> dict[str, list[str]]:
    """Return, for each route and each group, the routes and the groups that it meets."""
    foes: dict[str, dict[str, None]] = {
        name: dict.fromkeys(others) for name, others in groups.all_red.items()
    }
    foes |= {way_of(movement): {} for movement in scenario.movements}
    for movement, met in groups.meetings.items():
        for group, meetings in met.items():
            for foe in (group, *(way_of(other) for other in meetings if other)):
                foes[way_of(movement)][foe] = foes[foe][way_of(movement)] = None
    return {way: list(others) for way, others in foes.items()}


def way_of(movement: Movement) -> str:
    """Return the name of a connected vehicle's way, which is no group's."""
    return f"route {movement.route}"


class Parties:
    """Its figures are expectations. A wrong one costs time, and no more."""

    def __init__(
        self,
        scenario: Scenario,
        groups: Groups,
        tracks: Tracks,
        lights: Lights,
        guard: Guard,
        roster: Roster,
        interlock: Interlock,
        sequencer: Sequencer,
        periods: Periods,
    ) -> None:
        self._groups, self._tracks, self._lights, self._guard = groups, tracks, lights, guard
        self._roster, self._interlock, self._sequencer = roster, interlock, sequencer
        self._dt, self._speed = periods.dt, groups.settings.speed
        self._way_out = clearances_of(scenario).way_out
        self._slowest = {
            name: min(max(float(route.speed_limit.min()), _BEND), self._speed)
            for name, route in scenario.junction.routes.items()
        }
        self._crossing = {
            m: groups.drive(m, self._way_out(m), self._speed) for m in scenario.movements
        }
        self._waits: dict[str, float] = {}
        """Since when someone has waited at each group's line."""
        self._overdue: dict[str, Hashable] = {}
        self._benched: dict[str, float] = {}
        self._calls: dict[str, float] = {}
        """When someone was last seen waiting at each crosswalk."""

    def survey(self, free: Collection[Entry], now: float) -> Situation:
        """Return the situation. Connected vehicles that are not `free` hold up their lanes."""
        names, ways = self._groups.names, self._sequencer.foes
        rest = Timetable(dict.fromkeys(ways, 0.0), dict.fromkeys(names, -math.inf))
        followers, granted = set[Entry](), list[Entry]()
        queues = {
            lane: self._lane(lane, rest, free, followers, granted, now)
            for lane in self._groups.lanes
        }
        for name in self._groups.crosswalks:
            queues[name] = self._crosswalk(name, rest, now)
        for name in names:
            self._signal(name, queues[name], rest, now)
        start = rest.copy()
        for entry in granted:
            gone = entry.intends(self._way_out(entry.movement), self._dt) - now
            gone = min(gone, 20.0) - entry.speed(self._dt) / 14.0
            for table in (start,) if entry in free else (start, rest):
                self._sequencer.bar(table, way_of(entry.movement), gone if entry in free else 1e9)
        for name, queue in queues.items():
            barred = [index for index, party in enumerate(queue) if start.barred[party.way] > 1e8]
            del queue[0 if now < self._benched.get(name, 0.0) else min([_QUEUE, *barred]) :]
        return Situation(queues, start, rest, followers)

    def _lane(
        self,
        lane: str,
        table: Timetable,
        free: Collection[Entry],
        followers: set[Entry],
        granted: list[Entry],
        now: float,
    ) -> list[Party]:
        line = self._groups.line
        users: list[tuple[float, Driver | Entry]] = [
            *((d.front + d.speed * (now - d.seen), d) for d in self._guard.lanes[lane]),
            *((e.position - line(e.movement), e) for e in self._roster.lanes[lane]),
        ]
        queue, driver, blocked, following = list[Party](), math.inf, False, False
        for front, user in sorted(users, key=lambda each: -each[0]):
            if isinstance(user, Driver):
                party, driver = self._driver(user, front, table, bool(queue), now), front
                following |= party is not None
            else:
                speed = user.speed(self._dt)
                following |= driver - front < _FOLLOWING * max(speed, 5.0)
                followers.update([user] * following)
                party = self._party(user, [user.movement], front, speed, _CONNECTED_HEADWAY)
                party.way, party.planned = way_of(user.movement), not following
                if user in self._interlock.grants and (user.inside or not queue):
                    # One that is held up outside is about to lose its grant.
                    granted += [user] * (user.inside or user in free)
                    table.last[lane], party = party.earliest, None
                blocked |= not user.inside and (
                    user not in free or user.status.conduct in UNCOMMANDED
                )
            if party and not blocked:
                queue.append(party)
        behind = math.inf
        for party in reversed(queue):
            party.behind, behind = behind, party.earliest if party.way == lane else behind
        self._watch(lane, queue, now)
        return queue

    def _party(
        self,
        user: Driver | Entry,
        movements: Collection[Movement],
        front: float,
        speed: float,
        headway: float,
    ) -> Party:
        top = max(self._speed, speed)
        slowest = sum(self._slowest[m.route] for m in movements) / len(movements)
        lost = (top - speed) ** 2 / (2.0 * _ACCELERATION * top)
        crossing = sum(self._crossing[m] for m in movements) / len(movements)
        length = max(m.length for m in movements)
        group = user.lane if isinstance(user, Driver) else user.route.lane
        return Party(
            key=user,
            group=group,
            way=group,
            earliest=-front / top + lost,
            headway=headway + (length + 2.0) / slowest - 6.8 / 13.9,
            crossing=max(crossing - slowest / 14.0, 0.1),
        )

    def _driver(
        self, driver: Driver, front: float, table: Timetable, queued: bool, now: float
    ) -> Party | None:
        """Return a driver who needs a green; one who does not bars the ways of the others."""
        lane, stood = driver.lane, now - driver.stands_since
        party = self._party(driver, driver.places, front, driver.speed, _HUMAN_HEADWAY)
        shown = now < self._lights.red_from(lane) and not queued
        passes = shown and front + driver.speed**2 / (2.0 * _AMBER_BRAKING) > 1.0
        waits = not (passes or driver.entered) or (stood > 0.0 and front < _OVER)
        if driver.entered or passes:
            table.last[lane] = party.earliest
            for movement, position in driver.places.items():
                left = self._way_out(movement) - position - driver.speed * (now - driver.seen)
                speed = math.sqrt(driver.speed**2 + 2.0 * max(left, 0.0))
                gone = 2.0 * left / max(speed + driver.speed, 0.1) - speed / 18.0 + 0.4
                if left > 0.0:
                    self._sequencer.bar(table, way_of(movement), 1e9 if stood > _STALLED else gone)
        elif stood > _STALLED and not driver.held and now >= self._lights.red_from(lane):
            # It may have crossed the line on amber, so the guard lets nobody in before it has gone.
            self._sequencer.bar(table, lane, 1e9)
        return party if waits else None

    def _crosswalk(self, name: str, table: Timetable, now: float) -> list[Party]:
        if name in self._guard.walked:
            self._sequencer.bar(table, name, 2.0)
        waiting = sum(
            -_KERB < walker.inside < 1.0
            and walker.aside < _KERB
            and (walker.speed < 0.5 or walker.inwards > 0.5 * walker.speed)
            for walker in self._tracks.walkers[name].values()
        )
        if self._lights.green(name, now):
            self._calls.pop(name, None)
        elif waiting:
            self._calls[name] = now
        asks = now - self._calls.get(name, -math.inf) < _CALL
        queue = [Party(key=name, group=name, way=name, earliest=0.0, weight=waiting or 1)] * asks
        self._watch(name, queue, now)
        return queue

    def _signal(self, name: str, queue: list[Party], table: Timetable, now: float) -> None:
        lights = self._lights
        amber = lights.ends[name]
        if lights.green(name, now):
            amber = min(amber, max(now, lights.began[name] + self._groups.settings.min_green))
            table.green[name] = lights.began[name] - now
        driver = next((party.earliest for party in queue if party.way == name), math.inf)
        if amber > -math.inf:
            self._sequencer.end_green(table, name, amber - now, driver)
        table.again[name] = max(table.again.get(name, -LEAST_RED), 0.0)

    def _watch(self, group: str, queue: list[Party], now: float) -> None:
        """Note who has waited too long, and the driver who lets a green go by."""
        key = queue[0].key if queue else None
        green = self._lights.green(group, now)
        comes = isinstance(key, Driver) and key.stands_since == math.inf and key.front < -_OVER
        comes |= isinstance(key, Entry) and key.position < key.hold - _OVER
        since = self._waits.setdefault(group, now)
        if key is None or comes or now < self._benched.get(group, 0.0):
            self._waits[group] = now
        elif green:  # whoever was overdue stays so until it has moved off
            self._waits[group] = since if queue[0].key == self._overdue.get(group) else now
        if queue:
            queue[0].overdue = now - self._waits[group] - self._groups.settings.max_wait
            if queue[0].overdue > 0.0:
                self._overdue[group] = key
        if isinstance(key, Driver) and green:
            since = max(key.stands_since, self._lights.began[group])
            if now - since > _IGNORED and now >= self._benched.get(group, 0.0):
                self._benched[group] = now + _BENCH
