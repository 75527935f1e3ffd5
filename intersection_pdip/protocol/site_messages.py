"""The messages between the center, the roadside's perception and the signal heads."""

from dataclasses import dataclass
from typing import Annotated

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.protocol.messages import PROTOCOL, Message

VEHICLE, PEDESTRIAN = 0, 1
RED, AMBER, GREEN = "red", "amber", "green"


@dataclass(slots=True)
class TrackedObjects(Message):
    """Every road user that roadside perception sees at one instant, connected or not."""

    radio = False
    versions = range(PROTOCOL + 1)

    stamp: Annotated[float, "s, when they were measured."]
    ids: Annotated[Ints, "[objects], each kept for as long as its object is tracked."]
    kinds: Annotated[Ints, "[objects]: 1 for a pedestrian, 0 for anything else."]
    x: Annotated[Floats, "m, [objects], of the centre, in the map's frame."]
    y: Annotated[Floats, "m, [objects], of the centre."]
    heading: Annotated[Floats, "rad, [objects], anticlockwise from the x axis."]
    speed: Annotated[Floats, "m/s, [objects], along the heading."]
    length: Annotated[Floats, "m, [objects]."]


@dataclass(slots=True)
class Signals(Message):
    """What the signal shows to those who are not connected. From the center, each period."""

    radio = False

    stamp: Annotated[float, "s."]
    step: Annotated[int, "The period: time / dt."]
    groups: Annotated[list[str], "An approach lane's id, or crosswalk/<id>."]
    states: Annotated[list[str], "[groups]: red, amber or green. A crosswalk's amber: don't start."]
    remaining: Annotated[Floats, "s, [groups], for which a green may be shown without more news."]
    fixed_time: Annotated[bool, "Whether perception has failed, so that a fixed program runs."]


SITE_MESSAGES: tuple[type[Message], ...] = (TrackedObjects, Signals)
