"""The time that messages take on an 802.11p radio, by (36), and the rounds on each link."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from intersection_pdip.protocol.messages import (
    CENTER,
    Authority,
    Curves,
    Guess,
    Message,
    Round,
    Status,
    lane_node,
)
from intersection_pdip.protocol.wire import ByteCounts, wire_size

RATES = (3.0, 4.5, 6.0, 9.0, 12.0, 18.0, 24.0, 27.0)
"""The data rates of 802.11p, in Mbit/s."""
PAPER_RATE = 6.0
"""That of (36): 48 bits in a symbol of 8 microseconds."""


def air_time(size: int, rate: float = PAPER_RATE) -> float:
    """Return the seconds that one frame of `size` bytes takes at `rate` Mbit/s: (36)."""
    return 1e-6 * (50 + 8 * math.ceil((8 * size + 22) / (8 * rate)))


def _hop(message: Message) -> Hashable:
    """Return a key that messages share if none of them has to wait for another."""
    if isinstance(message, Status):
        return Status, message.answers
    if isinstance(message, Authority):
        return Authority, message.sequence
    assert isinstance(message, Round), f"no rule says what {type(message).__name__} waits for"
    if isinstance(message, Guess | Curves):
        return message.solve, type(message).__name__
    # Within a round the center, the lanes and the vehicles each speak once, in turn.
    is_lane = message.sender.startswith(lane_node(""))
    return message.solve, message.round, message.sender == CENTER, is_lane


@dataclass
class Link:
    """One class of message on one kind of link, summed over all vehicles and lanes."""

    sender: str
    receiver: str
    message: str
    rounds: int = 0
    messages: int = 0
    floats: int = 0
    bytes: int = 0
    largest_floats: int = 0
    seconds: float = 0.0
    """Air time on one shared channel."""


class Ledger:
    """The radio traffic of one solve or one control period. Pass `count` as an observer."""

    def __init__(self, rate: float = PAPER_RATE) -> None:
        self.rate = rate
        self.messages = self.floats = self.bytes = 0
        self._traffic: dict[tuple[Hashable, type], ByteCounts] = defaultdict(ByteCounts)
        self._seconds: dict[tuple[Hashable, type], float] = defaultdict(float)
        self._busy: dict[Hashable, dict[tuple[str, str], float]] = defaultdict(dict)
        """For each hop, the seconds on each single link: a sender and its channel."""

    def count(self, message: Message) -> None:
        """Count a message that was sent, if it goes by radio. A broadcast counts once."""
        if not message.radio:
            return
        (floats, size), hop = wire_size(message), _hop(message)
        seconds, link = air_time(size, self.rate), (message.sender, message.channel)
        self.messages += 1
        self.floats += floats
        self.bytes += size
        self._traffic[hop, type(message)].count(message)
        self._seconds[hop, type(message)] += seconds
        self._busy[hop][link] = self._busy[hop].get(link, 0.0) + seconds

    @property
    def hops(self) -> int:
        """How many groups of messages follow one another."""
        return len(self._busy)

    @property
    def shared_seconds(self) -> float:
        """The air time if one channel carries every message in turn."""
        return sum(self._seconds.values())

    @property
    def parallel_seconds(self) -> float:
        """The air time if each link has its own channel, and each hop waits for its slowest."""
        return sum(max(links.values()) for links in self._busy.values())

    def links(self) -> list[Link]:
        """Return the totals by link and class of message, in the order of their first use."""
        links: dict[tuple[str, str, str], Link] = {}
        for key, traffic in self._traffic.items():
            for sender, receiver, name, messages, floats, size, largest in traffic.rows():
                ends = (sender.partition("/")[0], receiver.partition("/")[0], name)
                link = links.setdefault(ends, Link(*ends))
                link.messages += messages
                link.floats += floats
                link.bytes += size
                link.largest_floats = max(link.largest_floats, largest)
            # A hop's rows of one class differ only in the lane, so they are all this link's.
            link.rounds += 1
            link.seconds += self._seconds[key]
        return list(links.values())
