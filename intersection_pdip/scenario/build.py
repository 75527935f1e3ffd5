"""Turns a file that fits the schema into a `Scenario`, checking its parts against each other."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from intersection_pdip.scenario.demand import Usage, check_turns, draw_demand
from intersection_pdip.scenario.errors import ScenarioError, choose
from intersection_pdip.scenario.layouts import build_site
from intersection_pdip.scenario.room import check_lengths, make_room
from intersection_pdip.scenario.routes.arrivals import RoutedDemand
from intersection_pdip.scenario.schema import FaultSection, ScenarioFile
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import (
    CENTER,
    LANE_CENTER,
    NODE_FAULTS,
    VEHICLE_FAULTS,
    Disturbance,
    Fault,
    Horizon,
    Junction,
    Movement,
    Network,
    Onboard,
    Safety,
    Scenario,
    SolverOptions,
    Vehicle,
    VehicleType,
)
from intersection_pdip.scenario.vehicle_types import build_types
from intersection_pdip.scenario.vehicles import build_order, build_vehicles, moved


def build_scenario(file: ScenarioFile, roadside: bool) -> Scenario:
    """Return the scenario. The file's paths must be absolute."""
    if not (file.vehicles or file.demand or roadside):
        raise ScenarioError("there is no traffic; list vehicles, or give a demand", ("vehicles",))
    if file.safety.sudden_stops is None:
        default = {"sudden_stops": not (file.vehicles or file.demand)}
        file.safety = file.safety.model_copy(update=default)
    types = build_types(file.vehicle_types, file.horizon.dt)
    classes = {kind.vehicle_class for kind in types.values()}
    routed = RoutedDemand(file.demand, types) if file.demand and file.demand.routes else None
    site = build_site(file.intersection, classes | (routed.classes if routed else set()))
    vehicles, visits = build_vehicles(file.vehicles, site, types)
    usage = [(vehicle.route, vehicle.type) for vehicle in vehicles + visits]
    arrivals: tuple[Vehicle, ...] = ()
    remarks: tuple[str, ...] = ()
    if file.demand is not None:
        ids = {vehicle.id for vehicle in vehicles + visits}
        if routed:
            arrivals, remarks = routed.arrivals(site, ids)
            drawn = list({(v.route, v.type.name): (v.route, v.type) for v in arrivals}.values())
        else:
            arrivals, drawn = draw_demand(file.demand, site, types, ids)
        usage += drawn
        types |= {kind.name: kind for _, kind in drawn}
    arrivals = tuple(sorted(arrivals + visits, key=lambda vehicle: vehicle.arrival or 0.0))
    if roadside or file.intersection.vehicle_types or file.intersection.turns:
        usage = _declared_usage(file, site, types, usage)
    movements = _movements(usage, site)
    if site.mapped:
        site = make_room(
            site, movements, max(file.safety.zone_margin, file.safety.tracking_margin or 0)
        )
        vehicles, arrivals = (moved(group, site, file.vehicles) for group in (vehicles, arrivals))
    else:
        check_lengths(file.intersection, site, movements, file.safety.zone_margin)
    junction = site.junction
    return Scenario(
        junction=junction,
        vehicles=vehicles,
        movements=movements,
        arrivals=arrivals,
        vehicle_types=types,
        order=build_order(file.order, vehicles),
        horizon=Horizon(**dict(file.horizon)),
        safety=Safety(**dict(file.safety)),
        solver=_solver(file),
        network=Network(**dict(file.network)),
        disturbance=Disturbance(**dict(file.disturbance)),
        faults=_faults(file.faults, junction, vehicles + arrivals),
        document=file.model_dump_json(by_alias=True, exclude_none=True),
        onboard=Onboard(**dict(file.onboard)),
        visitors=frozenset(vehicle.id for vehicle in visits),
        remarks=remarks,
    )


def _declared_usage(
    file: ScenarioFile, site: Site, types: Mapping[str, VehicleType], used: Usage
) -> Usage:
    """Return all that `intersection` allows. Other hosts count on there being nothing else."""
    section, junction = file.intersection, site.junction
    names = [
        choose(word, types, "vehicle type", ("intersection", "vehicle_types", index))
        for index, word in enumerate(section.vehicle_types or ["car"])
    ]
    check_turns(section.turns or (), junction, ("intersection", "turns"))
    routes = [r for r in junction.routes.values() if not section.turns or r.turn in section.turns]
    for route, vehicle_type in used:
        if (section.vehicle_types or section.turns) and vehicle_type.name not in names:
            problem = f"the traffic has the type {vehicle_type.name!r}; add it to this list"
            raise ScenarioError(problem, ("intersection", "vehicle_types"))
        if route not in routes:
            problem = f"the traffic has the turn {route.turn}; add it to this list"
            raise ScenarioError(problem, ("intersection", "turns"))
    names += {vehicle_type.name for _, vehicle_type in used}
    usage = [(r, types[name]) for r in routes for name in names if site.admits(r, types[name])]
    usage += used  # a route file may give a type of the scenario another class
    if not usage:
        problem = f"the map opens none of these routes to a {' or a '.join(dict.fromkeys(names))}"
        mend = "list a type whose vehicle_class it admits"
        raise ScenarioError(f"{problem}; {mend}", ("intersection", "vehicle_types"))
    return usage


def _movements(usage: Usage, site: Site) -> tuple[Movement, ...]:
    """Return each movement once, in an order that does not depend on the file's."""
    width = site.junction.lane_width
    for _, vehicle_type in usage:
        # A map's lanes differ in width, and its conflicts cover what sticks out of them.
        if vehicle_type.width >= width and not site.mapped:
            raise ScenarioError(
                f"a {vehicle_type.name} is {vehicle_type.width:g} m wide and does not fit a lane "
                f"of {width:g} m; widen the lane, or narrow the type",
                ("intersection", "lane_width"),
            )
    footprints = {(route.id, kind.length, kind.width) for route, kind in usage}
    return tuple(Movement(*footprint) for footprint in sorted(footprints))


def _solver(file: ScenarioFile) -> SolverOptions:
    knots, steps, place = file.solver.knots, file.horizon.steps, ("solver", "knots")
    if isinstance(knots, int):
        used = file.solver.rear_end in ("primal", "dual")
        if knots < 2 or (used and knots > steps + 1):
            raise ScenarioError(f"{knots} is out of range; use 2 to {steps + 1} knots", place)
    elif knots[:1] != (0,) or knots[-1] != steps or any(a >= b for a, b in pairwise(knots)):
        problem = f"the stages must rise from 0 to horizon.steps; write [0, ..., {steps}]"
        raise ScenarioError(problem, place)
    if file.network.radio and file.solver.stand_ins is False:
        problem = "the vehicles' own rounds do not fit network.radio; leave one of the two out"
        raise ScenarioError(problem, ("solver", "stand_ins"))
    return SolverOptions(**dict(file.solver))


def _faults(
    sections: Sequence[FaultSection], junction: Junction, vehicles: Sequence[Vehicle]
) -> tuple[Fault, ...]:
    centers = [CENTER, *(LANE_CENTER + lane for lane in junction.lanes)]
    ids = [vehicle.id for vehicle in vehicles]
    known = (*NODE_FAULTS, *VEHICLE_FAULTS, "stop")
    faults = []
    for index, section in enumerate(sections):
        place, kinds = ("faults", index), [kind for kind in known if getattr(section, kind)]
        if len(kinds) != 1:
            raise ScenarioError(f"a fault names one node; give one of {', '.join(known)}", place)
        (kind,), word = kinds, getattr(section, kinds[0])
        if (kind == "clock") != (section.offset is not None):
            raise ScenarioError("clock and offset go together; give both or neither", place)
        if kind in ("stray", "release") and section.duration:
            raise ScenarioError(f"a {kind} is for good; remove this key", (*place, "duration"))
        names, what = (centers + ids, "node") if kind in NODE_FAULTS else (ids, "vehicle")
        if kind == "stop":
            names, what = [CENTER], "center"
        node = word if word in names else choose(word, dict.fromkeys(names), what, (*place, kind))
        duration, offset = section.duration or math.inf, section.offset or 0.0
        faults.append(Fault(section.time, kind, node, duration, offset))
    return tuple(faults)
