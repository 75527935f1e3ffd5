"""The speed limit along each piece: a sign's, else the lane's, else the road type's.

A sign holds for its `orientation` and `validity`, up to the next sign or the end of the next
junction; a lower record further on still counts. A connecting road without a limit takes the lower
of its two ends.
"""

import math
from collections import defaultdict

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.maps.opendrive.access import RAMPS
from intersection_pdip.scenario.maps.opendrive.document import START
from intersection_pdip.scenario.maps.opendrive.links import Run
from intersection_pdip.scenario.maps.opendrive.pieces import Piece
from intersection_pdip.scenario.maps.opendrive.signs import UNSTATED, Meaning

_USUAL, _ON_RAMPS = 13.89, 22.22
"""m/s where the file states none."""

Sign = tuple[float, float]
"""The limit of the sign in force, and the records' limit that it overrules."""
_NONE: Sign = (UNSTATED, UNSTATED)


class Speeds:
    """Limits in the direction of travel, from each point on.

    A sign holds until the next one, or to the end of the next junction. Where the records fall
    below what they were at the sign, the lower of the two holds.
    """

    def __init__(self, signs: dict[str, Meaning], pieces: list[Piece], runs: list[Run]) -> None:
        self._signs = signs
        self._limits: dict[Piece, Floats] = {}
        self._last: dict[Piece, Sign] = {}
        plain: dict[Piece, list[Run]] = defaultdict(list)
        for run in runs:
            if not run.junctions:
                plain[run.source].append(run)
        for piece in pieces:
            self._limits[piece], self._last[piece] = self._along(piece, piece.forward, _NONE)
        met: dict[Piece, Sign] = {}
        waiting = [piece for piece in pieces if not math.isnan(self._last[piece][0])]
        while waiting:
            for run in plain[waiting.pop()]:
                sign, piece = self._through(run)[1], run.target
                if sign[0] < met.get(piece, (math.inf,))[0]:
                    met[piece] = sign
                    self._limits[piece], self._last[piece] = self._along(piece, piece.forward, sign)
                    waiting.append(piece)

    def of_lane(self, piece: Piece) -> Floats:
        """Return the limits of a named lane."""
        usual = _ON_RAMPS if piece.lane.type in RAMPS else _USUAL
        return np.nan_to_num(self._limits[piece], nan=usual)

    def of_run(self, run: Run) -> Floats:
        """Return those between two lanes. Where none is stated, the lower of the lanes' holds."""
        lower = min(self.of_lane(run.source)[-1], self.of_lane(run.target)[0])
        limits = np.concatenate([[], *self._through(run)[0]])
        return np.nan_to_num(limits, nan=lower)

    def _through(self, run: Run) -> tuple[list[Floats], Sign]:
        sign, parts = self._last[run.source], []
        for piece, entry in run.inner:
            limits, sign = self._along(piece, entry == START, sign)
            parts.append(limits)
        return parts, sign

    def _along(self, piece: Piece, forward: bool, sign: Sign) -> tuple[Floats, Sign]:
        """Return a piece's limits, and the sign in force at its end."""
        s, order = piece.s, 1 if forward else -1
        records = _records(piece, (s[:-1] + s[1:]) / 2)[::order]
        # A step that holds a change takes the lower of its two limits.
        for share in (0.01, 0.99):
            records = np.fmin(records, _records(piece, s[:-1] + share * np.diff(s))[::order])
        limits, first = records.copy(), 0
        for step, meaning in [*self._posts(piece, forward), (len(records), None)]:
            part = records[first:step]
            if not math.isnan(sign[0]):
                fallen = (part < sign[1]) | math.isnan(sign[1])
                limits[first:step] = np.where(fallen, np.fmin(part, sign[0]), sign[0])
            if meaning is not None:
                here = records[min(step, len(records) - 1)]
                in_force = np.nan_to_num(np.fmin(here, sign[0]), nan=_USUAL)
                if meaning.certain or meaning.limit < in_force:
                    sign = meaning.limit, here
            first = step
        return np.append(limits, limits[-1]), sign

    def _posts(self, piece: Piece, forward: bool) -> list[tuple[int, Meaning]]:
        """Return the signs that a piece's traffic passes, each with the step that it stands in."""
        found, s = [], piece.s
        for post in piece.road.posts:
            meaning = (
                self._signs.get(post.meaning) if isinstance(post.meaning, str) else post.meaning
            )
            place = min(max(post.s, 0.0), piece.road.length)
            if meaning and s[0] <= place <= s[-1] and post.faces(piece.lane.id, forward):
                ahead = s <= place if forward else s >= place
                found.append((int(ahead.sum()) - 1, meaning))
        # Of signs in one place, the lowest comes last and so holds.
        return sorted(found, key=lambda p: (p[0], -np.nan_to_num(p[1].limit, nan=math.inf)))


def _records(piece: Piece, s: Floats) -> Floats:
    lane, road = (_steps(records, s) for records in (piece.lane.speeds, piece.road.speeds))
    return np.where(np.isnan(lane), road, lane)


def _steps(records: list[tuple[float, float]], s: Floats) -> Floats:
    starts, values = np.array([(-math.inf, UNSTATED), *records]).T
    return np.asarray(values[starts.searchsorted(s, "right") - 1])
