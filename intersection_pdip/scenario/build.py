"""Turns a file that fits the schema into a `Scenario`, checking its parts against each other."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product

from intersection_pdip.scenario.demand import Usage, check_turns, draw_demand
from intersection_pdip.scenario.errors import ScenarioError, choose
from intersection_pdip.scenario.layouts import build_site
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
from intersection_pdip.scenario.vehicles import build_order, build_vehicles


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
    junction = site.junction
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
        usage = _declared_usage(file, junction, types, usage)
    movements = _movements(usage, site)
    _check_room(file, site, movements)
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
    file: ScenarioFile, junction: Junction, types: Mapping[str, VehicleType], used: Usage
) -> Usage:
    """Return all that `intersection` allows. Other hosts count on there being nothing else."""
    section = file.intersection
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
    return [(route, types[name]) for route in routes for name in names]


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


def _check_room(file: ScenarioFile, site: Site, movements: Sequence[Movement]) -> None:
    """Vehicles must enter the scene before every zone, and leave it beyond every zone."""
    margin, section, routes = file.safety.zone_margin, file.intersection, site.junction.routes
    lacking = {"approach_length": 0.0, "exit_length": 0.0}
    for first, second in product(movements, repeat=2):
        conflict = site.junction.conflict(first, second)
        if conflict and math.isfinite(conflict.enter):
            start = routes[second.route].start
            short = start - (conflict.enter - conflict.slack[0] - margin)
            if short > 0 and site.mapped:
                raise _too_narrow(first, second, conflict.enter)
            lacking["approach_length"] = max(lacking["approach_length"], short)
        # Where a map's roads end or stay close, a zone ends with the route.
        if conflict and math.isfinite(conflict.leave) and not site.mapped:
            short = conflict.leave + conflict.slack[1] + margin - routes[first.route].end
            lacking["exit_length"] = max(lacking["exit_length"], short)
    for key, short in lacking.items():
        if short > 0:
            needed = math.ceil(getattr(section, key) + short)
            problem = f"a route would start or end in a conflict zone; use at least {needed} m"
            raise ScenarioError(problem, ("intersection", key))


def _too_narrow(first: Movement, second: Movement, enter: float) -> ScenarioError:
    return ScenarioError(
        f"a vehicle of {second.length:g} by {second.width:g} m has no room to wait on "
        f"{second.route}: from {enter:.1f} m on, one of {first.length:g} by {first.width:g} m on "
        f"{first.route} can touch it; leave out the larger type or that turn, or change "
        "approach_length",
        ("intersection", "junction"),
    )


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
