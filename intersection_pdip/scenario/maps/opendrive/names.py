"""Names edges and lanes as netconvert does, so that a route file made with SUMO fits the map."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from intersection_pdip.scenario.maps.opendrive.access import RAMPS
from intersection_pdip.scenario.maps.opendrive.document import LaneRecord, Road, Section

NARROW = 1.8
"""m. An edge ends where a lane's width passes this."""
_TINY = 0.1
"""m. A shorter section is no edge."""
_THIN = 0.01
"""m. A lane whose records all begin narrower than this is dropped."""
_APART = 1.0
"""m that a split for a width keeps from the next."""
_TRAVELLED = ("driving", "stop", "parking", "roadworks", "tram", "rail", "bidirectional", *RAMPS)
_NUMBERED = (*_TRAVELLED, "restricted")


@dataclass(frozen=True)
class Stretch:
    """A part of a road that lies in one lane section."""

    section: Section
    start: float
    end: float
    name: str | None
    """None within a junction, and where it is too short for an edge."""
    split: bool = False
    """One of its ends is where a lane's width passes `NARROW`."""


def stretches(road: Road) -> list[Stretch]:
    """Return a road's parts in order."""
    ends = [*(section.s for section in road.sections[1:]), road.length]
    if road.junction is not None:
        return [Stretch(s, s.s, end, None) for s, end in zip(road.sections, ends, strict=True)]
    parts = []
    for section, last in zip(road.sections, ends, strict=True):
        changes = {s for lane in section.lanes.values() for s, _ in (*lane.speeds, *lane.access)}
        cuts = [section.s, *sorted(s for s in changes if section.s < s < last), last]
        parts += [(section, start, end) for start, end in pairwise(cuts)]
    if len(parts) == 1 and _is_loop(road):
        section, start, end = parts[0]
        parts = [(section, start, end / 2), (section, end / 2, end)]
    found = []
    for index, (section, start, end) in enumerate(parts):
        name = road.id if end - start >= _TINY or index == len(parts) - 1 else None
        cuts = [start, *_width_splits(section, start, end), end]
        found += [Stretch(section, a, b, name, len(cuts) > 2) for a, b in pairwise(cuts)]
    if sum(each.name is not None for each in found) == 1:
        return found
    names = (f"{road.id}#{index}" for index in count())
    return [replace(each, name=each.name and next(names)) for each in found]


def numbered(stretch: Stretch) -> list[LaneRecord]:
    """Return a stretch's lanes from the kerb inwards; last, those that netconvert drops."""

    def dropped(lane: LaneRecord) -> bool:
        widths = [row[1] for row in lane.width.rows]
        if widths and stretch.split:
            widths = [row[1] for row in lane.width.rows if stretch.start <= row[0] <= stretch.end]
            widths += lane.width(np.array([stretch.start, stretch.end])).tolist()
        return lane.type not in _NUMBERED or max(widths, default=_THIN) < _THIN

    lanes = stretch.section.lanes.values()
    kept = [lane for lane in lanes if lane.type in _NUMBERED or any(c for _, c in lane.access)]
    return sorted(kept, key=lambda lane: (dropped(lane), -abs(lane.id)))


def _is_loop(road: Road) -> bool:
    first, last = road.links
    return bool(first and last and (first.junction, first.id) == (last.junction, last.id))


def _width_splits(section: Section, start: float, end: float) -> list[float]:
    places = [
        place
        for lane in section.lanes.values()
        if lane.type in _TRAVELLED
        for place in _passes(lane, end)
    ]
    kept = [start]
    for place in sorted(places):
        if place - kept[-1] >= _APART and end - place >= _APART:
            kept.append(place)
    return kept[1:]


def _passes(lane: LaneRecord, end: float) -> Iterable[float]:
    """Yield about where a lane's width passes `NARROW`, at most once for each record."""
    rows = lane.width.rows
    before = rows[0][1] if rows else 0.0
    for index, (first, a, b, c, d) in enumerate(rows):
        span = (rows[index + 1][0] if index + 1 < len(rows) else end) - first
        after = a + span * (b + span * (c + span * d))
        if (before - NARROW) * (after - NARROW) < 0 and 0 < span <= end + _APART:
            # From a linear guess, go in small steps to where the lane is narrow.
            guess = span * (NARROW - before) / (after - before)
            bound = 0.0 if before < NARROW else span
            steps = np.arange(guess, bound, _TINY if bound else -_TINY)
            narrow = steps[np.polyval((d, c, b, a), steps) <= NARROW]
            yield first + (float(narrow[0]) if len(narrow) else bound)
        before = after
