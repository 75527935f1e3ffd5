"""One cycle's solves: each candidate order, and after a failure a safer strategy or form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from intersection_pdip.pdip.center import Chord, Coordinator, Outcome
from intersection_pdip.pdip.schedule import Coupling, Member, Schedule
from intersection_pdip.protocol.messages import CenterMatrix, Message, StepBound
from intersection_pdip.scenario.types import CURVE_FORMS, Scenario, SolverOptions
from intersection_pdip.solver.status import SolveStatus

COLD_BARRIER = 1.0
COLD_BARRIER_WITH_STOPS = 0.1
"""With stop points vehicles wait just short of a mark, where a larger barrier jams the steps."""
CLIPPED_BARRIER = 0.01
"""For a cold start of the adaptive strategy, whose steps nearby bounds do not block."""
RETRY_BARRIER = 1e-3
"""The least after another strategy has failed: the start was not as good as it seemed."""
MOST_SOLVES = 5
"""For one order: the first, three fallbacks and a restart."""


def _fallback(
    wanted: SolverOptions, tried: SolverOptions, status: SolveStatus
) -> SolverOptions | None:
    """Return what to try after a failure, if anything."""
    if tried.strategy == "adaptive" and status != SolveStatus.MAX_ITERATIONS:
        return replace(tried, strategy="guarded")
    if tried.rear_end in CURVE_FORMS:
        return replace(wanted, rear_end="factored")
    return replace(tried, strategy="adaptive") if tried.strategy == "paper" else None


def _note(wanted: SolverOptions, tried: SolverOptions) -> str:
    """Say so if a solution is not by the form or the paper's strategy that was asked for."""
    if wanted.strategy == "paper" != tried.strategy:
        return (
            f"no solution was found with the paper's strategy; solved with the {tried.strategy} one"
        )
    if tried.rear_end != wanted.rear_end:
        return f"no solution was found with the {wanted.rear_end} form's curves; solved exactly"
    return ""


class Attempts:
    """Runs the solves one after the other, and keeps the cheapest that converged."""

    def __init__(
        self,
        scenario: Scenario,
        coupling: Coupling,
        orders: Sequence[Sequence[Member]],
        solves: Iterator[int],
        step: int = 0,
        previous: Outcome | None = None,
        barrier: float | None = None,
        chord: Chord | None = None,
    ) -> None:
        self._scenario, self._coupling, self._orders = scenario, coupling, list(orders)
        self._solves, self.step, self._previous = solves, step, previous
        self._chord = chord
        stops = scenario.safety.sudden_stops and scenario.solver.strategy != "paper"
        self._cold = COLD_BARRIER_WITH_STOPS if stops else COLD_BARRIER
        self._barrier = barrier if previous and barrier is not None else self._cold
        self.outcomes: list[Outcome] = []
        self.done = self._restarted = False
        self.coordinator = self._open(Schedule(coupling, self._orders.pop(0)), scenario.solver)

    def _open(
        self, schedule: Schedule, options: SolverOptions, stalled: Outcome | None = None
    ) -> Coordinator:
        previous, barrier = stalled or self._previous, self._cold if stalled else self._barrier
        if options.strategy == "adaptive" and not previous:
            barrier = CLIPPED_BARRIER
        elif options.strategy != self._scenario.solver.strategy:
            barrier = max(barrier, RETRY_BARRIER)
        return Coordinator(
            solve=next(self._solves),
            step=self.step,
            schedule=schedule,
            options=options,
            horizon=self._scenario.horizon,
            previous=previous,
            barrier=barrier,
            chord=self._chord,
        )

    def begin(self) -> list[Message]:
        """Return the first request."""
        return self._follow([]) if self.coordinator.outcome else [self.coordinator.request]

    def on_answer(self, message: CenterMatrix | StepBound, now: float) -> list[Message]:
        """Pass an answer to the solve in hand, and open the next one when that ends."""
        coordinator = self.coordinator
        complete = coordinator.answers.take(message)
        if not message.round:
            coordinator.check_guess(message)
        elif not complete:
            return []
        sent = coordinator.resume(now) if complete and not coordinator.outcome else []
        return self._follow(sent) if coordinator.outcome else sent

    def abandon(self, status: SolveStatus, detail: str) -> list[Message]:
        """End the solve in hand. After a missed deadline no other is tried."""
        self.coordinator.end(status, detail)
        if status == SolveStatus.DEADLINE:
            self._orders = []
        return self._follow([])

    def _follow(self, sent: list[Message]) -> list[Message]:
        outcome, tried = self.coordinator.outcome, self.coordinator.options
        options = self._scenario.solver
        assert outcome is not None
        if outcome.status == SolveStatus.SOLVED:
            outcome = replace(outcome, detail=_note(options, tried))
        self.outcomes.append(outcome)
        failed = outcome.status not in (SolveStatus.SOLVED, SolveStatus.DEADLINE)
        if failed and (fallback := _fallback(options, tried, outcome.status)):
            self.coordinator = self._open(self.coordinator.schedule, fallback)
        elif outcome.status == SolveStatus.STALLED and not self._restarted:
            # From the same trajectories, with their own times and fresh slacks, it mostly goes on.
            self._restarted = True
            self.coordinator = self._open(self.coordinator.schedule, tried, outcome)
        elif self._orders:
            if self._chord:  # plans for another order are a worse guess than none
                self._previous, self._barrier = None, min(self._cold, COLD_BARRIER_WITH_STOPS)
            self.coordinator = self._open(Schedule(self._coupling, self._orders.pop(0)), options)
        else:
            self.done = True
            return sent
        return sent + self.begin()

    @property
    def best(self) -> Outcome:
        """The cheapest solution; without one, the first order's last failure."""
        solved = [outcome for outcome in self.outcomes if outcome.status == SolveStatus.SOLVED]
        if solved:
            return min(solved, key=lambda outcome: outcome.objective)
        return [o for o in self.outcomes if o.order == self.outcomes[0].order][-1]
