"""The cost of a motion, in the terms of the optimal control problem."""

import math
from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.compiled import Model

_RATES = tuple(0.75**power for power in range(14))
"""1/s at which a speed error may be removed."""
_WAY_BACK = 30.0
"""s after which the terminal cost stands for the rest of the cost-to-go."""


@lru_cache(maxsize=256)
def _trades(model: Model) -> Floats:
    """Return the changes of the inputs, [trades, inputs], that do not change the motion."""
    state = model.cruise_state(0.0, 0.5 * model.max_speed)
    inputs = model.inputs_for(state, 0.0)
    steps = [model.step(state, inputs + 0.01 * unit, 0.01) for unit in np.diag(model.scale)]
    _, sizes, directions = np.linalg.svd((np.array(steps) - model.step(state, inputs, 0.01)).T)
    return directions[int((sizes > 1e-6 * sizes[0]).sum()) :] * model.scale


def least_stage_cost(model: Model, state: Floats, inputs: Floats, reference_speed: float) -> float:
    """Return the stage cost of the cheapest inputs that move a vehicle as the given ones do.

    A set-point leaves open how a motor and a brake share the work, and a plan does not.
    """
    cost = model.stage_cost(state, inputs, reference_speed)
    for trade in _trades(model):
        less, more = (
            model.stage_cost(state, inputs + by * trade, reference_speed) for by in (-0.01, 0.01)
        )
        curvature = less - 2.0 * cost + more
        if curvature > 0.0:
            change = 0.005 * (less - more) / curvature * trade
            room = np.where(change > 0.0, model.high, model.low) - inputs
            shares = [r / c for r, c in zip(room.tolist(), change.tolist(), strict=True) if c]
            other = inputs + min([1.0, *shares]) * change
            cheaper = model.stage_cost(state, other, reference_speed)
            if cheaper < cost and model.within_limits(state, other):
                inputs, cost = other, cheaper
    return cost


def cost_to_go(model: Model, start: Floats, target: float, dt: float) -> float:
    """Return what it costs to get back to the reference speed alone.

    The terminal cost would be too low: its LQR also speeds up by a negative brake force. So
    this drives the way back within the limits, ever more gently, and takes the cheapest.
    """
    cruise = model.cruise(dt, target)
    steady = model.stage_cost(cruise.state, model.inputs_for(cruise.state, 0.0), target)
    near = max(0.1 * abs(start.item(1) - target), 0.01)

    def cost_at(rate: float) -> float:
        state, cost = start, 0.0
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
