"""Puts the departures of a SUMO route file on the junction's routes."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import ScenarioError, quote, suggest
from intersection_pdip.scenario.route_file import Departure, SumoType, Way, read_departures
from intersection_pdip.scenario.schema import DemandSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import Route, Vehicle, VehicleType
from intersection_pdip.scenario.vehicles import arriving, is_reserved
from intersection_pdip.scenario.xml_file import reading

_HEAVY = ("truck", "trailer", "bus", "coach")


def routed_arrivals(
    path: Path,
    demand: DemandSection,
    site: Site,
    types: Mapping[str, VehicleType],
    taken_ids: Collection[str],
) -> tuple[Vehicle, ...]:
    """Return the vehicles that cross the junction, each arriving at its time of departure."""
    for key in ("rate", "turns", "types"):
        if getattr(demand, key) is not None:
            problem = "the route file says what arrives; remove this key, or routes"
            raise ScenarioError(problem, ("demand", key))
    placer = _Placer(demand, site, types, taken_ids)
    with reading(path, ("demand", "routes")):
        departures = read_departures(path, demand.seed, demand.duration or math.inf)
        arrivals = []
        for departure in departures:
            try:
                arrivals += placer.place(departure)
            except ScenarioError as error:
                if error.place:
                    raise
                problem = f"{quote(departure.id)}: {error.problem}"
                raise ScenarioError(problem, line=departure.line) from None
        if not arrivals:
            problem = f"none of its {len(departures)} vehicles crosses the junction"
            raise ScenarioError(f"{problem}; check the junction, and demand.duration")
    if skipped := len(departures) - len(arrivals):
        logging.getLogger(__name__).warning(
            "%s: %d of %d vehicles do not cross the junction, and are left out",
            path,
            skipped,
            len(departures),
        )
    return tuple(arrivals)


class _Placer:
    def __init__(
        self,
        demand: DemandSection,
        site: Site,
        types: Mapping[str, VehicleType],
        taken_ids: Collection[str],
    ) -> None:
        self._wanted, self._site, self._types = demand.reference_speed, site, types
        self._ids = set(taken_ids)
        self._load: Counter[str] = Counter()
        self._sizes: set[tuple[float, float]] = set()
        self._routes: dict[tuple[str, str], list[Route]] = {}
        for name, passage in site.passages.items():
            routes = self._routes.setdefault((passage.edge, passage.exit_edge), [])
            routes.append(site.junction.routes[name])
        self._options = cache(self._find_routes)
        self._type = cache(self._find_type)

    def place(self, departure: Departure) -> list[Vehicle]:
        """Return the vehicle, unless its way misses the junction."""
        if departure.id in self._ids or is_reserved(departure.id):
            raise ScenarioError("this id is taken; give each vehicle its own")
        self._ids.add(departure.id)
        routes, passages = self._options(departure.way), self._site.passages
        if not routes:
            return []
        # The lane and the speed of a departure further upstream say nothing about the approach.
        edge = passages[routes[0].id].edge
        direct = edge == departure.way.edges[0]
        asked = [r for r in routes if direct and passages[r.id].lane == f"{edge}_{departure.lane}"]
        route = min(asked or routes, key=lambda route: self._load[route.lane])
        self._load[route.lane] += 1
        kind = departure.type
        vehicle = arriving(
            departure.id,
            self._type(kind),
            route,
            self._site,
            departure.time,
            self._wanted,
            kind.max_speed if isinstance(kind, SumoType) else math.inf,
        )
        if direct and departure.speed is not None:
            vehicle = replace(vehicle, speed=min(vehicle.speed, departure.speed))
        return [vehicle]

    def _find_routes(self, way: Way) -> list[Route]:
        for edge in way.edges:
            if edge not in self._site.edges:
                mend = suggest(edge, sorted(self._site.edges))
                raise ScenarioError(f"there is no edge {quote(edge)}; {mend}")
        edges = list(way.edges)
        if not way.complete:
            del edges[1:]
            for origin, destination in pairwise(way.edges):
                if not (leg := self._site.connect(origin, destination)):
                    problem = f"no way leads from {quote(origin)} to {quote(destination)}"
                    raise ScenarioError(f"{problem}; change from, via or to")
                edges += leg[1:]
        approaches = {edge for edge, _ in self._routes}
        passes = [pair for pair in pairwise(edges) if pair[0] in approaches]
        if len(passes) > 1:
            raise ScenarioError("crossing the junction twice is not supported; split the route")
        if passes and passes[0] not in self._routes:
            problem = f"cars cannot go from {quote(passes[0][0])} to {quote(passes[0][1])}"
            raise ScenarioError(f"{problem} on this junction; change the route")
        return self._routes[passes[0]] if passes else []

    def _find_type(self, kind: SumoType | str) -> VehicleType:
        """The scenario's type of the same name gives the dynamics, and any size that is missing."""
        if isinstance(kind, str):
            name = "car" if kind == "DEFAULT_VEHTYPE" else kind
            if name not in self._types:
                mend = "define it here, or under vehicle_types"
                raise ScenarioError(f"there is no vType {quote(kind)}; {mend}")
            return self._types[name]
        if own := self._types.get(kind.id):
            found = replace(own, length=kind.length or own.length, width=kind.width or own.width)
            found = own if found == own else replace(found, name=f"{kind.id} (vType)")
        else:
            length, width = kind.class_size
            base = self._types["truck" if kind.vehicle_class in _HEAVY else "car"]
            found = replace(
                base, name=kind.id, length=kind.length or length, width=kind.width or width
            )
        self._sizes.add((found.length, found.width))
        if len(self._sizes) > limits.ROUTED_SIZES:
            problem = f"the vTypes have more than {limits.ROUTED_SIZES} different sizes"
            raise ScenarioError(f"{problem}; round their lengths and widths to a few")
        return found
