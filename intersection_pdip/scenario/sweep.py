"""Finds the positions at which two footprints, each swept along its route, can overlap.

A stretch of a route is covered by one rectangle that holds the footprint at every position in it.
Shapely finds the stretches whose rectangles meet. Those that may hold an extreme of the overlap
are then split, until each bound is close to an overlap that really occurs. A pair of stretches is
dropped only when its rectangles are apart, so the bounds are sound wherever the splitting stops.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import Route

TOLERANCE = 0.05
"""m by which a bound may exceed the overlap, unless the footprints only graze each other."""
_STRETCH = 1.6
_SPLITS = 5
_MOST_PAIRS = 40_000
_QUARTERS = np.array(np.meshgrid(*2 * [[-0.75, -0.25, 0.25, 0.75]])).reshape(2, 1, 16)
_ROUNDING = 1e-9


class Boxes(NamedTuple):
    """Rectangles by their centre, their direction and half of each side."""

    x: Floats
    y: Floats
    cos: Floats
    sin: Floats
    along: Floats | float
    across: Floats | float


class Sweep:
    """One footprint along the whole of one route."""

    def __init__(self, route: Route, length: float, width: float) -> None:
        self.route, self.along, self.across = route, length / 2, width / 2
        self.middles, self.reach = _stretches(route.start, route.end, _STRETCH)
        self._turned = np.cumsum(np.abs(np.diff(route.heading, prepend=route.heading[0])))
        chords = np.diff(route.x + 1j * route.y) / np.diff(route.stations)
        ends = np.exp(-1j * np.array([route.heading[:-1], route.heading[1:]]))
        # The centre follows chords, so it does not move quite along the heading.
        self._slip = float(np.abs(np.angle(chords * ends)).max())
        self._pace = float(np.abs(chords).max())

    def boxes(self, middles: Floats, reach: float) -> Boxes:
        """Return rectangles that hold the footprint within `reach` of each position."""
        route = self.route
        x, y, heading = (
            np.interp(middles, route.stations, values)
            for values in (route.x, route.y, route.heading)
        )
        before, here, after = (
            np.interp(middles + step, route.stations, self._turned) for step in (-reach, 0, reach)
        )
        swing, moved = np.maximum(here - before, after - here), reach * self._pace + _ROUNDING
        along = self.along + moved + self.across * swing
        across = self.across + self.along * swing + moved * (swing + self._slip) + _ROUNDING
        return Boxes(x, y, np.cos(heading), np.sin(heading), along, across)

    def polygons(self, middles: Floats, reach: float) -> Any:
        """Return `boxes` as shapely polygons."""
        box = self.boxes(middles, reach)
        corners = np.outer(box.along, [1, -1, -1, 1]) + 1j * np.outer(box.across, [1, 1, -1, -1])
        points = (box.x + 1j * box.y)[:, None] + corners * (box.cos + 1j * box.sin)[:, None]
        return _shapely().polygons(np.stack((points.real, points.imag), axis=-1))

    def area(self, start: float, end: float) -> Any:
        """Return the ground that is swept between two positions, as a shapely geometry."""
        return _shapely().union_all(self.polygons(*_stretches(start, end, 0.2)))

    def touched(self, positions: Floats, other: "Sweep") -> Any:
        """Say for each position whether another footprint, anywhere on its route, reaches it."""
        found = np.zeros(len(positions), bool)
        own, stretches = other.tree.query(self.polygons(positions, 0.0))
        for shift in np.linspace(-0.875, 0.875, 8) * other.reach:
            theirs = other.boxes(other.middles[stretches] + shift, other.reach / 8)
            found[own[_overlap(self.boxes(positions[own], 0.0), theirs)]] = True
        return found

    @cached_property
    def tree(self) -> Any:
        """The rectangles of all stretches, indexed."""
        return _shapely().STRtree(self.polygons(self.middles, self.reach))


def ways_of(route: Route, length: float) -> list[Route]:
    """Return a route, and the way of a body that has both its ends on it, if that is another."""
    stations = np.linspace(route.start, route.end, math.ceil((route.end - route.start) / 0.25) + 1)
    front, centre, back = (
        x + 1j * y for x, y, _ in (route.pose(stations + side * length / 2) for side in (1, 0, -1))
    )
    heading = np.unwrap(np.angle(front - back))
    middle = front - 0.5 * length * np.exp(1j * heading)
    if np.abs(middle - centre).max() < TOLERANCE:
        return [route]
    arrays = {"x": middle.real, "y": middle.imag, "speed_limit": np.full(len(stations), np.inf)}
    return [route, replace(route, stations=stations, heading=heading, **arrays)]


def _stretches(start: float, end: float, longest: float) -> tuple[Floats, float]:
    """Return the middles of equal stretches, and half the length of one."""
    count = max(math.ceil((end - start) / longest), 1)
    reach = (end - start) / count / 2
    return start + reach * (2 * np.arange(count, dtype=float) + 1), reach


def _shapely() -> Any:
    return require("shapely", "a junction with turns")


def _overlap(one: Boxes, other: Boxes) -> Any:
    """Say for each pair whether no side of either separates them."""
    dx, dy = other.x - one.x, other.y - one.y
    cos = np.abs(one.cos * other.cos + one.sin * other.sin)
    sin = np.abs(one.cos * other.sin - one.sin * other.cos)
    meet = np.ones(len(dx), bool)
    for a, b in ((one, other), (other, one)):
        meet &= np.abs(dx * a.cos + dy * a.sin) <= a.along + b.along * cos + b.across * sin
        meet &= np.abs(dy * a.cos - dx * a.sin) <= a.across + b.along * sin + b.across * cos
    return meet


def overlap_bounds(first: Sweep, second: Sweep, weights: Floats) -> Floats | None:
    """Bound weighted sums of the two positions from above, over all overlaps; None if none.

    `weights` is [sums, 2]. So (1, 0) gives the last position of `first` at which they can touch.
    """
    own, other = second.tree.query(first.tree.geometries)
    middles = np.array([first.middles[own], second.middles[other]])
    reach = np.array([first.reach, second.reach])
    reached, bounds = np.full((2, len(weights)), -np.inf)
    for split in range(_SPLITS + 1):
        one, two = first.boxes(middles[0], reach[0]), second.boxes(middles[1], reach[1])
        near = _overlap(one, two)
        touching = _overlap(
            one._replace(along=first.along, across=first.across),
            two._replace(along=second.along, across=second.across),
        )
        reached = np.maximum(reached, (weights @ middles[:, touching]).max(axis=1, initial=-np.inf))
        middles = middles[:, near]
        highest = weights @ middles + (np.abs(weights) @ reach)[:, None]
        loose = (highest > reached[:, None] + TOLERANCE).any(axis=0)
        if split == _SPLITS or loose.sum() > _MOST_PAIRS:
            loose[:] = False
        bounds = np.maximum(bounds, highest[:, ~loose].max(axis=1, initial=-np.inf))
        if not loose.any():
            break
        middles = (middles[:, loose, None] + _QUARTERS * reach[:, None, None]).reshape(2, -1)
        reach /= 4
    return bounds if np.isfinite(bounds).all() else None
