"""Arrays that would let a kernel leave its memory are refused when they are bound."""

import weakref

import numpy as np
import pytest
import special_kernels
from solver_cases import junction

from intersection_pdip.model import rollout_kernels
from intersection_pdip.model.compiled import Model
from intersection_pdip.model.driver import Driver
from intersection_pdip.native.binding import BindingError
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import vehicle_kernels
from intersection_pdip.solver.vehicle_block import Shape, VehicleBlock


@pytest.fixture
def driver():
    scenario = junction(("w1", "car", -40, 10, 14))
    return Driver(scenario.vehicles[0], scenario.horizon)


@pytest.fixture
def block(driver):
    return VehicleBlock(driver, Shape("factored", 2, False, True, True, 0.0))


def read_only(array):
    return np.frombuffer(array.tobytes())


def misaligned(array):
    return np.zeros(array.nbytes + 1, np.uint8)[1:].view(float)


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("states", np.asfortranarray, "contiguous"),
        ("ceiling", lambda array: np.repeat(array, 2)[::2], "contiguous"),
        ("ceiling", read_only, "writable"),
        ("ceiling", misaligned, "aligned"),
        ("ceiling", list, "not an array"),
        ("ceiling", lambda array: array.astype(np.float32), "float32"),
        ("ceiling", lambda array: array.astype(">f8"), ">f8"),
        ("ceiling", lambda array: array[:-1], "shape"),
        ("states", lambda array: array[:-1], "shape"),
        ("result", lambda array: array[:-1], "shape"),
        ("speed_table", lambda array: np.ones(2), "shape"),
        ("inputs", lambda array: np.zeros((2**28, 0)), "longer"),
        ("parameters", lambda array: array[:-1], "does not fit drive"),
        ("setup", lambda array: array.astype([(n, "f4") for n in array.dtype.names]), "float64"),
    ],
)
def test_a_spoilt_array_is_refused_by_name(driver, name, spoil, cause):
    work = driver._work
    with pytest.raises(BindingError, match=f"{name}.*{cause}"):
        Kernels(rollout_kernels, work._replace(**{name: spoil(getattr(work, name))}))


def test_an_entry_point_keeps_its_arrays_alive():
    work = special_kernels.Work(np.zeros(8))
    answers, probe = weakref.ref(work.answers), Kernels(special_kernels, work).probe
    del work
    assert answers() is not None
    probe(2.0)
    assert answers()[5] == 2.0


def test_an_array_of_another_rank_is_refused(driver):
    with pytest.raises(BindingError, match="rank"):
        Kernels(rollout_kernels, driver._work._replace(states=driver._work.states.ravel()))


def test_another_modules_arrays_are_refused(driver):
    with pytest.raises(BindingError, match="its own Work"):
        Kernels(vehicle_kernels, driver._work)


@pytest.mark.parametrize("address", [0.0, 4096.0, np.nan])
def test_an_address_that_is_no_function_is_refused(driver, address):
    driver._work.setup["drive_function"] = address
    with pytest.raises(BindingError, match="drive_function"):
        Kernels(rollout_kernels, driver._work)


def test_a_function_of_another_model_is_refused(block):
    block.work.setup["stage_function"] = Model("lagged_acceleration", {}).addresses["stage"]
    with pytest.raises(BindingError, match="z does not fit stage.*successor does not fit stage"):
        Kernels(vehicle_kernels, block.work)


@pytest.mark.parametrize(
    ("array", "field", "operand"),
    [
        ("stages", "multiplier", "z"),
        ("stages", "limit_jacobian", "successor"),
        ("marks", "argument", "argument"),
        ("marks", "hessian", "passage"),
    ],
)
def test_a_record_with_too_little_room_for_a_models_part_is_refused(block, array, field, operand):
    records = getattr(block.work, array)
    fields = [
        (n, "f8", (1,) if n == field else records.dtype[n].shape) for n in records.dtype.names
    ]
    with pytest.raises(BindingError, match=f"{operand} does not fit"):
        Kernels(vehicle_kernels, block.work._replace(**{array: np.zeros(len(records), fields)}))
