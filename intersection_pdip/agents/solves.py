"""The center's solves from one period to the next, with the vehicles answering every round."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from intersection_pdip.agents.line_up import LineUp
from intersection_pdip.agents.timing import Timing
from intersection_pdip.ordering.candidates import candidate_orders
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.center import Chord, Outcome
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    Cycle,
    Message,
    StepBound,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.entry import Entry
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

HOT_BARRIER = 1e-7
"""For a start from plans that every member still follows."""
WARM_BARRIER = 0.1


@dataclass(frozen=True)
class Ending:
    """How a solve ended, and the period at which its plans start, if it has any."""

    cycle: Cycle
    planned: int | None


class Solves:
    """Starts one, carries it through, and leaves its `ending` for the center to take."""

    def __init__(
        self, scenario: Scenario, periods: Periods, line_up: LineUp, ids: Iterator[int]
    ) -> None:
        self._scenario, self._periods, self._line_up, self._ids = scenario, periods, line_up, ids
        self._coupling = Coupling(scenario, clearances_of(scenario).margins)
        self._timing = Timing(periods)
        self.attempts: Attempts | None = None
        self.ending: Ending | None = None
        self._chord: Chord | None = None
        self._started = 0.0
        self._planned = 0
        """The period at which the last converged plans start."""
        self._previous: Outcome | None = None
        self._ordered: set[str] = set()
        """The vehicles that the last choice of the order knew."""
        self._may_stand = periods.waits and bool(scenario.arrivals) and not scenario.signal
        self._planned_for: list[Entry] = []
        """The members of the last solve, while its plans may stand for later periods'."""
        self.standing: int | None = None
        """The period at which this period's solve would have started, if it was left out."""

    @property
    def next_alarm(self) -> float:
        """When to call `wake`."""
        return self._timing.next_alarm if self.attempts else math.inf

    @property
    def quick(self) -> bool:
        """Whether the solve in hand is expected to end within its period."""
        return self._timing.quick

    def first(self, period: int) -> bool:
        """Say whether the first solve has begun in this period, and has not ended."""
        began = period * self._periods.dt == self._started
        return self.attempts is not None and self._previous is None and began

    def start(self, period: int, now: float) -> list[Message]:
        """Open a solve, unless one is under way or there is nothing new to plan for."""
        self.standing = None
        if self.attempts or now < self._timing.resume:
            return []
        previous = self._previous
        following = {
            e.id for e in self._line_up.order if previous and e.status.plan == previous.solve
        }
        members = self._line_up.members(period + self._periods.least_lead, now)
        names = [member.id for member in members if not member.fixed]
        hot = previous is not None and names == [name for name in previous.order if name in names]
        hot = hot and following >= set(names)
        # Up to the start of the last plans the vehicles are bound by their promises anyway.
        step = max(period + self._timing.lead(hot), self._planned)
        if step != period + self._periods.least_lead:
            members = self._line_up.members(step, now)
        if not members:
            return []
        if hot and self._unchanged(members, step):
            self.standing = step
            return []
        if self._may_stand:
            whole = not any(member.fixed for member in members)
            self._planned_for = [self._line_up.entries[m.id] for m in members if whole]
        orders = self._orders(members, set(names), 3 if self._periods.waits else 1)
        self._timing.begin(hot, step, now)
        return self._begin(orders, step, HOT_BARRIER if hot else WARM_BARRIER, period, now)

    def _unchanged(self, members: list[Member], step: int) -> bool:
        """Say whether a solve would only find the rest of the plans that the members follow."""
        entries, end = self._line_up.entries, self._planned + self._scenario.horizon.steps
        if step >= end or any(member.fixed for member in members):
            return False
        left = [
            entry
            for entry in self._planned_for
            if entries.get(entry.id) is entry and entry.intent_from(step)[0] < entry.route.end
        ]
        # The horizon's end is of no consequence if everyone is through the junction by then.
        return {entry.id for entry in left} == {member.id for member in members} and all(
            entry.intent_from(end)[0] >= self._coupling.way_out(entry.movement) for entry in left
        )

    def _orders(
        self, members: list[Member], names: set[str], most: int, effort: float = 1.0
    ) -> list[list[Member]]:
        """Return the orders to solve for. Only a vehicle that is new opens the question."""
        if self._scenario.order != "optimize" or self._scenario.signal or self._ordered >= names:
            return [members]
        self._ordered, budget = names, effort * self._scenario.solver.order_budget
        frozen = self._line_up.frozen(members)
        return candidate_orders(self._coupling, members, frozen, budget, most, self._periods.waits)

    def _begin(
        self, orders: list[list[Member]], step: int, barrier: float, period: int, now: float
    ) -> list[Message]:
        self.attempts = Attempts(
            self._scenario,
            self._coupling,
            orders,
            self._ids,
            step,
            self._previous,
            barrier,
            self._chord,
        )
        self._started = period * self._periods.dt
        return self._go_on(self.attempts, self.attempts.begin(), now)

    def _go_on(self, attempts: Attempts, sent: list[Message], now: float) -> list[Message]:
        """Return what to send of the messages that the attempts have just made."""
        if attempts.done:
            self._conclude(attempts, attempts.best, now)
        return sent

    def on_answer(self, message: CenterMatrix | StepBound, now: float) -> list[Message]:
        """Take an answer to a round."""
        attempts = self.attempts
        require(attempts is not None, "stale")
        assert attempts is not None
        request = attempts.coordinator.request
        sent = attempts.on_answer(message, now)
        if not attempts.done and attempts.coordinator.request is not request:
            self._timing.asked(now)
        return self._go_on(attempts, sent, now)

    def wake(self, now: float) -> list[Message]:
        """Repeat a request that has no answer, or give up a solve that is late."""
        attempts = self.attempts
        if attempts is None or now < self._timing.next_alarm - TICK:
            return []
        if now < self._timing.deadline - TICK:
            self._timing.repeated(now)
            return self._repeat(attempts, now)
        waiting = self._waiting(attempts)
        if self._timing.missed(now):
            self._line_up.bench(waiting, now)
        return self._give_up(attempts, f"still waiting for {', '.join(waiting)}", now)

    def _waiting(self, attempts: Attempts) -> list[str]:
        return attempts.coordinator.waiting()

    def _repeat(self, attempts: Attempts, now: float) -> list[Message]:
        return attempts.coordinator.repeat()

    def _give_up(self, attempts: Attempts, detail: str, now: float) -> list[Message]:
        return self._go_on(attempts, attempts.abandon(SolveStatus.DEADLINE, detail), now)

    def _conclude(self, attempts: Attempts, best: Outcome, now: float) -> None:
        self.attempts, solved = None, best.status == SolveStatus.SOLVED
        if solved:
            self._timing.converged(now)
            self._planned, self._previous = attempts.step, best
            self._line_up.adopt(best.order)
        else:
            self._ordered, self._planned_for = set(), []
            if best.status != SolveStatus.DEADLINE:
                self._timing.failed(now)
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
        self.ending = Ending(cycle=cycle, planned=attempts.step if solved else None)
