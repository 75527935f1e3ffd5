"""Reads a SUMO network."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from intersection_pdip.scenario.classes import MOTOR_CLASSES, PASSENGER
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Line
from intersection_pdip.scenario.maps.network import Lane, MapJunction, RoadMap, Way
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import Crosswalk, scale_of
from intersection_pdip.scenario.xml_file import parse_xml

_TURNS = {"s": "straight", "l": "left", "r": "right", "t": "u_turn"}
_FORMER_NAMES = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
}
_MALFORMED = (LookupError, ValueError, AttributeError, TypeError)
_FARTHEST = 1e8
"""m from the origin; beyond any projection of the Earth."""


class SumoMap(RoadMap):
    """A SUMO network."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._classes: dict[Any, frozenset[str]] = {}
        """Who may use each of sumolib's lanes and connections."""
        self._own: dict[Any, tuple[float, list[complex]]] = {}
        """The speed and shape of the connections that state one."""
        self._restricted: dict[str, dict[str, float]] = {}
        """The limits that edge types set for single classes."""
        self._text, self._net = text, self._read(text)
        edges = self._net.getEdges(withInternal=False)
        self.edges = {edge.getID() for edge in edges}
        try:
            self._add(edges)
        except ScenarioError:
            raise
        except _MALFORMED as error:
            raise _malformed("a lane or connection", error) from None

    def sumo_network(self) -> str:
        """Return the file's text."""
        return self._text

    def _read(self, text: str) -> Any:
        """Return sumolib's network, and note what sumolib drops or reads unlike SUMO."""
        sumolib = require("sumolib.net", "a map", "sumolib")
        reader = sumolib.NetReader(withInternal=True, withFoes=False)
        restricted: dict[str, float] = {}

        def start(tag: str, attributes: dict[str, str], _line: int) -> None:
            nonlocal restricted
            try:
                reader.startElement(tag, attributes)
                if tag == "lane":
                    self._note(reader._currentLane, attributes)
                elif tag == "type":
                    restricted = self._restricted[attributes["id"]] = {}
                elif tag == "restriction" and attributes.get("vClass") in MOTOR_CLASSES:
                    restricted[attributes["vClass"]] = float(attributes["speed"])
                elif tag == "connection" and (connection := reader._currentConnection):
                    self._note(connection, attributes)
                    if "speed" in attributes or "shape" in attributes:
                        shape = sumolib.convertShape(attributes.get("shape", ""))
                        speed = float(attributes.get("speed", "inf"))
                        self._own[connection] = speed, [complex(*xyz[:2]) for xyz in shape]
            except _MALFORMED as error:
                raise _malformed(f"<{tag}>", error) from None

        def end(tag: str) -> None:
            try:
                reader.endElement(tag)
            except _MALFORMED as error:
                raise _malformed(f"<{tag}>", error) from None

        parse_xml(text, start, end)
        return reader.getNet()

    def _note(self, element: Any, attributes: dict[str, str]) -> None:
        if "allow" in attributes or "disallow" in attributes:
            lists = attributes.get("allow", ""), attributes.get("disallow", "")
            self._classes[element] = _permitted(*lists)

    def _open_to(self, *elements: Any) -> frozenset[str]:
        """Return the classes that may use all of these lanes and connections."""
        classes = MOTOR_CLASSES
        for element in elements:
            classes = _common(classes, self._classes.get(element, MOTOR_CLASSES))
        return classes

    def _add(self, edges: list[Any]) -> None:
        lanes = (lane for edge in edges for lane in edge.getLanes())
        drivable = [lane for lane in lanes if self._open_to(lane) and lane.getSpeed() != 0]
        for_cars = [lane for lane in drivable if PASSENGER in self._open_to(lane)]
        widest = max((lane.getWidth() for lane in for_cars or drivable), default=0.0)
        self.scale = scale_of(widest) if widest > 0.0 else 1.0
        for lane in drivable:
            points, speed = np.array(_points(lane)) / self.scale, lane.getSpeed()
            if not (len(points) > 1 and np.abs(points).max() < _FARTHEST and 0 < speed < np.inf):
                raise ScenarioError(f"the lane {quote(lane.getID())} has no usable shape or speed")
            line = Line(points, np.full(len(points), speed))
            self.lanes[lane.getID()] = Lane(
                lane.getID(), lane.getEdge().getID(), lane.getWidth() / self.scale, line
            )
        for node in self._net.getNodes():
            if node.getType() is not None:
                self.nodes[node.getID()] = MapJunction(node.getID(), complex(*node.getCoord()[:2]))
                if node.getType().startswith("rail"):
                    self.nodes[node.getID()].unsupported = "a railway crossing or signal"
        for roundabout in self._net.getRoundabouts():
            for name in roundabout.getNodes():
                self.nodes[name].unsupported = "part of a roundabout"
        for lane in drivable:
            for connection in lane.getOutgoing():
                self._link(connection)
        for edge in self._net.getEdges():
            if edge.getFunction() == "crossing":
                self._crosswalk(edge)

    def _link(self, connection: Any) -> None:
        ends = connection.getFromLane(), connection.getToLane()
        source, target = self.lanes[ends[0].getID()], self.lanes.get(ends[1].getID())
        if target is None or any(link.target is target for link in source.outgoing):
            return
        inner, via = [], connection.getViaLaneID()
        while via and (lane := self._net.getLane(via)) not in inner:
            inner.append(lane)
            via = next((onward.getViaLaneID() for onward in lane.getOutgoing()), "")
        classes = self._open_to(connection, *ends, *inner)
        shared = connection.getFrom().getBidi() or connection.getTo().getBidi()
        speed, shape = self._own.get(connection, (math.inf, []))
        # A track that buses share in both directions must not cost the cars their junction.
        if not classes or not speed > 0 or (shared and PASSENGER not in classes):
            return
        shape = [point for lane in inner for point in _points(lane)] or shape
        if not all(abs(point) < _FARTHEST for point in shape):
            raise ScenarioError(f"the way from {quote(source.id)} has no usable shape")
        turn = _TURNS.get(connection.getDirection().lower(), "straight")
        points = [point / self.scale for point in shape]
        link = Way(source, target, turn, points, classes, speed, coarse=True)
        node = self.nodes[connection.getFrom().getToNode().getID()]
        for lane in ends:
            for name, limit in self._restricted.get(lane.getEdge().getType(), {}).items():
                if name in classes and limit < lane.getSpeed():
                    note = (
                        f"the limit of {limit:g} m/s for the class {name} is not applied; "
                        "intersection.speed_limit sets one for all"
                    )
                    node.notes += [] if note in node.notes else [note]
        if shared:
            node.unsupported = "on a lane that is used in both directions"
        for links in (source.outgoing, target.incoming, node.links):
            links.append(link)

    def _crosswalk(self, edge: Any) -> None:
        node = self.nodes.get(edge.getFromNode().getID())
        for lane in edge.getLanes()[:1]:
            points, width = _points(lane), lane.getWidth()
            if node and points and 0 < abs(points[-1] - points[0]) < _FARTHEST and width > 0:
                node.crosswalks.append(Crosswalk(edge.getID(), points[0], points[-1], width))


@lru_cache(maxsize=1024)
def _permitted(allow: str, disallow: str) -> frozenset[str]:
    """As in SUMO, `allow` overrules `disallow`, and an empty list says nothing."""
    names = {_FORMER_NAMES.get(name, name) for name in (allow or disallow).split()}
    named = MOTOR_CLASSES if "all" in names else MOTOR_CLASSES & names
    return named if allow else MOTOR_CLASSES - named


@lru_cache(maxsize=1024)
def _common(some: frozenset[str], others: frozenset[str]) -> frozenset[str]:
    """A city's connections share a few sets."""
    return some & others


def _points(lane: Any) -> list[complex]:
    return [complex(*point) for point in lane.getShape()]


def _malformed(what: str, error: Exception) -> ScenarioError:
    reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
    return ScenarioError(f"{what} is malformed ({reason[:100]}); write it again with netconvert")
