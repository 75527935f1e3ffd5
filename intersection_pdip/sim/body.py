"""One simulated vehicle's true motion: an acceleration goes in, and odometry comes out."""

import cmath
import math
import random
from dataclasses import replace

import numpy as np

from intersection_pdip.control.follower import lagged
from intersection_pdip.control.passage import Fix
from intersection_pdip.model.by_wire import FULL, by_wire
from intersection_pdip.model.compiled import load_model
from intersection_pdip.model.scalars import Numbers, scalars
from intersection_pdip.scenario.locator import locator
from intersection_pdip.scenario.types import Scenario, Vehicle

LONGEST_STEP = 0.05
_TURN_RADIUS = 10.0


class Body:
    """A vehicle that differs from its model as the scenario's `disturbance` says."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle) -> None:
        self.vehicle, self._disturbance = vehicle, scenario.disturbance
        self.model = self.true_model = load_model(vehicle.type)
        self.by_wire = by_wire(self.model, scenario.horizon.dt)
        self._locator, error = locator(vehicle.route), self._disturbance.mass_error
        self._random = random.Random(f"{self._disturbance.seed}/{vehicle.id}")
        self.mass_ratio = 1.0 + error * self._random.uniform(-1.0, 1.0)
        self._response = 1.0
        if "mass" not in self.model.parameters:
            self._response = 1.0 / self.mass_ratio
        elif error:
            mass = self.model.parameters["mass"] * self.mass_ratio
            parameters = {**vehicle.type.parameters, "mass": mass}
            self.true_model = load_model(replace(vehicle.type, parameters=parameters))
        self.position, self.speed = vehicle.position, vehicle.speed
        self.state = self.model.cruise_state(self.position, self.speed)
        self._moves = scalars(self.true_model)
        self._actuators = scalars(self.model).inputs_for(self.state, 0.0)
        self.applied: Numbers = self._actuators
        """The mean inputs of the last step."""
        self.braking = -self.by_wire.deliverable(0.0, -FULL)
        """m/s^2 that its brakes can give."""
        self._last_pose = math.nan, (0.0, 0.0, 0.0)
        """A position and its pose: odometry mostly asks for that of the last frame."""
        self._turned: tuple[float, float, float, float] | None = None
        """The position and pose at which it turned off."""

    def advance(self, acceleration: float, span: float) -> None:
        """Move on for some seconds, during which an acceleration is asked for."""
        count = math.ceil(span / LONGEST_STEP - 1e-6)
        for _ in range(count):
            self._step(acceleration, span / count)

    def _step(self, acceleration: float, step: float) -> None:
        inputs = self.applied = self.by_wire.inputs(self.speed, acceleration)
        if lag := self._disturbance.actuator_lag:
            mean, last = lagged(1.0, 0.0, lag, step)
            pairs = list(zip(inputs, self._actuators, strict=True))
            self.applied = [asked + mean * (held - asked) for asked, held in pairs]
            self._actuators = [asked + last * (held - asked) for asked, held in pairs]
        state = self._moves.step(self.state.tolist(), self.applied, step)
        if self._response != 1.0:
            change = (state[1] - self.speed) * (self._response - 1.0)
            state[:2] = state[0] + 0.5 * step * change, state[1] + change
        if state[1] < 0.0:
            self.position += 0.5 * step * self.speed**2 / (self.speed - state[1])
            self.state, self.speed = self.model.cruise_state(self.position, 0.0), 0.0
        else:
            self.state, self.position, self.speed = np.array(state), state[0], state[1]

    def turn_off(self) -> None:
        """Leave the route to the right. `position` goes on counting the distance driven."""
        self._turned = self.position, *self._locator.pose(self.position)

    @property
    def astray(self) -> float:
        """m that it has driven since it turned off; negative if it has not."""
        return self.position - self._turned[0] if self._turned else -1.0

    def pose(self, position: float | None = None) -> tuple[float, float, float]:
        """Return x, y and heading, at the true position or another."""
        position = self.position if position is None else position
        if self._turned is None:
            if position != self._last_pose[0]:
                self._last_pose = position, self._locator.pose(position)
            return self._last_pose[1]
        start, x, y, heading = self._turned
        angle = min(max(position - start, 0.0) / _TURN_RADIUS, 0.5 * math.pi)
        way = _TURN_RADIUS * complex(math.sin(angle), math.cos(angle) - 1.0)
        way += (position - start - _TURN_RADIUS * angle) * cmath.exp(-1j * angle)
        way *= cmath.exp(1j * heading)
        return x + way.real, y + way.imag, heading - angle

    def odometry(self, stamp: float) -> Fix:
        """Return a measurement."""
        position, speed, disturbance = self.position, self.speed, self._disturbance
        if disturbance.position_noise or disturbance.speed_noise:
            position += self._random.gauss(0.0, disturbance.position_noise)
            speed += self._random.gauss(0.0, disturbance.speed_noise)
        x, y, heading = self.pose(position)
        return Fix(stamp, x, y, heading, speed)
