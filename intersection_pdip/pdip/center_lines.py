"""What the intersection center does in each of its lines of Algorithms 1 to 3."""

import math
from collections.abc import Iterable

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    CenterStep,
    Start,
    Trial,
)
from intersection_pdip.solver import measures
from intersection_pdip.solver.center_block import CenterBlock
from intersection_pdip.solver.status import SolveFailed, SolveStatus
from intersection_pdip.solver.step_rules import StepRules, usable

HEAD_START = 10.0
"""A side-collision multiplier ends far above a single node's. Starting alike blocks the steps."""


def curve_residual(answers: Iterable[CenterMatrix]) -> float:
    """Return the curves' largest residual, from the halves that neighbours send in turn."""
    sent = [halves for answer in answers if len(halves := answer.curve_residual)]
    if len(sent) < 2:
        return 0.0
    q = len(sent[0]) // 2
    pairs = np.concatenate(sent)[q:-q].reshape(-1, 2, q)  # between lanes both halves are zero
    return float(np.abs(pairs[:, 0] + pairs[:, 1]).max())


class CenterLines:
    """The center's variables in one solve. The answers are in the block when a line runs."""

    def __init__(self, start: Start, block: CenterBlock, rules: StepRules) -> None:
        self.start, self.block, self.rules = start, block, rules
        self.latest: dict[str, CenterMatrix] = {}
        """The answers at the last point that was tried."""
        self.accepted: dict[str, CenterMatrix] = {}
        """Those at the iterate."""
        self.own_merit = block.work.merit
        """The center's share of the merit at the iterate."""
        self._round = 0
        self._applied = (0.0, 0.0)

    def initialize(self, answers: dict[str, CenterMatrix]) -> None:
        """Fit slacks and multipliers to the vehicles' first times, and make that the iterate."""
        cold = not (self.rules.paper or self.start.previous)
        barrier = self.start.barrier * (HEAD_START if cold else 1.0)
        merit = self.block.start(barrier, float(not self.rules.paper))
        if not usable(self._assemble_merit(merit, answers)):
            raise SolveFailed(SolveStatus.STALLED)
        self.update(merit)

    def solve_for_forces(self, barriers: list[float]) -> Floats:
        """Solve (22a); return the multipliers' steps, summed by mark."""
        forces = self.block.solve_step(barriers)
        if not finite(forces):
            raise SolveFailed(SolveStatus.NOT_FINITE)
        self._applied = (0.0, 0.0)
        return forces

    def pass_forces(self, barriers: list[float], forces: Floats) -> CenterStep:
        """Return the request that has the lanes and the vehicles find their steps."""
        self._round += 1
        return CenterStep(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            solve=self.start.solve,
            round=self._round,
            waiting=[],
            barriers=np.array(barriers),
            forces=forces,
        )

    def assemble_bound(self) -> list[float]:
        """Return the whole problem's bound on the step, and its slopes."""
        bound = self.block.bound()
        if not math.isfinite(sum(bound)):
            raise SolveFailed(SolveStatus.NOT_FINITE)
        return bound

    def pass_step_size(self) -> Trial:
        """Return the request that has everyone move to the trial point."""
        self._round += 1
        barrier, primal, dual = self.rules.step
        return Trial(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            solve=self.start.solve,
            round=self._round,
            waiting=[],
            barrier=barrier,
            primal_step=primal,
            dual_step=dual,
        )

    def move_to_trial(self, answers: dict[str, CenterMatrix]) -> list[float]:
        """Move from the last point that was tried to this one; return the whole problem's merit."""
        barrier, primal, dual = self.rules.step
        applied, self._applied = self._applied, (primal, dual)
        merit = self.block.advance(barrier, primal - applied[0], dual - applied[1])
        return self._assemble_merit(merit, answers)

    def update(self, merit: list[float]) -> None:
        """Make the last point that was tried the iterate."""
        self.rules.accept(merit)
        self.accepted, self.own_merit = self.latest, self.block.work.merit.copy()

    def _assemble_merit(self, merit: list[float], answers: dict[str, CenterMatrix]) -> list[float]:
        """Complete a merit with the curves' residuals, of which each neighbour sends a half."""
        self.latest = answers
        if len(self.start.knots):
            own = (answers[name] for name in self.start.vehicles if name in answers)
            merit[measures.DUAL_RESIDUAL] = max(merit[measures.DUAL_RESIDUAL], curve_residual(own))
        return merit
