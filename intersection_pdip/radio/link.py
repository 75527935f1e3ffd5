"""Puts a vehicle's agent, or the center, on the radio: what they say travels in Packets."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from intersection_pdip.protocol.agent import Agent, Handlers, Rejected, Starter, require
from intersection_pdip.protocol.link_messages import DOWN, Packet
from intersection_pdip.protocol.messages import CENTER, Authority, Message, Status
from intersection_pdip.protocol.periods import INSTANT, TICK, Periods
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.radio.digits import Damaged
from intersection_pdip.radio.frames import (
    Addressed,
    Contents,
    Parts,
    Record,
    read_frame,
    write_frame,
)
from intersection_pdip.radio.its_g5 import frame_bytes
from intersection_pdip.radio.outbox import SOLVER, Outbox
from intersection_pdip.radio.packing import WAYS, unpack
from intersection_pdip.radio.turns import Load, Pace, Slots, Turn
from intersection_pdip.scenario.types import Scenario

CROWDED = {False: (0.026, 52), True: (0.029, 46)}
"""A smaller share or more vehicles make the channel crowded; by whether it was so before."""


class Link(Agent):
    """Packs and unpacks for an agent. If it is `paced`, messages wait here for their turn.

    It also returns each message as the agent made it, for those who listen on the same host.
    """

    def __init__(self, agent: Agent, periods: Periods, paced: bool) -> None:
        self.agent, dropped = agent, agent.dropped
        self._wanted = {address for address in agent.subscriptions if address[0] in WAYS}
        self._channels = sorted({(WAYS[kind], channel) for kind, channel in self._wanted})
        ways = [way for way, _ in self._channels]
        handlers: Handlers = {(Packet, way): self._on_packet for way in ways}
        super().__init__(agent.name, handlers)
        self.dropped = dropped
        self.subscriptions += tuple(each for each in agent.subscriptions if each[0] not in WAYS)
        self._periods, self._paced = periods, paced
        self._outbox, self._parts = Outbox(self.name, self._write, lambda: self.dropped), Parts()
        self._pace = Pace(periods.dt)
        self._time, self._set_back = -math.inf, 0.0
        """Its own time is the clock's, plus all the s by which that has been set back."""
        self._next_frame = math.inf
        self.witness: Callable[[Message], None] | None = None
        """Is shown each message that is unpacked for the agent."""
        self._arm()

    @property
    def dropped(self) -> Counter[str]:
        """The agent's counts, to which the link adds."""
        return self.agent.dropped

    @dropped.setter
    def dropped(self, counts: Counter[str]) -> None:
        self.agent.dropped = counts

    def receive(self, message: Message, now: float) -> list[Message]:
        self._keep_time(now)
        if type(message) is Packet:
            return self._send(super().receive(message, now))
        return self._send(self._post(self.agent.receive(message, now), now))

    def wake(self, now: float) -> list[Message]:
        self._keep_time(now)
        if self.agent.next_wake > now + INSTANT:
            return self._send([])
        return self._send(self._post(self.agent.wake(max(now, self.agent.next_wake)), now))

    def _keep_time(self, now: float) -> None:
        self._set_back = max(self._set_back, self._time - now)
        self._time = now + self._set_back

    def _arm(self) -> None:
        self.next_wake = min(self.agent.next_wake, self._next_frame - self._set_back)
        self.finished = self.agent.finished

    # In

    def _on_packet(self, packet: Packet, now: float) -> list[Message]:
        require((packet.sender == CENTER) == (packet.channel == DOWN), "sender")
        try:
            contents = read_frame(packet.data)
        except Damaged:
            raise Rejected("damaged") from None
        self._heard(packet, contents)
        sent: list[Message] = []
        for way, channel in self._channels:
            if way == packet.channel and (addressed := contents.channels.get(channel)):
                answers = [m for r in addressed.records for m in self._deliver(packet, r, now)]
                sent += self._post(answers, now, addressed)
        return sent

    def _deliver(self, packet: Packet, record: Record, now: float) -> list[Message]:
        kind, channel, data, part = record
        if WAYS[kind] != packet.channel or (kind, channel) not in self._wanted:
            self.dropped["channel"] += 1
            return []
        try:
            whole = self._parts.join(packet.sender, data) if part else data
            if whole is None:
                return []
            message = unpack(kind, whole, packet.sender, channel)
        except Damaged:
            self.dropped["damaged"] += 1
            return []
        if self.witness:
            self.witness(message)
        return self._hand_over(message, now)

    def _hand_over(self, message: Message, now: float) -> list[Message]:
        return self.agent.receive(message, now)

    def _heard(self, packet: Packet, contents: Contents) -> None:
        """Learn about the channel from a frame."""

    # Out

    def _post(
        self, messages: list[Message], now: float, answering: Addressed | None = None
    ) -> list[Message]:
        """Queue what goes on the air; return all the messages."""
        aired = [m for m in messages if type(m) in WAYS and m.sender == self.name]
        if aired:
            ready = self._time + (self._wait(aired, answering) if self._paced else 0.0)
            self._next_frame = min(self._next_frame, ready)
            if any(type(message) not in SOLVER for message in aired):
                self._pace.urgent(self._periods.at(now), ready)
            for message in aired:
                self._outbox.post(message, self._time)
        return messages

    def _wait(self, aired: list[Message], answering: Addressed | None) -> float:
        """Return the s until it is this station's turn with some new messages."""
        return 0.0

    def _write(self, records: list[Record]) -> bytes | None:
        return write_frame(records, {}, self._pace.share)

    def _send(self, sent: list[Message]) -> list[Message]:
        """Add the frames that may go now."""
        while self._next_frame <= self._time + TICK:
            if packet := self._paced_frame() if self._paced else self._frame():
                sent.append(packet)
        self._arm()
        return sent

    def _frame(self) -> Packet | None:
        draft = self._outbox.draft(self._time)
        if draft:
            self._outbox.sent(draft)
        if not self._outbox:
            self._next_frame = math.inf
        return draft.packet if draft else None

    def _paced_frame(self) -> Packet | None:
        pace, time = self._pace, self._time
        self._next_frame = pace.opens(0)
        if self._next_frame > time + TICK:
            return None
        draft = self._outbox.draft(time, partial(pace.spare, time))
        if draft is None:
            self._next_frame = max(pace.free, time + 2 * TICK) if self._outbox else math.inf
            return None
        self._next_frame = pace.opens(draft.size)
        if self._next_frame > time + TICK:
            return None
        self._outbox.sent(draft)
        self._passed(draft.size, draft.urgent)
        self._next_frame = pace.opens(0) if self._outbox else math.inf
        return draft.packet

    def _passed(self, frame: int, urgent: bool) -> None:
        self._pace.passed(frame, urgent, self._time)


class VehicleLink(Link):
    """It sends in the slot, and within the share, that the roadside names.

    On a crowded channel an answer waits for the next periodic Status, which then stands for both.
    That halves the load, and congestion control leaves the roadside its time for the authorities.
    """

    def __init__(self, agent: Agent, periods: Periods, paced: bool) -> None:
        super().__init__(agent, periods, paced)
        self._crowded = False
        self._turn = Turn(agent.name, periods.dt)

    def _heard(self, packet: Packet, contents: Contents) -> None:
        if packet.channel == DOWN:
            self._pace.share, self._turn.slots = contents.share, contents.slots
            share, slots = CROWDED[self._crowded]
            self._crowded = contents.share < share or contents.slots > slots
            if own := contents.channels.get(self.name):
                self._turn.given(own.slot, self._time)

    def _wait(self, aired: list[Message], answering: Addressed | None) -> float:
        turn = self._turn
        if answering and self._crowded:
            return self._periods.dt
        return turn.answering(answering.rank) if answering else turn.periodic(self._time)


class RoadsideLink(Link):
    """It gives out the slots, and estimates the share. With `echo` it returns Statuses too."""

    def __init__(self, agent: Agent, periods: Periods, paced: bool, echo: bool) -> None:
        super().__init__(agent, periods, paced)
        self._slots, self._load, self._echo = Slots(), Load(), echo
        self._refused = -math.inf

    def refuse(self, message: Message, now: float) -> list[Message]:
        """Send an empty frame now and then, from which the other side learns this version."""
        if self._time < max(self._refused + 1.0, self._pace.opens(0)):
            return []
        packet, self._refused = self._outbox.packet(DOWN, self._write([]) or b""), self._time
        self._passed(frame_bytes(wire_size(packet)[1]), False)
        return [packet]

    def _hand_over(self, message: Message, now: float) -> list[Message]:
        sent = self.agent.receive(message, now)
        return [*sent, message] if self._echo and type(message) is Status else sent

    def _heard(self, packet: Packet, contents: Contents) -> None:
        if self._paced:
            self._pace.share = self._load.heard(frame_bytes(wire_size(packet)[1]), self._time)

    def _wait(self, aired: list[Message], answering: Addressed | None) -> float:
        for message in aired:
            if type(message) is Authority and message.gone:
                self._slots.release(message.channel)
            elif type(message) is Authority:
                self._slots.confirm(message.channel, self._time)
        return 0.0

    def _write(self, records: list[Record]) -> bytes | None:
        return write_frame(records, self._slots.given, self._pace.share)

    def _passed(self, frame: int, urgent: bool) -> None:
        super()._passed(frame, urgent)
        self._pace.share = self._load.heard(frame, self._time)


def linked(
    scenario: Scenario,
    realtime: bool,
    start: Starter,
    echo: bool = False,
    witness: Callable[[Message], None] | None = None,
) -> Starter:
    """Return what starts a vehicle's agent or the center on the radio, if the run is linked.

    `echo` is for a center on a host of its own, where nobody else publishes the Statuses.
    """
    periods, paced = Periods.of(scenario, realtime), scenario.network.radio is not None
    if not periods.linked:
        return start

    def start_linked(now: float) -> Agent:
        agent = start(now)
        if agent.name == CENTER:
            link: Link = RoadsideLink(agent, periods, paced, echo)
        else:
            link = VehicleLink(agent, periods, paced)
        link.witness = witness
        return link

    return start_linked
