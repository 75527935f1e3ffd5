"""Turns the held command and measurements into an acceleration."""

import math
from dataclasses import dataclass, replace

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.compiled import Model
from intersection_pdip.protocol.messages import Command
from intersection_pdip.safety.held import HeldCommand, Reference, reference_at
from intersection_pdip.scenario.types import Disturbance

HOLD = -0.5
"""m/s^2 that are asked for at rest, so that the brake stays on."""
_AT_REST = 1e-4
_ON_PLAN = 1e-4
"""m and m/s. Smaller errors are rounding, and get no feedback."""


@dataclass(frozen=True)
class Tuning:
    """What the follower assumes about its sensors and actuators. Errors are standard deviations."""

    position_noise: float = 0.0
    speed_noise: float = 0.0
    lag: float = 0.0
    """s, of a first-order lag between the acceleration asked for and the one delivered."""
    gain_error: float = 0.0
    """Of the ratio between the two, as from a wrong mass."""
    drift: float = 0.02
    """m/s^2 per square root of a second: how fast an unknown force may change."""
    speed_gain: float = 10.0
    """1/s. Keep it under half the rate of the control steps."""
    position_gain: float = 3.0
    """1/s: the extra speed asked for per metre behind."""
    catch_up: float = 0.5
    """m/s^2 that can be counted on to shed that extra speed again."""

    @classmethod
    def of(cls, disturbance: Disturbance) -> "Tuning":
        """Return the tuning for a scenario: the sizes of its errors, but none of their draws."""
        d = disturbance
        return cls(d.position_noise, d.speed_noise, d.actuator_lag, d.mass_error)


def lagged(value: float, target: float, lag: float, step: float) -> tuple[float, float]:
    """Return the mean of a first-order lag over a step, and its value at the end."""
    if lag <= 0.0:
        return target, target
    decay = math.exp(-step / lag)
    return target + (value - target) * (1 - decay) * lag / step, target + (value - target) * decay


class Follower:
    """A Kalman filter and feedback that yield the acceleration to ask for.

    The filter's state is position, speed, and the gain error and bias of the delivered
    acceleration. Each control step, call `measure`, then `acceleration`, then `advance`.
    """

    def __init__(self, course: HeldCommand, position: float, speed: float, tuning: Tuning) -> None:
        self.course, self.tuning = course, tuning
        self.position, self.speed = position, speed
        self._gain_error = self._bias = self._delivered = 0.0
        t = tuning
        self._filters = bool(t.position_noise or t.speed_noise or t.lag or t.gain_error)
        self._noise = (t.position_noise**2 + 1e-10, t.speed_noise**2 + 1e-10)
        self._covariance = np.diag([*self._noise, t.gain_error**2, t.drift**2])
        self._transition = np.eye(4)

    def measure(self, position: float, speed: float) -> None:
        """Take a measurement; one that is not finite leaves the prediction standing."""
        if not math.isfinite(position + speed):
            return
        if not self._filters:
            self.position, self.speed = position, speed
            return
        rows = self._covariance[:2]
        (a, b), (_, d) = rows[:, :2].tolist()
        a, d = a + self._noise[0], d + self._noise[1]
        gain = rows.T.dot(np.array(((d, -b), (-b, a))) / (a * d - b * b))
        change = gain.dot((position - self.position, speed - self.speed)).tolist()
        covariance = self._covariance - gain.dot(rows)
        self._covariance = 0.5 * (covariance + covariance.T)
        self.position += change[0]
        self.speed = max(self.speed + change[1], 0.0)
        self._gain_error = min(max(self._gain_error + change[2], -0.7), 2.0)
        self._bias += change[3]

    def acceleration(self, now: float, step: float) -> tuple[float, Reference | None]:
        """Return the acceleration to ask for during a step, and the reference in its middle.

        The reference is None where the vehicle is to stand. When the vehicle is on its plan, the
        acceleration is exactly the reference's.
        """
        tuning, lag = self.tuning, self.tuning.lag
        # Position and speed one lag ahead answer to the input at once. Steering them along the
        # reference one lag ahead takes the lag out of the loop.
        first, middle = self.course.at(now + lag), self.course.at(now + lag + step / 2)
        delivered = (1 + self._gain_error) * self._delivered + self._bias
        behind = first.position - (self.position + lag * (self.speed + 0.5 * lag * delivered))
        slower = first.speed - (self.speed + lag * delivered)
        wanted = middle.acceleration
        if lag or abs(behind) > _ON_PLAN or abs(slower) > _ON_PLAN:
            # The root keeps a large error from being closed faster than can be undone.
            extra = min(
                tuning.position_gain * abs(behind), math.sqrt(2 * tuning.catch_up * abs(behind))
            )
            wanted += tuning.speed_gain * (slower + math.copysign(extra, behind))
        wanted = (wanted - self._bias) / (1 + self._gain_error)
        if first.speed < _AT_REST and middle.speed < _AT_REST:
            return min(wanted, HOLD), None
        return wanted, middle

    def advance(self, acceleration: float, step: float) -> None:
        """Predict over a step for which an acceleration was asked, after any limit."""
        mean, self._delivered = lagged(self._delivered, acceleration, self.tuning.lag, step)
        speed = self.speed + step * ((1 + self._gain_error) * mean + self._bias)
        rolls = speed > 0.0
        speed = max(speed, 0.0)
        self.position += 0.5 * step * (self.speed + speed)
        self.speed = speed
        if not self._filters:
            return
        # A vehicle that the brake holds tells nothing about its mass.
        span, transition = step * rolls, self._transition
        transition[0, 1:] = span, 0.5 * span * step * mean, 0.5 * span * step
        transition[1, 1:] = rolls, span * mean, span
        covariance = transition.dot(self._covariance).dot(transition.T)
        covariance[0, 0] += 1e-7 * step
        covariance[1, 1] += (1e-4 + 0.01 * (acceleration - mean) ** 2) * step
        covariance[3, 3] += self.tuning.drift**2 * span
        self._covariance = covariance


class Tracker:
    """Applies the planned inputs, plus feedback, within the model's limits."""

    def __init__(self, model: Model, first: Command, tuning: Tuning) -> None:
        start = reference_at(first, first.stamp)
        self._further_states = model.state_count > 2
        if self._further_states:
            # They delay the acceleration in a way that the follower does not know.
            tuning = replace(tuning, speed_gain=5.0, position_gain=1.5)
        self.model = model
        self.course = HeldCommand(first, len(model.input_names))
        self.follower = Follower(self.course, start.position, start.speed, tuning)
        # Further states are neither measured nor sent, so the model predicts them: under the
        # applied inputs, and under the planned ones.
        self._state = self._planned = model.cruise_state(start.position, start.speed)

    def inputs(self, now: float, step: float) -> Floats:
        """Return the inputs for the next step. Call `follower.measure` before."""
        model, follower = self.model, self.follower
        wanted, reference = follower.acceleration(now, step)
        self._state[1] = self._planned[1] = follower.speed
        planned = reference.inputs if reference else None
        inputs = self._corrected(reference, wanted) if reference else None
        if inputs is None:
            inputs = model.inputs_for(self._state, wanted)
        self._state = model.step(self._state, inputs, step)
        speed = self._state.item(1)
        if speed < 0.0:
            self._state = model.cruise_state(0.0, 0.0)
        if self._further_states and planned is not None:
            self._planned = model.step(self._planned, planned, step)
        else:
            self._planned = self._state
        follower.advance((speed - follower.speed) / step, step)
        return inputs

    def _corrected(self, reference: Reference, wanted: float) -> Floats | None:
        """Return the planned inputs plus the feedback's share, if they keep the limits."""
        model, state, inputs = self.model, self._state, reference.inputs
        if inputs is None:
            return None
        if wanted == reference.acceleration:
            state = state.copy()
            state[1] = reference.node_speed
        else:
            nominal = model.inputs_for(self._planned, reference.acceleration)
            inputs = inputs + (model.inputs_for(state, wanted) - nominal)
            if self._further_states:
                # The plan's inputs lead the acceleration; `inputs_for` alone would trail it.
                inputs = np.clip(inputs, model.low, model.high)
        return inputs if model.within_limits(state, inputs) else None
