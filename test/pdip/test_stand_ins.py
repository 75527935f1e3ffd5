"""While time stands still, exchanging D-matrices and slices leads to the optimum of `solve`."""

import itertools
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pytest
from solver_cases import OPTIMA, REFERENCE, crowd, junction, spread

from intersection_pdip.agents.slices import Slices
from intersection_pdip.api import ColdSolve, solve
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.center import Chord
from intersection_pdip.pdip.plan_solver import PlanSolver
from intersection_pdip.pdip.stand_in_lane import StandInLane
from intersection_pdip.protocol.link_messages import Finish, LaneStart, Slice
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Progress, Start
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.scenario import load_scenario
from intersection_pdip.sim.cost import cost_to_go
from intersection_pdip.solver.factors import slope_at
from intersection_pdip.solver.knots import sharing


class Passage(SimpleNamespace):
    __hash__ = object.__hash__


class Exchanges:
    """The vehicles and the roadside of a scenario, all planning from period 0."""

    def __init__(self, scenario):
        self.scenario, self.cold, self.ids = scenario, ColdSolve(scenario), itertools.count(1)
        self.drivers = self.cold.drivers
        self.order = self.cold._given_order([self.cold._member(d) for d in self.drivers.values()])
        self.lanes = {lane: StandInLane(scenario, lane) for lane in scenario.junction.lanes}
        self.solvers = {name: PlanSolver(d, floors=False) for name, d in self.drivers.items()}
        self.plans, self.factors = {}, {}
        for name in self.drivers:
            self.plan(name, None)

    def head(self, name):
        driver = self.drivers[name]
        return driver.at(0, driver.vehicle.position, driver.vehicle.speed)

    def plan(self, name, given):
        head = self.head(name)
        found = self.solvers[name].solve(head, 0, head.states[0], None, given)
        self.plans[name], self.factors[name] = found

    def lane_start(self, start, lane):
        own = [n for n, its in zip(start.vehicles, start.lanes, strict=True) if its == lane]
        drivers, sudden = [self.drivers[name] for name in own], self.scenario.safety.sudden_stops
        return LaneStart(
            **{field.name: getattr(start, field.name) for field in fields(Start)}
            | {"channel": lane},
            routes=[driver.vehicle.route.id for driver in drivers],
            states=np.ravel([self.head(name).states[0, :2] for name in own]),
            floors=np.full(0 if sudden else len(own) * self.scenario.horizon.steps, -1e3),
            stops=np.ravel([self.cold.stops[name] or (1.0, 1.0, 1.0) for name in own]),
            limits=np.ravel([(driver.deceleration, driver.limit.top) for driver in drivers]),
            factors=np.ravel([self.factors[name].rows for name in own]),
        )

    def exchange(self):
        attempts = Attempts(
            self.scenario, self.cold.coupling, [self.order], self.ids, chord=Chord()
        )
        requests = attempts.begin()
        for request in requests:
            for lane in dict.fromkeys(member.lane for member in self.order):
                own = self.lane_start(request, lane) if type(request) is Start else request
                for answer in self.lanes[lane].receive(own, 0.0):
                    requests += [
                        m for m in attempts.on_answer(answer, 0.0) if type(m) is not Progress
                    ]
        assert attempts.best.status == "solved"
        slices = Slices(self.scenario, Periods.of(self.scenario, False))
        status = SimpleNamespace(passage=1, plan=0)
        passages = {name: Passage(status=status, out=1e9, answered=-1e9) for name in self.drivers}
        for lane in dict.fromkeys(self.lanes[member.lane] for member in self.order):
            finish = Finish(PROTOCOL, CENTER, "", attempts.best.solve, 0, [lane.name])
            slices.take(*lane.receive(finish, 0.0), 0, passages, 0.0)
        for name, passage in passages.items():
            self.plan(name, slices.owed(passage, 0.0))

    def cost(self, plans):
        total, dt = 0.0, self.scenario.horizon.dt
        for name, plan in plans.items():
            model, speed = self.drivers[name].model, self.drivers[name].vehicle.reference_speed
            total += sum(map(model.stage_cost, plan.states, plan.inputs, itertools.repeat(speed)))
            total += cost_to_go(model, plan.states[-1], speed, dt)
        return total

    def furthest_from(self, plans):
        """Return the most m by which a plan differs from another, in the first ten seconds."""
        return max(
            np.abs(plans[name].states[:50, 0] - own.states[:50, 0]).max()
            for name, own in self.plans.items()
        )


@pytest.mark.parametrize("name", ["paper12_0", "mixed12_1", "slow8_2", "study16_0"])
def test_a_few_exchanges_reach_a_reference_optimum(name):
    scenario = load_scenario(REFERENCE / f"{name}.yaml")
    exchanges, errors = Exchanges(scenario), []
    for _ in range(5):
        exchanges.exchange()
        errors.append(exchanges.cost(exchanges.plans) / OPTIMA[name]["objective"] - 1.0)
    assert abs(errors[0]) < 0.06
    assert max(map(abs, errors[1:])) < 0.01
    assert exchanges.furthest_from(solve(scenario).plans) < 0.3


@pytest.mark.parametrize(
    "options",
    [
        {"first": "shuttle", "second": "thrifty", "third": "truck"},
        {"headway": 0.5},
        {"rear_end": "dense"},
        {"rear_end": "primal"},
        {"rear_end": "dual"},
    ],
    ids=str,
)
def test_they_do_so_for_other_models_and_couplings(options):
    settles(crowd(steps=50, **options), share=0.01)


def test_they_come_near_it_with_stop_points():
    """A stop point's force acts on one speed, which knots 0.8 s apart can only blur."""
    settles(spread(), share=0.03)


def settles(scenario, share):
    exchanges, exact = Exchanges(scenario), solve(scenario)
    assert exchanges.furthest_from(exact.plans) > 3.0
    for _ in range(4):
        exchanges.exchange()
    assert exchanges.cost(exchanges.plans) == pytest.approx(exchanges.cost(exact.plans), rel=share)
    assert exchanges.furthest_from(exact.plans) < 0.4


def test_a_vehicle_that_is_left_alone_asks_for_no_force():
    exchanges = Exchanges(crowd(first="truck", second="thrifty"))
    for name, plan in exchanges.plans.items():
        rows, speeds = exchanges.factors[name].rows, plan.states[:, 1]
        assert slope_at(rows, speeds, 0.2)[1] < 1e-2 * slope_at(rows, speeds + 1.0, 0.2)[1]


@pytest.mark.parametrize(("steps", "stride"), [(100, 4), (30, 4), (7, 7), (5, 1)])
def test_knots_keep_the_moment_of_the_forces(steps, stride):
    forces = np.random.default_rng(steps).normal(size=steps + 1)
    shared = sharing(steps, stride) @ forces
    knots = stride * np.arange(1, len(shared) + 1)
    assert shared @ knots == pytest.approx(forces @ np.arange(steps + 1))


@pytest.mark.parametrize("kind", ["car", "truck"])
def test_a_vehicle_takes_up_a_slice_that_holds_it_far_back(kind):
    exchanges = Exchanges(junction(("w1", kind, -118, 13.89, 13.89), steps=100))
    times = 0.8 * np.arange(1, 26)
    positions = -118 + 3.0 * times + 10.89 * 5.0 * (1.0 - np.exp(-times / 5.0))
    exchanges.plan("w1", Slice(PROTOCOL, CENTER, "w1", 1, 1, 4, 4, np.zeros(25), positions))
    assert np.abs(exchanges.plans["w1"].states[4::4, 0] - positions)[:20].max() < 0.5
