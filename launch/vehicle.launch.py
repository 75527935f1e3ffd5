"""Runs one vehicle: `ros2 launch intersection_pdip vehicle.launch.py junction:=A vehicle:=B`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from intersection_pdip.nodes.launch.actions import declare, host_nodes
from intersection_pdip.nodes.launch.arguments import VEHICLE
from intersection_pdip.nodes.launch.hosts import launched_vehicle, vehicle_remappings


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    return LaunchDescription([*declare(VEHICLE), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    return host_nodes(context, launched_vehicle(given), vehicle_remappings(given))
