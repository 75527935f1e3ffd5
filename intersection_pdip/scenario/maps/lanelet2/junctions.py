"""Finds the junctions, which Lanelet2 does not mark: lanelets that cross, part or merge."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import shapely
from scipy.cluster.hierarchy import DisjointSet

from intersection_pdip.scenario.maps.lanelet2.pieces import HEADROOM, Graph, Piece, heading, order
from intersection_pdip.scenario.maps.lanelet2.shapes import points_of

_NO_ROOM = 10.0
"""m of road between two meetings, below which no vehicle waits there and they are one junction."""
_ISLAND = 40.0
"""m of road that leave a junction and come back to it, below which they are a part of it."""
_ROAD = 40.0
"""m without a meeting, from which a part of a lanelet is a road of its own."""
_MARGIN = 10.0
"""m of such a part that stay with the meeting beside it."""
_SHALLOW = math.sin(math.radians(5))
_TURN = math.radians(30)


@dataclass(frozen=True)
class _Meeting:
    one: Piece
    other: Piece
    point: complex | None
    """Where they cross; None if they part or merge."""


def find_junctions(graph: Graph) -> tuple[Graph, list[list[Piece]]]:
    """Return the graph with its long lanelets cut, and the pieces inside each junction."""
    meetings = list(_meetings(graph))
    cut = _cut(graph, meetings)
    if len(cut) > len(graph.pieces):
        graph = Graph(cut)
        meetings = list(_meetings(graph))
    groups = DisjointSet()
    for meeting in meetings:
        _unite(groups, [meeting.one, meeting.other])
    _close_gaps(graph, groups)
    _add_neighbours(graph, groups, meetings)
    _close_gaps(graph, groups)
    junctions = [sorted(group, key=order) for group in groups.subsets()]
    return graph, sorted(junctions, key=lambda pieces: order(pieces[0]))


def _unite(groups: DisjointSet, pieces: list[Piece]) -> None:
    for piece in pieces:
        groups.add(piece)
        groups.merge(pieces[0], piece)


def _meetings(graph: Graph) -> Iterator[_Meeting]:
    for siblings in (*graph.leaving.values(), *graph.arriving.values()):
        yield from (_Meeting(one, other, None) for one, other in pairwise(siblings))
    shapes = [piece.shape for piece in graph.pieces]
    for first, second in shapely.STRtree(shapes).query(shapes, "intersects").T.tolist():
        one, other = graph.pieces[first], graph.pieces[second]
        if first >= second or one.lanelet is other.lanelet:
            continue
        joints = [one.line.points[0]] * (one.start in (other.start, other.end) or one.two_way)
        joints += [one.line.points[-1]] * (one.end in (other.start, other.end) or one.two_way)
        for point in points_of(one.shape & other.shape).tolist():
            if all(abs(point - joint) > 0.01 for joint in joints) and _cross(one, other, point):
                yield _Meeting(one, other, point)


def _distance(piece: Piece, point: complex) -> float:
    return float(piece.shape.project(shapely.Point(point.real, point.imag)))


def _cross(one: Piece, other: Piece, point: complex) -> bool:
    here, there = _distance(one, point), _distance(other, point)
    turn = heading(one.line, here) / heading(other.line, there)
    return abs(turn.imag) > _SHALLOW and not abs(one.height(here) - other.height(there)) > HEADROOM


def _cut(graph: Graph, meetings: list[_Meeting]) -> list[Piece]:
    """Cut the plain road off lanelets that run on far beyond their meetings."""
    spans: dict[Piece, list[tuple[float, float]]] = defaultdict(list)
    for meeting in meetings:
        for piece, other in ((meeting.one, meeting.other), (meeting.other, meeting.one)):
            if piece.line.length < _ROAD or "turn_direction" in piece.lanelet.tags:
                continue
            if meeting.point is not None:
                at = _distance(piece, meeting.point)
                spans[piece].append((at, at))
            for part in shapely.get_parts(piece.shape & other.shape.buffer(0.8 * piece.width)):
                if len(ends := points_of(part)):
                    first, last = sorted(_distance(piece, ends[end]) for end in (0, -1))
                    spans[piece].append((first, last))
    return [part for piece in graph.pieces for part in _parts(piece, sorted(spans.get(piece, ())))]


def _parts(piece: Piece, spans: list[tuple[float, float]]) -> list[Piece]:
    length, reached, roads = piece.line.length, 0.0, []
    for first, last in [*spans, (length, length)] if spans else []:
        if first - reached >= _ROAD:
            roads.append((reached and reached + _MARGIN, first - _MARGIN * (first < length)))
        reached = max(reached, last, 1e-9)
    if not roads:
        return [piece]
    cuts = sorted({0.0, length, *(end for road in roads for end in road)})
    gates = [piece.start, *((piece.id, cut) for cut in cuts[1:-1]), piece.end]
    return [
        replace(
            piece,
            id=piece.id if [span] == roads else f"{piece.id}_{index + 1}",
            line=piece.line.cut(*span),
            start=gates[index],
            end=gates[index + 1],
            heights=(piece.height(span[0]), piece.height(span[1])),
        )
        for index, span in enumerate(pairwise(cuts))
    ]


def _close_gaps(graph: Graph, groups: DisjointSet) -> None:
    """Take in the short roads between meetings."""
    roads = []
    for piece in list(groups):
        for onward in graph.leaving[piece.end]:
            chain, length = [piece, onward], 0.0
            while chain[-1] not in groups and length < _ISLAND and graph.leaving[chain[-1].end]:
                length += chain[-1].line.length
                chain.append(graph.leaving[chain[-1].end][0])
            if chain[-1] in groups and length < _ISLAND:
                roads.append((length, chain))
    for length, chain in sorted(roads, key=lambda road: road[0]):
        if length < _NO_ROOM or groups.connected(chain[0], chain[-1]):
            _unite(groups, chain)


def _add_neighbours(graph: Graph, groups: DisjointSet, meetings: list[_Meeting]) -> None:
    """Take in the lanelets that pass through a junction without meeting another."""
    turning = [p for p in groups if p.bend > _TURN]
    real = {groups[p] for p in (*turning, *(m.one for m in meetings if m.point is not None))}
    waiting = [piece for piece in groups if groups[piece] in real]
    whole = [p for p in graph.pieces if p.id == p.lanelet.id and p.line.length < 2 * _ROAD]
    sharing: dict[str, list[Piece]] = defaultdict(list)
    for piece in whole:
        for key in _shared(piece):
            sharing[key].append(piece)
    tagged = [piece for piece in whole if "turn_direction" in piece.lanelet.tags]
    tree = shapely.STRtree([piece.shape.interpolate(0.5, normalized=True) for piece in tagged])
    while waiting:
        piece = waiting.pop()
        beside = [tagged[index] for index in tree.query(piece.shape, "dwithin", 1.5 * piece.width)]
        if piece.id == piece.lanelet.id:
            beside += [other for key in _shared(piece) for other in sharing.pop(key, ())]
        for other in beside:
            if not abs(piece.heights[0] - other.heights[0]) > HEADROOM:
                waiting += [other] * (other not in groups)
                _unite(groups, [piece, other])


def _shared(piece: Piece) -> list[str]:
    """Return its bounds, and the area of Autoware that it is in."""
    lanelet = piece.lanelet
    area = [f"area {name}"] if (name := lanelet.word("intersection_area")) else []
    return [*lanelet.refs("way", "left"), *lanelet.refs("way", "right"), *area]
