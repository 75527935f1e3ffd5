"""The coordination problem for IPOPT, through CasADi. It shares no code with our solver.

The formulation is the one that suits IPOPT: multiple shooting, scaled inputs, simple bounds as
bounds, only the time variables that a constraint needs, and each of them tied to one interval, so
that all derivatives are sparse. Finding those intervals takes extra solves, which are not timed.
"""

import statistics
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.couplings import Mark, neighbours, precedences
from benchmarks.stages import stages_of
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Scenario, Vehicle

_MAX_RESOLVES = 6
_OVERHANG = 2e-3
"""Seconds by which a time may leave its interval; the position is then off by about 1e-5 m."""


@dataclass(frozen=True)
class Result:
    """IPOPT's verdict. `iterations` and `seconds` are those of its last cold solve."""

    solved: bool
    status: str
    objective: float
    iterations: int
    seconds: float
    states: Mapping[str, Floats]
    """[K+1, states] by vehicle."""
    inputs: Mapping[str, Floats]
    """[K, inputs] by vehicle."""


@dataclass(frozen=True)
class Settings:
    """What to solve for, and how."""

    knots: Sequence[int] | None = None
    """The stages of the piecewise linear rear-end curve; None for the exact constraint."""
    tolerance: float = 1e-6
    max_iterations: int = 300
    timed_runs: int = 0
    """Above 0, the problem is expanded to SX, which is slow to set up and fastest to solve, and
    `seconds` is the median of so many cold solves."""


def solve(
    scenario: Scenario,
    order: Sequence[str] | None = None,
    settings: Settings | None = None,
    positions: Mapping[str, Floats] | None = None,
) -> Result:
    """Solve from the constant-speed guess. `order` defaults to the scenario's list.

    `positions` ([K+1] by vehicle, from any plan) tell in which interval each mark is passed, and
    save the search for them. A timed solve always starts cold. An untimed one goes on from the
    search's solution, which is the more dependable when the guess is far from the optimum.
    """
    settings = settings or Settings()
    handovers = precedences(scenario, scenario.order if order is None else order)
    marks = list(dict.fromkeys(mark for pair in handovers for mark in pair))
    search, start = None, None
    if positions is None:
        search, found = _Problem(scenario, handovers, None, replace(settings, timed_runs=0)).solve()
        if not search.solved:
            return search
        positions = {name: states[:, 0] for name, states in search.states.items()}
        start = None if settings.timed_runs else found
    intervals = {
        mark: int(np.count_nonzero(positions[mark.vehicle][1:] <= mark.position)) for mark in marks
    }
    for _ in range(_MAX_RESOLVES):
        problem = _Problem(scenario, handovers, intervals, settings)
        result, point = problem.solve(start)
        if search is not None and start is not None:
            result = replace(result, iterations=search.iterations, seconds=search.seconds)
        if not result.solved:
            return result
        moved = problem.intervals_at(point)
        if moved == intervals:
            return result
        intervals = moved
    return replace(result, solved=False, status="Intervals_Inconsistent")


class _Problem:
    """One NLP. Without `intervals`, a mark may be passed anywhere and its row is dense."""

    def __init__(
        self,
        scenario: Scenario,
        handovers: Sequence[tuple[Mark, Mark]],
        intervals: Mapping[Mark, int] | None,
        settings: Settings,
    ) -> None:
        self._steps, self._dt = scenario.horizon.steps, scenario.horizon.dt
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self._intervals = intervals or {}
        self._runs = max(settings.timed_runs, 1)
        self._variables: list[ca.MX] = []
        self._rows: list[ca.MX] = []
        self._numbers: dict[str, list[Floats]] = {
            name: [] for name in ("x0", "lbx", "ubx", "lbg", "ubg")
        }
        self._states: dict[str, ca.MX] = {}
        self._inputs: dict[str, ca.MX] = {}
        self._times: dict[Mark, ca.MX] = {}
        cost = sum(self._add_vehicle(vehicle) for vehicle in scenario.vehicles)
        self._add_rear_ends(scenario, settings.knots)
        for leaving, entering in handovers:
            self._require(self._time(leaving) - self._time(entering), -np.inf)
        self._point = ca.veccat(*self._variables)
        options = {
            "expand": settings.timed_runs > 0,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "ipopt": {
                "print_level": 0,
                "sb": "yes",
                "tol": settings.tolerance,
                "max_iter": settings.max_iterations,
            },
        }
        nlp = {"x": self._point, "f": cost, "g": ca.veccat(*self._rows)}
        self._solver = ca.nlpsol("baseline", "ipopt", nlp, options)

    def solve(self, start: ca.DM | None = None) -> tuple[Result, ca.DM]:
        """Return the result and all variables, which can `start` a problem of other intervals."""
        arguments = {name: ca.DM(np.concatenate(parts)) for name, parts in self._numbers.items()}
        if start is not None:
            arguments["x0"] = start
        seconds = []
        for _ in range(self._runs):
            began = time.perf_counter()
            answer = self._solver(**arguments)
            seconds.append(time.perf_counter() - began)
        stats = self._solver.stats()
        inputs = {
            name: values.T * stages_of(self._vehicles[name], self._dt).input_scale
            for name, values in self._evaluate(self._inputs, answer["x"]).items()
        }
        result = Result(
            solved=bool(stats["success"]),
            status=stats["return_status"],
            objective=float(answer["f"]),
            iterations=stats["iter_count"],
            seconds=statistics.median(seconds),
            states={name: x.T for name, x in self._evaluate(self._states, answer["x"]).items()},
            inputs=inputs,
        )
        return result, answer["x"]

    def intervals_at(self, point: ca.DM) -> dict[Mark, int]:
        """Return the interval in which each time lies; K stands for beyond the horizon."""
        intervals = {}
        for mark, value in self._evaluate(self._times, point).items():
            moment, tied = value.item(), self._intervals[mark]
            inside = -_OVERHANG <= moment - tied * self._dt <= self._dt + _OVERHANG
            actual = int(np.clip(moment // self._dt, 0, self._steps))
            intervals[mark] = tied if inside else actual
        return intervals

    def _evaluate(self, expressions: Mapping[Any, ca.MX], point: ca.DM) -> dict[Any, Floats]:
        values = ca.Function("read", [self._point], list(expressions.values())).call([point])
        return {key: value.full() for key, value in zip(expressions, values, strict=True)}

    def _variable(
        self, guess: Floats, lower: Floats | float = -np.inf, upper: Floats | float = np.inf
    ) -> ca.MX:
        symbol = ca.MX.sym(f"w{len(self._variables)}", *guess.shape)
        self._variables.append(symbol)
        for name, values in (("x0", guess), ("lbx", lower), ("ubx", upper)):
            self._numbers[name].append(np.broadcast_to(values, guess.shape).ravel(order="F"))
        return symbol

    def _require(self, rows: ca.MX, lower: float = 0.0) -> None:
        """Add `lower <= rows <= 0`."""
        self._rows.append(rows)
        self._numbers["lbg"].append(np.full(rows.numel(), lower))
        self._numbers["ubg"].append(np.zeros(rows.numel()))

    def _cruising(self, vehicle: Vehicle) -> Floats:
        """Return the positions [K+1] at constant speed."""
        return vehicle.position + vehicle.speed * self._dt * np.arange(self._steps + 1.0)

    def _add_vehicle(self, vehicle: Vehicle) -> ca.MX:
        """Add a vehicle's variables, dynamics and limits, and return its cost."""
        stages = stages_of(vehicle, self._dt)
        state, holding = (value.full() for value in stages.cruise(vehicle.speed))
        guess = np.tile(state, self._steps + 1)
        guess[0] = self._cruising(vehicle)
        lower, upper = np.full_like(state, -np.inf), np.full_like(state, np.inf)
        lower[1], upper[1] = 0.0, stages.max_speed
        later = self._variable(guess[:, 1:], lower, upper)
        bounds = stages.input_bounds
        inputs = self._variable(np.tile(holding, self._steps), bounds[:, :1], bounds[:, 1:])
        states = ca.horzcat(guess[:, :1], later)
        after, costs, limits = stages.stage.map(self._steps)(states[:, :-1], inputs)
        self._require(after - later)
        self._require(limits, -np.inf)
        self._states[vehicle.id], self._inputs[vehicle.id] = states, inputs
        return ca.sum2(costs) + stages.terminal_cost(states[:, -1])

    def _add_rear_ends(self, scenario: Scenario, knots: Sequence[int] | None) -> None:
        for pair in neighbours(scenario):
            ahead, follower = self._states[pair.leader][0, 1:], self._states[pair.follower][:, 1:]
            behind = follower[0, :] + pair.distance
            if scenario.safety.time_headway:
                behind += scenario.safety.time_headway * follower[1, :]
            if knots is None:
                self._require(behind - ahead, -np.inf)
                continue
            both = [self._cruising(self._vehicles[name]) for name in (pair.leader, pair.follower)]
            middle = (both[0] + both[1] + pair.distance) / 2
            stages = np.arange(1, self._steps + 1)
            hats = np.array([np.interp(stages, knots, unit) for unit in np.eye(len(knots))])
            curve = self._variable(middle[None, list(knots)]) @ ca.sparsify(ca.DM(hats))
            self._require(behind - curve, -np.inf)
            self._require(curve - ahead, -np.inf)

    def _time(self, mark: Mark) -> ca.MX:
        """Add the time variable of a mark, with the equation that defines it."""
        vehicle = self._vehicles[mark.vehicle]
        states, inputs = self._states[vehicle.id], self._inputs[vehicle.id]
        interval = self._intervals.get(mark)
        if interval is None:
            guess = (mark.position - vehicle.position) / max(vehicle.speed, 1.0)
        else:
            guess = (interval + 0.5) * self._dt
        moment = self._times[mark] = self._variable(np.array([[guess]]))
        if interval is None:
            position = self._position_anywhere(states, moment)
        elif interval == self._steps:
            position = states[0, -1] + states[1, -1] * (moment - interval * self._dt)
        else:
            step = stages_of(vehicle, self._dt).step
            elapsed = moment - interval * self._dt
            position = step(states[:, interval], inputs[:, interval], elapsed)[0]
        self._require(position - mark.position)
        return moment

    def _position_anywhere(self, states: ca.MX, moment: ca.MX) -> ca.MX:
        """Integrate the linearly interpolated speed: smooth, and close enough to find intervals."""
        speeds, dt = states[1, :].T, self._dt
        spent = ca.fmin(ca.fmax(moment - dt * np.arange(self._steps), 0), dt)
        within = ca.dot(spent, speeds[:-1] + ca.diff(speeds) * spent / (2 * dt))
        before = speeds[0] * ca.fmin(moment, 0)
        beyond = speeds[-1] * ca.fmax(moment - self._steps * dt, 0)
        return states[0, 0] + before + within + beyond
