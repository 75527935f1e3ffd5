"""Measures a passage from the body's true motion: its time, stops, energy and cost."""

from collections.abc import Mapping

from intersection_pdip.model.builtin import AIR_DENSITY, GRAVITY, Electric
from intersection_pdip.model.scalars import Numbers
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.cost import cost_to_go, least_stage_cost
from intersection_pdip.sim.free_travel import free_travel_time
from intersection_pdip.sim.trip import Trip

STOPPED = 0.1
"""m/s. Falling below it is a stop, as in SUMO's waiting count."""
_UNDER_WAY = 1.0
"""m/s that a vehicle must reach before it can stop again."""


class Odometer:
    """Counts stops and traction energy from speeds alone, so that it suits any model."""

    def __init__(self, parameters: Mapping[str, float], speed: float) -> None:
        values = {**Electric.parameters, **parameters}
        self._mass = values["mass"]
        self._drag = 0.5 * AIR_DENSITY * values["drag_area"]
        self._rolling = values["rolling_resistance"] * self._mass * GRAVITY
        self._speed, self._under_way = speed, speed >= STOPPED
        self.stops, self.energy = 0, 0.0

    def add(self, speed: float, step: float) -> None:
        """Account for a step that ended at a speed."""
        mean = 0.5 * (speed + self._speed)
        force = self._mass * (speed - self._speed) / step + self._drag * mean**2 + self._rolling
        self._speed = speed
        if force > 0.0:
            self.energy += force * mean * step
        if speed > _UNDER_WAY:
            self._under_way = True
        elif self._under_way and speed < STOPPED:
            self._under_way = False
            self.stops += 1


class Meter:
    """Watches one body. `asked` is the vehicle as it asked to enter, which it did at `entered`."""

    def __init__(self, scenario: Scenario, asked: Vehicle, body: Body, entered: float) -> None:
        self._scenario, self._asked, self._body, self._entered = scenario, asked, body, entered
        self._odometer = Odometer(body.true_model.parameters, body.speed)
        self._position, self._period_state = body.position, body.state
        self._period_inputs: list[Numbers] = []
        self.cost = self.tracking_error = 0.0
        self.left: float | None = None
        """When it passed the end of its route."""

    def add(self, now: float, step: float, planned: float | None) -> None:
        """Account for the step that began at `now`, and should have led to a planned position."""
        body, end = self._body, self._asked.route.end
        if self.left is not None:
            return
        self._odometer.add(body.speed, step)
        self._period_inputs.append(body.applied)
        if planned is not None and abs(body.position - planned) > self.tracking_error:
            self.tracking_error = abs(body.position - planned)
        dt = self._scenario.horizon.dt
        share = len(self._period_inputs) * step / dt
        if body.position >= end and body.astray < 0.0:
            short = max(end - self._position, 0.0)
            self.left = now + step * short / max(body.position - self._position, 1e-12)
            self.cost += cost_to_go(body.model, body.state, self._asked.reference_speed, dt)
        if self.left is not None or share > 1.0 - 1e-6:
            inputs = [sum(each) / len(each) for each in zip(*self._period_inputs, strict=True)]
            stage = least_stage_cost(
                body.model, self._period_state, inputs, self._asked.reference_speed
            )
            self.cost += share * stage
            self._period_state, self._period_inputs = body.state, []
        self._position = body.position

    def trip(self) -> Trip:
        """Return the passage so far."""
        asked, arrival, delay = self._asked, self._asked.arrival or 0.0, None
        if self.left is not None:
            delay = self.left - arrival - free_travel_time(self._scenario, asked)
        return Trip(
            id=asked.id,
            type=asked.type.name,
            route=asked.route.id,
            arrival=arrival,
            entered=self._entered,
            left=self.left,
            delay=delay,
            stops=self._odometer.stops,
            energy=self._odometer.energy,
            cost=self.cost,
            tracking_error=self.tracking_error,
        )
