"""The launch files' arguments. Each parameter of a host's nodes is one, from its declaration."""

import math
import re
from collections.abc import Mapping
from typing import Any

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.settings import (
    ActuatorSettings,
    AgentSettings,
    CenterSettings,
    OnboardSettings,
    Settings,
    SimulatorSettings,
    described,
)

Arguments = dict[str, tuple[Any, str]]
"""The default and the description, by name. A default of None makes one required."""

TOPICS = {
    "odom": "odometry",
    "setpoint": "set-points",
    "cmd_vel": "Twist or TwistStamped",
    "drive": "AckermannDriveStamped",
    "speed_limit": "SpeedLimit",
}
"""Those of a vehicle that an argument renames."""
TRANSFORMS = ("tf", "tf_static")
_NAMESPACE = re.compile(r"/?|/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def own(*kinds: type[Settings]) -> Arguments:
    """Return the parameters of some nodes, but those that every agent's node has."""
    shared = described(AgentSettings)
    return {k: v for kind in kinds for k, v in described(kind).items() if k not in shared}


NAMESPACE: Arguments = {"namespace": ("", "The junction's ROS namespace.")}
_EVERY_HOST: Arguments = {
    "junction": (None, described(AgentSettings)["junction"][1]),
    **NAMESPACE,
    "params_file": ("", "A ROS parameter file, for what the arguments leave at its default."),
    "record": ("", "A folder in which to record this host's bags."),
    "parameter_services": described(Settings)["parameter_services"],
    "use_sim_time": (False, "Follow /clock instead of the system time, as all hosts must."),
    "enclave": ("", "The SROS 2 enclave of this host's nodes."),
}
ROADSIDE: Arguments = {
    **_EVERY_HOST,
    "lanes": ("all", "The lanes whose centers run here: all, none, or ids joined by commas."),
    **own(CenterSettings),
}
VEHICLE: Arguments = {
    **_EVERY_HOST,
    **own(OnboardSettings, ActuatorSettings, SimulatorSettings),
    "vehicle": (None, described(OnboardSettings)["vehicle"][1]),
    **{
        f"{leaf}_topic": ("", f"The topic of the {what}; by default vehicles/ID/{leaf}.")
        for leaf, what in TOPICS.items()
    },
    **{f"{name}_topic": ("", f"The vehicle's topic in place of /{name}.") for name in TRANSFORMS},
    "lane_center": (False, "Also run the center of the vehicle's lane."),
    "simulate": (False, "Simulate this one vehicle, and end when it is through."),
}


def switch(name: str, value: str) -> bool:
    """Read a launch argument that is true or false."""
    if value.lower() not in ("true", "false", "1", "0"):
        raise SetupError(f"{name} must be true or false, not {value!r}")
    return value.lower() in ("true", "1")


def number(name: str, value: str, kind: type = float) -> Any:
    """Read a launch argument that is a number."""
    try:
        if math.isfinite(result := kind(value)):
            return result
    except ValueError:
        pass
    raise SetupError(f"{name} must be a {'whole ' * (kind is int)}number, not {value!r}")


def read(kind: type[Settings], given: Mapping[str, str]) -> dict[str, Any]:
    """Return the values of a node's `own` parameters, each with the type of its default."""
    values: dict[str, Any] = {}
    for name, (default, _) in own(kind).items():
        if isinstance(default, bool):
            values[name] = switch(name, given[name])
        elif isinstance(default, str):
            values[name] = given[name]
        else:
            values[name] = number(name, given[name], type(default))
    return values


def namespace_of(given: Mapping[str, str]) -> str:
    """Return the nodes' full namespace.

    A file that includes ours may have an argument `namespace` too, and have pushed it already.
    """
    wanted, pushed = given["namespace"], (given.get("ros_namespace") or "").rstrip("/")
    if not _NAMESPACE.fullmatch(wanted):
        raise SetupError(f"namespace must be a ROS name, such as north or /site/a, not {wanted!r}")
    if wanted.startswith("/"):
        return wanted
    return (pushed if not wanted or pushed.endswith(f"/{wanted}") else f"{pushed}/{wanted}") or "/"
