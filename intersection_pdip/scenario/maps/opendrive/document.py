"""The file's roads and junctions, as it states them."""

from dataclasses import dataclass, field

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.opendrive.access import permissions
from intersection_pdip.scenario.maps.opendrive.curves import Cubics, ReferenceLine
from intersection_pdip.scenario.maps.opendrive.elements import Element, read_elements
from intersection_pdip.scenario.maps.opendrive.signs import (
    Meaning,
    Post,
    meaning_of,
    post_of,
    recorded_speed,
)

START, END = 0, 1
_LINKS = ("link/predecessor", "link/successor")


@dataclass(eq=False)
class LaneRecord:
    """A lane of one lane section. Each s counts from the road's start."""

    id: int
    type: str
    direction: str
    width: Cubics
    border: Cubics
    links: tuple[list[int], ...]
    """The lanes that it meets at its start, and at its end."""
    speeds: list[tuple[float, float]]
    access: list[tuple[float, frozenset[str]]]


@dataclass(frozen=True)
class Section:
    """The lanes from some s on, by id."""

    s: float
    lanes: dict[int, LaneRecord]


@dataclass(frozen=True)
class Link:
    """What one end of a road meets."""

    junction: bool
    id: str
    contact: int | None


@dataclass(eq=False)
class Road:
    """A road, within a junction or between them."""

    id: str
    junction: str | None
    length: float
    rule: str
    links: tuple[Link | None, ...]
    reference: ReferenceLine
    offset: Cubics
    roll: Cubics
    sections: list[Section]
    speeds: list[tuple[float, float]]
    posts: list[Post]
    crosswalks: list[Element]


@dataclass(frozen=True)
class Connection:
    """The lanes by which a road enters a connecting road, or a direct junction's next road."""

    incoming: str
    onward: str
    contact: int | None
    lanes: list[tuple[int, int]]


@dataclass(frozen=True)
class JunctionRecord:
    """A junction."""

    id: str
    name: str
    type: str
    connections: list[Connection]


@dataclass
class Document:
    """All that is used of a file."""

    roads: dict[str, Road] = field(default_factory=dict)
    junctions: dict[str, JunctionRecord] = field(default_factory=dict)
    signs: dict[str, Meaning] = field(default_factory=dict)
    roundabouts: set[str] = field(default_factory=set)
    """The junctions that are part of one."""


def read_document(text: str) -> Document:
    """Return the records of a file."""
    document = Document()

    def take(element: Element) -> None:
        if element.tag == "junctionGroup" and element.word("type", "") == "roundabout":
            document.roundabouts |= {r.text("junction") for r in element.all("junctionReference")}
        if element.tag not in ("road", "junction"):
            return
        name = element.text("id")
        if name in (document.roads if element.tag == "road" else document.junctions):
            raise element.error(f"has the id {quote(name)} of an earlier one")
        try:
            if element.tag == "road":
                document.roads[name] = _road(element, document.signs)
            else:
                document.junctions[name] = _junction(element)
        except ScenarioError as error:
            error.problem = f"in the {element.tag} {quote(name)}, {error.problem}"
            raise

    read_elements(text, take)
    direct = {key for key, junction in document.junctions.items() if junction.type == "direct"}
    for junction in document.junctions.values():
        for connection in junction.connections:
            if junction.id not in direct and (road := document.roads.get(connection.onward)):
                road.junction = road.junction or junction.id
    for road in document.roads.values():
        road.junction = None if road.junction in direct else road.junction
    return document


def _road(element: Element, signs: dict[str, Meaning]) -> Road:
    posts = [post_of(each, each.text("id")) for each in element.all("signals/signalReference")]
    for signal in element.all("signals/signal"):
        if meaning := meaning_of(signal):
            signs[signal.text("id", "")] = meaning
            posts.append(post_of(signal, meaning))
    speeds = [
        (kind.number("s", 0.0), recorded_speed(next(kind.all("speed"), None)))
        for kind in element.all("type")
    ]
    if (length := element.number("length")) < 0:
        raise element.error("has a negative length")
    junction = element.text("junction", "-1")
    layers = [each for each in element.all("lanes") if each.word("layer", "") != "temporary"]
    if not layers:
        raise element.error("has no <lanes>")
    return Road(
        id=element.text("id"),
        junction=None if junction == "-1" else junction,
        length=length,
        rule=element.choice("rule", ("RHT", "LHT"), ""),
        links=tuple(_link(next(element.all(path), None)) for path in _LINKS),
        reference=ReferenceLine(element),
        offset=Cubics(layers[0].all("laneOffset")),
        roll=Cubics(element.all("lateralProfile/superelevation")),
        sections=_sections(layers[0], length),
        speeds=sorted(speeds, key=lambda record: record[0]),
        posts=posts,
        crosswalks=[o for o in element.all("objects/object") if o.word("type", "") == "crosswalk"],
    )


def _link(element: Element | None) -> Link | None:
    """Return a road's link, unless it is one into the middle of a virtual junction's road."""
    if element is None or "elementS" in element.attributes or not element.text("elementId", ""):
        return None
    kind = element.choice("elementType", ("road", "junction"), "road")
    junction = kind == "junction"
    return Link(junction, element.text("elementId"), None if junction else _contact(element))


def _contact(element: Element) -> int | None:
    return {"start": START, "end": END}.get(element.choice("contactPoint", ("start", "end"), ""))


def _sections(lanes: Element, length: float) -> list[Section]:
    sections: list[Section] = []
    for element in sorted(lanes.all("laneSection"), key=lambda each: each.number("s")):
        s = min(max(element.number("s"), 0.0), length)
        records = {}
        for side, sign in (("left", 1), ("right", -1)):
            found = [(each, _lane(each, s)) for each in element.all(f"{side}/lane")]
            for each, lane in found:
                if lane.id * sign <= 0 or lane.id in records:
                    raise each.error(f"has the id {lane.id} twice, or on the wrong side")
                records[lane.id] = lane
            if sections and not found and element.word("singleSide", "") == "true":
                records |= {i: lane for i, lane in sections[-1].lanes.items() if i * sign > 0}
        sections.append(Section(s, records))
    if not sections:
        raise lanes.error("has no <laneSection>")
    return sections


def _lane(element: Element, s: float) -> LaneRecord:
    speeds = [(s + r.number("sOffset", 0.0), recorded_speed(r)) for r in element.all("speed")]
    return LaneRecord(
        id=element.integer("id"),
        type=element.word("type", "none"),
        direction=element.choice("direction", ("standard", "reversed", "both"), "standard"),
        width=Cubics(element.all("width"), "sOffset", s),
        border=Cubics(element.all("border"), "sOffset", s),
        links=tuple([link.integer("id") for link in element.all(path)] for path in _LINKS),
        speeds=sorted(speeds, key=lambda record: record[0]),
        access=permissions(element, s),
    )


def _junction(element: Element) -> JunctionRecord:
    kind, connections = element.word("type", "default"), []
    for each in element.all("connection"):
        if each.word("type", "") == "virtual" or each.text("linkedRoad", ""):
            kind = "direct" if each.text("linkedRoad", "") else "virtual"
        if kind in ("default", "direct"):
            onward = each.text("linkedRoad", "") or each.text("connectingRoad")
            lanes = [(link.integer("from"), link.integer("to")) for link in each.all("laneLink")]
            incoming = each.text("incomingRoad", "")
            connections.append(Connection(incoming, onward, _contact(each), lanes))
    return JunctionRecord(element.text("id"), element.text("name", ""), kind, connections)
