"""The built-in vehicle types, and those that a scenario adds or changes."""

import math
from collections.abc import Mapping
from types import SimpleNamespace

from intersection_pdip.model.registry import BUILT_IN, ModelError, model_class
from intersection_pdip.scenario.errors import Place, ScenarioError, suggest
from intersection_pdip.scenario.schema import VehicleTypeSection
from intersection_pdip.scenario.types import VehicleType

CAR = VehicleType("car", 4.8, 1.8, "electric", {})
TRUCK = VehicleType(
    "truck",
    16.5,
    2.5,
    "electric",
    {
        "mass": 20_000.0,
        "gear_ratio": 15.0,
        "wheel_radius": 0.5,
        "drag_area": 5.6,
        "rolling_resistance": 0.008,
        "max_torque": 1500.0,
        "max_power": 400e3,
        "max_motor_speed": 800.0,
        "max_brake_force": 100e3,
    },
    "truck",
)
_TOP_SPEEDS = ((CAR, 1047 / (7.9 / 0.32)), (TRUCK, 800 / (15 / 0.5)))
"""Asking the model would load CasADi into every center's process."""
_MAY_BE_ZERO = ("drag_area", "rolling_resistance", "energy_weight", "motor_loss")


def build_types(sections: Mapping[str, VehicleTypeSection], dt: float) -> dict[str, VehicleType]:
    """Return all types by name. A new type takes what it does not set from the scenario's car."""
    types = {"car": CAR, "truck": TRUCK}
    for written in sorted(sections, key=lambda written: written.lower() != "car"):
        name = written.lower() if written.lower() in ("car", "truck") else written
        place = ("vehicle_types", written)
        types[name] = _derive(name, sections[written], types.get(name, types["car"]), place)
        if types[name].model == "lagged_acceleration":
            _check_lag(types[name], dt, (*place, "lag"))
    return types


def top_speed(vehicle_type: VehicleType) -> float:
    """Return the model's highest speed in m/s, without compiling it."""
    for known, speed in _TOP_SPEEDS:
        if (vehicle_type.model, vehicle_type.parameters) == (known.model, known.parameters):
            return speed
    model = model_class(vehicle_type.model)
    parameters = SimpleNamespace(**{**model.parameters, **vehicle_type.parameters})
    return float(model(parameters).max_speed())


def _check_lag(vehicle_type: VehicleType, dt: float, place: Place) -> None:
    lag = vehicle_type.parameters.get("lag", model_class(vehicle_type.model).parameters["lag"])
    if lag < dt / 2:
        problem = f"a lag of {lag:g} s is too short to integrate in steps of {dt:g} s"
        raise ScenarioError(f"{problem}; use at least {dt / 2:g}, or lower horizon.dt", place)


def _derive(name: str, section: VehicleTypeSection, base: VehicleType, place: Place) -> VehicleType:
    model, given = section.model or base.model, section.model_extra or {}
    parameters = dict(base.parameters)
    if given or model != base.model:
        try:
            defaults = model_class(model).parameters
        except ModelError as error:
            raise ScenarioError(str(error), (*place, "model")) from None
        for key, value in given.items():
            if key not in defaults:
                mend = suggest(key, [*VehicleTypeSection.model_fields, *defaults])
                raise ScenarioError(f"unknown key for the model {model}; {mend}", (*place, key))
            if model in BUILT_IN and (value < 0 or (value == 0 and key not in _MAY_BE_ZERO)):
                raise ScenarioError(f"{value:g} is out of range; make it positive", (*place, key))
        parameters = {
            key: value
            for key, value in (parameters | given).items()
            if key in defaults and value != defaults[key]
        }
    size = section.length or base.length, section.width or base.width
    derived = VehicleType(
        name, *size, model, parameters, section.vehicle_class or base.vehicle_class
    )
    try:
        speed = top_speed(derived)
    except Exception as error:  # The model is the user's code.
        problem = f"max_speed() of {model} fails with {type(error).__name__}: {error}; mend it"
        raise ScenarioError(problem, place) from error
    if not 0 < speed < math.inf:
        raise ScenarioError(f"its top speed is {speed:g} m/s; make it positive and finite", place)
    return derived
