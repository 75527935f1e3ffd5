"""Runs the centers: `ros2 launch intersection_pdip roadside.launch.py junction:=FILE`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from intersection_pdip.nodes.launch.actions import declare, host_nodes
from intersection_pdip.nodes.launch.arguments import ROADSIDE
from intersection_pdip.nodes.launch.hosts import launched_roadside


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the nodes follow from the junction."""
    return LaunchDescription([*declare(ROADSIDE), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    return host_nodes(context, launched_roadside(context.launch_configurations))
