"""Reads the departures of a SUMO route file. It knows nothing of the junction."""

import math
import random
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Generic, TypeVar

from intersection_pdip.scenario import limits, values
from intersection_pdip.scenario.errors import ScenarioError, quote, suggest
from intersection_pdip.scenario.xml_file import parse_xml, read_xml

_T = TypeVar("_T")
_TRAFFIC = ("vehicle", "trip", "flow")
_CHILDREN = {
    "routes": ("vType", "vTypeDistribution", "route", "routeDistribution", "interval", *_TRAFFIC),
    "interval": _TRAFFIC,
    "vTypeDistribution": ("vType",),
    "routeDistribution": ("route",),
    **dict.fromkeys(_TRAFFIC, ("route", "routeDistribution")),
}
_ROOTS = ("routes", "additional", "flows", "trips")
_UNSUPPORTED = re.compile(r"(from|to|via)(Taz|Junctions?|XY|LonLat)|repeat|(depart|arrival)Edge")
_RATES = ("vehsPerHour", "perHour", "period", "probability")
_DAY = 86_400.0
"""s for which SUMO runs a flow that has no end."""
_SIZES = {
    **dict.fromkeys(("passenger", "private", "taxi", "hov", "vip", "evehicle"), (5.0, 1.8)),
    **dict.fromkeys(("authority", "army", "custom1", "custom2", "ignoring"), (5.0, 1.8)),
    **dict.fromkeys(("delivery", "emergency"), (6.5, 2.16)),
    "motorcycle": (2.2, 0.9),
    "moped": (2.1, 0.78),
    "truck": (7.1, 2.4),
    "trailer": (16.5, 2.55),
    "bus": (12.0, 2.5),
    "coach": (14.0, 2.6),
}
"""SUMO's length and width for each vehicle class that is supported."""


@dataclass(frozen=True)
class SumoType:
    """A vType. Its sizes are None where the file leaves them to its class."""

    id: str
    vehicle_class: str
    length: float | None
    width: float | None
    max_speed: float

    @property
    def class_size(self) -> tuple[float, float]:
        """SUMO's length and width for its class."""
        return _SIZES[self.vehicle_class]


@dataclass(frozen=True)
class Way:
    """Edges in order: all of them, or only those between which a trip finds its own way."""

    edges: tuple[str, ...]
    complete: bool


@dataclass(frozen=True)
class Departure:
    """One vehicle of the file."""

    id: str
    time: float
    type: SumoType | str
    """A name if the file does not define it."""
    way: Way
    lane: int | None
    speed: float | None
    line: int


@dataclass
class _Element:
    tag: str
    keys: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)

    def error(self, problem: str) -> ScenarioError:
        name = f" {quote(self.keys['id'])}" if "id" in self.keys else ""
        return ScenarioError(f"{self.tag}{name}: {problem}", line=self.line)

    def read(self, key: str, reader: Callable[[str], _T]) -> _T:
        if key not in self.keys:
            raise self.error(f"{key} is missing; add it")
        try:
            return reader(self.keys[key])
        except ValueError as error:
            raise self.error(f"{key}: {error}") from None

    def get(self, key: str, reader: Callable[[str], _T]) -> _T | None:
        return self.read(key, reader) if key in self.keys else None


@dataclass
class _Choice(Generic[_T]):
    """A distribution; a plain type or route is one with a single option."""

    options: list[_T]
    weights: list[float]

    def draw(self, stream: random.Random) -> _T:
        return stream.choices(self.options, self.weights)[0]


def read_departures(path: Path, seed: int, duration: float) -> list[Departure]:
    """Return those before `duration`, by rising time."""
    reader = _Reader(seed, duration)
    elements = _tree(read_xml(path)).children
    for tag in ("vType", "vTypeDistribution", "route", "routeDistribution"):
        for element in elements:
            if element.tag == tag:
                element.read("id", values.name)
                (reader.type if tag.startswith("vType") else reader.way)(element)
    departures: list[Departure] = []
    for parent in elements:
        for element in parent.children if parent.tag == "interval" else [parent]:
            if element.tag in _TRAFFIC:
                span = {key: parent.keys[key] for key in ("begin", "end") if key in parent.keys}
                element.keys = span | element.keys
                departures += islice(reader.traffic(element), limits.ARRIVALS + 1)
            if len(departures) > limits.ARRIVALS:
                problem = f"more vehicles than the limit of {limits.ARRIVALS}"
                raise element.error(f"{problem}; set demand.duration, or end the flows earlier")
    return sorted(departures, key=lambda departure: departure.time)


def _tree(text: str) -> _Element:
    top = _Element("", {}, 0)
    stack = [top]

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        parent = stack[-1]
        element = _Element(tag, {key: value.strip() for key, value in attributes.items()}, line)
        if parent is top:
            if tag not in _ROOTS:
                raise ScenarioError(f"a file of {quote(tag)} is not a SUMO route file; name one")
            element.tag = "routes"
        elif not (tag in _CHILDREN.get(parent.tag, ()) or tag == "param" or parent.tag == "vType"):
            raise ScenarioError(f"<{tag[:40]}> is not supported in <{parent.tag}>; remove it")
        for key in filter(_UNSUPPORTED.fullmatch, attributes):
            raise element.error(f"{key} is not supported; give the edges of one passage")
        if tag != "param":
            parent.children.append(element)
        stack.append(element)

    def end(_tag: str) -> None:
        stack.pop()

    parse_xml(text, start, end)
    return top.children[0]


def _amount(text: str) -> float:
    if (value := values.number(text)) < 0:
        raise ValueError(f"{quote(text)} is negative; use 0 or more")
    return value


def _positive(text: str) -> float:
    if (value := values.number(text)) <= 0:
        raise ValueError(f"{quote(text)} is out of range; make it positive")
    return value


def _time(text: str) -> float:
    """Read seconds, H:M:S or D:H:M:S."""
    if text == "begin":
        return 0.0
    parts = text.split(":")
    if text.isalpha() or len(parts) not in (1, 3, 4):
        raise ValueError(f"{quote(text)} is not supported; give seconds, or H:M:S")
    units = (1, 60, 3600, _DAY)
    return sum(_amount(part) * unit for part, unit in zip(parts[::-1], units, strict=False))


def _unless_word(text: str) -> float | None:
    """Words such as `best` and `max` leave the choice to the simulator."""
    return None if text.replace("_", "").isalpha() else _amount(text)


class _Reader:
    def __init__(self, seed: int, duration: float) -> None:
        self._seed, self._duration = seed, duration
        self._types: dict[str, _Choice[SumoType]] = {}
        self._ways: dict[str, _Choice[Way]] = {}

    def type(self, element: _Element) -> _Choice[SumoType]:
        if element.tag == "vTypeDistribution":
            return _mix(element, "vTypes", self._types, self.type)
        if "refId" in element.keys:
            return _named(element, element.keys["refId"], self._types)
        kind = SumoType(
            element.read("id", values.name),
            element.keys.get("vClass", "passenger"),
            element.get("length", _positive),
            element.get("width", _positive),
            element.get("maxSpeed", _positive) or math.inf,
        )
        if (kind.length or 0) > 100 or (kind.width or 0) > 10:
            raise element.error("it is too large; the limit is 100 by 10 m")
        return _define(element, self._types, _single(element, kind))

    def way(self, element: _Element) -> _Choice[Way]:
        if element.tag == "routeDistribution":
            return _mix(element, "routes", self._ways, self.way)
        if "refId" in element.keys:
            return _single(element, _named(element, element.keys["refId"], self._ways).options[0])
        way = Way(tuple(element.read("edges", str.split)), complete=True)
        return _define(element, self._ways, _single(element, way))

    def traffic(self, element: _Element) -> Iterator[Departure]:
        name, keys = element.read("id", values.name), element.keys
        if element.children:
            ways = self.way(element.children[0])
        elif "route" in keys or element.tag == "vehicle":
            ways = _named(element, element.read("route", str), self._ways)
        else:
            stops = element.read("from", str), *keys.get("via", "").split(), element.read("to", str)
            ways = _Choice([Way(stops, complete=False)], [1.0])
        type_name = element.get("type", values.name) or "DEFAULT_VEHTYPE"
        types = self._types.get(type_name)
        lane, speed = (element.get(key, _unless_word) for key in ("departLane", "departSpeed"))
        clock, stream = (random.Random(f"{self._seed} {name} {use}") for use in range(2))
        flow = element.tag == "flow"
        times = _flow_times(element, clock) if flow else [element.read("depart", _time)]
        for index, time in enumerate(takewhile(lambda time: time < self._duration, times)):
            kind = _likely(types).draw(stream) if types else type_name
            if isinstance(kind, SumoType) and kind.vehicle_class not in _SIZES:
                problem = f"the vClass {quote(kind.vehicle_class)} is not supported"
                raise element.error(f"{problem}; keep to motor vehicles on the road")
            yield Departure(
                f"{name}.{index}" if flow else name,
                time,
                kind,
                _likely(ways).draw(stream),
                None if lane is None else int(lane),
                speed,
                element.line,
            )


def _single(element: _Element, option: _T) -> _Choice[_T]:
    weight = element.get("probability", _amount)
    return _Choice([option], [1.0 if weight is None else weight])


def _likely(choice: _Choice[_T]) -> _Choice[_T]:
    """A probability of 0 counts in a distribution, but not where the option is named itself."""
    return choice if len(choice.options) > 1 else _Choice(choice.options, [1.0])


def _define(element: _Element, known: dict[str, _Choice[_T]], choice: _Choice[_T]) -> _Choice[_T]:
    if name := element.get("id", values.name):
        if name in known:
            raise element.error("this id is used twice; give each its own")
        known[name] = choice
    return choice


def _named(element: _Element, word: str, known: dict[str, _Choice[_T]]) -> _Choice[_T]:
    try:
        return known[values.name(word)]
    except (KeyError, ValueError):
        raise element.error(f"{quote(word)} is not defined; {suggest(word, known)}") from None


def _mix(
    element: _Element,
    key: str,
    known: dict[str, _Choice[_T]],
    read: Callable[[_Element], _Choice[_T]],
) -> _Choice[_T]:
    parts = [_named(element, word, known) for word in element.keys.get(key, "").split()]
    shares = element.get("probabilities", lambda text: [*map(_amount, text.split())])
    if shares is not None and len(shares) != len(parts):
        raise element.error(f"{key} and probabilities differ in number; give one for each")
    parts += map(read, element.children)
    if any(len(part.options) > 1 for part in parts):
        raise element.error("a distribution of distributions is not supported; flatten it")
    weights = [part.weights[0] for part in parts]
    weights[: len(shares or ())] = shares or ()
    if not any(weights):
        raise element.error("no probability is above 0; raise one")
    return _define(element, known, _Choice([part.options[0] for part in parts], weights))


def _flow_times(element: _Element, clock: random.Random) -> Iterator[float]:
    begin, end = element.get("begin", _time) or 0.0, element.get("end", _time)
    number, rates = element.get("number", _amount), [key for key in _RATES if key in element.keys]
    if len(rates) > 1 or (not rates and number is None):
        raise element.error(f"give one of {', '.join(_RATES)}, or a number")
    if end is None:
        end = math.inf if rates and number is not None else begin + _DAY
    if end < begin:
        raise element.error("it ends before it begins; raise end")
    if not rates:
        total = int(number or 0)
        return (begin + index * (end - begin) / total for index in range(total))
    times = (begin + wait for wait in _waits(element, rates[0], clock))
    return islice(takewhile(end.__gt__, times), None if number is None else int(number))


def _waits(element: _Element, key: str, clock: random.Random) -> Iterator[float]:
    """Yield the seconds from a flow's begin to each of its departures."""
    time = 0.0
    if key == "probability":
        if (chance := element.read(key, _amount)) > 1:
            raise element.error("probability is above 1; it counts for each second")
        while chance:
            time += math.log1p(-clock.random()) // math.log1p(-chance) if chance < 1 else 0
            yield time
            time += 1
    elif key != "period":
        if rate := element.read(key, _amount):
            yield from (index * 3600 / rate for index in count())
    elif element.keys[key].startswith("exp("):
        rate = element.read(key, lambda text: _positive(text[4:].removesuffix(")")))
        while True:
            yield (time := time + clock.expovariate(rate))
    elif period := element.read(key, _time):
        yield from (index * period for index in count())
    else:
        raise element.error("period is 0; make it positive")
