"""Positions on the grid of periods whose last value holds for ever: promises and ceilings."""

import numpy as np

from intersection_pdip.agents.margins import Margins
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Route


def window(values: Floats, skip: int, count: int) -> Floats:
    """Return `count` values from index `skip` on."""
    if 0 <= skip and skip + count <= len(values):
        return values[skip : skip + count]
    return values.take(np.arange(skip, skip + count), mode="clip")


def beyond(route: Route, margins: Margins) -> float:
    """Return the promised position at which a vehicle has surely left its route."""
    return route.end + min(margins.tracking, 4.0)
