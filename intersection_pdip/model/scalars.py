"""A model's compiled functions on plain floats, for loops in which NumPy's overhead would rule."""

import ctypes
from collections.abc import Iterable
from functools import lru_cache

from intersection_pdip.model.compiled import Model

Numbers = Iterable[float]
_FUNCTION = ctypes.PYFUNCTYPE(None)


class Scalars:
    """The methods are those of `Model`."""

    def __init__(self, model: Model) -> None:
        self._states, self._inputs = model.state_count, len(model.input_names)
        size = self._states + self._inputs + 1
        parameters = model.parameter_vector(0.0, 1.0, 0.0).tolist()
        self._x, self._y = (ctypes.c_double * size)(), (ctypes.c_double * size)()
        self._p = (ctypes.c_double * len(parameters))(*parameters)
        self._step, self._inputs_for, self._assess = (
            _FUNCTION(model.addresses[name]) for name in ("step", "inputs_for", "assess")
        )

    def step(self, x: Numbers, u: Numbers, dt: float) -> list[float]:
        """Return the state after one RK4 step."""
        self._x[:] = [*x, *u, dt]
        self._step(self._x, self._p, self._y)
        return self._y[: self._states]

    def inputs_for(self, x: Numbers, acceleration: float) -> list[float]:
        """Return the inputs, within all limits, that come closest to an acceleration."""
        self._x[: self._states + 1] = [*x, acceleration]
        self._inputs_for(self._x, self._p, self._y)
        return self._y[: self._inputs]

    def stage_cost(self, x: Numbers, u: Numbers, reference_speed: float) -> float:
        """Return the cost of one interval."""
        self._x[:] = [*x, *u, reference_speed]
        self._assess(self._x, self._p, self._y)
        return float(self._y[1])


@lru_cache(maxsize=256)
def scalars(model: Model) -> Scalars:
    """Return a model's, shared by its vehicles."""
    return Scalars(model)
