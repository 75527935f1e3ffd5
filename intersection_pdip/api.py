"""One cold solve, by the same agents and messages as in the closed loop."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter

from intersection_pdip.agents.warm_up import warm_center, warm_lane, warm_vehicles
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.ordering.candidates import candidate_orders, summarize
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.lane import LaneAgent
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.pdip.vehicle import VehicleSolver
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.messages import (
    CENTER,
    CenterMatrix,
    Message,
    Progress,
    Start,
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
    """One vehicle's optimal trajectory."""

    states: Floats
    """[K + 1, n]: position in m, speed in m/s, then the model's extra states."""
    inputs: Floats
    """[K, inputs], in the model's units."""
    input_names: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """The result of `solve`. Unless the status is `solved` there are no plans."""

    status: SolveStatus
    detail: str
    """The vehicles and the constraint behind a failure, or a note on a fallback."""
    objective: float
    iterations: int
    """Of all solves: `order: optimize` and a curve that does not fit take more than one."""
    rounds: int
    order: list[str]
    rear_end: str
    plans: dict[str, Plan]
    progress: list[Progress]
    seconds: float
    """Wall time, without set-up: loading, compiling, deriving conflicts and allocating arrays."""
    critical_path_seconds: float
    """The same, counting only the slowest agent of each parallel phase."""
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

    def allocate(self) -> None:
        """Derive the conflicts, and have the agents make their arrays, as a running loop has.

        They take a Start for that. Nothing numerical is kept: the solve begins cold.
        """
        order = self._given_order([self._member(driver) for driver in self.drivers.values()])
        for start in Attempts(self.scenario, self.coupling, [order], self._solves).begin():
            answers = [
                a
                for solver in self.vehicles.values()
                for a in solver.handlers[Start, ""](start, 0.0)
            ]
            for lane in self.lanes.values():
                for message in (start, *answers):
                    if (type(message), message.channel) in lane.subscriptions:
                        lane.receive(message, 0.0)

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

        def answer(message: CenterMatrix | StepBound, now: float) -> list[Message]:
            return self.attempts.on_answer(message, now)

        agents = [Agent(name, solver.handlers) for name, solver in self.vehicles.items()]
        agents += [
            *self.lanes.values(),
            Agent(CENTER, {(CenterMatrix, ""): answer, (StepBound, ""): answer}),
        ]
        inboxes: list[tuple[Callable[[Message, float], list[Message]], list[Message]]] = []
        routes: dict[type, dict[str, list[list[Message]]]] = defaultdict(lambda: defaultdict(list))
        for agent in agents:
            inboxes.append((agent.receive, []))
            for kind, channel in agent.subscriptions:
                routes[kind][channel].append(inboxes[-1][1])
        progress: list[Progress] = []
        floats, began = 0, perf_counter()
        wave = self._open()
        while not self.attempts.done or wave:
            if not wave:  # on an ideal network only what is not finite gets dropped
                silent = ", ".join(self.attempts.coordinator.waiting())
                wave = self.attempts.abandon(
                    SolveStatus.NOT_FINITE, f"no finite answer from {silent}"
                )
            for message in wave:
                for inbox in routes[type(message)][message.channel]:
                    inbox.append(message)
                if type(message) is VehicleMatrix:
                    if len(message.matrix) > floats:
                        floats = len(message.matrix)
                elif type(message) is Progress:
                    progress.append(message)
                if observer:
                    observer(message)
            wave, slowest, before = [], 0.0, perf_counter()
            for receive, inbox in inboxes:
                if not inbox:
                    continue
                for message in inbox:
                    wave += receive(message, 0.0)
                inbox.clear()
                after = perf_counter()
                if after - before > slowest:
                    slowest = after - before
                before = after
            self._critical += slowest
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
            progress=progress,
            seconds=seconds,
            critical_path_seconds=self._critical,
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
    """Compile and load all that the scenario needs, so that no solve waits for it."""
    warm_vehicles(scenario, (*scenario.vehicles, *scenario.arrivals))
    warm_lane(scenario, Periods.of(scenario, realtime=False).linked)
    warm_center(scenario)


def solve(scenario: Scenario, observer: Callable[[Message], None] | None = None) -> Solution:
    """Find the optimal trajectories of the scenario's `vehicles` from a cold start."""
    prepare(scenario)
    cold = ColdSolve(scenario)
    cold.allocate()
    return cold.run(observer)
