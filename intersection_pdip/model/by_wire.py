"""What an acceleration set-point means for a vehicle model.

It is the acceleration that the vehicle would settle at. A model with further states, such as a
lag, gets there late, and the controller allows for that.
"""

import math
from functools import lru_cache
from typing import Protocol

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.compiled import Model
from intersection_pdip.model.scalars import scalars

FULL = 1e3
"""m/s^2 that saturate any vehicle."""
_STEP = 0.01
_LONGEST = 20.0
"""s after which further states are taken to have settled."""


class Actuators(Protocol):
    """What the controller knows of the vehicle's answer to a set-point."""

    lag: float
    """s, of the first-order lag that stands for the model's further states."""

    def deliverable(self, speed: float, acceleration: float) -> float:
        """Return the acceleration within the limits that is nearest to one asked."""


class ByWire:
    """A model behind an acceleration interface. `dt` is the period of its plans."""

    def __init__(self, model: Model, dt: float) -> None:
        self.model, self._dt, self.lag = model, dt, 0.0
        self._scalars = scalars(model)
        self._shift = np.zeros(model.state_count)
        """How the further states move with the settled acceleration, per m/s^2."""
        self._range = lru_cache(maxsize=None)(self._settled_range)
        if model.state_count > 2:
            speed = 0.25 * model.max_speed
            state, response = self._settle(speed, -1.0)
            self._shift[2:] = (state - model.cruise_state(0.0, speed))[2:] / response[-1]
            self.lag = max(self._mean_delay(speed, len(response)), 0.0)

    def inputs(self, speed: float, acceleration: float) -> list[float]:
        """Return the inputs under which the model settles nearest to an acceleration."""
        if self.model.state_count > 2:
            steady = self._steady_inputs(speed, self.deliverable(speed, acceleration))
            return list(steady.tolist())
        return self._direct(speed, acceleration)[0]

    def deliverable(self, speed: float, acceleration: float) -> float:
        """Return the acceleration within the limits that is nearest to one asked."""
        if self.model.state_count == 2:
            return self._direct(speed, acceleration)[1]
        cell, share = divmod(min(max(speed, 0.0), self.model.max_speed), 1.0)
        (low, high), (next_low, next_high) = self._range(cell), self._range(cell + 1.0)
        low, high = low + share * (next_low - low), high + share * (next_high - high)
        return min(max(acceleration, low), high)

    def _direct(self, speed: float, acceleration: float) -> tuple[list[float], float]:
        """Return the inputs of a model without further states, and what they give."""
        model, state = self._scalars, (0.0, speed)
        inputs = model.inputs_for(state, acceleration)
        given = (model.step(state, inputs, 1e-4)[1] - speed) / 1e-4
        if 0.0 < given < acceleration - 1e-3:
            # Plans keep a limit such as the power's at the start of a period, and hold the inputs.
            earlier = 0.0, max(speed - given * self._dt, 0.0)
            inputs = model.inputs_for(earlier, acceleration)
            given = (model.step(state, inputs, 1e-4)[1] - speed) / 1e-4
        return inputs, given

    def _steady_inputs(self, speed: float, acceleration: float) -> Floats:
        state = self.model.cruise_state(0.0, speed) + acceleration * self._shift
        return self.model.inputs_for(state, acceleration)

    def _settle(self, speed: float, acceleration: float) -> tuple[Floats, list[float]]:
        """Ask for an acceleration at a fixed speed; return the last state, and each step's."""
        model, state, response = self.model, self.model.cruise_state(0.0, speed), list[float]()
        for _ in range(round(_LONGEST / _STEP)):
            before, state = state, model.step(state, model.inputs_for(state, acceleration), _STEP)
            response.append((state.item(1) - speed) / _STEP)
            state[:2] = 0.0, speed
            if not np.abs(state - before).max() > 1e-6 * (1.0 + np.abs(state[2:]).max()):
                break
        return state, response

    def _settled_range(self, speed: float) -> tuple[float, float]:
        return self._settle(speed, -FULL)[1][-1], self._settle(speed, FULL)[1][-1]

    def _mean_delay(self, speed: float, steps: int) -> float:
        """Return the area between a step of the set-point and its answer, over the step."""
        model, inputs = self.model, self._steady_inputs(speed, -1.0)
        state, response = model.cruise_state(0.0, speed), []
        for _ in range(3 * steps):
            state = model.step(state, inputs, _STEP)
            response.append((state.item(1) - speed) / _STEP)
            state[1] = speed
        delay = _STEP * sum(1.0 - each / response[-1] for each in response)
        return delay if math.isfinite(delay) else 0.0


@lru_cache(maxsize=256)
def by_wire(model: Model, dt: float) -> ByWire:
    """Return a model's interface, shared so that its tables are."""
    return ByWire(model, dt)
