"""Joins lanes that overlap, or that meet with a step to the side."""

from collections.abc import Sequence

import numpy as np

from intersection_pdip.scenario.maps.line import Line, bridge, join

_STEEPEST = 1.5
"""m ahead for each m aside, below which a way is no path for a vehicle."""
_WIDEST, _SEAM = 4.0, 0.4
"""m aside, beyond which a way is meant as it is drawn: in a coarse map, and in another."""
_EASED = 10.0
"""m ahead that a step of 1 m aside is given. Other steps get the same curvature."""
_ALIGNED = 0.5
"""The cosine of the bend, above which a way runs on rather than turns."""
_STUB = 1.0
"""m, below which a lane between two such ways is left out."""
_KEPT = 0.1
"""m of a lane that remain in any case."""


def splice(lines: Sequence[Line], coarse: bool) -> Line:
    """Join a lane, a way, a lane and so on.

    Where two nodes lie closer than they are wide, netconvert leaves a stub between them, and ways
    that step back or aside. Each is replaced by a curve for which both lanes are shortened.
    """
    runs = [[lines[0]]]
    for before, way, after in zip(lines[::2], lines[1::2], lines[2::2], strict=False):
        if _cramped(before, after, _WIDEST if coarse else _SEAM):
            runs.append([after])
        else:
            runs[-1] += [way, after]
    whole, *rest = map(join, runs)
    for run in rest:
        if run.length > _STUB or run is rest[-1]:
            whole = _ease(whole, run)
    return whole


def _step(before: Line, after: Line) -> complex:
    """Return the m ahead, and i times the m to the left, from one's end to the other's start."""
    heading = np.exp(1j * np.angle(before.directions[1] + after.directions[0]))
    return complex((after.points[0] - before.points[-1]) / heading)


def _cramped(before: Line, after: Line, widest: float) -> bool:
    step = _step(before, after)
    aligned = (after.directions[0] / before.directions[1]).real > _ALIGNED
    aside = abs(step.imag)
    return bool(aligned and abs(step) > _KEPT and aside < widest and step.real < _STEEPEST * aside)


def _ease(before: Line, after: Line) -> Line:
    step = _step(before, after)
    lacking = max(_EASED * abs(step.imag) ** 0.5 - step.real, 0.0)
    spare = [max(line.length - _KEPT, 0.0) for line in (before, after)]
    back = min(max(lacking / 2, lacking - spare[1]), spare[0])
    before = before.cut(0.0, before.length - back)
    after = after.cut(min(lacking - back, spare[1]), after.length)
    return join((before, bridge(before, (), after), after))
