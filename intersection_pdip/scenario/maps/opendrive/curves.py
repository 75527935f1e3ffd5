"""A road's reference line, and the cubics that place its lanes. A point is x + iy."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.maps.opendrive.elements import Element

_PARAMETERS = {
    "line": (),
    "arc": ("curvature",),
    "spiral": ("curvStart", "curvEnd"),
    "poly3": ("a", "b", "c", "d"),
    "paramPoly3": ("aU", "bU", "cU", "dU", "aV", "bV", "cV", "dV"),
}
_FINE = 0.1
"""m between the points from which a curve without a closed form is interpolated."""
_TABLE = (200, 20_000)
"""The fewest and the most of those points."""


class Cubics:
    """A function of s in pieces. It is 0 before the first."""

    def __init__(self, elements: Iterable[Element], key: str = "s", base: float = 0.0) -> None:
        rows = [
            (base + each.number(key, 0.0), each.number("a"), *(each.number(c, 0.0) for c in "bcd"))
            for each in elements
        ]
        self.rows = sorted(rows, key=lambda row: row[0])
        """Each piece's start and coefficients."""
        self._table = np.array([(-1e60, 0.0, 0.0, 0.0, 0.0), *self.rows]).T.copy()

    def __call__(self, s: Floats) -> Floats:
        """Return the values."""
        start, a, b, c, d = self._table[:, self._table[0].searchsorted(s, "right") - 1]
        ds = s - start
        return np.asarray(a + ds * (b + ds * (c + ds * d)))


@dataclass(frozen=True)
class _Curve:
    s: float
    origin: complex
    heading: float
    length: float
    kind: str
    parameters: tuple[float, ...]

    def at(self, s: Floats) -> tuple[Points, Floats]:
        """Return points and headings. It runs straight on beyond its ends."""
        ds = np.clip(s - self.s, 0.0, self.length)
        points, headings = self._local(ds)
        points = points + (s - self.s - ds) * np.exp(1j * headings)
        return self.origin + points * np.exp(1j * self.heading), self.heading + headings

    def _local(self, ds: Floats) -> tuple[Points, Floats]:
        if self.kind in ("line", "arc"):
            turned = ds * sum(self.parameters)
            return ds * np.sinc(turned / (2 * np.pi)) * np.exp(0.5j * turned), turned
        count = int(np.clip(math.ceil(self.length / _FINE), *_TABLE))
        grid = np.linspace(0.0, self.length, count + 1)
        if self.kind == "spiral":
            first, last = self.parameters
            turning = (0.0, first, (last - first) / (2 * self.length))
            steps = np.exp(1j * polynomial.polyval((grid[1:] + grid[:-1]) / 2, turning))
            points = np.cumsum(np.append(0.0, steps * np.diff(grid)))
            headings = np.asarray(polynomial.polyval(ds, turning), np.float64)
            return np.asarray(np.interp(ds, grid, points)), headings
        if self.kind == "poly3":
            cubic = np.array([0, 1, 0, 0]) + 1j * np.array(self.parameters)
        else:
            cubic = np.array(self.parameters[:4]) + 1j * np.array(self.parameters[4:])
        points = polynomial.polyval(grid, cubic)
        along = np.cumsum(np.abs(np.diff(points, prepend=points[0])))
        # A poly3 ends where its length is used up, and a paramPoly3 where its parameter is.
        p = np.interp(ds if self.kind == "poly3" else ds * along[-1] / self.length, along, grid)
        inside = np.clip(p, 1e-6 * self.length, (1 - 1e-6) * self.length)
        tangents = polynomial.polyval(inside, polynomial.polyder(cubic))
        return polynomial.polyval(p, cubic), np.asarray(np.angle(tangents))


class ReferenceLine:
    """The curves of a road's `planView`."""

    def __init__(self, road: Element) -> None:
        curves = [_curve(element) for element in road.all("planView/geometry")]
        if not curves:
            raise road.error("has no <geometry>")
        self._curves = sorted((c for c in curves if c.length > 1e-9), key=lambda c: c.s) or curves
        self._starts = np.array([curve.s for curve in self._curves])

    @property
    def has_round_spiral(self) -> bool:
        """Whether one of its spirals is as good as an arc."""
        spirals = (curve.parameters for curve in self._curves if curve.kind == "spiral")
        return any(math.isclose(first, last, rel_tol=1e-6) for first, last in spirals)

    def at(self, s: Floats) -> tuple[Points, Points]:
        """Return the points at some rising s, and the unit vectors along it there."""
        owners = np.maximum(self._starts.searchsorted(s, "right") - 1, 0)
        used, firsts = np.unique(owners, return_index=True)
        parts = zip(used, np.split(s, firsts[1:]), strict=True)
        points, headings = zip(*(self._curves[i].at(part) for i, part in parts), strict=True)
        return np.concatenate(points), np.exp(1j * np.concatenate(headings))


def _curve(element: Element) -> _Curve:
    shape = next((child for child in element.children if child.tag in _PARAMETERS), None)
    if shape is None:
        raise element.error(f"holds none of {', '.join(_PARAMETERS)}")
    kind, length = shape.tag, element.number("length")
    parameters = tuple(shape.number(key) for key in _PARAMETERS[kind])
    if length < -1e-6:
        raise element.error("has a negative length")
    if length <= 1e-9:
        kind, parameters, length = "line", (), 0.0
    elif kind == "paramPoly3" and _normalized(shape, parameters, length):
        parameters = tuple(value / length ** (i % 4) for i, value in enumerate(parameters))
    origin = complex(element.number("x"), element.number("y"))
    return _Curve(element.number("s"), origin, element.number("hdg"), length, kind, parameters)


def _normalized(shape: Element, parameters: tuple[float, ...], length: float) -> bool:
    """Tell whether p ends at 1. Without `pRange`, take the range that gives the stated length."""
    if stated := shape.choice("pRange", ("arcLength", "normalized"), ""):
        return stated == "normalized"
    cubic = np.array(parameters[:4]) + 1j * np.array(parameters[4:])
    curves = polynomial.polyval(np.linspace(0.0, [1.0, length], 20), cubic)
    misfits = np.abs(np.abs(np.diff(curves, axis=0)).sum(axis=0) - length)
    return bool(misfits[0] <= misfits[1])
