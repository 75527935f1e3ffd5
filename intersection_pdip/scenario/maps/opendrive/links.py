"""Joins the pieces as the file links them, and follows them across junctions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.maps.opendrive.document import (
    END,
    START,
    Connection,
    Document,
    JunctionRecord,
    Road,
)
from intersection_pdip.scenario.maps.opendrive.pieces import Piece, Row, Tip

_TOUCHING = 0.1
"""m within which two lanes of one road continue each other, though no link says so."""
_VISITS = 2_000
"""Pieces of connecting roads that one lane may lead through."""


@dataclass(frozen=True)
class Run:
    """The way from one named lane to the next, through the pieces that have no name."""

    source: Piece
    inner: tuple[Tip, ...]
    """Each with the end by which it is entered."""
    target: Piece
    junctions: tuple[str, ...]

    @property
    def classes(self) -> frozenset[str]:
        """Who may use all of it."""
        inner = (piece.classes for piece, _ in self.inner)
        return self.source.classes.intersection(self.target.classes, *inner)

    @property
    def angle(self) -> float:
        """The degrees by which it turns to the left."""
        before, after = driven(self.source)[-3:], driven(self.target)[:3]
        return float(np.angle((after[-1] - after[0]) * np.conj(before[-1] - before[0]), deg=True))

    @property
    def gap(self) -> float:
        """The most m by which one of its lanes begins beside the end of the one before."""
        lines = [driven(self.source), *(driven(*tip) for tip in self.inner), driven(self.target)]
        steps = ((b[0] - a[-1]) * np.exp(-1j * np.angle(a[-1] - a[-2])) for a, b in pairwise(lines))
        return float(max(abs(step.imag) for step in steps))


def driven(piece: Piece, entry: int | None = None) -> Points:
    """Return a piece's points in the direction of travel, or from one of its ends."""
    return (
        piece.points if (piece.forward if entry is None else entry == START) else piece.points[::-1]
    )


class Graph:
    """All pieces and their links."""

    def __init__(self, document: Document, rows: dict[str, list[Row]], scale: float) -> None:
        self._document, self._rows, self._scale = document, rows, scale
        self.defects: dict[str, dict[str, None]] = defaultdict(dict)
        """What is left out of each junction, in words."""
        self.entered_backwards: set[str] = set()
        """The junctions with a connection from a lane whose traffic leaves them."""
        self._entries: dict[Tip, dict[Tip, str]] = defaultdict(dict)
        """The lanes that a junction's connections lead a lane into, and that junction."""
        for road in document.roads.values():
            self._along(road)
            for end in (START, END):
                self._beyond(road, end)
        for junction in document.junctions.values():
            for connection in junction.connections:
                self._connect(junction, connection)

    def runs(self, source: Piece) -> Iterator[Run]:
        """Yield the ways on from a named lane."""
        stack: list[tuple[Tip, tuple[Tip, ...], tuple[str, ...]]] = [
            ((source, source.exit), (), ())
        ]
        for _ in range(_VISITS):
            if not stack:
                return
            tip, inner, junctions = stack.pop()
            onward = self._onward(tip)
            if junctions and not onward and self._driven(source, inner):
                self._defect(junctions[0], f"{tip[0].label} is linked to no lane at its end")
            for (piece, entry), junction in reversed(onward.items()):
                crossed = tuple(dict.fromkeys(filter(None, (*junctions, junction))))
                if piece.edge is None:
                    if (piece, entry) not in inner:
                        stack.append(((piece, 1 - entry), (*inner, (piece, entry)), crossed))
                elif entry != piece.exit:
                    yield Run(source, inner, piece, crossed)
                elif crossed and piece.classes and self._driven(source, inner):
                    self._defect(
                        crossed[0], f"{tip[0].label} leads the wrong way into {piece.label}"
                    )
        raise ScenarioError(f"{source.label} branches without end; mend its connecting roads")

    def _onward(self, tip: Tip) -> dict[Tip, str | None]:
        """Return what follows an end. Only a connection leads from a road into a junction."""
        piece, end = tip
        linked = {
            other: other[0].road.junction
            for other in piece.joints[end]
            if piece.road.junction is not None or other[0].road.junction is None
        }
        return linked | self._entries.get(tip, {})

    @staticmethod
    def _driven(source: Piece, inner: tuple[Tip, ...]) -> bool:
        return bool(source.classes) and all(piece.classes for piece, _ in inner)

    def _defect(self, junction: str, text: str) -> None:
        self.defects[junction][text] = None

    def _along(self, road: Road) -> None:
        for before, after in pairwise(self._rows[road.id]):
            for number, piece in before.items():
                if number in after and after[number].lane is piece.lane:
                    _join((piece, END), (after[number], START))
            for row, others, end in ((before, after, END), (after, before, START)):
                for number, piece in row.items():
                    if not (number in others and others[number].lane is piece.lane):
                        _join_stated(piece, end, others, 1 - end)
            for piece in before.values():
                for other in () if piece.joints[END] else after.values():
                    near = abs(piece.tip(END) - other.tip(START)) < _TOUCHING * self._scale
                    if near and not other.joints[START] and other.forward == piece.forward:
                        _join((piece, END), (other, START))

    def _beyond(self, road: Road, end: int) -> None:
        link = road.links[end]
        if link is None or link.junction or not (other := self._document.roads.get(link.id)):
            return
        contact = _nearest_ends(road, (end,), other, link.contact)[1]
        for piece in self._rows[road.id][-end].values():
            _join_stated(piece, end, self._rows[other.id][-contact], contact)

    def _connect(self, junction: JunctionRecord, connection: Connection) -> None:
        roads = self._document.roads
        if missing := [n for n in (connection.incoming, connection.onward) if n not in roads]:
            self._defect(junction.id, f"a connection names the missing road {quote(missing[0])}")
            return
        incoming, onward = roads[connection.incoming], roads[connection.onward]
        end, contact = _nearest_ends(incoming, (START, END), onward, connection.contact)
        sources, targets = self._rows[incoming.id][-end], self._rows[onward.id][-contact]
        pairs = connection.lanes or [
            (number, target.lane.id)
            for target in targets.values()
            for number in target.lane.links[contact]
        ]
        for first, second in pairs:
            if second not in onward.sections[-contact].lanes and second:
                self._defect(junction.id, f"road {quote(onward.id)} has no lane {second}")
            if not (target := targets.get(second)):
                continue
            # Where the lane's own link says otherwise, the lane that it touches is meant.
            named = [first, *(target.lane.links[contact] if onward.junction else ())]
            if not (options := [sources[number] for number in named if number in sources]):
                if target.classes:
                    self._defect(junction.id, f"{target.label} is linked to no lane at its start")
                continue
            gaps = [abs(option.tip(end) - target.tip(contact)) for option in options]
            source = options[int(np.argmin(gaps)) if gaps[0] > min(gaps) + _TOUCHING else 0]
            if first in sources and target.widths[-contact] < sources[first].widths[-end] / 2:
                source = sources[first]
            self._entries[source, end][target, contact] = junction.id
            if source.classes and source.exit != end:
                self.entered_backwards.add(junction.id)
            if junction.type == "direct":
                self._entries[target, contact][source, end] = junction.id
            _join((source, end), (target, contact))


def _join(first: Tip, second: Tip) -> None:
    for (piece, end), other in ((first, second), (second, first)):
        if other not in piece.joints[end]:
            piece.joints[end].append(other)


def _join_stated(piece: Piece, end: int, others: Row, contact: int) -> None:
    for number in piece.lane.links[end]:
        if number in others:
            _join((piece, end), (others[number], contact))


def _nearest_ends(
    road: Road, ends: tuple[int, ...], other: Road, contact: int | None
) -> tuple[int, int]:
    """Return the ends at which two roads meet. Their places settle what the file leaves open."""
    contacts = (START, END) if contact is None else (contact,)
    pairs = [(end, each) for end in ends for each in contacts]
    stated = [
        (end, each)
        for end, each in pairs
        if (link := other.links[each]) and (link.id, link.contact) == (road.id, end)
    ]
    if len(pairs := stated or pairs) == 1:
        return pairs[0]
    here, there = (r.reference.at(np.array([0.0, r.length]))[0] for r in (road, other))
    return min(pairs, key=lambda pair: abs(here[pair[0]] - there[pair[1]]))
