"""An ideal network inside one process: what is sent in one wave arrives in the next."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from intersection_pdip.protocol.agent import Handler, Handlers, Rejected
from intersection_pdip.protocol.messages import Message


class Waves:
    """Calls the agents' handlers, and adds up the time of each wave's slowest agent."""

    def __init__(self, agents: Iterable[Handlers], clock: Callable[[], float]) -> None:
        self.critical_path = 0.0
        self._clock = clock
        self._boxes: dict[type[Message], dict[str, list[Message]]] = {}
        topics: dict[tuple[type[Message], str], list[Handler]] = defaultdict(list)
        for handlers in agents:
            for topic, handler in handlers.items():
                topics[topic].append(handler)
        self._topics = [(self.box(*topic), handlers) for topic, handlers in topics.items()]

    def box(self, kind: type[Message], channel: str) -> list[Any]:
        """Return what has yet to arrive on a topic. What nobody subscribes to stays there."""
        return self._boxes.setdefault(kind, {}).setdefault(channel, [])

    def deliver(self, wave: list[Message]) -> list[Message]:
        """Return the answers to a wave."""
        boxes, clock = self._boxes, self._clock
        for message in wave:
            try:
                boxes[type(message)][message.channel].append(message)
            except KeyError:
                self.box(type(message), message.channel).append(message)
        answers: list[Message] = []
        slowest, before = 0.0, clock()
        for box, handlers in self._topics:
            if not box:
                continue
            for handler in handlers:
                for message in box:
                    try:  # noqa: SIM105
                        answers += handler(message, 0.0)
                    except Rejected:
                        pass
                after = clock()
                if after - before > slowest:
                    slowest = after - before
                before = after
            box.clear()
        self.critical_path += slowest
        return answers
