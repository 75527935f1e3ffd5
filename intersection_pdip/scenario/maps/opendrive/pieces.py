"""Samples each lane of each stretch of road."""

import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.maps.opendrive.access import NOBODY
from intersection_pdip.scenario.maps.opendrive.document import END, START, LaneRecord, Road
from intersection_pdip.scenario.maps.opendrive.names import Stretch, numbered, stretches

STEP = 0.5
"""m between a lane's points, at full scale."""
_FARTHEST = 1e8
"""m from the origin; beyond any projection of the Earth."""


@dataclass(eq=False)
class Piece:
    """One lane along one stretch. Its arrays run with s, whichever way it is driven."""

    road: Road
    stretch: Stretch
    lane: LaneRecord
    forward: bool
    """It is driven with s."""
    s: Floats
    points: Points
    widths: Floats
    classes: frozenset[str]
    edge: str | None = None
    index: int = 0
    joints: tuple[list["Tip"], list["Tip"]] = field(default_factory=lambda: ([], []), repr=False)
    """What it meets at its start, and at its end."""

    @property
    def id(self) -> str:
        """The name of its lane in the map."""
        return f"{self.edge}_{self.index}"

    @property
    def exit(self) -> int:
        """The end by which traffic leaves it."""
        return END if self.forward else START

    @property
    def two_way(self) -> bool:
        """It is used in both directions."""
        return self.lane.type == "bidirectional" or self.lane.direction == "both"

    @property
    def label(self) -> str:
        """What the file calls it."""
        return f"lane {self.lane.id} of road {quote(self.road.id)}"

    def narrower(self, width: float) -> bool:
        """Tell whether it stays below a width, or grows from nothing to barely more."""
        return bool(self.widths.max() < width * (1.2 if self.widths.min() < width / 2 else 1.0))

    def tip(self, end: int) -> complex:
        """Return the point at one of its ends."""
        return complex(self.points[-end])


Tip = tuple[Piece, int]
"""A piece and one of its ends."""
Row = dict[int, Piece]
"""The pieces of one stretch, by lane id."""


def sample(road: Road, left_hand: bool, scale: float) -> list[Row]:
    """Return the lanes that are numbered or driven, for each stretch."""
    return [_row(road, stretch, left_hand, scale) for stretch in stretches(road)]


def _row(road: Road, stretch: Stretch, left_hand: bool, scale: float) -> Row:
    lanes = stretch.section.lanes
    if not (kept := numbered(stretch)):
        return {}
    length = stretch.end - stretch.start
    s = np.linspace(stretch.start, stretch.end, max(math.ceil(length / STEP / scale), 1) + 1)
    # A record that begins at either end may be rounded to just the wrong side of it.
    inside = np.clip(s, stretch.start + min(length / 2, 1e-4), stretch.end - min(length / 2, 1e-4))
    centre, along = road.reference.at(inside)
    centre += (s - inside) * along
    across, offset = 1j * along * np.cos(road.roll(inside)), road.offset(inside)
    row, wanted = {}, set(kept)
    for side in (1, -1):
        inner = offset
        for number in sorted((number for number in lanes if number * side > 0), key=abs):
            lane = lanes[number]
            if lane.width.rows or not lane.border.rows:
                outer = inner + side * np.maximum(lane.width(inside), 0.0)
            else:
                outer = offset + lane.border(inside)
            if lane in wanted:
                points = centre + across * (inner + outer) / 2
                if not np.abs(points).max() < _FARTHEST:
                    raise ScenarioError(f"the road {quote(road.id)} has no usable shape")
                forward = ((side > 0) == left_hand) != (lane.direction == "reversed")
                widths, classes = np.abs(outer - inner), _classes(lane, inside[0], inside[-1])
                row[number] = Piece(road, stretch, lane, forward, s, points, widths, classes)
            inner = outer
    if stretch.name is not None:
        for forward, edge in ((True, f"-{stretch.name}"), (False, stretch.name)):
            for index, piece in enumerate(p for k in kept if (p := row[k.id]).forward == forward):
                piece.edge, piece.index = edge, index
    return row


def _classes(lane: LaneRecord, start: float, end: float) -> frozenset[str]:
    """Return who may use all of a part of a lane."""
    before = [classes for s, classes in lane.access if s <= start] or [NOBODY]
    return before[-1].intersection(*(classes for s, classes in lane.access if start < s < end))
