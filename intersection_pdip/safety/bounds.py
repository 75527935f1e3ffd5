"""Whether a trajectory stays within an authority."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.arrays import Floats, greatest
from intersection_pdip.model.driver import Trajectory
from intersection_pdip.protocol.messages import Authority
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.promise import NEVER, window

ROUNDING = 1e-6


def as_if_new(authority: Authority, now: float, periods: Periods) -> Authority:
    """Return an authority as if it had been made just now, by this vehicle's clock.

    It was made no later than that, whatever the two clocks say, and later limits are tighter.
    """
    late = now - authority.stamp
    if abs(late) < TICK:
        return authority
    gates = authority.gates.copy()
    gates[1::2] = np.minimum(gates[1::2] + late, NEVER)
    return replace(authority, step=authority.step + periods.covering(late), gates=gates)


def excess(
    candidate: Trajectory, authority: Authority, held: Floats, cap: float, beyond: float, dt: float
) -> float:
    """Return the most m by which a trajectory goes further than it may.

    It may go where the authority allows, up to `cap`, and wherever it is `held` to go already.
    Nothing limits it past `beyond`.
    """
    step, positions = candidate.step, candidate.states[:, 0]
    held = window(held, 0, len(positions))
    ceiling = np.minimum(window(authority.ceiling, step - authority.step, len(positions)), cap)
    worst = greatest(np.minimum(positions, beyond) - np.maximum(ceiling, held))
    for position, time in authority.gates.reshape(-1, 2).tolist():
        at = min(max(time / dt - step, 0.0), len(positions) - 1)
        node, share = int(at), at % 1.0
        after = min(node + 1, len(positions) - 1)
        reached = positions[node] + share * (positions[after] - positions[node])
        allowed = max(position, held[node] + share * (held[after] - held[node]))
        worst = max(worst, reached - allowed)
    return worst if math.isfinite(worst) else math.inf
