"""What the launch files share. Only they import it, since it needs `launch`."""

import os
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from launch import LaunchContext
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from intersection_pdip.nodes.common.errors import RunError
from intersection_pdip.nodes.launch.arguments import namespace_of
from intersection_pdip.nodes.launch.hosts import SIMULATOR, host_environment
from intersection_pdip.nodes.launch.params_file import AT_START, with_params_file
from intersection_pdip.nodes.launch.processes import PACKAGE, Process, fate

RESTART_DELAY = 1.0
BAD_INPUT = 2

Remappings = Sequence[tuple[str, str]]


def declare(arguments: Mapping[str, tuple[Any, str]]) -> list[Any]:
    """Declare arguments from their defaults and descriptions. None makes one required."""
    return [
        DeclareLaunchArgument(
            name, default_value=None if default is None else str(default).lower(), description=text
        )
        for name, (default, text) in arguments.items()
    ]


def host_nodes(
    context: LaunchContext, processes: list[Process], remappings: Remappings = ()
) -> list[Any]:
    """Return the nodes of a host. One that is dispensable is started again when it dies.

    By then the group that included our file has ended, and with it the namespace, remappings,
    parameters and environment that it set. So they are noted now.
    """
    given = {name: copy(value) for name, value in context.launch_configurations.items()}
    namespace, enclave = namespace_of(given), given["enclave"]
    processes = with_params_file(processes, given["params_file"], namespace)
    variables = {each.name: {**os.environ, **host_environment(each)} for each in processes}

    def restore(context: LaunchContext) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(given)

    def node(process: Process) -> Any:
        return Node(
            package=PACKAGE,
            executable=process.executable,
            name=process.name,
            namespace=None if namespace == "/" and not given["namespace"] else namespace,
            ros_arguments=[*process.ros_arguments, *(["--enclave", enclave] if enclave else [])],
            remappings=list(remappings),
            env=variables[process.name],
            output="screen",
            on_exit=lambda event, context: exited(process, event.returncode, context),
        )

    def exited(process: Process, status: int, context: LaunchContext) -> list[Any]:
        if context.is_shutdown or not status:
            over = process.executable == SIMULATOR and not context.is_shutdown
            return [Shutdown(reason="the simulated vehicle is through")] if over else []
        news = f"node {process.name} {fate(status)}"
        if not process.dispensable:
            raise RunError(news)  # the only way to make `ros2 launch` itself fail
        if status == BAD_INPUT:  # the others must go on: a vehicle may be under way
            return [LogInfo(msg=f"{news}, and is not started again")]
        kept = {name: value for name, value in process.parameters.items() if name != AT_START}
        again = [OpaqueFunction(function=restore), node(replace(process, parameters=kept))]
        return [
            LogInfo(msg=f"{news}; restarting"),
            TimerAction(period=RESTART_DELAY, actions=[GroupAction(again)]),
        ]

    return [node(process) for process in processes]
