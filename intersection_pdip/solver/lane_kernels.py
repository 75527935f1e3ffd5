"""A lane center's entry points: its rear-end rows, and the filter and smoother that solve them.

Row `pair * K + k` says that vehicle `pair + 1` keeps its distance from vehicle `pair` at node
`k + 1`.
"""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.library import independent
from intersection_pdip.solver import elastic, intake, lane_work, pairs
from intersection_pdip.solver.elastic import RIGHT, VALUE
from intersection_pdip.solver.lane_filter import factorize
from intersection_pdip.solver.lane_intake import take_dense, take_factors
from intersection_pdip.solver.lane_smoother import solve
from intersection_pdip.solver.lane_work import LaneArrays


def _evaluate(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    for pair in range(vehicles - 1):
        for k in independent(steps):
            ahead, behind = w.outputs[pair, 0, 0, k], w.outputs[pair + 1, kinds - 1, 0, k]
            w.system[VALUE, pair * steps + k] = behind + w.spacing[pair] - ahead


def _linearize(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    elastic.linearize(w.pairs, w.system, w.merit, w.settings[0] > 0.0)
    for pair in range(vehicles - 1):
        for c in range(1, 3):
            for k in independent(steps):
                response = w.outputs[pair + 1, kinds - 1, c, k] - w.outputs[pair, 0, c, k]
                w.system[RIGHT + c - 1, pair * steps + k] += response


def start(w: LaneArrays, barrier: float, fit: float) -> float:
    """Choose slacks and multipliers for the vehicles' first guesses."""
    w.settings[0] = 1.0
    _evaluate(w)
    elastic.start(w.pairs, w.system, barrier, fit, 1.0)
    _linearize(w)
    return 0.0


def advance(w: LaneArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and set the rows up for the vehicles' new positions."""
    pairs.move(w.pairs, barrier, primal, dual)
    _evaluate(w)
    _linearize(w)
    return 0.0


def take_step(w: LaneArrays, forces: Floats, barriers: Floats) -> float:
    """Check and take the center's forces on the lane's marks. Return `intake`'s verdict."""
    verdict = intake.take_center_step(w.center_forces, forces, barriers)
    if not verdict:
        intake.copy(barriers, 0, w.barriers, 0, len(w.barriers))
    return verdict


def bound(w: LaneArrays) -> float:
    """From the multipliers' steps, find the slacks' and bound them, and fill `forces`."""
    first, steps = w.settings[0] > 0.0, len(w.widths)
    for pair in range(len(w.spacing)):
        at = pair * (3 if first else 2) * steps
        for c in range(2):
            intake.copy(w.system[RIGHT + c], pair * steps, w.forces, at + c * steps, steps)
        if first:
            intake.copy(w.pairs[pairs.MULTIPLIER], pair * steps, w.forces, at + 2 * steps, steps)
    elastic.recover(w.pairs, w.system, w.bound, first)
    pairs.bound_step(w.pairs, w.barriers, w.bound, 0, 0)
    w.settings[0] = 0.0
    return 0.0


def solve_step(w: LaneArrays, forces: Floats, barriers: Floats) -> float:
    """Take the center's step, and solve (22b) with the smoother. Return `intake`'s verdict."""
    verdict = take_step(w, forces, barriers)
    if verdict:
        return verdict
    solve(w)
    return bound(w)


EXPORTS = (take_dense, take_factors, start, advance, factorize, take_step, solve_step, bound)
Work = LaneArrays
"""The name by which the builder finds the entry points' first argument."""
shapes = lane_work.shapes
