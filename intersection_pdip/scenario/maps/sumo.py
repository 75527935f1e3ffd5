"""Reads a SUMO network."""

from typing import Any

import numpy as np

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Line
from intersection_pdip.scenario.maps.network import Lane, MapJunction, RoadMap, Way
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import scale_of
from intersection_pdip.scenario.xml_file import parse_xml

_CAR = "passenger"
_TURNS = {"s": "straight", "l": "left", "r": "right", "t": "u_turn"}
_MALFORMED = (LookupError, ValueError, AttributeError, TypeError)
_FARTHEST = 1e8
"""m from the origin; beyond any projection of the Earth."""


class SumoMap(RoadMap):
    """A SUMO network."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text, self._net = text, _read(text)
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

    def _add(self, edges: list[Any]) -> None:
        drivable = [lane for edge in edges for lane in edge.getLanes() if lane.allows(_CAR)]
        widest = max((lane.getWidth() for lane in drivable), default=0.0)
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

    def _link(self, connection: Any) -> None:
        source = self.lanes[connection.getFromLane().getID()]
        target = self.lanes.get(connection.getToLane().getID())
        if target is None or any(link.target is target for link in source.outgoing):
            return
        inner, via = [], connection.getViaLaneID()
        while via and (lane := self._net.getLane(via)) not in inner:
            inner.append(lane)
            via = next((onward.getViaLaneID() for onward in lane.getOutgoing()), "")
        if not all(lane.allows(_CAR) for lane in inner):
            return
        points = [point / self.scale for lane in inner for point in _points(lane)]
        if not all(abs(point) < _FARTHEST for point in points):
            raise ScenarioError(f"the lane {quote(inner[0].getID())} has no usable shape")
        link = Way(
            source, target, _TURNS.get(connection.getDirection().lower(), "straight"), points
        )
        node = self.nodes[connection.getFrom().getToNode().getID()]
        if connection.getFrom().getBidi() or connection.getTo().getBidi():
            node.unsupported = "on a lane that is used in both directions"
        for links in (source.outgoing, target.incoming, node.links):
            links.append(link)


def _points(lane: Any) -> list[complex]:
    return [complex(*point) for point in lane.getShape()]


def _malformed(what: str, error: Exception) -> ScenarioError:
    reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
    return ScenarioError(f"{what} is malformed ({reason[:100]}); write it again with netconvert")


def _read(text: str) -> Any:
    """Return sumolib's network."""
    reader = require("sumolib.net", "a map", "sumolib").NetReader(withInternal=True, withFoes=False)

    def start(tag: str, attributes: dict[str, str], _line: int) -> None:
        try:
            reader.startElement(tag, attributes)
        except _MALFORMED as error:
            raise _malformed(f"<{tag}>", error) from None

    def end(tag: str) -> None:
        try:
            reader.endElement(tag)
        except _MALFORMED as error:
            raise _malformed(f"<{tag}>", error) from None

    parse_xml(text, start, end)
    return reader.getNet()
