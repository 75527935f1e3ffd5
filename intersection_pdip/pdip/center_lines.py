"""What the intersection center does in each of its lines of Algorithms 1 to 3."""

import math

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterStep,
    Start,
    Trial,
)
from intersection_pdip.solver.center_block import CenterBlock
from intersection_pdip.solver.status import SolveFailed, SolveStatus
from intersection_pdip.solver.step_rules import StepRules, usable

HEAD_START = 10.0
"""A side-collision multiplier ends far above a single node's. Starting alike blocks the steps."""
CLIPPED_START = 2.0, 0.14
"""Where slacks are clipped, the barrier and the unit in s from which these rows start cold."""


class CenterLines:
    """The center's variables in one solve. The answers are in the block when a line runs."""

    def __init__(
        self, start: Start, senders: list[str], block: CenterBlock, rules: StepRules
    ) -> None:
        self.start, self.senders, self.block, self.rules = start, senders, block, rules
        self.merits = block.merits
        """The senders' shares of the merit at the iterate, and then the center's."""
        self._round = 0
        self._applied = (0.0, 0.0)

    def initialize(self) -> None:
        """Fit slacks and multipliers to the vehicles' first times, and make that the iterate."""
        cold = not (self.rules.paper or self.start.previous)
        barrier, unit = self.start.barrier * (HEAD_START if cold else 1.0), 1.0
        if cold and self.rules.clips:
            barrier, unit = CLIPPED_START
        merit = self.block.start(barrier, float(not self.rules.paper), unit, self.rules.clips)
        if not usable(merit):
            raise SolveFailed(SolveStatus.STALLED)
        self.update(merit)

    def solve_for_forces(self, barriers: Floats) -> Floats:
        """Solve (22a); return the multipliers' steps, summed by mark."""
        forces = self.block.solve_step(barriers)
        if forces is None:
            raise SolveFailed(SolveStatus.NOT_FINITE)
        self._applied = (0.0, 0.0)
        return forces

    def pass_forces(self, barriers: Floats, forces: Floats) -> CenterStep:
        """Return the request that has the lanes and the vehicles find their steps."""
        self._round += 1
        return CenterStep(PROTOCOL, CENTER, "", self.start.solve, self._round, [], barriers, forces)

    def assemble_bound(self) -> list[float]:
        """Return the whole problem's bound on the step, and its slopes."""
        bound = self.block.bound()
        if not math.isfinite(sum(bound)):
            raise SolveFailed(SolveStatus.NOT_FINITE)
        return bound

    def pass_step_size(self) -> Trial:
        """Return the request that has everyone move to the trial point."""
        self._round += 1
        solve, step = self.start.solve, self.rules.step
        return Trial(
            PROTOCOL, CENTER, "", solve, self._round, [], step.barrier, step.primal, step.dual
        )

    def move_to_trial(self) -> list[float]:
        """Move from the last point that was tried to this one; return the whole problem's merit."""
        step, (primal, dual) = self.rules.step, self._applied
        self._applied = step.primal, step.dual
        return self.block.advance(step.barrier, step.primal - primal, step.dual - dual)

    def update(self, merit: list[float]) -> None:
        """Make the last point that was tried the iterate."""
        self.rules.accept(merit)
        self.merits = self.block.merits.copy()
