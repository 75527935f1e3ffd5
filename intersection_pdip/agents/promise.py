"""What the vehicles and the center agree on about promises, ceilings and grants.

A promise or a ceiling is a position at each period, and its last value holds for ever.
"""

import numpy as np

from intersection_pdip.agents.margins import Margins
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Route

FASTEST = 200.0
"""m/s. A message that speaks of more is absurd."""
FARTHEST = 1e6
"""m. The same for a vehicle's position."""
CLOCK_SKEW = 0.5
"""s by which a message may seem to come from the future."""
BLIND = 1.0
"""s without a measured state after which a vehicle commits to nothing new."""
GRANT_LIFE = 0.8
"""s for which a grant may be taken up."""
NEVER = 1e12
"""A gate's time that never comes, in s."""


def countable(*numbers: int) -> bool:
    """Say whether sequence numbers and ids are in a range that counting could reach."""
    return min(numbers) >= 0 and max(numbers) < 2**53


def plausible(positions: Floats, dt: float) -> bool:
    """Say whether a vehicle could be at these positions, at least two, in successive periods."""
    steps = positions[1:] - positions[:-1]
    return bool(abs(positions[0]) < FARTHEST and steps.min() >= 0.0 and steps.max() < FASTEST * dt)


def window(values: Floats, skip: int, count: int) -> Floats:
    """Return `count` values from index `skip` on."""
    if skip >= 0 and skip + count <= len(values):
        return values[skip : skip + count]
    return values.take(np.arange(skip, skip + count), mode="clip")


def beyond(route: Route, margins: Margins) -> float:
    """Return the promised position at which a vehicle has surely left its route."""
    return route.end + min(margins.tracking, 4.0)
