"""Stop lines and crosswalks.

Of several stop lines, the earlier counts of the nearest one and those that the lanelets' rules
name. A rule without a line stops at the end of the approach.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from intersection_pdip.scenario.maps.lanelet2.osm import DefectError, Element, Osm
from intersection_pdip.scenario.maps.lanelet2.pieces import Piece, heading
from intersection_pdip.scenario.maps.lanelet2.shapes import Shape, geometry, placed, points_of
from intersection_pdip.scenario.maps.line import Line, Points, join
from intersection_pdip.scenario.types import Crosswalk

SET_BACK = 30.0
"""m before a junction within which a stop line belongs to it."""
_STOPPING = ("traffic_light", "right_of_way", "all_way_stop")
"""The regulatory elements whose `ref_line` is a stop line, whatever its type."""
_HALF_WIDTH = 1.25
"""m of a vehicle beside the centre line; its corner reaches a skewed line first."""


def crosswalk(name: str, shape: Shape) -> Crosswalk:
    """Return the rectangle between the middles of a lanelet's ends."""
    return Crosswalk(name, complex(shape.centre[0]), complex(shape.centre[-1]), shape.width)


class StopLines:
    """All of a map's. `defects` gains those that cannot be read."""

    def __init__(self, osm: Osm, points: Points, scale: float, defects: list[str]) -> None:
        self._osm = osm
        names = {way.id for way in osm.ways.values() if way.word("type") == "stop_line"}
        for rule in osm.relations.values():
            if rule.word("subtype") in _STOPPING:
                names.update(rule.refs("way", "ref_line"))
        self.lines: dict[str, Points] = {}
        """By id, in the file's own metres."""
        self._heights: dict[str, float] = {}
        for name in sorted(names):
            try:
                if len(rows := placed([name], osm, points)) < 2:
                    raise DefectError("it has only one node")
                self.lines[name], self._heights[name] = points[rows], osm.table[rows[0], 4] / scale
            except DefectError as defect:
                defects.append(f"the stop line {name[:20]} is left out: {defect}")
        self._names = list(self.lines)
        self._tree = shapely.STRtree([geometry(line / scale) for line in self.lines.values()])

    def find(self, before: Sequence[Piece], inside: Sequence[Piece]) -> float | None:
        """Return where a vehicle's front stops, in m from the start of the pieces inside."""
        pieces = [*before, *inside]
        whole = join(piece.line for piece in pieces)
        entry = sum(piece.line.length for piece in before)
        # Half a metre more finds a line on the map's very edge.
        start = max(entry - SET_BACK, -0.5)
        line, entry = whole.cut(start, whole.length), entry - start
        rules = [rule for piece in pieces for rule in self._osm.rules(piece.lanelet)]
        named = {ref for rule in rules for kind, _, ref in rule.members if kind == "way"}
        # A line in the far half of the junction is for those who come the other way.
        across = self._across(line, inside[0].heights[0]).items()
        found = {name: at for name, at in across if at < (entry + line.length) / 2}
        places = [at for name, at in found.items() if name in named]
        # Most maps tie only some of their lines to a rule, so the nearest counts too.
        if nearest := found.values():
            places.append(max((at for at in nearest if at < entry + 1.0), default=min(nearest)))
        last = before[-1].lanelet
        if last is not inside[0].lanelet and any(
            _stops_at_end(rule, last) for rule in self._osm.rules(last)
        ):
            places.append(entry)
        return min(places) - entry if places else None

    def _across(self, line: Line, height: float) -> dict[str, float]:
        """Return the distance along a line at which a vehicle touches each that crosses it."""
        path, found = geometry(line.points), {}
        for index in self._tree.query(path, "intersects").tolist():
            name, mark = self._names[index], self._tree.geometries[index]
            if abs(self._heights[name] - height) > 4.0:
                continue
            spots = shapely.points(shapely.get_coordinates(path & mark))
            at = float(shapely.line_locate_point(path, spots).min())
            middle, ahead = line.at(np.array([at]))[0], heading(line, at)
            local = geometry((points_of(mark) - middle) / ahead)
            lane = shapely.box(-2 * _HALF_WIDTH, -_HALF_WIDTH, 2 * _HALF_WIDTH, _HALF_WIDTH)
            low, right, high, left = (local & lane).bounds
            if math.atan2(left - right, high - low) > math.radians(25):
                found[name] = at + low
        return found


def _stops_at_end(rule: Element, lanelet: Element) -> bool:
    """Return whether a rule without a line of its own makes the lanelet's end one."""
    kind = rule.word("subtype")
    applies = kind == "traffic_light" or lanelet.id in rule.refs("relation", "yield")
    return kind in _STOPPING and applies and not rule.refs("way", "ref_line")
