"""Tables in models, against CasADi's own evaluation of them."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from table_models import GRID, VALUES, Tabled, cubic

from benchmarks import ipopt
from intersection_pdip.api import solve
from intersection_pdip.model.compiled import load_model
from intersection_pdip.model.registry import ModelError, model_class
from intersection_pdip.model.tables import pieces_of
from intersection_pdip.native.library import FOR_EACH
from intersection_pdip.scenario import load_scenario
from intersection_pdip.scenario.vehicle_types import CAR

CONFIG = Path(__file__).parents[2] / "config"


def load(name):
    return load_model(replace(CAR, model=f"table_models:{name}"))


def casadis_stage(dt, reference_speed, scale):
    """Return the model's `stage`, from a graph in which CasADi differentiates the tables."""
    model = Tabled(SimpleNamespace(**Tabled.parameters))
    z, costate, multiplier = casadi.MX.sym("z", 4), casadi.MX.sym("y", 3), casadi.MX.sym("m")
    x, u = z[:3], scale * z[3:]
    slopes = [casadi.MX.zeros(3)]
    for share in (0, 0.5, 0.5, 1):
        state = x + share * dt * slopes[-1]
        slopes.append(casadi.vertcat(state[1], *model.dynamics(state, u)))
    after = x + dt / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
    cost, (limit,) = model.stage_cost(x, u, reference_speed), model.constraints(x, u)
    hessian = casadi.hessian(cost + casadi.dot(costate, after) + multiplier * limit, z)[0]
    results = [after, casadi.jacobian(after, z), cost, casadi.gradient(cost, z), hessian, limit]
    argument = casadi.vertcat(z, costate, multiplier)
    return casadi.Function("stage", [argument], [*results, casadi.jacobian(limit, z)])


def test_values_and_both_derivatives_equal_casadis():
    model = load("Tabled")
    expected, p = casadis_stage(0.2, 14.0, model.scale[0]), model.parameter_vector(0.2, 14.0, 0.0)
    stage = FOR_EACH(model.addresses["stage"])
    random = np.random.default_rng(0)
    for speed in np.linspace(1.5, 43.5, 60):
        argument = random.uniform(-1, 1, 8) * [50, 0, 1, 0.1, 1, 1, 1, 1] + np.eye(8)[1] * speed
        wanted = np.concatenate([part.full().ravel() for part in expected(argument)])
        result = np.full_like(wanted, np.nan)
        stage(argument.ctypes.data, p.ctypes.data, result.ctypes.data, 1, 1)
        np.testing.assert_allclose(result, wanted, rtol=1e-8, atol=1e-9)


def test_a_table_meets_its_points_follows_its_end_tangents_and_keeps_a_nan():
    model, x = load("Tabled"), casadi.MX.sym("x")
    slope = casadi.Function("slope", [x], [casadi.jacobian(cubic(x), x)])
    outside = [VALUES[0] - 2 * float(slope(0)), VALUES[-1] + 5 * float(slope(45))]
    found = [model.inputs_for(np.zeros(3), at)[0] for at in (*GRID, -2, 50, np.nan)]
    assert found == pytest.approx([*VALUES, *outside, np.nan], nan_ok=True)


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_a_long_table_of_any_degree_is_read(degree):
    random = np.random.default_rng(degree)
    grid = 1e3 + np.cumsum(random.uniform(1, 50, 300))
    values = random.uniform(1e4, 1e5, 300)
    table = casadi.interpolant("long", "bspline", [grid], values, {"degree": [degree]})
    pieces = pieces_of(table, 0)
    for x in random.uniform(grid[0], grid[-1], 200):
        origin, *coefficients = pieces.rows[np.searchsorted(pieces.grid, x)]
        assert np.polyval(coefficients[::-1], x - origin) == pytest.approx(float(table(x)), 1e-8)


def test_a_table_of_two_arguments_is_refused_with_what_to_write():
    with pytest.raises(ModelError, match=r"Surface.*surface must have one argument.*interpolant"):
        load("Surface")


def test_a_table_with_a_gap_is_refused():
    with pytest.raises(ModelError, match="gap.*not finite"):
        pieces_of(casadi.interpolant("gap", "linear", [[0, 1, 2]], [1, np.nan, 2]), 0)


def test_the_example_drives_along_its_motor_map_to_ipopts_optimum():
    scenario = load_scenario(CONFIG / "motor_map.yaml")
    solution = solve(scenario)
    baseline = ipopt.solve(scenario, settings=ipopt.Settings(tolerance=1e-8))
    assert (solution.status, baseline.solved) == ("solved", True)
    assert solution.objective == pytest.approx(baseline.objective, rel=1e-4)
    plan, van = solution.plans["van"], model_class(scenario.vehicles[0].type.model)
    np.testing.assert_allclose(plan.states, baseline.states["van"], atol=1e-2)
    limit = van(SimpleNamespace(**van.parameters)).drive_limit
    spare = np.array([float(limit(speed)) for speed in plan.states[:-1, 1]]) - plan.inputs[:, 0]
    assert spare.min() > -1e-6
    assert (spare < 1e-3).sum() >= 3, "the map must bind"
