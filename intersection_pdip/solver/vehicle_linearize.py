"""Kernels that evaluate a vehicle's KKT residual and condense its block stage by stage."""

from intersection_pdip.arrays import Records
from intersection_pdip.model.speed_limit import spline
from intersection_pdip.native.library import call_for_each, independent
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
    setup, s, steps = w.setup[0], w.stages[0], len(w.links)
    for k in independent(steps):
        position, speed = s.z[0, k + 1], s.z[1, k + 1]
        w.slopes[0, k] = setup.near_bend * speed
        w.slopes[1, k] = setup.headway + setup.far_bend * speed
        far = position + speed * (setup.headway + 0.5 * setup.far_bend * speed)
        w.outputs[len(w.outputs) - 1, 0, k] = far
        w.outputs[0, 0, k] = position + 0.5 * setup.near_bend * speed * speed
        # With curves these two forces stay zero, and the curves' multipliers take their place.
        s.concavity[k + 1] = (
            setup.near_bend * s.force[1, k + 1] - setup.far_bend * s.force[0, k + 1]
        )
    for run in range(int(setup.curves)):
        first = w.rows.shape[1] - (run + 1) * steps
        ahead = w.rows[BY_POSITION, first] > 0.0
        sign, bend = 1.0 if ahead else -1.0, setup.far_bend if ahead else setup.near_bend
        output = (len(w.outputs) - 1) * ahead
        for k in independent(steps):
            w.rows[VALUE, first + k] = w.rows[OFFSET, first + k] + sign * w.outputs[output, 0, k]
            w.rows[BY_SPEED, first + k] = sign * w.slopes[int(ahead), k]
            s.concavity[k + 1] -= sign * bend * w.pairs[MULTIPLIER, first + k]
    for k in independent(1, steps + 1):
        s.hessian[1, 1, k] -= s.concavity[k]
        s.concavity[k] = max(0.0, s.concavity[k])


def _add_terms(w: VehicleArrays) -> float:
    """Add the squares that a stand-in or a slice puts on the nodes; return their cost."""
    s, cost = w.stages[0], 0.0
    for k in range(len(w.terms)):
        weight, miss = w.terms[k, TERM_WEIGHT], -w.terms[k, TERM_TARGET]
        for i in range(len(s.z)):
            miss += w.terms[k, TERM_SLOPES + i] * s.z[i, k]
        cost += 0.5 * weight * miss * miss
        for i in range(len(s.z)):
            weighted = weight * w.terms[k, TERM_SLOPES + i]
            s.gradient[i, k] += weighted * miss
            for j in range(len(s.z)):
                s.hessian[i, j, k] += weighted * w.terms[k, TERM_SLOPES + j]
    return cost


def _evaluate_stages(w: VehicleArrays) -> float:
    setup, s, steps = w.setup[0], w.stages[0], len(w.links)
    n, inputs, cost = len(setup.reference), len(setup.low), 0.0
    for c in range(int(setup.constraints)):
        for k in independent(steps):
            s.limit_multiplier[c, k] = w.pairs[MULTIPLIER, (2 * inputs + c) * steps + k]
    call_for_each(setup.stage_function, s.z, w.parameters, s.successor, steps)
    for k in independent(steps):
        cost += s.cost[k]
        for i in range(inputs):
            w.rows[VALUE, i * steps + k] = setup.low[i] - s.z[n + i, k]
            high = (inputs + i) * steps + k
            w.rows[VALUE, high] = s.z[n + i, k] - setup.high[i] + w.rows[OFFSET, high]
    for c in range(int(setup.constraints)):
        for k in independent(steps):
            w.rows[VALUE, (2 * inputs + c) * steps + k] = s.limit[c, k]
    for i in range(n):
        slope = setup.terminal_gradient[i]
        for j in range(n):
            s.hessian[i, j, steps] = setup.terminal_hessian[i, j]
            slope += setup.terminal_hessian[i, j] * (s.z[j, steps] - setup.reference[j])
        s.gradient[i, steps] = slope
        cost += 0.5 * (slope + setup.terminal_gradient[i]) * (s.z[i, steps] - setup.reference[i])
    return cost


def evaluate(w: VehicleArrays) -> float:
    """Evaluate the model and the inequalities at every stage; return the cost."""
    setup, s, steps = w.setup[0], w.stages[0], len(w.links)
    cost = _evaluate_stages(w)
    for run in range(first_state_run(w), w.rows.shape[1] // steps):
        for k in independent(steps):
            i = run * steps + k
            linear = w.rows[BY_POSITION, i] * s.z[0, k + 1] + w.rows[BY_SPEED, i] * s.z[1, k + 1]
            w.rows[VALUE, i] = linear + w.rows[OFFSET, i]
    if len(w.speed_table):
        for k in range(steps):
            i = (first_state_run(w) + SPEED_LIMIT) * steps + k
            limit, slope, curvature = spline(w.speed_table, s.z[0, k + 1] - setup.table_start)
            w.rows[VALUE, i] = s.z[1, k + 1] - limit + w.rows[OFFSET, i]
            w.rows[BY_POSITION, i] = -slope
            s.hessian[0, 0, k + 1] -= w.pairs[MULTIPLIER, i] * curvature
            s.limit_concavity[k + 1] = max(w.pairs[MULTIPLIER, i] * curvature, 0.0)
    _evaluate_outputs(w)
    return cost + _add_terms(w)


def _weigh_rows(w: VehicleArrays) -> None:
    violation = worst = largest = 0.0
    for i in independent(w.rows.shape[1]):
        w.rows[PULL + 1, i] = 1.0 / w.pairs[SLACK, i]
        w.rows[WEIGHT, i] = w.pairs[MULTIPLIER, i] * w.rows[PULL + 1, i]
        w.rows[PULL, i] = w.rows[WEIGHT, i] * w.rows[VALUE, i]
        residual = abs(w.rows[VALUE, i] + w.pairs[SLACK, i])
        violation += residual
        worst, largest = max(worst, residual), max(largest, w.pairs[MULTIPLIER, i])
    w.merit[measures.VIOLATION] = violation
    w.merit[measures.PRIMAL_RESIDUAL] = worst
    w.merit[measures.MULTIPLIER] = largest


def _add_row(w: VehicleArrays, k: int, row: int, entry: int, slope: float) -> None:
    """Add what one entry of a row's gradient does to a node's residual and right-hand side."""
    s = w.stages[0]
    s.residual[entry, k] += slope * w.pairs[MULTIPLIER, row]
    s.right[0, entry, k] += slope * w.rows[PULL, row]
    s.right[1, entry, k] += slope * w.rows[PULL + 1, row]


def _condense_dynamics(w: VehicleArrays) -> None:
    s, steps = w.stages[0], len(w.links)
    n, size, _ = s.jacobian.shape
    for k in independent(steps + 1):
        for i in range(size):
            total = s.gradient[i, k]
            for a in range(n):
                total += s.jacobian[a, i, k] * s.multiplier[a, k]
            s.residual[i, k] = total
            s.right[0, i, k] = s.right[1, i, k] = 0.0
    violation = worst = largest = 0.0
    for k in independent(steps):
        for i in range(n):
            s.defect[i, k] = s.successor[i, k] - s.z[i, k + 1]
            violation += abs(s.defect[i, k])
            worst, largest = max(worst, abs(s.defect[i, k])), max(largest, abs(s.multiplier[i, k]))
            s.residual[i, k + 1] -= s.multiplier[i, k]
        ahead, behind = s.force[0, k + 1], s.force[1, k + 1]
        s.residual[0, k + 1] += ahead - behind
        s.residual[1, k + 1] += w.slopes[1, k] * ahead - w.slopes[0, k] * behind
    w.merit[measures.VIOLATION] += violation
    w.merit[measures.PRIMAL_RESIDUAL] = max(w.merit[measures.PRIMAL_RESIDUAL], worst)
    w.merit[measures.MULTIPLIER] = max(w.merit[measures.MULTIPLIER], largest)


def _condense_rows(w: VehicleArrays) -> None:
    s, steps = w.stages[0], len(w.links)
    n, size, _ = s.jacobian.shape
    for k in independent(steps):
        for i in range(size - n):
            low, high = i * steps + k, (size - n + i) * steps + k
            _add_row(w, k, low, n + i, -1.0)
            _add_row(w, k, high, n + i, 1.0)
            s.hessian[n + i, n + i, k] += w.rows[WEIGHT, low] + w.rows[WEIGHT, high]
    for c in range(int(w.setup[0].constraints)):
        for k in independent(steps):
            row = (2 * (size - n) + c) * steps + k
            for i in range(size):
                _add_row(w, k, row, i, s.limit_jacobian[c, i, k])
                weighted = w.rows[WEIGHT, row] * s.limit_jacobian[c, i, k]
                for j in range(size):
                    s.hessian[i, j, k] += weighted * s.limit_jacobian[c, j, k]
    for run in range(first_state_run(w), w.rows.shape[1] // steps):
        for k in independent(1, steps + 1):
            row = run * steps + k - 1
            by_position, by_speed = w.rows[BY_POSITION, row], w.rows[BY_SPEED, row]
            _add_row(w, k, row, 0, by_position)
            _add_row(w, k, row, 1, by_speed)
            s.hessian[0, 0, k] += w.rows[WEIGHT, row] * by_position * by_position
            s.hessian[1, 0, k] += w.rows[WEIGHT, row] * by_position * by_speed
            s.hessian[1, 1, k] += w.rows[WEIGHT, row] * by_speed * by_speed
            s.hessian[0, 1, k] = s.hessian[1, 0, k]
    for k in independent(steps + 1):
        for i in range(size):
            s.right[0, i, k] += s.residual[i, k]


def _condense_mark(w: VehicleArrays, mark: Records) -> None:
    """Eliminate a time variable through its own constraint, (7)."""
    evaluate_mark(w, mark)
    s, k, size = w.stages[0], int(mark.stage), mark.sensitivity.shape[0]
    miss = mark.passage[0] - mark.position
    mark.residual = mark.multiplier * mark.gradient[size] + mark.force
    mark.drift = -miss / mark.speed
    mark.convexity = 0.0
    for i in range(size):
        mark.sensitivity[i] = -mark.gradient[i] / mark.speed
    for i in range(size):
        by_time = mark.hessian[i, size] + mark.sensitivity[i] * mark.hessian[size, size]
        s.residual[i, k] += mark.multiplier * mark.gradient[i]
        s.right[0, i, k] += mark.multiplier * (mark.gradient[i] + by_time * mark.drift)
        s.right[0, i, k] += mark.sensitivity[i] * mark.residual
        for j in range(size):
            s.hessian[i, j, k] += mark.multiplier * (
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
    _condense_dynamics(w)
    _condense_rows(w)
    for m in range(len(w.marks)):
        _condense_mark(w, w.marks[m])
    s, worst = w.stages[0], w.merit[measures.DUAL_RESIDUAL]
    for i in range(len(s.defect)):
        s.residual[i, 0] = 0.0  # the first state is given
    for k in independent(len(w.links) + 1):
        for i in range(len(s.z)):
            worst = max(worst, abs(s.residual[i, k]))
    w.merit[measures.DUAL_RESIDUAL] = worst
