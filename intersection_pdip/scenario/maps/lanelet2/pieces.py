"""The lanelets that vehicles drive on, each in one direction, and how they follow one another."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from intersection_pdip.scenario.maps.lanelet2 import rules
from intersection_pdip.scenario.maps.lanelet2.osm import DefectError, Element, Osm
from intersection_pdip.scenario.maps.lanelet2.shapes import Shape, geometry
from intersection_pdip.scenario.maps.line import Line

HEADROOM = 2.5
"""m of height between two lanelets, from which one passes over the other."""
_SNAP = 0.8
"""m between two ends that were meant to be one."""
_UNREMARKED = 0.05
"""m of such a gap that is not worth a warning."""
_BLEND = 10.0
"""m over which a centre line is led to a moved end."""

Gate = Hashable
"""Where lanelets end and begin: their left and right node."""


@dataclass(eq=False)
class Piece:
    """A lanelet or a part of one. Its lengths are a road's, whatever the map's scale."""

    id: str
    lanelet: Element
    line: Line
    width: float
    start: Gate
    end: Gate
    heights: tuple[float, float]
    """At the start and at the end; NaN if the map gives none."""
    classes: frozenset[str]
    drawn: bool
    squares: tuple[complex, complex]
    two_way: bool
    fault: str
    """Why no route can use it."""
    notes: list[str] = field(default_factory=list)

    @cached_property
    def shape(self) -> shapely.LineString:
        """Its centre line."""
        return geometry(self.line.points)

    @property
    def bend(self) -> float:
        """The change of heading in rad, without its sign."""
        return abs(float(np.angle(self.line.directions[1] / self.line.directions[0])))

    def height(self, distance: float) -> float:
        """Return the height at a distance from its start."""
        return float(np.interp(distance, (0.0, self.line.length), self.heights))


class Graph:
    """The pieces that leave each gate, and those that arrive at it."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces
        self.leaving: dict[Gate, list[Piece]] = defaultdict(list)
        self.arriving: dict[Gate, list[Piece]] = defaultdict(list)
        for piece in pieces:
            self.leaving[piece.start].append(piece)
            self.arriving[piece.end].append(piece)


def order(piece: Piece) -> tuple[int, str]:
    """Sort by id, so that nothing depends on the order of the file."""
    return abs(int(piece.lanelet.id)), piece.id


def heading(line: Line, distance: float) -> complex:
    """Return the unit vector along a line at a distance from its start."""
    before, after = line.at(np.array([distance - 0.5, distance + 0.5]))
    return complex(np.exp(1j * np.angle(after - before)))


def pieces_of(lanelet: Element, shape: Shape, osm: Osm, scale: float) -> list[Piece]:
    """Return one for each direction in which it is driven."""
    two_way, fault, limit = rules.two_way(lanelet), "", math.inf
    if two_way:
        fault = "it is used in both directions; draw a one-way lanelet for each"
    try:
        limit = rules.speed_limit(lanelet, osm)
    except DefectError as defect:
        fault = str(defect)
    start, end = ((shape.left[index], shape.right[index]) for index in (0, -1))
    low, high = (float(osm.table[list(gate), 4].mean()) / scale for gate in (start, end))
    piece = Piece(
        id=lanelet.id,
        lanelet=lanelet,
        line=Line(shape.centre / scale, np.full(len(shape.centre), limit)),
        width=shape.width / scale,
        start=start,
        end=end,
        heights=(low, high),
        classes=rules.classes(lanelet),
        drawn=shape.drawn,
        squares=shape.squares,
        two_way=two_way,
        fault=fault,
    )
    if not two_way:
        return [piece]
    line = Line(piece.line.points[::-1], piece.line.limits)
    back = replace(piece, id=f"{piece.id}_back", line=line, heights=(high, low), notes=[])
    back.start, back.end = end[::-1], start[::-1]
    return [piece, back]


def connect(pieces: list[Piece], scale: float) -> Graph:
    """Join ends that share their nodes or nearly meet, and lead the centre lines together."""
    ends: dict[Gate, list[_End]] = defaultdict(list)
    for piece in pieces:
        ends[piece.start].append(_End(piece, 0))
        ends[piece.end].append(_End(piece, -1))
    for loose, firm in _near_misses(Graph(pieces), {gate: at[0] for gate, at in ends.items()}):
        if loose not in ends or firm not in ends:
            continue
        other = ends[firm][0]
        for end in ends.pop(loose):
            if (gap := abs(end.point - other.point)) > _UNREMARKED:
                end.piece.notes.append(
                    f"the lanelet {end.piece.lanelet.id} misses {other.piece.lanelet.id} by "
                    f"{gap * scale:.2g} m, and is joined to it"
                )
            setattr(end.piece, "end" if end.index else "start", firm)
            ends[firm].append(end)
    for meeting in ends.values():
        point = next((end for end in meeting if end.piece.drawn), meeting[0]).point
        for end in meeting:
            end.move(point)
    return Graph(pieces)


@dataclass(frozen=True)
class _End:
    piece: Piece
    index: int
    """0 for its start, and -1 for its end."""

    @property
    def point(self) -> complex:
        return complex(self.piece.line.points[self.index])

    def continues(self, other: "_End") -> bool:
        """Return whether both have about the same heading and height."""
        turn = self.piece.line.directions[self.index] / other.piece.line.directions[other.index]
        rise = self.piece.heights[self.index] - other.piece.heights[other.index]
        return bool(abs(np.angle(turn)) < math.pi / 4) and not abs(rise) > HEADROOM

    def move(self, point: complex) -> None:
        if not (step := point - self.point):
            return
        line = self.piece.line
        blend = min(_BLEND, line.length)
        at = np.union1d(line.distances, [line.length - blend if self.index else blend])
        away = line.length - at if self.index else at
        points = line.at(at) + step * np.maximum(1.0 - away / blend, 0.0)
        points[self.index] = point
        self.piece.line = Line(points, line.limits_at(at))


def _near_misses(graph: Graph, gates: dict[Gate, _End]) -> Iterator[tuple[Gate, Gate]]:
    """Yield each gate where the road stops, with those near enough to be the same."""
    keys = list(gates)
    spots = shapely.points([(end.point.real, end.point.imag) for end in gates.values()])
    tree = shapely.STRtree(spots)
    for gate, spot in zip(keys, spots, strict=True):
        if graph.leaving[gate] and graph.arriving[gate]:
            continue
        ahead, behind = {gate}, {gate}
        for _ in range(3):  # very short lanelets have their other ends within reach
            ahead |= {piece.end for each in ahead for piece in graph.leaving[each]}
            behind |= {piece.start for each in behind for piece in graph.arriving[each]}
        near = [keys[index] for index in sorted(tree.query(spot, "dwithin", _SNAP))]
        for other in sorted(near, key=lambda other: abs(gates[other].point - gates[gate].point)):
            if other not in ahead | behind and gates[gate].continues(gates[other]):
                yield gate, other
