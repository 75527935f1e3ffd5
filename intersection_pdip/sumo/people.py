"""A human driver and a pedestrian in the live SUMO, with the faults that a scenario gives them."""

import math
from dataclasses import replace

from intersection_pdip.model.compiled import load_model
from intersection_pdip.scenario.types import HUMAN, PEDESTRIAN, Pedestrian, Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.meter import Odometer
from intersection_pdip.sim.network import Faults
from intersection_pdip.sim.trip import Trip
from intersection_pdip.sumo.drivers import time_alone
from intersection_pdip.sumo.network import KERB, PATH
from intersection_pdip.sumo.session import CAREFUL, COMMANDED, PERSON, RECKLESS, WALKING, Session

_FULL_BRAKING = 9.0


class Human:
    """SUMO drives. `body` only mirrors where it is on its route."""

    def __init__(
        self, scenario: Scenario, session: Session, asked: Vehicle, speed: float, now: float
    ) -> None:
        self._session, self._asked, self._entered = session, asked, now
        self.body = Body(scenario, replace(asked, speed=speed))
        self.body.braking = min(getattr(scenario.signal, "hardest_braking", 9.0), _FULL_BRAKING)
        self.name, self._mode = session.add_vehicle(asked, speed, CAREFUL), CAREFUL
        self._zero = asked.position - session.api.vehicle.getDistance(self.name)
        self._odometer = Odometer(load_model(asked.type).parameters, speed)
        self.left: float | None = None

    def behave(self, faults: Faults, now: float, step: float) -> None:
        """Brake fully, or ignore the signal, while a fault says so."""
        api, own = self._session.api.vehicle, self._asked.id
        mode = RECKLESS if faults.holds("run_red", own, now) else CAREFUL
        if faults.holds("brake", own, now):
            mode = COMMANDED
            api.setSpeed(self.name, max(self.body.speed - self.body.braking * step, 0.0))
        elif self._mode == COMMANDED:
            api.setSpeed(self.name, -1)
        if mode != self._mode:
            self._mode = mode
            api.setSpeedMode(self.name, mode)

    def follow(self, now: float, step: float) -> None:
        """Take the state after the step that began at a time."""
        api, body, end = self._session.api.vehicle, self.body, self._asked.route.end
        before, body.position = body.position, self._zero + api.getDistance(self.name)
        body.speed = api.getSpeed(self.name)
        self._odometer.add(body.speed, step)
        if body.position >= end:
            self.left = now + step * (end - before) / (body.position - before)

    def trip(self) -> Trip:
        """Return the journey so far."""
        asked, session, delay = self._asked, self._session, None
        if self.left is not None:
            alone = time_alone(session.network, asked, session.kind_of(asked))
            delay = self.left - (asked.arrival or 0.0) - alone
        return Trip(
            id=asked.id,
            type=asked.type.name,
            route=asked.route.id,
            arrival=asked.arrival or 0.0,
            entered=self._entered,
            left=self.left,
            delay=delay,
            stops=self._odometer.stops,
            energy=self._odometer.energy,
            cost=0.0,
            tracking_error=0.0,
            kind=HUMAN,
        )


class Walker:
    """Its position is the m that it has come beyond the near kerb."""

    def __init__(self, session: Session, asked: Pedestrian, now: float) -> None:
        self._session, self.asked, self._entered = session, asked, now
        self.name, self._reckless = session.add_pedestrian(asked), False
        crosswalk = asked.crosswalk
        self._start, end = (crosswalk.start, crosswalk.end)[:: -1 if asked.backwards else 1]
        self._span, self._way = abs(end - self._start), (end - self._start) / abs(end - self._start)
        self.row: tuple[float, ...] = ()
        """x, y, heading, position, speed, length and width, once SUMO has placed it."""
        self._stops, self._stands = 0, False
        self.left: float | None = None

    def behave(self, faults: Faults, now: float) -> None:
        """Ignore the signal while a fault says so."""
        if self._reckless != faults.holds("run_red", self.asked.id, now):
            self._reckless = not self._reckless
            self._session.api.person.setType(self.name, "jaywalker" if self._reckless else "walker")

    def follow(self) -> None:
        """Take the state after a step. SUMO gives the front, and a bearing."""
        api = self._session.api.person
        heading, speed = math.radians(90.0 - api.getAngle(self.name)), api.getSpeed(self.name)
        front = complex(*api.getPosition(self.name))
        centre = front - 0.5 * PERSON[0] * complex(math.cos(heading), math.sin(heading))
        position = ((centre - self._start) / self._way).real
        self._stops += speed < 0.1 and not self._stands and bool(self.row)
        self.row, self._stands = (
            (centre.real, centre.imag, heading, position, speed, *PERSON),
            speed < 0.1,
        )

    def trip(self) -> Trip:
        """Return the walk so far."""
        asked, alone = self.asked, (self._span + 2.0 * (KERB + PATH)) / WALKING
        return Trip(
            id=asked.id,
            type=PEDESTRIAN,
            route=asked.crosswalk.id,
            arrival=asked.arrival,
            entered=self._entered,
            left=self.left,
            delay=None if self.left is None else self.left - asked.arrival - alone,
            stops=self._stops,
            energy=0.0,
            cost=0.0,
            tracking_error=0.0,
            kind=PEDESTRIAN,
        )
