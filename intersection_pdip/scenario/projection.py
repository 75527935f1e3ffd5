"""From a point in the plane to a position along a route: the inverse of `Route.pose`."""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.scenario.types import Route

WINDOW = 15.0
"""m either side of a known position within which the next one is sought."""


@dataclass(slots=True)
class Projection:
    """The point of a route that is nearest to another."""

    position: float
    """m along the route, which runs straight on beyond both ends."""
    offset: float
    """m from the route; positive to its left."""
    heading: float
    """Radians, of the route there; unwrapped."""

    def heading_error(self, yaw: float) -> float:
        """Return how far a yaw points to the left of the route, from -pi to pi."""
        return math.remainder(yaw - self.heading, math.tau)


def project(route: Route, x: float, y: float, near: float | None = None) -> Projection:
    """Project a finite point. `near`, the last position, keeps it on its own leg of a U-turn."""
    first, last = 0, len(route.stations) - 1
    if near is not None:
        low, high = route.stations.searchsorted([near - WINDOW, near + WINDOW]).tolist()
        first = min(max(low - 1, 0), last - 1)
        last = max(min(high, last), first + 1)
    stations, xs, ys = (values[first : last + 1] for values in (route.stations, route.x, route.y))
    dx, dy, to_x, to_y = np.diff(xs), np.diff(ys), x - xs[:-1], y - ys[:-1]
    share = np.clip((to_x * dx + to_y * dy) / np.maximum(dx * dx + dy * dy, 1e-18), 0.0, 1.0)
    index = int(np.hypot(to_x - share * dx, to_y - share * dy).argmin())
    position = float(stations[index] + share[index] * (stations[index + 1] - stations[index]))
    foot_x, foot_y, heading = map(float, route.pose(position))
    cos, sin = math.cos(heading), math.sin(heading)
    along, across = (x - foot_x) * cos + (y - foot_y) * sin, (y - foot_y) * cos - (x - foot_x) * sin
    if not route.start + 1e-9 < position < route.end - 1e-9:
        return Projection(position + along, across, heading)
    return Projection(position, math.copysign(math.hypot(along, across), across), heading)
