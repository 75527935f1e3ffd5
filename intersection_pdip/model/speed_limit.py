"""A route's speed limit as a smooth function of position, which a Newton method can follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.scenario.types import Route

RAMP = 3.0
"""The acceleration, in m/s^2, along which the limit falls before a bend and rises after it."""
_SMOOTHING = 3
"""Cells, to either side, over which corners are rounded off."""


@dataclass(frozen=True, eq=False)
class SpeedLimit:
    """Control points of a quadratic spline, a metre apart from `start`; none if it is `top`."""

    start: float
    table: Floats
    top: float


def spline(table: Floats, along: float) -> tuple[float, float, float]:
    """Return the limit and its first two derivatives, `along` metres after the table's start."""
    clipped = max(0.5, min(along, len(table) - 1.51))
    i = int(clipped + 0.5)
    offset = clipped - i
    slope = 0.5 * (table[i + 1] - table[i - 1])
    curvature = table[i + 1] - 2.0 * table[i] + table[i - 1]
    value = table[i] + offset * slope + (0.5 * offset * offset + 0.125) * curvature
    return value, slope + offset * curvature, curvature


@lru_cache(maxsize=512)
def speed_limit(route: Route, max_speed: float) -> SpeedLimit:
    """Return a smooth limit that is nowhere above the route's or the vehicle's own."""
    limits = np.minimum(route.speed_limit, max_speed)
    if np.ptp(limits) == 0:
        return SpeedLimit(0.0, NO_FLOATS, float(limits[0]))
    lead = limits.max() ** 2 / (2 * RAMP) + 4 * _SMOOTHING
    cells = np.arange(np.floor(route.start - lead), route.end + lead)
    squared = np.interp(cells, route.stations, limits) ** 2
    np.minimum.at(squared, np.rint(route.stations - cells[0]).astype(int), limits**2)
    ramp = 2 * RAMP * cells
    squared = np.minimum(
        np.minimum.accumulate(squared - ramp) + ramp,
        np.minimum.accumulate((squared + ramp)[::-1])[::-1] - ramp,
    )
    windows = np.lib.stride_tricks.sliding_window_view
    reach = _SMOOTHING + 1
    lowest = windows(np.pad(np.sqrt(squared), reach, mode="edge"), 2 * reach + 1).min(axis=1)
    padded = np.pad(lowest, _SMOOTHING, mode="edge")
    table = windows(padded, 2 * _SMOOTHING + 1).mean(axis=1)
    return SpeedLimit(float(cells[0]), table, float(limits.max()))
