"""The coordination problem for IPOPT, through CasADi. It shares no code with our solver.

The formulation is the one that suits IPOPT: multiple shooting, scaled inputs, simple bounds as
bounds, only the time variables that a constraint needs, and each of them tied to one interval, so
that all derivatives are sparse. Finding those intervals takes extra solves, which are not timed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.couplings import ZONES, Mark, neighbours, precedences
from benchmarks.nlp import Nlp
from benchmarks.stages import Guess, cruising, stages_of
from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.margins import Margins
from intersection_pdip.scenario.types import Scenario, Vehicle

_MAX_RESOLVES = 6
_OVERHANG = 2e-3
"""Seconds by which a time may leave its interval; the position is then off by about 1e-5 m."""
_DEPARTURE, _LONGEST_WAIT = 2.0, 20.0
"""m/s^2 and s: with `sudden_stops`, how a vehicle goes on beyond the horizon."""


@dataclass(frozen=True)
class _StopMark(Mark):
    """With `sudden_stops`: the event of `p + reaction v + v^2 / (2 braking)` passing a position."""

    enters: bool
    reaction: float = 0.0
    braking: float = np.inf
    """Infinite for the centre."""

    def lead(self, speed: Any, dt: float) -> Any:
        """Return how far the point is ahead of where the centre will be `early` later."""
        return speed * (self.reaction - self.early(dt) + speed / (2 * self.braking))

    def early(self, dt: float) -> float:
        """Return the s by which the event comes before its time variable."""
        return dt / 2 if self.braking < np.inf else 0.0


def _stop_points(scenario: Scenario) -> dict[str, StopPoints]:
    """Return each vehicle's braking, which is part of the problem's data."""
    periods = Periods.of(scenario, realtime=False)
    return {
        v.id: Brakes(scenario, Driver(v, scenario.horizon), Margins(), periods).stop_points
        for v in scenario.vehicles
    }


def _handovers(scenario: Scenario, order: Sequence[str]) -> list[tuple[Mark, Mark, float]]:
    """Return (leaving, entering, the least s between their time variables)."""
    plain = precedences(scenario, order)
    if not scenario.safety.sudden_stops:
        return [(leaving, entering, 0.0) for leaving, entering in plain]
    stops, dt, width = _stop_points(scenario), scenario.horizon.dt, scenario.junction.lane_width
    vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
    lanes = {vehicle.route.lane for vehicle in scenario.vehicles}

    def edges(vehicle: Vehicle, others: set[str]) -> list[tuple[float, float]]:
        reach, lane = vehicle.type.length / 2 + scenario.safety.zone_margin, vehicle.route.lane
        return [
            (start - reach, start + width + reach)
            for zone, start in zip(ZONES[lane], (-width, 0.0), strict=True)
            if any(zone in ZONES[other] for other in others - {lane})
        ]

    rows: list[tuple[Mark, Mark, float]] = []
    for first, second in combinations(order, 2):
        for _, leave in edges(vehicles[first], {vehicles[second].route.lane}):
            line, own = edges(vehicles[second], lanes)[0][0], stops[second]
            near = _StopMark(first, leave, enters=False, braking=stops[first].hardest)
            far = _StopMark(second, line, True, own.reaction, own.guaranteed)
            centres = _StopMark(first, leave, enters=False), _StopMark(second, line, enters=True)
            rows += [(near, far, 0.0), (*centres, dt)]
    return rows


def _interval(mark: Mark, positions: Floats, dt: float) -> int:
    """Return the interval in which a plan first passes a mark."""
    later = positions[1:]
    if isinstance(mark, _StopMark):
        later = np.maximum.accumulate(later + mark.lead(np.diff(positions) / dt, dt))
    return int(np.count_nonzero(later <= mark.position))


def _intervals(
    handovers: Sequence[tuple[Mark, Mark, float]], positions: Mapping[str, Floats], dt: float
) -> dict[Mark, int]:
    marks = (mark for handover in handovers for mark in handover[:2])
    return {mark: _interval(mark, positions[mark.vehicle], dt) for mark in marks}


@dataclass(frozen=True)
class Result:
    """IPOPT's verdict. `iterations` are those of its last cold solve."""

    solved: bool
    status: str
    objective: float
    iterations: int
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


def solve(
    scenario: Scenario,
    order: Sequence[str] | None = None,
    settings: Settings | None = None,
    positions: Mapping[str, Floats] | None = None,
) -> Result:
    """Solve from the constant-speed guess. `order` defaults to the scenario's list.

    `positions` ([K+1] by vehicle, from any plan) tell in which interval each mark is passed, and
    save the search for them. Otherwise the solve goes on from the search's solution.
    """
    settings = settings or Settings()
    handovers = _handovers(scenario, scenario.order if order is None else order)
    search, start = None, None
    if positions is None:
        search, start = _Problem(scenario, handovers, None, settings).solve()
        if not search.solved:
            return search
        positions = {name: states[:, 0] for name, states in search.states.items()}
    intervals = _intervals(handovers, positions, scenario.horizon.dt)
    for _ in range(_MAX_RESOLVES):
        problem = _Problem(scenario, handovers, intervals, settings)
        result, point = problem.solve(start)
        if search is not None:
            result = replace(result, iterations=search.iterations)
        if not result.solved:
            return result
        moved = problem.intervals_at(point)
        if moved == intervals:
            return result
        intervals = moved
    return replace(result, solved=False, status="Intervals_Inconsistent")


def formulate(
    scenario: Scenario,
    positions: Mapping[str, Floats],
    guesses: Mapping[str, Guess],
    knots: Sequence[int] | None = None,
) -> Nlp:
    """Return the problem with each time tied to the interval that `positions` tell."""
    handovers = _handovers(scenario, scenario.order)
    intervals = _intervals(handovers, positions, scenario.horizon.dt)
    return _Problem(scenario, handovers, intervals, Settings(knots), guesses).nlp


class _Problem:
    """One NLP. Without `intervals`, a mark may be passed anywhere and its row is dense."""

    def __init__(
        self,
        scenario: Scenario,
        handovers: Sequence[tuple[Mark, Mark, float]],
        intervals: Mapping[Mark, int] | None,
        settings: Settings,
        guesses: Mapping[str, Guess] | None = None,
    ) -> None:
        self._steps, self._dt = scenario.horizon.steps, scenario.horizon.dt
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self._intervals = intervals or {}
        self._settings = settings
        self._guesses = guesses or {v.id: cruising(v, scenario.horizon) for v in scenario.vehicles}
        self.nlp = Nlp()
        self._states: dict[str, ca.MX] = {}
        self._inputs: dict[str, ca.MX] = {}
        self._times: dict[Mark, ca.MX] = {}
        self.nlp.cost = sum(self._add_vehicle(vehicle) for vehicle in scenario.vehicles)
        self._add_rear_ends(scenario, settings.knots)
        for leaving, entering, least in handovers:
            self.nlp.require(self._time(leaving) + least - self._time(entering), -np.inf)
        self._point = self.nlp.expressions()["x"]

    def solve(self, start: ca.DM | None = None) -> tuple[Result, ca.DM]:
        """Return the result and all variables, which can `start` a problem of other intervals."""
        settings = self._settings
        options = {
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
        solver = ca.nlpsol("baseline", "ipopt", self.nlp.expressions(), options)
        arguments = self.nlp.arguments()
        if start is not None:
            arguments["x0"] = start
        answer = solver(**arguments)
        stats = solver.stats()
        inputs = {
            name: values.T * stages_of(self._vehicles[name], self._dt).input_scale
            for name, values in self._evaluate(self._inputs, answer["x"]).items()
        }
        result = Result(
            solved=bool(stats["success"]),
            status=stats["return_status"],
            objective=float(answer["f"]),
            iterations=stats["iter_count"],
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

    def _add_vehicle(self, vehicle: Vehicle) -> ca.MX:
        """Add a vehicle's variables, dynamics and limits, and return its cost."""
        stages = stages_of(vehicle, self._dt)
        guess = self._guesses[vehicle.id]
        later = self.nlp.variable(guess.states[:, 1:], *np.hsplit(stages.state_bounds, 2))
        inputs = self.nlp.variable(guess.inputs, *np.hsplit(stages.input_bounds, 2))
        states = ca.horzcat(guess.states[:, :1], later)
        after, costs, limits = stages.stage.map(self._steps)(states[:, :-1], inputs)
        self.nlp.require(after - later)
        self.nlp.require(limits, -np.inf)
        self._states[vehicle.id], self._inputs[vehicle.id] = states, inputs
        return ca.sum2(costs) + stages.terminal_cost(states[:, -1])

    def _add_rear_ends(self, scenario: Scenario, knots: Sequence[int] | None) -> None:
        stops = _stop_points(scenario) if scenario.safety.sudden_stops else {}
        for pair in neighbours(scenario):
            ahead, follower = self._states[pair.leader][0, 1:], self._states[pair.follower][:, 1:]
            behind = follower[0, :] + pair.distance
            if scenario.safety.time_headway:
                behind += scenario.safety.time_headway * follower[1, :]
            if stops:
                ahead = stops[pair.leader].near(ahead, self._states[pair.leader][1, 1:])
                behind = stops[pair.follower].far(behind, follower[1, :])
            if knots is None:
                self.nlp.require(behind - ahead, -np.inf)
                continue
            both = [self._guesses[name].states[0] for name in (pair.leader, pair.follower)]
            middle = (both[0] + both[1] + pair.distance) / 2
            stages = np.arange(1, self._steps + 1)
            hats = np.array([np.interp(stages, knots, unit) for unit in np.eye(len(knots))])
            curve = self.nlp.variable(middle[None, list(knots)]) @ ca.sparsify(ca.DM(hats))
            self.nlp.require(behind - curve, -np.inf)
            self.nlp.require(curve - ahead, -np.inf)

    def _time(self, mark: Mark) -> ca.MX:
        """Add the time variable of a mark, with the equation that defines it."""
        if isinstance(mark, _StopMark) and mark in self._times:
            return self._times[mark]
        vehicle = self._vehicles[mark.vehicle]
        states, inputs = self._states[vehicle.id], self._inputs[vehicle.id]
        interval = self._intervals.get(mark)
        if interval is None:
            guess = (mark.position - vehicle.position) / max(vehicle.speed, 1.0)
        else:
            guess = (interval + 0.5) * self._dt
        moment = self._times[mark] = self.nlp.variable(np.array([[guess]]))
        if interval is None:
            position = self._position_anywhere(states, moment)
        elif interval == self._steps:
            position = states[0, -1] + states[1, -1] * (moment - interval * self._dt)
        else:
            step = stages_of(vehicle, self._dt).step
            elapsed = moment - interval * self._dt
            position = step(states[:, interval], inputs[:, interval], elapsed)[0]
        if isinstance(mark, _StopMark):
            late = ca.fmax(moment - self._steps * self._dt - mark.enters * _LONGEST_WAIT, 0)
            speed = self._mean_speed(states, moment, interval)
            position += _DEPARTURE * late**2 / 2 + mark.lead(speed, self._dt)
        self.nlp.require(position - mark.position)
        return moment

    def _mean_speed(self, states: ca.MX, moment: ca.MX, interval: int | None) -> ca.MX:
        """Average the linearly interpolated speed over the period before a moment.

        A tied time sees the neighbouring intervals too: one piece, extrapolated, would lure it off.
        """
        first, last = 0, self._steps
        if interval is not None:
            first, last = max(interval - 3, first), min(interval + 3, last)
        speeds, since = states[1, first : last + 1].T, moment / self._dt - np.arange(first, last)
        rising, settling = (ca.fmin(ca.fmax(part, 0), 1) for part in (since, 2 - since))
        return speeds[0] + ca.dot(ca.diff(speeds), (1 + rising**2 - settling**2) / 2)

    def _position_anywhere(self, states: ca.MX, moment: ca.MX) -> ca.MX:
        """Integrate the linearly interpolated speed: smooth, and close enough to find intervals."""
        speeds, dt = states[1, :].T, self._dt
        spent = ca.fmin(ca.fmax(moment - dt * np.arange(self._steps), 0), dt)
        within = ca.dot(spent, speeds[:-1] + ca.diff(speeds) * spent / (2 * dt))
        before = speeds[0] * ca.fmin(moment, 0)
        beyond = speeds[-1] * ca.fmax(moment - self._steps * dt, 0)
        return states[0, 0] + before + within + beyond
