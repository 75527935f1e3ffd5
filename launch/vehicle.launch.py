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
NUMBERS = ("rate", "odometry_timeout", "centre_offset")
TOPICS = {"odom": "odometry", "setpoint": "set-points"}


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    parameters = described(ActuatorSettings) | described(SimulatorSettings)
    arguments = {
        **{name: (None, parameters[name][1]) for name in FILES},
        **{
            f"{leaf}_topic": ("", f"The topic of the {what}; by default vehicles/ID/{leaf}.")
            for leaf, what in TOPICS.items()
        },
        **{name: parameters[name] for name in (*NUMBERS, "frame", "track")},
        "lane_center": (False, "Also run the center of the vehicle's lane."),
        "simulate": (False, "Simulate this one vehicle, and end when it is through."),
        **HOST_ARGUMENTS,
    }
    return LaunchDescription([*declare(arguments), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    settings = ActuatorSettings(
        **{name: given[name] for name in (*FILES, "frame")},
        **{name: number(name, given[name]) for name in NUMBERS},
    )
    on = {name: switch(name, given[name]) for name in ("lane_center", "simulate", "use_sim_time")}
    processes = vehicle_processes(settings, track=given["track"], **on)
    vehicle = load_vehicle(settings.vehicle, load_junction(settings.junction))
    remappings = [
        (vehicle_topic(vehicle.id, leaf), given[f"{leaf}_topic"])
        for leaf in TOPICS
        if given[f"{leaf}_topic"]
    ]
    return [host_node(process, given["enclave"], remappings) for process in processes]
