"""The closed loop in one process: the plant, the agents and a simulated network between them."""

import gc
import heapq
import math
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.pdip.lane import LaneAgent
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.messages import CENTER, Command, Message, lane_node
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.network import Faults, Receiver
from intersection_pdip.sim.results import RunLog, RunResult, Tally, claim_folder
from intersection_pdip.sim.world import World

_FAULT, _DELIVERY, _WAKE = range(3)
"""The order of events that are due at one instant."""
_SWEEP = 20
"""Vehicles that leave between two collections of their agents."""


class _Node:
    """What outlives an agent's crash: its name, its radio and its counts."""

    def __init__(self, name: str, start: Callable[[float], Agent], radio: Receiver) -> None:
        self.name, self.start, self.radio = name, start, radio
        self.agent: Agent | None = None
        self.wake = math.inf
        """The one wake in the queue that is still valid."""


class Exchange:
    """Delivers messages and wakes agents in the order of simulated time."""

    def __init__(self, scenario: Scenario, sent: Callable[[Message], None]) -> None:
        self.nodes: dict[str, _Node] = {}
        self.dropped: dict[str, Counter[str]] = {}
        """What the agents that have stopped had dropped, by node and reason."""
        self._scenario, self._sent, self._faults = scenario, sent, Faults(scenario)
        self._subscribers: dict[tuple[type[Message], str], list[_Node]] = {}
        self._due: deque[tuple[_Node, Message]] = deque()
        self._events: list[tuple[float, int, int, _Node | None, Message | None]] = []
        self._serial = count()
        self._schedule(self._faults.next_change(0.0), _FAULT)

    def add(self, name: str, start: Callable[[float], Agent], now: float) -> None:
        """Add a node. `start(now)` makes its agent, and a fresh one after each crash."""
        self.nodes[name] = node = _Node(name, start, Receiver(self._scenario, name))
        self._update(node, now)

    def remove(self, name: str) -> None:
        """Forget a node."""
        self._stop(self.nodes.pop(name))

    def send(self, messages: list[Message], now: float) -> None:
        """Put messages on their way to every subscriber."""
        for message in messages:
            self._sent(message)
            for node in self._subscribers.get((type(message), message.channel), ()):
                if node.radio.ideal:
                    self._due.append((node, message))
                    continue
                for delay in node.radio.delays(message, now):
                    if delay:
                        self._schedule(now + delay, _DELIVERY, node, message)
                    else:
                        self._due.append((node, message))

    def run(self, now: float, until: float) -> None:
        """Handle everything that is due up to a time."""
        due, events = self._due, self._events
        while True:
            while due:
                receiver, delivered = due.popleft()
                if agent := receiver.agent:
                    self._after(receiver, agent, agent.receive(delivered, now), now)
            if not events or events[0][0] > until:
                return
            time, kind, _, node, message = heapq.heappop(events)
            now = max(now, time)
            if node is None:
                self.apply_faults(now)
                self._schedule(self._faults.next_change(time), _FAULT)
            elif message is not None:
                due.append((node, message))
            elif kind == _WAKE and node.wake == time and (agent := node.agent):
                node.wake = math.inf
                self._after(node, agent, agent.wake(now), now)

    def apply_faults(self, now: float) -> None:
        """Stop the agents that have crashed by now, and start those whose crash is over."""
        for node in self.nodes.values():
            self._update(node, now)

    def _after(self, node: _Node, agent: Agent, messages: list[Message], now: float) -> None:
        if messages:
            self.send(messages, now)
        if agent.next_wake != node.wake:
            node.wake = agent.next_wake
            self._schedule(node.wake, _WAKE, node)

    def _schedule(
        self, time: float, kind: int, node: _Node | None = None, message: Message | None = None
    ) -> None:
        if time < math.inf:
            heapq.heappush(self._events, (time, kind, next(self._serial), node, message))

    def _update(self, node: _Node, now: float) -> None:
        if self._faults.crashed(node.name, now):
            self._stop(node)
        elif node.agent is None:
            node.agent = node.start(now)
            for topic in node.agent.subscriptions:
                self._subscribers.setdefault(topic, []).append(node)
            self._after(node, node.agent, [], now)

    def _stop(self, node: _Node) -> None:
        agent, node.agent, node.wake = node.agent, None, math.inf
        if agent is None:
            return
        if agent.dropped:
            self.dropped.setdefault(node.name, Counter()).update(agent.dropped)
        for topic in agent.subscriptions:
            self._subscribers[topic].remove(node)
            if not self._subscribers[topic]:
                del self._subscribers[topic]


class _Run:
    """One run, a period at a time."""

    def __init__(
        self, scenario: Scenario, log: RunLog, listener: Callable[[Message], None] | None
    ) -> None:
        self.scenario, self.log, self._listener = scenario, log, listener
        self.world = World(scenario, realtime=False)
        self.exchange = Exchange(scenario, self._sent)
        self._vehicles: list[str] = []
        self._retired = count(1)
        self.exchange.add(CENTER, lambda now: CenterAgent(scenario, False, now), 0.0)
        for lane in scenario.junction.lanes:
            self.exchange.add(lane_node(lane), partial(self._lane_agent, lane), 0.0)

    def _lane_agent(self, lane: str, now: float) -> Agent:
        return LaneAgent(self.scenario, lane)

    def _vehicle_agent(self, vehicle: Vehicle, now: float) -> Agent:
        return VehicleAgent(self.scenario, vehicle, False)

    def _sent(self, message: Message) -> None:
        self.log.message(message)
        if self._listener:
            self._listener(message)
        if type(message) is Command:
            self.world.command(message)

    def period(self) -> None:
        world, exchange, log = self.world, self.exchange, self.log
        now = world.time
        states = world.begin_period()
        if not world.period:
            log.frame(world.frame())
        for vehicle in world.entered:
            exchange.add(vehicle.id, partial(self._vehicle_agent, vehicle), now)
            self._vehicles.append(vehicle.id)
        self._retire({state.channel for state in states})
        if self.scenario.faults:
            exchange.apply_faults(now)
        log.begin_period()
        exchange.send(list(states), now)
        for _ in range(world.substeps):
            exchange.run(now, now + INSTANT)
            # The plant steps first, so that no command acts before it was sent.
            log.frame(world.advance())
            exchange.run(now, world.time - INSTANT)
            now = world.time
        log.period_done(world)

    def _retire(self, told: set[str]) -> None:
        """Drop the agents of vehicles that have left, once they have nothing more to say."""
        present = set(self.world.in_scene)
        for name in [name for name in self._vehicles if name not in present]:
            agent = self.exchange.nodes[name].agent
            if name not in told or (agent and agent.finished):
                self.world.release(name)
                self.exchange.remove(name)
                self._vehicles.remove(name)
                # An agent and its handlers form a cycle. The collector counts objects, not the
                # megabyte of arrays behind them, and would leave hundreds lying.
                if next(self._retired) % _SWEEP == 0:
                    gc.collect()

    def finish(self, ending: str | None = None) -> RunResult:
        for name in list(self.exchange.nodes):
            self.exchange.remove(name)
        return self.log.finish(self.world, self.exchange.dropped, ending)


def simulate(
    scenario: Scenario,
    out: Path | str | None = None,
    observer: Callable[[Tally], None] | None = None,
    listener: Callable[[Message], None] | None = None,
) -> RunResult:
    """Run a scenario until every vehicle is through or all are stuck.

    The results go to the folder `out`, which must not hold an earlier run. `observer` is called
    after each period, and `listener` with each message as it is sent. A scenario always gives the
    same run, apart from the wall times.
    """
    folder = None if out is None else claim_folder(Path(out), overwrite=False)
    run = _Run(scenario, RunLog(scenario, folder), listener)
    try:
        while run.world.ending is None:
            run.period()
            if observer:
                observer(run.log.tally)
    except BaseException as error:
        run.finish("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
        raise
    return run.finish()
