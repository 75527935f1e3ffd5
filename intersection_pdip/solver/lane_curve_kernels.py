"""A lane center's entry points under the primal and dual forms: see `lane_curves`."""

import math
from typing import NamedTuple

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native.library import independent
from intersection_pdip.native.vectors import WIDTH, load, spread, store, whole
from intersection_pdip.solver import intake, tridiagonal
from intersection_pdip.solver.chain import packed
from intersection_pdip.solver.vehicle_work import ACTING, FORCE_FIELDS

OWN_VECTORS = True


class CurveLaneArrays(NamedTuple):
    """Each pair of neighbours has a curve of q knots, and the lane m time variables."""

    dual: Floats
    """1 for the dual form, 0 for the primal one."""
    firsts: Ints
    """[vehicles + 1]: each vehicle's first time variable."""
    starts: Ints
    """[vehicles + 1]: where each one's message starts in the inbox."""
    inbox: Floats
    system: Floats
    """[pairs q, 2 q]: see `tridiagonal`."""
    solution: Floats
    """[pairs q, 2 + m or more]: for the two columns, and for each time variable's force."""
    products: Floats
    """One time variable's column of the right-hand side, times the solution."""
    matrix: Floats
    response: Floats
    center_forces: Floats
    steps: Floats
    """[pairs, 2, q]"""


def shapes(w: CurveLaneArrays) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    vehicles, m = len(w.starts) - 1, len(w.center_forces)
    return own_shapes(vehicles, w.steps.shape[2], m) | {
        "dual": (1,),
        "firsts": (vehicles + 1,),
        "matrix": (packed(m, 0),),
        "response": (2 * m,),
    }


def own_shapes(vehicles: int, q: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shapes of the arrays that stay in the lane."""
    return {
        "system": ((vehicles - 1) * q, 2 * q),
        "solution": ((vehicles - 1) * q, whole(2 + m)),
        "products": (whole(2 + m),),
        "center_forces": (m, FORCE_FIELDS),
        "steps": (vehicles - 1, 2, q),
    }


def take(w: CurveLaneArrays, vehicle: float, message: Floats) -> float:
    """Check and take a vehicle's message. Return `intake`'s verdict."""
    first = w.starts[int(vehicle)]
    if len(message) != w.starts[int(vehicle) + 1] - first:
        return intake.WRONG_SIZE
    if not math.isfinite(intake.all_squares(message)):
        return intake.NOT_FINITE
    intake.copy(message, 0, w.inbox, first, len(message))
    return 0.0


def _knots_of(w: CurveLaneArrays, vehicle: int) -> tuple[int, int, int]:
    """Return a vehicle's first knot, how many it has, and how many of those are ahead of it."""
    pairs, _, q = w.steps.shape
    ahead = q * (vehicle > 0)
    return vehicle * q - ahead, ahead + q * (vehicle < pairs), ahead


def _assemble(w: CurveLaneArrays, behind: float) -> None:
    """Sum the messages, in which a vehicle's knots behind it count with the sign `behind`."""
    q = w.steps.shape[2]
    for i in range(len(w.system)):
        for j in independent(2 * q):
            w.system[i, j] = 0.0
        for j in independent(w.solution.shape[1]):
            w.solution[i, j] = 0.0
    for vehicle in range(len(w.starts) - 1):
        first, size, ahead = _knots_of(w, vehicle)
        at, mark = w.starts[vehicle], w.firsts[vehicle]
        m, cross = w.firsts[vehicle + 1] - mark, at + packed(size, 0)
        for i in range(size):
            sign = 1.0 if i < ahead else behind
            column = first - tridiagonal.first_column(vehicle - int(i < ahead), q)
            for j in range(i + 1):
                entry = w.inbox[at + packed(i, 0) + j]
                w.system[first + i, column + j] += sign * entry if j < ahead else entry
            for c in range(2):
                w.solution[first + i, c] += sign * w.inbox[cross + size * m + 2 * i + c]
            for j in range(m):
                w.solution[first + i, 2 + mark + j] = sign * w.inbox[cross + i * m + j]


def reduce(w: CurveLaneArrays) -> float:
    """Solve for the knots or their multipliers, and fill what that adds to the times', (28)."""
    # Multipliers stiffen the times; free knots loosen them.
    q, behind = w.steps.shape[2], -1.0 if w.dual[0] else 1.0
    _assemble(w, behind)
    tridiagonal.factorize(w.system, w.system, q, 0.0)
    tridiagonal.solve(w.system, w.solution, q)
    for vehicle in range(len(w.starts) - 1):
        first, size, ahead = _knots_of(w, vehicle)
        m, cross = w.firsts[vehicle + 1] - w.firsts[vehicle], w.starts[vehicle] + packed(size, 0)
        for j in range(m):
            mark = w.firsts[vehicle] + j
            for at in range(0, 3 + mark, WIDTH):
                total = spread(0.0)
                for i in range(size):
                    entry = (1.0 if i < ahead else behind) * w.inbox[cross + i * m + j]
                    total = total + entry * load(w.solution[first + i], at)
                store(w.products, at, total)
            for c in range(2):
                w.response[2 * mark + c] = -w.products[c]
            for other in independent(mark + 1):
                w.matrix[packed(mark, 0) + other] = behind * w.products[2 + other]
    return 0.0


def solve_step(w: CurveLaneArrays, forces: Floats, barriers: Floats) -> float:
    """Take the center's step, and solve (22b). Return `intake`'s verdict."""
    verdict = intake.take_center_step(w.center_forces, forces, barriers)
    if verdict:
        return verdict
    pairs, _, q = w.steps.shape
    for pair in range(pairs):
        for knot in range(q):
            row = w.solution[pair * q + knot]
            for c in range(2):
                step = row[c] if w.dual[0] else -row[c]
                for mark in range(len(w.center_forces)):
                    step -= row[2 + mark] * w.center_forces[mark, ACTING + c]
                w.steps[pair, c, knot] = step
    return 0.0


EXPORTS = (take, reduce, solve_step)
Work = CurveLaneArrays
"""The name by which the builder finds the entry points' first argument."""
