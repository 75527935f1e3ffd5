"""One cold solve, by the same agents and messages as in the closed loop."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter

from intersection_pdip.agents.warm_up import warm_center, warm_lane, warm_vehicles
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.ordering.candidates import candidate_orders, summarize
from intersection_pdip.pdip.attempts import MOST_SOLVES, Attempts
from intersection_pdip.pdip.lane import LaneAgent
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.pdip.vehicle import VehicleSolver
from intersection_pdip.pdip.waves import Waves
from intersection_pdip.protocol.agent import Handlers
from intersection_pdip.protocol.messages import (
    CenterMatrix,
    Message,
    Progress,
    StepBound,
    VehicleMatrix,
)
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.margins import Margins
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

CANDIDATE_ORDERS = 4


@dataclass(frozen=True)
class Plan:
    """One vehicle's optimal trajectory, as in `Solution.plans`.

    K is the scenario's `horizon.steps`. Row k is for the time k * `horizon.dt` s from the start.

    Attributes:
        states: An array [K + 1, n]. Its columns are the position of the vehicle's centre along its
            route in m (negative before the junction's middle), the speed in m/s, and then the
            model's `extra_states`.
        inputs: An array [K, m] in the model's units. Row k is held from time k to time k + 1.
        input_names: The names of the m columns of `inputs`. The default model has `torque` in Nm
            and `brake_force` in N.
    """

    states: Floats
    inputs: Floats
    input_names: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """The result of `solve`. Look at `status` first: unless it is `SOLVED` there are no plans.

    One call may solve several times: for a few crossing orders with `order: optimize`, and again
    after a failure, such as in an exact rear-end form. The best of these attempts is returned.

    Attributes:
        status: How the solve ended, a `SolveStatus`.
        detail: The vehicles and the constraint behind a failure, a note on a fallback, or empty.
        objective: The sum of the vehicles' costs, without a unit. It has a meaning only if solved.
        iterations: The Newton steps of all attempts.
        rounds: The round trips of messages between the agents, of all attempts.
        order: The vehicles' ids in crossing order.
        rear_end: The form of the rear-end constraints that gave the plans: `dense`, `factored`,
            `primal` or `dual`.
        plans: A `Plan` for each vehicle's id.
        progress: A record of each accepted iterate of all attempts. It has the attempt's number
            `solve`, the `iteration` (0 is the first guess), the `objective`, the largest entry of
            the KKT `residual`, the l1 norm of the constraints' `violation`, the `barrier`
            parameter, the largest allowed step size `max_step`, and the `step` size taken.
        seconds: The wall time in s, without loading, compiling, deriving the conflict zones and
            allocating arrays.
        critical_path_seconds: The same, counting only the slowest agent of each parallel phase.
            It estimates the time with a processor for each agent and an instant network.
        floats_vehicle_to_lane: The number of floats in the largest search-direction message that a
            vehicle sent to its lane center.
    """

    status: SolveStatus
    detail: str
    objective: float
    iterations: int
    rounds: int
    order: list[str]
    rear_end: str
    plans: dict[str, Plan]
    progress: list[Progress]
    seconds: float
    critical_path_seconds: float
    floats_vehicle_to_lane: int


class ColdSolve:
    """The agents of one solve, and an ideal network between them."""

    def __init__(self, scenario: Scenario) -> None:
        if not scenario.vehicles:
            raise ValueError("a single solve needs a scenario with `vehicles`")
        self.scenario, self.coupling = scenario, Coupling(scenario, Margins())
        self.drivers = {v.id: Driver(v, scenario.horizon) for v in scenario.vehicles}
        self.stops = {name: _stop_points(scenario, driver) for name, driver in self.drivers.items()}
        headway = scenario.safety.time_headway
        self.vehicles = {
            name: VehicleSolver(driver, headway, partial(_situation, driver), self.stops[name])
            for name, driver in self.drivers.items()
        }
        for solver in self.vehicles.values():  # the first solve may be the best
            solver.remembered = CANDIDATE_ORDERS * MOST_SOLVES
        self.lanes = {lane: LaneAgent(scenario, lane) for lane in scenario.junction.lanes}
        self.attempts: Attempts
        """Made by `run`: choosing the order is part of the time that it measures."""
        self._critical = 0.0
        self._solves = itertools.count(1)

    def _member(self, driver: Driver) -> Member:
        vehicle = driver.vehicle
        head = driver.at(0, vehicle.position, vehicle.speed)
        free = driver.drive(head, 0, steps=self.scenario.horizon.steps)
        summary = (
            summarize(driver, head.states[0]) if self.scenario.order == "optimize" else NO_FLOATS
        )
        return Member(
            id=vehicle.id,
            lane=vehicle.route.lane,
            movement=vehicle.movement,
            intent=free.states[:, 0].copy(),
            summary=summary,
            stops=self.stops[vehicle.id],
        )

    def _given_order(self, members: list[Member]) -> list[Member]:
        order = self.scenario.order
        if isinstance(order, str):
            return sorted(members, key=lambda member: -member.intent[0])
        return sorted(members, key=lambda member: order.index(member.id))

    def _network(self, center: Handlers) -> Waves:
        vehicles = [each.handlers for each in self.vehicles.values()]
        lanes = [each.handlers for each in self.lanes.values()]
        return Waves([*vehicles, *lanes, center], perf_counter)

    def allocate(self) -> None:
        """Derive the conflicts, and have the agents make their arrays, as a running loop has.

        They take a Start for that. Nothing numerical is kept: the solve begins cold.
        """
        order = self._given_order([self._member(driver) for driver in self.drivers.values()])
        wave = Attempts(self.scenario, self.coupling, [order], self._solves).begin()
        network = self._network({})
        while wave:
            wave = network.deliver(wave)
        for solver in self.vehicles.values():
            solver.forget()

    def _open(self) -> list[Message]:
        members, slowest = [], 0.0
        for driver in self.drivers.values():
            began = perf_counter()
            members.append(self._member(driver))
            slowest = max(slowest, perf_counter() - began)
        began, orders = perf_counter(), [self._given_order(members)]
        if self.scenario.order == "optimize":
            budget = self.scenario.solver.order_budget
            orders = candidate_orders(self.coupling, orders[0], 0, budget, CANDIDATE_ORDERS)
        self.attempts = Attempts(self.scenario, self.coupling, orders, self._solves)
        sent = self.attempts.begin()
        self._critical = slowest + perf_counter() - began
        return sent

    def run(self, observer: Callable[[Message], None] | None = None) -> Solution:
        """Solve. The observer sees each message as it is sent, before anyone receives it."""
        floats, began = 0, perf_counter()
        wave, attempts = self._open(), self.attempts
        answers = CenterMatrix, StepBound
        network = self._network({(kind, ""): attempts.on_answer for kind in answers})
        while wave or not attempts.done:
            if not wave:  # on an ideal network only what is not finite gets dropped
                silent = ", ".join(attempts.coordinator.waiting())
                wave = attempts.abandon(SolveStatus.NOT_FINITE, f"no finite answer from {silent}")
            if not attempts.coordinator.request.round:  # the later matrices are as large
                floats = max([floats, *(len(m.matrix) for m in wave if type(m) is VehicleMatrix)])
            if observer:
                for message in wave:
                    observer(message)
            wave = network.deliver(wave)
        seconds, best, outcomes = perf_counter() - began, self.attempts.best, self.attempts.outcomes
        return Solution(
            status=best.status,
            detail=best.detail,
            objective=best.objective,
            iterations=sum(o.iterations for o in outcomes),
            rounds=sum(o.rounds for o in outcomes),
            order=best.order,
            rear_end=best.rear_end,
            plans=self._plans(best.solve) if best.status == SolveStatus.SOLVED else {},
            progress=network.box(Progress, ""),
            seconds=seconds,
            critical_path_seconds=self._critical + network.critical_path,
            floats_vehicle_to_lane=floats,
        )

    def _plans(self, solve: int) -> dict[str, Plan]:
        plans = {}
        for name, solver in self.vehicles.items():
            result = solver.result(solve)
            assert result is not None
            names = self.drivers[name].model.input_names
            plans[name] = Plan(
                states=result.trajectory.states, inputs=result.trajectory.inputs, input_names=names
            )
        return plans


def _stop_points(scenario: Scenario, driver: Driver) -> StopPoints | None:
    if not scenario.safety.sudden_stops:
        return None
    return Brakes(scenario, driver, Margins(), Periods.of(scenario, realtime=False)).stop_points


def _situation(driver: Driver, step: int) -> tuple[Floats, None]:
    return driver.model.cruise_state(driver.vehicle.position, driver.vehicle.speed), None


def prepare(scenario: Scenario) -> None:
    """Compile and load the vehicle models and solver kernels that a scenario needs.

    This is optional, since `solve` and `simulate` compile what is missing. Call it to have that
    wait, of some seconds for a new model, at a time of your choice. The machine code is cached on
    disk, so later processes only load it.

    Args:
        scenario: From `load_scenario` or `parse_scenario`.

    Raises:
        ModelError: A vehicle's model cannot be used.
        RuntimeError: The code could not be compiled; the message says why.
    """
    warm_vehicles(scenario, (*scenario.vehicles, *scenario.arrivals))
    warm_lane(scenario, Periods.of(scenario, realtime=False).linked)
    warm_center(scenario)


def solve(scenario: Scenario, observer: Callable[[Message], None] | None = None) -> Solution:
    """Find the optimal trajectories of the scenario's `vehicles`, once and from a cold start.

    The agents run in this process, on an ideal network. Vehicles that arrive later, human drivers,
    pedestrians and faults are left out: use `simulate` for those.

    Args:
        scenario: From `load_scenario` or `parse_scenario`.
        observer: Called with each message between the agents as it is sent, and timed as part of
            the solve. A message has the fields of its file in msg/. Copy an array to keep it.

    Returns:
        A `Solution`. A problem without a solution raises nothing: its `status` and `detail` say
        what went wrong.

    Raises:
        ValueError: The scenario has no connected vehicle that is there from the start.
        ModelError: A vehicle's model cannot be used.
        RuntimeError: The code could not be compiled; see `prepare`.

    Example:
        solution = solve(load_scenario("four_cars"))
        if solution.status == SolveStatus.SOLVED:
            speeds = solution.plans["w1"].states[:, 1]
    """
    prepare(scenario)
    cold = ColdSolve(scenario)
    cold.allocate()
    return cold.run(observer)
