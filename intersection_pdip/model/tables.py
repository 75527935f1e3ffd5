"""Turns the calls of `casadi.interpolant` in a model into piecewise polynomials.

A call becomes a polynomial whose coefficients are symbols, so CasADi differentiates it like any
other expression. Afterwards each symbol becomes a look-up, which `source.py` writes out.
"""

import re
from dataclasses import dataclass

import casadi
import numpy as np
from casadi import SX
from numpy.polynomial import polynomial

from intersection_pdip.arrays import Floats
from intersection_pdip.model.registry import ModelError

HIGHEST_DEGREE = 5
_WHAT_TO_WRITE = 'write casadi.interpolant("name", "bspline", [grid], values), with one grid'
_EVALUATION = re.compile(r"(?:nd_boor_eval|interpn)\)?\([^;{]*?(casadi_c\d+)")


@dataclass(frozen=True)
class Pieces:
    """One polynomial before the grid, one between each two of its points, and one after it."""

    grid: Floats
    rows: Floats
    """[points + 1, 2 + degree]: an origin, then the coefficients of the powers of `x - origin`."""


def pieces_of(table: casadi.Function, output: int) -> Pieces:
    """Return one output of an interpolant. Beyond its grid it follows the tangent at the end."""
    grid = _grid(table)
    widths = np.diff(grid)

    def sample(shares: Floats) -> Floats:
        points = grid[:-1] + np.outer(shares, widths)
        return table(points.reshape(1, -1)).full()[output].reshape(points.shape)

    checks = np.linspace(0.03, 0.97, 2 * HIGHEST_DEGREE)
    expected = sample(checks)
    if not np.isfinite(expected).all():
        raise ModelError(f"the table {table.name()} holds a value that is not finite")
    for degree in range(1, HIGHEST_DEGREE + 1):
        shares = 0.5 - 0.5 * np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
        fitted = np.linalg.solve(polynomial.polyvander(shares, degree), sample(shares))
        miss = polynomial.polyvander(checks, degree) @ fitted - expected
        if np.abs(miss).max() <= 1e-11 * np.abs(expected).max():
            break
    else:
        raise ModelError(f"the table {table.name()} has a degree above {HIGHEST_DEGREE}")
    inner = (fitted / widths ** np.arange(degree + 1)[:, None]).T
    before, after = np.zeros((2, degree + 1))
    before[:2] = inner[0, :2]
    after[:2] = [polynomial.polyval(widths[-1], polynomial.polyder(inner[-1], m)) for m in (0, 1)]
    return Pieces(grid, np.column_stack(([grid[0], *grid], np.vstack((before, inner, after)))))


def _grid(table: casadi.Function) -> Floats:
    """Return the points at which the polynomials meet. Only CasADi's C code gives them away."""
    name = table.name()
    if not table.class_name().endswith("Interpolant"):
        raise ModelError(
            f"the call of the CasADi function {name} is not supported: "
            f"write its expression out or, for a table, {_WHAT_TO_WRITE}"
        )
    if table.n_in() != 1 or table.numel_in(0) != 1:
        raise ModelError(f"the table {name} must have one argument, and numbers: {_WHAT_TO_WRITE}")
    generator = casadi.CodeGenerator("table")
    generator.add(table)
    code = generator.dump()
    use = _EVALUATION.search(code)
    numbers = use and re.search(rf"{use[1]}\[\d+\] =\s*\{{([^}}]*)\}}", code)
    if not numbers:
        raise ModelError(f"the grid of the table {name} cannot be read: {_WHAT_TO_WRITE}")
    return np.unique([float(number) for number in numbers[1].split(",")])


class Tables:
    """The tables of one model."""

    def __init__(self) -> None:
        self.numbers: list[float] = []
        """Of each table in turn: the number of points, a row's length, the grid and the rows."""
        self._known: dict[tuple[str, int], tuple[int, int]] = {}
        self._symbols, self._look_ups = SX(0, 1), SX(0, 1)
        where = SX.sym("where", 2)
        row = casadi.repmat(where[0] * where[1], 2 + HIGHEST_DEGREE)
        self._look_up = casadi.Function("look_up", [where], [row], {"never_inline": True})
        """Never evaluated. It stands for the row at an argument, in the table at a start."""

    def expand(self, column: SX) -> SX:
        """Return a column with a polynomial in place of each call."""
        if not _has_calls(column):
            return column
        column = casadi.densify(column)
        done: dict[int, SX] = {}
        waiting = list(column.nonzeros())
        while waiting:
            node = waiting[-1]
            source = node.dep(0) if node.is_output() else node
            operands = [source.dep(i) for i in range(source.n_dep())]
            if missing := [each for each in operands if each.element_hash() not in done]:
                waiting += missing
                continue
            if waiting.pop().element_hash() in done:
                continue
            values = [done[each.element_hash()] for each in operands]
            if source.is_call():
                output = node.which_output() if node.is_output() else 0
                value = self._polynomial(source.which_function(), output, values[0])
            elif values:
                value = (SX.unary if len(values) == 1 else SX.binary)(node.op(), *values)
            else:
                value = node
            done[node.element_hash()] = value
        return casadi.vertcat(*(done[node.element_hash()] for node in column.nonzeros()))

    def resolve(self, expression: SX) -> SX:
        """Return an expression, once it is differentiated, with look-ups for the coefficients."""
        if self._symbols.is_empty():
            return expression
        return casadi.substitute(expression, self._symbols, self._look_ups)

    def _polynomial(self, table: casadi.Function, output: int, argument: SX) -> SX:
        start, length = self._place(table, output)
        found = self._look_up(casadi.vertcat(self.resolve(argument), start))[:length]
        row = SX.sym("row", length)
        self._symbols = casadi.vertcat(self._symbols, row)
        self._look_ups = casadi.vertcat(self._look_ups, found)
        offset, value = argument - row[0], row[length - 1]
        for power in range(length - 2, 0, -1):
            value = value * offset + row[power]
        return value

    def _place(self, table: casadi.Function, output: int) -> tuple[int, int]:
        """Return where a table starts in `numbers`, and the length of its rows."""
        key = (table.serialize(), output)
        if key not in self._known:
            pieces = pieces_of(table, output)
            self._known[key] = len(self.numbers), pieces.rows.shape[1]
            self.numbers += [len(pieces.grid), pieces.rows.shape[1]]
            self.numbers += [*pieces.grid.tolist(), *pieces.rows.ravel().tolist()]
        return self._known[key]


def _has_calls(column: SX) -> bool:
    function = casadi.Function("column", casadi.symvar(column), [column])
    return casadi.OP_CALL in map(function.instruction_id, range(function.n_instructions()))
