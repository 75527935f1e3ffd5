"""The intersection center: each period it solves for the vehicles' plans, and lets them go."""

import itertools
import math

import numpy as np

from intersection_pdip.agents.line_up import LineUp
from intersection_pdip.agents.notices import Notices
from intersection_pdip.agents.timing import Timing
from intersection_pdip.ordering.candidates import candidate_orders
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.center import Outcome
from intersection_pdip.pdip.schedule import Coupling
from intersection_pdip.protocol.agent import Agent, Handlers, require
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    Cycle,
    Message,
    Receipt,
    Release,
    Settled,
    Status,
    StepBound,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.authorities import Authorities
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.memory import Memory, Slate, Store
from intersection_pdip.safety.roster import Roster
from intersection_pdip.safety.standby import unsafe_starts
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

HOT_BARRIER = 1e-7
"""For a start from plans that every member still follows."""
WARM_BARRIER = 1e-2


class CenterAgent(Agent):
    """`now` above zero says that it starts in traffic, unless the junction is known to be `empty`.

    It then goes on from what an earlier center wrote to `store`.
    """

    def __init__(
        self,
        scenario: Scenario,
        realtime: bool,
        now: float = 0.0,
        store: Store | None = None,
        empty: bool = False,
    ) -> None:
        handlers: Handlers = {
            (Status, ""): self._on_status,
            (Release, ""): self._on_release,
            (CenterMatrix, ""): self._on_answer,
            (StepBound, ""): self._on_answer,
        }
        super().__init__(CENTER, handlers)
        self._scenario, self._periods = scenario, Periods.of(scenario, realtime)
        clearances = clearances_of(scenario)
        self._coupling = Coupling(scenario, clearances.margins)
        self.roster = Roster(scenario, clearances, self._periods)
        for status in unsafe_starts(scenario, self._periods) if now == 0.0 else ():
            self.roster.hear(status, now)
        self.interlock = Interlock(
            scenario, clearances, self.roster, self._periods, 0.0 if empty else now
        )
        self._memory = Memory(store or Slate(), self.roster, self.interlock, self._periods.dt)
        self.amnesia = self._memory.recall(now) if now > 0.0 and not empty else ""
        """Why it knows nothing of the traffic in which it started, if that is so."""
        if now == 0.0 and self.roster.entries:
            self._memory.keep(now)
        self._authorities = Authorities(self.roster, self.interlock, self._periods)
        self._timing = Timing(self._periods)
        # Ids that follow the clock stay above those of an earlier life.
        self._solves = itertools.count(int(now * 1e4) + 1)
        self._notices = Notices(scenario, self.roster, self._periods, self._solves)
        self._gather = 0.1 * self._periods.dt if realtime else 0.0
        self._step = self._periods.covering(now) - 1
        self._settled = True
        self._line_up = LineUp(scenario, self.roster, self.interlock, self._periods)
        self._attempts: Attempts | None = None
        self._started = 0.0
        self._planned = 0
        """The period at which the last converged plans start."""
        self._previous: Outcome | None = None
        self._ordered: set[str] = set()
        """The vehicles that the last choice of the order knew."""
        self._arm()

    def _arm(self) -> None:
        tick = (self._step + 1) * self._periods.dt + self._gather
        self.next_wake = min(tick, self._timing.next_alarm if self._attempts else math.inf)

    def wake(self, now: float) -> list[Message]:
        """Open a period, repeat a request that has no answer, or give up a solve that is late."""
        sent: list[Message] = []
        if attempts := self._attempts:
            if now >= self._timing.deadline - TICK:
                sent += self._give_up(attempts, now)
            elif now >= self._timing.next_alarm - TICK:
                self._timing.repeated(now)
                sent += attempts.coordinator.repeat()
        if now >= (self._step + 1) * self._periods.dt + self._gather - TICK:
            sent += self._open_period(now)
        return self._finish(sent, now)

    def refuse(self, message: Message, now: float) -> list[Message]:
        """A refused vehicle is sent nothing else from which it could learn this version."""
        if type(message) is Status and message.sender:
            return [self._authorities.refusal(message, now)]
        return []

    def _finish(self, sent: list[Message], now: float) -> list[Message]:
        if not (
            self._settled or self._attempts or self._authorities.busy or self._periods.realtime
        ):
            self._settled = True
            heard = [e for e in self.roster.entries.values() if e.status.step == self._step]
            sequences = np.array([entry.status.sequence for entry in heard], np.int64)
            sent.append(
                Settled(
                    protocol=PROTOCOL,
                    sender=CENTER,
                    channel="",
                    step=self._step,
                    vehicles=[e.id for e in heard],
                    sequences=sequences,
                )
            )
        self._memory.keep(now)
        self._arm()
        return sent

    def _rewind(self, now: float) -> None:
        """Give up every time that lies in the future, now that the clock has been set back."""
        self._step, self._planned = self._periods.covering(now) - 1, 0
        self._timing = Timing(self._periods)
        self._notices = Notices(self._scenario, self.roster, self._periods, self._solves)
        self._attempts = self._previous = None
        self._authorities.lease = 0
        self.roster.rewind(now)
        self._arm()

    def _on_status(self, status: Status, now: float) -> list[Message]:
        if self._periods.at(now) < self._step - 1:
            self._rewind(now)
        entry = self.roster.hear(status, now)
        if entry is None:
            return [self._authorities.farewell(status, now)]
        return (
            self._finish(self._authorities.on_answer(entry, status, now), now)
            if status.answers
            else []
        )

    def _on_release(self, release: Release, now: float) -> list[Message]:
        released, detail = self.roster.release(release.vehicle, now)
        self.interlock.review(now)
        self._line_up.admit(self._step)
        receipt = Receipt(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            vehicle=release.vehicle,
            released=released,
            detail=detail,
        )
        return self._finish([receipt], now)

    def _on_answer(self, message: CenterMatrix | StepBound, now: float) -> list[Message]:
        attempts = self._attempts
        require(attempts is not None, "stale")
        assert attempts is not None
        request = attempts.coordinator.request
        sent = attempts.on_answer(message, now)
        if attempts.done:
            return self._finish(sent + self._conclude(attempts, now), now)
        if attempts.coordinator.request is not request:
            self._timing.asked(now)
            self._arm()
        return sent

    def _open_period(self, now: float) -> list[Message]:
        self._step, self._settled = self._periods.at(now), False
        self.roster.refresh(now)
        self.interlock.review(now)
        self._line_up.admit(self._step)
        notices = self._notices.collisions(now) + self._notices.obstacles(
            self._line_up.holdups(now), now
        )
        return notices + self._plan(now)

    def _plan(self, now: float) -> list[Message]:
        sent = [] if self._attempts or now < self._timing.resume else self._start(now)
        if self._attempts and self._attempts.done:
            return self._conclude(self._attempts, now)
        # While all answer, the authorities after a quick solve are enough, and spare the processor.
        brisk = self._periods.realtime and self._timing.quick and not self._authorities.busy
        if self._attempts is None or not (self._periods.waits or (brisk and sent)):
            sent = self._authorize(True, now) + sent
        return sent

    def _start(self, now: float) -> list[Message]:
        previous, entries = self._previous, self.roster.entries
        following = {
            e.id for e in self._line_up.order if previous and e.status.plan == previous.solve
        }
        members = self._line_up.members(self._step + self._periods.least_lead, now)
        names = [member.id for member in members if not member.fixed]
        hot = previous is not None and names == [name for name in previous.order if name in names]
        hot = hot and following >= set(names)
        # Up to the start of the last plans the vehicles are bound by their promises anyway.
        step = max(self._step + self._timing.lead(hot), self._planned)
        members = self._line_up.members(step, now)
        if not members:
            return []
        orders = [members]
        if self._scenario.order == "optimize" and not self._ordered >= set(names):
            pinned = [
                m.fixed or entries[m.id] in self.interlock.grants or not len(m.summary)
                for m in members
            ]
            frozen = max(
                (index + 1 for index, is_pinned in enumerate(pinned) if is_pinned), default=0
            )
            budget, most = self._scenario.solver.order_budget, 3 if self._periods.waits else 1
            orders = candidate_orders(self._coupling, members, frozen, budget, most)
            self._ordered = set(names)
        self._attempts = Attempts(
            self._scenario,
            self._coupling,
            orders,
            self._solves,
            step,
            previous,
            HOT_BARRIER if hot else WARM_BARRIER,
        )
        self._started = self._step * self._periods.dt
        self._timing.begin(hot, step, now)
        return self._attempts.begin()

    def _give_up(self, attempts: Attempts, now: float) -> list[Message]:
        waiting = attempts.coordinator.waiting()
        if self._timing.missed(now):
            self._line_up.bench(waiting, now)
        attempts.abandon(SolveStatus.DEADLINE, f"still waiting for {', '.join(waiting)}")
        return self._conclude(attempts, now)

    def _conclude(self, attempts: Attempts, now: float) -> list[Message]:
        self._attempts, best = None, attempts.best
        solved = best.status == SolveStatus.SOLVED
        if solved:
            self._timing.converged(now)
            self._planned = attempts.step
            self._notices.solved()
            self._previous, self._authorities.plan = best, (best.solve, frozenset(best.order))
            self._line_up.adopt(best.order)
        else:
            self._ordered = set()
            if best.status != SolveStatus.DEADLINE:
                self._timing.failed(now)
                self._notices.unsolved(now)
        cycle = Cycle(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            started=self._started,
            solve=best.solve,
            status=str(best.status),
            detail=best.detail,
            rear_end=best.rear_end,
            iterations=sum(outcome.iterations for outcome in attempts.outcomes),
            rounds=sum(outcome.rounds for outcome in attempts.outcomes),
            objective=best.objective,
            order=best.order,
        )
        return [cycle, *self._authorize(not solved, now, attempts.step if solved else None)]

    def _authorize(self, final: bool, now: float, planned: int | None = None) -> list[Message]:
        """Open a round of authorities; `planned` is the period at which fresh plans start."""
        periods, authorities = self._periods, self._authorities
        if self._attempts:  # a longer promise would tie the hands of the solve in progress
            lease = self._attempts.step + periods.handover
        else:
            lease = max(periods.changeable(now), planned or 0) + periods.lease
        authorities.lease = max(authorities.lease, lease)
        free = self._line_up.free(now)
        if not (
            self._attempts and self._previous is None and self._step * periods.dt == self._started
        ):
            self.interlock.grant(free, authorities.lease, planned is not None, now)
            self._line_up.arrange(self._line_up.order)
        return authorities.open(self._line_up.listening(now), set(free), final, now)
