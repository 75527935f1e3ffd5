"""The commands that vehicles take, as ROS messages."""

import math
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from intersection_pdip.control.drive import Drive
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.interfaces import message_type
from intersection_pdip.nodes.common.vehicle_topics import ros_time

LEAVES = {
    "setpoint": "setpoint",
    "twist": "cmd_vel",
    "twist_stamped": "cmd_vel",
    "ackermann": "drive",
    "speed_limit": "speed_limit",
}
"""The end of each output's topic."""
STEERED = ("twist", "twist_stamped", "ackermann")


def check_output(output: str) -> None:
    """Raise `SetupError` unless there is such an output."""
    if output not in LEAVES:
        raise SetupError(f"parameter output must be one of {', '.join(LEAVES)}, not {output!r}")


def drive_type(output: str) -> Any:
    """Return the message class of a steered output. Raises `SetupError`."""
    if output == "ackermann":
        return message_type("ackermann_msgs", "AckermannDriveStamped")
    return Twist if output == "twist" else TwistStamped


def drive_message(output: str, drive: Drive, frame: str, nanoseconds: int) -> Any:
    """Return a steered output's message."""
    message = drive_type(output)()
    if output != "twist":
        message.header.stamp, message.header.frame_id = ros_time(nanoseconds), frame
    if output == "ackermann":
        # Its acceleration and rates are limits, which would add a lag. Zero stands for none.
        message.drive.speed, message.drive.steering_angle = float(drive.speed), drive.angle
    else:
        twist = message if output == "twist" else message.twist
        twist.linear.x, twist.angular.z = float(drive.speed), float(drive.yaw_rate)
    return message


def read_drive(output: str, message: Any, wheelbase: float) -> tuple[float, float | None]:
    """Return a message's speed and steering angle. A Twist at rest gives no angle."""
    if output == "ackermann":
        return message.drive.speed, message.drive.steering_angle
    twist = message if output == "twist" else message.twist
    speed = twist.linear.x
    return speed, math.atan(wheelbase * twist.angular.z / speed) if speed else None
