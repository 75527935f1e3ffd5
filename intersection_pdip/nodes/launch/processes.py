"""The one description of a run's processes, for `intersection-pdip run` and the launch file."""

import json
import os
import signal
from dataclasses import asdict, dataclass, replace

from intersection_pdip.nodes.common.dds_setup import config_file as config_file
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.run_names import RECORDER, pool_size, with_own_node
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.common.topics import token
from intersection_pdip.nodes.launch.plants import plant_for, plant_named
from intersection_pdip.protocol.messages import CENTER
from intersection_pdip.scenario.types import Scenario

PACKAGE = "intersection_pdip"
START_TIMEOUT = 120.0
MOST_PROCESSES = 96
MOST_WITH_SERVICES = 20
"""Processes. The cost of discovery grows with the square of their number."""


@dataclass(frozen=True)
class Process:
    """One node."""

    executable: str
    name: str
    parameters: dict[str, str | int | float | bool]
    dispensable: bool = False
    """Whether the run goes on when it is killed, as a road would."""
    listens: bool = False
    """Whether, on a host with an antenna, it waits to be found instead of announcing itself."""

    @property
    def ros_arguments(self) -> list[str]:
        """What follows `--ros-args`. The quoting keeps an id such as 1e3 a string."""
        arguments = ["--disable-external-lib-logs"]
        for name, value in self.parameters.items():
            arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return arguments

    def ends_run(self, status: int) -> bool:
        """Return whether the other nodes must stop, now that this one has exited so."""
        return status > 0 or (status < 0 and not self.dispensable)


def fate(status: int) -> str:
    """Return how a process ended, in words, given a return code other than 0."""
    if status < 0:
        return f"was killed ({signal.strsignal(-status)})"
    return f"failed with exit status {status}"


def describe(
    scenario: Scenario,
    settings: DynamicsSettings,
    use_sim_time: bool = False,
    plant: str | None = None,
) -> list[Process]:
    """Return the processes of a run, the plant's first."""
    mover = plant_named(plant_for(scenario, plant))
    mover.check(scenario, settings)
    use_sim_time = use_sim_time or mover.keeps_time
    given = {name: value for name, value in asdict(settings).items() if value}
    if use_sim_time:
        given["use_sim_time"] = True
    shared = ("scenario", "rear_end", "order", "realtime", "use_sim_time")
    common = {name: given[name] for name in shared if name in given}
    paced = settings.realtime or use_sim_time or scenario.impaired

    processes = [
        Process(mover.executable, mover.executable, given),
        Process(CENTER, CENTER, common, paced),
    ]
    for lane in scenario.junction.lanes:
        name = f"lane_center_{token(lane)}"
        processes.append(Process("lane_center", name, {**common, "lane": lane}, paced))
    for vehicle in with_own_node(scenario):
        name = f"vehicle_agent_{token(vehicle.id)}"
        processes.append(Process("vehicle_agent", name, {**common, "vehicle": vehicle.id}, paced))
    for number in range(1, pool_size(scenario, settings.workers) + 1):
        name = f"vehicle_agent_{number}"  # no token starts with a digit
        processes.append(Process("vehicle_agent", name, {**common, "worker": number}, paced))
    if settings.record:
        processes.append(Process(RECORDER, RECORDER, {**common, "out": settings.out}))
    if len(processes) > MOST_PROCESSES:
        raise SetupError(
            f"this run needs {len(processes)} processes, and DDS finds at most {MOST_PROCESSES} "
            "on one machine: use fewer workers, or `simulate`"
        )
    if len(processes) > MOST_WITH_SERVICES:
        off = {"parameter_services": False}
        return [replace(each, parameters=each.parameters | off) for each in processes]
    return processes


def environment(loopback: bool = True) -> dict[str, str]:
    """Return the variables to set for every process of a run that this process starts."""
    variables = {"INTERSECTION_PDIP_PARENT": str(os.getpid()), "PYTHONUNBUFFERED": "1"}
    if loopback:
        variables |= {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_STATIC_PEERS": "",
            "ROS_DISCOVERY_SERVER": "",
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(config_file("fastdds_loopback.xml")),
        }
    return variables
