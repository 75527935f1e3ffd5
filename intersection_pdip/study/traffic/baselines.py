"""Drives a scenario's road users through SUMO, under signals and under priority rules."""

import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from intersection_pdip.scenario.types import (
    CONNECTED,
    HUMAN,
    PEDESTRIAN,
    Crosswalk,
    Route,
    Scenario,
    Vehicle,
)
from intersection_pdip.sim.kinds import ByKind
from intersection_pdip.study.traffic.crossings import Walk, find_walks, people
from intersection_pdip.study.traffic.outcome import TrafficResult, measure
from intersection_pdip.study.traffic.own_program import own_program
from intersection_pdip.study.traffic.roads import Roads
from intersection_pdip.sumo.drivers import driver_type
from intersection_pdip.sumo.programs import SumoError, add, call, write

CONTROLS = {"signal": "traffic_light", "priority": "priority", "program": "traffic_light"}
"""The node type of netconvert for each baseline. `program` is the map's own, if it has one."""
ROUTES, PEOPLE = "vehicles.rou.xml", "pedestrians.rou.xml"
FILES = (ROUTES, PEOPLE, *(name + end for name in CONTROLS for end in (".net.xml", ".sumocfg")))
STEP = 0.1
"""s; SUMO's time step."""
_OPTIONS = {
    "step-length": STEP,
    "collision.check-junctions": "true",
    "collision.mingap-factor": 0,
    "collision.action": "warn",
}
_ON_FOOT = {"intermodal-collision.action": "warn", "pedestrian.striping.dawdling": 0}
_APART = 300.0
"""s between two pedestrians who are each to walk alone."""


def _write_routes(
    scenario: Scenario, roads: Roads, vehicles: Sequence[Vehicle], path: Path, starts: list[float]
) -> None:
    """Write vehicles, by rising start. Their ids are their indices: SUMO refuses many of ours."""
    root, types = ElementTree.Element("routes"), dict[tuple[str, float], str]()
    for index, vehicle in enumerate(vehicles):
        kind, key = vehicle.type, (vehicle.type.name, vehicle.reference_speed)
        if key not in types:
            types[key] = f"type{len(types)}"
            add(root, "vType", {"id": types[key]} | driver_type(scenario, vehicle))
        way_in, way_out = roads.mouths[vehicle.route]
        source, target = roads.approaches[way_in.edge], roads.exits[way_out.edge]
        # SUMO places the front bumper; our positions are the centre's.
        room = way_in.position - vehicle.position - kind.length / 2
        if room < 0.0:
            raise SumoError(
                f"{vehicle.id} starts {-room:.1f} m beyond the stop line, where SUMO cannot "
                "insert it; start it further out"
            )
        attributes = {
            "id": index,
            "type": types[key],
            "depart": starts[index],
            "departLane": source.index(way_in),
            "departPos": source.length - room,
            "departSpeed": "max",  # slower behind slow traffic, as ours
            "arrivalPos": max(vehicle.route.end - way_out.position + kind.length / 2, 0.0),
        }
        if vehicle.speed < min(vehicle.reference_speed, way_in.speed):
            attributes["departSpeed"] = vehicle.speed
        if vehicle.arrival is None:
            attributes |= {"departSpeed": vehicle.speed, "insertionChecks": "none"}
        add(add(root, "vehicle", attributes), "route", {"edges": f"{source.id} {target.id}"})
    write(root, path)


def _drive(name: str, routes: Sequence[str], folder: Path, output: Path) -> dict[str, float]:
    """Run a network of `folder`, and return when each road user left. Records go to `output`."""
    root = ElementTree.Element("configuration")
    files = {"net-file": f"{name}.net.xml", "route-files": ",".join(routes)}
    for key, value in (files | _OPTIONS | (_ON_FOOT if PEOPLE in routes else {})).items():
        add(root, key, {"value": value})
    write(root, folder / f"{name}.sumocfg")
    call(
        "sumo",
        folder,
        f"--configuration-file={name}.sumocfg",
        "--no-step-log",
        "--precision=4",
        f"--tripinfo-output={output / 'trips.xml'}",
        f"--statistic-output={output / 'counts.xml'}",
        f"--fcd-output={output / 'speeds.xml'}",
        "--fcd-output.attributes=speed",
        "--fcd-output.skip-empty",
    )
    trips = ElementTree.parse(output / "trips.xml")
    ends = [(trip, trip) for trip in trips.iter("tripinfo") if not trip.get("vaporized")]
    ends += [(person, walk) for person in trips.iter("personinfo") for walk in person]
    return {who.attrib["id"]: float(end.attrib["arrival"]) for who, end in ends}


def times_alone(scenario: Scenario, roads: Roads, vehicles: Sequence[Vehicle]) -> list[float]:
    """Return each vehicle's seconds on an empty junction, where it need not yield or stop."""

    def key(v: Vehicle) -> tuple[str, Route, float, float, float, bool]:
        return v.type.name, v.route, v.position, v.speed, v.reference_speed, v.arrival is None

    with tempfile.TemporaryDirectory() as name:
        folder, clock, kinds = Path(name), 0.0, {key(v): v for v in vehicles}
        starts = []
        for vehicle in kinds.values():
            starts.append(clock)
            slowest = min(vehicle.reference_speed, float(vehicle.route.speed_limit.min()))
            clock += math.ceil((vehicle.route.end - vehicle.position) / slowest) + 60.0
        brisk = replace(scenario, disturbance=replace(scenario.disturbance, dawdling=0.0))
        _write_routes(brisk, roads, list(kinds.values()), folder / ROUTES, starts)
        roads.build("unregulated", folder / "alone.net.xml")
        left = _drive("alone", [ROUTES], folder, folder)
    times = {kind: left[str(index)] - starts[index] for index, kind in enumerate(kinds)}
    return [times[key(vehicle)] for vehicle in vehicles]


def _walks_alone(scenario: Scenario, roads: Roads, walks: dict[Crosswalk, Walk]) -> list[float]:
    """Return each pedestrian's seconds with no signal and no traffic."""
    if not walks:
        return []
    ways = {(each.crosswalk, each.backwards): each for each in scenario.pedestrians}
    starts = [_APART * index for index in range(len(ways))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(people(walks, list(ways.values()), starts), folder / PEOPLE)
        roads.build("priority", folder / "alone.net.xml", [w.crossing for w in walks.values()])
        left = _drive("alone", [PEOPLE], folder, folder)
    times = {way: left[f"p{index}"] - starts[index] for index, way in enumerate(ways)}
    return [times[each.crosswalk, each.backwards] for each in scenario.pedestrians]


def _speeds(path: Path, vehicles: Sequence[Vehicle]) -> Iterator[tuple[str, float, float]]:
    for _, step in ElementTree.iterparse(path):
        if step.tag == "timestep":
            time = float(step.attrib["time"])
            for row in step.iter("vehicle"):
                yield vehicles[int(row.attrib["id"])].id, time, float(row.attrib["speed"])
            step.clear()


def _count(path: Path, tag: str, attribute: str) -> int:
    return int(next(ElementTree.parse(path).iter(tag)).attrib[attribute])


def run_baselines(scenario: Scenario, folder: Path) -> Mapping[str, TrafficResult]:
    """Return the outcome under each of `CONTROLS` that applies, and leave `FILES` in a folder."""
    vehicles, roads, humans = scenario.traffic, Roads(scenario), set(map(id, scenario.humans))
    asked, walks = [vehicle.arrival or 0.0 for vehicle in vehicles], find_walks(scenario, roads)
    alone = times_alone(scenario, roads, vehicles)
    due = {
        str(i): (HUMAN if id(vehicle) in humans else CONNECTED, asked[i] + alone[i])
        for i, vehicle in enumerate(vehicles)
    }
    _write_routes(scenario, roads, vehicles, folder / ROUTES, asked)
    if walks:
        starts = [pedestrian.arrival for pedestrian in scenario.pedestrians]
        write(people(walks, scenario.pedestrians, starts), folder / PEOPLE)
        for i, seconds in enumerate(_walks_alone(scenario, roads, walks)):
            due[f"p{i}"] = PEDESTRIAN, starts[i] + seconds
    crossings = [walk.crossing for walk in walks.values()]
    programs = {"program": own_program(scenario, roads, crossings)}
    outcomes = {}
    for name, control in CONTROLS.items():
        if name in programs and programs[name] is None:
            continue
        roads.build(control, folder / f"{name}.net.xml", crossings, programs.get(name))
        with tempfile.TemporaryDirectory() as scratch:
            output, kinds, exits = Path(scratch), ByKind(scenario), {}
            for who, time in _drive(
                name, [ROUTES, PEOPLE][: 1 + bool(walks)], folder, output
            ).items():
                kind, undelayed = due[who]
                kinds.add_delay(kind, time - undelayed)
                if kind != PEDESTRIAN:
                    exits[vehicles[int(who)].id] = time, time - undelayed
            outcome = measure(
                vehicles,
                _speeds(output / "speeds.xml", vehicles),
                exits,
                _count(output / "counts.xml", "safety", "collisions"),
                _count(output / "counts.xml", "teleports", "total"),
            )
        outcomes[name] = replace(outcome, kinds=kinds.summary() if scenario.signal else None)
    return outcomes
