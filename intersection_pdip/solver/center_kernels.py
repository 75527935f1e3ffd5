"""The intersection center's entry points: the side-collision rows and their system, (22a).

Row r says `times[first[r]] + lag[r] <= times[second[r]]`. The last time is a constant zero.
"""

import math
from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints, Records
from intersection_pdip.native.vectors import WIDTH, load, spread, store, total, whole
from intersection_pdip.solver import chain, clipping, elastic, intake, measures, pairs
from intersection_pdip.solver.elastic import RIGHT, VALUE, VARIANCE
from intersection_pdip.solver.intake import all_squares
from intersection_pdip.solver.pairs import MULTIPLIER
from intersection_pdip.solver.vehicle_work import ACTING, CHANGE, FORCE_FIELDS, INITIAL

OWN_VECTORS = True


class CenterArrays(NamedTuple):
    """m time variables and R rows."""

    settings: Floats
    """1 in the first iteration."""
    ends: Ints
    """[R + m, 2]: first and second of each row, then of each convexity that is taken back."""
    lag: Floats
    blocks: Ints
    """[senders, 5]: of each D-matrix its first time variable and their number, how many times come
    with it, and where it and its response start."""
    merits: Floats
    bounds: Floats
    """The senders', a row each."""
    matrices: Floats
    responses: Floats
    """The senders' matrices and responses, one after the other."""
    times: Floats
    convexity: Floats
    halves: Floats
    """[senders, 2 q]: their shares of the curves' residuals."""
    pairs: Floats
    origin: Floats
    search: Records
    """One record; for both, see `clipping`."""
    system: Floats
    merit: Floats
    barriers: Floats
    bound: Floats
    total: Floats
    """The whole problem's merit."""
    covariance: Floats
    """[m + 1, m + 1]"""
    response: Floats
    factor: Floats
    """[R + m, S]: the rows of D L', each with its two right-hand sides after it, and padding."""
    inverses: Floats
    """[R + m], of the pivots."""
    solution: Floats
    """[3, S]: two columns, and scratch space."""
    center_forces: Floats
    """[m + 1, FORCE_FIELDS]"""


def padded(size: int) -> int:
    """Return how many columns the factor of a system needs."""
    return whole(size + 2, 2)


def shapes(w: CenterArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    rows, m, senders = len(w.lag), len(w.convexity), len(w.blocks)
    return {
        "settings": (1,),
        "ends": (rows + m, 2),
        "blocks": (senders, 5),
        "halves": (senders, w.halves.shape[1]),
        "merits": (senders, measures.MERIT_SIZE),
        "bounds": (senders, measures.BOUND_SIZE),
        "times": (m + 1,),
        "pairs": (pairs.FIELDS, 2 * rows),
        "origin": (2, 2 * rows),
        "search": (1,),
        "system": (elastic.FIELDS, rows),
        "merit": (measures.MERIT_SIZE,),
        "barriers": (measures.CANDIDATES,),
        "bound": (measures.BOUND_SIZE,),
        "total": (measures.MERIT_SIZE,),
        "covariance": (m + 1, m + 1),
        "response": (m + 1, 2),
        "factor": (rows + m, padded(rows + m)),
        "inverses": (rows + m,),
        "solution": (3, padded(rows + m)),
        "center_forces": (m + 1, FORCE_FIELDS),
    }


def _evaluate(w: CenterArrays) -> None:
    for r in range(len(w.lag)):
        w.system[VALUE, r] = w.times[w.ends[r, 0]] + w.lag[r] - w.times[w.ends[r, 1]]


def _combine(own: Floats, others: Floats, sums: int, out: Floats) -> None:
    """Reduce the blocks' merits or bounds to that of the whole problem."""
    for i in range(len(own)):
        out[i] = own[i]
        for j in range(len(others)):
            out[i] = out[i] + others[j, i] if i < sums else max(out[i], others[j, i])


def take_matrix(
    w: CenterArrays,
    sender: float,
    merit: Floats,
    matrix: Floats,
    response: Floats,
    times: Floats,
    convexity: Floats,
    halves: Floats,
) -> float:
    """Check and take the fields of a CenterMatrix. Return `intake`'s verdict."""
    at, block = int(sender), w.blocks[int(sender)]
    fits = len(merit) == measures.MERIT_SIZE and len(times) == len(convexity) == block[2]
    fits = fits and len(matrix) == chain.packed(block[1], 0) and len(response) == 2 * block[1]
    if not (fits and (len(halves) == w.halves.shape[1] or not len(halves))):
        return intake.WRONG_SIZE
    total = all_squares(merit) + all_squares(matrix) + all_squares(response) + all_squares(times)
    if not math.isfinite(total + all_squares(convexity) + all_squares(halves)):
        return intake.NOT_FINITE
    intake.copy(merit, 0, w.merits[at], 0, len(merit))
    intake.copy(matrix, 0, w.matrices, block[3], len(matrix))
    intake.copy(response, 0, w.responses, block[4], len(response))
    intake.copy(times, 0, w.times, block[0], len(times))
    intake.copy(convexity, 0, w.convexity, block[0], len(times))
    intake.copy(halves, 0, w.halves[at], 0, len(halves))
    return 0.0


def take_bound(w: CenterArrays, sender: float, bound: Floats) -> float:
    """Check and take a StepBound. Return `intake`'s verdict."""
    if len(bound) != measures.BOUND_SIZE:
        return intake.WRONG_SIZE
    if not math.isfinite(all_squares(bound)):
        return intake.NOT_FINITE
    intake.copy(bound, 0, w.bounds[int(sender)], 0, len(bound))
    return 0.0


def _assemble_merit(w: CenterArrays) -> None:
    """Neighbours stand in turn, and each sends a half of their curve's residual."""
    _combine(w.merit, w.merits, measures.MERIT_SUMS, w.total)
    q = w.halves.shape[1] // 2
    for sender in range(1, len(w.halves)):
        for knot in range(q):
            residual = abs(w.halves[sender - 1, q + knot] + w.halves[sender, knot])
            w.total[measures.DUAL_RESIDUAL] = max(w.total[measures.DUAL_RESIDUAL], residual)


def start(w: CenterArrays, barrier: float, fit: float, unit: float, clips: float) -> float:
    """Choose slacks and multipliers for the vehicles' first guesses."""
    w.settings[0] = 1.0
    _evaluate(w)
    elastic.start(w.pairs, w.system, barrier, fit, unit)
    w.search[0].clips = clips
    elastic.linearize(w.pairs, w.system, w.merit, True)
    _assemble_merit(w)
    return 0.0


def advance(w: CenterArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and set the rows up for the vehicles' new times."""
    clipping.move(w, barrier, primal, dual, False)
    _evaluate(w)
    elastic.linearize(w.pairs, w.system, w.merit, False)
    _assemble_merit(w)
    return 0.0


def _gather(w: CenterArrays) -> None:
    """Add up the D-matrices: (23e) and (23i)."""
    for i in range(len(w.times)):
        w.response[i, 0] = w.response[i, 1] = 0.0
        for j in range(len(w.times)):
            w.covariance[i, j] = 0.0
    for block in range(len(w.blocks)):
        first, count = w.blocks[block, 0], w.blocks[block, 1]
        matrix, response = w.blocks[block, 3], w.blocks[block, 4]
        for i in range(count):
            for j in range(i + 1):
                w.covariance[first + i, first + j] += w.matrices[matrix + chain.packed(i, 0) + j]
                w.covariance[first + j, first + i] = w.covariance[first + i, first + j]
            for c in range(2):
                w.response[first + i, c] += w.responses[response + 2 * i + c]


def _eliminate(w: CenterArrays, r: int, size: int) -> None:
    """Set up row r from about its diagonal on, and take the rows above it off."""
    first, second, row, start = w.ends[r, 0], w.ends[r, 1], w.factor[r], r - r % (2 * WIDTH)
    for other in range(start, size):
        a, b = w.ends[other, 0], w.ends[other, 1]
        entry = w.covariance[first, a] - w.covariance[first, b]
        row[other] = entry - (w.covariance[second, a] - w.covariance[second, b])
    for c in range(size, padded(size)):
        row[c] = 0.0
    for c in range(2):
        row[size + c] = w.response[first, c] - w.response[second, c]
        if r < len(w.lag):
            row[size + c] += w.system[RIGHT + c, r]
    for j in range(r):
        w.solution[2, j] = w.factor[j, r] * w.inverses[j]
    for c in range(start, padded(size), 2 * WIDTH):
        left, right = load(row, c), load(row, c + WIDTH)
        for j in range(r):
            left -= w.solution[2, j] * load(w.factor[j], c)
            right -= w.solution[2, j] * load(w.factor[j], c + WIDTH)
        store(row, c, left)
        store(row, c + WIDTH, right)


def _factorize(w: CenterArrays) -> int:
    """Factorise as L D L'; return the system's size.

    Curvature that a vehicle added to a time variable is taken back by a row of negative variance.
    The whole problem's reduced Hessian stays positive definite while its pivot is negative; where
    it would not be, the pivot's sign is turned, which takes only part of it back.
    """
    rows, zero = len(w.lag), len(w.times) - 1
    size = rows
    for m in range(zero):
        if w.convexity[m] > 1e-12:
            w.ends[size, 0], w.ends[size, 1] = m, zero
            size += 1
    for r in range(size):
        _eliminate(w, r, size)
        if r < rows:
            w.inverses[r] = 1.0 / (max(w.factor[r, r], 0.0) + w.system[VARIANCE, r])
        else:
            variance = 1.0 / w.convexity[w.ends[r, 0]]
            w.inverses[r] = -1.0 / max(abs(w.factor[r, r] - variance), 1e-8 * variance)
    return size


def _substitute(w: CenterArrays, c: int, size: int) -> None:
    """Solve for one column, from the last row up."""
    solution = w.solution[c]
    for i in range(0, len(solution), WIDTH):
        store(solution, i, spread(0.0))
    for r in range(size - 1, -1, -1):
        known = spread(0.0)
        for i in range(r - r % WIDTH, size, WIDTH):
            known += load(w.factor[r], i) * load(solution, i)
        solution[r] = (w.factor[r, size + c] - total(known)) * w.inverses[r]


def solve(w: CenterArrays, barriers: Floats) -> float:
    """Solve for the multipliers' steps, sum them by time variable and bound them.

    Return 0, or 1 if the sums are not finite.
    """
    intake.copy(barriers, 0, w.barriers, 0, min(len(barriers), len(w.barriers)))
    _gather(w)
    rows, size, initial = len(w.lag), _factorize(w), w.settings[0] > 0.0
    for c in range(2):
        _substitute(w, c, size)
        for r in range(rows):
            w.system[RIGHT + c, r] = w.solution[c, r]
    elastic.recover(w.pairs, w.system, w.bound, initial)
    clipping.new_step(w.search[0])
    # The vehicles add up the multipliers' steps too, so those cannot be clipped.
    pairs.bound_step(w.pairs, w.barriers, w.bound, 2 * rows if w.search[0].clips else 0, 0)
    for m in range(len(w.times)):
        for field in range(FORCE_FIELDS):
            w.center_forces[m, field] = 0.0
    for r in range(size):
        for side in range(2):
            end, sign = w.ends[r, side], 1.0 - 2.0 * side
            for c in range(2):
                w.center_forces[end, ACTING + c] += sign * w.solution[c, r]
                if r < rows:
                    w.center_forces[end, CHANGE + c] += sign * w.pairs[pairs.MULTIPLIER_STEP + c, r]
            if initial and r < rows:
                w.center_forces[end, INITIAL] += sign * w.pairs[MULTIPLIER, r]
    w.settings[0] = squares = 0.0
    for m in range(len(w.convexity)):
        squares += all_squares(w.center_forces[m])
    return 0.0 if math.isfinite(squares) else 1.0


def add_bounds(w: CenterArrays) -> float:
    """Turn the center's own bound into the whole problem's."""
    _combine(w.bound, w.bounds, measures.BOUND_SUMS, w.bound)
    return 0.0


EXPORTS = (take_matrix, take_bound, start, advance, solve, add_bounds)
Work = CenterArrays
"""The name by which the builder finds the entry points' first argument."""
