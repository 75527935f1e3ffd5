"""Carries messages between the agents of one process, in the order of simulated time."""

import heapq
import math
from collections import Counter, deque
from collections.abc import Callable
from itertools import count

from intersection_pdip.protocol.agent import Agent, Starter
from intersection_pdip.protocol.link_messages import Packet
from intersection_pdip.protocol.messages import Message
from intersection_pdip.scenario.types import LANE_CENTER, Scenario
from intersection_pdip.sim.channel import Channel
from intersection_pdip.sim.impaired import impair


class Exchange:
    """Delivers messages and wakes agents. `sent` sees each message as it is sent."""

    def __init__(self, scenario: Scenario, sent: Callable[[Message], None]) -> None:
        self.agents: dict[str, Agent] = {}
        self.dropped: dict[str, Counter[str]] = {}
        """What the agents that were removed had dropped, by name and reason."""
        self.channel = Channel(scenario) if scenario.network.radio else None
        """What the Packets pass through, if the scenario has a radio."""
        self._scenario, self._sent = scenario, sent
        self._subscribers: dict[tuple[type[Message], str], list[Agent]] = {}
        self._due: deque[tuple[Agent, Message]] = deque()
        self._wakes: list[tuple[float, int, Agent]] = []
        self._armed: dict[Agent, float] = {}
        """The one wake of each agent in the queue that is still valid."""
        self._serial = count()

    def add(self, start: Starter, now: float) -> None:
        """Add an agent. `start(now)` makes it, and a fresh one after each crash."""
        agent = impair(self._scenario, start)(now)
        self.agents[agent.name], self._armed[agent] = agent, math.inf
        for topic in agent.subscriptions:
            self._subscribers.setdefault(topic, []).append(agent)
        if self.channel and not agent.name.startswith(LANE_CENTER):
            self.channel.join(agent.name, now)
        self._after(agent, [], now)

    def remove(self, name: str) -> None:
        """Forget an agent."""
        agent = self.agents.pop(name)
        del self._armed[agent]
        if self.channel:
            self.channel.leave(name)
        if agent.dropped:
            self.dropped.setdefault(name, Counter()).update(agent.dropped)
        for topic in agent.subscriptions:
            self._subscribers[topic].remove(agent)
            if not self._subscribers[topic]:
                del self._subscribers[topic]

    def send(self, messages: list[Message], now: float) -> None:
        """Put messages on their way to every subscriber."""
        sent, subscribers, due = self._sent, self._subscribers, self._due
        for message in messages:
            sent(message)
            if self.channel and type(message) is Packet:
                self.channel.offer(message, now)
                continue
            for agent in subscribers.get((type(message), message.channel), ()):
                due.append((agent, message))

    def run(self, now: float, until: float) -> None:
        """Handle everything that is due up to a time."""
        due, wakes, armed, channel = self._due, self._wakes, self._armed, self.channel
        while True:
            while due:
                agent, message = due.popleft()
                answers = agent.receive(message, now)
                if answers or agent.next_wake != armed[agent]:
                    self._after(agent, answers, now)
            if channel and channel.next_event <= min(wakes[0][0] if wakes else until, until):
                now = max(now, channel.next_event)
                for packet in channel.advance(now):
                    listeners = self._subscribers.get((Packet, packet.channel), ())
                    due.extend((agent, packet) for agent in listeners)
                continue
            if not wakes or wakes[0][0] > until:
                return
            time, _, agent = heapq.heappop(wakes)
            if self._armed.get(agent) == time:
                now, self._armed[agent] = max(now, time), math.inf
                self._after(agent, agent.wake(now), now)

    def _after(self, agent: Agent, messages: list[Message], now: float) -> None:
        if messages:
            self.send(messages, now)
        if agent.next_wake != self._armed[agent]:
            self._armed[agent] = agent.next_wake
            if agent.next_wake < math.inf:
                heapq.heappush(self._wakes, (agent.next_wake, next(self._serial), agent))
