"""Drives a scenario's vehicles through SUMO, under an actuated signal and under priority rules."""

import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

from intersection_pdip.scenario.types import Route, Scenario, Vehicle
from intersection_pdip.study.traffic.outcome import TrafficResult, measure
from intersection_pdip.study.traffic.roads import Roads
from intersection_pdip.sumo.drivers import driver_type
from intersection_pdip.sumo.programs import SumoError, add, call, write

CONTROLS = {"signal": "traffic_light", "priority": "priority"}
"""The node type of netconvert for each baseline."""
ROUTES = "vehicles.rou.xml"
FILES = (ROUTES, *(name + end for name in CONTROLS for end in (".net.xml", ".sumocfg")))
STEP = 0.1
"""s; SUMO's time step."""
_OPTIONS = {
    "step-length": STEP,
    "collision.check-junctions": "true",
    "collision.mingap-factor": 0,
    "collision.action": "warn",
}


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


def _drive(roads: Roads, name: str, control: str, folder: Path, output: Path) -> dict[int, float]:
    """Run the vehicles of `folder`, and return when each left. SUMO's records go to `output`."""
    roads.build(control, folder / f"{name}.net.xml")
    root = ElementTree.Element("configuration")
    for key, value in {"net-file": f"{name}.net.xml", "route-files": ROUTES, **_OPTIONS}.items():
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
    trips = ElementTree.parse(output / "trips.xml").iter("tripinfo")
    return {
        int(t.attrib["id"]): float(t.attrib["arrival"]) for t in trips if not t.get("vaporized")
    }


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
        _write_routes(scenario, roads, list(kinds.values()), folder / ROUTES, starts)
        left = _drive(roads, "alone", "unregulated", folder, folder)
    times = {kind: left[index] - starts[index] for index, kind in enumerate(kinds)}
    return [times[key(vehicle)] for vehicle in vehicles]


def _speeds(path: Path, vehicles: Sequence[Vehicle]) -> Iterator[tuple[str, float, float]]:
    for _, step in ElementTree.iterparse(path):
        if step.tag == "timestep":
            time = float(step.attrib["time"])
            for row in step:
                yield vehicles[int(row.attrib["id"])].id, time, float(row.attrib["speed"])
            step.clear()


def _count(path: Path, tag: str, attribute: str) -> int:
    return int(next(ElementTree.parse(path).iter(tag)).attrib[attribute])


def run_baselines(scenario: Scenario, folder: Path) -> Mapping[str, TrafficResult]:
    """Return the outcome under each of `CONTROLS`, and leave `FILES` in a folder."""
    vehicles, roads = scenario.traffic, Roads(scenario)
    asked = [vehicle.arrival or 0.0 for vehicle in vehicles]
    alone = times_alone(scenario, roads, vehicles)
    _write_routes(scenario, roads, vehicles, folder / ROUTES, asked)
    outcomes = {}
    for name, control in CONTROLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch)
            left = _drive(roads, name, control, folder, output)
            outcomes[name] = measure(
                vehicles,
                _speeds(output / "speeds.xml", vehicles),
                {vehicles[i].id: (time, time - asked[i] - alone[i]) for i, time in left.items()},
                _count(output / "counts.xml", "safety", "collisions"),
                _count(output / "counts.xml", "teleports", "total"),
            )
    return outcomes
