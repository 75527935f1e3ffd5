"""From a lanelet's two bounds to its direction, width and centre line."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.maps.lanelet2.osm import DefectError, Element, Osm
from intersection_pdip.scenario.maps.line import Points

_FARTHEST = 1e8
"""m from the origin; beyond any projection of the Earth."""
_UNEVEN = 200.0
"""m by which no bend makes one bound longer than twice the other."""
_WINDOW = 100
"""Points of a centre line that are placed at a time, so that a long one costs no more for each."""
_SAMPLES = 2_000
"""The most that are added between the file's own points."""


@dataclass(frozen=True)
class Shape:
    """A lanelet in its direction of travel."""

    left: list[int]
    """Rows of `Osm.table`."""
    right: list[int]
    width: float
    centre: Points
    drawn: bool
    """Whether the file gives the centre line."""
    squares: tuple[complex, complex]
    """The unit vectors ahead that are square to its start and to its end."""


def geometry(points: Points) -> shapely.LineString:
    """Return the points as shapely's line."""
    return shapely.LineString(np.column_stack((points.real, points.imag)))


def points_of(shapes: object) -> Points:
    """Return the points of any of shapely's shapes."""
    return np.asarray(shapely.get_coordinates(shapes) @ np.array([1, 1j]))


def along(points: Points) -> Floats:
    """Return each point's distance from the first."""
    return np.cumsum(np.abs(np.diff(points, prepend=points[0])))


def placed(ways: list[str], osm: Osm, points: Points) -> list[int]:
    """Return the rows of some ways that follow one another, once all have coordinates."""
    chain: list[int] = []
    for index, way in enumerate(ways):
        rows = osm.rows(way)
        if not rows:
            raise DefectError(f"its way {way} has no nodes")
        if lost := [row for row in rows if not abs(points[row]) < _FARTHEST]:
            node = osm.ways[way].nodes[rows.index(lost[0])]
            raise DefectError(f"the node {node} of its way {way} has no usable coordinates")
        if index == 1 and chain[-1] not in (rows[0], rows[-1]):
            chain.reverse()
        if chain and chain[-1] not in (rows[0], rows[-1]):
            raise DefectError(f"its ways {ways[index - 1]} and {way} do not join; make them one")
        chain += (rows if rows[0] == chain[-1] else rows[::-1])[1:] if chain else rows
    return chain


def shape(lanelet: Element, osm: Osm, points: Points) -> Shape:
    """Return its shape. It runs the way that has the left bound on the left, however stored."""
    left, right = (placed(lanelet.refs("way", role), osm, points) for role in ("left", "right"))
    if not (left and right):
        raise DefectError(f"it has no {'right' if left else 'left'} bound")
    starts, ends = points[[left[0], left[-1]]], points[[right[0], right[-1]]]
    if np.abs(starts - ends[::-1]).sum() < np.abs(starts - ends).sum():
        right.reverse()
    ring = points[right + left[::-1]] - points[left[0]]
    area = 0.5 * float((ring.conj() * np.roll(ring, -1)).imag.sum())
    if area < 0.0:
        left, right = left[::-1], right[::-1]
    shorter, longer = sorted(float(along(points[bound])[-1]) for bound in (left, right))
    if longer > 2 * shorter + _UNEVEN:
        problem = f"its bounds are {shorter:.0f} and {longer:.0f} m long"
        raise DefectError(f"{problem}; look for a misplaced node")
    length = (shorter + longer) / 2
    if abs(area) <= 1e-3 * length:
        raise DefectError("its bounds enclose no area")
    width = abs(area) / length
    centre = _between(points[left], points[right], width)
    if not along(centre)[-1] > 1e-4:
        raise DefectError("it has no length")
    first, last = np.exp(
        1j * np.angle(1j * (points[[right[0], right[-1]]] - points[[left[0], left[-1]]]))
    )
    if ways := lanelet.refs("way", "centerline"):
        own = points[placed(ways, osm, points)]
        if abs(own[0] - centre[0]) + abs(own[-1] - centre[-1]) > (
            abs(own[-1] - centre[0]) + abs(own[0] - centre[-1])
        ):
            own = own[::-1]
        # One that covers only a part of the lanelet is led on to its ends.
        before, after = (abs(own[end] - centre[end]) > width / 2 for end in (0, -1))
        own = np.concatenate((centre[: int(before)], own, centre[len(centre) - int(after) :]))
        if along(own)[-1] > 1e-4:
            return Shape(left, right, width, own, drawn=True, squares=(first, last))
    return Shape(left, right, width, centre, drawn=False, squares=(first, last))


def _between(left: Points, right: Points, width: float) -> Points:
    """Return a line from the middle of one end to that of the other, as far from either bound."""
    lengths = along(left), along(right)
    shares = [each / (each[-1] or 1.0) for each in lengths]
    count = min(math.ceil(3 * max(each[-1] for each in lengths) / width), _SAMPLES)
    at = np.unique(np.concatenate((*shares, np.linspace(0.0, 1.0, count + 1))))
    sides = np.interp(at, shares[0], left), np.interp(at, shares[1], right)
    centre = (sides[0] + sides[1]) / 2
    # Equal shares of two bounds are not opposite each other where a straight meets a bend.
    for first in range(1, len(centre) - 1, _WINDOW):
        part = slice(first, min(first + _WINDOW, len(centre) - 1))
        bounds = [geometry(side[max(first - _WINDOW, 0) : first + 2 * _WINDOW]) for side in sides]
        for _ in range(2):
            spots = shapely.points(centre[part].real, centre[part].imag)
            feet = [points_of(shapely.shortest_line(bound, spots))[::2] for bound in bounds]
            centre[part] = (feet[0] + feet[1]) / 2
    return points_of(shapely.simplify(geometry(centre), width / 200, preserve_topology=False))
