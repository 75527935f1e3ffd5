"""Each model, alone and mixed, against IPOPT on the same problem."""

from pathlib import Path

import numpy as np
import pytest
from solver_cases import TYPES, crowd

from benchmarks import ipopt
from benchmarks.couplings import neighbours
from benchmarks.stages import stages_of
from intersection_pdip.api import solve
from intersection_pdip.model.compiled import load_model
from intersection_pdip.model.registry import BUILT_IN
from intersection_pdip.scenario import load_scenario

CONFIG = Path(__file__).parents[2] / "config"
BUS = {"bus": {"model": f"{CONFIG / 'own_model.py'}:Bus", "length": 12, "width": 2.5}}
KINDS = ["car", "truck", *TYPES, "bus"]


def assert_equals_ipopt(scenario, knots=None):
    solution = solve(scenario)
    baseline = ipopt.solve(scenario, settings=ipopt.Settings(knots=knots, tolerance=1e-8))
    assert (solution.status, baseline.solved) == ("solved", True)
    assert solution.rear_end == scenario.solver.rear_end
    assert solution.objective == pytest.approx(baseline.objective, rel=1e-4)
    for name, plan in solution.plans.items():
        np.testing.assert_allclose(plan.states, baseline.states[name], atol=1e-2)
    return solution


@pytest.mark.parametrize("kind", KINDS)
def test_each_model_reaches_ipopts_optimum(kind):
    assert_equals_ipopt(crowd(kind, kind, kind, types=BUS))


def test_every_built_in_model_is_among_the_kinds():
    models = {crowd(kind, kind, kind, types=BUS).vehicles[0].type.model for kind in KINDS}
    assert set(BUILT_IN) <= models, "add a type that uses it to TYPES in solver_cases.py"


def test_the_example_mixes_an_own_model_with_all_built_in_ones():
    scenario = load_scenario(CONFIG / "own_model.yaml")
    assert len({vehicle.type.model for vehicle in scenario.vehicles}) == 4
    plans = assert_equals_ipopt(scenario).plans
    assert plans["bus"].input_names == ("demand",)
    assert (plans["bus"].states.shape, plans["car"].states.shape) == ((51, 3), (51, 2))


@pytest.mark.parametrize("rear_end", ["factored", "dense", "primal", "dual"])
def test_a_time_headway_in_mixed_lanes_reaches_ipopts_optimum(rear_end):
    scenario = crowd("car", "shuttle", "thrifty", headway=0.8, rear_end=rear_end)
    curve = rear_end in ("primal", "dual")
    plans = assert_equals_ipopt(scenario, [0, 10, 20, 30] if curve else None).plans
    spare = []
    for pair in neighbours(scenario):
        leader, follower = plans[pair.leader].states[1:], plans[pair.follower].states[1:]
        spare.append(leader[:, 0] - follower[:, 0] - pair.distance - 0.8 * follower[:, 1])
    assert np.min(spare) == pytest.approx(0, abs=1e-3), "the headway must hold, and bind"


@pytest.mark.parametrize("kind", KINDS)
def test_compiled_functions_equal_casadis_and_inputs_for_keeps_the_limits(kind):
    vehicle = crowd(kind, kind, kind, types=BUS).vehicles[0]
    model, expected = load_model(vehicle.type), stages_of(vehicle, 0.2)
    random = np.random.default_rng(0)
    for _ in range(50):
        state = model.cruise_state(random.uniform(-99, 99), random.uniform(0, model.max_speed))
        state[2:] += random.normal(size=model.state_count - 2)
        inputs = model.inputs_for(state, random.normal(scale=6))
        assert model.within_limits(state, inputs)
        successor, cost, _ = expected.stage(state, inputs / expected.input_scale)
        np.testing.assert_allclose(model.step(state, inputs, 0.2), successor.full().ravel(), 1e-11)
        own_cost = model.stage_cost(state, inputs, vehicle.reference_speed)
        assert own_cost == pytest.approx(float(cost), rel=1e-11)
    assert not model.within_limits(state, 1.01 * model.high)
