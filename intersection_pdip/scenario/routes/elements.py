"""The elements of route files, one at a time, and the values of their attributes."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from intersection_pdip.scenario import limits, values
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.xml_file import parse_xml, read_xml

_T = TypeVar("_T")
_OTHER_FILES = ("net", "OpenDRIVE", "osm", "html", "configuration", "sumoConfiguration")
"""SUMO itself takes a file with any root element."""
_LISTS = ("interval", "vehicles", "routes")
"""They only hold other elements."""


@dataclass(slots=True)
class Element:
    """An XML element, and where it stands."""

    tag: str
    keys: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)

    def error(self, problem: str) -> ScenarioError:
        """Return an error that names it."""
        name = f" {quote(self.keys['id'])}" if "id" in self.keys else ""
        return located(f"{self.tag}{name}: {problem}", self.file, self.line)

    def read(self, key: str, reader: Callable[[str], _T]) -> _T:
        """Return the value of an attribute that it must have."""
        if key not in self.keys:
            raise self.error(f"{key} is missing; add it")
        try:
            return reader(self.keys[key])
        except ValueError as error:
            raise self.error(f"{key}: {error}") from None

    def get(self, key: str, reader: Callable[[str], _T]) -> _T | None:
        """Return the value of an attribute that it may lack."""
        return self.read(key, reader) if key in self.keys else None

    def all(self, *tags: str) -> list["Element"]:
        """Return its children of some kinds."""
        return [child for child in self.children if child.tag in tags]


def located(problem: str, file: str, line: int | None) -> ScenarioError:
    """Return an error about a line of a route file."""
    error = ScenarioError(problem, line=line)
    error.file = file
    return error


def read_elements(
    path: Path, take: Callable[[Element], None], seen: set[str], depth: int = 0
) -> None:
    """Hand over each definition of a file and of those it includes, and note the files in `seen`.

    An interval's flows come with its `begin` and `end`.
    """
    file = str(path)
    lists: list[Element] = []
    stack: list[Element] = []

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        element = Element(tag, {key: text.strip() for key, text in attributes.items()}, file, line)
        if stack:
            if tag != "param":
                stack[-1].children.append(element)
            stack.append(element)
        elif not lists and tag in _OTHER_FILES:
            mend = "name one"
            if tag.endswith("onfiguration"):
                mend = "list the route-files and additional-files that it names"
            raise ScenarioError(f"a file of {quote(tag)} is not a SUMO route file; {mend}")
        elif tag in _LISTS or not (lists or "id" in attributes):
            lists.append(element)
        else:
            stack.append(element)

    def end(_tag: str) -> None:
        if not stack:
            lists.pop()
        elif len(stack) > 1:
            stack.pop()
        elif (element := stack.pop()).tag == "include":
            include(element)
        else:
            if lists and lists[-1].tag == "interval":
                span = lists[-1].keys
                element.keys = {k: span[k] for k in ("begin", "end") if k in span} | element.keys
            take(element)

    def include(element: Element) -> None:
        name = element.read("href", str).replace("\\", "/")
        if depth >= limits.NESTING:
            raise element.error(f"nested deeper than the limit of {limits.NESTING} files")
        try:
            read_elements(Path(os.path.realpath(path.parent / name)), take, seen, depth + 1)
        except ScenarioError as error:
            raise element.error(str(error)) from None

    try:
        if file in seen:
            raise ScenarioError("it is named twice; name or include each file once")
        seen.add(file)
        parse_xml(read_xml(path), start, end)
    except ScenarioError as error:
        error.file = error.file or file
        raise


def amount(text: str) -> float:
    """Read a number that is not negative."""
    if (value := values.number(text)) < 0:
        raise ValueError(f"{quote(text)} is negative; use 0 or more")
    return value


def positive(text: str) -> float:
    """Read a number above 0."""
    if (value := values.number(text)) <= 0:
        raise ValueError(f"{quote(text)} is out of range; make it positive")
    return value


def unless_word(text: str) -> float | None:
    """Read an amount. Words such as `best` and `max` leave the choice to the simulator."""
    return None if text.replace("_", "").isalpha() else amount(text)
