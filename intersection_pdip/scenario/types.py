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
class Horizon:
    """`steps` intervals of `dt` seconds; `dt` is also the control period."""

    steps: int = 100
    dt: float = 0.2


@dataclass(frozen=True)
class Safety:
    """Distances that plans keep, and what the safety layer assumes."""

    min_gap: float = 2.0
    zone_margin: float = 0.5
    time_headway: float = 0.0
    layer: bool = True
    """False follows every plan unchecked. It exists to show what the layer prevents."""
    tracking_margin: float | None = None
    """The largest distance between a vehicle and its plan; None derives it from `Disturbance`."""
    input_reserve: float | None = None
    """The share of each input limit that is kept for feedback; None derives it likewise."""
    sudden_stops: bool = False
    """Whether any vehicle may brake as hard as it can at any moment."""
    hardest_braking: float | None = None
    """m/s^2 that real brakes may reach, if that is more than the models say."""
    clock_tolerance: float | None = None
    """s by which a stamp may come from the future; None derives it from `sudden_stops`."""


@dataclass(frozen=True)
class SolverOptions:
    """How the interior-point method runs."""

    rear_end: str = "factored"
    """`dense`, `factored`, `primal` or `dual`."""
    knots: int | tuple[int, ...] = 4
    """For `primal` and `dual`: a number of evenly spread knots, or their stages from 0 to K."""
    strategy: str = "adaptive"
    """`adaptive`, or `paper` for the paper's start and its Fiacco-McCormick rule."""
    tolerance: float = 1e-6
    barrier_floor: float = 0.0
    max_iterations: int = 200
    order_budget: float = 0.05
    """Seconds that the search for a crossing order may take."""
    stand_ins: bool | None = None
    """Whether the lane centers answer the rounds for their vehicles; None unless time waits."""


@dataclass(frozen=True)
class Network:
    """What the radio does to each message, for each receiver."""

    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0
    duplication: float = 0.0
    seed: int = 0
    radio: str | None = None
    """`its_g5` for one shared channel."""
    wire_delay: float = 0.0
    """s that a message between the roadside's nodes takes, with their computing."""

    @property
    def ideal(self) -> bool:
        """Whether every message arrives, once and at once."""
        slow = self.delay or self.jitter or self.wire_delay or self.radio
        return not (slow or self.loss or self.duplication)


@dataclass(frozen=True)
class Disturbance:
    """How the simulated vehicles differ from their models. Noise is a standard deviation."""

    position_noise: float = 0.0
    speed_noise: float = 0.0
    mass_error: float = 0.0
    actuator_lag: float = 0.0
    seed: int = 0
    dawdling: float = 0.0


@dataclass(frozen=True)
class Onboard:
    """What the simulated vehicles' own software does beside following set-points."""

    leader_topic: bool = True
    """Whether it names the vehicle ahead in its lane."""
    keeps_distance: bool = True
    """Whether it stays off the vehicle ahead while it has no plan to follow."""
    rate: float = 20.0
    """Hz, at least, of its odometry and set-points."""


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
class Perception:
    """How well the roadside sees. Noise is a standard deviation."""

    position_noise: float = 0.15
    speed_noise: float = 0.15
    delay: float = 0.1
    longest_gap: float = 1.0
    dropout: float = 0.02
    seed: int = 0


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
    """Everything that a solve or a run needs."""

    junction: Junction
    vehicles: tuple[Vehicle, ...]
    """Those that are there from the start."""
    movements: tuple[Movement, ...]
    """Every movement that may occur. Vehicles wait clear of all of them."""
    arrivals: tuple[Vehicle, ...] = ()
    """The demand, drawn, by rising arrival time."""
    vehicle_types: Mapping[str, VehicleType] = field(default_factory=dict)
    order: str | tuple[str, ...] = "optimize"
    """`optimize`, `fcfs` or the ids of `vehicles`."""
    horizon: Horizon = Horizon()
    safety: Safety = Safety()
    solver: SolverOptions = SolverOptions()
    network: Network = Network()
    disturbance: Disturbance = Disturbance()
    faults: tuple[Fault, ...] = ()
    path: Path | None = None
    document: str = ""
    """The scenario as clean JSON, overrides included."""
    onboard: Onboard = Onboard()
    visitors: frozenset[str] = frozenset()
    """The ids among `arrivals` that no center knows beforehand. Each may come several times."""
    signal: Signal | None = None
    """None where everyone takes part."""
    perception: Perception = Perception()
    humans: tuple[Vehicle, ...] = ()
    """The vehicles that do not take part, and so are in neither `vehicles` nor `arrivals`."""
    pedestrians: tuple[Pedestrian, ...] = ()
    remarks: tuple[str, ...] = ()
    """What of the route files is left out or changed, and why."""

    @property
    def impaired(self) -> bool:
        """Whether messages take time or nodes fail by design, which no clock over DDS waits for."""
        slow = not self.network.ideal or bool(self.solver.stand_ins)
        return slow or any(f.kind in NODE_FAULTS for f in self.faults)

    @property
    def traffic(self) -> tuple[Vehicle, ...]:
        """Every vehicle, connected or not: those that are there first, then by arrival."""
        every = (*self.vehicles, *self.arrivals, *self.humans)
        return tuple(sorted(every, key=lambda v: -1.0 if v.arrival is None else v.arrival))

    @property
    def expected(self) -> tuple[Vehicle, ...]:
        """The vehicles that the centers know of beforehand."""
        return tuple(v for v in (*self.vehicles, *self.arrivals) if v.id not in self.visitors)
