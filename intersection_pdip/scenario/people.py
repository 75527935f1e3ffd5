"""Adds those who do not take part to a scenario: human drivers, pedestrians, and their signal."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.conflicts import with_cut_corners
from intersection_pdip.scenario.demand import poisson
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.markings import find_crosswalks, stop_lines
from intersection_pdip.scenario.schema import (
    DEFAULT_DURATION,
    DEFAULT_SPEED,
    DemandSection,
    PerceptionSection,
    ScenarioFile,
    SignalSection,
)
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import Crosswalk, Pedestrian, Perception, Scenario, Signal

_OVERSHOOT = 1.0
_REACTION, _COMFORTABLE = 1.0, 3.5
"""s and m/s^2 from which amber is worked out. At 50 km/h they give the usual 3 s."""


def is_mixed(file: ScenarioFile) -> bool:
    """Say whether a file has anyone who does not take part, or a signal for them."""
    demand = file.demand or DemandSection()
    drawn = bool(demand.pedestrians) or (demand.connected is not None and demand.connected < 1.0)
    return drawn or file.signal is not None or any(v.connected is False for v in file.vehicles)


def with_people(scenario: Scenario, file: ScenarioFile, site: Site) -> Scenario:
    """Return the scenario with its human drivers taken out of the connected vehicles."""
    if not is_mixed(file):
        return scenario
    _check(scenario, file)
    perception = Perception(**dict(file.perception or PerceptionSection()))
    if perception.longest_gap < 2.0 * scenario.horizon.dt:
        problem = f"it must span two periods; use at least {2.0 * scenario.horizon.dt:g} s"
        raise ScenarioError(problem, ("perception", "longest_gap"))
    site = replace(site, junction=with_cut_corners(site.junction))
    signal = _signal(scenario, file, site, perception)
    demand, listed = file.demand or DemandSection(), {v.id: v.connected for v in file.vehicles}
    share = 1.0 if demand.connected is None else demand.connected

    def connected(name: str) -> bool:
        if name in listed:
            return listed[name] is not False
        # Its own draw: a higher share connects the same vehicles, and more.
        return random.Random(f"{demand.seed} {name} connected").random() < share

    return replace(
        scenario,
        junction=site.junction,
        vehicles=tuple(v for v in scenario.vehicles if connected(v.id)),
        arrivals=tuple(v for v in scenario.arrivals if connected(v.id)),
        humans=tuple(v for v in scenario.traffic if not connected(v.id)),
        visitors=frozenset(filter(connected, scenario.visitors)),
        pedestrians=tuple(_pedestrians(scenario, demand, signal.crosswalks)),
        signal=signal,
        perception=perception,
    )


def _check(scenario: Scenario, file: ScenarioFile) -> None:
    if not scenario.safety.sudden_stops:
        problem = "among humans any vehicle may have to brake; set it to true, or remove it"
        raise ScenarioError(problem, ("safety", "sudden_stops"))
    if scenario.order != "optimize":
        problem = "the signal and the order are chosen together; remove this key"
        raise ScenarioError(problem, ("order",))
    if scenario.junction.scale != 1.0:
        problem = "human drivers and pedestrians need a junction of full size; widen the lanes"
        raise ScenarioError(problem, ("intersection",))
    if file.signal and file.signal.crosswalks is False and file.demand and file.demand.pedestrians:
        problem = "the demand has pedestrians; remove one of the two"
        raise ScenarioError(problem, ("signal", "crosswalks"))


def _signal(scenario: Scenario, file: ScenarioFile, site: Site, seen: Perception) -> Signal:
    given = dict(file.signal or SignalSection())
    wanted = given.pop("crosswalks")
    if wanted is None:
        wanted = bool(site.junction.crosswalks or (file.demand and file.demand.pedestrians))
    crosswalks = find_crosswalks(site, scenario.movements) if wanted else ()
    roads = (passage.road_speed or 0.0 for passage in site.passages.values())
    limit = max(file.intersection.speed_limit or 0.0, *roads)
    driven = max((max(v.speed, v.reference_speed) for v in scenario.traffic), default=DEFAULT_SPEED)
    speed = given["speed"] = given["speed"] or limit or driven
    amber = math.ceil(2.0 * (_REACTION + speed / (2.0 * _COMFORTABLE))) / 2.0
    given["amber"] = given["amber"] or max(3.0, amber)
    # A driver is found to be over the line when two deviations short of it, and may be five beyond.
    room = _OVERSHOOT + 0.3 + 7.0 * seen.position_noise
    lines = stop_lines(site, scenario.movements, crosswalks, room)
    return Signal(lines=lines, crosswalks=crosswalks, overshoot=_OVERSHOOT, **given)


def _pedestrians(
    scenario: Scenario, demand: DemandSection, crosswalks: Sequence[Crosswalk]
) -> Iterator[Pedestrian]:
    last = max((vehicle.arrival or 0.0 for vehicle in scenario.arrivals), default=0.0)
    duration = demand.duration or (last if demand.routes else DEFAULT_DURATION)
    rate, taken = (demand.pedestrians or 0.0) / 3600, {vehicle.id for vehicle in scenario.traffic}
    if rate * duration * len(crosswalks) > limits.ARRIVALS:
        problem = f"more than {limits.ARRIVALS} would come; lower it, or the duration"
        raise ScenarioError(problem, ("demand", "pedestrians"))
    comings = []
    for crosswalk in crosswalks:
        clock, side = (random.Random(f"{demand.seed} {crosswalk.id} walk {k}") for k in range(2))
        comings += [(t, crosswalk, side.random() < 0.5) for t in poisson(clock, rate, duration)]
    ids = (name for number in count(1) if (name := f"pedestrian_{number}") not in taken)
    for time, crosswalk, backwards in sorted(comings, key=lambda coming: coming[0]):
        yield Pedestrian(next(ids), crosswalk, backwards, time)
