"""The center's bookkeeping of a round: whose turn it is, what fits, and whom to ask again."""

from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.agent import Rejected, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    CenterMatrix,
    CenterStep,
    Message,
    Request,
    Start,
    StepBound,
    lane_node,
)
from intersection_pdip.solver import measures
from intersection_pdip.solver.center_block import CenterBlock

_FIELDS = attrgetter("merit", "matrix", "response", "times", "convexity")
_TIME_ZERO = np.zeros(1)


class Answers:
    """Checks the answers to the current request, and puts their numbers into the center's block."""

    def __init__(self, start: Start, senders: Iterable[str], block: CenterBlock) -> None:
        self._start, self._block, self._knots = start, block, len(start.knots)
        self._senders = dict(zip(senders, block.sizes, strict=True))
        self._due: type[Message] | None = None
        self.request: Request = start
        self.received: dict[str, Any] = {}

    def expect(self, request: Request) -> None:
        """Open a round."""
        self.request, self.received = request, {}
        self._due = StepBound if type(request) is CenterStep else CenterMatrix

    def close(self) -> None:
        """Take no more answers."""
        self._due = None

    def waiting(self) -> list[str]:
        """Return the nodes that have not answered the current request."""
        return [name for name in self._senders if name not in self.received]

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

    def _turn(self, message: CenterMatrix | StepBound) -> tuple[int, ...]:
        """Return the sizes of the sender's D-matrix, if its answer is due."""
        request = self.request
        current = message.round == request.round and message.solve == request.solve
        if not (current and type(message) is self._due):
            raise Rejected("stale")
        if message.sender in self.received:
            raise Rejected("repeated")
        if message.sender not in self._senders:
            raise Rejected("sender")
        return self._senders[message.sender]

    def check_matrix(self, m: CenterMatrix) -> None:
        """Drop an answer to a Start or a Trial that is out of turn or shape."""
        sizes = len(m.merit), len(m.matrix), len(m.response), len(m.times), len(m.convexity)
        if sizes != self._turn(m) or len(m.curve_residual) not in (0, 2 * self._knots):
            raise Rejected("size")
        if self._knots:
            require(finite(m.curve_residual), "not_finite")

    def take_matrix(self, message: CenterMatrix) -> bool:
        """Keep an answer that was checked; return whether the round is complete."""
        self.received[message.sender] = message
        if len(self.received) < len(self._senders):
            return False
        fields = list(map(_FIELDS, self._in_order()))
        merits, matrices, responses, times, convexity = zip(*fields, strict=True)
        parts = *merits, *matrices, *responses, *times, _TIME_ZERO, *convexity
        np.concatenate(parts, out=self._block.inbox)
        if not finite(self._block.inbox):  # one check for the round is quicker than one a message
            self._drop(map(np.concatenate, fields))
        return True

    def take_bound(self, message: StepBound) -> bool:
        """Check and keep an answer to a CenterStep; return whether the round is complete."""
        self._turn(message)
        if len(message.bounds) != measures.BOUND_SIZE:
            raise Rejected("size")
        self.received[message.sender] = message
        if len(self.received) < len(self._senders):
            return False
        bounds = self._block.bounds.ravel()
        np.concatenate([each.bounds for each in self._in_order()], out=bounds)
        if not finite(bounds):
            self._drop(self._block.bounds)
        return True

    def _in_order(self) -> Iterable[Any]:
        return map(self.received.__getitem__, self._senders)

    def _drop(self, values: Iterable[Floats]) -> None:
        """Forget the answers that are not finite, so that they are asked for again."""
        for name, own in zip(self._senders, values, strict=True):
            if not finite(own):
                del self.received[name]
        raise Rejected("not_finite")
