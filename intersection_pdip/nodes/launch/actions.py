"""What the launch files share. Only they import it, since it needs `launch`."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, get_type_hints

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown, TimerAction
from launch_ros.actions import Node

from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.launch.hosts import SIMULATOR, host_environment
from intersection_pdip.nodes.launch.processes import PACKAGE, Process, fate

RESTART_DELAY = 1.0
BAD_INPUT = 2

HOST_ARGUMENTS = {
    "use_sim_time": (False, "Follow /clock instead of the system time, as all hosts must."),
    "enclave": ("", "The SROS 2 enclave of this host's nodes."),
}


def described(kind: type) -> dict[str, tuple[Any, str]]:
    """Return the default and the description of each field of a settings class."""
    hints = get_type_hints(kind, include_extras=True)
    return {f.name: (f.default, hints[f.name].__metadata__[0]) for f in fields(kind)}


def declare(arguments: Mapping[str, tuple[Any, str]]) -> list[Any]:
    """Declare arguments from their defaults and descriptions. None makes one required."""
    return [
        DeclareLaunchArgument(
            name, default_value=None if default is None else str(default).lower(), description=text
        )
        for name, (default, text) in arguments.items()
    ]


def switch(name: str, value: str) -> bool:
    """Read a launch argument that is true or false."""
    if value.lower() not in ("true", "false", "1", "0"):
        raise SetupError(f"{name} must be true or false, not {value!r}")
    return value.lower() in ("true", "1")


def number(name: str, value: str) -> float:
    """Read a launch argument that is a number."""
    try:
        return float(value)
    except ValueError:
        raise SetupError(f"{name} must be a number, not {value!r}") from None


def host_node(process: Process, enclave: str, remappings: Sequence[tuple[str, str]] = ()) -> Any:
    """Return a node of a host. One that is dispensable is started again when it dies."""

    def exited(event: Any, context: LaunchContext) -> list[Any]:
        status = event.returncode
        if context.is_shutdown or not status:
            over = process.executable == SIMULATOR and not context.is_shutdown
            return [Shutdown(reason="the simulated vehicle is through")] if over else []
        news = f"node {process.name} {fate(status)}"
        if not process.dispensable:
            raise RunError(news)  # the only way to make `ros2 launch` itself fail
        if status == BAD_INPUT:  # the others must go on: a vehicle may be under way
            return [LogInfo(msg=f"{news}, and is not started again")]
        # What the operator said of the start does not hold now.
        kept = {k: v for k, v in process.parameters.items() if k != "junction_empty_at_start"}
        again = host_node(replace(process, parameters=kept), enclave, remappings)
        return [
            LogInfo(msg=f"{news}; restarting"),
            TimerAction(period=RESTART_DELAY, actions=[again]),
        ]

    return Node(
        package=PACKAGE,
        executable=process.executable,
        name=process.name,
        ros_arguments=[*process.ros_arguments, *(["--enclave", enclave] if enclave else [])],
        remappings=list(remappings),
        additional_env=host_environment(process),
        output="screen",
        on_exit=exited,
    )
