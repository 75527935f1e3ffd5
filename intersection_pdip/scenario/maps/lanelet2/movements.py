"""The ways through one junction, from each lane that enters it to each that leaves."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import count

import numpy as np
import shapely

from intersection_pdip.scenario.classes import MOTOR_CLASSES, PASSENGER
from intersection_pdip.scenario.maps.arms import SHORTEST
from intersection_pdip.scenario.maps.lanelet2.pieces import HEADROOM, Gate, Graph, Piece, heading
from intersection_pdip.scenario.maps.lanelet2.shapes import geometry
from intersection_pdip.scenario.maps.line import Line, join

_STUB = 1.0
"""m of lane that are made up where the map ends with the junction."""
_CLEAR = (10.0, SHORTEST)
"""m beyond such an end without any other lanelet, and without one that runs the same way."""
_APART = 2.3
"""m between two centre lines that leave room for cars side by side."""
_STRAIGHT, _U_TURN = math.radians(35), math.radians(150)
_CHORD = math.radians(15)
_DETOUR = 1e6
"""m that a path counts more for each piece that cars cannot use."""


@dataclass(frozen=True)
class Chain:
    """Pieces from one lane to another."""

    source: Piece
    inside: list[Piece]
    target: Piece

    @property
    def pieces(self) -> list[Piece]:
        """All of them, in order."""
        return [self.source, *self.inside, self.target]

    @property
    def classes(self) -> frozenset[str]:
        """The vehicle classes that may use all of it."""
        return MOTOR_CLASSES.intersection(*(piece.classes for piece in self.pieces))

    def turn(self, notes: list[str]) -> str:
        """Return Autoware's `turn_direction` where the pieces agree on one, or else the bend's."""
        steps = np.diff(join(piece.line for piece in self.inside).points)
        ends = self.source.line.directions[1], self.target.line.directions[0]
        headings = np.unwrap(np.angle([ends[0], *steps[np.abs(steps) > 0.2], ends[1]]))
        bend = headings[-1] - headings[0]
        if abs(bend) > _U_TURN:
            return "u_turn"
        drawn = "straight" if abs(bend) < _STRAIGHT else "left" if bend > 0 else "right"
        tags = {piece.lanelet.word("turn_direction"): piece.lanelet.id for piece in self.inside}
        if len(known := tags.keys() & {"straight", "left", "right"}) != 1:
            return drawn
        if {drawn, given := known.pop()} == {"left", "right"}:
            notes.append(f"the lanelet {tags[given]} turns {drawn}, against its turn_direction")
            return drawn
        return given


def has_ring(inside: list[Piece]) -> bool:
    """Return whether a vehicle could go round and round on these pieces."""
    sorter: TopologicalSorter[Gate] = TopologicalSorter()
    for piece in inside:
        sorter.add(piece.end, piece.start)
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False


class Mouths:
    """Finds the lanes that enter and leave the junctions."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._tree = shapely.STRtree([piece.shape for piece in graph.pieces])

    def of(self, inside: list[Piece], entering: bool, notes: list[str]) -> dict[Gate, Piece]:
        """Return the lane at each gate. `notes` gains the lanelets that have none."""
        members, lanes = set(inside), {}
        for piece in sorted(inside, key=lambda piece: piece.bend):
            gate = piece.start if entering else piece.end
            beyond = (self._graph.arriving if entering else self._graph.leaving)[gate]
            if gate in lanes or (beyond and beyond[0] in members):
                continue
            if lane := beyond[0] if beyond else self._stub(piece, entering):
                lanes[gate] = lane
            else:
                why = self._why_loose(piece, entering)
                notes.append(f"the lanelet {piece.lanelet.id} is left out: {why}")
        return lanes

    def _why_loose(self, piece: Piece, entering: bool) -> str:
        end = 0 if entering else -1
        point, ahead = piece.line.points[end], piece.line.directions[end]
        for index in sorted(self._tree.query(shapely.Point(point.real, point.imag), "dwithin", 1)):
            other = self._graph.pieces[index]
            opposed = (other.line.directions[end] / ahead).real < -0.7
            if opposed and abs(other.line.points[end] - point) < 1.0 and not other.two_way:
                return f"it runs against {other.lanelet.id}; swap left and right in the wrong one"
        problem = "no lanelet leads to it" if entering else "it leads to no lanelet"
        return f"{problem}; let it share both nodes of its {'end' if end else 'start'} with one"

    def _stub(self, piece: Piece, entering: bool) -> Piece | None:
        """Return a lane straight on from a loose end, if that is the edge of the map."""
        line, end = piece.line, 0 if entering else -1
        outwards = -_onward(piece, end) if entering else _onward(piece, end)
        near, far = (geometry(line.points[end] + outwards * np.array([2.0, m])) for m in _CLEAR)
        for index in self._tree.query(far, "dwithin", _APART):
            other = self._graph.pieces[index]
            beside = (other.end if end else other.start) == (piece.end if end else piece.start)
            if beside or abs(other.heights[end] - piece.heights[end]) > HEADROOM:
                continue
            at = other.shape.project(shapely.get_point(shapely.shortest_line(other.shape, far), 0))
            parallel = abs((heading(other.line, at) / outwards).imag) < math.sin(_CHORD)
            if parallel or other.shape.distance(near) <= _APART:
                return None
        points = line.points[end] + outwards * np.array([_STUB, 0.0] if entering else [0.0, _STUB])
        return replace(
            piece,
            id=f"{piece.id}_{'in' if entering else 'out'}",
            line=Line(points, np.full(2, line.limits[end])),
            start=None if entering else piece.end,
            end=piece.start if entering else None,
            classes=MOTOR_CLASSES,
            fault="",
            notes=[],
        )


def _onward(piece: Piece, end: int) -> complex:
    """Return the direction of travel at its start or its end."""
    line, square = piece.line, piece.squares[end]
    onward = line.directions[end]
    if piece.bend > _STRAIGHT:
        # The first chord of a bend has already turned a little, which its square end has not.
        return square if abs(np.angle(square / onward)) < _CHORD else onward
    # Any one of these three may be drawn askew.
    span = np.array([0.0, _CLEAR[0]]) + (line.length - _CLEAR[0] if end else 0.0)
    turns = np.angle([1.0, square / onward, np.diff(line.at(span))[0] / onward])
    return complex(onward * np.exp(1j * np.median(turns)))


def chains(graph: Graph, source: Piece, exits: dict[Gate, Piece]) -> Iterator[Chain]:
    """Yield the shortest to each exit that it can reach."""
    tie = count()
    waiting: list[tuple[float, int, Gate, list[Piece]]] = [(0.0, next(tie), source.end, [])]
    seen = set()
    while waiting:
        length, _, gate, inside = heapq.heappop(waiting)
        if gate in seen:
            continue
        seen.add(gate)
        if inside and gate in exits:
            yield Chain(source, inside, exits[gate])
            continue
        for piece in graph.leaving[gate]:
            cost = piece.line.length + _DETOUR * bool(piece.fault or PASSENGER not in piece.classes)
            heapq.heappush(waiting, (length + cost, next(tie), piece.end, [*inside, piece]))
