"""The intersection center's side of one solve: it runs `algorithms` on the messages that come."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from intersection_pdip.pdip.algorithms import fixed_order_pdip
from intersection_pdip.pdip.answers import Answers
from intersection_pdip.pdip.center_lines import CenterLines
from intersection_pdip.pdip.failures import name_failure, unusable
from intersection_pdip.pdip.schedule import Precedence, Schedule
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    Message,
    Progress,
    Request,
    Start,
    StepBound,
    lane_node,
)
from intersection_pdip.scenario.types import CURVE_FORMS, Horizon, SolverOptions
from intersection_pdip.solver import measures
from intersection_pdip.solver.status import SolveFailed, SolveStatus
from intersection_pdip.solver.step_rules import StepRules
from intersection_pdip.solver.vehicle_curves import knot_stages


class Chord(NamedTuple):
    """Where a solve on stand-ins ends."""

    barrier: float = 1e-5
    residual: float = 2e-3
    """More digits would be lost in the slices."""


@dataclass(frozen=True)
class Outcome:
    """How one solve ended."""

    solve: int
    status: SolveStatus
    detail: str
    rear_end: str
    order: list[str]
    iterations: int
    rounds: int
    objective: float
    multipliers: dict[Precedence, float]


def _senders(start: Start, by_lane: bool) -> dict[str, tuple[int, int]]:
    """Return the first mark of each D-matrix and their number: the vehicles', then the lanes'."""
    counts, lanes = start.mark_counts.tolist(), start.lanes
    firsts = list(accumulate(counts, initial=0))
    senders = dict(zip(start.vehicles, zip(firsts, counts, strict=False), strict=True))
    senders = {} if by_lane else senders
    for lane in dict.fromkeys(lanes):
        first, count = lanes.index(lane), lanes.count(lane)
        if count > 1 or by_lane:
            senders[lane_node(lane)] = (firsts[first], firsts[first + count] - firsts[first])
    return senders


class Coordinator:
    """Sends each round's request, and resumes the algorithm when all answers are in.

    With `chord`, each lane center adds its vehicles' answers to its own.
    """

    def __init__(
        self,
        solve: int,
        step: int,
        schedule: Schedule,
        options: SolverOptions,
        horizon: Horizon,
        previous: Outcome | None,
        barrier: float,
        chord: Chord | None = None,
    ) -> None:
        self.solve, self.schedule, self.options, self._horizon = solve, schedule, options, horizon
        self.outcome: Outcome | None = None
        self._rules = StepRules(options, barrier)
        if chord:
            coarse = replace(options, tolerance=max(options.tolerance, chord.barrier))
            self._rules = StepRules(coarse, barrier, chord.residual)
        knots = knot_stages(options.knots, horizon.steps) if options.rear_end in CURVE_FORMS else ()
        start = Start(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            solve=solve,
            round=0,
            waiting=[],
            step=step,
            rear_end=options.rear_end,
            strategy=options.strategy,
            knots=np.array(knots, np.int64),
            previous=previous.solve if previous else 0,
            barrier=self._rules.step.barrier,
            vehicles=[member.id for member in schedule.members],
            lanes=[member.lane for member in schedule.members],
            spacing=schedule.spacing,
            mark_counts=schedule.mark_counts,
            marks=schedule.marks,
            targets=schedule.targets(),
            mark_kinds=schedule.mark_kinds,
        )
        senders = _senders(start, by_lane=chord is not None)
        with_times = len(senders) if chord else len(start.vehicles)
        blocks = tuple(senders.values())
        self.block = schedule.coupling.block(len(schedule.rows), blocks, with_times, len(knots))
        known = previous and [previous.multipliers.get(row, 0.0) for row in schedule.rows]
        self.block.load(schedule.ends, schedule.lag, known or 0.0)
        self._center = CenterLines(start, list(senders), self.block, self._rules)
        self._algorithm = fixed_order_pdip(self._center)
        self.answers = Answers(start, senders, self.block)
        self.answers.expect(next(self._algorithm))
        if row := schedule.entered:
            self.end(
                SolveStatus.INFEASIBLE,
                f"{row.second} is in zone {row.zone} before {row.first} has left it",
            )

    @property
    def request(self) -> Request:
        """The current round's request."""
        return self.answers.request

    def waiting(self) -> list[str]:
        """Return the nodes that have not answered the current request."""
        return self.answers.waiting()

    def repeat(self) -> list[Message]:
        """Return the current request again, for those who have not answered it."""
        return self.answers.repeat()

    def check_guess(self, answer: CenterMatrix | StepBound) -> None:
        """End the solve if an answer to the Start says that the sender's model is not finite."""
        if isinstance(answer, CenterMatrix) and unusable(answer.merit):
            detail = f"{answer.sender}'s model is not finite at its first guess"
            self.end(SolveStatus.NOT_FINITE, detail)

    def resume(self, now: float) -> list[Message]:
        """With all answers in, run to the next request or to the end, and report a new iterate."""
        iteration = self._rules.iteration
        sent: list[Message] = []
        try:
            request = next(self._algorithm)
        except StopIteration as returned:
            self._conclude(returned.value)
        except SolveFailed as failure:
            self._conclude(failure.status)
        else:
            self.answers.expect(request)
            sent.append(request)
        if self._rules.iteration > iteration:
            sent.append(self._progress(now))
        return sent

    def _progress(self, now: float) -> Progress:
        rules = self._rules
        step, merit, solve = rules.step, rules.merit, self.solve
        iterate = merit[measures.COST], rules.residual, merit[measures.VIOLATION], step.barrier
        return Progress(
            PROTOCOL, CENTER, "", now, solve, rules.iteration, *iterate, rules.max_step, step.primal
        )

    def _conclude(self, status: SolveStatus) -> None:
        if status == SolveStatus.SOLVED:
            self.end(status)
        else:
            self.end(*name_failure(status, self._center, self.schedule, self._horizon))

    def end(self, status: SolveStatus, detail: str = "") -> None:
        """Record the outcome. Later answers are stale."""
        rules, solved = self._rules, status == SolveStatus.SOLVED
        self.answers.close()
        self.outcome = Outcome(
            solve=self.solve,
            status=status,
            detail=detail,
            rear_end=self.options.rear_end,
            order=self.schedule.order,
            iterations=max(rules.iteration, 0),
            rounds=self.request.round + 1,
            objective=rules.merit[measures.COST] if solved else float("nan"),
            multipliers=dict(zip(self.schedule.rows, self.block.multipliers.tolist(), strict=True)),
        )
