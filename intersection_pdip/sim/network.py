"""What the radio does to messages, and when nodes fail."""

import math
import random
from bisect import bisect_right

from intersection_pdip.protocol.link_messages import Packet
from intersection_pdip.protocol.messages import CENTER, Message
from intersection_pdip.protocol.periods import INSTANT, Periods
from intersection_pdip.scenario.types import Scenario

_AT_ONCE = (0.0,)


class Faults:
    """A scenario's faults, or one node's. Each holds from its time until just before its end."""

    def __init__(self, scenario: Scenario, node: str | None = None) -> None:
        faults = [fault for fault in scenario.faults if node in (None, fault.node)]
        self._clocks = [fault for fault in faults if fault.kind == "clock"]
        self._spans: dict[tuple[str, str], list[tuple[float, float]]] = {}
        for fault in faults:
            ends = [fault.time + fault.duration]
            if fault.kind == "brake":  # it is mended when it is towed away
                tows = (f.time for f in faults if (f.kind, f.node) == ("release", fault.node))
                ends += [time for time in tows if time >= fault.time]
            span = (fault.time, min(ends))
            self._spans.setdefault((fault.kind, fault.node), []).append(span)
        self._changes = sorted({t for spans in self._spans.values() for s in spans for t in s})

    def touch(self, node: str) -> bool:
        """Say whether a node or a vehicle ever has a fault."""
        return any(node == name for _, name in self._spans)

    def holds(self, kind: str, node: str, now: float) -> bool:
        """Say whether a node or a vehicle has a fault of some kind."""
        spans = self._spans.get((kind, node))
        return spans is not None and any(start <= now + INSTANT < end for start, end in spans)

    def silent(self, node: str, now: float) -> bool:
        """Say whether a node's radio is cut."""
        return self.holds("silence", node, now)

    def crashed(self, node: str, now: float) -> bool:
        """Say whether a node is down."""
        return self.holds("crash", node, now)

    def braking(self, vehicle: str, now: float, left: float) -> bool:
        """Say whether a vehicle brakes unbidden. After it has `left`, no new stop begins."""
        spans = self._spans.get(("brake", vehicle), ())
        return any(
            start <= min(now + INSTANT, left) and now + INSTANT < end for start, end in spans
        )

    def begins(self, kind: str, node: str, now: float, step: float) -> bool:
        """Say whether a fault has begun within the last step."""
        spans = self._spans.get((kind, node), ())
        return any(now - step + INSTANT < start <= now + INSTANT for start, _ in spans)

    def offset(self, node: str, now: float) -> float:
        """Return the s by which a node's clock is ahead."""
        if not self._clocks:
            return 0.0
        clocks = (fault for fault in self._clocks if fault.node == node)
        return sum(f.offset for f in clocks if f.time <= now + INSTANT < f.time + f.duration)

    def next_change(self, now: float) -> float:
        """Return the first time after `now` at which a fault begins or ends, or infinity."""
        index = bisect_right(self._changes, now + INSTANT)
        return self._changes[index] if index < len(self._changes) else math.inf


class Receiver:
    """One node's radio. Its draws depend only on the seed, the node and what it is sent.

    In a linked run only Packets go by radio. The rest goes by a wire, which loses nothing but
    what a silent lane center sends or is sent.
    """

    def __init__(self, scenario: Scenario, node: str, realtime: bool = False) -> None:
        self._linked = Periods.of(scenario, realtime).linked
        self._network, self._node = scenario.network, node
        silences = any(fault.kind == "silence" for fault in scenario.faults)
        self._faults = Faults(scenario) if silences else None
        self._draw = random.Random(f"{scenario.network.seed}/{node}").random
        self.ideal = scenario.network.ideal and not silences
        """Whether `delays` always gives one copy at once."""

    def delays(self, message: Message, now: float) -> tuple[float, ...]:
        """Return the seconds after which each copy of a message arrives; nothing if it is lost.

        A delay is uniform within `delay` +- `jitter`, and never negative.
        """
        if self.ideal or not message.radio:
            return _AT_ONCE
        network, faults = self._network, self._faults
        if self._linked and type(message) is not Packet:
            ends = (end for end in (message.sender, self._node) if end != CENTER)
            cut = faults and any(faults.silent(end, now) for end in ends)
            return () if cut else (network.wire_delay,)
        if self._draw() < network.loss or (faults and faults.silent(message.sender, now)):
            return ()
        delays: tuple[float, ...] = (self._delay(),)
        if network.duplication and self._draw() < network.duplication:
            delays += (self._delay(),)
        if faults:
            return tuple([d for d in delays if not faults.silent(self._node, now + d)])
        return delays

    def _delay(self) -> float:
        return max(self._network.delay + self._network.jitter * (2 * self._draw() - 1), 0.0)
