"""The node of a command line: it asks the center or a vehicle, and waits for the answer."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import SetBool, Trigger

from intersection_pdip.nodes.common.endpoints import Endpoints
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.protocol.messages import PROTOCOL, Receipt, Release, other_version

_REPEAT = 0.25
_ASK_AGAIN = 2.0
"""s. A service's answer is lost if its node has not yet found the asker."""


class Operator:
    """Each question returns None if no answer has come in `timeout` seconds."""

    def __init__(self, node: Any) -> None:
        self._node, self._clients = node, dict[str, Any]()
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    def release(self, vehicle: str, timeout: float) -> Receipt | None:
        """Tell the center that a vehicle is gone."""
        endpoints, name = Endpoints(self._node), self._node.get_name()
        endpoints.subscribe((Receipt, ""), lambda _: None, replay=False)
        request = Release(protocol=PROTOCOL, sender=name, channel="", vehicle=vehicle)
        deadline, repeat = time.monotonic() + timeout, 0.0
        while time.monotonic() < deadline:
            if time.monotonic() >= repeat:
                endpoints.publish(request)
                repeat = time.monotonic() + _REPEAT
            self._executor.spin_once(timeout_sec=_REPEAT)
            while endpoints.inbox:
                receipt: Receipt = endpoints.inbox.popleft()[1]
                if receipt.protocol != PROTOCOL:
                    raise SetupError(other_version(receipt))
                if receipt.vehicle == vehicle:
                    return receipt
        return None

    def call(
        self, service: str, timeout: float, value: bool | None = None
    ) -> tuple[bool, str] | None:
        """Call a Trigger, or with a `value` a SetBool; return its success and its message."""
        kind = Trigger if value is None else SetBool
        request = Trigger.Request() if value is None else SetBool.Request(data=value)
        if service not in self._clients:
            self._clients[service] = self._node.create_client(kind, service)
        client, asked = self._clients[service], list[Any]()
        deadline, repeat = time.monotonic() + timeout, 0.0
        try:
            while time.monotonic() < deadline:
                if time.monotonic() >= repeat and client.service_is_ready():
                    asked.append(client.call_async(request))
                    repeat = time.monotonic() + _ASK_AGAIN
                self._executor.spin_once(timeout_sec=0.05)
                for answer in (future.result() for future in asked if future.done()):
                    return answer.success, answer.message
            return None
        finally:
            for future in asked:
                client.remove_pending_request(future)


@contextmanager
def operator(namespace: str) -> Iterator[Operator]:
    """Open a node in a junction's namespace."""
    context = rclpy.Context()
    try:
        context.init(args=[], initialize_logging=False)
        node = rclpy.create_node(
            f"operator_{os.getpid()}",
            context=context,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
    except Exception as error:  # rclpy has a class for each kind of bad name and setting
        raise SetupError(f"ROS did not start: {error}") from error
    try:
        yield Operator(node)
    finally:
        node.destroy_node()
        context.shutdown()
