"""Turns perception's objects into drivers on routes and walkers at crosswalks.

The connected vehicles are among the objects, and are told apart by where they say they are.
"""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from intersection_pdip.mixed.drivers import Driver, Habits
from intersection_pdip.mixed.groups import Groups
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import FARTHEST, FASTEST
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.protocol.site_messages import PEDESTRIAN, TrackedObjects
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.locator import locator
from intersection_pdip.scenario.projection import Projection
from intersection_pdip.scenario.types import Movement, Route, Scenario

MOST_OBJECTS = 2000
_FRESH = 0.6
"""s for which a Status places its vehicle well enough to find its object."""
_EARLY = 0.1
"""s by which a stamp may come from the future."""
_BEFORE = 30.0
"""m before a route's start from which its traffic is followed."""
_LONG = 6.0
"""m."""
_ASKEW = 0.3
"""The cosine below which an object is not moving along a route."""
_NEAR_KERB = 4.0
"""m around a crosswalk within which a pedestrian is followed."""


class Sighting(NamedTuple):
    """One object."""

    id: int
    point: complex
    heading: float
    speed: float
    length: float


class Walker(NamedTuple):
    """A pedestrian, as seen from one crosswalk."""

    inside: float
    """m from the nearer kerb into the road; negative on the pavement."""
    aside: float
    """m beyond the crosswalk's side; negative between its sides."""
    inwards: float
    """m/s away from the nearer kerb."""
    speed: float
    watched: float


def _aside(route: Route, on: Projection, length: float) -> float:
    """Return the m by which an object is beside a route. A long one may cut the corners."""
    if length < _LONG:
        return abs(on.offset)
    before, after = (locator(route).pose(on.position + side * length)[2] for side in (-0.5, 0.5))
    inside = length * (after - before) / 8.0
    return max(min(inside, 0.0) - on.offset, on.offset - max(inside, 0.0), 0.0)


class Tracks:
    """A track that goes missing is kept for as long as perception may miss a road user."""

    def __init__(
        self, scenario: Scenario, groups: Groups, habits: Habits, roster: Roster, periods: Periods
    ) -> None:
        self._groups, self._habits, self._roster, self._periods = groups, habits, roster, periods
        self._routes, self._clearances = scenario.junction.routes, clearances_of(scenario)
        self._perception, self._half_lane = scenario.perception, 0.5 * scenario.junction.lane_width
        self._sizes: dict[str, list[Movement]] = {}
        for movement in sorted(scenario.movements, key=lambda m: (m.length, m.width)):
            self._sizes.setdefault(movement.route, []).append(movement)
        self._gap = scenario.perception.longest_gap
        self.drivers: dict[int, Driver] = {}
        self.walkers: dict[str, dict[int, Walker]] = {name: {} for name in groups.crosswalks}
        self._connected: dict[int, Entry] = {}
        self._missed: dict[Entry, float] = {}
        """The connected vehicles that it should see and does not, and since when."""
        self._stamp = self._heard = -math.inf
        self._watched = 0.0
        """s for which it has been at work. A pause does not show that anyone has gone."""
        self._since = math.inf
        """Since when the messages have come without a break."""

    def trusted(self, now: float) -> bool:
        """Say whether every road user must have been reported, and still is."""
        return self._heard - self._since >= self._gap - TICK and not self._broken(now)

    def _broken(self, now: float) -> bool:
        return now - self._heard > self._gap + TICK

    def hear(self, objects: TrackedObjects, now: float) -> None:
        """Take a message. One that is dropped counts as no message, so perception may fail."""
        self._check(objects, now)
        if self._broken(now):
            self.drivers, self._since = {}, now
        self._watched += min(now - self._heard, self._periods.dt)
        self._stamp, self._heard = objects.stamp, now
        points = (objects.x + 1j * objects.y).tolist()
        columns = (objects.heading, objects.speed, objects.length)
        rows = zip(objects.ids.tolist(), points, *(each.tolist() for each in columns), strict=True)
        seen, vehicles = min(objects.stamp, now - self._perception.delay), []
        for kind, sighting in zip(objects.kinds.tolist(), map(Sighting._make, rows), strict=True):
            if kind == PEDESTRIAN:
                self._walk(sighting)
            else:
                vehicles.append(sighting)
        self._find_connected(vehicles, seen, now)
        for sighting in vehicles:
            if sighting.id in self._connected:
                self.drivers.pop(sighting.id, None)
            else:
                self._drive(sighting, seen, now)
        self._forget(now)
        # A sensor that is covered, frozen or askew may well go on sending.
        if self.overlooked(now):
            self._since = now

    def overlooked(self, now: float) -> list[str]:
        """Return the connected vehicles that have been missing from the objects for too long."""
        return [entry.id for entry, since in self._missed.items() if now - since > 2.0 * self._gap]

    def _check(self, objects: TrackedObjects, now: float) -> None:
        count = len(objects.ids)
        columns = (objects.x, objects.y, objects.heading, objects.speed, objects.length)
        require(count <= MOST_OBJECTS and len(objects.kinds) == count, "size")
        require(all(len(column) == count for column in columns), "size")
        require(np.isfinite(np.concatenate(([objects.stamp], *columns))).all(), "not_finite")
        require(np.abs(columns).max(initial=0.0) < 1e3 * FARTHEST, "value")
        require(np.abs(objects.speed).max(initial=0.0) < FASTEST, "value")
        require(objects.length.min(initial=0.0) >= 0.0, "value")
        require(len(set(objects.ids.tolist())) == count, "value")
        require(-_EARLY <= now - objects.stamp <= self._habits.unseen, "stale")
        require(objects.stamp > self._stamp or self._broken(now), "stale")

    def _forget(self, now: float) -> None:
        for key, driver in list(self.drivers.items()):
            # Perception may end where the routes do.
            limit = self._clearances.out if driver.heard == now else self._clearances.beyond
            left = all(p[-1] >= limit(self._routes[m.route]) for m, p in driver.promises.items())
            if left or self._watched - driver.watched > self._gap + TICK:
                del self.drivers[key]
        for walkers in self.walkers.values():
            gone = self._watched - self._gap - TICK
            for key in [key for key, walker in walkers.items() if walker.watched < gone]:
                del walkers[key]

    # Connected vehicles

    def _find_connected(self, vehicles: list[Sighting], seen: float, now: float) -> None:
        """Give each connected vehicle the object that is where it is. No two bodies are."""
        known = {entry: key for key, entry in self._connected.items()}
        by_id, self._connected, pairs = {each.id: each for each in vehicles}, {}, []
        expected = []
        for entry in self._roster.entries.values():
            own = by_id.get(known[entry]) if entry in known else None
            made = entry.heard if entry.clock_error else entry.sighted
            if now - made > _FRESH + self._periods.dt:
                if own and self._may_be(entry, own):
                    self._connected[own.id] = entry
                continue
            status, speed = entry.status, entry.speed(self._periods.dt)
            since = seen - made + status.stamp - status.step * self._periods.dt
            x, y, heading = locator(entry.route).pose(entry.position + speed * since)
            turn, reach = cmath.exp(-1j * heading), 0.5 * entry.movement.length + 0.25 * speed
            on_route = entry.route.start < entry.position < entry.route.end - entry.movement.length
            expected += [entry] * (on_route and entry.trusted and not entry.clock_error)
            for sighting in vehicles:
                apart = (sighting.point - complex(x, y)) * turn
                if abs(apart.real) < reach and abs(apart.imag) < self._half_lane:
                    pairs.append((sighting is not own, abs(apart), sighting.id, entry))
        taken = set[Entry]()
        for *_, key, entry in sorted(pairs, key=lambda pair: pair[:3]):
            if key not in self._connected and entry not in taken:
                self._connected[key] = entry
                taken.add(entry)
        self._missed = {e: self._missed.get(e, now) for e in expected if e not in taken}
        for entry, key in known.items():  # its object may come back under the same id
            if key not in by_id and entry not in taken and entry.id in self._roster.entries:
                self._connected[key] = entry

    def _may_be(self, entry: Entry, sighting: Sighting) -> bool:
        """Say whether an object is where a silent vehicle could have got to."""
        point, slack = sighting.point, self._habits.off + self._clearances.margins.tracking
        found = locator(entry.route).project(point.real, point.imag, entry.position)
        return entry.position - slack <= found.position <= entry.status.reach + slack

    # The others

    def _drive(self, sighting: Sighting, seen: float, now: float) -> None:
        driver = self.drivers.get(sighting.id)
        known = {movement.route: at for movement, at in driver.places.items()} if driver else {}
        positions = self._positions(sighting, known)
        if not positions:  # it is new, or has changed lanes
            positions, driver = self._positions(sighting, dict.fromkeys(self._sizes)), None
        if not positions:  # its track is kept, as if it were missing
            return
        lanes = [self._routes[route].lane for route in positions]
        places = {m: at for route, at in positions.items() for m in self._fits(route, sighting)}
        if driver is None:
            driver = self.drivers[sighting.id] = Driver(f"object {sighting.id}", lanes[0], places)
        if driver.lane not in lanes:
            driver.lane, driver.held = lanes[0], False
        driver.places, driver.lanes, driver.seen = places, frozenset(lanes), seen
        driver.watched = self._watched
        longest = max(movement.length for movement in places)
        driver.excess = 0.5 * max(sighting.length - longest, 0.0)
        driver.longest = sighting.length + self._habits.off if sighting.length else math.inf
        self._habits.take(driver, abs(sighting.speed), self._periods.covering(now), now)

    def _positions(self, sighting: Sighting, last: Mapping[str, float | None]) -> dict[str, float]:
        """Return its position on those of some routes that it is on, the nearest first."""
        point, found = sighting.point, []
        brisk = (
            sighting.speed > 1.0 + self._habits.off_speed
        )  # only then is a heading to be trusted
        for name, near in last.items():
            route = self._routes[name]
            on = locator(route).project(point.real, point.imag, near)
            against = brisk and near is None and math.cos(on.heading - sighting.heading) < _ASKEW
            within = route.start - _BEFORE < on.position < self._clearances.out(route)
            aside = _aside(route, on, sighting.length)
            if within and aside < self._half_lane + 0.5 * self._habits.off and not against:
                found.append((aside, name, on.position))
        found.sort()
        return {name: at for aside, name, at in found if aside < found[0][0] + self._half_lane}

    def _fits(self, route: str, sighting: Sighting) -> list[Movement]:
        """Return the largest declared footprints that an object may have, or else the next one."""
        sizes, off = self._sizes[route], self._habits.off
        fits: list[Movement] = []
        for size in reversed(sizes):
            if abs(size.length - sighting.length) <= off and all(
                size.width > m.width for m in fits
            ):
                fits.append(size)
        return fits or [next((m for m in sizes if m.length > sighting.length), sizes[-1])]

    def _walk(self, sighting: Sighting) -> None:
        for name, crosswalk in self._groups.crosswalks.items():
            way = crosswalk.end - crosswalk.start
            span = abs(way)
            place = (sighting.point - crosswalk.start) * span / way
            inside = min(place.real, span - place.real)
            aside = abs(place.imag) - 0.5 * crosswalk.width
            if min(inside, -aside) < -_NEAR_KERB:
                self.walkers[name].pop(sighting.id, None)
                continue
            along = sighting.speed * math.cos(sighting.heading - cmath.phase(way))
            inwards = along if place.real < 0.5 * span else -along
            walker = Walker(inside, aside, inwards, abs(sighting.speed), self._watched)
            self.walkers[name][sighting.id] = walker
