"""Turns the held command and measurements into an acceleration.

It is told the sizes in `disturbance`, but none of the draws. A change of plan must arrive at least
one actuator lag before it acts. Given that, test/control/test_follower.py holds cars and trucks
within 0.2 m of a stop-and-go plan, under noise, a mass error and a lag.
"""

import math
from dataclasses import dataclass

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
        self._start_from(position, speed)

    def _start_from(self, position: float, speed: float) -> None:
        self.position, self.speed = position, max(speed, 0.0)
        self._gain_error = self._bias = 0.0
        (pp, vv), gg, bb = self._noise, self.tuning.gain_error**2, self.tuning.drift**2
        self._covariance = pp, 0.0, 0.0, 0.0, vv, 0.0, 0.0, gg, 0.0, bb
        """Its upper triangle, by rows: of position p, speed v, gain error g and bias b."""

    def measure(self, position: float, speed: float) -> None:
        """Take a measurement; one that is not finite leaves the prediction standing."""
        if not math.isfinite(position + speed):
            return
        ahead, faster = position - self.position, speed - self.speed
        if abs(ahead) > self._surprising[0] or abs(faster) > self._surprising[1]:
            # The vehicle did something else than it was asked, so what was learnt is worthless.
            self._start_from(position, speed)
            return
        pp, pv, pg, pb, vv, vg, vb, gg, gb, bb = self._covariance
        a, d = pp + self._noise[0], vv + self._noise[1]
        determinant = a * d - pv * pv
        a, c, d = a / determinant, pv / determinant, d / determinant
        # Each state's gains, for the measured position and for the measured speed
        p0, p1, v0, v1 = pp * d - pv * c, pv * a - pp * c, pv * d - vv * c, vv * a - pv * c
        g0, g1, b0, b1 = pg * d - vg * c, vg * a - pg * c, pb * d - vb * c, vb * a - pb * c
        self._covariance = (
            pp - p0 * pp - p1 * pv,
            pv - p0 * pv - p1 * vv,
            pg - p0 * pg - p1 * vg,
            pb - p0 * pb - p1 * vb,
            vv - v0 * pv - v1 * vv,
            vg - v0 * pg - v1 * vg,
            vb - v0 * pb - v1 * vb,
            gg - g0 * pg - g1 * vg,
            gb - g0 * pb - g1 * vb,
            bb - b0 * pb - b1 * vb,
        )
        self.position += p0 * ahead + p1 * faster
        speed = self.speed + (v0 * ahead + v1 * faster)
        self.speed = 0.0 if speed < 0.0 else speed
        error = self._gain_error + (g0 * ahead + g1 * faster)
        self._gain_error = -0.7 if error < -0.7 else 2.0 if error > 2.0 else error
        self._bias += b0 * ahead + b1 * faster

    def acceleration(self, now: float, step: float) -> tuple[float, Reference | None]:
        """Return the acceleration to ask for during a step, and the reference in its middle.

        The reference is None where the vehicle is to stand. When the vehicle is on its plan, the
        acceleration is exactly the reference's.
        """
        tuning, lag, own = self.tuning, self.tuning.lag, self._model_lag
        first, middle = self.held.at(now + lag), self.held.at(now + lag + step / 2)
        gain = 1.0 + self._gain_error
        demand, delivered = gain * self._demand + self._bias, gain * self._delivered + self._bias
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
        wanted = (wanted - self._bias) / gain
        if first.speed < _AT_REST and middle.speed < _AT_REST:
            return min(wanted, HOLD), None
        return wanted, middle

    def advance(self, acceleration: float, step: float) -> None:
        """Predict over a step for which an acceleration was asked, after any limit."""
        mean, self._demand = lagged(self._demand, acceleration, self.tuning.lag, step)
        mean, self._delivered = lagged(self._delivered, mean, self._model_lag, step)
        speed = self.speed + step * ((1 + self._gain_error) * mean + self._bias)
        rolls = speed > 0.0
        speed = speed if rolls else 0.0
        self.position += 0.5 * step * (self.speed + speed)
        self.speed = speed
        if not rolls:  # brakes do not push backwards
            self._delivered = 0.0
        # A vehicle that the brake holds tells nothing about its mass.
        span, keeps = (step, 1.0) if rolls else (0.0, 0.0)
        pp, pv, pg, pb, vv, vg, vb, gg, gb, bb = self._covariance
        # The covariances of the step's acceleration, a = mean * g + b
        ap, av, ag, ab = mean * pg + pb, mean * vg + vb, mean * gg + gb, mean * gb + bb
        aa, half = mean * ag + ab, 0.5 * span * step
        # Those of the new position with the old speed, and with that acceleration
        with_v, with_a = pv + span * vv + half * av, ap + span * av + half * aa
        unknown = (1e-4 + 0.01 * (acceleration - mean) ** 2) * step
        self._covariance = (
            pp + span * (pv + with_v) + half * (ap + with_a) + 1e-7 * step,
            keeps * with_v + span * with_a,
            pg + span * vg + half * ag,
            pb + span * vb + half * ab,
            keeps * vv + span * (2.0 * av + span * aa) + unknown,
            keeps * vg + span * ag,
            keeps * vb + span * ab,
            gg,
            gb,
            bb + self.tuning.drift**2 * span,
        )
