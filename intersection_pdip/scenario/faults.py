"""The faults that a file lists, each checked against whom it can befall."""

import math
from collections.abc import Sequence

from intersection_pdip.scenario.errors import ScenarioError, choose
from intersection_pdip.scenario.schema import FaultSection
from intersection_pdip.scenario.types import (
    CENTER,
    LANE_CENTER,
    NODE_FAULTS,
    PERCEPTION,
    VEHICLE_FAULTS,
    Fault,
    Scenario,
)


def build_faults(sections: Sequence[FaultSection], scenario: Scenario) -> tuple[Fault, ...]:
    """Return the faults, with each name as the scenario spells it."""
    targets, faults = _targets(scenario), []
    for index, section in enumerate(sections):
        place, kinds = ("faults", index), [kind for kind in targets if getattr(section, kind)]
        if len(kinds) != 1:
            raise ScenarioError(f"a fault names one node; give one of {', '.join(targets)}", place)
        (kind,), word = kinds, getattr(section, kinds[0])
        if (kind == "clock") != (section.offset is not None):
            raise ScenarioError("clock and offset go together; give both or neither", place)
        if kind in ("stray", "release") and section.duration:
            raise ScenarioError(f"a {kind} is for good; remove this key", (*place, "duration"))
        if kind in ("run_red", "blind") and scenario.signal is None:
            problem = "everyone here takes part; add human drivers or pedestrians, or remove it"
            raise ScenarioError(problem, (*place, kind))
        names, what = targets[kind]
        if word not in names and any(word == human.id for human in scenario.humans):
            problem = f"{word} is not connected; give it brake or run_red, or name another"
            raise ScenarioError(problem, (*place, kind))
        node = word if word in names else choose(word, dict.fromkeys(names), what, (*place, kind))
        duration, offset = section.duration or math.inf, section.offset or 0.0
        faults.append(Fault(section.time, kind, node, duration, offset))
    return tuple(faults)


def _targets(scenario: Scenario) -> dict[str, tuple[list[str], str]]:
    """Return, for each kind of fault, whom it may name, and what those are called."""
    centers = [CENTER, *(LANE_CENTER + lane for lane in scenario.junction.lanes)]
    connected = [vehicle.id for vehicle in (*scenario.vehicles, *scenario.arrivals)]
    humans, walkers = ([each.id for each in who] for who in (scenario.humans, scenario.pedestrians))
    return {
        **dict.fromkeys(NODE_FAULTS, (centers + connected, "node")),
        **dict.fromkeys(VEHICLE_FAULTS, (connected, "vehicle")),
        "brake": (connected + humans, "vehicle"),
        "stop": ([CENTER], "center"),
        "run_red": (humans + walkers, "human driver or pedestrian"),
        "blind": ([PERCEPTION], "sensor"),
    }
