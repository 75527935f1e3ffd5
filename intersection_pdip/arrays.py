"""Array types shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = Any
"""A NumPy record array, or one of its records."""

NO_FLOATS: Floats = np.zeros(0)


def greatest(values: Floats) -> float:
    """Return `values.max()`, several times sooner for a short array. A NaN wins."""
    return values.item(values.argmax())


def least(values: Floats) -> float:
    """Return `values.min()` in the same way."""
    return values.item(values.argmin())


def magnitude(values: Floats) -> float:
    """Return the greatest absolute value in the same way; 0 if there is none."""
    return greatest(np.abs(values)) if len(values) else 0.0


def record(**shapes: tuple[int, ...]) -> np.dtype:
    """Return a record type of doubles, with its fields in the given order."""
    return np.dtype([(name, "f8", shape) for name, shape in shapes.items()])
