"""The processes of a vehicle's host and of the roadside's, for their launch files."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

from intersection_pdip.nodes.common.dds_setup import (
    OTHER_PROFILE,
    PROFILE,
    RADIO_PROFILE,
    RANGE,
    antenna_allowed,
    kept_local,
)
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle
from intersection_pdip.nodes.common.settings import (
    ActuatorSettings,
    CenterSettings,
    OnboardSettings,
    SimulatorSettings,
)
from intersection_pdip.nodes.common.topics import token, vehicle_topic
from intersection_pdip.nodes.launch.arguments import TOPICS, TRANSFORMS, read, switch
from intersection_pdip.nodes.launch.processes import Process, config_file, environment
from intersection_pdip.protocol.messages import CENTER
from intersection_pdip.scenario.types import Scenario

SIMULATOR = "vehicle_simulator"
HOST_RECORDER = "host_recorder"

Parameters = dict[str, str | int | float | bool]


def roadside_processes(
    junction: str,
    lanes: str = "all",
    empty_at_start: bool = False,
    use_sim_time: bool = False,
    memory: str = "",
) -> list[Process]:
    """Return the intersection center and some lane centers. `lanes` is as for `lane_centers`."""
    common: Parameters = {"junction": junction, "use_sim_time": use_sim_time}
    own: Parameters = {"junction_empty_at_start": empty_at_start, "memory": memory}
    center, site = Process(CENTER, CENTER, common | own, True), load_junction(junction)
    return _on_host(site, [center, *lane_centers(site, lanes, common)])


def lane_centers(junction: Scenario, lanes: str, common: Parameters) -> list[Process]:
    """Return the centers of `all` lanes, `none`, or those whose ids are joined by commas."""
    known = junction.junction.lanes
    named = {"all": known, "none": ()}.get(lanes, [lane.strip() for lane in lanes.split(",")])
    if not set(named) <= set(known):
        raise SetupError(f"lanes must be all, none or some of {','.join(known)}, not {lanes!r}")
    return [
        Process("lane_center", f"lane_center_{token(lane)}", {**common, "lane": lane}, True)
        for lane in dict.fromkeys(named)
    ]


def vehicle_processes(
    settings: ActuatorSettings, lane_center: bool = False, simulate: bool = False,
    track: str = "", use_sim_time: bool = False, body: str = "point",
) -> list[Process]:  # fmt: skip
    """Return a vehicle's actuating node and agent, then its lane's center and its simulator."""
    junction = load_junction(settings.junction)
    vehicle = load_vehicle(settings.vehicle, junction)
    if track and not simulate:
        raise SetupError("track needs simulate:=true")
    if body != "point" and not simulate:
        raise SetupError("body needs simulate:=true")
    if simulate and (settings.centre_offset or settings.base_frame):
        raise SetupError(
            "a simulated vehicle reports its centre: leave out centre_offset and base_frame"
        )
    common: Parameters = {"junction": settings.junction, "use_sim_time": use_sim_time}
    own: Parameters = {**common, "vehicle": settings.vehicle}
    loop: Parameters = {**own, "rate": settings.rate, "frame": settings.frame}
    given = {name: value for name, value in asdict(settings).items() if value}
    suffix = token(vehicle.id)
    processes = [
        Process("vehicle_actuator", f"vehicle_actuator_{suffix}", {**given, **loop}),
        Process("onboard_agent", f"onboard_agent_{suffix}", own, dispensable=True),
    ]
    processes = _on_host(junction, processes)
    if lane_center:  # it must find the center, over the air
        name, lane = f"lane_center_{token(vehicle.route.lane)}", vehicle.route.lane
        processes.append(Process("lane_center", name, {**common, "lane": lane}, True))
    if simulate:
        simulated: Parameters = {"track": track, "body": body, "output": settings.output}
        simulator = Process(SIMULATOR, f"{SIMULATOR}_{suffix}", {**loop, **simulated})
        processes += _on_host(junction, [simulator])
    return processes


def host_recorder(junction: str, out: str, vehicle: str = "") -> Process:
    """Return the recorder of the roadside, or of the vehicle in a file."""
    if out.lower() == "true":
        raise SetupError("record must name a folder, as in record:=bags")
    site, name = load_junction(junction), HOST_RECORDER
    if vehicle:
        name += f"_{token(load_vehicle(vehicle, site).id)}"
    folder = str(Path(out).expanduser().absolute())
    parameters: Parameters = {"junction": junction, "vehicle": vehicle, "out": folder}
    return Process(HOST_RECORDER, name, parameters, dispensable=True)


def launched_roadside(given: Mapping[str, str]) -> list[Process]:
    """Return the processes that the arguments of roadside.launch.py ask for."""
    processes = roadside_processes(given["junction"], given["lanes"])
    return _launched(processes, given, {CENTER: read(CenterSettings, given)}, vehicle="")


def launched_vehicle(given: Mapping[str, str]) -> list[Process]:
    """The same for vehicle.launch.py."""
    own = {
        "vehicle_actuator": read(ActuatorSettings, given),
        "onboard_agent": read(OnboardSettings, given),
        SIMULATOR: read(SimulatorSettings, given),
    }
    settings = ActuatorSettings(junction=given["junction"], **own["vehicle_actuator"])
    on = {name: switch(name, given[name]) for name in ("lane_center", "simulate")}
    processes = vehicle_processes(settings, track=given["track"], body=given["body"], **on)
    return _launched(processes, given, own, settings.vehicle)


def vehicle_remappings(given: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the topics that the arguments of vehicle.launch.py rename."""
    name = load_vehicle(given["vehicle"], load_junction(given["junction"])).id
    topics = {leaf: vehicle_topic(name, leaf) for leaf in TOPICS}
    topics |= {leaf: f"/{leaf}" for leaf in TRANSFORMS}
    return [(topic, new) for leaf, topic in topics.items() if (new := given[f"{leaf}_topic"])]


def _launched(
    processes: list[Process], given: Mapping[str, str], own: Mapping[str, Parameters], vehicle: str
) -> list[Process]:
    """Add the recorder, and give each process the arguments that are its parameters."""
    if given["record"].lower() not in ("", "false"):
        processes = [*processes, host_recorder(given["junction"], given["record"], vehicle)]
    shared = {name: switch(name, given[name]) for name in ("use_sim_time", "parameter_services")}
    return [
        replace(each, parameters={**each.parameters, **own.get(each.executable, {}), **shared})
        for each in processes
    ]


def _on_host(junction: Scenario, processes: list[Process]) -> list[Process]:
    return [replace(process, listens=bool(junction.network.radio)) for process in processes]


def host_environment(process: Process | None = None) -> dict[str, str]:
    """Return the variables for a host's process: the radio's profile, unless DDS is set up."""
    if process and process.executable == HOST_RECORDER and antenna_allowed():
        return environment(loopback=True)  # or it would draw other hosts' logs over the air
    variables = environment(loopback=False)
    if not kept_local() and not any(map(os.environ.get, (PROFILE, OTHER_PROFILE))):
        variables[PROFILE] = str(config_file(RADIO_PROFILE))
    if process and process.listens and antenna_allowed():
        variables[RANGE] = (
            "SYSTEM_DEFAULT"  # or ROS adds the multicast group to the profile's peers
        )
    return variables
