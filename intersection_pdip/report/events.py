"""What a host's recording tells besides the vehicles' places. Times are s on the ROS clock."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Line(NamedTuple):
    """Something that a node or a vehicle said, or was told."""

    time: float
    who: str
    what: str
    detail: str


@dataclass
class Wait:
    """A time for which a vehicle was held back, by the same others."""

    time: float
    until: float
    vehicle: str
    position: float
    """m along its route, at the end."""
    slowest: float
    """m/s."""
    cause: str


@dataclass
class HostEvents:
    """The tables of a host's report."""

    hosts: list[str]
    sim_time: bool
    start: float = 0.0
    """The report's time 0."""
    end: float = 0.0
    waits: list[Wait] = field(default_factory=list)
    authorities: list[Line] = field(default_factory=list)
    log: list[Line] = field(default_factory=list)
