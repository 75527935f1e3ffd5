"""Poses along a route and back again, quickly enough for every control step."""

import math
from bisect import bisect_right
from functools import lru_cache

from intersection_pdip.scenario.projection import Projection, project
from intersection_pdip.scenario.types import Route


class Locator:
    """`Route.pose` and `project` for one point, without NumPy's overhead."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._stations, self._x, self._y, self._heading = (
            values.tolist() for values in (route.stations, route.x, route.y, route.heading)
        )
        self._last = len(self._stations) - 2

    def _segment(self, position: float) -> int:
        return min(max(bisect_right(self._stations, position) - 1, 0), self._last)

    def pose(self, position: float) -> tuple[float, float, float]:
        """Return x, y and heading. The route runs straight on beyond both ends."""
        i, stations, x, y = self._segment(position), self._stations, self._x, self._y
        inside = min(max(position, stations[0]), stations[-1])
        share, beyond = (inside - stations[i]) / (stations[i + 1] - stations[i]), position - inside
        heading = self._heading[i] + share * (self._heading[i + 1] - self._heading[i])
        return (
            x[i] + share * (x[i + 1] - x[i]) + beyond * math.cos(heading),
            y[i] + share * (y[i + 1] - y[i]) + beyond * math.sin(heading),
            heading,
        )

    def project(self, x: float, y: float, near: float | None) -> Projection:
        """Project a finite point. `near`, the last position, keeps it on its leg of a U-turn."""
        if near is None:
            return project(self._route, x, y)
        i, stations = self._segment(near), self._stations
        share = self._share(i, x, y)
        while share > 1.0 and i < self._last:
            i += 1
            share = max(self._share(i, x, y), 0.0)
        while share < 0.0 and i > 0:
            i -= 1
            share = min(self._share(i, x, y), 1.0)
        position = stations[i] + min(max(share, 0.0), 1.0) * (stations[i + 1] - stations[i])
        foot_x, foot_y, heading = self.pose(position)
        cos, sin, dx, dy = math.cos(heading), math.sin(heading), x - foot_x, y - foot_y
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        if 0.0 <= share <= 1.0:
            return Projection(position, math.copysign(math.hypot(along, across), across), heading)
        return Projection(position + along, across, heading)

    def _share(self, i: int, x: float, y: float) -> float:
        dx, dy = self._x[i + 1] - self._x[i], self._y[i + 1] - self._y[i]
        return ((x - self._x[i]) * dx + (y - self._y[i]) * dy) / max(dx * dx + dy * dy, 1e-18)


@lru_cache(maxsize=512)
def locator(route: Route) -> Locator:
    """Return a route's locator, shared by its vehicles."""
    return Locator(route)
