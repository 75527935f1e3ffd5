"""The messages of a junction whose vehicles are on a radio: see docs/communication.md.

A vehicle sends its D-matrix, and gets its slice of the solution back. In between, a stand-in at its
lane center answers the rounds, which go by wire. All that goes on the air is inside a `Packet`.
"""

from dataclasses import dataclass
from typing import Annotated

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.messages import Message, Request, Round, Start

DOWN, UP, AROUND = PACKET_CHANNELS = ("down", "up", "around")
"""From the roadside to all; from a vehicle to the roadside; from a vehicle to everyone."""


# On the air


@dataclass(slots=True)
class Packet(Message):
    """One frame of a station: the messages that it has packed. `channel` is down, up or around."""

    scope = "air"

    data: Annotated[bytes, "Laid out as in radio/packing.py."]


@dataclass(slots=True)
class PlanMatrix(Message):
    """A vehicle's D-matrix at its plan, as Riccati factors with their response. To the roadside.

    Left alone, its acceleration in period k is offset + gain * speed. A force changes that in
    proportion to the variance. The last values hold on.
    """

    passage: Annotated[int, "The passage that it is for."]
    sequence: Annotated[int, "Rises from matrix to matrix; never 0."]
    step: Annotated[int, "The period of the first values: time / dt."]
    gain: Annotated[Floats, "1/s, [K]; multiples of 1/256."]
    offset: Annotated[Floats, "m/s^2, [K]; multiples of 1/256."]
    variance: Annotated[Floats, "[K], its logarithm to base 2; multiples of 1/8."]
    headroom: Annotated[Floats, "m/s^2, [K], the most that it could speed up; multiples of 1/32."]
    braking: Annotated[float, "m/s^2, the most that it could slow down."]
    top_speed: Annotated[float, "m/s."]


@dataclass(slots=True)
class Slice(Message):
    """A vehicle's share of a solution, from the roadside: its multipliers, and where they lead.

    Knot j is at the period step + j * stride. Beyond the last one it is left alone.
    """

    scope = "vehicle"

    passage: Annotated[int, "The passage that it is for."]
    solve: Annotated[int, "Id of the solve; rises."]
    step: Annotated[int, "The period of the first knot: time / dt."]
    stride: Annotated[int, "Periods between knots."]
    forces: Annotated[Floats, "1/m, [knots]: the lane's and the center's multipliers, summed."]
    positions: Annotated[Floats, "m, [knots]: where its D-matrix says that they take it."]


# By wire, between the center and the lane centers


@dataclass(slots=True)
class LaneStart(Start):
    """A Start for one lane center, with what its stand-ins need. v is the lane's members."""

    scope = "lane"

    routes: Annotated[list[str], "[v], the id of each one's route."]
    states: Annotated[Floats, "[v, 2]: position in m and speed in m/s at the plans' start."]
    floors: Annotated[Floats, "m, [v, K], not to be fallen behind; empty with sudden_stops."]
    stops: Annotated[Floats, "[v, 3], as in Status."]
    limits: Annotated[Floats, "[v, 2]: braking and top_speed, as in PlanMatrix."]
    factors: Annotated[Floats, "[v, 4, K]: gain, offset, variance and headroom, from that start."]


@dataclass(slots=True)
class Finish(Request):
    """Names the solve that counts, and asks those in `waiting` for its slices."""


@dataclass(slots=True)
class LaneSlices(Round):
    """A lane center's answer to a Finish. v is the lane's members."""

    vehicles: Annotated[list[str], "[v], their ids."]
    positions: Annotated[Floats, "m, [v, K + 1]: their stand-ins' trajectories."]
    forces: Annotated[Floats, "1/m, [v, K + 1]: the coupling multipliers that act on those."]


LINK_MESSAGES: tuple[type[Message], ...] = (
    Packet,
    PlanMatrix,
    Slice,
    LaneStart,
    Finish,
    LaneSlices,
)
