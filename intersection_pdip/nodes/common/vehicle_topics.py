"""Odometry, set-points and the route as ROS messages."""

import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.frames import Motion, Pose
from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common.topics import token
from intersection_pdip.scenario.types import Route

_MOST_POSES = 2000


def ros_time(nanoseconds: int) -> Any:
    """Return a builtin_interfaces/Time."""
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in s."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def own_frame(vehicle: str, leaf: str = "base_link") -> str:
    """Return the name of a simulated vehicle's frame."""
    return f"{token(vehicle)}/{leaf}"


def read_pose(place: Any, turn: Any) -> Pose:
    """Return a point or a vector, and a quaternion, as one pose."""
    return Pose((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


def read_odometry(odometry: Any) -> Motion:
    """Return what a nav_msgs/Odometry says, in its own frames."""
    pose, linear, angular = (
        odometry.pose.pose,
        odometry.twist.twist.linear,
        odometry.twist.twist.angular,
    )
    return Motion(
        stamp=seconds(odometry.header.stamp),
        frame=odometry.header.frame_id,
        child=odometry.child_frame_id,
        pose=read_pose(pose.position, pose.orientation),
        linear=(linear.x, linear.y, linear.z),
        angular=(angular.x, angular.y, angular.z),
    )


def odometry_message(vehicle: str, fix: Fix, frame: str, nanoseconds: int) -> Any:
    """Return a nav_msgs/Odometry."""
    odometry = Odometry(child_frame_id=own_frame(vehicle))
    odometry.header.stamp, odometry.header.frame_id = ros_time(nanoseconds), frame
    pose = odometry.pose.pose
    pose.position.x, pose.position.y = float(fix.x), float(fix.y)
    pose.orientation.z, pose.orientation.w = math.sin(fix.yaw / 2), math.cos(fix.yaw / 2)
    odometry.twist.twist.linear.x = float(fix.speed)
    return odometry


def set_point_message(route: str, set_point: SetPoint | None, nanoseconds: int) -> Any:
    """Return a trajectory_msgs/JointTrajectory."""
    message = JointTrajectory(joint_names=[route])
    message.header.stamp = ros_time(nanoseconds)
    if set_point is not None:
        position, speed, acceleration = set_point
        point = JointTrajectoryPoint(velocities=[speed], accelerations=[acceleration])
        point.positions = [] if position is None else [position]
        message.points = [point]
    return message


def read_set_point(message: Any) -> SetPoint | None:
    """Return what `set_point_message` was given."""
    if not message.points:
        return None
    point = message.points[0]
    position = point.positions[0] if point.positions else None
    return SetPoint(position, point.velocities[0], point.accelerations[0])


def route_message(route: Route, spacing: float, frame: str, nanoseconds: int) -> Any:
    """Return a nav_msgs/Path of the footprint's centre, with a pose every `spacing` m or so."""
    path = Path()
    path.header.stamp, path.header.frame_id = ros_time(nanoseconds), frame
    count = min(math.ceil((route.end - route.start) / spacing) + 1, _MOST_POSES)
    for x, y, yaw in np.transpose(route.pose(np.linspace(route.start, route.end, count))).tolist():
        each = PoseStamped(header=path.header)
        each.pose.position.x, each.pose.position.y = x, y
        each.pose.orientation.z, each.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        path.poses.append(each)
    return path
