"""A lane center's entry points: its rear-end rows, and the Kalman recursion that solves them.

Row `pair * K + k` says that vehicle `pair + 1` keeps its distance from vehicle `pair` at node
`k + 1`. Each is a measurement of the vehicles' stacked chains, of variance slack over multiplier,
so a filter factorises the lane's Schur complement, (23b), and a smoother solves it.
"""

from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints, Records
from intersection_pdip.solver import chain, elastic, measures, pairs
from intersection_pdip.solver.elastic import RIGHT, VALUE, VARIANCE


class LaneArrays(NamedTuple):
    """V vehicles of n states, with m time variables in all, and R = (V - 1) K rows."""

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
    covariance: Floats
    cross: Floats
    """[m, K + 1, n]"""
    adjoint: Floats
    filter: Floats
    """[2, V n, width]: the stacked covariance, and beside it the mean for each column."""
    gains: Floats
    """[R, V n]"""
    innovations: Floats
    """[R, 2 + m], of the right-hand side and of each time variable's column."""
    variances: Floats
    matrix: Floats
    response: Floats
    scratch: Floats
    """[3, width]"""


def shapes(w: LaneArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    (vehicles, steps), m, n = w.links.shape, len(w.mark_links), w.links.dtype["transition"].shape[0]
    rows, size = (vehicles - 1) * steps, vehicles * n
    width = max(w.filter.shape[2], size + 2 + m)
    return {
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
        "covariance": (steps + 1, n, n),
        "cross": (m, steps + 1, n),
        "adjoint": (steps + 1, n),
        "filter": (2, size, width),
        "gains": (rows, size),
        "innovations": (rows, 2 + m),
        "variances": (rows,),
        "matrix": (chain.packed(m, 0),),
        "response": (2 * m,),
        "scratch": (2, width),
    }


def _evaluate(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    for pair in range(vehicles - 1):
        for k in range(steps):
            ahead, behind = w.outputs[pair, 0, 0, k], w.outputs[pair + 1, kinds - 1, 0, k]
            w.system[VALUE, pair * steps + k] = behind + w.spacing[pair] - ahead


def _linearize(w: LaneArrays) -> None:
    vehicles, kinds, _, steps = w.outputs.shape
    elastic.linearize(w.pairs, w.system, w.merit, w.settings[0] > 0.0)
    for pair in range(vehicles - 1):
        for c in range(1, 3):
            for k in range(steps):
                response = w.outputs[pair + 1, kinds - 1, c, k] - w.outputs[pair, 0, c, k]
                w.system[RIGHT + c - 1, pair * steps + k] += response


def start(w: LaneArrays, barrier: float, fit: float) -> float:
    """Choose slacks and multipliers for the vehicles' first guesses."""
    _evaluate(w)
    elastic.start(w.pairs, w.system, barrier, fit)
    _linearize(w)
    return 0.0


def advance(w: LaneArrays, barrier: float, primal: float, dual: float) -> float:
    """Move along the step, and set the rows up for the vehicles' new positions."""
    pairs.move(w.pairs, barrier, primal, dual)
    _evaluate(w)
    _linearize(w)
    return 0.0


def _predict(w: LaneArrays, k: int) -> None:
    """Carry `filter[0]` over interval k, by way of `filter[1]`."""
    vehicles, n = w.links.shape[0], w.links[0, 0].transition.shape[0]
    size, width = w.filter.shape[1:]
    for v in range(vehicles):
        transition = w.links[v, k].transition
        for i in range(n):
            for c in range(width):
                total = 0.0
                for j in range(n):
                    total += transition[i, j] * w.filter[0, v * n + j, c]
                w.filter[1, v * n + i, c] = total
    for row in range(size):
        for c in range(size, width):
            w.filter[0, row, c] = w.filter[1, row, c]
        for v in range(vehicles):
            transition = w.links[v, k].transition
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += transition[i, j] * w.filter[1, row, v * n + j]
                w.filter[0, row, v * n + i] = total
    for v in range(vehicles):
        for i in range(n):
            for j in range(n):
                w.filter[0, v * n + i, v * n + j] += w.links[v, k].noise[chain.packed(i, j)]


def _update(w: LaneArrays, k: int, pair: int) -> None:
    """Take one row as a measurement."""
    steps, n = w.links.shape[1], w.links[0, 0].transition.shape[0]
    size, width = w.filter.shape[1:]
    row, ahead, behind = pair * steps + k, pair * n, (pair + 1) * n
    near, far = w.slopes[pair, 0, k], w.slopes[pair + 1, 1, k]
    for c in range(width):
        speed = far * w.filter[0, behind + 1, c] - near * w.filter[0, ahead + 1, c]
        w.scratch[0, c] = w.filter[0, behind, c] + speed - w.filter[0, ahead, c]
    speed = far * w.scratch[0, behind + 1] - near * w.scratch[0, ahead + 1]
    prior = w.scratch[0, behind] + speed - w.scratch[0, ahead]
    w.variances[row] = max(prior, 0.0) + w.system[VARIANCE, row]
    for c in range(2):
        w.scratch[0, size + c] -= w.system[RIGHT + c, row]
    for m in range(len(w.owners)):
        if w.owners[m] == pair:
            w.scratch[0, size + 2 + m] += w.cross[m, k + 1, 0] + near * w.cross[m, k + 1, 1]
        elif w.owners[m] == pair + 1:
            w.scratch[0, size + 2 + m] -= w.cross[m, k + 1, 0] + far * w.cross[m, k + 1, 1]
    for c in range(w.innovations.shape[1]):
        w.innovations[row, c] = -w.scratch[0, size + c]
    inverse = 1.0 / w.variances[row]
    for i in range(size):
        gain = w.scratch[0, i] * inverse
        w.gains[row, i] = gain
        for c in range(width):
            w.filter[0, i, c] -= gain * w.scratch[0, c]


def factorize(w: LaneArrays) -> float:
    """Run the filter, and fill the D-matrix for the center, (28)."""
    vehicles, steps = w.links.shape
    for m in range(len(w.owners)):
        links = w.links[w.owners[m]]
        if m == 0 or w.owners[m] != w.owners[m - 1]:
            chain.propagate(links, w.covariance)
        chain.cross(links, w.covariance, w.mark_links[m], w.cross[m], w.adjoint)
    for i in range(w.filter.shape[1]):
        for c in range(w.filter.shape[2]):
            w.filter[0, i, c] = 0.0
    for k in range(steps):
        _predict(w, k)
        for pair in range(vehicles - 1):
            _update(w, k, pair)
    for m in range(len(w.owners)):
        for c in range(m + 3):
            w.scratch[0, c] = 0.0
        for row in range(len(w.variances)):
            weighted = w.innovations[row, 2 + m] / w.variances[row]
            for c in range(m + 3):
                w.scratch[0, c] -= weighted * w.innovations[row, c]
        for c in range(2):
            w.response[2 * m + c] = w.scratch[0, c]
        for other in range(m + 1):
            w.matrix[chain.packed(m, other)] = w.scratch[0, 2 + other]
    return 0.0


def solve(w: LaneArrays) -> float:
    """Run the smoother: (22b)."""
    vehicles, steps = w.links.shape
    n, size = w.links[0, 0].transition.shape[0], w.filter.shape[1]
    for c in range(2):
        for i in range(size):
            w.scratch[0, i] = 0.0
        for k in range(steps - 1, -1, -1):
            for pair in range(vehicles - 2, -1, -1):
                row = pair * steps + k
                step = w.innovations[row, c]
                for m in range(len(w.owners)):
                    step -= w.innovations[row, 2 + m] * w.center_forces[m, c]
                step /= w.variances[row]
                for i in range(size):
                    step -= w.gains[row, i] * w.scratch[0, i]
                w.system[RIGHT + c, row] = step
                w.scratch[0, pair * n] -= step
                w.scratch[0, (pair + 1) * n] += step
                w.scratch[0, pair * n + 1] -= w.slopes[pair, 0, k] * step
                w.scratch[0, (pair + 1) * n + 1] += w.slopes[pair + 1, 1, k] * step
            for v in range(vehicles):
                for i in range(n):
                    total = 0.0
                    for j in range(n):
                        total += w.links[v, k].transition[j, i] * w.scratch[0, v * n + j]
                    w.scratch[1, i] = total
                for i in range(n):
                    w.scratch[0, v * n + i] = w.scratch[1, i]
    return 0.0


def bound(w: LaneArrays) -> float:
    """From the multipliers' steps, find the slacks' and bound them."""
    elastic.recover(w.pairs, w.system, w.bound, w.settings[0] > 0.0)
    pairs.bound_step(w.pairs, w.barriers, w.bound)
    w.settings[0] = 0.0
    return 0.0


EXPORTS = (start, advance, factorize, solve, bound)
Work = LaneArrays
"""The name by which the builder finds the entry points' first argument."""
