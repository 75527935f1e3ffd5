"""Runs the centers: `ros2 launch intersection_pdip roadside.launch.py junction:=FILE`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from intersection_pdip.nodes.common.settings import CenterSettings
from intersection_pdip.nodes.launch.actions import (
    HOST_ARGUMENTS,
    declare,
    described,
    host_node,
    switch,
)
from intersection_pdip.nodes.launch.hosts import roadside_processes

EMPTY = "junction_empty_at_start"


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the nodes follow from the junction."""
    parameters = described(CenterSettings)
    arguments = {
        "junction": (None, parameters["junction"][1]),
        "lanes": ("all", "The lanes whose centers run here: all, none, or ids joined by commas."),
        EMPTY: parameters[EMPTY],
        "memory": parameters["memory"],
        **HOST_ARGUMENTS,
    }
    return LaunchDescription([*declare(arguments), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    empty, sim_time = (switch(name, given[name]) for name in (EMPTY, "use_sim_time"))
    processes = roadside_processes(
        given["junction"], given["lanes"], empty, sim_time, given["memory"]
    )
    return [host_node(process, given["enclave"]) for process in processes]
