"""Turns a road's crosswalk objects into rectangles."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.maps.network import MapJunction
from intersection_pdip.scenario.maps.opendrive.document import Road
from intersection_pdip.scenario.maps.opendrive.elements import Element
from intersection_pdip.scenario.types import Crosswalk

_NEAR = 15.0
"""m from a junction's lanes, within which a crosswalk belongs to it."""
_OBLONG = 1.5
"""Within a junction, a crosswalk that is so many times longer than wide is walked lengthwise."""


def add_crosswalks(roads: Iterable[Road], nodes: list[MapJunction], scale: float) -> None:
    """Give each crosswalk to the nearest junction, if one is near."""
    walks = [walk for road in roads for walk in _crosswalks(road)]
    ways = [(node, link) for node in nodes for link in node.links]
    if not walks or not ways:
        return
    tree = shapely.STRtree([polyline(scale * link.line.points) for _, link in ways])
    for walk in walks:
        line = polyline(np.array([walk.start, walk.end]))
        for index in tree.query_nearest(line, max_distance=_NEAR * scale, all_matches=False):
            ways[index][0].crosswalks.append(walk)


def polyline(points: Points) -> shapely.LineString:
    """Return points x + iy as shapely's line."""
    return shapely.LineString(np.column_stack((points.real, points.imag)))


def _crosswalks(road: Road) -> Iterator[Crosswalk]:
    for element in road.crosswalks:
        corners, s = _corners(road, element)
        box = shapely.oriented_envelope(polyline(np.tile(corners - corners[0], 2)))
        points = corners[0] + shapely.get_coordinates(box) @ (1, 1j)
        if len(points) == 5:
            middle, sides = points[:4].mean(), np.diff(points[:3])
        else:
            # Two corners, with the stripes' width in the marking.
            marks = [mark.number("width", 0.0) for mark in element.all("markings/marking")]
            middle, span = points.mean(), points[-1] - points[0]
            breadth = max(marks, default=0.0) or element.number("width", 0.0)
            sides = np.array([span, 1j * breadth * np.exp(1j * np.angle(span))])
        if not np.abs(sides).min() > 0:
            continue
        along = _place(road, s, 0.0)[1]
        if road.junction is not None and np.abs(sides).max() > _OBLONG * np.abs(sides).min():
            walked = int(np.abs(sides).argmax())
        else:
            walked = int(np.abs((sides / np.abs(sides) / along).imag).argmax())
        start, end = (complex(middle + half * sides[walked]) for half in (-0.5, 0.5))
        name = element.text("id", f"{road.id}@{s:g}")
        yield Crosswalk(name, start, end, float(abs(sides[1 - walked])))


def _corners(road: Road, element: Element) -> tuple[Points, float]:
    """Return an object's outline, or else the corners of its box; and its s."""
    s = element.number("s")
    origin, along = _place(road, s, element.number("t"))
    axis = along * np.exp(1j * element.number("hdg", 0.0))
    outlines = [*element.all("outline"), *element.all("outlines/outline")]
    corners = []
    for corner in (corner for outline in outlines for corner in outline.children):
        if corner.tag == "cornerRoad":
            s = corner.number("s")
            corners.append(_place(road, s, corner.number("t"))[0])
        elif corner.tag == "cornerLocal":
            corners.append(origin + axis * complex(corner.number("u"), corner.number("v")))
    half = complex(element.number("length", 0.0), element.number("width", 0.0)) / 2
    box = origin + axis * np.array([half, -half.conjugate(), -half, half.conjugate()])
    return np.array(corners) if corners else box, s


def _place(road: Road, s: float, t: float) -> tuple[complex, complex]:
    """Return a point in a road's frame, and the direction of s there."""
    (point,), (along,) = road.reference.at(np.array([s]))
    return complex(point + 1j * along * t), complex(along)
