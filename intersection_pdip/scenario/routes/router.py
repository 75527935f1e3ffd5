"""Finds the ways of trips with SUMO's duarouter."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

from intersection_pdip.scenario.routes.elements import Element
from intersection_pdip.scenario.routes.kinds import SumoType
from intersection_pdip.scenario.routes.reader import Trip
from intersection_pdip.scenario.sumo_programs import Program, run_cached
from intersection_pdip.scenario.xml_file import parse_xml

_OPTIONS = (
    "--net-file=map.net.xml",
    "--additional-files=places.add.xml",
    "--route-files=trips.xml",
    "--output-file=routes.xml",
    "--alternatives-output=NUL",
    "--xml-validation=never",
    "--ignore-errors",
    "--no-warnings",
    "--no-step-log",
)
_PATIENCE = 3600
"""s."""
_PLACE_KEYS = ("id", "edges", "weight", "lane", "startPos", "endPos", "friendlyPos")


class Driver(NamedTuple):
    """All of a type that its choice of way depends on."""

    vehicle_class: str
    max_speed: float
    desired_speed: float
    factor: float

    @classmethod
    def of(cls, kind: SumoType) -> "Driver":
        """Return that of a type."""
        return cls(kind.vehicle_class, kind.max_speed, kind.desired_speed, kind.factor.mean)


Request = tuple[Trip, Driver]


def route_trips(
    program: Program, network: str, places: Sequence[Element], requests: Sequence[Request]
) -> dict[Request, str]:
    """Return the edges for each request that has a way, given the text of a SUMO network.

    The answer is kept in the cache.
    """
    options = list(_OPTIONS)
    if any("Junction" in key for trip, _ in requests for key, _ in trip.keys):
        options.append("--junction-taz")
    inputs = {
        "map.net.xml": network.encode(),
        "places.add.xml": f"<additional>{''.join(map(_place, places))}</additional>".encode(),
        "trips.xml": "\n".join(_trips(requests)).encode(),
    }
    slow = f"duarouter took over {_PATIENCE} s; set demand.begin and demand.duration"
    failed = "duarouter cannot route the trips"
    folder = run_cached("routes", program, options, inputs, _PATIENCE, slow, failed)
    found: dict[Request, str] = {}
    index = 0

    def start(tag: str, attributes: dict[str, str], _line: int) -> None:
        nonlocal index
        if tag == "vehicle":
            index = int(attributes["id"])
        elif tag == "route":
            found[requests[index]] = attributes["edges"]

    parse_xml((folder / "routes.xml").read_text("utf-8"), start)
    return found


def _element(tag: str, keys: Mapping[str, object], content: str = "") -> str:
    attributes = "".join(f' {key}="{escape(str(value))}"' for key, value in keys.items())
    return f"<{tag}{attributes}>{content}</{tag}>"


def _place(element: Element) -> str:
    keys = {key: element.keys[key] for key in _PLACE_KEYS if key in element.keys}
    return _element(element.tag, keys, "".join(map(_place, element.all("tazSource", "tazSink"))))


def _trips(requests: Sequence[Request]) -> Iterator[str]:
    yield "<routes>"
    drivers = {driver: n for n, driver in enumerate(dict.fromkeys(d for _, d in requests))}
    for driver, number in drivers.items():
        speeds = {"maxSpeed": driver.max_speed, "desiredMaxSpeed": driver.desired_speed}
        keys = {"id": number, "vClass": driver.vehicle_class, "speedDev": 0}
        keys |= {"speedFactor": f"normc({driver.factor},0,0,{driver.factor + 1})"}
        yield _element("vType", keys | {k: v for k, v in speeds.items() if v < float("inf")})
    for index, (trip, driver) in enumerate(requests):
        stops = "".join(_element("stop", {**dict(stop), "duration": 1}) for stop in trip.stops)
        # duarouter holds the routes of a few hundred seconds at a time.
        keys = {"id": index, "type": drivers[driver], "depart": index // 10, **dict(trip.keys)}
        yield _element("trip", keys, stops)
    yield "</routes>"
