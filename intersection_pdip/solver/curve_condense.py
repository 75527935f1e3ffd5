"""Kernels that condense a vehicle's factorised block onto its knots, a vector of knots at once."""

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, spread, store
from intersection_pdip.solver.curve_work import RESIDUAL, CurveArrays, first_row
from intersection_pdip.solver.pairs import MULTIPLIER
from intersection_pdip.solver.vehicle_work import BY_POSITION, BY_SPEED, PULL, WEIGHT

OWN_VECTORS = True


def _add(target: Floats, vector: Floats) -> None:
    store(target, 0, load(target, 0) + vector)


def _sweep_back(w: CurveArrays, at: int) -> None:
    """Leave in `answers` the inputs' steps if the states stood still, as `riccati.solve` does."""
    s = w.stages[0]
    n, size, _ = s.jacobian.shape
    after, now, pull = np.zeros((n, WIDTH)), np.zeros((n, WIDTH)), np.zeros((size - n, WIDTH))
    for k in range(w.by_theta.shape[1] - 1, -1, -1):
        for curve in range(len(w.signs)):
            row = first_row(w, curve) + k
            force = w.rows[WEIGHT, row] * load(w.by_theta[curve, k], at)
            _add(after[0], w.rows[BY_POSITION, row] * force)
            _add(after[1], w.rows[BY_SPEED, row] * force)
        for j in range(size - n):
            store(pull[j], 0, spread(0.0))
            for a in range(n):
                _add(pull[j], s.jacobian[a, n + j, k] * load(after[a], 0))
        for i in range(size - n):
            push = spread(0.0)
            for j in range(size - n):
                push = push - s.inverse[i, j, k] * load(pull[j], 0)
            store(w.answers[k, n + i], at, push)
        for i in range(n):
            store(now[i], 0, spread(0.0))
            for a in range(n):
                _add(now[i], s.transition[a, i, k] * load(after[a], 0))
        for i in range(n):
            store(after[i], 0, load(now[i], 0))


def _sweep_forward(w: CurveArrays, at: int) -> None:
    """Complete `answers`. The first states and the last inputs stay zero."""
    s = w.stages[0]
    n, size, _ = s.jacobian.shape
    before, now = np.zeros((n, WIDTH)), np.zeros((n, WIDTH))
    for k in range(w.by_theta.shape[1]):
        for i in range(n):
            store(now[i], 0, spread(0.0))
            for j in range(size - n):
                _add(now[i], s.jacobian[i, n + j, k] * load(w.answers[k, n + j], at))
            for j in range(n):
                _add(now[i], s.transition[i, j, k] * load(before[j], 0))
        for i in range(size - n):
            total = load(w.answers[k, n + i], at)
            for j in range(n):
                total = total + s.gain[i, j, k] * load(before[j], 0)
            store(w.answers[k, n + i], at, total)
        for i in range(n):
            store(before[i], 0, load(now[i], 0))
            store(w.answers[k + 1, i], at, load(now[i], 0))


def _add_outer(square: Floats, left: Floats, first: int, right: Floats) -> None:
    for half in range(2):  # in two short loops, which are written out
        for i in range(half * WIDTH // 2, (half + 1) * WIDTH // 2):
            _add(square[i], left[first + i] * right)


def _add_stages(w: CurveArrays, first: int, at: int, square: Floats, gradient: Floats) -> None:
    """Add the share of the vehicle's Hessian without the curves' rows."""
    s, damping = w.stages[0], w.setup[0].damping
    for k in range(len(w.answers)):
        stiff = np.zeros(3)
        for curve in range(len(w.signs) * (k > 0)):
            row = first_row(w, curve) + k - 1
            for i in range(2):
                for j in range(i + 1):
                    weighted = w.rows[WEIGHT, row] * w.rows[BY_POSITION + j, row]
                    stiff[i + j] += weighted * w.rows[BY_POSITION + i, row]
        for i in range(len(s.z)):
            answer = load(w.answers[k, i], at)
            bent = damping * answer
            for j in range(len(s.z)):
                rest = s.hessian[i, j, k] - (stiff[i + j] if max(i, j) < 2 else 0.0)
                bent = bent + rest * load(w.answers[k, j], at)
            _add_outer(square, w.answers[k, i], first, bent)
            for c in range(2):
                _add(gradient[c], s.right[c, i, k] * answer + s.column[c, i, k] * bent)


def _change(w: CurveArrays, curve: int, k: int, at: int) -> Floats:
    """Return what the knots do to a curve's row once the vehicle has answered them."""
    row = first_row(w, curve) + k
    change = load(w.by_theta[curve, k], at)
    for i in range(2):
        change = change + w.rows[BY_POSITION + i, row] * load(w.answers[k + 1, i], at)
    return change


def _add_curves(w: CurveArrays, first: int, at: int, square: Floats, gradient: Floats) -> None:
    """Add the rows' share. Summed as squares, it keeps its digits and stays definite."""
    s, left = w.stages[0], np.zeros(WIDTH)
    for curve in range(len(w.signs)):
        for k in range(w.by_theta.shape[1]):
            row, direct = first_row(w, curve) + k, load(w.by_theta[curve, k], at)
            force = w.rows[WEIGHT, row] * _change(w, curve, k, at)
            store(left, 0, _change(w, curve, k, first))
            _add_outer(square, left, 0, force)
            _add(gradient[RESIDUAL], w.pairs[MULTIPLIER, row] * direct)
            for c in range(2):
                moved = w.rows[BY_POSITION, row] * s.column[c, 0, k + 1]
                moved += w.rows[BY_SPEED, row] * s.column[c, 1, k + 1]
                _add(gradient[c], w.rows[PULL + c, row] * direct + moved * force)


def condense(w: CurveArrays) -> None:
    """Fill `answers`, the lower triangle of `hessian`, and `gradient`.

    Both are taken along the answers, so the solves' rounding, which stiff rows magnify, cancels.
    """
    for first in range(0, len(w.hessian), WIDTH):
        _sweep_back(w, first)
        _sweep_forward(w, first)
        for at in range(0, first + 1, WIDTH):
            square, gradient = np.zeros((WIDTH, WIDTH)), np.zeros((RESIDUAL + 1, WIDTH))
            _add_stages(w, first, at, square, gradient)
            _add_curves(w, first, at, square, gradient)
            _add(gradient[0], load(gradient[RESIDUAL], 0))
            for i in range(WIDTH):
                store(w.hessian[first + i], at, load(square[i], 0))
            for c in range(RESIDUAL + 1):
                store(w.gradient[c], at, load(gradient[c], 0))
