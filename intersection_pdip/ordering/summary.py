"""What a vehicle tells the center, so that it can price the vehicle's crossing time."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats, magnitude
from intersection_pdip.model.compiled import Model
from intersection_pdip.model.driver import Driver
from intersection_pdip.protocol.messages import SUMMARY_SIZE

_SHARES = np.array([0.0, 0.04, 0.13, 0.28, 0.45, 0.6, 0.72, 0.84, 1.0])
_BEYOND = 40.0
"""m past the junction's middle at which the speed profiles end."""
_SCALARS = 7
_SMALLEST, _LARGEST = 1e-9, 1e6


class Summary(NamedTuple):
    """The floats by name. Weights are per second, of a quadratic model of the stage cost."""

    position: float
    cruise: float
    """m/s that it settles at."""
    acceleration: float
    deceleration: float
    speed_weight: float
    drive_weight: float
    """Of the squared acceleration, where that is positive."""
    brake_weight: float
    free: Floats
    """m/s at `stations` when it is alone."""
    fastest: Floats
    """m/s at `stations` with full drive, under the speed limits."""

    @classmethod
    def read(cls, floats: Floats) -> "Summary | None":
        """Return None for floats that are no summary."""
        if floats.shape != (SUMMARY_SIZE,) or not np.abs(floats).max() <= _LARGEST:
            return None
        if floats[1:_SCALARS].min() < _SMALLEST or floats[_SCALARS:].min() < 0.0:
            return None
        return cls._make((*floats[:_SCALARS].tolist(), *floats[_SCALARS:].reshape(2, -1)))


def stations(position: float) -> Floats:
    """Return the positions at which a vehicle that is at `position` gives its speeds."""
    return position + (max(position, 0.0) + _BEYOND - position) * _SHARES


@lru_cache(maxsize=256)
def _weights(
    model: Model, reference_speed: float, dt: float, drive: float, brake: float
) -> tuple[float, ...]:
    """Fit the stage cost by second differences, which leave out its linear terms."""

    def cost(speed: float, acceleration: float) -> float:
        state = model.cruise_state(0.0, speed)
        inputs = model.inputs_for(state, acceleration)
        if model.state_count > 2:  # let an actuator's lag pass
            for _ in range(round(2.0 / dt)):
                state = model.step(state, inputs, dt)
                state[1] = speed
                inputs = model.inputs_for(state, acceleration)
        return model.stage_cost(state, inputs, reference_speed) / dt

    speed = 0.75 * min(reference_speed, model.max_speed)
    weights = []
    for faster, harder in ((0.2 * speed, 0.0), (0.0, 0.15 * drive), (0.0, -0.15 * brake)):
        near, middle, far = (cost(speed - k * faster, k * harder) for k in (0.5, 1.5, 2.5))
        weights.append((near - 2.0 * middle + far) / (2.0 * (faster + harder) ** 2))
    # A cost need not be convex in all three; the model must be.
    least = max(1e-3 * max(weights), _SMALLEST)
    return tuple(weight if weight > least else least for weight in weights)


def summarize(driver: Driver, state: Floats) -> Floats:
    """In a vehicle: return what the choice of the order needs to know of it, from this state."""
    vehicle, limit = driver.vehicle, driver.limit
    along = stations(state.item(0))
    limits: Floats | float = limit.top
    if len(limit.table):
        limits = limit.table.take((along - limit.start).astype(int), mode="clip")
    speeds = driver.profiles(state, along)
    speeds[1] = np.maximum(speeds[0], np.minimum(speeds[1], limits))
    able = driver.acceleration, driver.deceleration
    weights = _weights(driver.model, vehicle.reference_speed, driver.horizon.dt, *able)
    cruise = min(vehicle.reference_speed, limit.top)
    summary = np.concatenate(((state.item(0), cruise, *able, *weights), speeds.ravel()))
    return summary if math.isfinite(magnitude(summary)) else summary[:0]
