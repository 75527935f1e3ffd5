"""The nodes, ways and relations of an OSM file, as it lists them."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.xml_file import parse_xml

_KINDS = ("node", "way", "relation")
_COLUMNS = {"lat": 0, "lon": 1, "local_x": 2, "local_y": 3, "ele": 4}


class DefectError(Exception):
    """Why one element cannot be used. The rest of the map still can."""


@dataclass(slots=True)
class Element:
    """A way or a relation."""

    id: str
    tags: dict[str, str] = field(default_factory=dict)
    nodes: list[str] = field(default_factory=list)
    members: list[tuple[str, str, str]] = field(default_factory=list)
    """The type, role and id of each."""

    def refs(self, kind: str, role: str) -> list[str]:
        """Return the ids of the members of one type and role."""
        return [ref for each, its, ref in self.members if (each, its) == (kind, role)]

    def word(self, key: str, default: str = "") -> str:
        """Return a tag in lower case."""
        return self.tags.get(key, "").lower() or default


class Osm:
    """A file's elements by id, without those that an editor has marked as deleted."""

    def __init__(self, text: str) -> None:
        self.nodes: dict[str, int] = {}
        """Each node's row in `table`."""
        self.ways: dict[str, Element] = {}
        self.relations: dict[str, Element] = {}
        self._values = array("d")
        self._open: Element | None = None
        self._in_node = False
        parse_xml(text, self._start, self._end)
        self.table: Floats = np.array(self._values).reshape(-1, len(_COLUMNS))
        """Latitude, longitude, local x, local y and height; NaN where a node has none."""

    def _start(self, tag: str, attributes: dict[str, str], _line: int) -> None:
        get = attributes.get
        if tag == "tag":
            key, value = get("k", "").strip(), get("v", "").strip()
            if self._open:
                self._open.tags[key] = value
            elif self._in_node and key in ("local_x", "local_y", "ele"):
                self._values[_COLUMNS[key] - len(_COLUMNS)] = _number(value)
        elif tag == "nd" and self._open:
            self._open.nodes.append(get("ref", "").strip())
        elif tag == "member" and self._open:
            self._open.members.append((get("type", ""), get("role", ""), get("ref", "").strip()))
        elif tag in _KINDS and get("action") != "delete" and get("visible") != "false":
            self._begin(tag, attributes)

    def _begin(self, tag: str, attributes: dict[str, str]) -> None:
        name = attributes.get("id", "").strip()
        if not name.removeprefix("-").isdecimal() or len(name) > 20:
            raise ScenarioError(f"a <{tag}> has the id {quote(name)}; give it a whole number")
        elements = self.ways if tag == "way" else self.relations
        if name in (self.nodes if tag == "node" else elements):
            raise ScenarioError(f"there is a second {tag} {name}; give each its own id")
        if tag == "node":
            self._in_node, self.nodes[name] = True, len(self.nodes)
            self._values.extend(_number(attributes.get(key, "")) for key in _COLUMNS)
        else:
            self._open = elements[name] = Element(name)

    def _end(self, tag: str) -> None:
        if tag in _KINDS:
            self._open, self._in_node = None, False

    def rows(self, way: str) -> list[int]:
        """Return the rows of a way's nodes."""
        if way not in self.ways:
            raise DefectError(f"its way {quote(way)} is not in the file")
        try:
            return [self.nodes[node] for node in self.ways[way].nodes]
        except KeyError as node:
            raise DefectError(f"the node {node} of its way {way} is not in the file") from None

    def rules(self, lanelet: Element) -> list[Element]:
        """Return those of a lanelet's regulatory elements that the file has."""
        refs = lanelet.refs("relation", "regulatory_element")
        return [self.relations[ref] for ref in refs if ref in self.relations]


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
