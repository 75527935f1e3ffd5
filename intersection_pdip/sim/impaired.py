"""An agent under a scenario's radio and faults: the same in one process and over DDS."""

import heapq
import math
from itertools import count

from intersection_pdip.protocol.agent import Agent, Starter
from intersection_pdip.protocol.messages import Message
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.network import Faults, Receiver


class Impaired(Agent):
    """Loses and delays what an agent is sent, sets its clock off, and crashes and restarts it."""

    def __init__(
        self, scenario: Scenario, start: Starter, now: float, realtime: bool = False
    ) -> None:
        first = start(now)
        super().__init__(first.name, {})
        self.subscriptions, self.dropped = first.subscriptions, first.dropped
        self.agent: Agent | None = first
        """None while it is down."""
        self._start, self._faults = start, Faults(scenario, first.name)
        self._radio = Receiver(scenario, first.name, realtime)
        self._delayed: list[tuple[float, int, Message]] = []
        self._serial = count()
        self._offset, self._next_fault = 0.0, -math.inf
        self._catch_up(now)
        self._arm()

    def receive(self, message: Message, now: float) -> list[Message]:
        sent = self._catch_up(now)
        for delay in self._radio.delays(message, now):
            if delay:
                heapq.heappush(self._delayed, (now + delay, next(self._serial), message))
            elif self.agent is not None:
                sent += self.agent.receive(message, now + self._offset)
        self._arm()
        return sent

    def wake(self, now: float) -> list[Message]:
        sent, agent = self._catch_up(now), self.agent
        if agent is not None and agent.next_wake <= now + self._offset + INSTANT:
            sent += agent.wake(max(now + self._offset, agent.next_wake))
        self._arm()
        return sent

    def _catch_up(self, now: float) -> list[Message]:
        """Apply the faults, and then deliver the messages, that are due."""
        if now + INSTANT >= self._next_fault:
            self._next_fault = self._faults.next_change(now)
            self._offset = self._faults.offset(self.name, now)
            if self._faults.crashed(self.name, now):
                self.agent = None
            elif self.agent is None:
                self.agent = self._start(max(now + self._offset, INSTANT))
                self.agent.dropped = self.dropped
        sent: list[Message] = []
        while self._delayed and self._delayed[0][0] <= now:
            message = heapq.heappop(self._delayed)[2]
            if self.agent is not None:
                sent += self.agent.receive(message, now + self._offset)
        return sent

    def _arm(self) -> None:
        agent, arrival = self.agent, self._delayed[0][0] if self._delayed else math.inf
        own = math.inf if agent is None else agent.next_wake - self._offset
        self.next_wake = min(own, arrival, self._next_fault)
        self.finished = agent is not None and agent.finished


def impair(scenario: Scenario, start: Starter, realtime: bool = False) -> Starter:
    """Return what starts an agent under the scenario's impairments, if it has any."""
    if not scenario.impaired:
        return start
    return lambda now: Impaired(scenario, start, now, realtime)
