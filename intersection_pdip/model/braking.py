"""What a model's brakes can do, at most and at least, found by trying them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.by_wire import FULL, by_wire
from intersection_pdip.model.compiled import Model, load_model
from intersection_pdip.model.registry import ModelError
from intersection_pdip.scenario.types import VehicleType

WEAKEST = 0.2
"""m/s^2. A vehicle whose full braking gives less at some speed cannot be relied on to stop."""
SLOWEST = 3.0
"""s. The same for one whose brakes answer later."""
_SPEEDS = 9
_STEP = 0.01


@dataclass(frozen=True)
class Braking:
    """Of the model as it is written, without any disturbance."""

    hardest: float
    """m/s^2: the most that any inputs within their bounds give, at any speed and instant."""
    weakest: float
    """m/s^2: what asking for full braking settles at, at the speed where that is least."""
    drive: float
    """m/s^2: the most that it can speed up."""
    lag: float
    """s by which the acceleration trails a demand."""
    step_error: float
    """m/s by which a plan's one RK4 step misses the answer to a full swing of the demand."""


def _hardest(model: Model, speed: float, inputs: Floats, steps: int) -> float:
    state, most = model.cruise_state(0.0, speed), 0.0
    for _ in range(steps):
        state = model.step(state, inputs, _STEP)
        most = np.maximum(most, (speed - state.item(1)) / _STEP)  # which keeps a NaN
        state[1] = speed
    return float(most)


def _step_error(model: Model, dt: float, speed: float, inputs: Floats) -> float:
    fine = coarse = model.cruise_state(0.0, speed)
    for _ in range(50):
        fine = model.step(fine, inputs, dt / 50)
    return abs(model.step(coarse, inputs, dt).item(1) - fine.item(1))


@lru_cache(maxsize=256)
def _braking(model: Model, dt: float) -> Braking:
    wire, speeds = by_wire(model, dt), np.linspace(0.0, model.max_speed, _SPEEDS).tolist()
    steps = 1 if model.state_count == 2 else math.ceil(min(2.0 + 8.0 * wire.lag, 30.0) / _STEP)
    # Its own emergency brake need not go through `inputs_for`.
    corners = [np.array(each) for each in product(*zip(model.low, model.high, strict=True))]
    asked = [-wire.deliverable(speed, -FULL) for speed in speeds]
    tried = [_hardest(model, v, corner, steps) for v in speeds for corner in corners[:64]]
    drive, weakest = np.max([wire.deliverable(speed, FULL) for speed in speeds]), np.min(asked)
    middle = 0.5 * model.max_speed
    miss = _step_error(model, dt, middle, np.array(wire.inputs(middle, -FULL)))
    return Braking(
        hardest=float(np.max([*asked, *tried])),
        weakest=float(weakest),
        drive=float(drive),
        lag=wire.lag,
        step_error=float(miss * (1.0 + drive / max(weakest, WEAKEST))),
    )


def braking_of(kind: VehicleType, dt: float) -> Braking:
    """Return a type's braking, or raise `ModelError` if no safety margin could rest on it."""
    braking = _braking(load_model(kind), dt)
    if not math.isfinite(braking.hardest + braking.weakest + braking.drive + braking.step_error):
        problem = "its dynamics are not finite at some speed, with the inputs at their bounds"
    elif braking.weakest < WEAKEST:
        problem = (
            f"at some speed full braking gives {braking.weakest:.2g} m/s^2, and at least "
            f"{WEAKEST:g} is needed; check its `inputs_for` and its bounds"
        )
    elif braking.lag > SLOWEST:
        problem = f"its brakes answer {braking.lag:.2g} s late, and at most {SLOWEST:g} s will do"
    else:
        return braking
    raise ModelError(f"the type {kind.name} cannot be kept safe: {problem}")
