"""Says in words who takes part in mixed traffic, and how the signal for the others is timed."""

from collections.abc import Iterator

from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.scenario.types import Scenario


def road_users(scenario: Scenario) -> Iterator[str]:
    """Yield the count of each kind."""
    if scenario.signal is None:
        return
    total, humans = len(scenario.traffic), len(scenario.humans)
    share = f" ({1 - humans / total:.0%} of the vehicles)" if total else ""
    yield f"{total - humans} connected{share}, {humans} human, {len(scenario.pedestrians)} on foot"


def signal_times(scenario: Scenario) -> Iterator[str]:
    """Yield the settings."""
    if signal := scenario.signal:
        keys = "min_green", "max_wait", "speed", "walking_speed", "acceleration", "hardest_braking"
        yield ", ".join(f"{key} {getattr(signal, key):g}" for key in keys)


def stop_lines(scenario: Scenario) -> Iterator[str]:
    """Yield each approach lane's line, or those of the lanes that branch off it."""
    if signal := scenario.signal:
        routes = scenario.junction.routes.values()
        for lane in scenario.junction.lanes:
            places = dict.fromkeys(f"{signal.lines[r.id]:.1f}" for r in routes if r.lane == lane)
            yield f"{lane}: at {' and '.join(places)} m"


def groups(scenario: Scenario) -> Iterator[str]:
    """Yield each group's amber, and the time from its red to each conflicting green."""
    if scenario.signal:
        found = groups_of(scenario)
        for name in found.names:
            times = ", ".join(f"{other} {s:g} s" for other, s in found.all_red[name].items())
            clearance = f"clearance to {times}" if times else "it meets no other"
            yield f"{name}: amber {found.amber[name]:.3g} s; {clearance}"


def stages(scenario: Scenario) -> Iterator[str]:
    """Yield the fixed program."""
    if scenario.signal:
        yield f"without perception, in turn, {scenario.signal.fixed_green:g} s each"
        for number, stage in enumerate(groups_of(scenario).stages(), 1):
            yield f"{number}: {', '.join(stage)}"
