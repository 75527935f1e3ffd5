"""What a transport needs to know of an agent."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from intersection_pdip.protocol.messages import PROTOCOL, Message

Handler = Callable[[Any, float], list[Message]]
Handlers = dict[tuple[type[Message], str], Handler]
"""By message class and channel."""


class Rejected(Exception):  # noqa: N818
    """Raised by a handler, before it changes anything, to drop a message. Holds the reason."""


class Agent:
    """A state machine: a message or the time goes in, messages come out."""

    def __init__(self, name: str, handlers: Handlers) -> None:
        self.name = name
        self.subscriptions = tuple(handlers)
        """The (message class, channel) pairs to deliver."""
        self.dropped: Counter[str] = Counter()
        """Dropped messages, by reason."""
        self.next_wake = math.inf
        """When to call `wake`; it may change with every call."""
        self.finished = False
        """Whether it has nothing more to say, for good."""
        self.handlers = dict(handlers)

    def receive(self, message: Message, now: float) -> list[Message]:
        """Handle one message; return those to send, in order."""
        if message.protocol != PROTOCOL and message.protocol not in message.versions:
            self.dropped["protocol"] += 1
            return self.refuse(message, now)
        handler = self.handlers.get((type(message), message.channel))
        try:
            if handler is None:
                raise Rejected("channel")
            return handler(message, now)
        except Rejected as rejected:
            self.dropped[str(rejected)] += 1
            return []

    def refuse(self, message: Message, now: float) -> list[Message]:
        """Answer a message of another protocol version, of which only the header is known."""
        return []

    def wake(self, now: float) -> list[Message]:
        """Act on the passing of time; return the messages to send."""
        return []


def require(condition: object, reason: str) -> None:
    """Drop the message in hand unless the condition holds."""
    if not condition:
        raise Rejected(reason)


Starter = Callable[[float], Agent]
"""Makes a fresh agent, given the time."""
