"""Turns the held command and measurements into an acceleration.

It is told the sizes in `disturbance`, but none of the draws. A change of plan must arrive at least
one actuator lag before it acts. Given that, test/control/test_follower.py holds cars and trucks
within 0.2 m of a stop-and-go plan, under noise, a mass error and a lag.
"""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.safety.held import HeldCommand, Reference
from intersection_pdip.safety.margins import LEAST_NOISE, surprise
from intersection_pdip.scenario.types import Disturbance

HOLD = -0.5
"""m/s^2 that are asked for at rest, so that the brake stays on."""
_AT_REST = 1e-4


@dataclass(frozen=True)
class Tuning:
    """What the follower assumes about its sensors and actuators. Errors are standard deviations."""

    position_noise: float
    speed_noise: float
    lag: float
    """s, of a first-order lag between the acceleration asked for and the one delivered."""
    gain_error: float
    """Of the ratio between the two, as from a wrong mass."""
    drift: float = 0.2
    """m/s^2 per square root of a second: how fast an unknown force, as of a slope, may change."""
    speed_gain: float = 4.0
    """1/s. It leaves room for a transport's delay at 20 set-points a second."""
    position_gain: float = 1.5
    """1/s: the extra speed asked for per metre behind."""
    catch_up: float = 0.5
    """m/s^2 that can be counted on to shed that extra speed again."""

    @classmethod
    def of(cls, disturbance: Disturbance) -> "Tuning":
        """Return the tuning for a site: the sizes of its errors, but none of their draws."""
        return cls(
            position_noise=max(disturbance.position_noise, LEAST_NOISE),
            speed_noise=max(disturbance.speed_noise, LEAST_NOISE),
            lag=disturbance.actuator_lag,
            gain_error=disturbance.mass_error,
        )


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

    def __init__(
        self,
        held: HeldCommand,
        position: float,
        speed: float,
        tuning: Tuning,
        model_lag: float = 0.0,
    ) -> None:
        self.held, self.tuning = held, tuning
        self._model_lag = model_lag
        """s, of a second lag, which is part of the vehicle's model and so of its plans."""
        self._demand = self._delivered = 0.0
        self._noise = (tuning.position_noise**2, tuning.speed_noise**2)
        self._surprising = surprise(tuning.position_noise), surprise(tuning.speed_noise)
        self._transition = np.eye(4)
        self._start_from(position, speed)

    def _start_from(self, position: float, speed: float) -> None:
        self.position, self.speed = position, max(speed, 0.0)
        self._gain_error = self._bias = 0.0
        self._covariance = np.diag([*self._noise, self.tuning.gain_error**2, self.tuning.drift**2])

    def measure(self, position: float, speed: float) -> None:
        """Take a measurement; one that is not finite leaves the prediction standing."""
        if not math.isfinite(position + speed):
            return
        by_position, by_speed = self._surprising
        if abs(position - self.position) > by_position or abs(speed - self.speed) > by_speed:
            # The vehicle did something else than it was asked, so what was learnt is worthless.
            self._start_from(position, speed)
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
        tuning, lag, own = self.tuning, self.tuning.lag, self._model_lag
        first, middle = self.held.at(now + lag), self.held.at(now + lag + step / 2)
        demand, delivered = (
            (1 + self._gain_error) * each + self._bias for each in (self._demand, self._delivered)
        )
        # Position and speed one lag ahead answer to the set-point at once. Steering them along
        # the reference one lag ahead takes the lag out of the loop. The model's own lag is in
        # the reference too, so both are led by it alike.
        speed = self.speed + own * delivered
        position = self.position + own * self.speed + lag * (speed + 0.5 * lag * demand)
        behind = first.position + own * first.speed - position
        slower = first.speed + own * first.acceleration - (speed + lag * demand)
        # The root keeps a large error from being closed faster than can be undone.
        extra = min(
            tuning.position_gain * abs(behind), math.sqrt(2 * tuning.catch_up * abs(behind))
        )
        wanted = middle.acceleration + own * middle.jerk
        wanted += tuning.speed_gain * (slower + math.copysign(extra, behind))
        wanted = (wanted - self._bias) / (1 + self._gain_error)
        if first.speed < _AT_REST and middle.speed < _AT_REST:
            return min(wanted, HOLD), None
        return wanted, middle

    def advance(self, acceleration: float, step: float) -> None:
        """Predict over a step for which an acceleration was asked, after any limit."""
        mean, self._demand = lagged(self._demand, acceleration, self.tuning.lag, step)
        mean, self._delivered = lagged(self._delivered, mean, self._model_lag, step)
        speed = self.speed + step * ((1 + self._gain_error) * mean + self._bias)
        rolls = speed > 0.0
        speed = max(speed, 0.0)
        self.position += 0.5 * step * (self.speed + speed)
        self.speed = speed
        if not rolls:  # brakes do not push backwards
            self._delivered = 0.0
        # A vehicle that the brake holds tells nothing about its mass.
        span, transition = step * rolls, self._transition
        transition[0, 1:] = span, 0.5 * span * step * mean, 0.5 * span * step
        transition[1, 1:] = rolls, span * mean, span
        covariance = transition.dot(self._covariance).dot(transition.T)
        covariance[0, 0] += 1e-7 * step
        covariance[1, 1] += (1e-4 + 0.01 * (acceleration - mean) ** 2) * step
        covariance[3, 3] += self.tuning.drift**2 * span
        self._covariance = covariance
