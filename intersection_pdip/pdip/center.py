"""The intersection center's side of one solve: Algorithm 3 as a state machine."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.pdip.schedule import Precedence, Schedule
from intersection_pdip.protocol.agent import Rejected, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    CenterStep,
    Message,
    Progress,
    Request,
    Start,
    StepBound,
    Trial,
    lane_node,
)
from intersection_pdip.scenario.types import CURVE_FORMS, Horizon, SolverOptions
from intersection_pdip.solver import measures
from intersection_pdip.solver.center_block import CenterBlock
from intersection_pdip.solver.search import FEASIBLE, Search
from intersection_pdip.solver.status import SolveStatus
from intersection_pdip.solver.vehicle_curves import knot_stages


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


class Coordinator:
    """Sends each round's request, and acts when all answers are in."""

    def __init__(
        self, solve: int, step: int, schedule: Schedule, options: SolverOptions, horizon: Horizon,
        previous: Outcome | None, barrier: float,
    ) -> None:  # fmt: skip
        self.solve, self.schedule, self.options, self._dt = solve, schedule, options, horizon.dt
        self._steps = horizon.steps
        self._applied = (0.0, 0.0)
        self.search = Search(options, barrier)
        self.outcome: Outcome | None = None
        members, counts = schedule.members, schedule.mark_counts.tolist()
        firsts = np.cumsum([0, *counts]).tolist()
        self._vehicles = [member.id for member in members]
        lanes = [member.lane for member in members]
        blocks = dict(zip(self._vehicles, zip(firsts, counts, strict=False), strict=True))
        for lane in dict.fromkeys(lanes):
            first, count = lanes.index(lane), lanes.count(lane)
            if count > 1:
                blocks[lane_node(lane)] = (firsts[first], firsts[first + count] - firsts[first])
        self._blocks = {name: index for index, name in enumerate(blocks)}
        self.block = CenterBlock(schedule.ends, schedule.lag, list(blocks.values()), len(members))
        if previous:
            self.block.multipliers[:] = [
                previous.multipliers.get(row, 0.0) for row in schedule.rows
            ]
        knots = knot_stages(options.knots, horizon.steps) if options.rear_end in CURVE_FORMS else ()
        self._knots = len(knots)
        self._start = Start(
            PROTOCOL, CENTER, "", solve, 0, [], step, options.rear_end, options.strategy,
            np.array(knots, np.int64), previous.solve if previous else 0, self.search.step.barrier,
            self._vehicles, lanes, schedule.spacing, schedule.mark_counts, schedule.marks,
            schedule.targets(),
        )  # fmt: skip
        self.request: Request = self._start
        self._matrices: dict[str, CenterMatrix] = {}
        self._bounds: dict[str, StepBound] = {}
        self._barriers: list[float] = []
        self._accepted: tuple[dict[str, CenterMatrix], Floats] = {}, self.block.work.merit
        """The answers and the center's own merit at the last accepted point."""
        if schedule.entered:
            row = schedule.entered
            self.end(
                SolveStatus.INFEASIBLE,
                f"{row.second} is in zone {row.zone} before {row.first} has left it",
            )

    def waiting(self) -> list[str]:
        """Return the nodes that have not answered the current request."""
        answers = self._bounds if isinstance(self.request, CenterStep) else self._matrices
        return [name for name in self._blocks if name not in answers]

    def repeat(self) -> list[Message]:
        """Return the current request again, for those who have not answered it."""
        waiting, start = self.waiting(), self._start
        sent: list[Message] = [replace(self.request, waiting=waiting)]
        # A lane center with one vehicle only relays, so nobody has noticed if it missed the Start.
        lanes = (
            lane_node(lane)
            for name, lane in zip(start.vehicles, start.lanes, strict=True)
            if name in waiting
        )
        relays = [lane for lane in lanes if lane not in self._blocks]
        if relays and self.request.round == 1:
            sent.insert(0, replace(start, waiting=relays))
        return sent

    def end(self, status: SolveStatus, detail: str = "") -> list[Message]:
        """Record the outcome."""
        search, solved = self.search, status == SolveStatus.SOLVED
        self.outcome = Outcome(
            self.solve, status, detail, self.options.rear_end, self.schedule.order,
            max(search.iteration, 0), self.request.round + 1,
            search.merit[measures.COST] if solved else float("nan"),
            dict(zip(self.schedule.rows, self.block.multipliers.tolist(), strict=True)),
        )  # fmt: skip
        return []

    def _check_turn(
        self, message: CenterMatrix | StepBound, answers: Container[str], due: bool
    ) -> None:
        current = message.round == self.request.round and message.solve == self.solve
        if not (current and due) or self.outcome:
            raise Rejected("stale")
        if message.sender in answers:
            raise Rejected("repeated")
        if message.sender not in self._blocks:
            raise Rejected("sender")

    def on_matrix(self, message: CenterMatrix, now: float) -> list[Message]:
        """Take a vehicle's or lane's answer to a Start or a Trial."""
        m, matrices = message, self._matrices
        self._check_turn(m, matrices, type(self.request) is not CenterStep)
        merit, matrix, response, times, convexity = self.block.slots[self._blocks[m.sender]]
        if not (
            len(m.merit) == len(merit)
            and len(m.matrix) == len(matrix)
            and len(m.response) == len(response)
            and len(m.times) == len(m.convexity) == len(times)
            and len(m.curve_residual) in (0, 2 * self._knots)
        ):
            raise Rejected("size")
        if self._knots:
            require(finite(m.curve_residual), "not_finite")
        if not m.round and m.merit[measures.COST] == measures.UNUSABLE:
            return self.end(
                SolveStatus.NOT_FINITE, f"{m.sender}'s model is not finite at its first guess"
            )
        merit[...], matrix[...], response[...] = m.merit, m.matrix, m.response
        if len(times):
            times[...], convexity[...] = m.times, m.convexity
        matrices[m.sender] = m
        if len(matrices) < len(self._blocks):
            return []
        if not finite(self.block.inbox):  # one check for the round is quicker than one a message
            self._drop(matrices, map(np.concatenate, self.block.slots))
        return self._judge(now)

    def _drop(self, answers: dict[str, Any], values: Iterable[Floats]) -> None:
        """Forget the answers that are not finite, so that they are asked for again."""
        for name, own in zip(self._blocks, values, strict=True):
            if not finite(own):
                del answers[name]
        raise Rejected("not_finite")

    def _merit(self) -> list[float]:
        barrier, primal, dual = self.search.step
        if self.request.round == 0:
            merit = self.block.start(barrier, float(not self.search.paper))
        else:
            applied, self._applied = self._applied, (primal, dual)
            merit = self.block.advance(barrier, primal - applied[0], dual - applied[1])
        if knots := self._knots:
            residuals = [self._matrices[name].curve_residual for name in self._vehicles]
            for leader, follower in pairwise(residuals):
                if len(leader) and len(follower):
                    residual = float(np.abs(leader[knots:] + follower[:knots]).max())
                    merit[measures.DUAL_RESIDUAL] = max(merit[measures.DUAL_RESIDUAL], residual)
        return merit

    def _judge(self, now: float) -> list[Message]:
        """Lines 10 to 15 of Algorithm 2, 13 to 16 of Algorithm 3, and 4 of Algorithm 1."""
        search, merit = self.search, self._merit()
        if not search.accept(merit):
            if self.request.round and search.backtrack():
                return [self._try()]
            return self._fail(SolveStatus.STALLED)
        self._accepted = self._matrices, self.block.work.merit.copy()
        progress = Progress(
            PROTOCOL, CENTER, "", now, self.solve, search.iteration, merit[measures.COST],
            search.residual(), merit[measures.VIOLATION], search.step.barrier, search.max_step,
            search.step.primal,
        )  # fmt: skip
        if status := search.verdict():
            solved = status == SolveStatus.SOLVED
            return [progress, *(self.end(status) if solved else self._fail(status))]
        self._barriers = search.candidates()
        barriers = np.array(self._barriers)
        forces = self.block.direct(barriers)
        if not finite(forces):
            return [progress, *self._fail(SolveStatus.NOT_FINITE)]
        self._bounds = {}
        self.request = CenterStep(
            PROTOCOL, CENTER, "", self.solve, self.request.round + 1, [], barriers, forces
        )
        return [self.request, progress]

    def on_bound(self, message: StepBound, now: float) -> list[Message]:
        """Take a vehicle's or lane's answer to a CenterStep: lines 4 to 7 of Algorithm 2."""
        self._check_turn(message, self._bounds, type(self.request) is CenterStep)
        require(len(message.bounds) == measures.BOUND_SIZE, "size")
        self._bounds[message.sender] = message
        self.block.bounds[self._blocks[message.sender]] = message.bounds
        if len(self._bounds) < len(self._blocks):
            return []
        if not finite(self.block.bounds.ravel()):
            self._drop(self._bounds, self.block.bounds)
        if not self.search.choose(self._barriers, self.block.bound()):
            return self._fail(SolveStatus.NOT_FINITE)
        self._applied = (0.0, 0.0)
        return [self._try()]

    def _try(self) -> Trial:
        self._matrices = {}
        self.request = Trial(
            PROTOCOL, CENTER, "", self.solve, self.request.round + 1, [], *self.search.step
        )
        return self.request

    def _fail(self, status: SolveStatus) -> list[Message]:
        """End without a solution, and name the constraints that are furthest from holding."""
        members, broken = self.schedule.members, []
        answers, own = self._accepted
        if self.search.priced():
            status = SolveStatus.INFEASIBLE
        elif names := [
            name
            for name, answer in self._matrices.items()
            if answer.merit[measures.COST] == measures.UNUSABLE
        ]:
            return self.end(SolveStatus.NOT_FINITE, f"not finite at {', '.join(names)}")
        excess, row = own[measures.EXCESS : measures.EXCESS_ROW + 1]
        if excess > FEASIBLE:
            first, _, second, _, zone = self.schedule.rows[int(row)]
            broken.append(
                f"side collision: {first} leaves zone {zone} {excess:.3g} s "
                f"after {second} enters it"
            )
        for answer in (answers[name] for name in list(self._blocks)[len(members) :] if answers):
            excess, row = answer.merit[measures.EXCESS : measures.EXCESS_ROW + 1]
            lane = [member.id for member in members if lane_node(member.lane) == answer.sender]
            pair, node = divmod(int(row), self._steps) if excess > FEASIBLE else (-1, 0)
            if 0 <= pair < len(lane) - 1:
                broken.append(
                    f"rear end: {lane[pair + 1]} is {excess:.3g} m too close behind {lane[pair]} "
                    f"after {(node + 1) * self._dt:.3g} s"
                )
        return self.end(status, "; ".join(broken))
