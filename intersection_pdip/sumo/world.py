"""The plant when SUMO moves everyone. Our vehicles follow their set-points, and nothing else."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice

from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.mixed.heads import Heads
from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.scenario.types import (
    CONNECTED,
    CROSSWALK,
    HUMAN,
    PEDESTRIAN,
    Scenario,
    Vehicle,
)
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.collisions import Encounter
from intersection_pdip.sim.perception import Sensor
from intersection_pdip.sim.trip import Trip
from intersection_pdip.sim.world import Row, World
from intersection_pdip.sumo.drivers import safe_speed
from intersection_pdip.sumo.people import Human, Walker
from intersection_pdip.sumo.programs import SumoError
from intersection_pdip.sumo.session import COMMANDED, Session

_OUT_OF_THE_LANE = 12.0
"""m after turning off at which a vehicle is taken out of SUMO."""
_FOLLOWED = 0.05
"""m by which SUMO's step of one of our vehicles may differ from its model's."""


class SumoWorld(World):
    """A connected vehicle's model turns its set-point into a speed, which SUMO then drives."""

    plant = "sumo"

    def __init__(self, scenario: Scenario, realtime: bool) -> None:
        self._session = Session(scenario, self.step_size_of(scenario))
        self._driven: dict[str, tuple[str, float]] = {}
        """Our vehicles in SUMO: its id for each, and the position at which its odometer was 0."""
        self._humans: dict[str, Human] = {}
        self._walkers: dict[str, Walker] = {}
        self._coming, self._unconnected = deque(scenario.pedestrians), set(map(id, scenario.humans))
        self._groups = groups_of(scenario) if scenario.signal else None
        self._heads = Heads(self._groups, scenario.horizon.dt) if self._groups else None
        self._sensor = Sensor(scenario) if self._groups else None
        super().__init__(scenario, realtime)

    # The roadside

    def perceive(self) -> list[TrackedObjects]:
        if self._sensor is None:
            return []
        if not self.period:
            self._sensor.watch(self.frame())
        return self._sensor.report(self.time)

    def signals(self, signals: Signals) -> None:
        try:
            if self._heads:
                self._heads.hear(signals, self.time)
        except Rejected as reason:
            self._dropped += Counter([str(reason)])

    def lights(self) -> dict[str, str]:
        heads, names = self._heads, self._session.network.groups
        return {name: heads.shows(name, self.time) for name in names} if heads else {}

    # Coming and going

    def admit(self) -> None:
        super().admit()
        while self._coming and self._coming[0].arrival <= self.time + INSTANT:
            asked = self._coming.popleft()
            self._walkers[asked.id] = Walker(self._session, asked, self.time)

    def _expected(self) -> list[float]:
        return super()._expected() + [each.arrival for each in islice(self._coming, 1)]

    def _present(self) -> list[str]:
        return [*super()._present(), *self._humans, *self._walkers]

    def _entering_speed(self, vehicle: Vehicle) -> float | None:
        if id(vehicle) not in self._unconnected:
            return super()._entering_speed(vehicle)
        assert self._groups is not None
        braking, ahead = self._session.kind_of(vehicle)["decel"], self._last_in(vehicle)
        room = self._groups.line(vehicle.movement) - vehicle.position - 1.0
        speed = min(vehicle.speed, safe_speed(room, braking, self.scenario.horizon.dt))
        if ahead is None:
            return speed
        lengths = 0.5 * (ahead.vehicle.type.length + vehicle.type.length)
        gap = ahead.position - vehicle.position - lengths - self.scenario.safety.min_gap
        safe = safe_speed(gap + ahead.speed**2 / (2.0 * max(braking, 4.5)), braking)
        # Like ours, it comes at its own speed or at that of the traffic ahead, or is held up.
        return min(speed, safe) if gap >= 0.0 and safe >= min(speed, ahead.speed) else None

    def _enter(self, vehicle: Vehicle, speed: float) -> None:
        if id(vehicle) in self._unconnected:
            self._humans[vehicle.id] = Human(
                self.scenario, self._session, vehicle, speed, self.time
            )
            return
        super()._enter(vehicle, speed)
        if vehicle.id in self._driven:  # from its last lap
            self._session.api.vehicle.remove(self._driven[vehicle.id][0])
        name = self._session.add_vehicle(vehicle, speed, COMMANDED)
        self._driven[vehicle.id] = (
            name,
            vehicle.position - self._session.api.vehicle.getDistance(name),
        )

    def open_trips(self) -> list[Trip]:
        people: list[Human | Walker] = [*self._humans.values(), *self._walkers.values()]
        return super().open_trips() + [each.trip() for each in people]

    def close(self) -> None:
        self._session.close()

    # Who is where

    def _bodies(self) -> list[Body]:
        return super()._bodies() + [each.body for each in self._humans.values()]

    def _rows(self, names: list[str]) -> Iterator[Row]:
        for row in super()._rows(names):
            yield row._replace(kind=CONNECTED)
        for human in self._humans.values():
            yield Row.of(human.body)._replace(kind=HUMAN)
        for name, walker in self._walkers.items():
            if walker.row:
                yield Row(name, CROSSWALK + walker.asked.crosswalk.id, walker.row, PEDESTRIAN)

    def _in_sight(self, body: Body) -> float:
        """It sees pedestrians, and the drivers of other lanes who are over their line."""
        groups, own, limit = self._groups, body.vehicle.movement, math.inf
        if groups is None:
            return limit
        for walker in self._walkers.values():
            crosswalk = walker.asked.crosswalk
            zone = groups.zones.get((own, CROSSWALK + crosswalk.id))
            on = walker.row and 0.0 < walker.row[3] < abs(crosswalk.end - crosswalk.start)
            if on and zone and body.position < zone[0] + 0.5:
                limit = min(limit, zone[0])
        for other in (human.body for human in self._humans.values()):
            theirs, route = other.vehicle.movement, other.vehicle.route
            conflict = self.scenario.junction.conflict(theirs, own)
            back = self.scenario.junction.conflict(own, theirs)
            crosses = route.lane != body.vehicle.route.lane and other.position > groups.line(theirs)
            if not (conflict and back and crosses and other.position < conflict.leave):
                continue
            stop = other.position + other.speed**2 / (2.0 * other.braking)
            if body.position < conflict.enter:
                first = other.position > back.enter or body.position < groups.line(own)
            else:
                behind = route.end - other.position < body.vehicle.route.end - body.position
                first = behind and conflict.leave == math.inf and other.position > back.enter
            if first:
                limit = min(limit, max(conflict.enter, stop - conflict.offset) - 0.5)
        return limit

    # One step

    def advance(self) -> Frame:
        frame = super().advance()
        if self._sensor:
            self._sensor.watch(frame)
        for name in [name for name, each in self._humans.items() if each.left is not None]:
            human = self._humans.pop(name)
            self._session.api.vehicle.remove(human.name)
            self._trips.append(human.trip())
            self.cleared += 1
        return frame

    def _move(self, present: list[str]) -> None:
        session, now, step = self._session, self.time, self.step_size
        api = session.api.vehicle
        for name in list(self._driven):
            if name not in present or self._scene[name].body.astray > _OUT_OF_THE_LANE:
                api.remove(self._driven.pop(name)[0])
            else:
                api.setSpeed(self._driven[name][0], self._scene[name].body.speed)
        for human in self._humans.values() if self.scenario.faults else ():
            human.behave(self._faults, now, step)
        for walker in self._walkers.values() if self.scenario.faults else ():
            walker.behave(self._faults, now)
        if self._heads:
            session.show(self.lights().values())
        for first, second in session.step():
            hit = Encounter(round(now + step, 9), first, second, 0.0)
            self.judged.setdefault(frozenset((first, second)), hit)
        for name, (theirs, zero) in self._driven.items():
            body, position = self._scene[name].body, zero + api.getDistance(theirs)
            if abs(position - body.position) > _FOLLOWED:
                raise SumoError(f"SUMO did not let {name} follow its set-point at {now:.2f} s")
            body.position = body.state[0] = position
        self._follow_people(now, step)

    def _follow_people(self, now: float, step: float) -> None:
        for human in self._humans.values():
            human.follow(now, step)
            if human.body.speed > 1.0:
                self._last_movement = now
        walking = set(self._session.api.person.getIDList()) if self._walkers else set()
        for name, walker in list(self._walkers.items()):
            if walker.name in walking:
                walker.follow()
                self._last_movement = now if walker.row[4] > 0.5 else self._last_movement
            elif walker.row:
                walker.left = now + step
                self._trips.append(self._walkers.pop(name).trip())
