"""Runs our controller, and tabulates it beside the baselines."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from intersection_pdip.scenario.types import CONNECTED, HUMAN, PEDESTRIAN, Scenario
from intersection_pdip.sim.folder import TABLES, read_table
from intersection_pdip.sim.loop import simulate
from intersection_pdip.sim.results import RunResult, Tally
from intersection_pdip.study.traffic.outcome import TrafficResult, measure

LABELS = {
    "ours": "this controller",
    "signal": "actuated signal",
    "priority": "priority rules",
    "program": "map's own program",
}
_ROWS = (
    ("vehicles through", "through", 1.0, 0),
    ("mean delay, s", "mean_delay", 1.0, 2),
    ("longest delay, s", "max_delay", 1.0, 1),
    ("mean travel time, s", "travel_time", 1.0, 1),
    ("stops a vehicle", "stops", 1.0, 2),
    ("throughput, vehicles/h", "throughput", 1.0, 0),
    ("energy a vehicle, kJ", "energy", 1e-3, 1),
    ("collisions", "collisions", 1.0, 0),
    ("teleports", "teleports", 1.0, 0),
)
_KINDS = {
    CONNECTED: "  of the connected",
    HUMAN: "  of the humans",
    PEDESTRIAN: "pedestrians' delay, s",
}


def run_ours(
    scenario: Scenario, folder: Path, observer: Callable[[Tally], None] | None = None
) -> tuple[TrafficResult, RunResult]:
    """Simulate into a run folder, and measure what it holds."""
    result = simulate(scenario, folder, observer)
    trips = (dict(zip(TABLES["vehicles"], r, strict=True)) for r in read_table(folder, "vehicles"))
    exits = {t["id"]: (float(t["left"]), float(t["delay"])) for t in trips if t["left"]}
    name, time, speed = map(TABLES["trajectories"].index, ("id", "time", "speed"))
    speeds = (
        (r[name], float(r[time]), float(r[speed])) for r in read_table(folder, "trajectories")
    )
    summary = result.summary
    collisions = max(summary["collisions"], summary.get("sumo_collisions", 0))
    outcome = measure(scenario.traffic, speeds, exits, collisions)
    return replace(outcome, kinds=summary.get("kinds")), result


def entry(outcome: TrafficResult) -> dict[str, Any]:
    """Return a controller's part of comparison.json."""
    numbers = asdict(outcome) | {"collided": outcome.collisions > 0}
    return {key: value for key, value in numbers.items() if key != "kinds" or value}


def table(outcomes: Mapping[str, TrafficResult]) -> str:
    """Return a column for each controller, as text for a terminal."""
    heads = [LABELS[name] + "*" * bool(each.collisions) for name, each in outcomes.items()]
    width = max(18, *(len(head) + 2 for head in heads))
    lines = [" " * 22 + "".join(head.rjust(width) for head in heads)]

    def add(label: str, values: list[float | None], scale: float, digits: int) -> None:
        cells = ["-" if v is None else f"{v * scale:z.{digits}f}" for v in values]
        lines.append(f"{label:22}" + "".join(cell.rjust(width) for cell in cells))

    kinds = [each.kinds for each in outcomes.values() if each.kinds]
    for label, field, scale, digits in _ROWS:
        add(label, [getattr(outcome, field) for outcome in outcomes.values()], scale, digits)
        for kind, words in _KINDS.items() if kinds and field == "mean_delay" else ():
            if kinds[0][kind]["count"]:
                add(words, [each[kind]["mean_delay"] for each in kinds], 1.0, 2)
    if kinds and kinds[0][PEDESTRIAN]["count"]:
        add("pedestrians across", [each[PEDESTRIAN]["cleared"] for each in kinds], 1.0, 0)
    if any(each.collisions for each in outcomes.values()):
        lines.append("* COLLISIONS: road users drove through each other, which flatters the delay")
    return "\n".join(lines)
