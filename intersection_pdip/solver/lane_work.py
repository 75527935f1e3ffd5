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

    The filter pads the vehicles to U, a whole number of vectors, and puts state i of vehicle v in
    column `i U + v`. After these n U come the right-hand side's two columns, and then one for each
    time variable in the order of their stages. C is the number of all columns, padded.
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
    relative: Floats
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
    covariance: Floats
    """[K + 1, n, n], of one vehicle alone."""
    carried: Floats
    """[2, n]"""
    transitions: Floats
    """[K, n, n, U]"""
    identity: Floats
    """[V, U]"""
    predicted: Floats
    updated: Floats
    """[n U, C]: the states' covariance with each column, before and after a stage's rows."""
    innovations: Floats
    """[K, V - 1, C]: the covariance of each row's innovation with each column."""
    weights: Floats
    """[K, V - 1]: one over each innovation's variance."""
    gains: Floats
    """[K, V - 1, V - 1]: how much of an innovation each later row of its stage holds."""
    reduction: Floats
    """[C - n U, C - n U]: what the rows change of the covariance among the last columns."""
    adjoint: Floats
    """[2, C]"""
    steps: Floats
    """[2, V + 1]: one stage's steps, between two zeros."""
    scratch: Floats
    """[2, n, WIDTH]"""


def filter_shapes(vehicles: int, steps: int, n: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shapes of the filter's own arrays of floats."""
    padded = whole(vehicles)
    columns = whole(n * padded + 2 + m, COLUMNS_AT_ONCE // WIDTH)
    rest = columns - n * padded
    return {
        "covariance": (steps + 1, n, n),
        "carried": (2, n),
        "transitions": (steps, n, n, padded),
        "identity": (vehicles, padded),
        "predicted": (n * padded, columns),
        "updated": (n * padded, columns),
        "innovations": (steps, vehicles - 1, columns),
        "weights": (steps, vehicles - 1),
        "gains": (steps, vehicles - 1, vehicles - 1),
        "reduction": (rest, rest),
        "adjoint": (2, columns),
        "steps": (2, vehicles + 1),
        "scratch": (2, n, WIDTH),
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
        "relative": (4, 2 * rows),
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
