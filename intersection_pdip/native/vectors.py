"""Vectors of `WIDTH` floats, for kernels whose loops LLVM would not arrange well by itself.

A kernel adds, subtracts, multiplies and divides them, with each other or with numbers. LLVM splits
them where the processor's are narrower. The bodies here serve when a kernel runs as Python.
A module that sets `OWN_VECTORS = True` has its loops left as they are written.
"""

import ctypes
import math
from itertools import accumulate

import numpy as np

from intersection_pdip.arrays import Floats

WIDTH = 8
_PLACES = np.arange(WIDTH)


def load(row: Floats, first: int) -> Floats:
    """Return a row's entries from an index on."""
    return row[first + _PLACES]


def store(row: Floats, first: int, vector: Floats) -> None:
    """Set a row's entries from an index on."""
    row[first + _PLACES] = vector


def prefetch(row: Floats, first: int) -> None:
    """Have the processor fetch a vector into its cache, without waiting for it."""
    load(row, first)


def spread(number: float) -> Floats:
    """Return a vector that holds one number throughout."""
    return np.full(WIDTH, number)


def swap(vector: Floats) -> Floats:
    """Return a vector with its two halves exchanged."""
    return np.roll(vector, WIDTH // 2)


def total(vector: Floats) -> float:
    """Return the sum of a vector's entries."""
    return vector.sum()


def whole(count: int, vectors: int = 1) -> int:
    """Round a number of floats up to a multiple of so many vectors."""
    return (count + vectors * WIDTH - 1) // (vectors * WIDTH) * (vectors * WIDTH)


def records(count: int, kind: np.dtype) -> np.ndarray:
    """Return zeroed records that start on a vector's boundary, as those of `zeros` do."""
    return zeros({"": (count * kind.itemsize // 8,)})[""].view(kind)


def zeros(shapes: dict[str, tuple[int, ...]]) -> dict[str, Floats]:
    """Return arrays that start on vectors' boundaries, where loads and stores are quickest."""
    sizes = [8 * whole(math.prod(shape)) for shape in shapes.values()]
    pool = np.zeros(sum(sizes) // 8 + WIDTH)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(pool.data)) % (8 * WIDTH)
    starts = accumulate(sizes, initial=first)
    return {
        name: np.ndarray(shape, float, pool, start)
        for (name, shape), start in zip(shapes.items(), starts, strict=False)
    }
