"""A scenario's junction as a SUMO network with exactly our routes, stop lines and crosswalks.

It is written directly: netconvert would cut the lanes at a junction's outline of its own.
Each lane is an edge, so nobody changes lanes.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import CROSSWALK, Crosswalk, Route, Scenario
from intersection_pdip.sumo.programs import SumoError, add, write

SIGNAL = "signal"
"""The id of the junction and of its traffic light."""
KERB, PATH = 0.3, 1.7
"""m beyond a crosswalk's end: of the area where people wait, and then of the path to it."""
_SAMPLE = 0.5
_TOGETHER = 0.1
"""m within which two routes are one road."""
_FOES = 4.0
"""m within which SUMO looks for collisions between two ways."""
_STUB = 0.2
_MOST_LINKS = 256


class Stretch(NamedTuple):
    """A lane of the network, as a part of a route."""

    lane: str
    start: float
    end: float
    speed: float


@dataclass
class _Junction:
    id: str
    kind: str
    links: list[tuple[str, str, Any]] = field(default_factory=list)
    """Each link's incoming lane, its internal lane, and the shape of that."""
    incoming: list[str] = field(default_factory=list)


def _points(route: Route, start: float, end: float) -> np.ndarray:
    x, y, _ = route.pose(np.linspace(start, end, math.ceil((end - start) / _SAMPLE) + 1))
    return np.asarray(x + 1j * y)


def _apart(routes: list[Route], positions: list[np.ndarray]) -> np.ndarray:
    poses = (route.pose(at) for route, at in zip(routes, positions, strict=True))
    points = np.array([x + 1j * y for x, y, _ in poses])
    return np.asarray(np.abs(points - points[0]).max(axis=0) > _TOGETHER)


class Network:
    """Positions on it are those of a vehicle's front."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._root = scenario, Element("net", version="1.20")
        self._groups = groups_of(scenario) if scenario.signal else None
        self.groups = self._groups.names if self._groups else scenario.junction.lanes
        """The signal's groups, by link index."""
        used = dict.fromkeys(movement.route for movement in scenario.movements)
        self._routes = [scenario.junction.routes[name] for name in used]
        self._spare = max(movement.length for movement in scenario.movements) + 5.0
        self._fastest = max((v.reference_speed for v in scenario.traffic), default=1.0)
        self._main = _Junction(SIGNAL, "traffic_light")
        self._junctions, self._connections = [self._main], list[dict[str, object]]()
        self._ends: dict[str, tuple[complex, list[str]]] = {}
        """The dead ends, with the lanes that lead there."""
        self.stretches: dict[Route, list[Stretch]] = {route: [] for route in self._routes}
        self.paths: dict[Crosswalk, tuple[str, str]] = {}
        """The edges that lead to a crosswalk's start and away from its end."""
        lines = {route: self._line(route) for route in self._routes}
        for lane in dict.fromkeys(route.lane for route in self._routes):
            self._approach([route for route in self._routes if route.lane == lane], lines)
        exits: dict[Route, Stretch] = {}
        for name in dict.fromkeys(route.exit for route in self._routes):
            exits |= self._exit([route for route in self._routes if route.exit == name], lines)
        for route in sorted(self._routes, key=lambda route: self.stretches[route][-1].lane):
            self._link(self._main, route, exits[route])
        for crosswalk in scenario.signal.crosswalks if scenario.signal else ():
            self._crosswalk(crosswalk)

    def edges(self, route: Route, front: float) -> list[str]:
        """Return the edges of a route, from the one that a position is on or after."""
        stretches = [each for each in self.stretches[route] if not each.lane.startswith(":")]
        first = max([0, *(i for i, each in enumerate(stretches) if each.start <= front)])
        return [each.lane.removesuffix("_0") for each in stretches[first:]]

    def place(self, route: Route, front: float) -> tuple[str, float]:
        """Return the lane at a position, and the m from that lane's start."""
        stretch = next(each for each in reversed(self.stretches[route]) if each.start <= front)
        return stretch.lane, front - stretch.start

    def _line(self, route: Route) -> float:
        if self._scenario.signal:
            return self._scenario.signal.lines[route.id]
        scenario = self._scenario
        own = (
            m for m in scenario.movements if scenario.junction.routes[m.route].lane == route.lane
        )
        return min(0.0, *(clearances_of(scenario).hold(m) + 0.5 * m.length for m in own))

    def _speed(self, route: Route, start: float, end: float) -> float:
        """SUMO has one limit on a lane: take the one that covers it in the same time."""
        limits = np.minimum(route.speed_limit, self._fastest)
        return float(
            1.0 / np.mean(1.0 / np.interp(np.linspace(start, end), route.stations, limits))
        )

    def _lane(
        self,
        edge: dict[str, object],
        points: np.ndarray,
        length: float,
        speed: float,
        **lane: object,
    ) -> str:
        name, shape = f"{edge['id']}_0", " ".join(f"{z.real:.3f},{z.imag:.3f}" for z in points)
        own = {"id": name, "index": 0, "speed": speed, "length": length, "shape": shape}
        width = {"width": self._scenario.junction.lane_width}
        add(add(self._root, "edge", edge), "lane", own | width | lane)
        return name

    def _road(self, edge: dict[str, object], route: Route, start: float, end: float) -> Stretch:
        speed = self._speed(route, start, end)
        lane = self._lane(
            edge, _points(route, start, end), end - start, speed, disallow="pedestrian"
        )
        return Stretch(lane, start, end, speed)

    def _dead_end(self, point: complex, incoming: str = "") -> str:
        name = f"end{len(self._ends)}"
        self._ends[name] = point, [incoming] * bool(incoming)
        return name

    def _approach(self, routes: list[Route], lines: dict[Route, float]) -> None:
        """Add a lane up to its stop line, or to each line of the lanes that branch off it."""
        first, number = routes[0], len(self._root)
        placed = (v.position for v in self._scenario.traffic if v.route in routes)
        start = min([first.start, *placed]) - self._spare
        grid = np.arange(first.start, min(lines[route] for route in routes), _SAMPLE)
        apart = _apart(routes, [grid] * len(routes))
        edge: dict[str, object] = {"id": f"in{number}", "to": SIGNAL}
        edge["from"] = self._dead_end(_points(first, start, start + 1.0)[0])
        if len({lines[route] for route in routes}) == 1 and not apart[:-4].any():
            trunk = self._road(edge, first, start, lines[first])
            for route in routes:
                self.stretches[route].append(trunk)
            return
        fork = _Junction(f"fork{number}", "priority")
        self._junctions.append(fork)
        parting = grid[apart].min(initial=grid[-1]) - _SAMPLE
        trunk = self._road(edge | {"to": fork.id}, first, start, parting)
        for route in routes:
            self.stretches[route].append(trunk)
            edge = {"id": f"in{len(self._root)}", "from": fork.id, "to": SIGNAL}
            self._link(fork, route, self._road(edge, route, lines[route] - _STUB, lines[route]))

    def _exit(self, routes: list[Route], lines: dict[Route, float]) -> dict[Route, Stretch]:
        """Add the road on which some routes have merged, and are past everything that crosses."""
        scenario, names = self._scenario, {route.id: route for route in routes}
        length = min(route.end - lines[route] - 1.0 for route in routes)
        for movement in (m for m in scenario.movements if m.route in names):
            past = clearances_of(scenario).way_out(movement)
            zones = self._groups.zones.items() if self._groups else ()
            past = max([past, *(zone[1] for (each, _), zone in zones if each == movement)])
            length = min(length, names[movement.route].end - past)
        back = np.arange(0.0, max(length, 1.0), _SAMPLE)
        apart = _apart(routes, [route.end - back for route in routes])
        length, first = float(back[apart].min(initial=back[-1])), routes[0]
        name, end = f"out{len(self._root)}", first.end + self._spare
        far = self._dead_end(_points(first, end - 1.0, end)[-1], f"{name}_0")
        road = self._road({"id": name, "from": SIGNAL, "to": far}, first, first.end - length, end)
        return {r: road._replace(start=r.end - length, end=r.end + self._spare) for r in routes}

    def _link(self, junction: _Junction, route: Route, target: Stretch) -> None:
        source, name = self.stretches[route][-1], f":{junction.id}_{len(junction.links)}"
        inside = self._road({"id": name, "function": "internal"}, route, source.end, target.start)
        self.stretches[route] += [inside, target]
        junction.incoming.append(source.lane)
        junction.links.append((source.lane, inside.lane, _points(route, source.end, target.start)))
        own: dict[str, object] = {"via": inside.lane, "keepClear": junction is self._main}
        if junction is self._main:
            own |= {"tl": SIGNAL, "linkIndex": self.groups.index(route.lane)}
        self._connect(source.lane, target.lane, own)
        self._connect(inside.lane, target.lane, {})

    def _connect(self, source: str, target: str, more: dict[str, object]) -> None:
        ends = {"from": source.removesuffix("_0"), "to": target.removesuffix("_0")}
        self._connections.append(
            ends | {"fromLane": 0, "toLane": 0, "dir": "s", "state": "M"} | more
        )

    def _crosswalk(self, crosswalk: Crosswalk) -> None:
        number, start, end = len(self.paths), crosswalk.start, crosswalk.end
        way = (end - start) / abs(end - start)

        def lane(edge: dict[str, object], length: float, *points: complex) -> str:
            on_foot = {"allow": "pedestrian", "width": crosswalk.width}
            return self._lane(edge, np.array(points), length, 3.0, **on_foot)

        def kerb(side: int, near: complex, far: complex) -> str:
            edge = {"id": f":{SIGNAL}_w{2 * number + side}", "function": "walkingarea"}
            half = 0.5j * crosswalk.width * way
            return lane(dict(edge), KERB, near - half, near + half, far + half, far - half)

        before, after = start - KERB * way, end + KERB * way
        names = self.paths[crosswalk] = f"to{number}", f"from{number}"
        first = self._dead_end(before - PATH * way)
        last = self._dead_end(after + PATH * way, f"{names[1]}_0")
        towards = lane(
            {"id": names[0], "from": first, "to": SIGNAL}, PATH, before - PATH * way, before
        )
        away = lane({"id": names[1], "from": SIGNAL, "to": last}, PATH, after, after + PATH * way)
        edge: dict[str, object] = {"id": f":{SIGNAL}_c{number}", "function": "crossing"}
        across = lane(edge | {"crossingEdges": names[0]}, abs(end - start), start, end)
        near, far = kerb(0, start, before), kerb(1, end, after)
        index = self.groups.index(CROSSWALK + crosswalk.id)
        self._connect(towards, near, {})
        self._connect(near, across, {"tl": SIGNAL, "linkIndex": index})
        self._connect(across, far, {})
        self._connect(far, away, {})
        self._main.incoming += [towards, near, far]
        self._main.links.append((near, across, np.array([start, end])))

    def write(self, path: Path) -> None:
        """Write the network's file."""
        if len(self._main.links) > _MOST_LINKS:
            raise SumoError(f"SUMO takes at most {_MOST_LINKS} ways across a junction")
        root = Element(self._root.tag, self._root.attrib)
        root.extend(sorted(self._root, key=lambda edge: "function" not in edge.attrib))
        logic = add(root, "tlLogic", {"id": SIGNAL, "type": "static", "programID": 0, "offset": 0})
        add(logic, "phase", {"duration": 1e6, "state": "G" * len(self.groups)})
        for name, (point, incoming) in self._ends.items():
            lanes = {"incLanes": " ".join(incoming), "intLanes": ""}
            place = {"x": point.real, "y": point.imag}
            add(root, "junction", {"id": name, "type": "dead_end"} | place | lanes)
        for junction in self._junctions:
            _write_junction(root, junction)
        for connection in self._connections:
            add(root, "connection", connection)
        write(root, path)


def _write_junction(root: Element, junction: _Junction) -> None:
    """Nobody yields to anyone. Ways that come near each other are foes, and drivers see those."""
    shapely = require("shapely", "SUMO as the plant")
    points = np.concatenate([shape for *_, shape in junction.links])
    outline = shapely.MultiPoint(np.column_stack((points.real, points.imag))).convex_hull.buffer(2)
    element = add(
        root,
        "junction",
        {
            "id": junction.id,
            "type": junction.kind,
            "x": float(points.real.mean()),
            "y": float(points.imag.mean()),
            "incLanes": " ".join(dict.fromkeys(junction.incoming)),
            "intLanes": " ".join(inside for _, inside, _ in junction.links),
            "shape": " ".join(f"{x:.2f},{y:.2f}" for x, y in outline.simplify(0.3).exterior.coords),
        },
    )
    for index, (source, inside, shape) in enumerate(junction.links):
        foes = [
            other != source
            and not ("_c" in inside and "_c" in lane)
            and np.abs(_dense(shape)[:, None] - _dense(theirs)).min() < _FOES
            for other, lane, theirs in junction.links
        ]
        bits = "".join(str(int(foe)) for foe in reversed(foes))
        add(element, "request", {"index": index, "response": "0" * len(bits), "foes": bits})


def _dense(points: np.ndarray) -> np.ndarray:
    return np.linspace(points[0], points[-1], 100) if len(points) == 2 else points
