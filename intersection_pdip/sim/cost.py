"""The cost of a motion, in the terms of the optimal control problem."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.compiled import Model
from intersection_pdip.model.scalars import scalars

_RATES = tuple(0.75**power for power in range(14))
"""1/s at which a speed error may be removed."""
_WAY_BACK = 30.0
"""s after which the terminal cost stands for the rest of the cost-to-go."""


@lru_cache(maxsize=256)
def _trades(model: Model) -> list[list[float]]:
    """Return the changes of the inputs, [trades, inputs], that do not change the motion."""
    state = model.cruise_state(0.0, 0.5 * model.max_speed)
    inputs = model.inputs_for(state, 0.0)
    steps = [model.step(state, inputs + 0.01 * unit, 0.01) for unit in np.diag(model.scale)]
    _, sizes, directions = np.linalg.svd((np.array(steps) - model.step(state, inputs, 0.01)).T)
    return list((directions[int((sizes > 1e-6 * sizes[0]).sum()) :] * model.scale).tolist())


def least_stage_cost(
    model: Model, state: Floats, inputs: Sequence[float], reference_speed: float
) -> float:
    """Return the stage cost of the cheapest inputs that move a vehicle as the given ones do.

    A set-point leaves open how a motor and a brake share the work, and a plan does not.
    """
    stage_cost, x, each = scalars(model).stage_cost, state.tolist(), range(len(inputs))
    cost = stage_cost(x, inputs, reference_speed)
    for trade in _trades(model):
        less = stage_cost(x, [inputs[i] - 0.01 * trade[i] for i in each], reference_speed)
        more = stage_cost(x, [inputs[i] + 0.01 * trade[i] for i in each], reference_speed)
        curvature = less - 2.0 * cost + more
        if curvature > 0.0:
            size, share = 0.005 * (less - more) / curvature, 1.0
            for i in each:
                if change := size * trade[i]:
                    bound = (model.high if change > 0.0 else model.low).item(i)
                    share = min(share, (bound - inputs[i]) / change)
            other = [inputs[i] + share * size * trade[i] for i in each]
            cheaper = stage_cost(x, other, reference_speed)
            if cheaper < cost and model.within_limits(state, np.array(other)):
                inputs, cost = other, cheaper
    return cost


def cost_to_go(model: Model, start: Floats, target: float, dt: float) -> float:
    """Return what it costs to get back to the reference speed alone.

    The terminal cost would be too low: its LQR also speeds up by a negative brake force. So
    this drives the way back within the limits, ever more gently, and takes the cheapest.
    """
    cruise = model.cruise(dt, target)
    steady = model.stage_cost(cruise.state, model.inputs_for(cruise.state, 0.0), target)
    near, quick = max(0.1 * abs(start.item(1) - target), 0.01), scalars(model)

    def cost_at(rate: float) -> float:
        state, cost = start.tolist(), 0.0
        for _ in range(round(_WAY_BACK / dt)):
            slower = target - state[1]
            if abs(slower) <= near:
                break
            inputs = quick.inputs_for(state, rate * slower)
            cost += quick.stage_cost(state, inputs, target) - steady
            state = quick.step(state, inputs, dt)
        error = np.array(state) - cruise.state
        return cost + float(cruise.gradient @ error + 0.5 * error @ cruise.hessian @ error)

    best = math.inf
    for rate in _RATES:
        cost = cost_at(rate)
        if cost > best + 0.01 * abs(best):
            break
        best = min(best, cost)
    return best
