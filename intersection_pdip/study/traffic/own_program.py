"""The signal program that a SUMO map gives its junction, carried over to the baselines' network.

It may be `static`, `actuated` or `delay_based`. Programs in additional files are not read.
"""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from intersection_pdip.scenario.schema import ScenarioFile
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.scenario.xml_file import parse_xml, read_xml, root_of
from intersection_pdip.study.traffic.roads import NODE, Crossing, Roads
from intersection_pdip.sumo.programs import add

_TYPES = ("static", "actuated", "delay_based")
_PHASE = ("duration", "minDur", "maxDur", "next", "name")
_PARAMETERS = (
    *("max-gap", "detector-gap", "passing-time", "jam-threshold", "inactive-threshold"),
    *("detectorRange", "minTimeLoss"),
)
"""Those that name no lane or detector of the map."""
_UNSIGNALLED = "g"
"""What a link that the map's signal does not control shows: go, but give way."""


@dataclass
class _Logic:
    attributes: dict[str, str]
    parts: list[tuple[str, dict[str, str]]] = field(default_factory=list)


class _Signals:
    """A network's programs, and the signal and link index of each connection."""

    def __init__(self, text: str) -> None:
        self.logics: dict[str, _Logic] = {}
        """Of several with one id, SUMO runs the last."""
        self.links: dict[tuple[str, str], tuple[str, int]] = {}
        """By the two lanes."""
        self._open: _Logic | None = None
        parse_xml(text, self._start, self._end)

    def _start(self, tag: str, given: dict[str, str], _line: int) -> None:
        if tag == "tlLogic":
            self._open = self.logics[given.get("id", "")] = _Logic(given)
        elif self._open:
            self._open.parts.append((tag, given))
        elif tag == "connection" and given.get("tl") and given.get("linkIndex", "").isdecimal():
            source, target = (f"{given[end]}_{given[end + 'Lane']}" for end in ("from", "to"))
            self.links[source, target] = given["tl"], int(given["linkIndex"])

    def _end(self, tag: str) -> None:
        if tag == "tlLogic":
            self._open = None


def own_program(scenario: Scenario, roads: Roads, crossings: Sequence[Crossing]) -> Element | None:
    """Return netconvert's file of it, in the phase that it has at the demand's `begin`.

    Where the map's program does not serve the crosswalks, netconvert adds them to its phases.
    """
    file = ScenarioFile.model_validate(json.loads(scenario.document))
    path = file.intersection.map
    if path is None or root_of(text := read_xml(Path(path))) != "net":
        return None
    signals = _Signals(text)
    links = [signals.links.get((a.lane, b.lane)) for a, b in roads.mouths.values()]
    names = {link[0] for link in links if link}
    if not names:
        return None
    walked = {target: link for (_, target), link in reversed(signals.links.items())}
    walks = [walked.get(f"{crossing.id}_0") for crossing in crossings]
    links += walks if all(walks) else []
    logic = signals.logics.get(min(names))
    if problem := _problem(logic, len(names), max(link[1] for link in links if link)):
        logging.getLogger(__name__).warning("the map's signal program is left out: %s", problem)
        return None
    assert logic is not None
    phases = [given for tag, given in logic.parts if tag == "phase"]
    begin, offset = (file.demand and file.demand.begin) or 0.0, logic.attributes.get("offset")
    cycle = sum(float(phase["duration"]) for phase in phases)
    shift = 0.0 if offset == "begin" else (float(offset or 0.0) - begin) % cycle
    root, kind = Element("tlLogics"), logic.attributes.get("type", "static")
    program = add(root, "tlLogic", {"id": NODE, "type": kind, "programID": 0, "offset": shift})
    for phase in phases:
        state = "".join(phase["state"][link[1]] if link else _UNSIGNALLED for link in links)
        add(
            program, "phase", {key: phase[key] for key in _PHASE if key in phase} | {"state": state}
        )
    for tag, given in logic.parts:
        if tag == "param" and given.get("key") in _PARAMETERS:
            add(program, "param", given)
    for index, route in enumerate(roads.mouths):
        add(root, "connection", roads.link(route) | {"tl": NODE, "linkIndex": index})
    return root


def _problem(logic: _Logic | None, signals: int, last_link: int) -> str:
    if signals > 1:
        return "several signals share the junction"
    if logic is None:
        return "it is not in the map's file"
    if (kind := logic.attributes.get("type", "static")) not in _TYPES:
        return f"its type is {kind}, and not one of {', '.join(_TYPES)}"
    if any(tag not in ("phase", "param") for tag, _ in logic.parts):
        return "it has switching rules of its own"
    phases = [given for tag, given in logic.parts if tag == "phase"]
    offset = logic.attributes.get("offset", "0")
    try:
        float(0 if offset == "begin" else offset)
        whole = all(float(p["duration"]) > 0.0 and len(p["state"]) > last_link for p in phases)
    except (KeyError, ValueError):
        whole = False
    return "" if phases and whole else "its offset, or a phase's duration or state, is malformed"
