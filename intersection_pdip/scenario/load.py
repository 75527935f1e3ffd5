"""The way in: from a file, a bundled name or a mapping to a `Scenario`."""

import json
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from intersection_pdip.scenario.build import build_scenario
from intersection_pdip.scenario.bundled import find_scenario
from intersection_pdip.scenario.document import Node, parse_document
from intersection_pdip.scenario.errors import Place, ScenarioError, quote
from intersection_pdip.scenario.schema import ScenarioFile
from intersection_pdip.scenario.text import read_text
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.scenario.validation import validate
from intersection_pdip.scenario.values import keyword

_NAME_CODE_PAGE = "save the file as UTF-8, or name its code page in line 1, as in # coding: cp1251"


def load_scenario(
    source: str | os.PathLike[str],
    *,
    rear_end: str | None = None,
    order: str | Sequence[str] | None = None,
    roadside: bool = False,
) -> Scenario:
    """Read and validate a scenario file, and the map and route files that it names.

    This imports the vehicle models that the file names, so trust a scenario as you would a program.
    Warnings go to `logging`. `intersection-pdip check --schema` describes every key.

    Args:
        source: The path of a YAML or JSON file, or the name of a bundled scenario, such as
            `"four_cars"` or `"paper12"`. Paths inside the file are relative to it.
        rear_end: Overrides the file's `solver.rear_end`, the form of the constraints within a
            lane: `"dense"` or `"factored"` (exact), or `"primal"` or `"dual"` (approximate).
        order: Overrides the file's crossing order: `"optimize"`, `"fcfs"` (first come, first
            served), or a list of the ids of all vehicles that are there from the start.
        roadside: Read it as the junction's file of a real site. It then needs no traffic, and
            provides for all vehicle types and turns that its `intersection` section allows.

    Returns:
        The `Scenario`.

    Raises:
        ScenarioError: A file is missing or invalid, or an override is. It names the line and key.

    Example:
        scenario = load_scenario("four_cars", order="fcfs")
    """
    root = None
    overridden: list[Place] = []
    try:
        path = find_scenario(source).absolute()
        text, guessed = read_text(path)
        root = parse_document(text)
        if guessed:
            _report_guess(root, source)
        data = dict(root.data) if isinstance(root.data, dict) else root.data
        if isinstance(data, dict):
            if order is not None:
                data["order"] = order
                overridden.append(("order",))
            if rear_end is not None and isinstance(solver := data.get("solver") or {}, dict):
                data["solver"] = solver | {"rear_end": rear_end}
                overridden.append(("solver", "rear_end"))
        return replace(parse_scenario(data, base=path.parent, roadside=roadside), path=path)
    except ScenarioError as error:
        if not any(error.place[: len(place)] == place for place in overridden):
            error.file = os.fspath(source)
            if root is not None and error.line is None:
                error.line = root.line_of(error.place)
        raise


def parse_scenario(
    mapping: Mapping[str, Any], *, base: str | Path | None = None, roadside: bool = False
) -> Scenario:
    """Validate a scenario that is given as a dictionary. Otherwise it is like `load_scenario`.

    Args:
        mapping: What a scenario file would hold, in SI units: `intersection`, and `vehicles` or
            `demand`. `intersection-pdip check --schema` describes every key.
        base: The folder to which paths of maps, route files and models are relative; by default
            the working directory.
        roadside: Read it as the junction's file of a real site, which needs no traffic.

    Returns:
        The `Scenario`.

    Raises:
        ScenarioError: The mapping, or a file that it names, is invalid. It names the key.

    Example:
        car = {"id": "a", "from": "west", "position": -80, "speed": 14}
        scenario = parse_scenario({"intersection": {"layout": "four_way"}, "vehicles": [car]})
    """
    file = validate(mapping)
    _resolve_paths(file, Path(base or ""))
    return build_scenario(file, roadside)


def _resolve_paths(file: ScenarioFile, base: Path) -> None:
    def resolve(path: str) -> str:
        return os.path.realpath(base / os.path.expanduser(path.replace("\\", "/")))

    if file.intersection.map is not None:
        file.intersection.map = resolve(file.intersection.map)
    if file.demand is not None and file.demand.routes is not None:
        paths = [resolve(path) for path in file.demand.route_files]
        file.demand.routes = paths[0] if isinstance(file.demand.routes, str) else paths
    for section in file.vehicle_types.values():
        if section.model is not None:
            source, _, name = section.model.rpartition(":")
            if source.endswith(".py"):
                section.model = f"{resolve(source)}:{name}"
            elif not source:
                section.model = keyword(name)


def _report_guess(root: Node, source: object) -> None:
    """A guessed code page matters only where text outside the comments depends on it."""
    tokens = json.dumps(root.data, ensure_ascii=False).split('"')
    words = [token for token in tokens if not token.isascii()]
    for word in words:
        if "\N{REPLACEMENT CHARACTER}" in word:
            raise ScenarioError(f"{quote(word)} is in an unknown code page; {_NAME_CODE_PAGE}")
    if words:
        logging.getLogger(__name__).warning(
            "%s has lines that are not UTF-8; they were read as Windows-1252. "
            "If %s looks wrong, %s",
            source,
            quote(words[0]),
            _NAME_CODE_PAGE,
        )
