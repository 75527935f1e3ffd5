"""The arrays that a lane center's kernels work on."""

from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints, Records
from intersection_pdip.native.vectors import WIDTH, whole
from intersection_pdip.solver import chain, elastic, measures, pairs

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
    """1 in the first iteration."""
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
    """[m, 2 or more]: what acts on the time variables."""
    links: Records
    """[V, K]"""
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
    carried: Floats
    """[2, n]"""


def filter_shapes(vehicles: int, steps: int, n: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shapes of the filter's own arrays of floats."""
    padded = whole(vehicles)
    columns = whole(n * padded + 2 + m, COLUMNS_AT_ONCE // WIDTH)
    rows = (vehicles - 1) * steps
    return {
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
        "carried": (2, n),
    }


def shapes(w: LaneArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    (vehicles, steps), m, n = w.links.shape, len(w.mark_links), w.links.dtype["transition"].shape[0]
    rows = (vehicles - 1) * steps
    return filter_shapes(vehicles, steps, n, m) | {
        "settings": (1,),
        "spacing": (vehicles - 1,),
        "outputs": (vehicles, w.outputs.shape[1], 3, steps),
        "slopes": (vehicles, 2, steps),
        "pairs": (pairs.FIELDS, 2 * rows),
        "system": (elastic.FIELDS, rows),
        "merit": (measures.MERIT_SIZE,),
        "barriers": (measures.CANDIDATES,),
        "bound": (measures.BOUND_SIZE,),
        "center_forces": (m, max(w.center_forces.shape[1], 2)),
        "owners": (m,),
        "matrix": (chain.packed(m, 0),),
        "response": (2 * m,),
        "order": (m,),
        "widths": (steps,),
    }


def sizes(w: LaneArrays) -> tuple[int, int, int]:
    """Return the number of vehicles, that with the padding, and the states of each."""
    return len(w.links), w.identity.shape[1], w.links[0, 0].transition.shape[0]


def column(w: LaneArrays, vehicle: int, state: int) -> int:
    """Return a state's column. Each `WIDTH` vehicles are a group, with one vector a state."""
    return (vehicle // WIDTH * sizes(w)[2] + state) * WIDTH + vehicle % WIDTH
