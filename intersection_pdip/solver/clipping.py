"""Kernels for pairs that are clipped one by one, and do not shorten everyone's step.

Under the fraction-to-boundary rule, (30), one input that nears its bound cuts the step of the whole
junction. The adaptive strategy therefore leaves the vehicles' own pairs and the center's slacks
out of that rule. Where its step would use one up, that one keeps a small share of its value
instead, and the next Newton step takes up the residual that this leaves.
"""

from intersection_pdip.arrays import Records, record
from intersection_pdip.native.library import independent
from intersection_pdip.solver.pairs import MULTIPLIER, MULTIPLIER_STEP, SLACK, SLACK_STEP

USED_UP = 1e-3
KEPT = 1e-2
"""A value that would fall below the share `USED_UP` of itself keeps this share."""

SEARCH = record(clips=(), moved=(), primal=(), dual=())
"""Whether a block clips, whether it has moved along its step yet, and how far."""


def new_step(search: Records) -> None:
    """Start a line search."""
    search.moved = search.primal = search.dual = 0.0


def _clipped(value: float, change: float, used_up: float) -> float:
    return KEPT * value if value + change < used_up * value else value + change


def move(w: Records, barrier: float, primal: float, dual: float, multipliers_too: bool) -> None:
    """Move a block's `pairs` further along the step, or back. `origin` keeps where that starts."""
    pairs, origin, search = w.pairs, w.origin, w.search[0]
    for i in independent(pairs.shape[1] if search.moved else 0):
        pairs[SLACK, i], pairs[MULTIPLIER, i] = origin[SLACK, i], origin[MULTIPLIER, i]
    search.moved, search.primal, search.dual = 1.0, search.primal + primal, search.dual + dual
    used_up = USED_UP if search.clips else 0.0
    for i in independent(pairs.shape[1]):
        origin[SLACK, i], origin[MULTIPLIER, i] = pairs[SLACK, i], pairs[MULTIPLIER, i]
        step = pairs[SLACK_STEP, i] + barrier * pairs[SLACK_STEP + 1, i]
        pairs[SLACK, i] = _clipped(pairs[SLACK, i], search.primal * step, used_up)
        step = pairs[MULTIPLIER_STEP, i] + barrier * pairs[MULTIPLIER_STEP + 1, i]
        if multipliers_too:
            pairs[MULTIPLIER, i] = _clipped(pairs[MULTIPLIER, i], search.dual * step, used_up)
        else:
            pairs[MULTIPLIER, i] += search.dual * step
