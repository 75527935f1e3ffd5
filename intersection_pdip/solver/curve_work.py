"""The arrays of a vehicle's curves: see `vehicle_curves`."""

from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints, Records
from intersection_pdip.native.vectors import whole
from intersection_pdip.solver import chain, measures, pairs
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS, ROW_FIELDS

# Rows of `CurveArrays.knots`
THETA = 0
CONSENSUS = 1
"""In the dual form, the multiplier that keeps the two copies of a knot equal."""
THETA_STEP = 2
"""And the next row: the step's two columns."""
CONSENSUS_STEP = 4
KNOT_FIELDS = 6

# Rows of `CurveArrays.gradient`, after its two columns
RESIDUAL = 2
"""The Lagrangian's gradient in theta at the point itself."""


class CurveArrays(NamedTuple):
    """A vehicle has one or two curves of q knots each. Arrays over all knots fill whole vectors."""

    # These are its block's: see `VehicleArrays`.
    setup: Records
    seat: Records
    stages: Records
    marks: Records
    pairs: Floats
    rows: Floats
    merit: Floats
    times: Floats
    center_forces: Floats
    lane_forces: Floats
    barriers: Floats

    nodes: Ints
    """[q]: where the knots are."""
    signs: Floats
    """[curves]: 1 for the curve ahead, -1 for the one behind."""
    by_theta: Floats
    """[curves, K, knots]: how the curves' rows depend on theta."""
    bases: Floats
    """[curves, K + 1]"""
    spacings: Floats
    knots: Floats
    answers: Floats
    """[K + 1, n + inputs, knots]: the vehicle's step if one knot moves."""
    hessian: Floats
    gradient: Floats
    factor: Floats
    solution: Floats
    """The Hessian's inverse times minus the gradient, the block with the times, and I."""
    message: Floats
    """A packed matrix over the knots, its block with the times [knots, m], and two columns."""
    halves: Floats
    """[2, q]: this vehicle's share of the residuals of the curves ahead and behind."""


def message_size(knots: int, marks: int) -> int:
    """Return how many floats a vehicle with so many knots in all sends to its lane."""
    return knots * (knots + 1) // 2 + knots * (marks + 2)


def own_shapes(curves: int, q: int, steps: int, size: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shapes of the arrays that start as zeros."""
    knots, width = curves * q, whole(curves * q)
    return {
        "bases": (curves, steps + 1),
        "spacings": (curves,),
        "knots": (KNOT_FIELDS, knots),
        "answers": (steps + 1, size, width),
        "hessian": (width, width),
        "gradient": (RESIDUAL + 1, width),
        "factor": (knots, knots),
        "solution": (knots, whole(2 + m + knots)),
        "message": (message_size(knots, m),),
    }


def shapes(w: CurveArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    curves, q, m, steps = min(len(w.signs), 2), len(w.nodes), len(w.marks), w.by_theta.shape[1]
    _, size, room = w.stages.dtype["jacobian"].shape
    rows = max(w.rows.shape[1], curves * steps)
    return own_shapes(curves, q, steps, size, m) | {
        "setup": (1,),
        "seat": (1,),
        "barriers": (measures.CANDIDATES,),
        "stages": (1,) if steps < room else (),
        "pairs": (pairs.FIELDS, rows),
        "rows": (ROW_FIELDS, rows),
        "merit": (measures.MERIT_SIZE,),
        "times": (chain.packed(m, 0) + 4 * m,),
        "center_forces": (m, FORCE_FIELDS),
        "lane_forces": (2, 3, steps),
        "halves": (2, q),
        "signs": (curves,),
        "by_theta": (curves, steps, whole(curves * q)),
    }


def first_row(w: CurveArrays, curve: int) -> int:
    """Return where a curve's run starts among the block's rows."""
    return w.rows.shape[1] - (len(w.signs) - curve) * w.by_theta.shape[1]
