"""A node's publishers and subscriptions, by message class and channel."""

import math
import struct
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.topics import MODEM, Address, topic
from intersection_pdip.protocol.messages import Message, other_version
from intersection_pdip.protocol.site_messages import TrackedObjects

DEPTH = 256
# Publishers keep their last messages, so a subscriber that asks misses none while it is found.
KEPT = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
REPLAYED = QoSProfile(history=HistoryPolicy.KEEP_ALL, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
FRESH = QoSProfile(depth=DEPTH)
# Agents repeat what is lost. Reliable delivery would hold new messages back behind a lost one.
RADIO = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)

LINGER = 10.0
"""s that the endpoints of a vehicle outlast it, for the messages still on their way."""


@dataclass(slots=True)
class _Outlet:
    publisher: Any
    convert: Callable[[Any], Any]
    lasting: bool
    used: float


class Endpoints:
    """Opens and closes endpoints. What arrives waits in `inbox`, as (handler, message).

    Handlers run outside the executor, so they may open and close endpoints and raise.
    """

    def __init__(self, node: Any, radio: bool = False) -> None:
        self._radio = radio
        """Whether the messages that leave a vehicle cross a real network."""
        self.modem = False
        """Whether its Packets go to a simulated channel, instead of to their own topics."""
        self.inbox: deque[tuple[Callable[[Any], None], Any]] = deque()
        self._node = node
        self._outlets: dict[Address | str, _Outlet] = {}
        self._subscriptions: dict[str, Any] = {}
        self._closing: dict[str, float] = {}
        self._complaints: deque[str] = deque(maxlen=1000)
        """The errors that were logged: each only once."""

    def advertise(self, address: Address, lasting: bool = True, qos: Any = KEPT) -> _Outlet:
        """Open a publisher. One that is not `lasting` closes when it has been idle a while."""
        address = self._way_out(address)
        if address not in self._outlets:
            converter = codec(address[0])
            qos = RADIO if self._radio and address[0].radio else qos
            self._open(address, converter.ros_type, topic(*address), converter.to_ros, qos)
        outlet = self._outlets[address]
        outlet.lasting, outlet.used = lasting, time.monotonic()
        return outlet

    def advertise_standard(self, ros_type: type, name: str) -> Callable[[Any], None]:
        """Open a publisher of another package's type; return the function that publishes."""
        self._open(name, ros_type, name, lambda message: message, KEPT)
        return self._outlets[name].publisher.publish

    def publish(self, message: Message) -> None:
        """Send a message on the topic of its class and channel."""
        address = self._way_out((type(message), message.channel))
        outlet = self._outlets.get(address) or self.advertise(address, lasting=False)
        outlet.publisher.publish(outlet.convert(message))
        if not outlet.lasting:
            outlet.used = time.monotonic()

    def audience(self, address: Address) -> int:
        """Return how many subscribe to a topic, besides this node."""
        name, outlet = topic(*address), self._outlets.get(address)
        count = (
            outlet.publisher.get_subscription_count()
            if outlet
            else self._node.count_subscribers(name)
        )
        return int(count) - (name in self._subscriptions)

    def reader(self, address: Address, handler: Callable[[Any], None]) -> Callable[[bytes], None]:
        """Return the function that puts a topic's serialised messages into the inbox."""
        converter = codec(address[0])

        def take(data: bytes) -> None:
            try:
                message = converter.read(data)
            except (RuntimeError, struct.error):
                self._complain(f"a message on {topic(*address)} is not of this release's layout")
                return
            if message.protocol not in message.versions:
                message.channel = address[1]
                self._complain(f"refused: {other_version(message)}")
            self.inbox.append((handler, message))

        return take

    def subscribe(self, address: Address, handler: Callable[[Any], None], replay: bool) -> None:
        """Receive a topic; with `replay`, also what was sent before the two sides met."""
        # Best effort spares both ends the acknowledgements too, and the recorder loses nothing.
        best_effort = address[0].radio and (self._radio or not replay)
        # It also suits a user's perception of either reliability.
        best_effort = best_effort or (address[0] is TrackedObjects and not replay)
        self.listen(
            codec(address[0]).ros_type,
            topic(*address),
            self.reader(address, handler),
            RADIO if best_effort else REPLAYED if replay else FRESH,
            raw=True,
        )

    def _way_out(self, address: Address) -> Address:
        return MODEM if self.modem and address[0] is MODEM[0] else address

    def _complain(self, text: str) -> None:
        if text not in self._complaints:
            self._complaints.append(text)
            self._node.get_logger().error(text)

    def enqueue(self, handler: Callable[[Any], None], message: Any) -> None:
        """Put a message into the inbox."""
        self.inbox.append((handler, message))

    def listen(
        self, ros_type: type, name: str, callback: Callable[..., None], qos: Any, raw: bool = False
    ) -> None:
        """Subscribe, unless that is done already. The callback runs inside the executor."""
        self._closing.pop(name, None)
        if name not in self._subscriptions:
            subscription = self._node.create_subscription(ros_type, name, callback, qos, raw=raw)
            self._subscriptions[name] = subscription

    def unsubscribe(self, address: Address, after: float = 0.0) -> None:
        """Close a subscription at the first sweep that is `after` seconds from now."""
        if topic(*address) in self._subscriptions:
            self._closing[topic(*address)] = time.monotonic() + after

    def sweep(self) -> None:
        """Close the endpoints whose time is up."""
        now = time.monotonic()
        for name in [name for name, due in self._closing.items() if due <= now]:
            del self._closing[name]
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for key, outlet in list(self._outlets.items()):
            if not outlet.lasting and now - outlet.used > LINGER:
                self._node.destroy_publisher(self._outlets.pop(key).publisher)
        known = self._node.default_callback_group.entities  # rclpy never takes any out
        known -= {reference for reference in known if reference() is None}

    def matches(self) -> dict[str, int]:
        """Return how many peers each endpoint has found, by `>topic` or `<topic`."""
        publishers = (outlet.publisher for outlet in self._outlets.values())
        found = {f">{p.topic_name}": p.get_subscription_count() for p in publishers}
        for subscription in self._subscriptions.values():
            found[f"<{subscription.topic_name}"] = subscription.get_publisher_count()
        return found

    def flush(self, patience: float) -> None:
        """Wait, for at most `patience` seconds, until all that was sent is acknowledged."""
        deadline = time.monotonic() + patience
        for outlet in self._outlets.values():
            left = max(deadline - time.monotonic(), 0.0)
            outlet.publisher.wait_for_all_acked(Duration(seconds=left))

    def _open(
        self, key: Address | str, ros_type: type, name: str, convert: Callable[[Any], Any], qos: Any
    ) -> None:
        events = PublisherEventCallbacks(use_default_callbacks=False)
        publisher = self._node.create_publisher(ros_type, name, qos, event_callbacks=events)
        self._outlets[key] = _Outlet(publisher, convert, True, math.inf)
