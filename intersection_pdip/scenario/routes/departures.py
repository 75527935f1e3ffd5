"""Turns the traffic of route files into the single vehicles that cross the junction."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.routes.choices import Choice
from intersection_pdip.scenario.routes.elements import Element, located
from intersection_pdip.scenario.routes.flows import copies, flow_times
from intersection_pdip.scenario.routes.kinds import SumoType
from intersection_pdip.scenario.routes.reader import (
    STOPPING_PLACES,
    RouteFiles,
    Traffic,
    Trip,
    Way,
)
from intersection_pdip.scenario.routes.roads import Crossing, Roads, edges_of
from intersection_pdip.scenario.routes.router import Driver, Request

MISSES = "do not cross the junction"


@dataclass(frozen=True, slots=True)
class Departure:
    """One vehicle that crosses the junction."""

    id: str
    time: float
    type: SumoType
    factor: float
    """Its driver's speed factor."""
    crossings: tuple[Crossing, ...]
    stops: bool
    source: Traffic


@dataclass
class Omissions:
    """What is left out, by cause."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, cause: str, example: str = "") -> None:
        """Count one vehicle."""
        self.counts[cause] += 1
        self.examples.setdefault(cause, example)


def error_at(traffic: Traffic, problem: str) -> ScenarioError:
    """Return an error about a vehicle, a trip or a flow."""
    return located(f"{quote(traffic.id)}: {problem}", traffic.file, traffic.line)


class Departures:
    """Draws each vehicle's time, type and way. None depends on what else is in the files."""

    def __init__(self, files: RouteFiles, roads: Roads, seed: int) -> None:
        self._files, self._roads, self._seed = files, roads, seed
        self.omitted = Omissions()
        self.total = 0
        """Vehicles that depart in the window."""
        self.cut_flows = 0
        """Flows that go on after the window."""
        self._drawn = 0
        self._undefined: dict[Trip, str] = {}
        self._scaled: Counter[str] = Counter()
        self._crossings: dict[tuple[str, int, int | None], tuple[Crossing, ...]] = {}
        self._drivers = cache(lambda name: self._find_drivers(self._by_type[name]))
        self._by_type = {traffic.type: traffic for traffic in files.traffic}
        self._routed = roads.route(self._requests(), files.places)

    def draw(self) -> list[Departure]:
        """Return them by rising time."""
        departures: list[Departure] = []
        ids: set[str] = set()
        for traffic in self._files.traffic:
            if not isinstance(traffic.when, Element):
                if traffic.id in ids:
                    raise error_at(traffic, "this id is taken; give each vehicle its own")
                ids.add(traffic.id)
            passages = 0
            for departure in self._vehicles(traffic):
                departures.append(departure)
                passages += len(departure.crossings) - 1
                if len(departures) + passages > limits.ARRIVALS:
                    raise _too_many(traffic, limits.ARRIVALS)
        return sorted(departures, key=lambda departure: departure.time)

    def _find_drivers(self, traffic: Traffic) -> list[Driver]:
        return list(dict.fromkeys(map(Driver.of, self._files.types(traffic).options)))

    def _requests(self) -> list[Request]:
        places = {element.keys.get("id", "") for element in self._files.places}
        requests: dict[Request, None] = {}
        for traffic in self._files.traffic:
            if isinstance(trip := self._files.ways(traffic), Trip):
                self._check(traffic, edges_of(trip))
                for key, name in trip.keys + sum(trip.stops, ()):
                    if (key.endswith("Taz") or key in STOPPING_PLACES) and name not in places:
                        self._undefined[trip] = f"no file defines the {key} {quote(name)}"
                if trip not in self._undefined:
                    requests |= {(trip, driver): None for driver in self._drivers(traffic.type)}
        return list(requests)

    def _check(self, traffic: Traffic, edges: list[str]) -> None:
        try:
            self._roads.check(edges)
        except ScenarioError as error:
            raise error_at(traffic, error.problem) from None

    def _vehicles(self, traffic: Traffic) -> Iterator[Departure]:
        files, flow = self._files, isinstance(traffic.when, Element)
        types, ways = files.types(traffic), files.ways(traffic)
        plain = not flow and len(types.options) == 1
        plain = plain and (isinstance(ways, Trip) or len(ways.options) == 1)
        # Seeding takes longer than all else, and most vehicles of a city draw nothing.
        stream = _UNUSED if plain else self._stream(traffic.id, 1)
        scales = {kind.scale for kind in types.options} if flow else set()
        paced = len(scales) == 1
        if isinstance(traffic.when, Element):
            pace = scales.pop() if paced else 1.0
            times = flow_times(traffic.when, files.begin, pace, self._stream(traffic.id, 0))
        else:
            times = iter([traffic.when])
        for index, time in enumerate(times):
            files.first = min(files.first, time)
            if time >= files.end:
                self.cut_flows += 1
                break
            kind = types.draw(stream) if types.options[0].defined else types.options[0]
            way = (_ONE if isinstance(ways, Trip) else ways).draw(stream)
            name, number = f"{traffic.id}.{index}" if flow else traffic.id, 1
            if kind.scale != 1.0 and not paced:
                number = copies(kind.scale, self._scaled[kind.id])
                self._scaled[kind.id] += 1
            self._drawn += max(number, 1) - (not flow)
            if self._drawn > limits.DEPARTURES:
                raise _too_many(traffic, limits.DEPARTURES)
            if time < files.begin:
                files.early += number
                continue
            self.total += max(number, 1)
            if not number:
                self.omitted.add("are dropped by their vType's scale")
            for copy in (f"{name}.{n}" if n else name for n in range(number)):
                if crossings := self._follow(traffic, copy, kind, ways, way):
                    factor = traffic.factor or kind.factor.mean
                    if kind.factor.deviation and not traffic.factor:
                        factor = kind.factor.draw(self._stream(copy, 2))
                    stops = traffic.stops or way.stops
                    yield Departure(copy, time, kind, factor, crossings, stops, traffic)

    def _follow(
        self, traffic: Traffic, name: str, kind: SumoType, ways: Choice[Way] | Trip, way: Way
    ) -> tuple[Crossing, ...]:
        """Return a vehicle's passages, or count it as left out."""
        edges = way.edges
        if isinstance(ways, Trip):
            edges = self._routed.get((ways, Driver.of(kind)), "")
            if not edges:
                self.omitted.add("find no way", f"{quote(name)}: {self._no_way(ways, kind)}")
                return ()
        part = traffic.part or slice(0, None)
        key = edges, part.start, part.stop
        if key not in self._crossings:
            names = [edge for edge in edges.split() if edge[0] != ":"]  # not those within junctions
            self._check(traffic, names)
            self._crossings[key] = self._roads.crossings(names[part])
        if not self._crossings[key]:
            self.omitted.add(MISSES)
        return self._crossings[key]

    def _no_way(self, trip: Trip, kind: SumoType) -> str:
        if trip in self._undefined:
            return f"{self._undefined[trip]}; add its file to demand.routes"
        ends = " ".join(f"{key} {quote(name)}" for key, name in trip.keys)
        return f"no way leads {ends or 'along its stops'} for the class {kind.vehicle_class}"

    def _stream(self, name: str, use: int) -> random.Random:
        return random.Random(f"{self._seed} {name} {use}")


_UNUSED = random.Random(0)
"""For distributions with one option."""
_ONE = Choice((Way(""),))


def _too_many(traffic: Traffic, limit: int) -> ScenarioError:
    problem = f"more vehicles than the limit of {limit}"
    return error_at(traffic, f"{problem}; set demand.duration, or end the flows earlier")
