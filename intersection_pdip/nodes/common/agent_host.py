"""The ROS shell around agents of any role: delivery, waking, and the scenario's faults."""

import heapq
import itertools
import json
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.participant import Participant
from intersection_pdip.nodes.common.settings import AgentSettings, impaired
from intersection_pdip.nodes.common.topics import Address
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.messages import Message, State, Status
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import DONE, RUNNING, WAITING, Presence, Tick
from intersection_pdip.protocol.wire import ByteCounts
from intersection_pdip.sim.network import Faults, Receiver

A = TypeVar("A", bound=AgentSettings)


@dataclass(eq=False)
class Seat:
    """The place of one agent, which outlasts its crashes."""

    name: str
    make: Callable[[float], Agent]
    """Returns a fresh agent, given the time."""
    agent: Agent | None
    subscriptions: tuple[Address, ...]
    publications: list[Address]
    receiver: Receiver | None
    measured: float = -math.inf
    """The stamp of its last State."""


class AgentHost(Participant[A]):
    """Carries messages between DDS and its agents, and wakes them on time."""

    def __init__(self, executable: str, kind: type[A], stop: Stop) -> None:
        super().__init__(executable, kind, stop)
        self.realtime = self.realtime or self.settings.standalone
        self.seats: dict[str, Seat] = {}
        self._listeners: dict[Address, list[Seat]] = {}
        self._instant = 0.0
        self._statuses = 0
        self._traffic = ByteCounts()
        self._dropped: dict[str, Counter[str]] = {}
        self._faults = Faults(self.scenario)
        self._next_fault = 0.0 if self.scenario.faults else math.inf
        self._delayed: list[tuple[float, int, Seat, Message]] = []
        self._early: list[Message] = []
        self._count = itertools.count()
        self._begun = False
        if not self.settings.standalone:
            self.join()

    def seat(
        self, make: Callable[[float], Agent], publications: list[Address], arriving: bool = False
    ) -> None:
        """Run an agent. One that is `arriving` may have been sent messages already."""
        agent = make(0.0)
        receiver = Receiver(self.scenario, agent.name) if impaired(self.scenario) else None
        seat = Seat(agent.name, make, agent, agent.subscriptions, publications, receiver)
        self.seats[seat.name] = seat
        for address in publications:
            self.endpoints.advertise(address)
        for address in seat.subscriptions:
            self._listeners.setdefault(address, []).append(seat)
            # In real time agents repeat what is lost, and old messages would only delay them.
            replay = not self.realtime or (arriving and address[0].scope == "vehicle")
            self.endpoints.subscribe(address, self._on_message, replay)
        if self.scenario.faults:
            self._next_fault = 0.0

    def unseat(self, seat: Seat) -> None:
        """End an agent, and close the endpoints that no other needs."""
        self._discard(seat)
        del self.seats[seat.name]
        for address in seat.subscriptions:
            self._listeners[address].remove(seat)
            if not self._listeners[address]:
                del self._listeners[address]
                self.endpoints.unsubscribe(address)
        for address in seat.publications:
            if address[0].scope == "vehicle":
                self.endpoints.advertise(address, lasting=False)

    def now(self) -> float:
        """Return the agents' time."""
        return self.elapsed() if self.realtime else self._instant

    def may_wake(self) -> bool:
        """In lockstep, return whether every message that begins the period has been delivered."""
        return self.step == round(self._instant / self.scenario.horizon.dt)

    def follow(self, tick: Tick) -> None:
        if tick.phase != RUNNING:
            return
        self._instant = max(self._instant, tick.step * self.scenario.horizon.dt)
        if not self._begun:
            self._begin(late=self.incarnation not in tick.incarnations)

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        """Hand a message to an agent, and publish its answers."""
        if type(message) is State:
            seat.measured = message.stamp
        if seat.agent is not None:
            self._emit(seat.agent.receive(message, now))

    def deadline(self) -> float:
        wakes = [seat.agent.next_wake for seat in self.seats.values() if seat.agent is not None]
        return min(self._next_fault, self._delayed[0][0] if self._delayed else math.inf, *wakes)

    def act(self) -> None:
        if self.phase == WAITING and self.settings.standalone and self.ros_nanoseconds():
            self.phase = RUNNING
            self._begin(late=True)
        if self.phase != RUNNING:
            return
        self.acknowledge()
        if self.deadline() > self.now() + INSTANT or not (self.realtime or self.may_wake()):
            return
        if self.realtime:
            for _ in range(100):  # messages come before wakes, but a flood must not bar them
                if not self.poll(0.0):
                    break
        self._catch_up(self.now())
        for seat in list(self.seats.values()):
            now = self.now()
            if seat.agent is not None and seat.agent.next_wake <= now + INSTANT:
                self._emit(seat.agent.wake(max(now, seat.agent.next_wake)))

    def presence(self) -> Presence:
        presence = super().presence()
        presence.statuses = self._statuses
        live = {name: seat.agent.dropped for name, seat in self.seats.items() if seat.agent}
        dropped = {
            name: self._dropped.get(name, Counter()) + live.get(name, Counter())
            for name in (live | self._dropped if self.phase == DONE else self.seats)
        }
        presence.dropped = json.dumps({name: count for name, count in dropped.items() if count})
        if self.phase == DONE:
            presence.traffic = json.dumps(self._traffic.as_dict())
        return presence

    def dropped(self) -> Counter[str]:
        live = [seat.agent.dropped for seat in self.seats.values() if seat.agent]
        return sum((*self._dropped.values(), *live), Counter())

    def close(self) -> int:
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
                seat.agent = seat.make(max(self.now(), INSTANT))
        early, self._early = self._early, []
        for message in early:
            self._on_message(message)

    def _on_message(self, message: Message) -> None:
        if not self._begun:
            self._early.append(message)
            del self._early[:-1000]
            return
        if not self.realtime and isinstance(message, State | Status):  # it overtook the Tick
            self._instant = max(self._instant, message.stamp)
        now = self.now()
        self._catch_up(now)
        for seat in self._listeners.get((type(message), message.channel), ()):
            delays = seat.receiver.delays(message, now) if seat.receiver else (0.0,)
            for delay in delays:
                if delay:
                    heapq.heappush(self._delayed, (now + delay, next(self._count), seat, message))
                else:
                    self.deliver(seat, message, now)

    def _catch_up(self, now: float) -> None:
        """Crash and restart agents, and deliver delayed messages, as is due."""
        if now >= self._next_fault:
            self._next_fault = self._faults.next_change(now)
            for seat in self.seats.values():
                if self._faults.crashed(seat.name, now):
                    self._discard(seat)
                elif seat.agent is None:
                    seat.agent = seat.make(now)
        while self._delayed and self._delayed[0][0] <= now:
            _, _, seat, message = heapq.heappop(self._delayed)
            self.deliver(seat, message, now)

    def _discard(self, seat: Seat) -> None:
        if seat.agent is not None and seat.agent.dropped:
            self._dropped.setdefault(seat.name, Counter()).update(seat.agent.dropped)
        seat.agent = None

    def _emit(self, messages: list[Message]) -> None:
        for message in messages:
            self.send(message)
        for message in messages:
            self._traffic.count(message)
            self._statuses += type(message) is Status
