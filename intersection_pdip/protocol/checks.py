"""What makes a number in a message absurd."""

import math
import warnings

from intersection_pdip.arrays import Floats, greatest, least

FASTEST = 200.0
"""m/s. A message that speaks of more is absurd."""
FARTHEST = 1e6
"""m. The same for a vehicle's position."""


warnings.filterwarnings("ignore", category=RuntimeWarning, module=__name__)  # `finite` overflows


def finite(values: Floats) -> bool:
    """Say whether an array holds numbers only, and none of absurd size."""
    return not len(values) or math.isfinite(values.dot(values))


def countable(*numbers: int) -> bool:
    """Say whether sequence numbers and ids are in a range that counting could reach."""
    return min(numbers) >= 0 and max(numbers) < 2**53


def plausible(positions: Floats, dt: float) -> bool:
    """Say whether a vehicle could be at these positions, at least two, in successive periods."""
    steps = positions[1:] - positions[:-1]
    near = abs(positions.item(0)) < FARTHEST
    return near and least(steps) >= 0.0 and greatest(steps) < FASTEST * dt
