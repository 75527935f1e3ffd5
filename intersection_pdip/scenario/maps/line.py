"""A map's coarse polylines, and the smooth paths that are made of them. A point is x + iy."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from intersection_pdip.arrays import Floats

Points = NDArray[np.complex128]

_STEP = 0.25
"""m between the points of a smooth path."""
_CUT = 0.2
"""m by which a corner is cut, unless it is too sharp for that."""
_BLEND = (2.5, 20.0)
"""The least and the most m, to either side, over which a corner is rounded."""
_STRAY = 0.15
"""m by which a path may leave a line that is no sketch."""
_ASIDE = 0.5
"""m beside a lane's end, beyond which points do not continue it."""
_CUSP = math.radians(110)
"""The sharpest corner that counts as a turn."""
_SAME = 0.05
"""m within which two points count as one."""


@dataclass(frozen=True, eq=False)
class Line:
    """A polyline, with the road's limit in m/s from each point on."""

    points: Points
    limits: Floats

    @cached_property
    def distances(self) -> Floats:
        """m from the first point."""
        return np.cumsum(np.abs(np.diff(self.points, prepend=self.points[0])))

    @property
    def length(self) -> float:
        """m."""
        return float(self.distances[-1])

    @cached_property
    def directions(self) -> tuple[complex, complex]:
        """Unit vectors at the start and at the end; east if it has no length."""
        ends = self.at(np.array([0.0, 0.5, self.length - 0.5, self.length]))
        first, last = np.exp(1j * np.angle(ends[1::2] - ends[::2]))
        return first, last

    def at(self, distances: Floats) -> Points:
        """Return the points at some distances from the first."""
        return np.asarray(np.interp(distances, self.distances, self.points))

    def limits_at(self, distances: Floats) -> Floats:
        """Return the road's limits there."""
        return self.limits[np.maximum(self.distances.searchsorted(distances, "right") - 1, 0)]

    def cut(self, start: float, end: float) -> "Line":
        """Return the part between two distances. The line runs straight on beyond its ends."""
        inner = self.distances[(start < self.distances) & (self.distances < end)]
        kept = np.concatenate(([start], inner, [end]))
        first, last = self.directions
        beyond = np.minimum(kept, 0.0) * first + np.maximum(kept - self.length, 0.0) * last
        return Line(self.at(kept) + beyond, self.limits_at(kept))


def join(lines: Iterable[Line]) -> Line:
    """Return lines one after the other."""
    points, limits = zip(*((line.points, line.limits) for line in lines), strict=True)
    return Line(np.concatenate(points), np.concatenate(limits))


def _forward(points: Points) -> list[int]:
    """Return the indices of the points that neither repeat the one before nor double back."""
    kept = [0]
    for index in range(1, len(points)):
        step = points[index] - points[kept[-1]]
        last = points[kept[-1]] - points[kept[-2]] if len(kept) > 1 else step
        doubles_back = abs(np.angle(step * np.conj(last))) > 2.4 and abs(step) < 3.0
        if abs(step) > _SAME and not doubles_back:
            kept.append(index)
    return kept


def misses(before: Line, via: Sequence[complex], after: Line) -> bool:
    """Say whether points begin or end beside their lane, as some that netconvert imports do."""
    ends = (before.points[-1], before.directions[1]), (after.points[0], after.directions[0])
    gaps = zip([*via[:1], *via[-1:]], ends, strict=False)
    return any(abs(((point - end) / direction).imag) > _ASIDE for point, (end, direction) in gaps)


def doubles_back(before: Line, via: Sequence[complex], after: Line) -> bool:
    """Say whether a path through points would have to reverse somewhere."""
    steps = np.diff([before.points[-1], *via, after.points[0]])
    steps = np.array([before.directions[1], *steps[np.abs(steps) > _ASIDE], after.directions[0]])
    return bool(via) and bool(np.abs(np.angle(steps[1:] / steps[:-1])).max() > _CUSP)


def bridge(before: Line, via: Sequence[complex], after: Line) -> Line:
    """Return a cubic spline from one line to the next, through points, and tangent to both."""
    points = np.array([before.points[-1], *via, after.points[0]])
    points = points[_forward(points)]
    chords = np.diff(points)
    if np.abs(chords).sum() > _BLEND[0]:
        # A lane of a few centimetres has no direction to speak of.
        first = before.directions[1] if before.length > 0.5 else chords[0]
        last = after.directions[0] if after.length > 0.5 else chords[-1]
        tangents = np.exp(1j * np.angle([first, *(points[2:] - points[:-2]), last]))
        pieces = []
        for start, chord, out, into in zip(points, chords, tangents, tangents[1:], strict=False):
            # With handles of this length the piece is close to a circular arc.
            handle = abs(chord) / (3 * math.cos(np.angle(into / out) / 4) ** 2)
            t = np.linspace(0.0, 1.0, min(math.ceil(abs(chord) / 0.5), 200), endpoint=False)
            sideways = 3 * handle * t * (1 - t) * ((1 - t) * out - t * into)
            pieces.append(start + t * t * (3 - 2 * t) * chord + sideways)
        points = np.concatenate((*pieces, points[-1:]))
    return Line(points, np.full(len(points), min(before.limits[-1], after.limits[0])))


def smooth(line: Line, coarse: bool) -> Line:
    """Return a finely sampled line whose heading and curvature are continuous.

    Each corner is rounded on its own, by a triangular average of the heading. So lines that begin
    alike are smoothed alike. Unless the line is `coarse`, corners are rounded more tightly
    wherever the path would stray from it.
    """
    kept = _forward(line.points)
    # Where two lines join, the point is there twice, and the later one has the limit from there on.
    line = Line(line.points[kept], line.limits[np.append(kept[1:], 0) - 1])
    distances = np.append(np.arange(0.0, line.length - _STEP / 2, _STEP), line.length)
    points, lengths = line.at(distances), np.diff(line.distances)
    kinks = np.diff(np.diff(line.points) / lengths)
    room = 2 * np.maximum(lengths[1:], lengths[:-1])
    blends = np.clip(np.minimum(6 * _CUT / np.maximum(np.abs(kinks), 1e-9), room), *_BLEND)
    corners = line.distances[1:-1]
    while True:
        spans = distances.searchsorted([corners - blends, corners + blends]).T
        shifts = np.zeros_like(points)
        for corner, kink, blend, (start, end) in zip(corners, kinks, blends, spans, strict=True):
            within = blend - np.abs(distances[start:end] - corner)
            shifts[start:end] += kink * within**3 / (6 * blend**2)
        strays = np.cumsum(np.append(0, np.abs(shifts) > _STRAY))
        if coarse or not strays[-1]:
            return Line(points + shifts, line.limits_at(distances))
        blends[strays[spans[:, 1]] > strays[spans[:, 0]]] *= 0.8
