"""The vehicles that a file lists, and their crossing order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from intersection_pdip.scenario.errors import Place, ScenarioError, choose, quote
from intersection_pdip.scenario.schema import DEFAULT_SPEED, VehicleSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import (
    CENTER,
    LANE_CENTER,
    Junction,
    Route,
    Vehicle,
    VehicleType,
)
from intersection_pdip.scenario.vehicle_types import top_speed

_SLOWING, _SETTLING = 2.5, 8.0
"""An arrival can reach a bend's limit at this many m/s^2, this many m before the bend."""


def build_vehicles(
    sections: Sequence[VehicleSection], site: Site, types: Mapping[str, VehicleType]
) -> tuple[tuple[Vehicle, ...], tuple[Vehicle, ...]]:
    """Return those that are there from the start, footprints apart, and the others' passages."""
    vehicles: dict[str, Vehicle] = {}
    present: dict[int, Vehicle] = {}
    visits: list[Vehicle] = []
    for index, section in enumerate(sections):
        place = ("vehicles", index)
        if section.id in vehicles:
            earlier = f"vehicles[{list(vehicles).index(section.id)}]"
            problem = f"{quote(section.id)} is already the id of {earlier}; give each its own"
            raise ScenarioError(problem, (*place, "id"))
        if is_reserved(section.id):
            problem = f"{quote(section.id)} is kept for a center; choose another id"
            raise ScenarioError(problem, (*place, "id"))
        vehicles[section.id] = vehicle = _vehicle(section, site, types, place)
        if section.enters is None:
            present[index] = vehicle
            continue
        times = section.enters if isinstance(section.enters, list) else [section.enters]
        if not times or any(earlier >= later for earlier, later in pairwise(times)):
            raise ScenarioError("give one time or rising times, as in [1, 40]", (*place, "enters"))
        visits += [replace(vehicle, arrival=time) for time in times]
    _check_apart(present, site.junction)
    return tuple(present.values()), tuple(visits)


def is_reserved(name: str) -> bool:
    """Say whether an id is that of a center."""
    return name.lower() == CENTER or name.lower().startswith(LANE_CENTER)


def arriving(
    name: str,
    vehicle_type: VehicleType,
    route: Route,
    site: Site,
    time: float,
    wanted: float | None,
    highest: float = math.inf,
) -> Vehicle:
    """Return a vehicle of the demand. Unless a speed is `wanted`, it wants the road's."""
    if wanted is None:
        road = site.passages[route.id].road_speed or DEFAULT_SPEED
        wanted = min(road, highest, top_speed(vehicle_type))
    else:
        wanted = min(wanted, highest)
        check_speed(wanted, vehicle_type, ("demand", "reference_speed"))
    speed = min(wanted, _entering_speed(route))
    return Vehicle(name, vehicle_type, route, route.start, speed, wanted, time)


def _entering_speed(route: Route) -> float:
    room = np.maximum(route.stations - route.start - _SETTLING, 0.0)
    return float(np.hypot(route.speed_limit, np.sqrt(2 * _SLOWING * room)).min())


def moved(
    vehicles: Sequence[Vehicle], site: Site, sections: Sequence[VehicleSection]
) -> tuple[Vehicle, ...]:
    """Return the vehicles on a site's routes, some of which start later than their own."""
    placed = {each.id: index for index, each in enumerate(sections) if each.position is not None}

    def move(vehicle: Vehicle) -> Vehicle:
        route = site.junction.routes[vehicle.route.id]
        if route is vehicle.route:
            return vehicle
        if vehicle.id in placed:
            check_start(vehicle.position, route, ("vehicles", placed[vehicle.id], "position"))
        elif vehicle.position < route.start:
            speed = min(vehicle.speed, _entering_speed(route))
            vehicle = replace(vehicle, position=route.start, speed=speed)
        return replace(vehicle, route=route)

    return tuple(map(move, vehicles))


def check_start(position: float, route: Route, place: Place) -> None:
    """Refuse a position before the start of a map's route."""
    if position < route.start - 1e-6:
        raise ScenarioError(
            f"{position:g} m is before the lane's start at {route.start:.1f} m; move it "
            "closer, or raise intersection.approach_length if the map has more road",
            place,
        )


def check_speed(speed: float, vehicle_type: VehicleType, place: Place) -> None:
    """Refuse a speed that a type cannot reach."""
    highest = top_speed(vehicle_type)
    if speed > highest:
        raise ScenarioError(
            f"{speed:g} m/s is above the top speed of a {vehicle_type.name}, {highest:.2f} m/s; "
            f"lower it ({speed:g} km/h would be {speed / 3.6:.2f})",
            place,
        )


def build_order(order: str | list[str], vehicles: Sequence[Vehicle]) -> str | tuple[str, ...]:
    """Return a rule, or every id once with no vehicle before one that is ahead in its lane."""
    if isinstance(order, str):
        return order
    by_id = {vehicle.id: vehicle for vehicle in vehicles}
    rank: dict[str, int] = {}
    for index, word in enumerate(order):
        name = word if word in by_id else choose(word, by_id, "vehicle", ("order", index))
        if name in rank:
            raise ScenarioError(f"{quote(name)} is listed twice; remove one", ("order", index))
        rank[name] = index
    skipped = [quote(name) for name in by_id if name not in rank]
    if skipped:
        names = ", ".join(skipped[:5]) + (" and more" if len(skipped) > 5 else "")
        raise ScenarioError(f"it skips {names}; list every vehicle, or use optimize", ("order",))
    by_lane = sorted(vehicles, key=lambda vehicle: (vehicle.route.lane, -vehicle.position))
    for ahead, behind in pairwise(by_lane):
        if ahead.route.lane == behind.route.lane and rank[behind.id] < rank[ahead.id]:
            raise ScenarioError(
                f"{quote(behind.id)} would overtake {quote(ahead.id)}, which is ahead of it in "
                f"the lane {ahead.route.lane}; list {quote(ahead.id)} first",
                ("order", rank[behind.id]),
            )
    return tuple(rank)


def _vehicle(
    section: VehicleSection, site: Site, types: Mapping[str, VehicleType], place: Place
) -> Vehicle:
    vehicle_type = types[choose(section.type, types, "vehicle type", (*place, "type"))]
    route = _route(section, site, vehicle_type, place)
    if section.position is None and section.enters is None:
        raise ScenarioError("this key is missing; give it, or enters", (*place, "position"))
    position = route.start if section.position is None else section.position
    if site.mapped:
        check_start(position, route, (*place, "position"))
    if position >= route.end:
        raise ScenarioError(
            f"{position:g} m is not before the route's end at {route.end:g} m; "
            "positions before the junction are negative",
            (*place, "position"),
        )
    check_speed(section.speed, vehicle_type, (*place, "speed"))
    limit = float(np.interp(position, route.stations, route.speed_limit))
    if section.speed > limit:
        problem = f"{section.speed:g} m/s is above the speed limit there, {limit:g} m/s; lower it"
        raise ScenarioError(problem, (*place, "speed"))
    road = min(site.passages[route.id].road_speed or 0.0, top_speed(vehicle_type))
    wanted = section.reference_speed or road or section.speed or DEFAULT_SPEED
    check_speed(wanted, vehicle_type, (*place, "reference_speed"))
    return Vehicle(section.id, vehicle_type, route, position, section.speed, wanted)


def _route(section: VehicleSection, site: Site, kind: VehicleType, place: Place) -> Route:
    """Both ends may be lanes or edges. Of several routes, the first open one is taken."""
    every = site.junction.routes.values()
    origins = {r: (site.passages[r.id].lane, site.passages[r.id].edge) for r in every}
    exits = {r: (r.exit, site.passages[r.id].exit_edge) for r in every}

    def named(word: str, ends: Mapping[Route, tuple[str, str]], what: str, key: str) -> list[Route]:
        names = dict.fromkeys(name for pair in ends.values() for name in pair)
        name = choose(word, names, what, (*place, key))
        return [route for route, pair in ends.items() if name in pair]

    routes = named(section.origin, origins, "approach", "from")
    if section.to is None:
        matching = [route for route in routes if route.turn == "straight"]
    else:
        matching = [route for route in named(section.to, exits, "exit", "to") if route in routes]
    if not matching:
        raise ScenarioError(
            f"the turn from {section.origin} to {section.to or 'straight on'} is not supported on "
            f"this junction; use to: {' or '.join(dict.fromkeys(route.exit for route in routes))}",
            (*place, "to"),
        )
    for route in matching:
        if site.admits(route, kind):
            return route
    classes = frozenset().union(*(site.passages[route.id].classes for route in matching))
    raise ScenarioError(
        f"the map closes {matching[0].id} to the class {kind.vehicle_class} of a {kind.name}; "
        f"choose another way, or a type whose vehicle_class is {' or '.join(sorted(classes))}",
        (*place, "type"),
    )


def _clear_behind(first: Vehicle, second: Vehicle, junction: Junction) -> bool:
    conflict = junction.conflict(first.movement, second.movement)
    return (
        conflict is None
        or first.position >= conflict.leave
        or second.position <= max(conflict.enter, first.position - conflict.offset)
    )


def _check_apart(by_index: Mapping[int, Vehicle], junction: Junction) -> None:
    vehicles = list(by_index.values())
    # Only pairs whose circumscribed circles meet need the exact test.
    centres = np.array([complex(*v.route.pose(v.position)[:2]) for v in vehicles])
    radii = np.array([np.hypot(v.type.length, v.type.width) / 2 for v in vehicles])
    for index, vehicle in enumerate(vehicles):
        near = np.abs(centres[:index] - centres[index]) < radii[:index] + radii[index]
        for other in (vehicles[earlier] for earlier in np.flatnonzero(near).tolist()):
            if _clear_behind(vehicle, other, junction) or _clear_behind(other, vehicle, junction):
                continue
            mend = "move one of them out of the junction"
            if vehicle.route.lane == other.route.lane:
                lengths = (vehicle.type.length + other.type.length) / 2
                mend = f"put their centres at least {lengths:g} m plus safety.min_gap apart"
            raise ScenarioError(
                f"{quote(vehicle.id)} at {vehicle.position:g} m overlaps {quote(other.id)} at "
                f"{other.position:g} m; {mend}",
                ("vehicles", list(by_index)[index], "position"),
            )
