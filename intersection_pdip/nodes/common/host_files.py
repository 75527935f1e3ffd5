"""The two files of separate hosts: the junction's, which all share, and a vehicle's own."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario
from intersection_pdip.scenario.document import parse_document
from intersection_pdip.scenario.text import read_text
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.scenario.vehicles import check_start


def load_junction(source: str) -> Scenario:
    """Read a scenario without traffic. Raises `ScenarioError`."""
    junction = load_scenario(source, roadside=True)
    if junction.traffic or junction.pedestrians:
        problem = "a junction's file has no traffic; remove vehicles and demand"
        error = ScenarioError(f"{problem}, since vehicles announce themselves")
    elif junction.safety.tracking_margin is None:
        problem = "no default suits real vehicles; state how many m they may be off their plans"
        error = ScenarioError(problem, ("safety", "tracking_margin"))
    else:
        return junction
    error.file = source
    raise error


def load_vehicle(source: str, junction: Scenario) -> Vehicle:
    """Read one entry of a scenario's `vehicles`, which may hold `vehicle_types` and `engaged`.

    Without `position` and `speed` it stands at the start of its route. Raises `ScenarioError`.
    """
    path, root = Path(source).expanduser(), None
    try:
        if not path.is_file():
            raise ScenarioError("there is no such file; name the vehicle's YAML or JSON file")
        root = parse_document(read_text(path)[0])
        return _vehicle(root.data, junction, path.parent)
    except ScenarioError as error:
        if error.place[:2] == ("vehicles", 0):
            error.place = error.place[2:]
        error.file = source
        if root is not None and error.line is None:
            error.line = root.line_of(error.place)
        raise


@contextmanager
def _no_warnings() -> Iterator[None]:
    """Those about the map were given when the junction's file was read."""
    logger = logging.getLogger("intersection_pdip.scenario")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _vehicle(data: Any, junction: Scenario, folder: Path) -> Vehicle:
    if not isinstance(data, dict):
        raise ScenarioError("this is not a vehicle; write keys such as id, from and to")
    entry, document = dict(data), json.loads(junction.document)
    entry.pop("chassis", None)  # see chassis_file.py
    own, shared = entry.pop("vehicle_types", None) or {}, document["vehicle_types"]
    if not isinstance(own, dict) or not all(isinstance(kind, dict) for kind in own.values()):
        raise ScenarioError("write a mapping, as in {car: {mass: 1800}}", ("vehicle_types",))
    try:
        engaged = TypeAdapter(bool).validate_python(entry.pop("engaged", True))
    except ValidationError:
        raise ScenarioError("write true or false", ("engaged",)) from None
    if entry.get("connected", True) is not True:
        problem = "a vehicle with nodes of its own is connected; remove this key"
        raise ScenarioError(problem, ("connected",))
    shared |= {name: shared.get(name, {}) | kind for name, kind in own.items()}
    placed = "position" in entry or "speed" in entry
    document["vehicles"] = [entry if placed else entry | {"position": 0.0, "speed": 0.0}]
    for listing in ("vehicle_types", "turns"):  # checked below, with a message about this file
        document["intersection"].pop(listing, None)
    with _no_warnings():
        (vehicle,) = parse_scenario(document, base=folder).vehicles
    kind = vehicle.type
    if vehicle.movement not in junction.movements:
        raise ScenarioError(
            f"the junction does not admit {kind.length:g} by {kind.width:g} m on "
            f"{vehicle.route.id}; see intersection.vehicle_types and intersection.turns in its file"
        )
    route = junction.junction.routes[vehicle.route.id]
    position = vehicle.position if placed else route.start
    if route.start > vehicle.route.start:  # the junction's larger types make it start later
        check_start(position, route, ("position",))
    return replace(vehicle, route=route, position=position, engaged=engaged)
