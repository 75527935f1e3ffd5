"""Cold solves against the reference optima, with their inputs replayed alone."""

from dataclasses import replace

import numpy as np
import pytest
from solver_cases import OPTIMA, REFERENCE, crowd, junction

from benchmarks import ipopt
from benchmarks.replay import replay
from intersection_pdip.api import solve
from intersection_pdip.scenario import load_scenario

WITH_KNOTS = [name for name, optimum in OPTIMA.items() if "objective_4_knots" in optimum]


def reference(name, **options):
    scenario = load_scenario(REFERENCE / f"{name}.yaml")
    return replace(scenario, solver=replace(scenario.solver, **options))


def solved_and_replayed(scenario):
    """Solve, and check the plans by their inputs alone."""
    solution = solve(scenario)
    assert solution.status == "solved", solution.detail
    inputs = {name: plan.inputs for name, plan in solution.plans.items()}
    replayed = replay(scenario, solution.order, inputs)
    assert replayed.worst <= 1e-3, replayed.violations
    assert replayed.cost == pytest.approx(solution.objective, rel=1e-4, abs=1e-6)
    return solution


def test_every_reference_scenario_has_an_optimum():
    assert {path.stem for path in REFERENCE.glob("*.yaml")} == set(OPTIMA)


@pytest.mark.parametrize("rear_end", ["factored", "dense"])
@pytest.mark.parametrize("name", OPTIMA)
def test_exact_forms_reach_the_optimum(name, rear_end):
    solution = solved_and_replayed(reference(name, rear_end=rear_end))
    assert solution.objective == pytest.approx(OPTIMA[name]["objective"], rel=1e-3)
    assert (solution.rear_end, solution.detail) == (rear_end, "")
    if rear_end == "factored":
        assert solution.floats_vehicle_to_lane <= 1100


@pytest.mark.parametrize("rear_end", ["primal", "dual"])
@pytest.mark.parametrize("name", WITH_KNOTS)
def test_curve_forms_reach_their_optimum_with_few_floats(name, rear_end):
    solution = solved_and_replayed(reference(name, rear_end=rear_end))
    assert solution.objective == pytest.approx(OPTIMA[name]["objective_4_knots"], rel=1e-3)
    assert solution.rear_end == rear_end
    assert 0 < solution.floats_vehicle_to_lane <= 90


@pytest.mark.parametrize("name", ["paper12_0", "mixed12_0", "short4_0"])
def test_the_papers_strategy_reaches_the_optimum(name):
    solution = solved_and_replayed(reference(name, strategy="paper"))
    assert solution.objective == pytest.approx(OPTIMA[name]["objective"], rel=1e-3)
    barriers = [progress.barrier for progress in solution.progress]
    assert barriers[0] == 1.0
    assert barriers == sorted(barriers, reverse=True)


@pytest.mark.parametrize("rear_end", ["primal", "dual"])
def test_a_curve_that_does_not_fit_falls_back_and_says_so(rear_end):
    """The middle car must speed up and the last one brake, which no two straight lines allow."""
    vehicles = ("w1", "car", -60, 0, 14), ("w2", "car", -67, 0, 14), ("w3", "car", -81.5, 14, 14)
    scenario = junction(*vehicles, rear_end=rear_end, knots=2)
    assert not ipopt.solve(scenario, settings=ipopt.Settings(knots=[0, 30])).solved
    solution = solved_and_replayed(scenario)
    assert solution.rear_end == "factored"
    assert rear_end in solution.detail
    assert solution.objective == pytest.approx(ipopt.solve(scenario).objective, rel=1e-3)


def test_vehicles_wait_at_rest_for_a_crossing_beyond_the_horizon():
    queue = [(f"w{place}", "car", -20 - 8 * place, 12, 12) for place in range(3)]
    solution = solved_and_replayed(junction(("s1", "truck", -40, 5, 6), *queue))
    position, speed = solution.plans["w0"].states[-1]
    assert -3.2 < position < -2.9  # half a length and the margin short of the second zone
    assert speed < 0.5


@pytest.mark.parametrize("rear_end", ["primal", "dual"])
@pytest.mark.parametrize(
    ("knots", "stages"),
    [(2, [0, 30]), ([0, 5, 30], [0, 5, 30]), (7, [0, 5, 10, 15, 20, 25, 30])],
)
def test_the_users_knots_give_ipopts_optimum_for_those_knots(rear_end, knots, stages):
    scenario = crowd(rear_end=rear_end, knots=knots)
    solution = solved_and_replayed(scenario)
    baseline = ipopt.solve(scenario, settings=ipopt.Settings(knots=stages, tolerance=1e-8))
    assert baseline.solved
    assert solution.rear_end == rear_end
    assert solution.objective == pytest.approx(baseline.objective, rel=1e-4)


@pytest.mark.parametrize("rear_end", ["primal", "dual"])
@pytest.mark.parametrize("knots", [[0, 1, 30], 31])
def test_a_knot_at_the_first_stages_is_harmless(rear_end, knots):
    """The curve's value at stage 0 then enters no constraint."""
    solution = solved_and_replayed(crowd(rear_end=rear_end, knots=knots))
    assert solution.rear_end == rear_end, solution.detail


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
def test_a_barrier_floor_trades_cost_for_iterations_and_stays_feasible(strategy):
    exact = solve(reference("paper12_0", strategy=strategy))
    floored = solved_and_replayed(reference("paper12_0", strategy=strategy, barrier_floor=1e-3))
    assert min(progress.barrier for progress in floored.progress) == 1e-3
    assert floored.progress[-1].barrier == 1e-3
    assert floored.iterations < exact.iterations
    assert floored.objective > exact.objective


ODD = {
    "one_vehicle": [("w1", "car", -50, 8, 14)],
    "one_at_rest": [("w1", "truck", -30, 0, 10)],
    "one_lane": [("w1", "truck", -40, 6, 8), ("w2", "car", -62, 12, 16)],
    "opposite_lanes": [("w1", "car", -40, 10, 12), ("e1", "car", -40, 10, 12)],
    "queue_at_rest": [
        ("w1", "car", -8, 0, 12),
        ("s1", "car", -40, 10, 12),
        ("w2", "car", -15, 0, 12),
        ("w3", "truck", -28, 0, 12),
    ],
    "must_wait_at_rest": [("s1", "truck", -40, 5, 6), ("w1", "car", -6.6, 0, 12)],
}


@pytest.mark.parametrize("name", ODD)
def test_odd_scenes_reach_ipopts_optimum(name):
    scenario = junction(*ODD[name], steps=60)
    solution = solved_and_replayed(scenario)
    positions = {vehicle: plan.states[:, 0] for vehicle, plan in solution.plans.items()}
    baseline = ipopt.solve(scenario, settings=ipopt.Settings(tolerance=1e-8), positions=positions)
    assert baseline.solved
    assert solution.objective == pytest.approx(baseline.objective, rel=1e-3)


def test_the_papers_strategy_lets_a_vehicle_wait_at_rest():
    solution = solved_and_replayed(junction(*ODD["must_wait_at_rest"], steps=60, strategy="paper"))
    adaptive = solve(junction(*ODD["must_wait_at_rest"], steps=60))
    assert solution.objective == pytest.approx(adaptive.objective, rel=1e-3)


@pytest.mark.parametrize("position", [-8, -30])
def test_vehicles_that_are_all_at_rest_get_through(position):
    """IPOPT does not solve these, so only the replay checks it."""
    at_rest = [(f"{lane}1", "car", position, 0, 12) for lane in "wsen"]
    solution = solved_and_replayed(junction(*at_rest, steps=100))
    assert all(plan.states[-1, 0] > 10 for plan in solution.plans.values())


def test_a_lone_vehicle_at_its_reference_speed_keeps_it():
    solution = solved_and_replayed(junction(("w1", "car", -50, 14, 14)))
    assert solution.objective < 1e-4
    assert np.abs(solution.plans["w1"].states[:, 1] - 14).max() < 1e-2


def test_solving_twice_gives_the_same_plans():
    first, second = solve(crowd()), solve(crowd())
    assert first.plans
    for name, plan in first.plans.items():
        assert np.array_equal(plan.inputs, second.plans[name].inputs)
