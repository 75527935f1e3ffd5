"""A vehicle type's model as machine code."""

import ctypes
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from intersection_pdip.arrays import Floats
from intersection_pdip.model.functions import derive
from intersection_pdip.model.registry import ModelError, model_class
from intersection_pdip.model.source import python_source
from intersection_pdip.native.binding import Signature, declare
from intersection_pdip.native.library import FOR_EACH, compile_into, compiled
from intersection_pdip.scenario.types import VehicleType

_PROTOTYPE = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3)
_LEAPS = 16
"""Of the first Riccati iterations, so many are followed by Newton's step."""


@cache
def _compile(name: str) -> tuple[dict[str, int], dict[str, Signature], int]:
    """Return the addresses and sizes of a model's functions, and the number of its constraints."""
    model_type = model_class(name)
    try:
        derived = derive(model_type)
        source = python_source(derived)
    except Exception as error:
        branches = "truth value" in str(error)
        cause = "`if` cannot branch on a symbol: use casadi.if_else" if branches else error
        raise ModelError(f"model {model_type.__name__}: {cause}") from error

    def build(folder: Path) -> None:
        (folder / "model.py").write_text(source)
        compile_into(folder, {"module": str(folder / "model.py")})

    addresses = compiled("model", [source.encode()], build)
    for function, address in addresses.items():
        declare(address, derived.signatures[function])
    return addresses, derived.signatures, derived.constraint_count


@dataclass(frozen=True)
class Cruise:
    """The steady state at a reference speed, and the LQR around it."""

    state: Floats
    hessian: Floats
    """Of the terminal cost, [n, n]; its row and column for the position are zero."""
    gradient: Floats
    """Of the terminal cost at `state`; zero for a tracking cost."""


def _value_of(gain: NDArray[np.floating], jacobian: Floats, weights: Floats) -> Floats | None:
    """Return the cost of keeping a gain for ever, if it is finite and positive: Newton's step."""
    m = gain.shape[1]
    applied = np.concatenate((np.eye(m), gain))
    closed = (jacobian @ applied).T
    if not (np.isfinite(closed).all() and np.abs(np.linalg.eigvals(closed)).max() < 0.9999):
        return None
    passed_on = np.einsum("ik,jl->ijkl", closed, closed).reshape(m * m, m * m)
    value = np.linalg.solve(np.eye(m * m) - passed_on, (applied.T @ weights @ applied).ravel())
    return value.reshape(m, m) if value[0] > 0.0 else None


class Model:
    """One model with one set of parameters. Inputs are in the model's own units."""

    def __init__(self, name: str, parameters: dict[str, float]) -> None:
        model_type = model_class(name)
        if unknown := parameters.keys() - model_type.parameters.keys():
            raise ModelError(f"model {name} has no parameter {', '.join(sorted(unknown))}")
        self.parameters = model_type.parameters | parameters
        self.input_names = model_type.inputs
        self.state_count = 2 + len(model_type.extra_states)
        self.addresses, signatures, self.constraint_count = _compile(name)
        self._functions = {key: _PROTOTYPE(at) for key, at in self.addresses.items()}
        self._size = self.state_count + len(self.input_names)
        self._x = np.zeros(max(sum(each.argument) for each in signatures.values()))
        self._y = np.zeros(max(sum(each.result) for each in signatures.values()))
        self._p = self.parameter_vector(0.0, 1.0, 0.0)
        self._pointers = [ctypes.c_void_p(a.ctypes.data) for a in (self._x, self._p, self._y)]
        constants = self._constants(0.0)
        self.low, self.high = constants[: 2 * len(self.input_names)].reshape(2, -1).copy()
        self.max_speed = float(constants[2 * len(self.input_names)])
        self.scale = np.maximum(-self.low, self.high)
        if not (np.all(self.low < self.high) and np.all(np.isfinite(self.scale))):
            raise ModelError(f"model {name}: each input needs finite bounds, the lower one first")
        self.cruise = lru_cache(maxsize=64)(self._cruise)

    def parameter_vector(self, dt: float, reference_speed: float, reserve: float) -> Floats:
        """Return the `p` of the compiled functions."""
        return np.array([*self.parameters.values(), dt, reference_speed, reserve], dtype=float)

    def _constants(self, speed: float) -> Floats:
        self._x[0] = speed
        self._functions["constants"](*self._pointers)
        return self._y

    def _evaluate(self, function: str, x: Floats, u: Floats, scalar: float) -> Floats:
        self._x[: self.state_count] = x
        self._x[self.state_count : self._size] = u
        self._x[self._size] = scalar
        self._functions[function](*self._pointers)
        return self._y

    def cruise_state(self, position: float, speed: float) -> Floats:
        """Return the state when cruising."""
        if self.state_count == 2:
            return np.array((position, speed), float)
        first = 2 * len(self.input_names) + 1
        extra = self._constants(speed)[first : first + self.state_count - 2]
        return np.concatenate(([position, speed], extra))

    def step(self, x: Floats, u: Floats, dt: float) -> Floats:
        """Return the state after one RK4 step."""
        return self._evaluate("step", x, u, dt)[: self.state_count].copy()

    def inputs_for(self, x: Floats, acceleration: float) -> Floats:
        """Return the inputs, within all limits, that come closest to an acceleration."""
        self._x[: self.state_count] = x
        self._x[self.state_count] = acceleration
        self._functions["inputs_for"](*self._pointers)
        return self._y[: len(self.input_names)].copy()

    def within_limits(self, x: Floats, u: Floats) -> bool:
        """Say whether inputs keep their bounds and the model's constraints."""
        return bool(self._evaluate("assess", x, u, 1.0)[0] <= 1e-5)

    def stage_cost(self, x: Floats, u: Floats, reference_speed: float) -> float:
        """Return the cost of one interval."""
        return float(self._evaluate("assess", x, u, reference_speed)[1])

    def _stage(self, x: Floats, scaled: Floats) -> Floats:
        self._x[: self._size] = *x, *scaled
        FOR_EACH(self.addresses["stage"])(*self._pointers, 1, 1)
        return self._y.copy()

    def _cruise(self, dt: float, reference_speed: float) -> Cruise:
        """Linearise at the steady state and iterate the discrete Riccati equation."""
        n, size = self.state_count, self._size
        state = self.cruise_state(0.0, reference_speed)
        scaled = self.inputs_for(state, 0.0) / self.scale
        self._x[:] = 0.0
        self._p[-3:-1] = dt, reference_speed
        parts = np.split(
            self._stage(state, scaled),
            np.cumsum([n, n * size, 1, size, size * size]),
        )
        jacobian = parts[1].reshape(n, size)[1:, 1:]
        slope, weights = parts[3][1:], parts[4].reshape(size, size)[1:, 1:]
        m = n - 1
        if not all(np.isfinite(part).all() for part in parts[:5]):
            raise ModelError(f"the model is not finite when cruising at {reference_speed:g} m/s")
        if np.abs(np.linalg.eigvals(jacobian[:, :m])).max() > 1.5:
            raise ModelError(f"one RK4 step of the model is unstable: shorten dt from {dt:g} s")
        value = weights[:m, :m]
        with np.errstate(all="ignore"):
            for count in range(20000):
                whole = weights + jacobian.T @ value @ jacobian
                gain = -np.linalg.lstsq(whole[m:, m:], whole[m:, :m], rcond=None)[0]
                previous, value = value, whole[:m, :m] + whole[:m, m:] @ gain
                if value[0, 0] < 0.0:
                    break
                if count < _LEAPS and (leap := _value_of(gain, jacobian, weights)) is not None:
                    value = leap
                if not 1e-13 * np.abs(value).max() < np.abs(value - previous).max() < 1e12:
                    break
        closed = jacobian[:, :m] + jacobian[:, m:] @ gain
        radius = np.abs(np.linalg.eigvals(closed)).max() if np.isfinite(closed).all() else np.inf
        if not (radius < 1.0 and value[0, 0] > 0.0):
            raise ModelError(
                f"the model's cost does not stabilise it at {reference_speed:g} m/s with "
                f"dt = {dt:g} s: penalise the speed error and the inputs, or shorten dt"
            )
        hessian, gradient = np.zeros((n, n)), np.zeros(n)
        hessian[1:, 1:] = value
        gradient[1:] = np.linalg.solve(np.eye(m) - closed.T, slope[:m] + gain.T @ slope[m:])
        return Cruise(state, hessian, gradient)


@lru_cache(maxsize=256)
def _load(name: str, parameters: tuple[tuple[str, float], ...]) -> Model:
    return Model(name, dict(parameters))


def load_model(vehicle_type: VehicleType) -> Model:
    """Return a vehicle type's model, compiling it on first use."""
    return _load(vehicle_type.model, tuple(vehicle_type.parameters.items()))
