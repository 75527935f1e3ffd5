"""One simulated vehicle: its true motion, its sensors and its tracker."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace

from intersection_pdip.arrays import Floats
from intersection_pdip.control.follower import Tracker, Tuning, lagged
from intersection_pdip.model.builtin import AIR_DENSITY, GRAVITY, Electric
from intersection_pdip.model.compiled import load_model
from intersection_pdip.protocol.messages import Command
from intersection_pdip.scenario.types import Disturbance, Vehicle

STOPPED = 0.1
"""m/s. Falling below it is a stop, as in SUMO's waiting count."""
_UNDER_WAY = 1.0
"""m/s that a vehicle must reach before it can stop again."""
_RATES = tuple(0.75**power for power in range(14))
"""1/s at which a speed error may be removed."""
_WAY_BACK = 30.0
"""s after which the terminal cost stands for the rest of the cost-to-go."""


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


class Body:
    """A vehicle that differs from its model as `Disturbance` says."""

    def __init__(self, vehicle: Vehicle, first: Command, disturbance: Disturbance) -> None:
        self.vehicle, self._disturbance = vehicle, disturbance
        self.model = self._true_model = load_model(vehicle.type)
        self._random = random.Random(f"{disturbance.seed}/{vehicle.id}")
        self.mass_ratio = 1.0 + disturbance.mass_error * self._random.uniform(-1.0, 1.0)
        self._response = 1.0
        if "mass" not in self.model.parameters:
            self._response = 1.0 / self.mass_ratio
        elif disturbance.mass_error:
            mass = self.model.parameters["mass"] * self.mass_ratio
            parameters = {**vehicle.type.parameters, "mass": mass}
            self._true_model = load_model(replace(vehicle.type, parameters=parameters))
        self.position, self.speed = vehicle.position, vehicle.speed
        self._state = self._period_state = self.model.cruise_state(self.position, self.speed)
        self._actuators = self.model.inputs_for(self._state, 0.0)
        self._period_inputs, self._period_steps = 0.0 * self._actuators, 0
        self.tracker = Tracker(self.model, first, Tuning.of(disturbance))
        self.odometer = Odometer(self._true_model.parameters, self.speed)
        self.cost = self.tracking_error = 0.0
        self.left: float | None = None
        """When it passed the end of its route."""
        self._end = vehicle.route.end

    def advance(self, now: float, step: float) -> None:
        """Move on by one step, and measure the new state."""
        inputs = applied = self.tracker.inputs(now, step)
        disturbance = self._disturbance
        if disturbance.actuator_lag:
            mean, last = lagged(1.0, 0.0, disturbance.actuator_lag, step)
            trail = self._actuators - inputs
            applied, self._actuators = inputs + mean * trail, inputs + last * trail
        state = self._true_model.step(self._state, applied, step)
        if self._response != 1.0:
            change = (state[1] - self.speed) * (self._response - 1.0)
            state[:2] += 0.5 * step * change, change
        position, speed = state.item(0), state.item(1)
        if speed < 0.0:
            position = self.position + 0.5 * step * self.speed**2 / (self.speed - speed)
            state, speed = self.model.cruise_state(position, 0.0), 0.0
        self._arrive(state, applied, now, step)
        if disturbance.position_noise or disturbance.speed_noise:
            position += self._random.gauss(0.0, disturbance.position_noise)
            speed += self._random.gauss(0.0, disturbance.speed_noise)
        self.tracker.follower.measure(position, speed)

    def _arrive(self, state: Floats, applied: Floats, now: float, step: float) -> None:
        """Account for a step that led to a state."""
        position, speed = state.item(0), state.item(1)
        if self.left is None:
            self.odometer.add(speed, step)
            error = abs(position - self.tracker.course.at(now + step).position)
            self.tracking_error = max(self.tracking_error, error)
            if position >= self._end:
                short = max(self._end - self.position, 0.0)
                self.left = now + step * short / max(position - self.position, 1e-12)
        self._state, self.position, self.speed = state, position, speed
        self._period_inputs += applied
        self._period_steps += 1

    def end_period(self) -> None:
        """Add the stage cost of the period's first state and mean inputs."""
        inputs = self._period_inputs / self._period_steps
        self.cost += self.model.stage_cost(self._period_state, inputs, self.vehicle.reference_speed)
        self._period_state, self._period_inputs, self._period_steps = self._state, 0.0 * inputs, 0

    def cost_to_go(self, dt: float) -> float:
        """Return what it costs to get back to the reference speed alone.

        The terminal cost would be too low: its LQR also speeds up by a negative brake force. So
        this drives the way back within the limits, ever more gently, and takes the cheapest.
        """
        model, target = self.model, self.vehicle.reference_speed
        cruise = model.cruise(dt, target)
        steady = model.stage_cost(cruise.state, model.inputs_for(cruise.state, 0.0), target)
        near = max(0.1 * abs(self.speed - target), 0.01)

        def cost_at(rate: float) -> float:
            state, cost = self._state, 0.0
            for _ in range(round(_WAY_BACK / dt)):
                slower = target - state.item(1)
                if abs(slower) <= near:
                    break
                inputs = model.inputs_for(state, rate * slower)
                cost += model.stage_cost(state, inputs, target) - steady
                state = model.step(state, inputs, dt)
            error = state - cruise.state
            return cost + float(cruise.gradient @ error + 0.5 * error @ cruise.hessian @ error)

        best = math.inf
        for rate in _RATES:
            cost = cost_at(rate)
            if cost > best + 0.01 * abs(best):
                break
            best = min(best, cost)
        return best
