"""Runs one vehicle: `ros2 launch intersection_pdip vehicle.launch.py junction:=A vehicle:=B`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle
from intersection_pdip.nodes.common.settings import ActuatorSettings, SimulatorSettings
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.launch.actions import (
    HOST_ARGUMENTS,
    declare,
    described,
    host_node,
    number,
    switch,
)
from intersection_pdip.nodes.launch.hosts import vehicle_processes

FILES = ("junction", "vehicle")
NUMBERS = ("rate", "odometry_timeout", "centre_offset", "transform_timeout")
WORDS = ("frame", "base_frame", "output")
TOPICS = {
    "odom": "odometry",
    "setpoint": "set-points",
    "cmd_vel": "Twist or TwistStamped",
    "drive": "AckermannDriveStamped",
    "speed_limit": "SpeedLimit",
}
TRANSFORMS = ("tf", "tf_static")


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    parameters = described(ActuatorSettings) | described(SimulatorSettings)
    arguments = {
        **{name: (None, parameters[name][1]) for name in FILES},
        **{
            f"{leaf}_topic": ("", f"The topic of the {what}; by default vehicles/ID/{leaf}.")
            for leaf, what in TOPICS.items()
        },
        **{name: parameters[name] for name in (*NUMBERS, *WORDS, "track", "body")},
        **{
            f"{name}_topic": ("", f"The vehicle's topic in place of /{name}.")
            for name in TRANSFORMS
        },
        "lane_center": (False, "Also run the center of the vehicle's lane."),
        "simulate": (False, "Simulate this one vehicle, and end when it is through."),
        **HOST_ARGUMENTS,
    }
    return LaunchDescription([*declare(arguments), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    settings = ActuatorSettings(
        **{name: given[name] for name in (*FILES, *WORDS)},
        **{name: number(name, given[name]) for name in NUMBERS},
    )
    on = {name: switch(name, given[name]) for name in ("lane_center", "simulate", "use_sim_time")}
    processes = vehicle_processes(settings, track=given["track"], body=given["body"], **on)
    vehicle = load_vehicle(settings.vehicle, load_junction(settings.junction))
    topics = {leaf: vehicle_topic(vehicle.id, leaf) for leaf in TOPICS}
    topics |= {name: f"/{name}" for name in TRANSFORMS}
    remappings = [
        (topic, given[f"{leaf}_topic"]) for leaf, topic in topics.items() if given[f"{leaf}_topic"]
    ]
    return [host_node(process, given["enclave"], remappings) for process in processes]
