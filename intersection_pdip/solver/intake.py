"""Kernels that check a message's arrays and copy them in. One that is refused changes nothing."""

import math

from intersection_pdip.arrays import Floats, Records
from intersection_pdip.native.library import independent
from intersection_pdip.solver import measures
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS

WRONG_SIZE = 1.0
NOT_FINITE = 2.0
REASONS = {WRONG_SIZE: "size", NOT_FINITE: "not_finite"}
"""For a kernel's verdict other than 0, under which name the message is dropped."""


def squares(values: Floats, first: int, count: int) -> float:
    """Return a sum that is finite only if some entries are, and none is of absurd size."""
    total = 0.0
    for i in independent(first, first + count):
        total += values[i] * values[i]
    return total


def all_squares(values: Floats) -> float:
    """Return the same for a whole array."""
    return squares(values, 0, len(values))


def copy(values: Floats, first: int, target: Floats, at: int, count: int) -> None:
    """Copy some entries."""
    for i in independent(count):
        target[at + i] = values[first + i]


def _take_forces(target: Floats, forces: Floats, first: int) -> None:
    """Copy the center's forces on a block's marks, from an index on."""
    for m in range(len(target)):
        for field in range(FORCE_FIELDS):
            target[m, field] = forces[first + m * FORCE_FIELDS + field]


def take_center_step(target: Floats, forces: Floats, barriers: Floats) -> float:
    """Check a lane's part of a CenterStep, and copy in the forces."""
    if len(forces) != len(target) * FORCE_FIELDS or len(barriers) != measures.CANDIDATES:
        return WRONG_SIZE
    if not math.isfinite(all_squares(forces) + all_squares(barriers)):
        return NOT_FINITE
    _take_forces(target, forces, 0)
    return 0.0


def take_lane_step(w: Records, width: int, forces: Floats, rows: Floats, barriers: Floats) -> float:
    """Check a vehicle's part of a LaneStep with `width` floats a pair; copy in all but the rows."""
    seat = w.seat[0]
    index, pairs, first = int(seat.vehicle), int(seat.pairs), int(seat.first_mark) * FORCE_FIELDS
    if len(forces) != int(seat.marks) * FORCE_FIELDS or len(rows) != pairs * width:
        return WRONG_SIZE
    if len(barriers) != measures.CANDIDATES:
        return WRONG_SIZE
    ahead, behind = max(index - 1, 0), min(index + 1, pairs)
    total = all_squares(barriers) + squares(forces, first, len(w.marks) * FORCE_FIELDS)
    if not math.isfinite(total + squares(rows, ahead * width, (behind - ahead) * width)):
        return NOT_FINITE
    _take_forces(w.center_forces, forces, first)
    copy(barriers, 0, w.barriers, 0, measures.CANDIDATES)
    return 0.0
