"""A lane center's entry points: its rear-end rows, and the filter and smoother that solve them.

Row `pair * K + k` says that vehicle `pair + 1` keeps its distance from vehicle `pair` at node
`k + 1`.
"""

from intersection_pdip.solver import elastic, lane_work, pairs
from intersection_pdip.solver.elastic import RIGHT, VALUE
from intersection_pdip.solver.lane_filter import factorize
from intersection_pdip.solver.lane_smoother import solve
from intersection_pdip.solver.lane_work import LaneArrays


def _evaluate(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    for pair in range(vehicles - 1):
        for k in range(steps):
            ahead, behind = w.outputs[pair, 0, 0, k], w.outputs[pair + 1, kinds - 1, 0, k]
            w.system[VALUE, pair * steps + k] = behind + w.spacing[pair] - ahead


def _linearize(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    elastic.linearize(w.pairs, w.system, w.merit, w.settings[0] > 0.0)
    for pair in range(vehicles - 1):
        for c in range(1, 3):
            for k in range(steps):
                response = w.outputs[pair + 1, kinds - 1, c, k] - w.outputs[pair, 0, c, k]
                w.system[RIGHT + c - 1, pair * steps + k] += response


def start(w: LaneArrays, barrier: float, fit: float) -> float:
    """Choose slacks and multipliers for the vehicles' first guesses."""
    _evaluate(w)
    elastic.start(w.pairs, w.system, barrier, fit)
    _linearize(w)
    return 0.0


def advance(w: LaneArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and set the rows up for the vehicles' new positions."""
    pairs.move(w.pairs, barrier, primal, dual)
    _evaluate(w)
    _linearize(w)
    return 0.0


def bound(w: LaneArrays) -> float:
    """From the multipliers' steps, find the slacks' and bound them."""
    elastic.recover(w.pairs, w.system, w.bound, w.settings[0] > 0.0)
    pairs.bound_step(w.pairs, w.barriers, w.bound)
    w.settings[0] = 0.0
    return 0.0


EXPORTS = (start, advance, factorize, solve, bound)
Work = LaneArrays
"""The name by which the builder finds the entry points' first argument."""
shapes = lane_work.shapes
