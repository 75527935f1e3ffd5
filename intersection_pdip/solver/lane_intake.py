"""Kernels that check a vehicle's message under the exact forms, and copy it into its lane."""

import math

from intersection_pdip.arrays import Floats
from intersection_pdip.solver import chain, intake
from intersection_pdip.solver.lane_work import LaneArrays, sizes

OWN_VECTORS = True


def _head(w: LaneArrays) -> int:
    """Return how many floats come before the D-matrix."""
    return 1 + 3 * w.outputs.shape[1] * len(w.widths)


def _verdict(w: LaneArrays, v: int, body: int, message: Floats) -> float:
    tail = 2 * len(w.widths) if w.settings[1] else 0
    if len(message) != _head(w) + body + tail or message[0] != w.states[v]:
        return intake.WRONG_SIZE
    return 0.0 if math.isfinite(intake.all_squares(message)) else intake.NOT_FINITE


def _take_outputs(w: LaneArrays, v: int, message: Floats) -> None:
    steps = len(w.widths)
    for kind in range(w.outputs.shape[1]):
        for c in range(3):
            intake.copy(message, 1 + (3 * kind + c) * steps, w.outputs[v, kind, c], 0, steps)
    for side in range(2 if w.settings[1] else 0):
        intake.copy(message, len(message) - (2 - side) * steps, w.slopes[v, side], 0, steps)


def take_dense(w: LaneArrays, vehicle: float, message: Floats) -> float:
    """Check a message of the dense form, and take all but its matrix. Return `intake`'s verdict."""
    v, size = int(vehicle), w.outputs.shape[1] * len(w.widths)
    marks = w.firsts[v + 1] - w.firsts[v]
    verdict = _verdict(w, v, chain.packed(size, 0) + marks * size, message)
    if not verdict:
        _take_outputs(w, v, message)
    return verdict


def _take_links(w: LaneArrays, v: int, n: int, message: Floats) -> None:
    for k in range(len(w.widths)):
        at = _head(w) + k * (n * n + chain.packed(n, 0))
        for i in range(n):
            for j in range(n):
                w.transitions[k, i, j, v] = message[at + i * n + j]
        for i in range(chain.packed(n, 0)):
            w.noises[k, i, v] = message[at + n * n + i]


def take_factors(w: LaneArrays, vehicle: float, message: Floats) -> float:
    """Check and take a message of the factored form. Return `intake`'s verdict."""
    v, steps = int(vehicle), len(w.widths)
    n, first, marks = w.states[v], w.firsts[v], w.firsts[v + 1] - w.firsts[v]
    links, each = steps * (n * n + chain.packed(n, 0)), 1 + 2 * n
    verdict = _verdict(w, v, links + marks * each, message)
    if verdict:
        return verdict
    for m in range(marks):
        if not 0.0 <= message[_head(w) + links + m * each] <= steps:  # the filter indexes by it
            return intake.WRONG_SIZE
    _take_outputs(w, v, message)
    if n == sizes(w)[2]:  # a constant, for which the loops are written out
        _take_links(w, v, sizes(w)[2], message)
    else:
        _take_links(w, v, n, message)
    for m in range(marks):
        link, at = w.mark_links[first + m], _head(w) + links + m * each
        link.stage = message[at]
        for i in range(n):
            link.read[i], link.kick[i] = message[at + 1 + i], message[at + 1 + n + i]
    return 0.0
