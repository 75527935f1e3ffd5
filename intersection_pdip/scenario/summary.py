"""Says in words what was read from a scenario, defaults included."""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from intersection_pdip.scenario import signal_summary
from intersection_pdip.scenario.classes import MOTOR_CLASSES, PASSENGER
from intersection_pdip.scenario.layouts.mapped import crossings
from intersection_pdip.scenario.maps.network import RoadMap, Way
from intersection_pdip.scenario.types import Scenario, Vehicle


def summarize(scenario: Scenario, only: Collection[str] = ()) -> str:
    """Return a few lines for each part, or `only` for some. Equal scenarios give equal text."""
    junction, horizon = scenario.junction, scenario.horizon
    order = scenario.order if isinstance(scenario.order, str) else ", ".join(scenario.order)
    rows = {
        "junction": [f"{junction.name}, lanes {junction.lane_width:g} m wide"],
        "routes": _routes(scenario),
        "crosswalks": _crosswalks(scenario),
        "horizon": [f"{horizon.steps} steps of {horizon.dt:g} s"],
        "safety": [_settings(scenario.safety)],
        "solver": [_settings(scenario.solver)],
        "types": _types(scenario),
        "vehicles": _vehicles(scenario),
        "order": [order],
        "demand": _demand(scenario),
        "road users": signal_summary.road_users(scenario),
        "signal": signal_summary.signal_times(scenario),
        "stop lines": signal_summary.stop_lines(scenario),
        "groups": signal_summary.groups(scenario),
        "stages": signal_summary.stages(scenario),
        "perception": [_settings(scenario.perception)] if scenario.signal else [],
        "network": ["ideal" if scenario.network.ideal else _settings(scenario.network)],
        "disturbance": [_settings(scenario.disturbance)],
        "onboard": [_settings(scenario.onboard)],
        "faults": _faults(scenario),
        "warning": _warnings(scenario),
    }
    return "\n".join(
        f"{'' if index else title:<12} {line}"
        for title, lines in rows.items()
        if title in only or not only
        for index, line in enumerate(lines)
    )


def _settings(section: Any) -> str:
    return ", ".join(
        f"{key} {value:g}" if isinstance(value, float) else f"{key} {str(value).lower()}"
        for key, value in asdict(section).items()
        if value is not None
    )


def _routes(scenario: Scenario) -> Iterator[str]:
    for route in scenario.junction.routes.values():
        lowest = route.speed_limit.min()
        limit = f", lowest limit {lowest:.4g} m/s" if math.isfinite(lowest) else ""
        stop = "" if route.stop_line is None else f", stop line at {route.stop_line:.4g} m"
        yield f"{route.id}: {route.turn}, from {route.start:.5g} to {route.end:.4g} m{limit}{stop}"


def _crosswalks(scenario: Scenario) -> Iterator[str]:
    for walk in (scenario.signal or scenario.junction).crosswalks:
        start, end = (f"x {kerb.real:.1f}, y {kerb.imag:.1f}" for kerb in (walk.start, walk.end))
        yield f"{walk.id}: from {start} to {end}, {walk.width:.3g} m wide"


def _types(scenario: Scenario) -> Iterator[str]:
    for kind in scenario.vehicle_types.values():
        changes = "".join(f", {key} {value:g}" for key, value in sorted(kind.parameters.items()))
        yield f"{kind.name}: {kind.length:g} by {kind.width:g} m, {kind.model}{changes}"


def _vehicles(scenario: Scenario) -> Iterator[str]:
    humans = [each for each in scenario.humans if each.arrival is None]
    yield str(len(scenario.vehicles) + len(humans))
    yield from map(_vehicle, scenario.vehicles)
    yield from (f"{_vehicle(each)}, not connected" for each in humans)


def _vehicle(vehicle: Vehicle) -> str:
    return (
        f"{vehicle.id}: {vehicle.type.name} on {vehicle.route.id} at {vehicle.position:g} m, "
        f"{vehicle.speed:g} m/s, wants {vehicle.reference_speed:g} m/s"
    )


def _demand(scenario: Scenario) -> Iterator[str]:
    if arrivals := [each for each in scenario.traffic if each.arrival is not None]:
        first, last = arrivals[0].arrival, arrivals[-1].arrival
        yield f"{len(arrivals)} arrivals from {first:.1f} to {last:.1f} s"
        for names in ([v.route.id for v in arrivals], [v.type.name for v in arrivals]):
            yield ", ".join(f"{name} {count}" for name, count in sorted(Counter(names).items()))
    share = json.loads(scenario.document or "{}").get("demand", {}).get("connected")
    if scenario.signal and share is not None:
        yield f"each is connected with a chance of {100 * share:g}%"
    yield from scenario.remarks
    for name in sorted(scenario.visitors):
        times = ", ".join(f"{v.arrival:g}" for v in scenario.arrivals if v.id == name)
        yield f"{name} enters unannounced at {times} s"


def _faults(scenario: Scenario) -> Iterator[str]:
    for fault in scenario.faults:
        length = f"for {fault.duration:g} s" if math.isfinite(fault.duration) else "for good"
        offset = f", {fault.offset:+g} s" if fault.kind == "clock" else ""
        yield f"{fault.kind} of {fault.node} at {fault.time:g} s, {length}{offset}"


def _warnings(scenario: Scenario) -> Iterator[str]:
    """Name what is valid but seldom meant."""
    safety = scenario.safety
    if not safety.layer:
        yield "the safety layer is off: vehicles may collide"
    if not scenario.traffic and not scenario.pedestrians:
        yield "there is no traffic, which suits only a roadside unit"
    placed = (each for each in scenario.traffic if each.arrival is None)
    by_route = sorted(placed, key=lambda vehicle: (vehicle.route.id, -vehicle.position))
    for ahead, behind in pairwise(by_route):
        gap = ahead.position - behind.position - (ahead.type.length + behind.type.length) / 2
        wanted = safety.min_gap + safety.time_headway * behind.speed
        if ahead.route is behind.route and gap < wanted - 1e-9:
            yield f"{behind.id} starts {gap:.2f} m behind {ahead.id}, but plans keep {wanted:g} m"


def _movement(link: Way) -> str:
    text = f"  from {link.source.id} to {link.target.id}: {link.turn}"
    if PASSENGER not in link.classes:
        return f"{text}, only for {', '.join(sorted(link.classes))}"
    closed = sorted(MOTOR_CLASSES - link.classes)
    return f"{text}, not for {', '.join(closed)}" if closed else text


def list_junctions(network: RoadMap) -> str:
    """Return a map's junctions, each with its movements."""
    lines = []
    for node in crossings(network):
        name = (network.names or {}).get(node.id)
        lanes = len({link.source for link in node.links})
        lines.append(
            f"junction {node.id}{f' ({name})' if name else ''} at x {node.position.real:.1f}, "
            f"y {node.position.imag:.1f}: {lanes} approach lanes, {len(node.links)} movements"
            + (f"; not supported: {node.unsupported}" if node.unsupported else "")
        )
        lines += map(_movement, node.links)
        lines += [f"  note: {note}" for note in node.notes]
    frame = [f"x and y: {network.frame}"] if network.frame else []
    return "\n".join(frame + (lines or ["the map has no junction where cars' roads meet"]))
