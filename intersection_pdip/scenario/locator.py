"""Poses along a route and back again, quickly enough for every control step."""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np

from intersection_pdip.scenario.projection import Projection
from intersection_pdip.scenario.types import Route


class Locator:
    """`Route.pose` and `project` for one point, without NumPy's overhead."""

    def __init__(self, route: Route) -> None:
        rows = np.array((route.stations, route.x, route.y, route.heading))
        self._segments: list[list[float]] = np.vstack((rows[:, :-1], np.diff(rows))).T.tolist()
        """The position, x, y and heading at the start of each, and how they change along it."""
        points = route.x + 1j * route.y
        self._starts, self._chords = points[:-1], np.diff(points)
        self._inverses = self._chords.conj() / np.maximum(np.abs(self._chords) ** 2, 1e-18)
        self._joints, self._last = route.stations[1:-1].tolist(), len(self._segments) - 1

    def pose(self, position: float) -> tuple[float, float, float]:
        """Return x, y and heading. The route runs straight on beyond both ends."""
        segment = self._segments[bisect_right(self._joints, position)]
        station, x, y, heading, length, dx, dy, turn = segment
        share = (position - station) / length
        if 0.0 <= share <= 1.0:
            return x + share * dx, y + share * dy, heading + share * turn
        if share > 1.0:
            station, x, y, heading = station + length, x + dx, y + dy, heading + turn
        beyond = position - station
        return x + beyond * math.cos(heading), y + beyond * math.sin(heading), heading

    def project(self, x: float, y: float, near: float | None) -> Projection:
        """Project a finite point. `near`, the last position, keeps it on its leg of a U-turn."""
        i, way = self._nearest(x, y) if near is None else bisect_right(self._joints, near), 0
        while True:
            station, from_x, from_y, heading, length, dx, dy, turn = self._segments[i]
            share = ((x - from_x) * dx + (y - from_y) * dy) / (dx * dx + dy * dy or 1e-18)
            if share > 1.0 and way >= 0 and i < self._last:
                i, way = i + 1, 1
            elif share < 0.0 and way <= 0 and i > 0:
                i, way = i - 1, -1
            else:
                break
        outside = (share < 0.0 and way <= 0) or (share > 1.0 and way >= 0)
        share = 0.0 if share < 0.0 else 1.0 if share > 1.0 else share
        position, heading = station + share * length, heading + share * turn
        cos, sin = math.cos(heading), math.sin(heading)
        dx, dy = x - from_x - share * dx, y - from_y - share * dy
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        if outside:
            return Projection(position + along, across, heading)
        return Projection(position, math.copysign(math.hypot(along, across), across), heading)

    def _nearest(self, x: float, y: float) -> int:
        """Return the segment that is nearest to a point."""
        away = complex(x, y) - self._starts
        shares = np.minimum(np.maximum((away * self._inverses).real, 0.0), 1.0)
        return int(np.abs(away - shares * self._chords).argmin())


@lru_cache(maxsize=512)
def locator(route: Route) -> Locator:
    """Return a route's locator, shared by its vehicles."""
    return Locator(route)
