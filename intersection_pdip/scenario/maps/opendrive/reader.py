"""Makes lanes, ways and junctions of an OpenDRIVE file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Line
from intersection_pdip.scenario.maps.network import Lane, MapJunction, RoadMap, Way
from intersection_pdip.scenario.maps.opendrive.access import NOBODY
from intersection_pdip.scenario.maps.opendrive.crosswalks import add_crosswalks
from intersection_pdip.scenario.maps.opendrive.document import Document, read_document
from intersection_pdip.scenario.maps.opendrive.fidelity import Part, check_routes
from intersection_pdip.scenario.maps.opendrive.links import Graph, Run, driven
from intersection_pdip.scenario.maps.opendrive.names import NARROW
from intersection_pdip.scenario.maps.opendrive.paths import across, tapers, turns, untangled
from intersection_pdip.scenario.maps.opendrive.pieces import Piece, sample
from intersection_pdip.scenario.maps.opendrive.side import keeps_left
from intersection_pdip.scenario.maps.opendrive.speeds import Speeds
from intersection_pdip.scenario.maps.opendrive.to_sumo import sumo_text
from intersection_pdip.scenario.types import Route, scale_of

_BREAK = 1.0
"""m by which linked lanes miss each other where an approach or an exit ends."""
_KINDS = {"direct": "a direct junction", "virtual": "a virtual junction", "crossing": "a crossing"}


class OpenDriveMap(RoadMap):
    """An OpenDRIVE file."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text, document = text, read_document(text)
        self.names = {key: junction.name for key, junction in document.junctions.items()}
        self._left_hand = keeps_left(document)
        self.scale, narrow = _size(document)
        rows = {key: sample(r, self._left_hand, self.scale) for key, r in document.roads.items()}
        graph = Graph(document, rows, self.scale)
        self._defects, self._entered_backwards = graph.defects, graph.entered_backwards
        self._pieces = [p for road in rows.values() for row in road for p in row.values() if p.edge]
        self._pieces.sort(key=lambda piece: (piece.edge, piece.index))
        self.edges = {str(piece.edge) for piece in self._pieces}
        runs = [run for piece in self._pieces for run in graph.runs(piece)]
        self._speeds = Speeds(document.signs, self._pieces, runs)
        through = [run for run in runs if run.classes]
        for piece in self._pieces:
            if piece.two_way or piece.narrower(narrow):
                piece.classes = NOBODY
        self._parts: dict[Lane | Way, Sequence[Part]] = {}
        for piece in self._pieces:
            if piece.classes:
                self._add_lane(piece)
        self._runs = self._usable(through)
        self._add_junctions(document, self._add_runs())
        wide = {piece for piece in self._pieces if piece.classes}
        for taper in tapers(through, wide, self._speeds, self.scale):
            classes = taper.source.classes & taper.target.classes
            way = self._way(taper.source, taper.target, "straight", taper.line, classes)
            self._parts[way] = [taper.line]
            _attach(way)
        add_crosswalks(document.roads.values(), list(self.nodes.values()), self.scale)

    def sumo_network(self) -> str:
        """Return a SUMO network with the same edges and connections."""
        return sumo_text(self._pieces, self._runs, self._speeds, self._left_hand)

    def verify(self, node: MapJunction, courses: Mapping[Route, Sequence[Way]]) -> None:
        """Hold a junction's routes against the file's lanes."""
        parts = {route: self.parts(ways) for route, ways in courses.items()}
        check_routes(self._text, parts, self.scale)

    def parts(self, ways: Sequence[Way]) -> list[Part]:
        """Return the file's lanes along some ways that follow each other."""
        steps = [ways[0].source, *(step for way in ways for step in (way, way.target))]
        return [part for step in steps for part in self._parts[step]]

    def _add_lane(self, piece: Piece) -> None:
        line = untangled(driven(piece) / self.scale, self._speeds.of_lane(piece))
        lane = Lane(piece.id, str(piece.edge), round(piece.widths.max() / self.scale, 3), line)
        self.lanes[lane.id], self._parts[lane] = lane, [(piece, 1 - piece.exit)]

    def _usable(self, runs: list[Run]) -> list[Run]:
        """Return one run for each pair of lanes, a lane's from the kerb inwards."""
        kept: dict[tuple[Piece, Piece], Run] = {}
        for run in runs:
            pieces = [run.source, *(piece for piece, _ in run.inner), run.target]
            if unfit := next((p for p in pieces if p.two_way or not p.classes), None):
                why = "used in both directions" if unfit.two_way else "too narrow"
                for junction in run.junctions:
                    self._defects[junction][f"{unfit.label} is {why}"] = None
            elif (rival := kept.get(key := (run.source, run.target))) is None or _better(
                run, rival
            ):
                kept[key] = run

        def order(run: Run) -> tuple[str, int, float, int]:
            angle = 5 * round((-run.angle if self._left_hand else run.angle) / 5)
            angle += 360 * (angle < -170)
            return str(run.source.edge), run.source.index, angle, run.target.index

        return sorted(kept.values(), key=order)

    def _add_runs(self) -> list[tuple[Run, Way]]:
        ways = []
        for run, turn in turns(self._runs).items():
            line = across(run, self._speeds, self.scale)
            way = self._way(run.source, run.target, turn, line, run.classes)
            self._parts[way] = run.inner
            ways.append((run, way))
            if run.gap < _BREAK * self.scale:
                _attach(way)
        return ways

    def _way(
        self, source: Piece, target: Piece, turn: str, line: Line, classes: frozenset[str]
    ) -> Way:
        way = Way(self.lanes[source.id], self.lanes[target.id], turn, [], classes)
        way.line = line
        return way

    def _add_junctions(self, document: Document, ways: list[tuple[Run, Way]]) -> None:
        """Junctions with no road between them are one, which has each of their ids."""
        groups = DisjointSet(document.junctions)
        for run, _ in ways:
            for name in run.junctions:
                groups.add(name)
                groups.merge(run.junctions[0], name)
        links: dict[str, list[Way]] = defaultdict(list)
        for run, way in ways:
            if run.junctions:
                links[groups[run.junctions[0]]].append(way)
        places = _places(document)
        for name in groups:
            own = links[groups[name]]
            position = self.scale * _middle(own) if own else places.get(name, 0j)
            node = self.nodes[name] = MapJunction(name, position, own)
            record = document.junctions.get(name)
            if record and record.type != "default":
                node.unsupported = _KINDS.get(record.type, f"of the type {quote(record.type)}")
            elif name in document.roundabouts:
                node.unsupported = "part of a roundabout"
            elif not own and self._defects.get(name):
                causes = "; ".join(list(self._defects[name])[:3])
                node.unsupported = f"a junction without a usable connection ({causes})"
            elif not own and name in self._entered_backwards:
                side = "left" if self._left_hand else "right"
                node.unsupported = f"connected only against its {side}-hand traffic (see `rule`)"
            if own:
                node.notes = [f"a movement is left out: {why}" for why in self._defects[name]]


def _attach(way: Way) -> None:
    """Let approaches and exits follow a way."""
    way.source.outgoing.append(way)
    way.target.incoming.append(way)


def _better(run: Run, rival: Run) -> bool:
    """Prefer the run that more may use, and then the one whose lanes meet."""
    return (-len(run.classes), round(run.gap, 1)) < (-len(rival.classes), round(rival.gap, 1))


def _places(document: Document) -> dict[str, complex]:
    """Return the start of one of each junction's own roads."""
    roads = {road.junction: road for road in document.roads.values() if road.junction}
    return {key: complex(road.reference.at(np.zeros(1))[0][0]) for key, road in roads.items()}


def _middle(ways: list[Way]) -> complex:
    points = np.concatenate([way.line.points for way in ways])
    return complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2


def _size(document: Document) -> tuple[float, float]:
    """Return the map's scale, and the width below which a lane has no room for a vehicle."""
    widths, length = [0.0], 0.0
    for road in document.roads.values():
        length += road.length * max(len(section.lanes) for section in road.sections)
        for section in road.sections:
            for lane in (lane for lane in section.lanes.values() if lane.access[0][1]):
                widths += [row[1] for row in lane.width.rows]
                if abs(lane.id) == 1 and not lane.width.rows:
                    widths += [abs(row[1]) for row in lane.border.rows]
    scale = scale_of(widest) if (widest := max(widths)) > 0 else 1.0
    if length > limits.LANE_LENGTH * scale:
        problem = f"it has more than the limit of {limits.LANE_LENGTH * scale / 1000:g} km of lanes"
        raise ScenarioError(f"{problem}; cut it down to the junction's surroundings")
    return scale, NARROW + 1e-3 if widest >= 2.5 or not widest else widest / 2
