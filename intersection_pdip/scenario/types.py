"""The validated, immutable description of a junction and its traffic. Units are SI."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.settings import (
    Disturbance,
    Horizon,
    Network,
    Onboard,
    Perception,
    Safety,
    SolverOptions,
)

CURVE_FORMS = ("primal", "dual")
REAR_END_FORMS = ("dense", "factored", *CURVE_FORMS)
NODE_FAULTS = ("crash", "silence", "clock")
DRIVER_FAULTS = ("disengage", "drive_on")
VEHICLE_FAULTS = ("brake", "stray", "release", *DRIVER_FAULTS)
CENTER = "intersection_center"
LANE_CENTER = "lane_center/"
"""With a lane's id after it, the name of that lane's center in faults and in messages."""
CROSSWALK = "crosswalk/"
"""With a crosswalk's id after it, the name of its signal group."""
PERCEPTION = "perception"
KINDS = CONNECTED, HUMAN, PEDESTRIAN = "connected", "human", "pedestrian"


def scale_of(lane_width: float) -> float:
    """Return 1 for a road, and for a model of one, its size over that of a lane of 3.5 m."""
    return 1.0 if lane_width >= 1.5 else lane_width / 3.5


@dataclass(frozen=True)
class VehicleType:
    """A footprint and the model that moves it."""

    name: str
    length: float
    width: float
    model: str
    """A built-in model's name, `package.module:Class` or `/absolute/file.py:Class`."""
    parameters: Mapping[str, float]
    """The values that differ from the model's defaults."""
    vehicle_class: str = "passenger"
    """SUMO's `vClass`, which decides the lanes and turns of a map that it may use."""


@dataclass(frozen=True, eq=False)
class Route:
    """One path through the junction. A position is the arc length of a vehicle's centre.

    Routes of one approach lane share their positions until they diverge.
    """

    id: str
    lane: str
    """The approach lane; each has one lane center."""
    exit: str
    turn: str
    """`straight`, `left`, `right` or `u_turn`."""
    stations: Floats
    """Rising positions at which the arrays below are sampled."""
    x: Floats
    y: Floats
    heading: Floats
    """Radians, unwrapped."""
    speed_limit: Floats
    """The lower of the road's and the curvature's limit; `inf` where there is none."""
    stop_line: float | None = None
    """The position of the map's stop line. A waiting vehicle's front stays before it."""

    @cached_property
    def start(self) -> float:
        """Where arriving traffic enters."""
        return float(self.stations[0])

    @cached_property
    def end(self) -> float:
        """Where a vehicle is through, and leaves the scene."""
        return float(self.stations[-1])

    def pose(self, position: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Return x, y and heading. The route runs straight on beyond both ends."""
        inside = np.clip(position, self.start, self.end)
        heading = np.interp(inside, self.stations, self.heading)
        beyond = position - inside
        x = np.interp(inside, self.stations, self.x) + beyond * np.cos(heading)
        y = np.interp(inside, self.stations, self.y) + beyond * np.sin(heading)
        return x, y, heading


class Movement(NamedTuple):
    """A footprint on a route: all that decides whom a vehicle can hit."""

    route: str
    length: float
    width: float


@dataclass(frozen=True)
class Conflict:
    """What keeps the footprint of a `second` vehicle off that of the `first`, without margins.

    They are apart whenever `first >= leave` or `second <= max(enter, first - offset)`:

    | paths    | enter  | leave  | offset |
    |----------|--------|--------|--------|
    | cross    | finite | finite | inf    |
    | the same | -inf   | inf    | finite |
    | diverge  | -inf   | finite | finite |
    | merge    | finite | inf    | finite |
    """

    zone: str
    """A name for messages and reports; the same for both orders of a pair."""
    enter: float
    leave: float
    offset: float = math.inf
    slack: tuple[float, float] = (0.0, 0.0)
    """How far the layout's zone reaches before `enter` and beyond `leave`. Plans keep out of the
    whole zone; on `four_way` it is a lane wide, which is wider than a vehicle."""

    @cached_property
    def clear(self) -> float:
        """The position of the first vehicle from which the second may enter."""
        return min(self.leave, self.enter + self.offset)


@dataclass(frozen=True)
class Crosswalk:
    """Where pedestrians cross a road: a rectangle about the line between two kerbs."""

    id: str
    start: complex
    """x + iy."""
    end: complex
    width: float


@dataclass(frozen=True, eq=False)
class Junction:
    """Routes, and the conflicts between movements on them."""

    name: str
    routes: Mapping[str, Route]
    lane_width: float
    conflict: Callable[[Movement, Movement], Conflict | None]
    """`conflict(first, second)`, cached; None where the two can never touch."""
    crosswalks: tuple[Crosswalk, ...] = ()

    @cached_property
    def scale(self) -> float:
        """What distances that were chosen for a road are multiplied by."""
        return scale_of(self.lane_width)

    @cached_property
    def lanes(self) -> tuple[str, ...]:
        """The approach lanes, in a fixed order."""
        return tuple(dict.fromkeys(route.lane for route in self.routes.values()))


@dataclass(frozen=True)
class Vehicle:
    """One vehicle as it starts, or as it arrives."""

    id: str
    type: VehicleType
    route: Route
    position: float
    speed: float
    reference_speed: float
    arrival: float | None = None
    """When a vehicle of the demand asks to enter; None for one that is there from the start."""
    engaged: bool = True
    """Whether it may be commanded from the start. Only a vehicle's own file can say no."""

    @cached_property
    def movement(self) -> Movement:
        """Its footprint on its route."""
        return Movement(self.route.id, self.type.length, self.type.width)


@dataclass(frozen=True)
class Signal:
    """The signal for those who do not take part, and what is assumed of them."""

    lines: Mapping[str, float]
    """The position of each route's stop line."""
    crosswalks: tuple[Crosswalk, ...]
    speed: float
    """m/s at which drivers come."""
    amber: float
    overshoot: float
    """m beyond the stop line within which a driver may come to rest."""
    min_green: float = 5.0
    max_wait: float = 45.0
    fixed_green: float = 15.0
    walking_speed: float = 1.2
    hardest_braking: float = 9.0
    acceleration: float = 4.0


@dataclass(frozen=True)
class Pedestrian:
    """One who comes to a crosswalk."""

    id: str
    crosswalk: Crosswalk
    backwards: bool
    """Whether the way is from its end to its start."""
    arrival: float


@dataclass(frozen=True)
class Fault:
    """A node or a vehicle that fails."""

    time: float
    kind: str
    """`crash` loses the node's memory; `silence` cuts its radio both ways; `brake` stops a
    vehicle unbidden; `clock` sets a node's or vehicle's clock off; `stray` turns a vehicle off
    its approach; `release` tows one away, and tells the center; `disengage` gives one to a
    driver who waits before the junction, and `drive_on` to one who does not; `stop` is the
    operator's stop of the junction; `run_red` lets a human ignore the signal; `blind` is an outage
    of perception."""
    node: str
    """`intersection_center`, `lane_center/<lane>` or a vehicle's id."""
    duration: float = math.inf
    """After this the fault is over; a crashed node starts afresh."""
    offset: float = 0.0
    """s by which the clock is ahead."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated, immutable junction with its traffic and settings. Units are SI.

    Get one from `load_scenario` or `parse_scenario`, and pass it to `solve` or `simulate`. For a
    variant, change the dictionary and parse it again, since the constructor checks nothing.

    Attributes:
        junction: The geometry: its `name`, approach `lanes`, and `routes` by id. A route has a
            `lane`, an `exit`, a `turn`, and its `start` and `end` in m. Its `pose(position)` gives
            x and y in m and the heading in rad.
        vehicles: The connected vehicles that are there from the start. Each has an `id`, a `type`,
            a `route`, a `position` in m along that, and a `speed` and `reference_speed` in m/s.
        movements: Each combination of a `route`, a `length` and a `width` that may occur. Vehicles
            wait clear of all of them.
        arrivals: The connected vehicles that come later, by their rising `arrival` time in s.
        vehicle_types: By name, each type's `length` and `width` in m, `model` and `parameters`.
        order: The crossing order: `optimize`, `fcfs`, or a tuple of the ids of `vehicles`.
        horizon: A plan has `steps` intervals of `dt` s, which is also the control period.
        safety: The gaps and margins. This and the next five have their sections' keys as fields.
        solver: The options of the interior-point method.
        network: What the simulated radio does to messages.
        disturbance: How the simulated vehicles differ from their models.
        onboard: What the simulated vehicles' own software does.
        perception: How well the roadside sees human drivers and pedestrians.
        faults: The simulated failures, each with a `time` and `duration` in s, `kind` and `node`.
        path: The file that was read, or None after `parse_scenario`.
        document: The scenario as JSON text, overrides included. It can be parsed again.
        visitors: The ids among `arrivals` that no center knows beforehand, from the key `enters`.
            Each may come several times.
        signal: The stop lines and timing of the signal; None where all vehicles are connected.
        humans: The vehicles with human drivers, which are in neither `vehicles` nor `arrivals`.
        pedestrians: Each with an `id`, a `crosswalk` and an `arrival` time in s.
        remarks: A sentence for each thing in the route files that was left out or changed.

    Example:
        import json

        document = json.loads(load_scenario("four_cars").document)
        document["safety"]["min_gap"] = 3
        variant = parse_scenario(document)
    """

    junction: Junction
    vehicles: tuple[Vehicle, ...]
    movements: tuple[Movement, ...]
    arrivals: tuple[Vehicle, ...] = ()
    vehicle_types: Mapping[str, VehicleType] = field(default_factory=dict)
    order: str | tuple[str, ...] = "optimize"
    horizon: Horizon = Horizon()
    safety: Safety = Safety()
    solver: SolverOptions = SolverOptions()
    network: Network = Network()
    disturbance: Disturbance = Disturbance()
    faults: tuple[Fault, ...] = ()
    path: Path | None = None
    document: str = ""
    onboard: Onboard = Onboard()
    visitors: frozenset[str] = frozenset()
    signal: Signal | None = None
    perception: Perception = Perception()
    humans: tuple[Vehicle, ...] = ()
    pedestrians: tuple[Pedestrian, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def impaired(self) -> bool:
        """Whether messages take time or nodes fail, so that a run over DDS must follow ROS time."""
        slow = not self.network.ideal or bool(self.solver.stand_ins)
        return slow or any(f.kind in NODE_FAULTS for f in self.faults)

    @property
    def traffic(self) -> tuple[Vehicle, ...]:
        """Every vehicle, connected or not: those that are there first, then by arrival."""
        every = (*self.vehicles, *self.arrivals, *self.humans)
        return tuple(sorted(every, key=lambda v: -1.0 if v.arrival is None else v.arrival))

    @property
    def expected(self) -> tuple[Vehicle, ...]:
        """The connected vehicles that the centers know of beforehand: all but the `visitors`."""
        return tuple(v for v in (*self.vehicles, *self.arrivals) if v.id not in self.visitors)
