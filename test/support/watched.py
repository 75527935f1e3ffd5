"""Runs the closed loop while checking the safety argument's invariants on every message."""

from collections import defaultdict

import numpy as np

from intersection_pdip.protocol.messages import Command, Cycle, Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.radio.packing import WAYS
from intersection_pdip.safety.conduct import FOLLOWING
from intersection_pdip.safety.held import reference_at
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.promise import window
from intersection_pdip.sim.loop import Simulation
from intersection_pdip.sim.results import RunLog

ROUNDING = 1e-5


class _Lossy(Simulation):
    """Asks `passes` about each message once: before it is packed, or else as it is sent."""

    def __init__(self, scenario, log, listener, passes):
        self._passes = passes
        self._packed = WAYS if Periods.of(scenario, False).linked else ()
        super().__init__(scenario, log, listener)
        send = self.exchange.send
        self.exchange.send = lambda sent, now: send(
            [m for m in sent if type(m) in self._packed or passes(m, now)], now
        )

    def add_station(self, start, now):
        def sifted(call):
            return lambda *given: [
                m for m in call(*given) if type(m) not in self._packed or self._passes(m, given[-1])
            ]

        def start_lossy(now):
            agent = start(now)
            agent.receive, agent.wake = sifted(agent.receive), sifted(agent.wake)
            return agent

        super().add_station(start_lossy, now)


class Watched:
    """`passes(message, now)` may lose a message; `before(watched)` is called before each period."""

    def __init__(self, scenario, passes=None, before=None):
        self.scenario, self._before = scenario, before
        self.margin, self.periods = Margins.of(scenario).tracking, Periods.of(scenario, False)
        given = scenario, RunLog(scenario, None), self._listen
        self.run = _Lossy(*given, passes) if passes else Simulation(*given)
        self.world, self.exchange = self.run.world, self.run.exchange
        self.broken, self.cycles = [], []
        self.modes = defaultdict(list)
        """The mode of each vehicle's command at the start of each period."""
        self.left = {}
        self.promises_checked = 0
        self._statuses = {}

    def agent(self, name):
        agent = self.exchange.agents[name]
        while hasattr(agent, "agent"):  # of one that is impaired, or linked
            agent = agent.agent
        return agent

    def _expect(self, holds, name, what):
        if not holds:
            self.broken.append(f"{self.world.time:.2f} s: {name} {what}")

    def _listen(self, message):
        if type(message) is Cycle:
            self.cycles.append(message)
        elif type(message) is Status and message.sender in self.world.in_scene:
            self._status(message)
        elif type(message) is Command and (held := self.world.held_command(message.sender)):
            fixed = self.periods.changeable(message.stamp) * self.periods.dt
            new, old = (reference_at(command, fixed) for command in (message, held))
            # A restarted agent begins from the measured position.
            jump = self.margin if message.sequence == 1 else 0.03
            same = abs(new.position - old.position) <= jump and abs(new.speed - old.speed) <= 0.03
            self._expect(same, message.sender, "changed a command that was already acting")

    def _status(self, new):
        name, agent = new.sender, self.agent(new.sender)
        old, promiser = self._statuses.get(name, (new, agent))
        self._statuses[name] = new, agent
        if old.passage != new.passage:
            return
        count = len(new.promise) + len(old.promise)
        end = self.scenario.junction.routes[new.route].end
        before = np.minimum(window(old.promise, new.step - old.step, count), end)
        # A promise from a measurement has its noise.
        planned = promiser is agent and old.conduct == new.conduct == FOLLOWING
        slack = ROUNDING if planned else self.margin
        self._expect((window(new.promise, 0, count) >= before - slack).all(), name, "went back")

    def _check_positions(self):
        frame = self.world.frame()
        for name, position in zip(frame.ids, frame.position, strict=True):
            if held := self.world.held_command(name):
                self.modes[name].append(held.mode)
            self.left[name] = self.world.time
            if name in self._statuses:
                status = self._statuses[name][0]
                promised = window(status.promise, self.world.period - status.step, 1)[0]
                self._expect(position >= promised - self.margin, name, "is behind its promise")
                self.promises_checked += 1

    def finish(self, until=np.inf):
        while self.world.ending is None and self.world.time < until - 1e-9:
            if self._before:
                self._before(self)
            self.run.period()
            self._check_positions()
        self.result = self.run.finish()
        self.summary = self.result.summary
        return self

    def assert_safe(self, through=True):
        summary = self.summary
        assert self.broken == []
        assert self.promises_checked > 0
        assert summary["collisions"] == 0
        assert summary["tracking_error"] <= self.margin
        assert "no_safe_plan" not in summary["cycle_statuses"]
        if through:
            assert summary["left_over"] == []
            assert self.result.exit_status == 0
        return self


def watch(scenario, until=np.inf, **hooks):
    return Watched(scenario, **hooks).finish(until)
