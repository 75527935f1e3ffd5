"""The center's bookkeeping of a round: whose turn it is, what fits, and whom to ask again."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.messages import (
    CenterMatrix,
    CenterStep,
    Message,
    Request,
    Start,
    StepBound,
    lane_node,
)
from intersection_pdip.solver.center_block import CenterBlock
from intersection_pdip.solver.intake import REASONS


class Answers:
    """Checks the answers to the current request, and puts their numbers into the center's block."""

    def __init__(self, start: Start, senders: Iterable[str], block: CenterBlock) -> None:
        self._start, self._solve = start, start.solve
        self._round: int | None = None
        self._take_matrix, self._take_bound = block.kernels.take_matrix, block.kernels.take_bound
        self._senders = {name: float(place) for place, name in enumerate(senders)}
        self._missing: dict[str, float] = {}
        self._due: object = None
        self.request: Request = start

    def expect(self, request: Request) -> None:
        """Open a round."""
        self.request, self._round, self._missing = request, request.round, self._senders.copy()
        self._due = StepBound if type(request) is CenterStep else CenterMatrix

    def close(self) -> None:
        """Take no more answers."""
        self._round = None

    def waiting(self) -> list[str]:
        """Return the nodes that have not answered the current request."""
        return list(self._missing)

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
        relays = [lane for lane in lanes if lane not in self._senders]
        if relays and self.request.round == 1:
            sent.insert(0, replace(start, waiting=relays))
        return sent

    def take(self, answer: Any) -> bool:
        """Check and keep a CenterMatrix or a StepBound; return whether the round is complete."""
        missing, sender = self._missing, answer.sender
        if answer.round != self._round or answer.solve != self._solve:
            raise Rejected("stale")
        if sender not in missing:
            raise Rejected("repeated" if sender in self._senders else "sender")
        if type(answer) is not self._due:
            raise Rejected("stale")
        if self._due is StepBound:
            verdict = self._take_bound(missing[sender], answer.bounds)
        else:
            verdict = self._take_matrix(
                missing[sender],
                answer.merit,
                answer.matrix,
                answer.response,
                answer.times,
                answer.convexity,
                answer.curve_residual,
            )
        if verdict:
            raise Rejected(REASONS[verdict])
        del missing[sender]
        return not missing
