"""The entry points that the primal and dual forms add to a vehicle's: see `vehicle_curves`."""

import math

from intersection_pdip.arrays import Floats
from intersection_pdip.native.library import independent
from intersection_pdip.solver import curve_work, intake, measures, tridiagonal
from intersection_pdip.solver.chain import packed
from intersection_pdip.solver.curve_condense import condense
from intersection_pdip.solver.curve_work import (
    CONSENSUS,
    CONSENSUS_STEP,
    RESIDUAL,
    THETA,
    THETA_STEP,
    CurveArrays,
    first_row,
)
from intersection_pdip.solver.vehicle_work import ACTING, OFFSET, WEIGHT

OWN_VECTORS = True
NOT_FINITE = 1.0
NOT_CONVEX = 2.0


def _piece(w: CurveArrays, field: int, curve: int, knot: int) -> tuple[int, int, float, float]:
    """Return the nodes at the ends of the piece up to a knot, its last value, and its slope."""
    low, high, at = w.nodes[knot - 1] if knot else 0, w.nodes[knot], curve * len(w.nodes)
    value = w.knots[field, at + knot]
    return low, high, value, (value - w.knots[field, at + max(knot - 1, 0)]) / max(high - low, 1)


def move(w: CurveArrays, barrier: float, primal: float, dual: float) -> float:
    """Move the knots along the step, and the curves' rows with them."""
    knots = w.knots
    for i in independent(knots.shape[1]):
        knots[THETA, i] += primal * (knots[THETA_STEP, i] + barrier * knots[THETA_STEP + 1, i])
        step = knots[CONSENSUS_STEP, i] + barrier * knots[CONSENSUS_STEP + 1, i]
        knots[CONSENSUS, i] += dual * step
    for curve in range(len(w.signs)):
        first, sign, room = first_row(w, curve), w.signs[curve], 0.5 * w.spacings[curve]
        for knot in range(len(w.nodes)):
            low, high, value, slope = _piece(w, THETA, curve, knot)
            for k in independent(low, high):
                height = w.bases[curve, k + 1] + value + slope * (k + 1 - high)
                w.rows[OFFSET, first + k] = room - sign * height
    return 0.0


def _export(w: CurveArrays) -> None:
    """Write the primal form's message."""
    size, m = len(w.factor), len(w.marks)
    cross = packed(size, 0)
    for i in range(size):
        for j in range(i + 1):
            w.message[packed(i, 0) + j] = w.hessian[i, j]
        for c in range(2):
            w.message[cross + size * m + 2 * i + c] = w.gradient[c, i]
    for index in range(m):
        mark = w.marks[index]
        for i in range(size):
            total = 0.0
            for j in range(len(mark.sensitivity)):
                total += mark.sensitivity[j] * w.answers[int(mark.stage), j, i]
            w.message[cross + i * m + index] = total


def _eliminate(w: CurveArrays) -> None:
    """Eliminate theta from the times' D-matrix, and turn the message into the dual form's."""
    size, m, q = len(w.factor), len(w.marks), len(w.nodes)
    cross, after = packed(size, 0), packed(m, 0)
    for i in range(size):
        pull = w.signs[int(i >= q)] * w.knots[CONSENSUS, i]
        residual = abs(w.gradient[RESIDUAL, i] + pull)
        w.merit[measures.DUAL_RESIDUAL] = max(w.merit[measures.DUAL_RESIDUAL], residual)
        for j in independent(w.solution.shape[1]):
            w.solution[i, j] = 1.0 if j == 2 + m + i else 0.0
        w.solution[i, 0], w.solution[i, 1] = -w.gradient[0, i] - pull, -w.gradient[1, i]
        for index in range(m):
            w.solution[i, 2 + index] = w.message[cross + i * m + index]
    tridiagonal.solve(w.factor, w.solution, q)
    for i in range(size):
        for index in range(m):
            by_time = w.message[cross + i * m + index]
            for other in range(index + 1):
                w.times[packed(index, 0) + other] += by_time * w.solution[i, 2 + other]
            for c in range(2):
                w.times[after + 2 * index + c] += by_time * w.solution[i, c]
            w.message[cross + i * m + index] = w.solution[i, 2 + index]
        for j in range(i + 1):
            w.message[packed(i, 0) + j] = w.solution[i, 2 + m + j]
        w.message[cross + size * m + 2 * i] = w.solution[i, 0] + w.knots[THETA, i]
        w.message[cross + size * m + 2 * i + 1] = w.solution[i, 1]


def reduce(w: CurveArrays, dual: float) -> float:
    """Write the messages of a block that is factorised. Return 0, NOT_FINITE or NOT_CONVEX."""
    q, lift = len(w.nodes), 0.0
    condense(w)
    while not tridiagonal.factorize(w.hessian, w.factor, q, lift):
        if lift:
            return NOT_CONVEX
        lift = 1e-13  # about its rounding
    _export(w)
    if dual:
        _eliminate(w)
    total = w.merit[measures.DUAL_RESIDUAL]
    for curve in range(len(w.signs)):
        for knot in range(q):
            i, sign = curve * q + knot, w.signs[curve]
            half = sign * w.knots[THETA, i] if dual else w.gradient[RESIDUAL, i]
            w.halves[int(sign < 0.0), knot] = half
            total += half
    for i in independent(len(w.message)):
        total += w.message[i]
    for i in independent(len(w.times)):
        total += w.times[i]
    return 0.0 if math.isfinite(total) else NOT_FINITE


def _own_steps(w: CurveArrays) -> None:
    """Find the steps of the vehicle's copies of theta."""
    size, m, q = len(w.factor), len(w.marks), len(w.nodes)
    for i in range(size):
        for c in range(2):
            step = w.solution[i, c]
            for index in range(m):
                step -= w.solution[i, 2 + index] * w.center_forces[index, ACTING + c]
            for j in range(size):
                pull = w.signs[int(j >= q)] * w.knots[CONSENSUS_STEP + c, j]
                step -= w.solution[i, 2 + m + j] * pull
            w.knots[THETA_STEP + c, i] = step


def push(w: CurveArrays, dual: float, forces: Floats, rows: Floats, barriers: Floats) -> float:
    """Turn a LaneStep into steps of theta, and these into forces on the curves' rows.

    Return `intake`'s verdict.
    """
    q, field = len(w.nodes), CONSENSUS_STEP if dual else THETA_STEP
    verdict = intake.take_lane_step(w, 2 * q, forces, rows, barriers)
    if verdict:
        return verdict
    for curve in range(len(w.signs)):
        pair = int(w.seat[0].vehicle) - int(w.signs[curve] > 0.0)
        for knot in range(q):
            for c in range(2):
                w.knots[field + c, curve * q + knot] = rows[(2 * pair + c) * q + knot]
    if dual:
        _own_steps(w)
    for curve in range(len(w.signs)):
        first, sign = first_row(w, curve), w.signs[curve]
        for knot in range(q):
            for c in range(2):
                low, high, value, slope = _piece(w, THETA_STEP + c, curve, knot)
                for k in independent(low, high):
                    change = -sign * (value + slope * (k + 1 - high))
                    w.lane_forces[int(sign < 0.0), c, k] = w.rows[WEIGHT, first + k] * change
    return 0.0


EXPORTS = (move, reduce, push)
Work = CurveArrays
"""The name by which the builder finds the entry points' first argument."""
shapes = curve_work.shapes
