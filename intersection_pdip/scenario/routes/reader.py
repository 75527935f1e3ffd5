"""Reads the traffic of SUMO route files and additional files. It knows nothing of the junction."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from intersection_pdip.scenario import limits, values
from intersection_pdip.scenario.errors import quote
from intersection_pdip.scenario.routes.choices import Catalogue, Choice
from intersection_pdip.scenario.routes.elements import (
    Element,
    amount,
    positive,
    read_elements,
    unless_word,
)
from intersection_pdip.scenario.routes.flows import departure_time
from intersection_pdip.scenario.routes.kinds import (
    DEFAULT_TYPE,
    SumoType,
    read_type,
    undefined_type,
)

Keys = tuple[tuple[str, str], ...]
_ENDS = tuple(
    end + form for end in ("from", "to") for form in ("", "Taz", "Junction", "XY", "LonLat")
)
_VIAS = ("via", "viaJunctions", "viaXY", "viaLonLat")
_POSITIONS = ("departPos", "arrivalPos")
STOPPING_PLACES = ("busStop", "trainStop", "containerStop", "parkingArea", "chargingStation")
_TRIGGERS = ("triggered", "containerTriggered", "split")
_SCENERY = ("param", "location", "poly", "poi")


@dataclass(frozen=True, slots=True)
class Way:
    """The edges of a route."""

    edges: str
    """With spaces between them, which takes a tenth of the memory of a list."""
    stops: bool = False


@dataclass(frozen=True, slots=True)
class Trip:
    """Where a vehicle wants to go, in the file's words."""

    keys: Keys
    stops: tuple[Keys, ...]


@dataclass(slots=True)
class Traffic:
    """A vehicle, a trip or a flow."""

    id: str
    when: float | Element
    """Its departure, or the flow."""
    type: str
    way: Choice[Way] | Trip | Element
    """An element is a route or a distribution that may refer to others."""
    stops: bool
    lane: float | None
    speed: float | None
    factor: float | None
    part: slice | None
    """Of the route's edges, if it does not drive them all."""
    file: str
    line: int


class RouteFiles:
    """The flows, and the other vehicles that depart from `begin` until before `end`."""

    def __init__(
        self, paths: Sequence[Path], begin: float, end: float, classes: Mapping[str, str]
    ) -> None:
        """`classes` holds the class of each of the scenario's own types."""
        self.begin, self.end, self._classes = begin, end, classes
        self.traffic: list[Traffic] = []
        self.places: list[Element] = []
        """The districts and stopping places that trips may name."""
        self.ignored: Counter[str] = Counter()
        """Elements that are not read, by tag."""
        self.early = self.late = self.triggered = 0
        self.first = math.inf
        """The first departure, in the window or not."""
        self._types = Catalogue("vType", read_type)
        self._ways = Catalogue("route", _way)
        self._shared: dict[object, Choice[Way] | Trip | Element] = {}
        self._undefined: dict[str, Choice[SumoType]] = {}
        seen: set[str] = set()
        for path in paths:
            read_elements(path, self._take, seen)

    def types(self, traffic: Traffic) -> Choice[SumoType]:
        """Return the types that its vehicles may have."""
        name = traffic.type
        if name in self._types:
            return self._types.named(name, Element("vType", {}, traffic.file, traffic.line))
        if name not in self._undefined:
            own = self._classes.get("car" if name == DEFAULT_TYPE else name, "passenger")
            self._undefined[name] = Choice((undefined_type(name, own),))
        return self._undefined[name]

    def ways(self, traffic: Traffic) -> Choice[Way] | Trip:
        """Return the routes that its vehicles may take, or the trip that needs one."""
        if isinstance(traffic.way, Element):
            traffic.way = self._ways.read(traffic.way)
        return traffic.way

    def vehicle_classes(self) -> set[str]:
        """Return the classes of all that may depart."""
        by_type = {traffic.type: traffic for traffic in self.traffic}
        return {kind.vehicle_class for t in by_type.values() for kind in self.types(t).options}

    def _take(self, element: Element) -> None:
        if element.tag in ("vehicle", "trip", "flow"):
            self._add(element)
        elif element.tag in self._types.tags + self._ways.tags:
            element.read("id", values.name)
            (self._types if element.tag in self._types.tags else self._ways).define(element)
        elif element.tag in ("taz", *STOPPING_PLACES):
            self.places.append(element)
        elif element.tag not in _SCENERY:
            self.ignored[element.tag[:40]] += 1

    def _add(self, element: Element) -> None:
        flow, keys = element.tag == "flow", element.keys
        for child in element.all(*self._ways.tags):
            self._ways.define(child)
        if keys.get("begin" if flow else "depart") in _TRIGGERS:
            self.triggered += 1
            return
        when: float | Element = element
        if not flow:
            when = departure_time(element, "depart", self.begin)
            self.first = min(self.first, when)
            if not self.begin <= when < self.end:
                self.early += when < self.begin
                self.late += when >= self.end
                return
        first, last = (element.get(key, unless_word) for key in ("departEdge", "arrivalEdge"))
        part = slice(int(first or 0), None if last is None else int(last) + 1)
        self.traffic.append(
            Traffic(
                element.read("id", values.name),
                when,
                element.get("type", values.name) or DEFAULT_TYPE,
                self._way(element),
                bool(element.all("stop")),
                element.get("departLane", unless_word),
                element.get("departSpeed", unless_word),
                element.get("speedFactor", positive),
                part if first or last is not None else None,
                element.file,
                element.line,
            )
        )

    def _way(self, element: Element) -> Choice[Way] | Trip | Element:
        """Equal ways are one object."""
        keys = element.keys
        way: Choice[Way] | Trip
        if nested := element.all(*self._ways.tags):
            if any("refId" in e.keys or "routes" in e.keys for e in nested + nested[0].children):
                return nested[0]
            way = self._ways.read(nested[0])
        elif "route" in keys:
            name = {"id": keys.get("id", ""), "refId": keys["route"]}
            reference = Element(element.tag, name, element.file, element.line)
            return self._shared.setdefault(keys["route"], reference)
        else:
            ends = [key for key in _ENDS if key in keys]
            stops = tuple(map(_stop, element.all("stop")))
            if not (ends or stops):
                raise element.error("it has no route; give route, or from and to")
            # As in SUMO, districts are only labels where the edges are given.
            used = [key for key in ends if not (key.endswith("Taz") and key[:-3] in keys)]
            used += [key for key in _VIAS if keys.get(key)]
            if stops or keys.get("from", 0) == keys.get("to"):  # it may have to go round the block
                used += [key for key in _POSITIONS if keys.get(key, "")[-1:].isdigit()]
            way = Trip(tuple((key, keys[key]) for key in used), stops)
        return self._shared.setdefault(way, way)


def _stop(element: Element) -> Keys:
    places = ("edge", "lane", *STOPPING_PLACES, "startPos", "endPos", "jump")
    return tuple((key, element.keys[key]) for key in places if key in element.keys)


def _way(element: Element) -> Way:
    edges, laps = element.read("edges", str), 1 + int(element.get("repeat", amount) or 0)
    if laps > 1 and laps * len(edges) > limits.FILE_BYTES:
        raise element.error(f"{quote(element.keys['repeat'])} laps are too many; lower repeat")
    return Way(" ".join([edges] * laps), bool(element.all("stop")))
