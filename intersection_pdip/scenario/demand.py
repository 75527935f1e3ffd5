"""Draws the traffic that arrives during a run."""

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import Place, ScenarioError, choose
from intersection_pdip.scenario.schema import DEFAULT_DURATION, DemandSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import Junction, Route, Vehicle, VehicleType
from intersection_pdip.scenario.vehicles import arriving, check_speed

Usage = list[tuple[Route, VehicleType]]
"""Which types may drive on which routes."""


def draw_demand(
    demand: DemandSection,
    site: Site,
    types: Mapping[str, VehicleType],
    taken_ids: Collection[str],
) -> tuple[tuple[Vehicle, ...], Usage]:
    """Return the arrivals by rising time, and all that could have been drawn."""
    if demand.begin:
        problem = "it is a time in route files; add routes, or remove this key"
        raise ScenarioError(problem, ("demand", "begin"))
    if demand.rate is None:
        problem = (
            "this key is missing; add it, in vehicles per hour and approach lane, or give routes"
        )
        raise ScenarioError(problem, ("demand", "rate"))
    junction, duration = site.junction, demand.duration or DEFAULT_DURATION
    expected = demand.rate / 3600 * duration * len(junction.lanes)
    if expected > limits.ARRIVALS:
        raise ScenarioError(
            f"about {expected:.0f} vehicles would arrive, more than the limit of "
            f"{limits.ARRIVALS}; lower the rate or the duration",
            ("demand",),
        )
    mix = _type_shares(demand, types)
    open_to = {name: _route_shares(demand, site, types[name]) for name in mix}
    for name, routes in open_to.items():
        if not routes:
            problem = f"the map opens none of these routes to the class {types[name].vehicle_class}"
            mend = f"leave out the {name}, or change its vehicle_class"
            raise ScenarioError(f"{problem}; {mend}", ("demand", "types"))
    arrivals: list[tuple[float, Vehicle]] = []
    for lane in junction.lanes:
        ways = {
            name: {route: share for route, share in shares.items() if route.lane == lane}
            for name, shares in open_to.items()
        }
        names = [name for name in mix if ways[name]]
        if not names:
            continue
        # Separate streams: a change of the mix, the duration or another lane moves no arrival.
        clock, turn, kind = (random.Random(f"{demand.seed} {lane} {use}") for use in range(3))
        ids = (name for n in count(1) if (name := f"{lane}_{n}") not in taken_ids)
        for time in _poisson(clock, demand.rate / 3600, duration):
            drawn = kind.choices(names, [mix[name] for name in names])[0]
            route = turn.choices(list(ways[drawn]), list(ways[drawn].values()))[0]
            vehicle = arriving(next(ids), types[drawn], route, site, time, demand.reference_speed)
            arrivals.append((time, vehicle))
    arrivals.sort(key=lambda arrival: arrival[0])
    usage = [(route, types[name]) for name, shares in open_to.items() for route in shares]
    return tuple(vehicle for _, vehicle in arrivals), usage


def check_turns(turns: Sequence[str], junction: Junction, place: Place) -> None:
    """Refuse a turn that no route of the junction takes."""
    offered = dict.fromkeys(route.turn for route in junction.routes.values())
    for turn in turns:
        if turn not in offered:
            problem = f"the turn {turn} is not supported on this junction; use {', '.join(offered)}"
            raise ScenarioError(problem, place)


def _poisson(clock: random.Random, rate: float, duration: float) -> Iterator[float]:
    time = 0.0
    while rate and (time := time + clock.expovariate(rate)) < duration:
        yield time


def _positive(shares: Mapping[str, float], place: Place) -> dict[str, float]:
    if not any(shares.values()):
        raise ScenarioError("no share is above 0; raise one, or remove the key", place)
    return {name: share for name, share in sorted(shares.items()) if share > 0}


def _type_shares(demand: DemandSection, types: Mapping[str, VehicleType]) -> dict[str, float]:
    place = ("demand", "types")
    shares: dict[str, float] = {}
    for word, share in ({"car": 1.0} if demand.types is None else demand.types).items():
        name = choose(word, types, "vehicle type", (*place, word))
        shares[name] = share
    shares = _positive(shares, place)
    for name in shares:
        check_speed(demand.reference_speed or 0.0, types[name], ("demand", "reference_speed"))
    return shares


def _route_shares(demand: DemandSection, site: Site, kind: VehicleType) -> dict[Route, float]:
    """Return a type's weights within each lane. Routes with the same turn split its share."""
    junction = site.junction
    routes = [route for route in junction.routes.values() if site.admits(route, kind)]
    if demand.turns is None:
        return dict.fromkeys(routes, 1.0)
    place = ("demand", "turns")
    turns = _positive({str(turn): share for turn, share in demand.turns.items()}, place)
    check_turns(list(turns), junction, place)
    kinds = [(route.lane, route.turn) for route in routes]
    return {
        route: turns[route.turn] / kinds.count((route.lane, route.turn))
        for route in routes
        if route.turn in turns
    }
