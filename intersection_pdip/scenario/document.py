"""From YAML or JSON text to plain data that remembers its lines.

The data is assembled from the parser's events. That stops at a limit before the rest is parsed,
sees repeated keys, and leaves every scalar as text for the schema to interpret.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import Place, ScenarioError, quote
from intersection_pdip.scenario.values import comma_problem

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")
}
_SURROGATE_PAIR = re.compile(r"\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
_TOO_DEEP = f"nested deeper than the limit of {limits.NESTING} levels; flatten it"
_ODD_SPACES = dict.fromkeys(map(ord, "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"), " ")


@dataclass
class Node:
    """A value, the line where it stands, and the same for its parts."""

    data: Any
    line: int
    parts: dict[str | int, "Node"] = field(default_factory=dict)
    size: int = 1
    """How many values it holds, with aliases written out."""
    depth: int = 0

    def line_of(self, place: Place) -> int:
        """Return the line of a place, or of the nearest one around it that is written."""
        node = self
        for key in place:
            if key not in node.parts:
                break
            node = node.parts[key]
        return node.line


def parse_document(text: str) -> Node:
    """Return the one document of a text. Scalars are `str` or None."""
    text = text.translate(_ODD_SPACES)
    if re.match(r'\s*\{\s*"', text):
        text = _json_as_yaml(text)
    try:
        return _Assembler(yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None


def _json_as_yaml(text: str) -> str:
    """Remove the two things that JSON has and YAML 1.1 lacks: tabs and surrogate pairs."""

    def join(match: re.Match[str]) -> str:
        return match[0] if len(match[0]) == 2 else json.loads(f'"{match[0].lower()}"')

    return _SURROGATE_PAIR.sub(join, text.replace("\t", " "))


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> ScenarioError:
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    begun = error.context_mark.line + 1 if error.context_mark else line
    context = error.context or ""
    if "nesting depth" in (error.problem or ""):
        # libyaml looks ahead, and may meet its own limit before it hands over any event.
        return ScenarioError(_TOO_DEEP, line=line)
    if "\t" in lines[line - 1]:
        mend = "replace the tabs with spaces"
    elif fence := re.search(r"(?m)^ *(```|//|/\*)", text):
        line = text.count("\n", 0, fence.start()) + 1
        mend = f"remove the line with {fence[1]}; only # begins a comment"
    elif "flow" in context or "quoted" in context:
        mend = f"check the commas, quotes and brackets from line {begun} on"
    elif "simple key" in context:
        line, mend = begun, "write key: value, with a space after the colon"
    else:
        mend = "check the indentation and the space after each colon, and quote unusual text"
    return ScenarioError(f"not valid YAML or JSON ({error.problem}); {mend}", line=line)


class _Assembler:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, Node] = {}
        self._aliases = 0
        self._values = 0

    def document(self) -> Node:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), ())
                if node.data is not None and found is not None:
                    problem = "a second document begins here; remove the --- or split the file"
                    raise ScenarioError(problem, line=_line(event))
                if node.data is not None:
                    found = node
        if found is None:
            raise ScenarioError(
                "it is empty; a scenario needs intersection, and vehicles or demand"
            )
        return found

    def _node(self, event: Any, place: Place) -> Node:
        line = _line(event)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place, line)
        self._admit(1, len(place), place, line)
        if event.tag not in _TAGS:
            raise ScenarioError(f"the tag {quote(event.tag)} is not read; remove it", place, line)
        before = self._values - 1
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            node = Node(None if is_null else event.value, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            parts = self._entries(place)
            node = Node([part.data for part in parts.values()], line, parts)
        else:
            parts = self._pairs(place)
            node = Node({key: part.data for key, part in parts.items()}, line, parts)
        node.size = self._values - before
        node.depth = max((part.depth + 1 for part in node.parts.values()), default=0)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _admit(self, size: int, depth: int, place: Place, line: int) -> None:
        self._values += size
        if depth > limits.NESTING:
            raise ScenarioError(_TOO_DEEP, place[:3], line)
        if self._values > limits.VALUES:
            raise ScenarioError(
                f"more keys and values than the limit of {limits.VALUES:,}, with aliases "
                "written out; remove some",
                place[:1],
                line,
            )

    def _alias(self, anchor: str, place: Place, line: int) -> Node:
        self._aliases += 1
        if self._aliases > limits.ALIASES:
            problem = f"more aliases than the limit of {limits.ALIASES:,}; write the values out"
            raise ScenarioError(problem, place, line)
        if anchor not in self._anchors:
            problem = f"the alias {quote(anchor)} has no finished anchor above it; define one first"
            raise ScenarioError(problem, place, line)
        node = self._anchors[anchor]
        self._admit(node.size, len(place) + node.depth, place, line)
        return Node(node.data, line, node.parts, node.size, node.depth)

    def _entries(self, place: Place) -> dict[str | int, Node]:
        parts: dict[str | int, Node] = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            parts[len(parts)] = self._node(event, (*place, len(parts)))
        return parts

    def _pairs(self, place: Place) -> dict[str | int, Node]:
        parts: dict[str | int, Node] = {}
        previous: tuple[str, Any] | None = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = _line(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise ScenarioError("a key must be text; check the brackets", place, line)
            self._node(event, place)
            key, start = event.value.strip(), next(self._events)
            value = self._node(start, (*place, key))
            if previous and value.data is None and (number := _split_number(previous[1], event)):
                raise ScenarioError(comma_problem(number), (*place, previous[0]), line)
            if key in parts:
                problem = f"this key is repeated, first on line {parts[key].line}; keep one"
                raise ScenarioError(problem, (*place, key), line)
            parts[key] = Node(value.data, line, value.parts, value.size, value.depth)
            previous = key, start
        return _merged(parts, place)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _split_number(value: Any, next_key: Any) -> str | None:
    """Between braces, YAML reads `dt: 0,2` as `dt: 0` and a key `2`. Return that `0,2`."""
    if isinstance(value, yaml.ScalarEvent) and re.match(r"\d", next_key.value):
        adjacent = (
            value.end_mark is not None and next_key.start_mark.index == value.end_mark.index + 1
        )
        if adjacent and re.fullmatch(r"[+-]?[\d.]{1,30}", value.value):
            return f"{value.value},{next_key.value[:30]}"
    return None


def _merged(parts: dict[str | int, Node], place: Place) -> dict[str | int, Node]:
    """Apply YAML's `<<`: a mapping's own keys win, and then the earlier source."""
    if (merge := parts.pop("<<", None)) is not None:
        for source in merge.parts.values() if isinstance(merge.data, list) else [merge]:
            if not isinstance(source.data, dict):
                raise ScenarioError("<< takes a mapping; write <<: *anchor", place, merge.line)
            for key, part in source.parts.items():
                parts.setdefault(key, part)
    return parts
