"""Runs a scenario: `ros2 launch intersection_pdip scenario.launch.py scenario:=paper12`."""

import time
from functools import partial
from pathlib import Path
from shutil import which
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from intersection_pdip.api import prepare
from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.settings import DynamicsSettings, described
from intersection_pdip.nodes.launch import plants, processes
from intersection_pdip.nodes.launch.actions import declare
from intersection_pdip.nodes.launch.arguments import NAMESPACE, namespace_of, switch
from intersection_pdip.safety.brakes import check_types
from intersection_pdip.scenario import load_scenario
from intersection_pdip.sim.folder import claim_folder

SWITCHES = {
    "realtime": (False, "Follow the wall clock instead of waiting for each solve."),
    "record": (False, "Write a rosbag2 to <out>/bag."),
    "overwrite": (False, "Replace an earlier run in <out>."),
    "rviz": (False, "Start RViz; it is best watched with realtime:=true."),
    "use_sim_time": (False, "Follow a /clock that something else publishes."),
    "loopback": (True, "Keep DDS on this machine, whatever the environment says."),
}


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the nodes follow from the scenario."""
    about = {name: text for name, (_, text) in described(DynamicsSettings).items()}
    arguments = [
        DeclareLaunchArgument("scenario", description=about["scenario"]),
        *declare(NAMESPACE),
        DeclareLaunchArgument(
            "out", default_value="", description="The run folder; by default a new one in runs/."
        ),
        DeclareLaunchArgument("rear_end", default_value="", description=about["rear_end"]),
        DeclareLaunchArgument("order", default_value="", description=about["order"]),
        DeclareLaunchArgument(
            "plant",
            default_value="builtin",
            description=f"What moves the vehicles: {', '.join(plants.PLANTS)}. "
            "Left out, it is sumo for a scenario with a signal.",
        ),
        DeclareLaunchArgument("workers", default_value="0", description=about["workers"]),
        *declare(SWITCHES),
        *declare(plants.OPTIONS),
    ]
    return LaunchDescription(
        [OpaqueFunction(function=_leave_plant_open), *arguments, OpaqueFunction(function=_nodes)]
    )


def _leave_plant_open(context: LaunchContext) -> None:
    # Once the default is filled in, it cannot be told from plant:=builtin.
    context.launch_configurations.setdefault("plant", "")


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    on = {name: switch(name, given[name]) for name in SWITCHES}
    if not given["workers"].isdecimal():
        raise SetupError(f"workers must be 0 or more, not {given['workers']!r}")
    if on["rviz"] and which("rviz2") is None:
        raise SetupError("rviz:=true needs rviz2, which is not on the PATH")
    scenario = load_scenario(
        given["scenario"], rear_end=given["rear_end"] or None, order=given["order"] or None
    )
    out = Path(given["out"] or time.strftime("runs/%Y%m%d-%H%M%S")).expanduser().absolute()
    settings = DynamicsSettings(
        scenario=str(scenario.path),
        rear_end=given["rear_end"],
        order=given["order"],
        realtime=on["realtime"],
        out=str(out),
        record=on["record"],
        workers=int(given["workers"]),
        start_timeout=processes.START_TIMEOUT,
    )
    own = {name: given[name] for name in plants.OPTIONS}
    plant = plants.plant_for(scenario, given["plant"])
    settings = plants.plant_named(plant).configured(settings, own)
    planned = processes.describe(scenario, settings, on["use_sim_time"], plant)
    variables = processes.environment(on["loopback"])
    if on["overwrite"] and scenario.path and scenario.path.resolve().parent == out.resolve():
        raise SetupError("overwrite:=true could remove the scenario itself: change out")
    namespace = namespace_of(given) if given["namespace"] else None
    # What a run publishes under these names would mix with another run's.
    own_clock = not planned[0].parameters.get("use_sim_time")
    shared = ("tf", "tf_static", "markers", *["clock"] * own_clock) if namespace else ()
    remappings = [(f"/{name}", name) for name in shared]
    prepare(scenario)
    check_types(scenario)
    claim_folder(out, on["overwrite"])
    nodes = [
        Node(
            package=processes.PACKAGE,
            executable=process.executable,
            name=process.name,
            namespace=namespace,
            remappings=remappings,
            ros_arguments=process.ros_arguments,
            additional_env=variables,
            output="screen",
            on_exit=partial(_exited, process),
            sigterm_timeout="10",
        )
        for process in planned
    ]
    if on["rviz"]:
        view = ["-d", str(processes.config_file("intersection.rviz"))]
        clock = [{"use_sim_time": True}]
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace,
                remappings=remappings,
                arguments=view,
                parameters=clock,
                additional_env=variables,
            )
        )
    return nodes


def _exited(process: processes.Process, event: Any, context: LaunchContext) -> None:
    # An exception is the only way to make `ros2 launch` itself fail.
    if process.ends_run(event.returncode) and not context.is_shutdown:
        raise RunError(f"node {process.name} {processes.fate(event.returncode)}")
