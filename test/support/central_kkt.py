"""The whole, unreduced KKT system at the agents' iterate, assembled and solved in one place.

From the agents it takes the iterate, the regularisation that they chose and the step to compare.
Functions and derivatives come from the `VehicleModel` classes, through CasADi.
"""

from dataclasses import dataclass, field
from functools import cache

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.couplings import neighbours
from benchmarks.stages import stages_of
from intersection_pdip.api import ColdSolve
from intersection_pdip.model.stop_points import FAR_STOP, NEAR_STOP, POSITION
from intersection_pdip.protocol.messages import Curves, StepBound, Trial
from intersection_pdip.solver.curve_work import CONSENSUS, CONSENSUS_STEP, THETA, THETA_STEP
from intersection_pdip.solver.elastic import PRICE
from intersection_pdip.solver.pairs import MULTIPLIER, MULTIPLIER_STEP, SLACK, SLACK_STEP
from intersection_pdip.solver.vehicle_marks import DEPARTURE, LONGEST_WAIT
from intersection_pdip.solver.vehicle_work import by_node


class Unknowns:
    """Values of one kind, each with the two columns of the agents' step."""

    def __init__(self):
        self.values, self.steps = np.zeros(0), np.zeros((0, 2))

    def add(self, values, steps):
        """Take values [...] and steps [..., 2]; return their indices [...]."""
        values, first = np.asarray(values), len(self.values)
        self.values = np.append(self.values, values)
        self.steps = np.vstack((self.steps, np.reshape(steps, (values.size, 2))))
        return first + np.arange(values.size).reshape(values.shape)


class Entries:
    """A sparse matrix under construction; entries at one place add up."""

    def __init__(self):
        self.parts = []

    def add(self, rows, columns, values):
        self.parts.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def matrix(self, *shape):
        rows, columns, values = map(np.concatenate, zip(*self.parts, strict=True))
        return sparse.csr_matrix((values, (rows, columns)), shape=shape, dtype=float)


class Functions:
    """A vector function of all variables, with its Jacobian and a weight for each entry."""

    def __init__(self):
        self.weights, self.values, self.jacobian = Unknowns(), np.zeros(0), Entries()

    def add(self, weights, steps, constant=0.0):
        rows = self.weights.add(weights, steps)
        self.values = np.append(self.values, np.broadcast_to(constant, rows.shape))
        return rows


class Newton:
    """Minimise cost(w) subject to equal(w) = 0 and less(w) + slack = 0."""

    def __init__(self):
        self.variables, self.slacks, self.hessian = Unknowns(), Unknowns(), Entries()
        self.cost, self.equal, self.less = Functions(), Functions(), Functions()
        self.cost.add([1.0], [0.0, 0.0])
        self.given = []

    def inequalities(self, pairs, constant=0.0):
        """Add a row for each column of a block's `pairs`."""
        self.slacks.add(pairs[SLACK], pairs[SLACK_STEP : SLACK_STEP + 2].T)
        steps = pairs[MULTIPLIER_STEP : MULTIPLIER_STEP + 2].T
        return self.less.add(pairs[MULTIPLIER], steps, constant)

    def linear(self, target, rows, columns, slopes):
        target.jacobian.add(rows, columns, slopes)
        rows, terms = np.broadcast_arrays(rows, slopes * self.variables.values[columns])
        np.add.at(target.values, rows, terms)

    def nonlinear(self, target, rows, columns, function, shift=0.0, curved=True):
        """Add `function(variables[columns[i]] - shift)` to `rows[i]`, for each i."""
        (count, size), arguments = columns.shape, self.variables.values[columns] - shift
        results = function(arguments.T, curved * target.weights.values[rows].T)
        values, slopes, bends = (result.full().T for result in results)
        np.add.at(target.values, rows, values)
        target.jacobian.add(rows[:, None, :], columns[:, :, None], slopes.reshape(count, size, -1))
        self.hessian.add(columns[:, None, :], columns[:, :, None], bends.reshape(count, size, size))

    def errors(self):
        """Return how far the agents' step is from the central one, as a share, [4, 2].

        The rows are the variables, the two kinds of multipliers and the slacks.
        """
        kinds = (self.variables, self.equal.weights, self.less.weights, self.slacks)
        size, equal, less, _ = counts = [len(kind.values) for kind in kinds]
        a, g = self.equal.jacobian.matrix(equal, size), self.less.jacobian.matrix(less, size)
        costates, multipliers, slacks = (kind.values for kind in kinds[1:])
        blocks = [
            [self.hessian.matrix(size, size), a.T, g.T, None],
            [a, None, None, None],
            [g, None, None, sparse.identity(less)],
            [None, None, sparse.diags(slacks), sparse.diags(multipliers)],
        ]
        gradient = self.cost.jacobian.matrix(1, size).toarray()[0]
        stationarity = gradient + a.T @ costates + g.T @ multipliers
        residual = (
            stationarity,
            self.equal.values,
            self.less.values + slacks,
            slacks * multipliers,
        )
        right = np.zeros((sum(counts), 2))  # the step is column 0 plus the barrier times column 1
        right[:, 0], right[-less:, 1] = -np.concatenate(residual), 1.0
        free = np.setdiff1d(np.arange(len(right)), self.given)
        step = np.zeros_like(right)
        step[free] = _refined(sparse.bmat(blocks, format="csr")[free][:, free], right[free])
        return np.array([
            np.abs(kind.steps - central).max(axis=0) / np.abs(central).max(axis=0)
            for kind, central in zip(kinds, np.split(step, np.cumsum(counts)[:-1]), strict=True)
        ])  # fmt: skip


def _refined(matrix, right):
    """Solve, and refine in extended precision: the last systems are very badly conditioned."""
    factors, wide = splu(matrix.tocsc()), matrix.astype(np.longdouble)
    solution = np.zeros(right.shape, np.longdouble)
    for _ in range(4):
        solution += factors.solve((right - wide @ solution).astype(float))
    return solution.astype(float)


def _knots(block, values, steps, part):
    knots = block.curves.knots[:, part]
    return knots[values], knots[steps : steps + 2].T


def _with_derivatives(argument, values):
    weights = ca.SX.sym("weights", values.numel())
    bend = ca.hessian(ca.dot(weights, values), argument)[0]
    return ca.Function("f", [argument, weights], [values, ca.jacobian(values, argument), bend])


@cache
def _terms(step, stage, terminal_cost, stops, dt):
    x, u, span = (ca.SX.sym("s", step.size1_in(index)) for index in range(3))
    z, (successor, cost, limits) = ca.vertcat(x, u), stage(x, u)
    if stops:
        return _stop_terms(step, stage, terminal_cost, stops, dt)
    return {
        "successor": _with_derivatives(z, successor),
        "cost": _with_derivatives(z, cost),
        "limits": _with_derivatives(z, limits),
        "terminal": _with_derivatives(x, terminal_cost(x)),
        "within": _with_derivatives(ca.vertcat(z, span), step(x, u, span)[0]),
        "beyond": _with_derivatives(ca.vertcat(x, span), x[0] + span * x[1]),
    }


def _stop_terms(step, stage, terminal_cost, stops, dt):
    """The same with the earlier speed as a last state, and a term for each kind of mark."""
    x, u, span = (ca.SX.sym("s", step.size1_in(index)) for index in range(3))
    before, (successor, cost, limits) = ca.SX.sym("before"), stage(x, u)
    state, z = ca.vertcat(x, before), ca.vertcat(x, before, u)
    terms = {
        "successor": _with_derivatives(z, ca.vertcat(successor, x[1])),
        "cost": _with_derivatives(z, cost),
        "limits": _with_derivatives(z, limits),
        "terminal": _with_derivatives(state, terminal_cost(x)),
        "near": _with_derivatives(x[:2], x[0] - stops.near(x[0], x[1])),
        "far": _with_derivatives(x[:2], stops.far(x[0], x[1]) - x[0]),
    }
    share = ca.fmin(span / dt, 1)
    weights = (1 - share) ** 2 / 2, 0.5 + share * (1 - share), share**2 / 2
    for kind, point in {
        POSITION: lambda p, v: p,
        NEAR_STOP: stops.near,
        FAR_STOP: stops.far,
    }.items():
        for enters in (False, True):
            late = ca.fmax(span - enters * LONGEST_WAIT, 0)
            for name, argument, position, after in (
                ("within", z, step(x, u, span)[0], successor[1]),
                ("beyond", state, x[0] + span * x[1] + DEPARTURE * late**2 / 2, x[1]),
            ):
                speed = ca.dot(ca.vertcat(*weights), ca.vertcat(before, x[1], after))
                value = point(position - (kind != POSITION) * speed * dt / 2, speed)
                terms[name, kind, enters] = _with_derivatives(ca.vertcat(argument, span), value)
    return terms


@dataclass
class Iteration:
    """One Newton step: its errors, as of `Newton.errors`, and what it had to deal with."""

    errors: np.ndarray = field(default_factory=lambda: np.zeros(0))
    barrier: float = 0.0
    curve_stiffness: float = 0.0
    """The largest multiplier over slack on a curve."""
    beyond_horizon: bool = False
    slope_raised: bool = False
    """A point stood or went back at its mark, and the linearisation took it to advance."""
    convexified: bool = False
    """A vehicle added curvature to a time variable."""
    regularised: bool = False
    """Added curvature stayed in the system, so the Hessian was not the exact one."""


class Assembly:
    """The coordination problem, at the point where the agents stand."""

    def __init__(self, cold, curves):
        self.cold, self.scenario, self.newton = cold, cold.scenario, Newton()
        self.notes, self.states, self.times, self.curve_rows = Iteration(), {}, {}, {}
        self.coordinator, self.terms = cold.attempts.coordinator, {}
        for vehicle in self.scenario.vehicles:
            self._vehicle(vehicle)
        lane_of = {vehicle.id: vehicle.route.lane for vehicle in self.scenario.vehicles}
        for lane in dict.fromkeys(lane_of.values()):
            pairs = [pair for pair in neighbours(self.scenario) if lane_of[pair.leader] == lane]
            if pairs and self.scenario.solver.rear_end in ("primal", "dual"):
                for pair, base in zip(pairs, curves[lane].reshape(len(pairs), -1), strict=True):
                    self._curve(pair, base)
            elif pairs:
                self._rear_ends(pairs, cold.lanes[lane].block.work.pairs)
        self._side_collisions()

    def _vehicle(self, vehicle):
        newton, (steps, dt) = self.newton, (self.scenario.horizon.steps, self.scenario.horizon.dt)
        work, model = self.cold.vehicles[vehicle.id].block.work, stages_of(vehicle, dt)
        stops = self.cold.stops[vehicle.id]
        terms = _terms(model.step, model.stage, model.terminal_cost, stops, dt)
        self.terms[vehicle.id] = terms
        stages = {name: by_node(work, name) for name in work.stages.dtype.names}
        n, inputs = model.step.size1_in(0) + bool(stops), model.step.size1_in(1)
        z = newton.variables.add(stages["z"], stages["step"].transpose(0, 2, 1))
        self.states[vehicle.id] = z[1:]
        newton.given += [*z[0, :n], *z[-1, n:]]
        newton.nonlinear(newton.cost, np.zeros((steps, 1), int), z[:-1], terms["cost"])
        newton.nonlinear(newton.cost, np.zeros((1, 1), int), z[-1:, :n], terms["terminal"])
        changes = stages["multiplier_step"][:-1].transpose(0, 2, 1)
        dynamics = newton.equal.add(stages["multiplier"][:-1], changes)
        newton.nonlinear(newton.equal, dynamics, z[:-1], terms["successor"])
        newton.linear(newton.equal, dynamics, z[1:, :n], -1.0)

        limits = model.stage.size1_out(2)
        runs = newton.inequalities(work.pairs).reshape(-1, steps)
        low, high, own, speed, curves = np.split(runs, np.cumsum([inputs, inputs, limits, 2]))
        newton.linear(newton.less, low, z[:-1, n:].T, -1.0)
        newton.linear(newton.less, high, z[:-1, n:].T, 1.0)
        newton.less.values[low] += model.input_bounds[:, :1]
        newton.less.values[high] -= model.input_bounds[:, 1:]
        if limits:
            newton.nonlinear(newton.less, own.T, z[:-1], terms["limits"])
        newton.linear(newton.less, speed, z[1:, 1], np.array([[-1.0], [1.0]]))
        newton.less.values[speed[1]] -= model.max_speed
        self.curve_rows[vehicle.id] = curves
        stiffness = newton.less.weights.values[curves] / newton.slacks.values[curves]
        self.notes.curve_stiffness = stiffness.max(initial=self.notes.curve_stiffness)

        damping = work.setup["damping"][0]
        newton.hessian.add(z, z, damping)
        flattened = work.setup["flattened"][0] * stages["concavity"]
        newton.hessian.add(z[:, 1], z[:, 1], flattened)
        self.notes.regularised |= damping > 0 or flattened.any()
        entries = {r.enter for r in self.coordinator.schedule.rows if r.second == vehicle.id}
        for mark in work.marks:
            time = newton.variables.add(mark["time"], mark["step"])
            kind = int(mark["kind"])
            self.times[vehicle.id, mark["position"], kind] = time
            row = newton.equal.add(
                [[mark["multiplier"]]], mark["multiplier_step"], -mark["position"]
            )
            early = (kind != POSITION) * dt / 2
            k = int(np.clip((mark["time"] + early) / dt, 0, steps))
            columns = np.append(z[k] if k < steps else z[k, :n], time)
            name = "within" if k < steps else "beyond"
            term = terms[(name, kind, mark["position"] in entries) if stops else name]
            shift = (k * dt - early) * (columns == time)
            newton.nonlinear(newton.equal, row, columns[None], term, shift)
            self.notes.slope_raised |= bool(mark["speed"] > mark["gradient"][-1])
            self.notes.beyond_horizon |= k == steps

    def _elastic(self, pairs):
        """Return rows `... - excess <= 0`, with `excess >= 0` at its price."""
        newton, half = self.newton, pairs.shape[1] // 2
        rows, signs = newton.inequalities(pairs).reshape(2, half)
        excess = newton.variables.add(newton.slacks.values[signs], newton.slacks.steps[signs])
        newton.linear(newton.less, rows, excess, -1.0)
        newton.linear(newton.less, signs, excess, -1.0)
        newton.linear(newton.cost, 0, excess, PRICE)
        return rows

    def _keep_apart(self, pair, following, leading, distance):
        newton, follower = self.newton, self.states[pair.follower]
        newton.linear(newton.less, following, follower[:, 0], 1.0)
        newton.linear(newton.less, following, follower[:, 1], self.scenario.safety.time_headway)
        newton.linear(newton.less, leading, self.states[pair.leader][:, 0], -1.0)
        newton.less.values[np.union1d(following, leading)] += distance
        if self.scenario.safety.sudden_stops:
            # In the first iteration the vehicles have not heard of a lane's multipliers.
            curved = self.coordinator.request.round > 2 or following is not leading
            for name, rows, point in (
                (pair.follower, following, "far"),
                (pair.leader, leading, "near"),
            ):
                term, columns = self.terms[name][point], self.states[name][:, :2]
                newton.nonlinear(newton.less, rows[:, None], columns, term, curved=curved)

    def _rear_ends(self, pairs, block):
        for pair, rows in zip(pairs, self._elastic(block).reshape(len(pairs), -1), strict=True):
            self._keep_apart(pair, rows, rows, pair.distance)

    def _curve(self, pair, base):
        newton = self.newton
        follower, leader = (self.cold.vehicles[name].block for name in (pair.follower, pair.leader))
        following, leading = self.curve_rows[pair.follower][0], self.curve_rows[pair.leader][-1]
        self._keep_apart(pair, following, leading, pair.distance / 2)
        knots, q = follower.knots, len(follower.knots)
        theta = copy = newton.variables.add(*_knots(follower, THETA, THETA_STEP, slice(q)))
        if self.scenario.solver.rear_end == "dual":
            copy = newton.variables.add(*_knots(leader, THETA, THETA_STEP, slice(-q, None)))
            rows = newton.equal.add(*_knots(follower, CONSENSUS, CONSENSUS_STEP, slice(q)))
            newton.linear(newton.equal, rows, theta, 1.0)
            newton.linear(newton.equal, rows, copy, -1.0)
        hats = np.array([np.interp(np.arange(1, len(base)), knots, unit) for unit in np.eye(q)])
        for rows, columns, sign in ((following, theta, -1.0), (leading, copy, 1.0)):
            newton.linear(newton.less, rows, columns[:, None], sign * hats)
            newton.less.values[rows] += sign * base[1:]

    def _side_collisions(self):
        newton, work, schedule = self.newton, self.coordinator.block.work, self.coordinator.schedule
        for index, row in zip(self._elastic(work.pairs), schedule.rows, strict=True):
            newton.linear(newton.less, index, self.times[row.first, row.leave, row.kinds[0]], 1.0)
            newton.linear(newton.less, index, self.times[row.second, row.enter, row.kinds[1]], -1.0)
            if self.scenario.safety.sudden_stops and row.kinds[0] == POSITION:
                newton.less.values[index] += self.scenario.horizon.dt
        # Of each added curvature, the center's pivot tells how much it took back.
        times = [self.times[key] for m in schedule.members for key in self.times if key[0] == m.id]
        for at, mark in enumerate(np.flatnonzero(work.convexity > 1e-12), len(schedule.rows)):
            variance = work.covariance[mark, mark] - work.factor[:at, at] ** 2 @ work.inverses[:at]
            left = work.convexity[mark] - 1.0 / (variance - 1.0 / work.inverses[at])
            self.notes.convexified = True
            if left > 1e-6 * work.convexity[mark]:
                newton.hessian.add(times[mark], times[mark], left)
                self.notes.regularised = True


def at_each_step(scenario, look):
    """Solve; return the solution and `look(assembly, barrier)` of each Newton step."""
    cold, curves, seen, last = ColdSolve(scenario), {}, [], [None]

    def observe(message):
        if isinstance(message, Curves):
            curves[message.channel] = message.curves
        # The first Trial after the bounds: every agent has its step, and none has moved.
        if isinstance(message, Trial) and isinstance(last[0], StepBound):
            seen.append(look(Assembly(cold, curves), message.barrier))
        last[0] = message

    return cold.run(observe), seen


def compare(assembly, barrier):
    """Return how one step differs from the central one."""
    assembly.notes.errors, assembly.notes.barrier = assembly.newton.errors(), barrier
    return assembly.notes
