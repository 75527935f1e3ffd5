"""A scenario's junction as a SUMO network, with the lanes, lengths and speeds of our routes.

A map is not handed over whole: its other junctions and its lane changes would delay SUMO's
vehicles and not ours, which drive these routes alone.
"""

import json
import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.types import Route, Scenario
from intersection_pdip.sumo.programs import add, call, write

_SAMPLE = 2.0
"""m between the points of a shape."""
_PAVEMENT = 2.0
"""m, its width."""
NODE = "junction"


@dataclass(frozen=True)
class Mouth:
    """Where a route meets the junction, on its way in or out."""

    edge: str
    lane: str
    position: float
    """m along the route."""
    speed: float
    """The lane's limit, m/s."""


@dataclass(frozen=True)
class Edge:
    """A road into or out of the junction."""

    id: str
    length: float
    lanes: dict[str, tuple[Route, Mouth]]
    """From the kerb inwards, each with a route that uses it."""
    pavement: bool
    """Whether SUMO's lane 0 is one."""

    def index(self, mouth: Mouth) -> int:
        """Return SUMO's number of a lane."""
        return list(self.lanes).index(mouth.lane) + self.pavement


@dataclass(frozen=True)
class Crossing:
    """A crosswalk over some of the edges, with x + iy of its ends."""

    id: str
    edges: tuple[str, ...]
    start: complex
    end: complex
    width: float
    paths: tuple[tuple[str, complex, complex], ...]
    """The id, start and end of a footpath to each end that no pavement reaches, as on an island."""


def _point(route: Route, position: float) -> complex:
    x, y, _ = route.pose(position)
    return complex(x, y)


def _left_of(route: Route, mouth: Mouth, point: complex) -> float:
    """Return the m by which a point lies to the left of a lane."""
    heading = route.pose(mouth.position)[2]
    return float(((point - _point(route, mouth.position)) * np.exp(-1j * heading)).imag)


def _shape(route: Route, start: float, end: float, left: float = 0.0) -> str:
    count = max(math.ceil((end - start) / _SAMPLE), 4) + 1
    x, y, heading = route.pose(np.linspace(start, end, count))
    x, y = x - left * np.sin(heading), y + left * np.cos(heading)
    return " ".join(f"{a:.3f},{b:.3f}" for a, b in zip(x, y, strict=True))


def _line(*points: complex) -> str:
    return " ".join(f"{z.real:.3f},{z.imag:.3f}" for z in points)


def _mouths(scenario: Scenario, fastest: float) -> dict[Route, tuple[Mouth, Mouth]]:
    section = IntersectionSection.model_validate(json.loads(scenario.document)["intersection"])
    limit, routes = section.speed_limit or math.inf, scenario.junction.routes.values()
    mouths = {}
    if section.map is None:
        half, speed = section.lane_width + section.corner_radius, min(limit, fastest)
        for route in routes:
            # The bend's last station, or the far kerb's.
            far = half if route.turn == "straight" else float(route.stations[-3])
            mouths[route] = (
                Mouth(route.lane, route.lane, -half, speed),
                Mouth(route.exit, route.exit, far, speed),
            )
        return mouths
    network = read_map(Path(section.map), section.degrees)
    lanes = network.lanes

    def mouth(route: Route, name: str, end: int) -> Mouth:
        line = lanes[name].line
        nearest = np.abs(route.x + 1j * route.y - network.scale * line.points[end]).argmin()
        speed = min(float(line.limits[end]), limit)
        return Mouth(lanes[name].edge, name, float(route.stations[nearest]), speed)

    for route in routes:
        # Not `route.lane`: a short lane that branches off another bears that one's name.
        source = route.id.removesuffix(f"_to_{route.exit}")
        mouths[route] = mouth(route, source, -1), mouth(route, route.exit, 0)
    return mouths


class Roads:
    """The edges and connections of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        vehicles = scenario.traffic
        self._width, self._pavements = scenario.junction.lane_width, bool(scenario.pedestrians)
        self.mouths = _mouths(scenario, max(max(v.speed, v.reference_speed) for v in vehicles))
        """Where each route enters and leaves the junction."""
        longest = max(vehicle.type.length for vehicle in vehicles)
        starts = {route: route.start for route in self.mouths}
        for vehicle in (each for each in vehicles if each.arrival is None):
            starts[vehicle.route] = min(starts[vehicle.route], vehicle.position)
        before = {r: way_in.position - starts[r] for r, (way_in, _) in self.mouths.items()}
        after = {r: r.end - way_out.position for r, (_, way_out) in self.mouths.items()}
        ends = [(route, mouth) for route, pair in self.mouths.items() for mouth in pair]
        self.middle = complex(np.mean([_point(route, mouth.position) for route, mouth in ends]))
        # Right-hand traffic has the junction's middle on its left.
        self._left_hand = sum(_left_of(route, mouth, self.middle) for route, mouth in ends) < 0.0
        self._beside = (0.5 if self._left_hand else -0.5) * (self._width + _PAVEMENT)
        """m by which a pavement lies to the left of the outermost lane."""
        self.approaches = self._edges("in", 0, before, longest)
        self.exits = self._edges("out", 1, after, longest)

    def _edges(
        self, prefix: str, side: int, lengths: dict[Route, float], spare: float
    ) -> dict[str, Edge]:
        edges = {}
        for name in dict.fromkeys(pair[side].edge for pair in self.mouths.values()):
            uses = [(r, pair[side]) for r, pair in self.mouths.items() if pair[side].edge == name]
            first, inwards = uses[0], -1 if self._left_hand else 1
            uses.sort(key=lambda use: inwards * _left_of(*first, _point(use[0], use[1].position)))
            length = max(0.0, *(lengths[route] for route, _ in uses)) + spare
            lanes = {mouth.lane: (route, mouth) for route, mouth in uses}
            edges[name] = Edge(f"{prefix}_{name}", length, lanes, self._pavements)
        return edges

    def kerb(self, edge: Edge) -> complex:
        """Return where an edge's pavement meets the junction."""
        route, mouth = next(iter(edge.lanes.values()))
        left = 1j * np.exp(1j * route.pose(mouth.position)[2])
        return complex(_point(route, mouth.position) + self._beside * left)

    def build(
        self,
        control: str,
        path: Path,
        crossings: Sequence[Crossing] = (),
        program: Element | None = None,
    ) -> None:
        """Write the network. `control` is a node type of netconvert, such as `traffic_light`.

        Without a signal, pedestrians have priority. `program` replaces netconvert's own.
        """
        nodes, edges, connections = Element("nodes"), Element("edges"), Element("connections")
        middle = self.middle
        add(nodes, "node", {"id": NODE, "x": middle.real, "y": middle.imag, "type": control})
        for edge in self.approaches.values():
            self._edge(edge, -edge.length, nodes, edges)
        for edge in self.exits.values():
            self._edge(edge, edge.length, nodes, edges)
        for route in self.mouths:
            add(connections, "connection", self._connection(route))
        states = 0 if program is None else len(next(program.iter("phase")).attrib["state"])
        for index, crossing in enumerate(crossings, len(self.mouths)):
            shape = _line(crossing.start, crossing.end)
            own: dict[str, object] = {"node": NODE, "edges": " ".join(crossing.edges)}
            own |= {"priority": "true", "width": crossing.width, "shape": shape}
            for name, far, near in crossing.paths:
                add(nodes, "node", {"id": name, "x": far.real, "y": far.imag})
                ends = {"id": name, "from": name, "to": NODE, "shape": _line(far, near)}
                on_foot = {"allow": "pedestrian", "width": _PAVEMENT, "speed": 3.0}
                add(edges, "edge", ends | on_foot | {"spreadType": "center", "priority": -9})
            add(connections, "crossing", own | ({"linkIndex": index} if index < states else {}))
        programs = [] if program is None else [program]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for root in (nodes, edges, connections, *programs):
                write(root, folder / f"{root.tag}.xml")
            call(
                "netconvert",
                folder,
                "--node-files=nodes.xml",
                "--edge-files=edges.xml",
                "--connection-files=connections.xml",
                "--output-file=net.xml",
                "--no-turnarounds",
                "--offset.disable-normalization",
                "--tls.default-type=actuated",
                "--precision=3",
                *(f"--tllogic-files={root.tag}.xml" for root in programs),
                *["--lefthand"] * int(self._left_hand),
            )
            path.write_bytes((folder / "net.xml").read_bytes())

    def _edge(self, edge: Edge, reach: float, nodes: Element, edges: Element) -> None:
        """Add an edge that runs `reach` m from the junction; upstream if that is negative."""
        lanes = list(edge.lanes.values())
        shapes = [_shape(r, *sorted((m.position, m.position + reach))) for r, m in lanes]
        route, mouth = lanes[len(lanes) // 2]
        far = _point(route, mouth.position + reach)
        add(nodes, "node", {"id": edge.id, "x": far.real, "y": far.imag})
        # Its inner border: netconvert bends the ends of centre lines that come near each other,
        # and then mistakes the turns.
        route, mouth = lanes[-1]
        low, high = sorted((mouth.position, mouth.position + reach))
        border = _shape(route, low, high, -math.copysign(0.5 * self._width, self._beside))
        start, end = (edge.id, NODE) if reach < 0.0 else (NODE, edge.id)
        attributes = {
            "id": edge.id,
            "from": start,
            "to": end,
            "numLanes": len(lanes) + edge.pavement,
            "width": self._width,
            "length": edge.length,
            "speed": max(mouth.speed for _, mouth in lanes),
            "shape": border,
        }
        element = add(edges, "edge", attributes)
        if edge.pavement:
            route, mouth = lanes[0]
            low, high = sorted((mouth.position, mouth.position + reach))
            own = {"index": 0, "allow": "pedestrian", "width": _PAVEMENT}
            add(element, "lane", own | {"shape": _shape(route, low, high, self._beside)})
        closed = {"disallow": "pedestrian"} if edge.pavement else {}
        for (_, mouth), shape in zip(lanes, shapes, strict=True):
            own = {"index": edge.index(mouth), "speed": mouth.speed, "shape": shape}
            add(element, "lane", own | closed)

    def link(self, route: Route) -> dict[str, object]:
        """Return the attributes that name a route's connection."""
        way_in, way_out = self.mouths[route]
        source, target = self.approaches[way_in.edge], self.exits[way_out.edge]
        lanes = {"fromLane": source.index(way_in), "toLane": target.index(way_out)}
        return {"from": source.id, "to": target.id, **lanes}

    def _connection(self, route: Route) -> dict[str, object]:
        way_in, way_out = self.mouths[route]
        start, end = way_in.position, max(way_out.position, way_in.position + 0.1)
        road = max(way_in.speed, way_out.speed)
        limits = np.minimum(route.speed_limit, road)
        # SUMO has one limit across the junction: take the one that crosses in the same time.
        speed = 1.0 / np.mean(1.0 / np.interp(np.linspace(start, end), route.stations, limits))
        return self.link(route) | {
            "length": end - start,
            "speed": float(speed),
            "shape": _shape(route, start, end),
        }
