"""Puts a Lanelet2 map together as lanes, junctions and the ways across them."""

import logging
import math
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.lanelet2 import rules
from intersection_pdip.scenario.maps.lanelet2.frames import Origin, place
from intersection_pdip.scenario.maps.lanelet2.junctions import find_junctions
from intersection_pdip.scenario.maps.lanelet2.markings import SET_BACK, StopLines, crosswalk
from intersection_pdip.scenario.maps.lanelet2.movements import Chain, Mouths, chains, has_ring
from intersection_pdip.scenario.maps.lanelet2.osm import DefectError, Element, Osm
from intersection_pdip.scenario.maps.lanelet2.pieces import Piece, connect, order, pieces_of
from intersection_pdip.scenario.maps.lanelet2.shapes import Shape, geometry, shape
from intersection_pdip.scenario.maps.line import Line, Points, join
from intersection_pdip.scenario.maps.network import Lane, MapJunction, RoadMap, Way
from intersection_pdip.scenario.types import scale_of

_AT_JUNCTION = 15.0
"""m from a junction's lanelets within which a crosswalk belongs to it."""
_NAMED = 10
"""Defects that are told one by one."""


class Lanelet2Map(RoadMap):
    """Each lanelet between junctions is a lane, and each chain of them across one is a way."""

    def __init__(self, text: str, path: Path, origin: Origin | None) -> None:
        super().__init__()
        osm = Osm(text)
        lanelets = [each for each in osm.relations.values() if each.word("type") == "lanelet"]
        if not lanelets:
            raise ScenarioError(
                "it has no relation of the type lanelet, so it is no Lanelet2 map; convert plain "
                "OpenStreetMap with netconvert --osm-files FILE -o town.net.xml, and name that"
            )
        points, self.frame = place(osm.table, path, origin)
        self._defects: dict[str, str] = {}
        self._middles: dict[str, complex] = {}
        roads, walks = self._shapes(lanelets, osm, points)
        self.scale = scale_of(float(np.median([each.width for _, each in roads])))
        pieces = [p for lanelet, each in roads for p in pieces_of(lanelet, each, osm, self.scale)]
        self._graph, junctions = find_junctions(connect(sorted(pieces, key=order), self.scale))
        defects = list(self._defects.values())
        self._stops = StopLines(osm, points, self.scale, defects)
        self.stop_lines = list(self._stops.lines.values())
        self._inside = {piece for inside in junctions for piece in inside}
        self._members: dict[str, str] = {}
        self._grounds: dict[str, shapely.Geometry] = {}
        self._refusals: dict[str, str] = {}
        self._roads = DisjointSet()
        self._add_roads()
        mouths = Mouths(self._graph)
        for inside in junctions:
            self._add_junction(inside, mouths)
        self._name_edges()
        self._add_crosswalks(walks)
        for defect in defects[:_NAMED]:
            logging.getLogger(__name__).warning("%s: %s", path.name, defect)
        if more := len(defects[_NAMED:]):
            logging.getLogger(__name__).warning("%s: %d more are left out", path.name, more)

    def junction_of(self, word: str) -> str:
        """Return the id of the junction that a lanelet is in."""
        name = word if word in self.nodes else self._members.get(word)
        if name is None and word in self._defects:
            raise ScenarioError(self._defects[word])
        if name is None and word not in self._middles:
            problem = f"there is no lanelet {quote(word)}; name one inside the junction"
            raise ScenarioError(f"{problem}, as intersection-pdip check MAP lists them")
        if name is None:
            middle = self._middles[word] / self.scale
            spot = shapely.Point(middle.real, middle.imag)
            name = min(self._grounds, key=lambda k: self._grounds[k].distance(spot), default=None)
            if name is None or not self._grounds[name].intersects(spot):
                mend = f"the nearest is {name}" if name else "the map has none"
                raise ScenarioError(f"the lanelet {word} is not inside a junction; {mend}")
        if name in self._refusals:
            raise ScenarioError(f"the junction {name} cannot be used: {self._refusals[name]}")
        return name

    def _shapes(
        self, lanelets: list[Element], osm: Osm, points: Points
    ) -> tuple[list[tuple[Element, Shape]], list[tuple[Element, Shape]]]:
        """Return the lanelets for vehicles, and the crosswalks."""
        roads, walks = [], []
        for lanelet in sorted(lanelets, key=lambda each: abs(int(each.id))):
            try:
                found = shape(lanelet, osm, points)
                self._middles[lanelet.id] = complex(found.centre.mean())
                if lanelet.word("subtype") == "crosswalk":
                    walks.append((lanelet, found))
                elif rules.classes(lanelet):
                    roads.append((lanelet, found))
            except DefectError as defect:
                self._defects[lanelet.id] = f"the lanelet {lanelet.id} is left out: {defect}"
        if not roads:
            cause = next(iter(self._defects.values()), "give those of the road the subtype road")
            raise ScenarioError(f"it has no lanelet that a vehicle can use; {cause}")
        return roads, walks

    def _lane(self, piece: Piece) -> Lane:
        if piece.id not in self.lanes:
            self.lanes[piece.id] = Lane(piece.id, piece.id, piece.width, piece.line)
            self._roads.add(piece.id)
        return self.lanes[piece.id]

    def _way(self, chain: Chain, turn: str) -> Way:
        source, target = self._lane(chain.source), self._lane(chain.target)
        way = Way(source, target, turn, [], chain.classes)
        # The map has the whole line, and each lanelet's own limit on it.
        joint = Line(source.line.points[-1:], source.line.limits[-1:])
        way.line = join(piece.line for piece in chain.inside) if chain.inside else joint
        if not any(piece.fault for piece in chain.pieces):
            source.outgoing.append(way)
            target.incoming.append(way)
        return way

    def _add_roads(self) -> None:
        for piece in self._graph.pieces:
            if piece not in self._inside:
                self._lane(piece)
                for onward in self._graph.leaving[piece.end]:
                    if onward not in self._inside:
                        self._way(Chain(piece, [], onward), "straight")

    def _add_junction(self, inside: list[Piece], mouths: Mouths) -> None:
        spots = np.concatenate([piece.line.points for piece in inside])
        name = inside[0].lanelet.id if inside[0].lanelet.id not in self.nodes else inside[0].id
        node = self.nodes[name] = MapJunction(name, complex(spots.mean()) * self.scale)
        self._grounds[name] = geometry(spots).convex_hull.buffer(0.7 * inside[0].width, 2)
        for piece in inside:
            self._members.setdefault(piece.lanelet.id, name)
        entries, exits = (mouths.of(inside, entering, node.notes) for entering in (True, False))
        if len(entries) > limits.ROUTES:
            self._refusals[name] = f"{len(entries)} lanes enter it, of {limits.ROUTES} at most"
            return
        sources = sorted(entries.values(), key=order)
        found = [each for source in sources for each in chains(self._graph, source, exits)]
        found = [each for each in found if each.classes]
        used = dict.fromkeys(piece for each in found for piece in each.pieces)
        faults = {p.lanelet.id: p.fault for p in used if p.fault}
        node.notes += [f"the lanelet {key} is left out: {why}" for key, why in faults.items()]
        sound = [each for each in found if not any(piece.fault for piece in each.pieces)]
        if has_ring([piece for piece in inside if not piece.two_way]):
            node.unsupported = "a roundabout"
        elif node.notes and len({each.source for each in sound}) < min(2, len(sources) or 1):
            self._refusals[name], sound = node.notes[-1], found
            node.unsupported = "without enough usable lanelets"
        node.notes += [note for piece in used for note in piece.notes]
        for chain in sorted(sound, key=lambda each: (order(each.source), order(each.target))):
            way = self._way(chain, chain.turn(node.notes))
            way.stop_line = self._stops.find(list(self._before(chain))[::-1], chain.inside)
            node.links.append(way)
        node.notes = list(dict.fromkeys(node.notes))
        self._group({way.source for way in node.links}, -1)
        self._group({way.target for way in node.links}, 0)

    def _before(self, chain: Chain) -> Iterator[Piece]:
        """Yield the approach from the junction outwards, as far as its stop line may lie."""
        piece, length = chain.source, 0.0
        while True:
            yield piece
            length += piece.line.length
            earlier = self._graph.arriving[piece.start]
            if length > SET_BACK or len(earlier) != 1 or earlier[0] in self._inside:
                return
            piece = earlier[0]

    def _group(self, lanes: set[Lane], end: int) -> None:
        """Make one edge of the lanes that enter or leave a junction side by side."""
        for one, other in combinations(lanes, 2):
            ahead = one.line.directions[end]
            step = (other.line.points[end] - one.line.points[end]) / ahead
            parallel = abs(np.angle(other.line.directions[end] / ahead)) < math.radians(20)
            if parallel and abs(step.imag) < one.width + other.width and abs(step) < SET_BACK:
                self._roads.merge(one.id, other.id)

    def _name_edges(self) -> None:
        for names in self._roads.subsets():
            edge = f"road_{min(names, key=lambda name: (len(name), name))}"
            self.edges.add(edge)
            for name in names:
                self.lanes[name].edge = edge

    def _add_crosswalks(self, walks: list[tuple[Element, Shape]]) -> None:
        self.crosswalks = [crosswalk(lanelet.id, each) for lanelet, each in walks]
        names = list(self._grounds)
        tree = shapely.STRtree(list(self._grounds.values()))
        for walk in self.crosswalks:
            axis = geometry(np.array([walk.start, walk.end]) / self.scale)
            for index in tree.query(axis, "dwithin", _AT_JUNCTION):
                self.nodes[names[index]].crosswalks.append(walk)
