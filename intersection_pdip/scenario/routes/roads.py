"""The roads around the junction, as a route file's vehicles see them."""

import heapq
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from intersection_pdip.scenario.errors import ScenarioError, quote, suggest
from intersection_pdip.scenario.maps.network import Way
from intersection_pdip.scenario.routes.elements import Element
from intersection_pdip.scenario.routes.reader import Trip
from intersection_pdip.scenario.routes.router import Request, route_trips
from intersection_pdip.scenario.schema import DEFAULT_SPEED
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.sumo_programs import find_program


class Crossing(NamedTuple):
    """One passage of the junction."""

    edge: str
    exit_edge: str
    direct: bool
    """The vehicle departs on `edge`."""
    after: float
    """Seconds of free driving since its first passage."""


class Roads:
    """Finds the ways of trips, and where a way crosses the junction."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._entries = {passage.edge for passage in site.passages.values()}
        self.remark = ""
        """What the user should know about how the trips were routed."""
        self._fastest = cache(self._find_fastest)

    def check(self, edges: Sequence[str]) -> None:
        """Refuse an edge that the map lacks."""
        for edge in edges:
            if edge not in self._site.edges:
                mend = suggest(edge, sorted(self._site.edges))
                raise ScenarioError(f"there is no edge {quote(edge)}; {mend}")

    def crossings(self, edges: Sequence[str]) -> tuple[Crossing, ...]:
        """Return the passages of a way, in order."""
        found = [index for index, edge in enumerate(edges[:-1]) if edge in self._entries]
        result, after = [], 0.0
        for last, index in pairwise(found[:1] + found):
            after += sum(map(self._time, edges[last + 1 : index + 1]))
            result.append(Crossing(edges[index], edges[index + 1], index == 0, after))
        return tuple(result)

    def route(self, requests: Sequence[Request], places: Sequence[Element]) -> dict[Request, str]:
        """Return the edges for each request that has a way."""
        network = self._site.network
        if requests and network:
            try:
                program, text = find_program("duarouter", "routing"), network.sumo_network()
            except ScenarioError as error:
                self.remark = f"trips take the fastest way, which may not be SUMO's: {error}"
            else:
                if text is not None:
                    return route_trips(program, text, places, requests)
        ways = ((request, self._join(request[0], request[1].vehicle_class)) for request in requests)
        return {request: " ".join(edges) for request, edges in ways if edges}

    def _join(self, trip: Trip, vehicle_class: str) -> list[str] | None:
        """Route without SUMO, which knows only edges."""
        if any(
            key.endswith(("Taz", "Junction", "Junctions", "XY", "LonLat")) for key, _ in trip.keys
        ):
            return None
        stations = edges_of(trip)
        if not self._site.network:
            return stations
        edges = stations[:1]
        for origin, destination in pairwise(stations):
            if (leg := self._fastest(origin, destination, vehicle_class)) is None:
                return None
            edges += leg
        return edges

    def _find_fastest(self, origin: str, destination: str, vehicle_class: str) -> list[str] | None:
        """Return the edges that follow `origin`."""
        queue, before = [(0.0, origin, origin)], dict[str, str]()
        while queue and destination not in before:
            time, edge, previous = heapq.heappop(queue)
            if edge not in before:
                before[edge] = previous
                for way in self._onward.get(edge, ()):
                    if vehicle_class in way.classes:
                        onward = way.target.edge
                        heapq.heappush(queue, (time + self._time(onward), onward, edge))
        if destination not in before:
            return None
        edges = [destination]
        while edges[-1] != origin:
            edges.append(before[edges[-1]])
        return edges[-2::-1]

    @cached_property
    def _onward(self) -> dict[str, list[Way]]:
        ways: dict[str, list[Way]] = {}
        for lane in self._site.network.lanes.values() if self._site.network else ():
            ways.setdefault(lane.edge, []).extend(lane.outgoing)
        return ways

    @cached_property
    def _times(self) -> dict[str, float]:
        if not (network := self._site.network):
            routes = self._site.junction.routes.values()
            return {route.lane: (route.end - route.start) / DEFAULT_SPEED for route in routes}
        return {
            lane.edge: lane.line.length * network.scale / float(lane.line.limits[-1])
            for lane in network.lanes.values()
        }

    def _time(self, edge: str) -> float:
        return self._times.get(edge, 0.0)


def edges_of(trip: Trip) -> list[str]:
    """Return the edges that a trip names, in the order in which it visits them."""
    keys = dict(trip.keys)
    stops = (s.get("edge") or s.get("lane", "").rpartition("_")[0] for s in map(dict, trip.stops))
    edges = keys.get("from"), *(keys.get("via", "").split() or stops), keys.get("to")
    return [edge for edge in edges if edge and not edge.startswith(":")]
