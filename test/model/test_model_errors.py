"""Faulty models get an error that names the cause, or a failed solve without plans."""

from dataclasses import replace
from pathlib import Path

import pytest
from solver_cases import junction

from intersection_pdip.api import solve
from intersection_pdip.model.compiled import load_model
from intersection_pdip.model.registry import ModelError
from intersection_pdip.scenario.vehicle_types import CAR

FAULTY = Path(__file__).parents[1] / "support" / "faulty_models.py"


def load(model):
    return load_model(replace(CAR, model=model))


def with_adjustable(speed, rear_end="factored", **parameters):
    return junction(
        ("s1", "car", -40, 10, 10),
        ("w1", "odd", -45, speed, 14),
        ("w2", "car", -70, 10, 10),
        types={"odd": {"model": f"{FAULTY}:Adjustable", **parameters}},
        rear_end=rear_end,
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Missing", "no class"),
        ("NotAModel", "VehicleModel"),
        ("Unfinished", "input_bounds, inputs_for, max_speed, stage_cost"),
        ("NoInputs", "at least one input"),
        ("InputsWithoutComma", r"\binputs\b"),
        ("ReturnsThePositionsRate", "dynamics must return 2"),
        ("ForgetsToReturn", "dynamics"),
        ("TooFewBounds", "input_bounds must return 1"),
        ("WrongSteadyState", "steady_state must return 1"),
        ("Hill", "position"),
        ("MisspeltParameter", "lagg"),
        ("Branches", "if_else"),
        ("UsesMath", "(?i)nan|finite"),
        ("UnsupportedOperation", "fmod"),
        ("VectorCost", "stage_cost"),
    ],
)
def test_a_faulty_class_is_refused_with_its_name_and_the_cause(name, cause):
    with pytest.raises(ModelError, match=cause) as caught:
        load(f"{FAULTY}:{name}")
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("electrik", "electric, electric_energy, lagged_acceleration"),
        ("no_such_package.models:Bus", "no_such_package"),
        (f"{FAULTY.with_name('absent.py')}:Bus", "no file .*absent.py"),
    ],
)
def test_a_model_that_cannot_be_found_is_refused(model, cause):
    with pytest.raises(ModelError, match=cause):
        load(model)


def test_a_file_that_does_not_import_is_refused_with_its_line(tmp_path):
    (tmp_path / "bus.py").write_text("import casadi\nclass Bus(:\n")
    with pytest.raises(ModelError, match="SyntaxError.*line 2"):
        load(f"{tmp_path / 'bus.py'}:Bus")


def test_the_adjustable_model_is_sound_by_default():
    assert solve(with_adjustable(10)).status == "solved"


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"max_acceleration": -8}, "bounds"),
        ({"speed_weight": -1}, "stabilise"),
        ({"lag": 0.01}, "dt"),
        ({"drag_from": 20}, "(?i)nan|finite"),
        ({"cost_from": 20}, "(?i)nan|finite"),
    ],
)
def test_parameters_that_break_a_model_at_its_reference_speed_are_refused(parameters, cause):
    with pytest.raises(ModelError, match=cause):
        solve(with_adjustable(10, **parameters))


@pytest.mark.parametrize("rear_end", ["factored", "primal"])
@pytest.mark.parametrize("parameter", ["drag_from", "cost_from"])
def test_a_model_that_is_nan_at_its_start_yields_no_plans(parameter, rear_end):
    solution = solve(with_adjustable(5, rear_end, **{parameter: 8}))
    assert (solution.status, solution.plans) == ("not_finite", {})
    assert "w1" in solution.detail
    assert "s1" not in solution.detail


def test_a_model_that_is_nan_where_it_would_have_to_go_yields_no_plans():
    """It must slow down behind the truck, to where its cost is not defined."""
    vehicles = ("w1", "truck", -40, 2, 2), ("w2", "odd", -80, 14, 14)
    types = {"odd": {"model": f"{FAULTY}:Adjustable", "cost_from": 13.5}}
    solution = solve(junction(*vehicles, types=types))
    assert solution.status != "solved"
    assert solution.plans == {}
    assert "w2" in solution.detail
