"""A host's only DDS participant on the air. It carries Packets, and nothing else.

It is a process of its own, because Fast DDS takes one participant's profile for a whole process.
Its node talks to it through a socket: a byte for the channel, and then a serialised Packet.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from intersection_pdip import msg
from intersection_pdip.nodes.common.dds_setup import (
    OTHER_PROFILE,
    PROFILE,
    RANGE,
    config_file,
    packet_address,
)
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.protocol.link_messages import PACKET_CHANNELS

_GROUP, _PORT = "INTERSECTION_PDIP_GROUP", "INTERSECTION_PDIP_PORT"
_NAME = "/antenna"
_LONGEST = 1 << 16
_DEPTH = 256
_QOS = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


class Antenna:
    """The node's end. Another thread calls `heard` when there is more to `take`, or `lost`."""

    def __init__(
        self,
        domain: int,
        namespace: str,
        sends: Sequence[str],
        hears: Sequence[str],
        heard: Callable[[], object],
        lost: Callable[[], object],
    ) -> None:
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        group, port = packet_address(domain, namespace)
        variables = {k: v for k, v in os.environ.items() if k != OTHER_PROFILE} | {
            PROFILE: str(config_file("fastdds_air.xml")),
            RANGE: "SYSTEM_DEFAULT",
            _GROUP: group,
            _PORT: str(port),
        }
        arguments = [str(theirs.fileno()), ",".join(sends), ",".join(hears)]
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *arguments],
                env=variables,
                pass_fds=[theirs.fileno()],
            )
        self.address = f"{group}:{port}"
        if not self._socket.recv(1):
            raise SetupError(f"the antenna did not start: exit status {self._process.wait()}")
        self._waiting: deque[tuple[str, bytes]] = deque(maxlen=_DEPTH)
        self._told = False
        self._listener = threading.Thread(target=self._listen, args=(heard, lost), daemon=True)
        self._listener.start()

    def send(self, channel: str, data: bytes) -> None:
        """Send a serialised Packet. It is lost if the antenna is behind, or gone."""
        _pass(self._socket, channel, data)

    def take(self) -> Iterator[tuple[str, bytes]]:
        """Yield the channel and the bytes of each Packet that waits, so that none falls behind."""
        self._told = False
        while self._waiting:
            yield self._waiting.popleft()

    def close(self) -> None:
        """End the process."""
        self._process.kill()
        self._process.wait()
        self._listener.join()
        self._socket.close()

    def _listen(self, heard: Callable[[], object], lost: Callable[[], object]) -> None:
        def keep(channel: str, data: bytes) -> None:
            self._waiting.append((channel, data))
            if not self._told:
                self._told = True
                heard()

        _serve(self._socket, keep)
        lost()


def _pass(end: socket.socket, channel: str, data: bytes) -> None:
    with suppress(OSError):
        end.send(bytes([PACKET_CHANNELS.index(channel)]) + data, socket.MSG_DONTWAIT)


def _serve(end: socket.socket, take: Callable[[str, bytes], object]) -> None:
    """Take what comes through the socket until the other side has ended."""
    with suppress(OSError):
        while data := end.recv(_LONGEST):
            take(PACKET_CHANNELS[data[0]], data[1:])


def _main(descriptor: str, sends: str, hears: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # it ends with its node, however that ends
        signal.signal(number, signal.SIG_IGN)
    end = socket.socket(fileno=int(descriptor))
    arguments = ["--ros-args", "--disable-external-lib-logs", "--enclave", _NAME]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(
        "antenna",
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
    publishers = {
        way: node.create_publisher(msg.Packet, f"/radio/{way}", _QOS) for way in sends.split(",")
    }
    for way in hears.split(","):
        take = partial(_pass, end, way)
        node.create_subscription(msg.Packet, f"/radio/{way}", take, _QOS, raw=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def send() -> None:
        _serve(end, lambda way, data: publishers[way].publish(data))
        os._exit(0)  # taking leave would cost a frame for each endpoint

    threading.Thread(target=send, daemon=True).start()
    end.send(b"!")
    executor.spin()


if __name__ == "__main__":
    _main(*sys.argv[1:])
