"""What the vehicles and the center agree on about promises, ceilings and grants.

A promise or a ceiling is a position at each period, and its last value holds for ever.
"""

import math
from bisect import bisect_right
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats

BLIND = 1.0
"""s without a measured state after which a vehicle commits to nothing new."""
GRANT_LIFE = 0.8
"""s for which a grant may be taken up."""
CLOCK_MEMORY = 3.0
"""s for which a stamp from the future counts against a clock: delays hide it now and then."""
NEVER = 1e12
"""A gate's time that never comes, in s."""
_INDICES = np.arange(1024)


def window(values: Floats, skip: int, count: int) -> Floats:
    """Return `count` values from index `skip` on."""
    if skip >= 0 and skip + count <= len(values):
        return values[skip : skip + count]
    indices = _INDICES[skip : skip + count] if 0 <= skip <= len(_INDICES) - count else None
    return values.take(
        np.arange(skip, skip + count) if indices is None else indices, None, None, "clip"
    )


def passage_number(now: float, last: int = 0) -> int:
    """Return the number of a passage that begins now. It is above the last, whatever the clock."""
    return max(round(1e3 * now), last) + 1


def passing_time(positions: Floats, position: float, dt: float) -> float:
    """Return when a trajectory, given at each period, first passes a position; maybe never."""
    values: Any = positions.data  # twice as quick to search as the array
    node = bisect_right(values, position)
    if node == 0:
        return 0.0
    node -= node == len(values)
    before, after = values[node - 1], values[node]
    return dt * (node - 1 + (position - before) / (after - before)) if after > before else math.inf
