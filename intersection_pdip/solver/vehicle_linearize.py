"""Kernels that evaluate a vehicle's KKT residual and condense its block stage by stage."""

from intersection_pdip.arrays import Records
from intersection_pdip.model.speed_limit import spline
from intersection_pdip.native.library import call
from intersection_pdip.solver import measures, pairs
from intersection_pdip.solver.pairs import MULTIPLIER, SLACK
from intersection_pdip.solver.vehicle_marks import evaluate_mark
from intersection_pdip.solver.vehicle_work import (
    BY_POSITION,
    BY_SPEED,
    OFFSET,
    PULL,
    SPEED_LIMIT,
    TERM_SLOPES,
    TERM_TARGET,
    TERM_WEIGHT,
    VALUE,
    WEIGHT,
    VehicleArrays,
)


def first_state_run(w: VehicleArrays) -> int:
    """Return the number of runs of rows that come before the state rows."""
    return 2 * w.setup[0].low.shape[0] + int(w.setup[0].constraints)


def _evaluate_outputs(w: VehicleArrays) -> None:
    """Evaluate the points by which neighbours are spaced, and the curves' rows on them."""
    setup, steps = w.setup[0], len(w.stages) - 1
    for k in range(steps):
        stage = w.stages[k + 1]
        position, speed = stage.z[0], stage.z[1]
        w.slopes[0, k] = setup.near_bend * speed
        w.slopes[1, k] = setup.headway + setup.far_bend * speed
        near = position + 0.5 * setup.near_bend * speed * speed
        far = position + speed * (setup.headway + 0.5 * setup.far_bend * speed)
        w.outputs[w.outputs.shape[0] - 1, 0, k] = far
        w.outputs[0, 0, k] = near
        ahead, behind = stage.force[0], stage.force[1]
        for run in range(int(setup.curves)):
            i = w.rows.shape[1] - (run + 1) * steps + k
            if w.rows[BY_POSITION, i] > 0.0:
                w.rows[VALUE, i], w.rows[BY_SPEED, i] = w.rows[OFFSET, i] + far, w.slopes[1, k]
                ahead = w.pairs[MULTIPLIER, i]
            else:
                w.rows[VALUE, i], w.rows[BY_SPEED, i] = w.rows[OFFSET, i] - near, -w.slopes[0, k]
                behind = w.pairs[MULTIPLIER, i]
        bend = setup.far_bend * ahead - setup.near_bend * behind
        stage.hessian[1, 1] += bend
        stage.concavity = max(-bend, 0.0)


def _add_terms(w: VehicleArrays) -> float:
    """Add the squares that a stand-in or a slice puts on the nodes; return their cost."""
    cost = 0.0
    for k in range(len(w.terms)):
        stage, weight, miss = w.stages[k], w.terms[k, TERM_WEIGHT], -w.terms[k, TERM_TARGET]
        for i in range(stage.z.shape[0]):
            miss += w.terms[k, TERM_SLOPES + i] * stage.z[i]
        cost += 0.5 * weight * miss * miss
        for i in range(stage.z.shape[0]):
            weighted = weight * w.terms[k, TERM_SLOPES + i]
            stage.gradient[i] += weighted * miss
            for j in range(stage.z.shape[0]):
                stage.hessian[i, j] += weighted * w.terms[k, TERM_SLOPES + j]
    return cost


def evaluate(w: VehicleArrays) -> float:
    """Evaluate the model and the inequalities at every stage; return the cost."""
    setup, steps = w.setup[0], len(w.stages) - 1
    n, inputs = setup.reference.shape[0], setup.low.shape[0]
    cost = 0.0
    for k in range(steps):
        stage = w.stages[k]
        for c in range(int(setup.constraints)):
            stage.limit_multiplier[c] = w.pairs[MULTIPLIER, (2 * inputs + c) * steps + k]
        call(setup.stage_function, stage.z, w.parameters, stage.successor)
        cost += stage.cost
        for i in range(inputs):
            w.rows[VALUE, i * steps + k] = setup.low[i] - stage.z[n + i]
            high = (inputs + i) * steps + k
            w.rows[VALUE, high] = stage.z[n + i] - setup.high[i] + w.rows[OFFSET, high]
        for c in range(int(setup.constraints)):
            w.rows[VALUE, (2 * inputs + c) * steps + k] = stage.limit[c]
    last = w.stages[steps]
    for i in range(n):
        last.gradient[i] = setup.terminal_gradient[i]
        for j in range(n):
            last.hessian[i, j] = setup.terminal_hessian[i, j]
            last.gradient[i] += setup.terminal_hessian[i, j] * (last.z[j] - setup.reference[j])
        error = last.z[i] - setup.reference[i]
        cost += 0.5 * (last.gradient[i] + setup.terminal_gradient[i]) * error
    for run in range(first_state_run(w), w.rows.shape[1] // steps):
        for k in range(steps):
            z, i = w.stages[k + 1].z, run * steps + k
            w.rows[VALUE, i] = (
                w.rows[BY_POSITION, i] * z[0] + w.rows[BY_SPEED, i] * z[1] + w.rows[OFFSET, i]
            )
    if len(w.speed_table):
        for k in range(steps):
            stage, i = w.stages[k + 1], (first_state_run(w) + SPEED_LIMIT) * steps + k
            limit, slope, curvature = spline(w.speed_table, stage.z[0] - setup.table_start)
            w.rows[VALUE, i] = stage.z[1] - limit + w.rows[OFFSET, i]
            w.rows[BY_POSITION, i] = -slope
            stage.hessian[0, 0] -= w.pairs[MULTIPLIER, i] * curvature
            stage.limit_concavity = max(w.pairs[MULTIPLIER, i] * curvature, 0.0)
    _evaluate_outputs(w)
    return cost + _add_terms(w)


def _weigh_rows(w: VehicleArrays) -> None:
    violation = worst = largest = 0.0
    for i in range(w.rows.shape[1]):
        w.rows[PULL + 1, i] = 1.0 / w.pairs[SLACK, i]
        w.rows[WEIGHT, i] = w.pairs[MULTIPLIER, i] * w.rows[PULL + 1, i]
    for i in range(w.rows.shape[1]):
        w.rows[PULL, i] = w.rows[WEIGHT, i] * w.rows[VALUE, i]
    for i in range(w.rows.shape[1]):
        residual = abs(w.rows[VALUE, i] + w.pairs[SLACK, i])
        violation += residual
        worst, largest = max(worst, residual), max(largest, w.pairs[MULTIPLIER, i])
    w.merit[measures.VIOLATION] = violation
    w.merit[measures.PRIMAL_RESIDUAL] = worst
    w.merit[measures.MULTIPLIER] = largest


def _add_row(w: VehicleArrays, stage: Records, row: int, entry: int, slope: float) -> None:
    """Add what one entry of a row's gradient does to the residual and the right-hand side."""
    stage.residual[entry] += slope * w.pairs[MULTIPLIER, row]
    stage.right[0, entry] += slope * w.rows[PULL, row]
    stage.right[1, entry] += slope * w.rows[PULL + 1, row]


def _condense_stages(w: VehicleArrays) -> None:
    steps = len(w.stages) - 1
    n, size = w.stages[0].jacobian.shape
    inputs, state_rows = size - n, first_state_run(w) * steps
    violation = worst = largest = 0.0
    for k in range(steps + 1):
        stage = w.stages[k]
        for i in range(size):
            total = stage.gradient[i]
            for a in range(n):
                total += stage.jacobian[a, i] * stage.multiplier[a]
            stage.residual[i] = total
            stage.right[0, i] = stage.right[1, i] = 0.0
        if k < steps:
            for i in range(n):
                stage.defect[i] = stage.successor[i] - w.stages[k + 1].z[i]
                violation += abs(stage.defect[i])
                worst = max(worst, abs(stage.defect[i]))
                largest = max(largest, abs(stage.multiplier[i]))
            for i in range(inputs):
                low, high = i * steps + k, (inputs + i) * steps + k
                _add_row(w, stage, low, n + i, -1.0)
                _add_row(w, stage, high, n + i, 1.0)
                stage.hessian[n + i, n + i] += w.rows[WEIGHT, low] + w.rows[WEIGHT, high]
            for c in range(int(w.setup[0].constraints)):
                row = (2 * inputs + c) * steps + k
                for i in range(size):
                    _add_row(w, stage, row, i, stage.limit_jacobian[c, i])
                    weighted = w.rows[WEIGHT, row] * stage.limit_jacobian[c, i]
                    for j in range(size):
                        stage.hessian[i, j] += weighted * stage.limit_jacobian[c, j]
        if k > 0:
            for i in range(n):
                stage.residual[i] -= w.stages[k - 1].multiplier[i]
            ahead, behind = stage.force[0], stage.force[1]
            stage.residual[0] += ahead - behind
            stage.residual[1] += w.slopes[1, k - 1] * ahead - w.slopes[0, k - 1] * behind
            row = state_rows + k - 1
            while row < w.rows.shape[1]:
                by_position, by_speed = w.rows[BY_POSITION, row], w.rows[BY_SPEED, row]
                _add_row(w, stage, row, 0, by_position)
                _add_row(w, stage, row, 1, by_speed)
                stage.hessian[0, 0] += w.rows[WEIGHT, row] * by_position * by_position
                stage.hessian[1, 0] += w.rows[WEIGHT, row] * by_position * by_speed
                stage.hessian[1, 1] += w.rows[WEIGHT, row] * by_speed * by_speed
                row += steps
            stage.hessian[0, 1] = stage.hessian[1, 0]
        for i in range(size):
            stage.right[0, i] += stage.residual[i]
    w.merit[measures.VIOLATION] += violation
    w.merit[measures.PRIMAL_RESIDUAL] = max(w.merit[measures.PRIMAL_RESIDUAL], worst)
    w.merit[measures.MULTIPLIER] = max(w.merit[measures.MULTIPLIER], largest)


def _condense_mark(w: VehicleArrays, mark: Records) -> None:
    """Eliminate a time variable through its own constraint, (7)."""
    evaluate_mark(w, mark)
    stage, size = w.stages[int(mark.stage)], mark.sensitivity.shape[0]
    miss = mark.passage[0] - mark.position
    mark.residual = mark.multiplier * mark.gradient[size] + mark.force
    mark.drift = -miss / mark.speed
    mark.convexity = 0.0
    for i in range(size):
        mark.sensitivity[i] = -mark.gradient[i] / mark.speed
    for i in range(size):
        by_time = mark.hessian[i, size] + mark.sensitivity[i] * mark.hessian[size, size]
        stage.residual[i] += mark.multiplier * mark.gradient[i]
        stage.right[0, i] += mark.multiplier * (mark.gradient[i] + by_time * mark.drift)
        stage.right[0, i] += mark.sensitivity[i] * mark.residual
        for j in range(size):
            stage.hessian[i, j] += mark.multiplier * (
                mark.hessian[i, j]
                + by_time * mark.sensitivity[j]
                + mark.sensitivity[i] * mark.hessian[size, j]
            )
    w.merit[measures.VIOLATION] += abs(miss)
    w.merit[measures.PRIMAL_RESIDUAL] = max(w.merit[measures.PRIMAL_RESIDUAL], abs(miss))
    w.merit[measures.DUAL_RESIDUAL] = max(w.merit[measures.DUAL_RESIDUAL], abs(mark.residual))
    w.merit[measures.MULTIPLIER] = max(w.merit[measures.MULTIPLIER], abs(mark.multiplier))


def linearize(w: VehicleArrays) -> None:
    """Fill the merit, and each stage's Hessian and right-hand side."""
    cost = evaluate(w)
    pairs.measure(w.pairs, w.merit)
    w.merit[measures.COST] = cost
    _weigh_rows(w)
    _condense_stages(w)
    for m in range(len(w.marks)):
        _condense_mark(w, w.marks[m])
    n, size = w.stages[0].jacobian.shape
    for i in range(n):
        w.stages[0].residual[i] = 0.0  # the first state is given
    worst = w.merit[measures.DUAL_RESIDUAL]
    for k in range(len(w.stages)):
        for i in range(size):
            worst = max(worst, abs(w.stages[k].residual[i]))
    w.merit[measures.DUAL_RESIDUAL] = worst
