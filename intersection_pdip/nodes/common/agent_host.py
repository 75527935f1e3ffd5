"""A node that hosts agents of any role: it carries their messages, and wakes them on time."""

import json
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from rclpy.serialization import serialize_message

from intersection_pdip.nodes.common.antenna import Antenna
from intersection_pdip.nodes.common.clock import LockstepClock
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.copies import Copies
from intersection_pdip.nodes.common.dds_setup import antenna_allowed
from intersection_pdip.nodes.common.errors import RunError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.participant import Participant
from intersection_pdip.nodes.common.probes import answer_probes
from intersection_pdip.nodes.common.run_names import RECORDER
from intersection_pdip.nodes.common.settings import AgentSettings
from intersection_pdip.nodes.common.topics import Address
from intersection_pdip.protocol.agent import Agent, Starter
from intersection_pdip.protocol.link_messages import Packet
from intersection_pdip.protocol.messages import CENTER, Authority, Message, State, Status
from intersection_pdip.protocol.periods import INSTANT, Periods
from intersection_pdip.protocol.run_messages import DONE, RUNNING, WAITING, Presence, Tick
from intersection_pdip.protocol.wire import ByteCounts
from intersection_pdip.radio.frames import latest_stamp
from intersection_pdip.radio.link import linked
from intersection_pdip.radio.packing import WAYS
from intersection_pdip.scenario.types import Scenario

A = TypeVar("A", bound=AgentSettings)
Harness = Callable[[Scenario, Starter, bool], Starter]
"""Puts an agent under a scenario's `network` and `faults`. The entry point supplies it."""


@dataclass(eq=False)
class Seat:
    """The place of one agent."""

    start: Starter
    agent: Agent
    publications: list[Address]
    measured: float = -math.inf
    """The stamp of its last State."""


class AgentHost(Participant[A]):
    """Carries messages between DDS and its agents."""

    def __init__(self, executable: str, kind: type[A], stop: Stop, harness: Harness) -> None:
        super().__init__(executable, kind, stop)
        self.seats: dict[str, Seat] = {}
        self.linked = Periods.of(self.scenario, self.realtime).linked
        self.aired = (
            self.linked and self._hosted and bool(self.scenario.network.radio) and antenna_allowed()
        )
        """Whether its Packets go through an antenna."""
        self._antenna: Antenna | None = None
        self._copies: Copies | None = None
        self._harness = harness
        self._clock = self.ros_clock if self.realtime else LockstepClock()
        self.now = self._clock.now
        """Returns the agents' time."""
        self._listeners: dict[Address, list[Seat]] = {}
        self._statuses = 0
        self._traffic = ByteCounts()
        self._dropped: dict[str, Counter[str]] = {}
        self._early: list[Message] = []
        self._begun = False
        if not self.settings.standalone:
            self.endpoints.modem = bool(self.scenario.network.radio)
            self.join()
            if self.sim_time:
                answer_probes(self)

    def seat(self, start: Starter, publications: list[Address], arriving: bool = False) -> None:
        """Run an agent. One that is `arriving` may have been sent messages already."""
        sends = [way for kind, way in publications if kind is Packet]
        if sends:
            start = linked(self.scenario, self.realtime, start, self.aired, self._copy)
        start = self._harness(self.scenario, start, self.realtime)
        seat = Seat(start, start(0.0), publications)
        self.seats[seat.agent.name] = seat
        if self._hosted and (seat.agent.name == CENTER or (Status, "") in publications):
            vehicle = "" if seat.agent.name == CENTER else seat.agent.name
            self._copies = Copies(self.node, vehicle, bool(self.scenario.signal))
        if self.aired and sends:
            self._raise_antenna(sends, [a for a in seat.agent.subscriptions if a[0] is Packet])
        for address in publications:
            if not (self.aired and address[0] is Packet):
                self.endpoints.advertise(address)
        for address in seat.agent.subscriptions:
            self._listeners.setdefault(address, []).append(seat)
            # In real time agents repeat what is lost, and old messages would only delay them.
            replay = not self.realtime or (arriving and address[0].scope == "vehicle")
            if not (self.aired and address[0] is Packet):
                self.endpoints.subscribe(address, self._on_message, replay)

    def _raise_antenna(self, sends: list[str], hears: list[Address]) -> None:
        readers = {each[1]: self.endpoints.reader(each, self._on_message) for each in hears}

        def read() -> None:
            for way, data in antenna.take():
                readers[way](data)

        def fail(_: None) -> None:
            raise RunError("its antenna has ended")

        antenna = self._antenna = Antenna(
            self.node.context.get_domain_id(),
            self.node.get_namespace(),
            sends,
            list(readers),
            heard=lambda: self.soon(read),
            lost=lambda: self.soon(self.endpoints.enqueue, fail, None),
        )
        self.node.get_logger().info(f"its Packets go to {antenna.address}")

    def send(self, message: Message) -> None:
        """Of what goes into Packets, publish a plain copy only if somebody listens."""
        if self._antenna and type(message) is Packet:
            self._antenna.send(message.channel, serialize_message(codec(Packet).to_ros(message)))
        elif (
            not (self.linked and type(message) in WAYS)
            or (self.tick is not None and RECORDER in self.tick.nodes)
            or self.endpoints.audience((type(message), message.channel)) > 0
        ):
            super().send(message)
        elif type(message) is Authority:  # so that tools can list its topic
            self.endpoints.advertise((Authority, message.channel), lasting=False)

    def unseat(self, seat: Seat) -> None:
        """End an agent, and close the endpoints that no other needs."""
        self._dropped.setdefault(seat.agent.name, Counter()).update(seat.agent.dropped)
        del self.seats[seat.agent.name]
        for address in seat.agent.subscriptions:
            self._listeners[address].remove(seat)
            if not self._listeners[address]:
                del self._listeners[address]
                self.endpoints.unsubscribe(address)
        for address in seat.publications:
            if address[0].scope == "vehicle":
                self.endpoints.advertise(address, lasting=False)

    def may_wake(self) -> bool:
        """In lockstep, return whether every message that begins the period has been delivered."""
        return self.step == round(self.now() / self.scenario.horizon.dt)

    def follow(self, tick: Tick) -> None:
        if tick.phase != RUNNING:
            return
        self._clock.reach(tick.step * self.scenario.horizon.dt)
        if not self._begun:
            self._begin(late=self.incarnation not in tick.incarnations)

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        """Hand a message to an agent, and publish its answers."""
        if type(message) is State:
            seat.measured = message.stamp
        self._copy(message)
        self._emit(seat.agent.receive(message, now))

    def deadline(self) -> float:
        return min((seat.agent.next_wake for seat in self.seats.values()), default=math.inf)

    def act(self) -> None:
        if self.phase == WAITING and self.settings.standalone and self.ros_clock.nanoseconds():
            self.phase = RUNNING
            self._begin(late=True)
        if self.phase != RUNNING:
            return
        self.acknowledge()
        if self.deadline() > self.now() + INSTANT or not (self.realtime or self.may_wake()):
            return
        if self.realtime:
            until = time.monotonic() + self.scenario.horizon.dt
            for _ in range(100):  # messages come before wakes, but a flood must not bar them
                if not self.poll(0.0) or time.monotonic() > until:
                    break
        for seat in list(self.seats.values()):
            now = self.now()
            if seat.agent.next_wake <= now + INSTANT:
                self._emit(seat.agent.wake(max(now, seat.agent.next_wake)))

    def presence(self) -> Presence:
        presence = super().presence()
        presence.statuses = self._statuses
        live = {name: seat.agent.dropped for name, seat in self.seats.items()}
        dropped = {
            name: self._dropped.get(name, Counter()) + live.get(name, Counter())
            for name in (live | self._dropped if self.phase == DONE else self.seats)
        }
        presence.dropped = json.dumps({name: count for name, count in dropped.items() if count})
        if self.phase == DONE:
            presence.traffic = json.dumps(self._traffic.as_dict())
        return presence

    def dropped(self) -> Counter[str]:
        live = [seat.agent.dropped for seat in self.seats.values()]
        return sum((*self._dropped.values(), *live), Counter())

    def close(self) -> int:
        if self._antenna:
            self._antenna.close()
        if self.tick is not None:
            self.endpoints.flush(patience=2.0 if self.phase == DONE else 0.6)
            self.phase = DONE
            self.report()
            self.endpoints.flush(patience=0.6)
        return 0

    def _begin(self, late: bool) -> None:
        self._begun = True
        if late:
            for seat in self.seats.values():
                seat.agent = seat.start(max(self.now(), INSTANT))
        early, self._early = self._early, []
        for message in early:
            self._on_message(message)

    def _on_message(self, message: Message) -> None:
        if not self._begun:
            self._early.append(message)
            del self._early[:-1000]
            return
        if isinstance(message, State | Status | Authority):  # it may have overtaken the time
            self._clock.reach(message.stamp)
        elif self.sim_time and type(message) is Packet:
            self._clock.reach(latest_stamp(message.data))
        now = self.now()
        for seat in self._listeners.get((type(message), message.channel), ()):
            self.deliver(seat, message, now)

    def _copy(self, message: Message) -> None:
        if self._copies:
            self._copies.make(message)

    def _emit(self, messages: list[Message]) -> None:
        for message in messages:
            self.send(message)
        for message in messages:
            if message.sender in self.seats:  # and no echo
                self._copy(message)
            if not self.linked or type(message) is Packet:
                self._traffic.count(message)
            self._statuses += type(message) is Status
