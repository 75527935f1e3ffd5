"""The safety rules between connected vehicles and everyone else. docs/signal.md argues them.

1. A connected vehicle gets a grant only when nobody can lawfully come into its way any more.
2. A signal turns green only when all that conflicts with it will be gone before anyone gets there.
3. A connected vehicle keeps off every driver who is ahead of it, or over the line before it.
"""

import math
from collections import deque
from collections.abc import Collection, Iterator

from intersection_pdip.arrays import Floats
from intersection_pdip.mixed.drivers import Driver, Habits
from intersection_pdip.mixed.groups import Groups
from intersection_pdip.mixed.lights import Lights
from intersection_pdip.mixed.tracks import Tracks, Walker
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.others import Ahead
from intersection_pdip.safety.promise import passing_time
from intersection_pdip.scenario.types import Conflict, Movement, Scenario

STOOD = 1.0
"""s after which a driver who stands at the line has stopped there."""
WAITS = 10.0
"""s at red after which one who stands just over the line waits for green too. Until then it may
finish a crossing that it began on amber; for ever, and two of them would lock the junction."""
_CREEPING = 1.0
"""m/s."""
_QUICKEST = 5.0
"""m/s^2 by which a connected vehicle may have been faster a moment ago."""
_STEPPING = 0.3
"""m and m/s, beside the noise, by which a pedestrian is seen to have left the kerb."""
_ASIDE = 1.0
"""m beside a crosswalk within which a pedestrian counts as on it."""


class Guard:
    """It is `blind` while perception is not trusted: the signal's times then decide alone."""

    def __init__(
        self,
        scenario: Scenario,
        groups: Groups,
        habits: Habits,
        tracks: Tracks,
        lights: Lights,
        interlock: Interlock,
        periods: Periods,
    ) -> None:
        self._groups, self._habits, self._tracks, self._lights = groups, habits, tracks, lights
        self._interlock, self._periods = interlock, periods
        self._junction, self._clearances = scenario.junction, clearances_of(scenario)
        self._noise, self._margins = scenario.perception.position_noise, self._clearances.margins
        self.blind = True
        self.lanes: dict[str, list[Driver]] = {lane: [] for lane in groups.lanes}
        """The drivers of each lane, from its front."""
        self._drivers: list[Driver] = []
        self.entered: list[Driver] = []
        self.walked: set[str] = set()
        """The crosswalks that are in use."""
        self._trails: dict[Entry, deque[tuple[float, float]]] = {}
        """For each connected vehicle, some recent times and where it was then, at least."""
        self._outside: dict[Entry, float] = {}
        """When each was last before the start of its route, where perception need not reach."""

    def review(self, connected: Collection[Entry], now: float) -> None:
        """Take in what perception has said, and end the greens that someone has come across."""
        self.blind = not self._tracks.trusted(now)
        self._follow(connected, now)
        drivers = self._drivers = [] if self.blind else list(self._tracks.drivers.values())
        self.lanes = {lane: [] for lane in self._groups.lanes}
        for driver in sorted(drivers, key=lambda driver: -driver.front):
            self.lanes[driver.lane].append(driver)
            driver.held = self._held(driver, now)
        self.entered = [driver for driver in drivers if driver.entered]
        self.walked = {name for name in self._groups.crosswalks if self._in_use(name, now)}
        for group in self._groups.names:
            if self._lights.green(group, now) and self._intruded(group, now):
                self._lights.close(group, now, at_once=True)

    def _follow(self, connected: Collection[Entry], now: float) -> None:
        step, kept = self._periods.at(now), self._periods.covering(2.0 * self._habits.unseen) + 2
        self._trails = {e: self._trails.get(e) or deque(maxlen=kept) for e in connected}
        for entry, trail in self._trails.items():
            trail.append((max(now, entry.heard), entry.promised(step)))
        self._outside = {
            entry: now if entry.position < entry.route.start - 1.0 else self._outside[entry]
            for entry in connected
            if entry.position < entry.route.start - 1.0 or entry in self._outside
        }

    def _held(self, driver: Driver, now: float) -> bool:
        red = self._lights.red_from(driver.lane)
        if now < red or driver.held:
            return now >= red
        stood = now - driver.stands_since >= STOOD and driver.stands_at < self._noise
        waits = now - max(driver.stands_since, red) >= WAITS and not driver.entered
        return driver.seen >= red and (stood or waits or driver.front + self._habits.off < 0.0)

    def _in_use(self, name: str, now: float) -> bool:
        if now < self._lights.red_from(name):
            return True
        if self.blind:
            return False
        return any(
            self._on(each, name in self.walked) for each in self._tracks.walkers[name].values()
        )

    def _on(self, walker: Walker, in_use: bool) -> bool:
        """One who only waits at the kerb must not look like one who steps out against the red."""
        pace = _STEPPING + 0.4 * self._habits.off_speed
        steps_out = walker.inwards > pace and walker.inside > _STEPPING + 2.0 * self._noise
        leaves = in_use and walker.inside > 0.0 and walker.inwards < -_STEPPING
        deep = walker.inside > _STEPPING + 5.0 * self._noise
        return walker.aside < _ASIDE and (deep or steps_out or leaves)

    def _open(self, group: str, now: float) -> bool:
        """Say whether anyone may lawfully come into the junction by a group's signal."""
        if group in self.lanes:
            return self._coming(group, now)
        return group in self.walked or now < self._lights.red_from(group)

    def _coming(self, lane: str, now: float) -> bool:
        """Say whether a driver who is not yet over a lane's line may lawfully cross it."""
        red = self._lights.red_from(lane)
        if self.blind or red == math.inf:
            return now < red
        movement = max(self._groups.lanes[lane], key=lambda movement: movement.length)
        start = self._junction.routes[movement.route].start
        if now < red and start + self._unseen(red, now) > self._groups.line(movement):
            return True
        return any(
            not (driver.held or driver.entered)
            and driver.front + self._habits.furthest(driver, red) > 0.0
            for driver in self.lanes[lane]
        )

    def _unseen(self, time: float, now: float) -> float:
        """Return the m of its route that a driver who is not yet known can have driven."""
        return self._habits.top_speed * (time - now + self._habits.unseen + self._periods.dt)

    # Rule 1

    def permits(self, entry: Entry, now: float) -> bool:
        """Say whether a vehicle that is outside may have a grant."""
        if self.blind:
            own = entry.route.lane
            return self._lights.green(own, now) and self._lights.ends[own] > now + self._periods.dt
        if self.on_sight(entry, now):
            return False
        for group in self._groups.meetings[entry.movement]:
            if self._open(group, now):
                return False
        return not any(self._bars(driver, entry) for driver in self.entered)

    def _bars(self, driver: Driver, entry: Entry) -> bool:
        """Say whether a driver could still stop in a vehicle's way, or keep it from getting out."""
        for movement, promise in driver.promises.items():
            conflict = self._junction.conflict(movement, entry.movement)
            if conflict is None or promise[-1] > conflict.leave + self._margins.zone:
                continue
            room = self._clearances.way_out(entry.movement) + conflict.offset + self._clearances.gap
            if driver.speed < _CREEPING and promise[-1] < room:
                return True
            if promise[-1] <= conflict.clear + self._margins.zone:
                return True
        return False

    # Rule 2

    def may_open(self, group: str, now: float) -> bool:
        """Say whether a group may turn green, or stay so beyond the end that was decided."""
        if now < self._interlock.opens or self._interlock.stopped:
            return False
        for other in self._groups.all_red[group]:
            if self._open(other, now):
                return False
        step, dt = self._periods.at(now), self._periods.dt
        for movement, promise in self._crossing(step, self.entered):
            for second, (clear, enter) in self._groups.meetings[movement].get(group, {}).items():
                gone = step * dt + passing_time(promise, clear + self._margins.zone, dt)
                if gone > now + TICK and self._reached(group, second, enter, gone, now):
                    return False
        return True

    def _crossing(self, step: int, drivers: list[Driver]) -> Iterator[tuple[Movement, Floats]]:
        """Yield the movements and the promises of some drivers, and of all who hold a grant."""
        for entry in self._interlock.grants:
            yield entry.movement, entry.promise_from(step)
        for driver in drivers:
            for movement in driver.promises:
                yield movement, driver.promise(movement, step)

    def _reached(
        self, lane: str, movement: Movement | None, position: float, time: float, now: float
    ) -> bool:
        """Say whether anyone whom a green lets go can be at a position by a time."""
        if movement is None or time == math.inf:
            return True
        beyond = position - self._groups.line(movement)
        if self.blind:
            return self._habits.top_speed * (time - now) > beyond
        if self._junction.routes[movement.route].start + self._unseen(time, now) > position:
            return True
        return any(
            not driver.entered
            and driver.footprint_front + self._habits.furthest(driver, time) > beyond
            for driver in self.lanes[lane]
        )

    def _intruded(self, group: str, now: float) -> bool:
        """Say whether someone has come into the way of those whom a green lets go."""
        if group in self.lanes and not self._coming(group, now):
            return False
        if any(other in self.walked for other in self._groups.all_red[group]):
            return True
        slack = self._margins.retreat + self._habits.off
        # One that was first seen in the junction may be passing from a lane that has green too.
        strangers = [d for d in self.entered if len(d.lanes) == 1 or now - d.stands_since >= STOOD]
        return any(
            promise[-1] + slack < meeting.clear
            for movement, promise in self._crossing(self._periods.at(now), strangers)
            for meeting in self._groups.meetings[movement].get(group, {}).values()
        )

    # Rule 3

    def on_sight(self, entry: Entry, now: float) -> bool:
        """Say whether someone may be just ahead of a vehicle, and not known."""
        since = max(entry.appeared, self._outside.get(entry, -math.inf))
        return self.blind or now - since < self._habits.unseen - TICK

    def ahead(self, entry: Entry, step: int) -> Iterator[Ahead]:
        """Yield the drivers and the pedestrians that a vehicle must keep off."""
        granted, lane = entry in self._interlock.grants, entry.route.lane
        for driver in self._drivers:
            if not (lane in driver.lanes or (granted and driver.entered)):
                continue
            least = self._least(entry, driver.seen)
            for movement, position in driver.places.items():
                conflict = self._junction.conflict(movement, entry.movement)
                if conflict is None:
                    continue
                if conflict.enter == -math.inf:
                    first = position > least
                else:
                    first = granted and driver.entered
                    first = first and not self._before(entry, least, driver, movement, conflict)
                if first:
                    out = self._clearances.out(self._junction.routes[movement.route])
                    yield Ahead(driver.promise(movement, step), conflict, out, alarm=True)
        for name in self.walked if granted else ():
            zone = self._groups.zones.get((entry.movement, name))
            if zone and entry.position < zone[0]:
                yield Ahead.standing(Conflict(name, zone[0], math.inf))

    def _least(self, entry: Entry, time: float) -> float:
        """Return where a connected vehicle was at least, at a time."""
        dt = self._periods.dt
        earlier = entry.step * dt - time
        if earlier <= 0.0:
            return entry.promised(self._periods.at(time))
        earlier = min(earlier, entry.heard + dt - time)
        least = entry.status.promise.item(0) - earlier * (entry.speed(dt) + _QUICKEST * earlier)
        return max([least, *(at for then, at in self._trails.get(entry, ()) if then <= time)])

    def _before(
        self, entry: Entry, least: float, driver: Driver, movement: Movement, conflict: Conflict
    ) -> bool:
        """Say whether a vehicle is in a zone before a driver of another lane, or about to be."""
        back = self._junction.conflict(entry.movement, movement)
        if back is None:
            return False
        position = driver.places[movement]
        own, other = entry.position - conflict.enter, position - back.enter
        if own > 0.0 and other > 0.0 and conflict.leave == math.inf:
            return entry.route.end - least < self._junction.routes[movement.route].end - position
        if own > 0.0 or other > 0.0:
            return own > 0.0 and (own > other or entry.status.promise[-1] > back.leave)
        # Braking must not leave it standing in the way of one who comes later.
        dt = self._periods.dt
        stop = self._interlock.stop_point(entry, max(entry.heard, entry.step * dt - dt))
        return stop > conflict.enter and own * driver.speed > other * entry.speed(dt)
