"""A vehicle's entry points: its lines of Algorithms 1 and 2."""

import math

import numpy as np

from intersection_pdip.arrays import Floats, Records
from intersection_pdip.native.library import independent
from intersection_pdip.solver import chain, clipping, intake, measures, pairs, riccati
from intersection_pdip.solver.pairs import MULTIPLIER, MULTIPLIER_STEP, SLACK, SLACK_STEP
from intersection_pdip.solver.vehicle_export import densify, export_times, time_step
from intersection_pdip.solver.vehicle_guess import load, load_marks, unload
from intersection_pdip.solver.vehicle_linearize import evaluate, first_state_run, linearize
from intersection_pdip.solver.vehicle_marks import place_mark
from intersection_pdip.solver.vehicle_work import (
    ACTING,
    BY_POSITION,
    BY_SPEED,
    CHANGE,
    FORCE_FIELDS,
    INITIAL,
    PULL,
    ROW_FIELDS,
    TERM_SLOPES,
    VALUE,
    WEIGHT,
    VehicleArrays,
)

CURVE_SHARE = 0.1
"""Of its central multiplier, with which a curve's row starts cold. It has half of the neighbours'
gap, and would else push them apart harder than their exact row does."""
CURVE_UNIT = 15.0
"""The same is done by this `unit` of `pairs.center` in a block that clips."""
OVERSHOOT = 1.5
"""There the curves' rows limit the step only to so many times what would use one up."""
STIFF = 10.0
"""From this multiplier over slack on, a curve's force and its row's answer nearly cancel."""


def shapes(w: VehicleArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    steps, m, kinds, rows = len(w.links), len(w.marks), len(w.outputs), w.rows.shape[1]
    n, size, room = w.stages.dtype["jacobian"].shape
    return {
        "setup": (1,),
        "seat": (1,),
        "stages": (1,) if steps < room else (),
        "pairs": (pairs.FIELDS, rows),
        "origin": (2, rows),
        "search": (1,),
        "rows": (ROW_FIELDS, rows),
        "terms": ((steps + 1) * bool(len(w.terms)), TERM_SLOPES + size),
        "merit": (measures.MERIT_SIZE,),
        "outputs": (kinds, 3, steps),
        "slopes": (2, steps),
        "mark_links": (m,),
        "covariance": (steps + 1, n, n),
        "cross": (m, steps + 1, n),
        "adjoint": (steps + 1, n),
        "times": (chain.packed(m, 0) + 4 * m,),
        "center_forces": (m, FORCE_FIELDS),
        "lane_forces": (2, 3, steps),
        "barriers": (measures.CANDIDATES,),
        "bound": (measures.BOUND_SIZE,),
    }


def _first_curve_row(w: VehicleArrays) -> int:
    return w.rows.shape[1] - int(w.setup[0].curves) * len(w.links)


def _convexify(w: VehicleArrays, level: float) -> None:
    """Raise the curvature that is added to each time variable to `level` times its multiplier."""
    s = w.stages[0]
    for m in range(len(w.marks)):
        mark = w.marks[m]
        k, added = int(mark.stage), level * abs(mark.multiplier) - mark.convexity
        mark.convexity += added
        for i in range(len(s.z)):
            s.right[0, i, k] += added * mark.sensitivity[i] * mark.drift
            for j in range(len(s.z)):
                s.hessian[i, j, k] += added * mark.sensitivity[i] * mark.sensitivity[j]


def _factorize(w: VehicleArrays, least: int) -> bool:
    """Regularise locally, IV-E: first the time variables, which the center can take back.

    Each attempt regularises more than the last; the first `least` are skipped.
    """
    setup, s = w.setup[0], w.stages[0]
    setup.convexity = setup.damping = setup.flattened = 0.0
    for attempt in range(30):
        if attempt >= least and riccati.factorize(s, len(w.links), setup.damping):
            return True
        if setup.convexity < 100.0:
            setup.convexity = max(2.0, 4.0 * setup.convexity)
            _convexify(w, setup.convexity)
        elif (setup.near_bend > 0.0 or len(w.speed_table) > 0) and setup.flattened < 1.0:
            setup.flattened += 0.5
            for k in independent(1, len(w.links) + 1):
                s.hessian[1, 1, k] += 0.5 * s.concavity[k]
                s.hessian[0, 0, k] += 0.5 * s.limit_concavity[k]
        else:
            setup.damping = max(1e-4, 5.0 * setup.damping)
    return False


def _copy(w: VehicleArrays, source: Records, target: Records) -> None:
    for k in independent(len(w.links) + 1):
        for c in range(2):
            for i in range(source.shape[1]):
                target[c, i, k] = source[c, i, k]


def respond(w: VehicleArrays, with_defects: float) -> float:
    """Turn the gradients in `column` into steps."""
    riccati.solve(w.stages[0], len(w.links), with_defects)
    return 0.0


def reduce(w: VehicleArrays, least: float) -> float:
    """Line 2 of Algorithm 1. Return 0, or 1 if the point is not finite or cannot be factorised."""
    s = w.stages[0]
    linearize(w)
    if not _factorize(w, int(least)):
        return 1.0
    _copy(w, s.right, s.column)
    respond(w, 1.0)
    for output in range(len(w.outputs)):
        for k in independent(len(w.links)):
            for c in range(2):
                speed = w.slopes[output, k] * s.column[c, 1, k + 1]
                w.outputs[output, 1 + c, k] = s.column[c, 0, k + 1] + speed
    if not w.setup[0].curves:
        riccati.export_links(s, w.links)
    export_times(w)
    total = 0.0
    for i in range(measures.MERIT_SIZE):
        total += w.merit[i]
    for i in range(len(w.times)):
        total += w.times[i]
    return 0.0 if math.isfinite(total) else 1.0


def start(w: VehicleArrays, barrier: float, fit: float, clips: float) -> float:
    """Complete the first guess with times, slacks and multipliers, and reduce the block."""
    w.setup[0].heard, w.search[0].clips = 0.0, clips
    for m in range(len(w.marks)):
        place_mark(w, w.marks[m])
    evaluate(w)
    first = _first_curve_row(w)
    for i in independent(first):
        pairs.center(w.pairs, i, fit * abs(w.rows[VALUE, i]), barrier, 1.0)
    for i in range(first, w.rows.shape[1]):
        cold = fit and not w.pairs[MULTIPLIER, i]
        if cold and clips:
            pairs.center(w.pairs, i, max(-w.rows[VALUE, i], 0.0), barrier, CURVE_UNIT)
        else:
            pairs.center(w.pairs, i, fit * abs(w.rows[VALUE, i]), barrier, 1.0)
            w.pairs[MULTIPLIER, i] *= CURVE_SHARE if cold else 1.0
    return reduce(w, 0.0)


def advance(w: VehicleArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and reduce the block at the new point."""
    s = w.stages[0]
    for k in independent(len(w.links) + 1):
        for i in range(len(s.z)):
            s.z[i, k] += primal * (s.step[0, i, k] + barrier * s.step[1, i, k])
        for i in range(len(s.multiplier)):
            step = s.multiplier_step[0, i, k] + barrier * s.multiplier_step[1, i, k]
            s.multiplier[i, k] += dual * step
        for i in range(2):
            s.force[i, k] += dual * (s.force_step[0, i, k] + barrier * s.force_step[1, i, k])
    for m in range(len(w.marks)):
        mark = w.marks[m]
        mark.time += primal * (mark.step[0] + barrier * mark.step[1])
        mark.multiplier += dual * (mark.multiplier_step[0] + barrier * mark.multiplier_step[1])
        mark.force += dual * (mark.force_step[0] + barrier * mark.force_step[1])
    clipping.move(w, barrier, primal, dual, True)
    return reduce(w, 0.0)


def _apply_forces(w: VehicleArrays) -> None:
    # With curves, the forces act on local rows that have their own multipliers.
    s, held = w.stages[0], 0.0 if w.setup[0].curves else 1.0
    for k in independent(len(w.links)):
        for c in range(2):
            ahead, behind = w.lane_forces[0, c, k], w.lane_forces[1, c, k]
            s.column[c, 0, k + 1] += ahead - behind
            s.column[c, 1, k + 1] += w.slopes[1, k] * ahead - w.slopes[0, k] * behind
            s.force_step[c, 0, k + 1], s.force_step[c, 1, k + 1] = held * ahead, held * behind
        for side in range(2):
            s.force[side, k + 1] += w.lane_forces[side, 2, k]
            s.force_step[0, side, k + 1] -= w.lane_forces[side, 2, k]
            w.lane_forces[side, 2, k] = 0.0
    for m in range(len(w.marks)):
        mark = w.marks[m]
        mark.force += w.center_forces[m, INITIAL]
        for c in range(2):
            mark.force_step[c] = w.center_forces[m, CHANGE + c]
            for i in range(len(s.z)):
                push = mark.sensitivity[i] * w.center_forces[m, ACTING + c]
                s.column[c, i, int(mark.stage)] += push


def _recover_marks(w: VehicleArrays) -> None:
    for m in range(len(w.marks)):
        mark = w.marks[m]
        size = len(mark.sensitivity)
        for c in range(2):
            mark.step[c] = time_step(w, mark, c)
            bend = mark.hessian[size, size] * mark.step[c]
            for i in range(size):
                bend += mark.hessian[size, i] * w.stages[0].column[c, i, int(mark.stage)]
            total = (
                w.center_forces[m, ACTING + c]
                + mark.multiplier * bend
                + mark.convexity * mark.step[c]
            )
            mark.multiplier_step[c] = -(total + (c == 0) * mark.residual) / mark.speed


def _recover_rows(w: VehicleArrays) -> None:
    """Fill the cost's slope, and leave minus each row's change in its slack's step."""
    s, steps = w.stages[0], len(w.links)
    n, size, _ = s.jacobian.shape
    inputs, slope = size - n, np.zeros(2)
    for k in independent(steps + 1):
        for c in range(2):
            for i in range(size):
                slope[c] += s.gradient[i, k] * s.step[c, i, k]
    w.bound[measures.COST_SLOPE], w.bound[measures.COST_SLOPE + 1] = slope[0], slope[1]
    for k in independent(steps):
        for c in range(2):
            for i in range(inputs):
                w.pairs[SLACK_STEP + c, i * steps + k] = s.step[c, n + i, k]
                w.pairs[SLACK_STEP + c, (inputs + i) * steps + k] = -s.step[c, n + i, k]
    for limit in range(int(w.setup[0].constraints)):
        for k in independent(steps):
            for c in range(2):
                total = 0.0
                for i in range(size):
                    total -= s.limit_jacobian[limit, i, k] * s.step[c, i, k]
                w.pairs[SLACK_STEP + c, (2 * inputs + limit) * steps + k] = total
    for run in range(first_state_run(w), w.rows.shape[1] // steps):
        for k in independent(steps):
            row = run * steps + k
            for c in range(2):
                w.pairs[SLACK_STEP + c, row] = -(
                    w.rows[BY_POSITION, row] * s.step[c, 0, k + 1]
                    + w.rows[BY_SPEED, row] * s.step[c, 1, k + 1]
                )


def _touches_a_curve(w: VehicleArrays) -> bool:
    stiffest = 0.0
    for i in independent(_first_curve_row(w), w.rows.shape[1]):
        stiffest = max(stiffest, w.rows[WEIGHT, i])
    return stiffest > STIFF


def _refine(w: VehicleArrays) -> None:
    """Solve again for what rounding left of the gradients, which `step` has kept."""
    s, steps = w.stages[0], len(w.links)
    riccati.leave_residual(s, steps, w.setup[0].damping)
    respond(w, 0.0)
    riccati.step_multipliers(s, steps, True)
    for k in independent(steps + 1):
        for c in range(2):
            for i in range(len(s.z)):
                s.column[c, i, k] += s.step[c, i, k]


def solve_step(w: VehicleArrays, ahead_row: float, behind_row: float) -> float:
    """Solve (22c) and bound the step. The arguments say where the curves' rows start, or -1."""
    s, steps, stiff = w.stages[0], len(w.links), _touches_a_curve(w)
    _copy(w, s.right, s.column)
    _apply_forces(w)
    if stiff:
        _copy(w, s.column, s.step)
    respond(w, 1.0)
    riccati.step_multipliers(s, steps, False)
    if stiff:
        _refine(w)
    _copy(w, s.column, s.step)
    _recover_marks(w)
    _recover_rows(w)
    for side in range(2):
        first = int(behind_row if side else ahead_row)
        for k in independent(steps * (first >= 0)):
            for c in range(2):
                give = w.lane_forces[side, c, k] / w.rows[WEIGHT, first + k]
                w.pairs[SLACK_STEP + c, first + k] -= give
    for i in independent(w.rows.shape[1]):
        for c in range(2):
            pull = w.rows[WEIGHT, i] * w.pairs[SLACK_STEP + c, i]
            w.pairs[MULTIPLIER_STEP + c, i] = w.rows[PULL + c, i] - pull
        w.pairs[SLACK_STEP, i] -= w.rows[VALUE, i] + w.pairs[SLACK, i]
    clipping.new_step(w.search[0])
    first = _first_curve_row(w) if w.search[0].clips else 0
    pairs.bound_step(w.pairs, w.barriers, w.bound, first, first)
    for i in range(measures.SLACK_DECREASE, measures.BOUND_SIZE if w.search[0].clips else 0):
        w.bound[i] /= OVERSHOOT
    return 0.0


def take_step(w: VehicleArrays, forces: Floats, rows: Floats, barriers: Floats) -> float:
    """Take a LaneStep of an exact form, and solve for the step. Return `intake`'s verdict."""
    seat, steps = w.seat[0], len(w.links)
    columns = 2 if w.setup[0].heard else 3
    verdict = intake.take_lane_step(w, columns * steps, forces, rows, barriers)
    if verdict:
        return verdict
    w.setup[0].heard = 1.0
    for side in range(2):
        pair = int(seat.vehicle) - 1 + side
        for c in range(columns if 0 <= pair < seat.pairs else 0):
            intake.copy(rows, (pair * columns + c) * steps, w.lane_forces[side, c], 0, steps)
    return solve_step(w, -1.0, -1.0)


EXPORTS = (
    load,
    load_marks,
    unload,
    start,
    advance,
    reduce,
    densify,
    respond,
    solve_step,
    take_step,
)
Work = VehicleArrays
"""The name by which the builder finds the entry points' first argument."""
