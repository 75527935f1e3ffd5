"""One junction of a map."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario import limits
from intersection_pdip.scenario.classes import PASSENGER
from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.errors import ScenarioError, choose, quote
from intersection_pdip.scenario.maps.arms import Arm, find_arms
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.maps.line import join, smooth
from intersection_pdip.scenario.maps.network import MapJunction, RoadMap, Way
from intersection_pdip.scenario.maps.splice import splice
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.site import Passage, Site
from intersection_pdip.scenario.types import Junction, Route
from intersection_pdip.scenario.xml_file import reading

_PLACE = ("intersection", "junction")
_TIGHTEST = 0.7
"""m of radius, below which a bend is taken for a fault of the map. U-turns have about 1 m."""
_WIDE = 0.5
"""m by which a way must move across another one to cross it."""


def mapped(path: Path, section: IntersectionSection, classes: Collection[str]) -> Site:
    """Return the junction, in the map's coordinates."""
    with reading(path, ("intersection", "map")):
        network = read_map(path, section.degrees)
    node = _node(network, section.junction)
    for note in node.notes:
        logging.getLogger(__name__).warning("%s", note)
    links = _usable(node, classes)
    scale = network.scale
    approaches, exits = find_arms(
        node, section.approach_length / scale, section.exit_length / scale
    )
    routes, passages, courses = {}, {}, {}
    for link in links:
        source, target = link.source, link.target
        route = _route(link, approaches[source], exits[target], section, scale)
        routes[route.id] = route
        courses[route] = [*approaches[source].links[::-1], link, *exits[target].links]
        speed = min(float(source.line.limits[-1]), section.speed_limit or np.inf)
        end = -scale * approaches[source].inside
        passages[route.id] = Passage(source.id, source.edge, target.edge, speed, link.classes, end)
    network.verify(node, courses)
    arms = dict.fromkeys(arm for k in links for arm in (approaches[k.source], exits[k.target]))
    _warn(
        "the map has little road for these lanes, so they are continued straight on",
        [f"{arm.lane.id} ({scale * arm.whole().length:.1f} m)" for arm in arms if arm.continued],
    )
    _warn(
        "the map's line across the junction misses its lanes or doubles back, so a plain curve "
        "joins the lanes of these routes",
        [name for name, link in zip(routes, links, strict=True) if link.astray],
    )
    _warn(
        "these routes bend more sharply than a vehicle can steer, so look at the map there",
        [kink for route in routes.values() for kink in _kinks(route, scale)],
    )
    for_cars = [link for link in links if PASSENGER in link.classes] or links
    width = scale * min(lane.width for link in for_cars for lane in (link.source, link.target))
    name = f"{node.id} of {path.name}"
    junction = Junction(name, routes, width, swept_conflicts(routes), tuple(node.crosswalks))
    return Site(junction, passages, network.edges, network, mapped=True)


def _warn(problem: str, names: list[str]) -> None:
    if names:
        logging.getLogger(__name__).warning("%s: %s", problem, ", ".join(names))


def _kinks(route: Route, scale: float) -> list[str]:
    """Name a route's sharpest bend, if it is too sharp."""
    curvature = np.abs(np.gradient(route.heading, route.stations))
    at = curvature.argmax()
    sharp = curvature[at] * scale * _TIGHTEST > 1
    return [f"{route.id} at x {route.x[at]:.1f}, y {route.y[at]:.1f}"] if sharp else []


def crossings(network: RoadMap) -> list[MapJunction]:
    """Return the junctions where roads meet, part or cross, not bend or end; largest first."""
    named = network.names or {}
    nodes = [
        node
        for node in network.nodes.values()
        if _forks(node.links)
        or _cross(node.links)
        or (node.unsupported and (node.notes or node.id in named))
    ]
    return sorted(nodes, key=lambda node: (-len(node.links), len(node.id), node.id))


def _forks(links: Iterable[Way]) -> bool:
    """Say whether a road leads to several, or several lead to one."""
    pairs = {(link.source.edge, link.target.edge) for link in links if link.turn != "u_turn"}
    return any(len({pair[end] for pair in pairs}) < len(pairs) for end in (0, 1))


def _cross(links: Iterable[Way]) -> bool:
    """Say whether the ways from two roads cross."""

    def parts(link: Way, other: Way) -> bool:
        start = link.source.line.points.item(-1)
        across = (link.target.line.points.item(0) - start).conjugate()
        ends = other.source.line.points.item(-1), other.target.line.points.item(0)
        one, two = (((end - start) * across).imag for end in ends)
        return bool(one * two < 0 and abs(one - two) > _WIDE * abs(across))

    pairs = combinations([link for link in links if link.turn != "u_turn"], 2)
    return any(a.source.edge != b.source.edge and parts(a, b) and parts(b, a) for a, b in pairs)


def _usable(node: MapJunction, classes: Collection[str]) -> list[Way]:
    links = [link for link in node.links if not link.classes.isdisjoint(classes)]
    if node.links and not links:
        known = sorted(frozenset().union(*(link.classes for link in node.links)))
        problem = f"{quote(node.id)} is open only to the classes {', '.join(known)}"
        mend = "give one of vehicle_types such a vehicle_class, or choose another junction"
        raise ScenarioError(f"{problem}; {mend}", _PLACE)
    if not 0 < len(links) <= limits.ROUTES:
        problem = f"{quote(node.id)} has {len(links)} movements for motor vehicles"
        raise ScenarioError(f"{problem}; choose a junction with 1 to {limits.ROUTES}", _PLACE)
    drawn = (np.abs(np.diff(link.via)).sum() for link in node.links)
    if max(*drawn, *(link.line.length for link in node.links)) > limits.JUNCTION_SPAN:
        problem = f"a way across {quote(node.id)} is longer than {limits.JUNCTION_SPAN} m"
        raise ScenarioError(f"{problem}; mend the map's shapes", _PLACE)
    return links


def _node(network: RoadMap, word: str | None) -> MapJunction:
    nodes = crossings(network)
    listed = [node.id for node in nodes]
    usable = [node for node in nodes if not node.unsupported] or nodes
    turning = (n.id for n in usable if _forks(k for k in n.links if PASSENGER in k.classes))
    if word is None and len(found := list(turning)) == 1:
        word = found[0]
    if word is None and not listed:
        raise ScenarioError("the map has no junction where roads meet; name another map", _PLACE)
    if word is None and len(listed) != 1:
        mend = "intersection-pdip check MAP lists them"
        raise ScenarioError(f"the map has {len(listed)} junctions, so name one; {mend}", _PLACE)
    try:
        word = network.junction_of(word or listed[0])
    except ScenarioError as error:
        raise ScenarioError(error.problem, _PLACE) from None
    names = network.names or {}
    if word not in network.nodes:
        named = [key for key, name in names.items() if name == word and key in network.nodes]
        word = named[0] if len(named) == 1 else choose(word, listed, "junction", _PLACE)
    node = network.nodes[word]
    if node.unsupported:
        problem = f"{quote(word)} is {node.unsupported}, which is not supported; choose another"
        raise ScenarioError(problem, _PLACE)
    return node


def _route(
    link: Way, approach: Arm, leaving: Arm, section: IntersectionSection, scale: float
) -> Route:
    trunk = approach.trunk or approach
    line = smooth(splice((approach.line(), link.line, leaving.line()), link.coarse), link.coarse)
    stations = scale * (line.distances - (trunk.reach + trunk.inside))
    heading: Floats = np.unwrap(np.angle(np.gradient(line.points)))
    curvature = np.maximum(np.abs(np.gradient(heading, stations)), 1e-9)
    road = np.minimum(line.limits, section.speed_limit or np.inf)
    route = Route(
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
    if link.stop_line is None:
        return route
    before = approach.line()
    at = before.length + link.stop_line
    point = scale * join((before, link.line)).cut(at, at).points[0]
    near = route.start + scale * at
    return replace(route, stop_line=project(route, point.real, point.imag, near).position)
