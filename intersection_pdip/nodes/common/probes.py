"""How a plant that owns `/clock` asks the agents' nodes whether time may move on."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import String

from intersection_pdip.nodes.common.endpoints import FRESH, Endpoints
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.protocol.periods import INSTANT, TICK
from intersection_pdip.protocol.run_messages import RUNNING

PROBE = "run/probe"
"""JSON: a number, and the run's time."""
ANSWER = "run/probe_answer"
"""JSON: the node, that number, how many messages it has sent, and whether it has work due."""


def exchange(
    endpoints: Endpoints, says: str, hears: str, handler: Callable[..., None]
) -> Callable[..., None]:
    """Open one side's two topics; return the function that publishes."""
    publish = endpoints.advertise_standard(String, says)
    take = partial(endpoints.enqueue, lambda text: handler(*json.loads(text.data)))
    endpoints.listen(String, hears, take, FRESH)
    return lambda *values: publish(String(data=json.dumps(values)))


def answer_probes(node: BaseNode[Any]) -> None:
    """Have a node answer each probe, once it has handled what came before."""

    def on_probe(number: int, time: float) -> None:
        node.ros_clock.reach(time)
        now = node.ros_clock.now()
        busy = node.phase != RUNNING or now < time - TICK or node.deadline() <= now + INSTANT
        answer(node.name, number, node.sent, bool(busy))

    answer = exchange(node.endpoints, ANSWER, PROBE, on_probe)
