"""A model of the largest size. The solver's kernels are bound to it, but not compiled."""

from dataclasses import replace

import numpy as np
import pytest
from solver_cases import junction

from benchmarks.stages import stages_of
from intersection_pdip.model.base import MOST_STATES
from intersection_pdip.model.compiled import Model, load_model
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.registry import ModelError
from intersection_pdip.native import library
from intersection_pdip.scenario.vehicle_types import CAR
from intersection_pdip.solver.vehicle_block import Shape, VehicleBlock


def driver_of(model):
    scenario = junction(("w1", "own", -40, 10, 14), types={"own": {"model": model}})
    return Driver(scenario.vehicles[0], scenario.horizon)


def test_the_largest_model_drives_and_has_the_terminal_cost_that_scipy_finds():
    driver = driver_of("large_models:Largest")
    model, expected = driver.model, stages_of(driver.vehicle, 0.2)
    assert model.state_count == MOST_STATES >= 48
    path = driver.drive(driver.at(0, -40.0, 10.0), 0, steps=30)
    assert path.states[-1, 1] > 12
    for before, inputs, after in zip(path.states, path.inputs, path.states[1:], strict=False):
        wanted = expected.step(before, inputs / model.scale, 0.2).full().ravel()
        np.testing.assert_allclose(after, wanted, atol=1e-12)
    cruise = model.cruise(0.2, 14.0)
    for error in np.random.default_rng(0).normal(size=(5, MOST_STATES)):
        cost = 0.5 * error @ cruise.hessian @ error + cruise.gradient @ error
        assert cost == pytest.approx(float(expected.terminal_cost(cruise.state + error)), rel=1e-7)


def test_the_largest_model_fits_the_solvers_records(monkeypatch):
    driver = driver_of("large_models:Largest")
    monkeypatch.setattr(library, "_entry_points", lambda module, layout: {"take_step": print})
    stages = VehicleBlock(driver, Shape("factored", 2, False, True, True, 0.0)).work.stages
    assert stages["jacobian"].shape[1:3] == (MOST_STATES, MOST_STATES + 1)


def test_one_more_state_is_refused():
    with pytest.raises(ModelError, match=f"TooLarge has {MOST_STATES + 1} .*at most {MOST_STATES}"):
        load_model(replace(CAR, model="large_models:TooLarge"))


def test_a_parameter_that_would_shift_the_others_is_refused():
    with pytest.raises(ModelError, match="no parameter lag"):
        Model("electric", {"lag": 0.3})


def test_a_driver_refuses_nodes_outside_its_arrays():
    driver = driver_of("electric")
    head = driver.at(5, -40.0, 10.0)
    assert len(driver.drive(head, 5, steps=driver.capacity).inputs) == driver.capacity
    with pytest.raises(ValueError, match="room for"):
        driver.drive(head, 5, steps=driver.capacity + 1)
    with pytest.raises(ValueError, match="before"):
        driver.brake(head, 4, 3.0)
