"""A vehicle's entry points: its lines of Algorithms 1 and 2."""

from intersection_pdip.arrays import Records
from intersection_pdip.solver import chain, measures, pairs, riccati
from intersection_pdip.solver.pairs import MULTIPLIER_STEP, SLACK, SLACK_STEP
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


def shapes(w: VehicleArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    steps, m, kinds, rows = len(w.links), len(w.marks), len(w.outputs), w.rows.shape[1]
    n, size = w.stages.dtype["jacobian"].shape
    return {
        "setup": (1,),
        "stages": (steps + 1,),
        "pairs": (pairs.FIELDS, rows),
        "rows": (ROW_FIELDS, rows),
        "relative": (4, rows),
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


def _convexify(w: VehicleArrays, level: float) -> None:
    """Raise the curvature that is added to each time variable to `level` times its multiplier."""
    for m in range(len(w.marks)):
        mark = w.marks[m]
        stage, added = w.stages[int(mark.stage)], level * abs(mark.multiplier) - mark.convexity
        mark.convexity += added
        for i in range(mark.sensitivity.shape[0]):
            stage.right[0, i] += added * mark.sensitivity[i] * mark.drift
            for j in range(mark.sensitivity.shape[0]):
                stage.hessian[i, j] += added * mark.sensitivity[i] * mark.sensitivity[j]


def _factorize(w: VehicleArrays, least: int) -> bool:
    """Regularise locally, IV-E: first the time variables, which the center can take back.

    Each attempt regularises more than the last; the first `least` are skipped.
    """
    setup = w.setup[0]
    setup.convexity = setup.damping = setup.flattened = 0.0
    for attempt in range(30):
        if attempt >= least and riccati.factorize(w.stages, setup.damping):
            return True
        if setup.convexity < 100.0:
            setup.convexity = max(2.0, 4.0 * setup.convexity)
            _convexify(w, setup.convexity)
        elif (setup.near_bend > 0.0 or len(w.speed_table) > 0) and setup.flattened < 1.0:
            setup.flattened += 0.5
            for k in range(1, len(w.stages)):
                w.stages[k].hessian[1, 1] += 0.5 * w.stages[k].concavity
                w.stages[k].hessian[0, 0] += 0.5 * w.stages[k].limit_concavity
        else:
            setup.damping = max(1e-4, 5.0 * setup.damping)
    return False


def _time_step(w: VehicleArrays, mark: Records, column: int) -> float:
    total = 0.0 if column else mark.drift
    for i in range(mark.sensitivity.shape[0]):
        total += mark.sensitivity[i] * w.stages[int(mark.stage)].column[column, i]
    return total


def _copy_right(w: VehicleArrays) -> None:
    for k in range(len(w.stages)):
        stage = w.stages[k]
        for c in range(2):
            for i in range(stage.z.shape[0]):
                stage.column[c, i] = stage.right[c, i]


def _export_mark_links(w: VehicleArrays) -> None:
    n, size = w.stages[0].jacobian.shape
    for m in range(len(w.marks)):
        mark, mark_link = w.marks[m], w.mark_links[m]
        stage = w.stages[int(mark.stage)]
        mark_link.stage = mark.stage
        for i in range(n):
            mark_link.read[i], mark_link.kick[i] = mark.sensitivity[i], 0.0
            for a in range(size - n):
                mark_link.read[i] += stage.gain[a, i] * mark.sensitivity[n + a]
                for b in range(size - n):
                    weighted = stage.inverse[a, b] * mark.sensitivity[n + b]
                    mark_link.kick[i] += stage.jacobian[i, n + a] * weighted
        chain.cross(w.links, w.covariance, mark_link, w.cross[m], w.adjoint)


def _export_times(w: VehicleArrays) -> None:
    """Fill the D-matrix for the center, (27)."""
    n, size = w.stages[0].jacobian.shape
    count = len(w.marks)
    after = count * (count + 1) // 2
    for m in range(count):
        for other in range(m + 1):
            early = m if w.marks[m].stage < w.marks[other].stage else other
            late = m + other - early
            k, total = int(w.marks[late].stage), 0.0
            for i in range(n):
                total += w.mark_links[late].read[i] * w.cross[early, k, i]
            if w.marks[early].stage == k:
                for a in range(n, size):
                    for b in range(n, size):
                        weighted = w.stages[k].inverse[a - n, b - n] * w.marks[late].sensitivity[b]
                        total += w.marks[early].sensitivity[a] * weighted
            w.times[chain.packed(m, other)] = total
        for c in range(2):
            w.times[after + 2 * m + c] = _time_step(w, w.marks[m], c)
        w.times[after + 2 * count + m] = w.marks[m].time
        w.times[after + 3 * count + m] = w.marks[m].convexity


def reduce(w: VehicleArrays, least: float) -> float:
    """Line 2 of Algorithm 1. Return 0, or 1 if no regularisation helps."""
    linearize(w)
    if not _factorize(w, int(least)):
        return 1.0
    _copy_right(w)
    riccati.solve(w.stages, 1.0)
    for output in range(w.outputs.shape[0]):
        for k in range(len(w.links)):
            stage, slope = w.stages[k + 1], w.slopes[output, k]
            for c in range(2):
                w.outputs[output, 1 + c, k] = stage.column[c, 0] + slope * stage.column[c, 1]
    riccati.export_links(w.stages, w.links)
    chain.propagate(w.links, w.covariance)
    _export_mark_links(w)
    _export_times(w)
    return 0.0


def start(w: VehicleArrays, barrier: float, fit: float) -> float:
    """Complete the first guess with times, slacks and multipliers, and reduce the block."""
    for m in range(len(w.marks)):
        place_mark(w, w.marks[m])
    evaluate(w)
    for i in range(w.rows.shape[1]):
        pairs.center(w.pairs, i, fit * abs(w.rows[VALUE, i]), barrier)
    return reduce(w, 0.0)


def advance(w: VehicleArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and reduce the block at the new point."""
    n, size = w.stages[0].jacobian.shape
    for k in range(len(w.stages)):
        stage = w.stages[k]
        for i in range(size):
            stage.z[i] += primal * (stage.step[0, i] + barrier * stage.step[1, i])
        for i in range(n):
            step = stage.multiplier_step[0, i] + barrier * stage.multiplier_step[1, i]
            stage.multiplier[i] += dual * step
        for i in range(2):
            stage.force[i] += dual * (stage.force_step[0, i] + barrier * stage.force_step[1, i])
    for m in range(len(w.marks)):
        mark = w.marks[m]
        mark.time += primal * (mark.step[0] + barrier * mark.step[1])
        mark.multiplier += dual * (mark.multiplier_step[0] + barrier * mark.multiplier_step[1])
        mark.force += dual * (mark.force_step[0] + barrier * mark.force_step[1])
    pairs.move(w.pairs, barrier, primal, dual)
    return reduce(w, 0.0)


def densify(w: VehicleArrays) -> float:
    """Write the outputs' dense D-matrix, (26), and then their covariance with each time."""
    steps, kinds = len(w.links), w.outputs.shape[0]
    n = w.links[0].transition.shape[0]
    for first in range(steps):
        for kind in range(kinds):
            for i in range(n):
                w.adjoint[first, i] = w.covariance[first + 1, i, 0]
                w.adjoint[first, i] += w.slopes[kind, first] * w.covariance[first + 1, i, 1]
            for k in range(first, steps):
                for other in range(kinds):
                    value = w.adjoint[k, 0] + w.slopes[other, k] * w.adjoint[k, 1]
                    w.dense[chain.packed(other * steps + k, kind * steps + first)] = value
                for i in range(n * (k + 1 < steps)):
                    total = 0.0
                    for j in range(n):
                        total += w.links[k + 1].transition[i, j] * w.adjoint[k, j]
                    w.adjoint[k + 1, i] = total
    at = chain.packed(kinds * steps, 0)
    for m in range(len(w.marks)):
        for kind in range(kinds):
            for k in range(1, steps + 1):
                w.dense[at] = w.cross[m, k, 0] + w.slopes[kind, k - 1] * w.cross[m, k, 1]
                at += 1
    return 0.0


def respond(w: VehicleArrays) -> float:
    """Solve for the gradients in each stage's `column` alone."""
    riccati.solve(w.stages, 0.0)
    return 0.0


def _apply_forces(w: VehicleArrays) -> None:
    # With curves, the forces act on local rows that have their own multipliers.
    held = 0.0 if w.setup[0].curves else 1.0
    for k in range(len(w.links)):
        stage = w.stages[k + 1]
        for c in range(2):
            ahead, behind = w.lane_forces[0, c, k], w.lane_forces[1, c, k]
            stage.column[c, 0] += ahead - behind
            stage.column[c, 1] += w.slopes[1, k] * ahead - w.slopes[0, k] * behind
            stage.force_step[c, 0], stage.force_step[c, 1] = held * ahead, held * behind
        for side in range(2):
            stage.force[side] += w.lane_forces[side, 2, k]
            stage.force_step[0, side] -= w.lane_forces[side, 2, k]
    for m in range(len(w.marks)):
        mark = w.marks[m]
        mark.force += w.center_forces[m, INITIAL]
        for c in range(2):
            mark.force_step[c] = w.center_forces[m, CHANGE + c]
            for i in range(mark.sensitivity.shape[0]):
                w.stages[int(mark.stage)].column[c, i] += (
                    mark.sensitivity[i] * w.center_forces[m, ACTING + c]
                )


def _recover_marks(w: VehicleArrays) -> None:
    for m in range(len(w.marks)):
        mark = w.marks[m]
        size = mark.sensitivity.shape[0]
        for c in range(2):
            mark.step[c] = _time_step(w, mark, c)
            bend = mark.hessian[size, size] * mark.step[c]
            for i in range(size):
                bend += mark.hessian[size, i] * w.stages[int(mark.stage)].column[c, i]
            total = (
                w.center_forces[m, ACTING + c]
                + mark.multiplier * bend
                + mark.convexity * mark.step[c]
            )
            mark.multiplier_step[c] = -(total + (c == 0) * mark.residual) / mark.speed


def _recover_stages(w: VehicleArrays) -> None:
    """Keep the step, and leave minus each row's change in its slack's step."""
    steps = len(w.links)
    n, size = w.stages[0].jacobian.shape
    inputs, state_rows = size - n, first_state_run(w) * steps
    for c in range(2):
        slope = 0.0
        for k in range(steps + 1):
            stage = w.stages[k]
            for i in range(size):
                stage.step[c, i] = stage.column[c, i]
                slope += stage.gradient[i] * stage.column[c, i]
            if k < steps:
                for i in range(inputs):
                    w.pairs[SLACK_STEP + c, i * steps + k] = stage.column[c, n + i]
                    w.pairs[SLACK_STEP + c, (inputs + i) * steps + k] = -stage.column[c, n + i]
                for limit in range(int(w.setup[0].constraints)):
                    total = 0.0
                    for i in range(size):
                        total -= stage.limit_jacobian[limit, i] * stage.column[c, i]
                    w.pairs[SLACK_STEP + c, (2 * inputs + limit) * steps + k] = total
            if k > 0:
                row = state_rows + k - 1
                while row < w.rows.shape[1]:
                    w.pairs[SLACK_STEP + c, row] = -(
                        w.rows[BY_POSITION, row] * stage.column[c, 0]
                        + w.rows[BY_SPEED, row] * stage.column[c, 1]
                    )
                    row += steps
        w.bound[measures.COST_SLOPE + c] = slope


def solve_step(w: VehicleArrays, ahead_row: float, behind_row: float) -> float:
    """Solve (22c) and bound the step. The arguments say where the curves' rows start, or -1."""
    _copy_right(w)
    _apply_forces(w)
    if w.setup[0].curves:  # a stiff curve's force and its row's answer nearly cancel
        riccati.solve_refined(w.stages, w.setup[0].damping)
    else:
        riccati.solve(w.stages, 1.0)
        riccati.step_multipliers(w.stages, 0.0)
    _recover_marks(w)
    _recover_stages(w)
    for c in range(2):
        for side in range(2):
            first = int(behind_row if side else ahead_row)
            for k in range(len(w.links) * (first >= 0)):
                w.pairs[SLACK_STEP + c, first + k] -= (
                    w.lane_forces[side, c, k] / w.rows[WEIGHT, first + k]
                )
        for i in range(w.rows.shape[1]):
            pull = w.rows[WEIGHT, i] * w.pairs[SLACK_STEP + c, i]
            w.pairs[MULTIPLIER_STEP + c, i] = w.rows[PULL + c, i] - pull
    for i in range(w.rows.shape[1]):
        w.pairs[SLACK_STEP, i] -= w.rows[VALUE, i] + w.pairs[SLACK, i]
    pairs.bound_step(w.pairs, w.relative, w.barriers, w.bound)
    return 0.0


EXPORTS = (start, advance, reduce, densify, respond, solve_step)
Work = VehicleArrays
"""The name by which the builder finds the entry points' first argument."""
