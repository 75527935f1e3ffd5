"""Finds a vehicle model by the name that a scenario gives it."""

import importlib
import importlib.util
import inspect
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from intersection_pdip.model.base import MOST_STATES, VehicleModel

BUILT_IN = {
    "electric": "intersection_pdip.model.builtin:Electric",
    "electric_energy": "intersection_pdip.model.builtin:ElectricEnergy",
    "lagged_acceleration": "intersection_pdip.model.builtin:LaggedAcceleration",
}


class ModelError(ValueError):
    """A vehicle model cannot be found or cannot be used. The message says why.

    `prepare`, `solve` and `simulate` raise it: for example when a method of a `VehicleModel`
    returns the wrong number of values, uses an unsupported CasADi operation, or describes a vehicle
    whose brakes do not stop it. What shows while a scenario is read is a `ScenarioError` instead.
    """


@cache
def _import_file(path: Path) -> ModuleType:
    name = f"intersection_pdip_model_{len(sys.modules)}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise FileNotFoundError(f"there is no file {path}")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def model_class(name: str) -> type[VehicleModel]:
    """Return a built-in model, or import `package.module:Class` or `file.py:Class`."""
    source, _, attribute = BUILT_IN.get(name, name).rpartition(":")
    if not source:
        raise ModelError(
            f"there is no model {name!r}; use {', '.join(BUILT_IN)}, "
            "file.py:Class or package.module:Class"
        )
    try:
        is_file = source.endswith(".py")
        module = _import_file(Path(source)) if is_file else importlib.import_module(source)
    except Exception as error:
        raise ModelError(f"cannot load {source}: {type(error).__name__}: {error}") from error
    found = getattr(module, attribute, None)
    if not (inspect.isclass(found) and issubclass(found, VehicleModel)):
        raise ModelError(f"{source} has no class {attribute} that derives from VehicleModel")
    if inspect.isabstract(found):
        raise ModelError(f"{attribute} must define {', '.join(sorted(found.__abstractmethods__))}")
    if isinstance(found.inputs, str) or isinstance(found.extra_states, str):
        raise ModelError(f"{attribute}.inputs and extra_states must be tuples: is a comma missing?")
    if not found.inputs:
        raise ModelError(f"{attribute}.inputs must name at least one input")
    if (states := 2 + len(found.extra_states)) > MOST_STATES:
        raise ModelError(
            f"{attribute} has {states} states with position and speed; "
            f"at most {MOST_STATES} are supported"
        )
    return found
