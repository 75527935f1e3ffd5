"""Distances between rectangles in the plane. It knows nothing of routes, zones or plans."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.scenario.types import PEDESTRIAN

NEAR = 10.0
"""m. Gaps up to this are measured; wider ones may be left out."""
TOUCHING = 1e-9
"""m. An overlap shallower than this is rounding."""
_BATCH = 20_000
"""Pairs that are checked together."""
_CORNERS = np.array([[1.0, 1.0, -1.0, -1.0], [1.0, -1.0, 1.0, -1.0]])[:, :, None] / 2


def _seen_from(box: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Return the other's separation along the box's two axes, and its nearest corner's distance."""
    cos, sin = np.cos(box[2]), np.sin(box[2])
    dx, dy, turn = other[:3] - box[:3]
    along, across = _CORNERS[0] * other[3], _CORNERS[1] * other[4]
    x = dx * cos + dy * sin + along * np.cos(turn) - across * np.sin(turn)
    y = dy * cos - dx * sin + along * np.sin(turn) + across * np.cos(turn)
    half_x, half_y = box[3] / 2, box[4] / 2
    separation = np.maximum(
        np.maximum(x.min(axis=0), -x.max(axis=0)) - half_x,
        np.maximum(y.min(axis=0), -y.max(axis=0)) - half_y,
    )
    corner = np.hypot(np.maximum(np.abs(x) - half_x, 0.0), np.maximum(np.abs(y) - half_y, 0.0))
    return separation, corner.min(axis=0)


def gaps(first: Floats, second: Floats) -> Floats:
    """Return the distances between pairs of rectangles; minus the depth where they overlap.

    Both are [5, pairs]: x and y of the centre, heading, length and width.
    """
    (separation, corner), (back, other_corner) = (
        _seen_from(first, second),
        _seen_from(second, first),
    )
    separation = np.maximum(separation, back)
    return np.where(separation > 0.0, np.minimum(corner, other_corner), separation)


@lru_cache(maxsize=64)
def _pairs(count: int) -> Ints:
    return np.array(np.triu_indices(count, 1))


def near_pairs(boxes: Floats, counts: Sequence[int]) -> tuple[Ints, Ints, Floats]:
    """Return the instant, the two columns [2, pairs] and the gap of all pairs within `NEAR`.

    `boxes` is [5, sum(counts)]: the rectangles of one instant after those of another.
    """
    pairs = [_pairs(count) for count in counts]
    instant = np.repeat(np.arange(len(counts)), [each.shape[1] for each in pairs])
    firsts = np.cumsum([0, *counts], dtype=np.int64)
    columns: Ints = np.hstack(pairs) + firsts[instant]
    a, b = columns
    radius = np.hypot(boxes[3], boxes[4]) / 2
    apart = np.hypot(boxes[0, a] - boxes[0, b], boxes[1, a] - boxes[1, b]) - radius[a] - radius[b]
    near = apart <= NEAR
    columns = columns[:, near]
    gap = gaps(boxes[:, columns[0]], boxes[:, columns[1]])
    return instant[near][gap <= NEAR], columns[:, gap <= NEAR], gap[gap <= NEAR]


@dataclass(frozen=True)
class Encounter:
    """Two vehicles at one instant."""

    time: float
    first: str
    second: str
    gap: float
    """m between the footprints; negative where they overlap."""


class CollisionCheck:
    """Watches frames for overlapping footprints. Call `flush` before reading the results."""

    def __init__(self) -> None:
        self.collisions: dict[frozenset[str], Encounter] = {}
        """The first overlap of each pair of vehicles."""
        self.closest: Encounter | None = None
        self._frames: list[Frame] = []
        self._waiting = 0

    def add(self, frame: Frame) -> None:
        """Queue a frame; they are checked in batches."""
        if len(frame.ids) > 1:
            self._frames.append(frame)
            self._waiting += math.comb(len(frame.ids), 2)
            if self._waiting > _BATCH or len(self._frames) >= 200:
                self.flush()

    def flush(self) -> None:
        """Check the queued frames."""
        frames, self._frames, self._waiting = self._frames, [], 0
        if not frames:
            return
        fields = zip(*[(f.x, f.y, f.heading, f.length, f.width) for f in frames], strict=True)
        boxes = np.array([np.concatenate(field) for field in fields])
        instant, columns, gap = near_pairs(boxes, [len(frame.ids) for frame in frames])
        ids = [name for frame in frames for name in frame.ids]
        if kinds := [kind for frame in frames for kind in frame.kinds]:
            driven = ~(np.array(kinds) == PEDESTRIAN)[columns].all(axis=0)  # people may touch
            instant, columns, gap = instant[driven], columns[:, driven], gap[driven]

        def encounter(index: int) -> Encounter:
            first, second = columns[:, index]
            return Encounter(frames[instant[index]].stamp, ids[first], ids[second], gap.item(index))

        if len(gap) and (self.closest is None or gap.min() < self.closest.gap):
            self.closest = encounter(int(gap.argmin()))
        for index in np.flatnonzero(gap < -TOUCHING).tolist():
            found = encounter(index)
            self.collisions.setdefault(frozenset((found.first, found.second)), found)

    def summary(self, listed: int) -> dict[str, Any]:
        """Return the entries of summary.json, with at most `listed` collisions spelt out."""
        self.flush()
        return {
            "collisions": len(self.collisions),
            "collision_list": [asdict(hit) for hit in list(self.collisions.values())[:listed]],
            "closest": asdict(self.closest) if self.closest else None,
        }
