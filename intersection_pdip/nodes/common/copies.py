"""Copies of the Statuses, Authorities and objects that a host sends or hears, for its recorder.

Each host has topics of its own, so a recorder that subscribes draws nothing from another host.
"""

from typing import Any

from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.endpoints import FRESH
from intersection_pdip.nodes.common.topics import COPIED, copy_topic
from intersection_pdip.protocol.messages import Message
from intersection_pdip.protocol.site_messages import TrackedObjects


class Copies:
    """Those of a vehicle, or without one of the center. None is made while nobody listens."""

    def __init__(self, node: Any, vehicle: str, signal: bool) -> None:
        # Perception may be on another host, where the recorder does not look.
        kinds = (*COPIED, TrackedObjects) if signal and not vehicle else COPIED
        self._publishers = {
            kind: node.create_publisher(codec(kind).ros_type, copy_topic(kind, vehicle), FRESH)
            for kind in kinds
        }

    def make(self, message: Message) -> None:
        """Publish a copy, if the message is of a class that is recorded."""
        publisher = self._publishers.get(type(message))
        if publisher is not None and publisher.get_subscription_count():
            publisher.publish(codec(type(message)).to_ros(message))
