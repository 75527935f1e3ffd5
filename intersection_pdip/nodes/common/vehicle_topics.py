"""Odometry and set-points as ROS messages."""

import math
from typing import Any

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common.topics import token


def ros_time(nanoseconds: int) -> Any:
    """Return a builtin_interfaces/Time."""
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def read_odometry(odometry: Any, centre_offset: float) -> Fix:
    """Return the footprint's centre, which is so many m ahead of the point that is located."""
    stamp, place, q = (
        odometry.header.stamp,
        odometry.pose.pose.position,
        odometry.pose.pose.orientation,
    )
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Fix(
        stamp=stamp.sec + 1e-9 * stamp.nanosec,
        x=place.x + centre_offset * math.cos(yaw),
        y=place.y + centre_offset * math.sin(yaw),
        yaw=yaw,
        speed=odometry.twist.twist.linear.x,
    )


def odometry_message(vehicle: str, fix: Fix, frame: str, nanoseconds: int) -> Any:
    """Return a nav_msgs/Odometry."""
    odometry = Odometry(child_frame_id=f"{token(vehicle)}/base_link")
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
