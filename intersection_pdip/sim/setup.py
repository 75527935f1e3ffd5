"""Describes a run's junction and vehicles as JSON, so that a report needs no map file."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.scenario.types import CROSSWALK, Junction, Movement, Route, Scenario

HOST_SETUP = "record/host_setup"
"""The topic under which a host's bag holds the description."""

_BEND = 0.02
"""rad by which a route may turn between two of the points that are kept."""


def _outline(route: Route, first: float) -> dict[str, Any]:
    turned = np.cumsum(np.abs(np.diff(route.heading, prepend=route.heading[0]))) // _BEND
    bends = np.flatnonzero(np.diff(turned))
    ends = [min(first, route.start), route.start, route.end]
    stations = np.unique(np.concatenate((route.stations[bends], route.stations[bends + 1], ends)))
    x, y, heading = route.pose(stations)
    columns = {"stations": stations, "x": x, "y": y, "heading": heading}
    return {
        "lane": route.lane,
        "exit": route.exit,
        "turn": route.turn,
        **{name: np.round(values, 4).tolist() for name, values in columns.items()},
    }


def _zones(junction: Junction, own: Movement, others: Sequence[Movement]) -> dict[str, list[float]]:
    """Return the positions between which a movement is in the way of another, by zone.

    A merge has no end, so it is shown as the stretch in which the vehicle passes its start.
    """
    zones: dict[str, list[float]] = {}
    for other in others:
        second, first = junction.conflict(other, own), junction.conflict(own, other)
        if second is None or first is None or not math.isfinite(second.enter):
            continue
        leave = first.leave if math.isfinite(first.leave) else second.enter + own.length
        span = zones.setdefault(second.zone, [second.enter, leave])
        span[:] = min(span[0], second.enter), max(span[1], leave)
    return zones


def _point(z: complex) -> list[float]:
    return [round(z.real, 4), round(z.imag, 4)]


def _signal(scenario: Scenario) -> dict[str, Any]:
    """Return where each group's stop lines and crosswalks are, and its s of amber."""
    groups, junction = groups_of(scenario), scenario.junction
    lines = {}
    for route in (each for each in junction.routes.values() if each.lane in groups.lanes):
        x, y, heading = map(float, route.pose(groups.settings.lines[route.id]))
        half = 0.5j * junction.lane_width * np.exp(1j * heading).item()
        ends = [_point(complex(x, y) + side) for side in (half, -half)]
        lines[route.lane, round(x), round(y)] = {"group": route.lane, "ends": ends}
    crosswalks = {
        name: {"start": _point(each.start), "end": _point(each.end), "width": each.width}
        for name, each in groups.crosswalks.items()
    }
    return {"lines": list(lines.values()), "crosswalks": crosswalks, "amber": groups.amber}


def describe(scenario: Scenario, realtime: bool) -> str:
    """Return the scenario's document, routes, zones and vehicles as one JSON object."""
    junction, vehicles = scenario.junction, scenario.vehicles + scenario.arrivals + scenario.humans
    movements = list(dict.fromkeys(vehicle.movement for vehicle in vehicles)) or scenario.movements
    numbers = {movement: number for number, movement in enumerate(movements)}
    first: dict[str, float] = {}
    for vehicle in (each for each in vehicles if each.arrival is None):
        lane = vehicle.route.lane
        first[lane] = min(first.get(lane, math.inf), vehicle.position - vehicle.type.length)
    setup = {
        "version": 1,
        "name": scenario.path.stem if scenario.path else junction.name,
        "junction": junction.name,
        "realtime": realtime,
        "dt": scenario.horizon.dt,
        "tolerance": scenario.solver.tolerance,
        "min_gap": scenario.safety.min_gap,
        "lane_width": junction.lane_width,
        "routes": {
            name: _outline(route, first.get(route.lane, math.inf))
            for name, route in junction.routes.items()
        },
        "movements": [
            {"route": m.route, "length": m.length, "width": m.width}
            | {"zones": _zones(junction, m, movements)}
            for m in movements
        ],
        "vehicles": {
            v.id: {"type": v.type.name, "movement": numbers[v.movement]} for v in vehicles
        },
        "faults": [
            {"time": f.time, "kind": f.kind, "node": f.node}
            | {"duration": f.duration if math.isfinite(f.duration) else None}
            | ({"offset": f.offset} if f.offset else {})
            for f in scenario.faults
        ],
        "scenario": json.loads(scenario.document or "{}"),
    }
    if scenario.signal:
        setup["signal"] = _signal(scenario)
        setup["humans"] = [vehicle.id for vehicle in scenario.humans]
        setup["pedestrians"] = {
            each.id: CROSSWALK + each.crosswalk.id for each in scenario.pedestrians
        }
    return json.dumps(setup, allow_nan=False)
