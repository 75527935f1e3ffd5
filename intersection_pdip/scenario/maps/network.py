"""A map of any format, as lanes and the ways between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from intersection_pdip.scenario.classes import MOTOR_CLASSES
from intersection_pdip.scenario.maps.line import Line, Points, bridge, doubles_back, misses
from intersection_pdip.scenario.types import Crosswalk, Route


@dataclass(eq=False)
class Lane:
    """One lane of an edge, between two junctions."""

    id: str
    edge: str
    width: float
    line: Line
    incoming: list["Way"] = field(default_factory=list, repr=False)
    outgoing: list["Way"] = field(default_factory=list, repr=False)


@dataclass(eq=False)
class Way:
    """The way across a junction from one lane to another."""

    source: Lane
    target: Lane
    turn: str
    """straight, left, right or u_turn."""
    via: list[complex]
    """The map's points between the two lanes."""
    classes: frozenset[str] = MOTOR_CLASSES
    """The vehicle classes that may use it and both of its lanes."""
    limit: float = math.inf
    """m/s, if it has a limit of its own. The lower of its lanes' limits holds too."""
    coarse: bool = False
    """Whether the map only sketches it and its lanes. Else routes keep within 0.2 m of them."""
    stop_line: float | None = None
    """m from its start to the map's stop line; negative if that lies before it."""

    @cached_property
    def line(self) -> Line:
        """A curve through those points."""
        line = bridge(self.source.line, () if self.astray else self.via, self.target.line)
        return Line(line.points, np.minimum(line.limits, self.limit))

    @cached_property
    def astray(self) -> bool:
        """Whether a coarse map's points are of no use, so that a plain curve replaces them."""
        path = self.source.line, self.via, self.target.line
        return self.coarse and (misses(*path) or doubles_back(*path))

    @property
    def bend(self) -> float:
        """The change of heading in rad, without its sign."""
        return abs(float(np.angle(self.target.line.directions[0] / self.source.line.directions[1])))


@dataclass(eq=False)
class MapJunction:
    """A junction of the map."""

    id: str
    position: complex
    links: list[Way] = field(default_factory=list)
    unsupported: str = ""
    """What it is, if that rules it out."""
    crosswalks: list[Crosswalk] = field(default_factory=list)
    """In the file's own metres, whatever the map's `scale`."""
    notes: list[str] = field(default_factory=list)
    """What was left out or mended here, for whoever chooses this junction."""


class RoadMap:
    """What each format's reader fills in. Routes and conflict zones are derived from it.

    A reader fills in `lanes` and `edges`, and puts a `MapJunction` for each junction into `nodes`.
    It adds each `Way` to its junction's `links`, its source's `outgoing` and its target's
    `incoming`. It raises `ScenarioError` for a malformed file. It sets a junction's `unsupported`
    if that cannot be used, and adds to its `notes` whatever was left out.
    """

    def __init__(self) -> None:
        self.names: dict[str, str] | None = None
        """The names that the file gives to its junctions, by id."""
        self.scale = 1.0
        """Lanes and links are enlarged by this, so that a model's are smoothed as a road's."""
        self.lanes: dict[str, Lane] = {}
        self.nodes: dict[str, MapJunction] = {}
        self.edges: set[str] = set()
        self.frame = ""
        """How x and y came about, if the format leaves a choice."""
        self.stop_lines: list[Points] = []
        self.crosswalks: list[Crosswalk] = []
        """These two are for pictures of the whole map, and in the file's own metres."""

    def junction_of(self, word: str) -> str:
        """Return the id of the junction that a word stands for, where a format has other names."""
        return word

    def verify(self, node: MapJunction, courses: Mapping[Route, Sequence[Way]]) -> None:
        """Hold a junction's finished routes, each with the ways along it, against the file."""

    def sumo_network(self) -> str | None:
        """Return the text of a SUMO network with the same edges, if there is one."""
        return None
