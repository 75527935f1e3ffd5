"""Reads and writes /tf, without tf2_ros, which has no wheel."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from intersection_pdip.control.frames import Pose
from intersection_pdip.nodes.common.endpoints import Endpoints
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.interfaces import message_type
from intersection_pdip.nodes.common.vehicle_topics import read_pose, ros_time, seconds

TF, TF_STATIC = "/tf", "/tf_static"
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Link = tuple[str, str, float, float, float]
"""A parent, a child, and the child's x, y and yaw."""


def listen_to_transforms(
    endpoints: Endpoints, take: Callable[[str, str, Pose, float | None], None]
) -> None:
    """Hand on each parent, child, pose and stamp; None if it is static. Raises `SetupError`."""

    def unpack(static: bool, message: Any) -> None:
        for each in message.transforms:
            pose = read_pose(each.transform.translation, each.transform.rotation)
            stamp = None if static else seconds(each.header.stamp)
            take(each.header.frame_id, each.child_frame_id, pose, stamp)

    kind = message_type("tf2_msgs", "TFMessage")
    for name, qos in ((TF, _MOVING), (TF_STATIC, _STATIC)):
        handler = partial(unpack, name == TF_STATIC)
        endpoints.listen(kind, name, partial(endpoints.enqueue, handler), qos)


class Broadcaster:
    """Publishes on /tf while someone listens. Unless it is `required`, tf2_msgs may be missing."""

    def __init__(self, node: Any, required: bool = False) -> None:
        self._publisher = None
        try:
            self._kind = message_type("tf2_msgs", "TFMessage")
        except SetupError:
            if required:
                raise
        else:
            self._publisher = node.create_publisher(self._kind, TF, 100)

    def send(self, links: Iterable[Link], nanoseconds: int) -> None:
        """Publish some transforms in the plane."""
        if self._publisher is None or not self._publisher.get_subscription_count():
            return
        message, stamp = self._kind(), ros_time(nanoseconds)
        for parent, child, x, y, yaw in links:
            each = TransformStamped(child_frame_id=child)
            each.header.stamp, each.header.frame_id = stamp, parent
            place, turn = each.transform.translation, each.transform.rotation
            place.x, place.y = float(x), float(y)
            turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
            message.transforms.append(each)
        self._publisher.publish(message)
