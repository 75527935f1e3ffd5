"""The operator's side of a release: a node that asks the center, and waits for its answer."""

import os
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor

from intersection_pdip.nodes.common.endpoints import Endpoints
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.protocol.messages import PROTOCOL, Receipt, Release, other_version

_REPEAT = 0.25


def ask_for_release(vehicle: str, namespace: str, timeout: float) -> Receipt | None:
    """Return the center's answer, or None if none came in `timeout` seconds."""
    name = f"operator_{os.getpid()}"
    context = rclpy.Context()
    try:
        context.init(args=[], initialize_logging=False)
        node = rclpy.create_node(
            name,
            context=context,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
    except Exception as error:  # rclpy has a class for each kind of bad name and setting
        raise SetupError(f"ROS did not start: {error}") from error
    try:
        executor, endpoints = SingleThreadedExecutor(context=context), Endpoints(node)
        executor.add_node(node)
        endpoints.subscribe((Receipt, ""), lambda _: None, replay=False)
        request = Release(protocol=PROTOCOL, sender=name, channel="", vehicle=vehicle)
        deadline, repeat = time.monotonic() + timeout, 0.0
        while time.monotonic() < deadline:
            if time.monotonic() >= repeat:
                endpoints.publish(request)
                repeat = time.monotonic() + _REPEAT
            executor.spin_once(timeout_sec=_REPEAT)
            while endpoints.inbox:
                receipt: Receipt = endpoints.inbox.popleft()[1]
                if receipt.protocol != PROTOCOL:
                    raise SetupError(other_version(receipt))
                if receipt.vehicle == vehicle:
                    return receipt
        return None
    finally:
        node.destroy_node()
        context.shutdown()
