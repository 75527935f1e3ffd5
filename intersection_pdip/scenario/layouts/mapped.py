"""One junction of a map."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario import limits
from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.errors import ScenarioError, choose, quote
from intersection_pdip.scenario.maps.arms import Arm, find_arms
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.maps.line import join, smooth
from intersection_pdip.scenario.maps.network import MapJunction, RoadMap, Way
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.site import Passage, Site
from intersection_pdip.scenario.types import Junction, Route
from intersection_pdip.scenario.xml_file import reading

_PLACE = ("intersection", "junction")


def mapped(path: Path, section: IntersectionSection, classes: Collection[str]) -> Site:
    """Return the junction, in the map's coordinates."""
    with reading(path, ("intersection", "map")):
        network = read_map(path)
    node = _node(network, section.junction)
    scale = network.scale
    approaches, exits = find_arms(
        node, section.approach_length / scale, section.exit_length / scale
    )
    routes, passages = {}, {}
    for link in node.links:
        if link.classes.isdisjoint(classes):
            continue
        source, target = link.source, link.target
        route = _route(link, approaches[source], exits[target], section, scale)
        routes[route.id] = route
        speed = min(float(source.line.limits[-1]), section.speed_limit or np.inf)
        passages[route.id] = Passage(source.id, source.edge, target.edge, speed, link.classes)
    width = scale * min(lane.width for lane in (*approaches, *exits))
    name = f"{node.id} of {path.name}"
    junction = Junction(name, routes, width, swept_conflicts(routes), tuple(node.crosswalks))
    return Site(junction, passages, network.edges, network, mapped=True)


def crossings(network: RoadMap) -> list[MapJunction]:
    """Return the junctions where roads meet or part, rather than bend or end; largest first."""

    def choices(node: MapJunction) -> int:
        links = [link for link in node.links if link.turn != "u_turn"]
        return len({(link.source.edge, link.target.edge) for link in links}) - min(
            len({link.source.edge for link in links}), len({link.target.edge for link in links})
        )

    nodes = [node for node in network.nodes.values() if choices(node) > 0]
    return sorted(nodes, key=lambda node: (-len(node.links), len(node.id), node.id))


def _node(network: RoadMap, word: str | None) -> MapJunction:
    listed = [node.id for node in crossings(network)]
    if word is None and len(listed) != 1:
        mend = "intersection-pdip check MAP lists them"
        raise ScenarioError(f"the map has {len(listed)} junctions, so name one; {mend}", _PLACE)
    word = word or listed[0]
    names = network.names or {}
    if word not in network.nodes:
        if word in names:
            problem = f"netconvert finds no driving lanes that meet in the junction {quote(word)}"
            raise ScenarioError(f"{problem}; direct and virtual ones are not supported", _PLACE)
        named = [key for key, name in names.items() if name == word and key in network.nodes]
        word = named[0] if len(named) == 1 else choose(word, listed, "junction", _PLACE)
    node = network.nodes[word]
    if node.unsupported:
        problem = f"{quote(word)} is {node.unsupported}, which is not supported; choose another"
        raise ScenarioError(problem, _PLACE)
    if not 0 < len(node.links) <= limits.ROUTES:
        problem = f"{quote(word)} has {len(node.links)} movements for cars"
        raise ScenarioError(f"{problem}; choose a junction with 1 to {limits.ROUTES}", _PLACE)
    if max(link.line.length for link in node.links) > limits.JUNCTION_SPAN:
        problem = f"a way across {quote(word)} is longer than {limits.JUNCTION_SPAN} m"
        raise ScenarioError(f"{problem}; mend the map's shapes", _PLACE)
    return node


def _route(
    link: Way, approach: Arm, leaving: Arm, section: IntersectionSection, scale: float
) -> Route:
    trunk = approach.trunk or approach
    line = smooth(join((approach.line(), link.line, leaving.line())))
    stations = scale * (line.distances - (trunk.reach + trunk.inside))
    heading: Floats = np.unwrap(np.angle(np.gradient(line.points)))
    curvature = np.maximum(np.abs(np.gradient(heading, stations)), 1e-9)
    road = np.minimum(line.limits, section.speed_limit or np.inf)
    return Route(
        id=f"{link.source.id}_to_{link.target.id}",
        lane=trunk.lane.id,
        exit=link.target.id,
        turn=link.turn,
        stations=stations,
        x=scale * line.points.real,
        y=scale * line.points.imag,
        heading=heading,
        speed_limit=np.minimum(road, np.sqrt(section.lateral_acceleration / curvature)),
    )
