"""The arrays that a lane center's kernels work on."""

from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints, Records
from intersection_pdip.native.vectors import WIDTH, whole
from intersection_pdip.solver import chain, elastic, measures, pairs
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS

ROWS_AT_ONCE = 4
COLUMNS_AT_ONCE = 2 * WIDTH
"""The piece of a matrix that the filter keeps in registers while it takes a stage's rows."""


class LaneArrays(NamedTuple):
    """V vehicles of n states, with m time variables in all, and R = (V - 1) K rows.

    The filter pads the vehicles to U, a whole number of vectors. Its first n U columns are the
    states, as `column` places them. Then come the right-hand side's two, and one for each time
    variable in the order of their stages. C is the number of all columns, padded.
    """

    settings: Floats
    """1 in the first iteration; and 1 if the vehicles' messages end with their slopes."""
    spacing: Floats
    outputs: Floats
    """[V, 1 or 2, 3, K], as the vehicles send them."""
    slopes: Floats
    """[V, 2, K]: each output is the position plus this times the speed, to first order."""
    pairs: Floats
    system: Floats
    merit: Floats
    barriers: Floats
    bound: Floats
    center_forces: Floats
    """[m, FORCE_FIELDS]: what acts on the time variables."""
    forces: Floats
    """The multipliers' steps, as in `LaneStep.rows`."""
    states: Ints
    """[V]: how many each vehicle has itself. Its further ones stay zero."""
    firsts: Ints
    """[V + 1]: each vehicle's first time variable."""
    mark_links: Records
    owners: Ints
    """[m], the vehicle of each time variable."""
    matrix: Floats
    response: Floats
    order: Ints
    """[m], the time variables by their stages."""
    widths: Ints
    """[K], how many columns are in use at each stage."""
    transitions: Floats
    noises: Floats
    """[K, n, n, U] and [K, n (n + 1) / 2, U]: the links, with the vehicles side by side."""
    covariance: Floats
    """[K + 1, n, n, U], of each vehicle alone."""
    identity: Floats
    """[V, U]"""
    predicted: Floats
    """[n U, C]: the states' covariance with each column, before a stage's rows."""
    updated: Floats
    """[C, C]: the same after them, but for what `lane_filter` leaves to symmetry. The last rows
    hold by how much the lane changes the covariance of the time variables."""
    innovations: Floats
    """[R and some spare, C], stage by stage: each row's innovation's covariance with a column."""
    weights: Floats
    """[R]: one over each innovation's variance."""
    shares: Floats
    """[R, U]: the covariance of each innovation with the later rows of its stage."""
    adjoint: Floats
    """[2, C]"""
    steps: Floats
    """[2, V + 1]: one stage's steps, between two zeros."""
    scratch: Floats
    """[n, WIDTH]"""
    carried: Records
    """[2], each with a `state` [n]."""


def own_shapes(vehicles: int, kinds: int, steps: int, n: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shapes of the arrays of floats, but for those that go to the center."""
    padded = whole(vehicles)
    columns = whole(n * padded + 2 + m, COLUMNS_AT_ONCE // WIDTH)
    rows = (vehicles - 1) * steps
    return {
        "settings": (2,),
        "spacing": (vehicles - 1,),
        "outputs": (vehicles, kinds, 3, steps),
        "slopes": (vehicles, 2, steps),
        "pairs": (pairs.FIELDS, 2 * rows),
        "system": (elastic.FIELDS, rows),
        "barriers": (measures.CANDIDATES,),
        "bound": (measures.BOUND_SIZE,),
        "center_forces": (m, FORCE_FIELDS),
        "forces": (3 * rows,),
        "transitions": (steps, n, n, padded),
        "noises": (steps, chain.packed(n, 0), padded),
        "covariance": (steps + 1, n, n, padded),
        "identity": (vehicles, padded),
        "predicted": (n * padded, columns),
        "updated": (columns, columns),
        "innovations": (rows + ROWS_AT_ONCE - 1, columns),
        "weights": (rows,),
        "shares": (rows, padded),
        "adjoint": (2, columns),
        "steps": (2, vehicles + 1),
        "scratch": (n, WIDTH),
    }


def shapes(w: LaneArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    vehicles, steps, m = len(w.outputs), len(w.widths), len(w.mark_links)
    n = w.mark_links.dtype["read"].shape[0]
    return own_shapes(vehicles, w.outputs.shape[1], steps, n, m) | {
        "states": (vehicles,),
        "firsts": (vehicles + 1,),
        "merit": (measures.MERIT_SIZE,),
        "owners": (m,),
        "matrix": (chain.packed(m, 0),),
        "response": (2 * m,),
        "order": (m,),
        "widths": (steps,),
        "carried": (2,) if w.carried.dtype["state"].shape == (n,) else (),
    }


def sizes(w: LaneArrays) -> tuple[int, int, int]:
    """Return the number of vehicles, that with the padding, and the states of each."""
    return len(w.outputs), w.identity.shape[1], len(w.carried[0].state)


def column(w: LaneArrays, vehicle: int, state: int) -> int:
    """Return a state's column. Each `WIDTH` vehicles are a group, with one vector a state."""
    return (vehicle // WIDTH * sizes(w)[2] + state) * WIDTH + vehicle % WIDTH
