"""The points that a vehicle follows from one named lane to the next."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.maps.line import Line, Points
from intersection_pdip.scenario.maps.opendrive.links import Run, driven
from intersection_pdip.scenario.maps.opendrive.pieces import Piece
from intersection_pdip.scenario.maps.opendrive.speeds import Speeds

_EASE = 10.0
"""m over which a connecting lane is led to a lane that it misses."""
_CHANGE = 25.0
"""The most m over which a vehicle moves into a lane that opens, or out of one that closes."""
_SAME, _LOOP = 0.05, 3.0
"""m within which two points are one, and beyond which a step back is meant."""
_CUSP = 1.0
"""rad between two steps, beyond which the second does not continue the first."""
_STRAIGHT, _ALIKE = 44.0, 5.0
"""Degrees below which a run goes straight on, and within which two turn alike."""


def across(run: Run, speeds: Speeds, scale: float) -> Line:
    """Return a run's line at full scale. It begins and ends exactly at its lanes."""
    first, last = driven(run.source)[-1] / scale, driven(run.target)[0] / scale
    if not run.inner:
        lower = min(speeds.of_lane(run.source)[-1], speeds.of_lane(run.target)[0])
        return Line(np.array([first, last]), np.full(2, lower))
    parts = [driven(piece, entry) / scale for piece, entry in run.inner]
    points = np.concatenate(parts)
    along = np.cumsum(np.concatenate([np.abs(np.diff(part, prepend=part[0])) for part in parts]))
    reach = max(min(_EASE, along[-1] / 2), 1e-9)
    shift = (first - points[0]) * _fade(along / reach)
    shift += (last - points[-1]) * _fade((along[-1] - along) / reach)
    for index in np.cumsum([len(part) for part in parts[:-1]], dtype=int):
        # Both sides of a step between two lanes give way, each as far as it has room.
        back, ahead = np.clip([along[index], along[-1] - along[index]], 1e-9, reach)
        step = (points[index] - points[index - 1]) / (back + ahead)
        shift[:index] += step * back * _fade((along[index] - along[:index]) / back)
        shift[index:] -= step * ahead * _fade((along[index:] - along[index]) / ahead)
    return untangled(points + shift, speeds.of_run(run))


def untangled(points: Points, limits: Floats) -> Line:
    """Return a line without the steps back that a lane makes inside a corner of its road."""
    steps = np.diff(points)
    steps = steps[np.abs(steps) > _SAME]
    if (np.abs(np.angle(steps[1:] * steps[:-1].conj())) < _CUSP).all():
        return Line(points, limits)
    kept, heading = [0], steps[0]
    for index in range(1, len(points) - 1):
        step = points[index] - points[kept[-1]]
        if abs(step) > _LOOP or (abs(step) > _SAME and abs(np.angle(step / heading)) < _CUSP):
            kept.append(index)
            heading = step
    return Line(points[[*kept, -1]], np.minimum.reduceat(limits, [*kept, len(points) - 1]))


def _fade(share: Floats) -> Floats:
    """Fall smoothly from 1 at 0 to 0 at 1."""
    share = np.clip(share, 0.0, 1.0)
    return np.asarray(1 - share**2 * (3 - 2 * share))


def turns(runs: list[Run]) -> dict[Run, str]:
    """Name runs by how far they turn. Where a road forks gently, one branch is straight on."""
    angles = {run: run.angle for run in runs}
    by_edge: dict[str | None, list[Run]] = defaultdict(list)
    for run in runs:
        by_edge[run.source.edge].append(run)
    names = {}
    for run, angle in angles.items():
        rivals = (angles[r] for r in by_edge[run.source.edge] if r.target.edge != run.target.edge)
        back = run.source.road is run.target.road and run.source.forward != run.target.forward
        if abs(angle) > (90 if back else 160):
            names[run] = "u_turn"
        elif abs(angle) < _STRAIGHT and not any(_straighter(rival, angle) for rival in rivals):
            names[run] = "straight"
        else:
            names[run] = "left" if angle > 0 else "right"
    return names


def _straighter(rival: float, angle: float) -> bool:
    """Of two that are about alike, the left one counts as straighter."""
    lead = abs(angle) - abs(rival)
    return lead > _ALIKE or (lead > -_ALIKE and angle < 0 < rival and rival - angle > _ALIKE)


@dataclass(frozen=True)
class Taper:
    """The move into a lane that opens, or out of one that closes. The file has no curve for it."""

    source: Piece
    target: Piece
    line: Line


def tapers(runs: list[Run], wide: set[Piece], speeds: Speeds, scale: float) -> Iterator[Taper]:
    """Yield the moves that bridge the stretches where a lane is too narrow for a vehicle."""
    for opens in (True, False):
        outwards: dict[Piece, list[Piece]] = defaultdict(list)
        for run in runs:
            if not run.junctions:
                near, far = (run.target, run.source) if opens else (run.source, run.target)
                outwards[near].append(far)
        beside: dict[str | None, list[Piece]] = defaultdict(list)
        for piece in outwards:
            beside[piece.edge] += [piece] * (piece in wide)
        for piece in [piece for piece in outwards if piece in wide]:
            narrow, tip = [], piece
            while (ahead := outwards.get(tip)) and ahead[0] not in wide and ahead[0] not in narrow:
                narrow.append(tip := ahead[0])
            donors = [p for p in beside[tip.edge] if abs(p.lane.id - tip.lane.id) == 1]
            if not narrow or not donors:
                continue
            own = np.concatenate([driven(p)[:: -1 if opens else 1] for p in narrow]) / scale
            donor = min(donors, key=lambda p: (p.index < tip.index, p.index))
            if (far := outwards[donor][0]) in wide:
                points = _move(own, donor, narrow, opens, scale)
                lowest = min(speeds.of_lane(each).min() for each in narrow)
                line = Line(points[:: -1 if opens else 1], np.full(len(points), lowest))
                yield Taper(far, piece, line) if opens else Taper(piece, far, line)


def _move(own: Points, donor: Piece, narrow: list[Piece], opens: bool, scale: float) -> Points:
    """Lead a narrow lane's points, which run away from its wide part, over to its neighbour."""
    order = -1 if opens else 1
    aside = (driven(donor) - driven(narrow[-1]))[::order] / scale
    aside = np.concatenate((np.full(len(own) - len(aside), aside[0]), aside))
    along = np.cumsum(np.abs(np.diff(own, prepend=own[0])))
    return np.asarray(own + aside * (1 - _fade(along / max(min(along[-1], _CHANGE), 1e-9))))
