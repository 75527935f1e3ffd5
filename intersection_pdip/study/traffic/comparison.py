"""Runs the three controllers, and tabulates them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.folder import TABLES, read_table
from intersection_pdip.sim.loop import simulate
from intersection_pdip.sim.results import RunResult, Tally
from intersection_pdip.study.traffic.outcome import TrafficResult, measure

LABELS = {"ours": "this controller", "signal": "actuated signal", "priority": "priority rules"}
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
    vehicles = scenario.traffic
    return measure(vehicles, speeds, exits, result.summary["collisions"]), result


def table(outcomes: Mapping[str, TrafficResult]) -> str:
    """Return a column for each controller, as text for a terminal."""
    lines = [" " * 22 + "".join(f"{LABELS[name]:>18}" for name in outcomes)]
    for label, field, scale, digits in _ROWS:
        values = [getattr(outcome, field) for outcome in outcomes.values()]
        cells = ["-" if v is None else f"{v * scale:z.{digits}f}" for v in values]
        lines.append(f"{label:22}" + "".join(f"{cell:>18}" for cell in cells))
    return "\n".join(lines)
