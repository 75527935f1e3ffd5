"""Every key of a scenario file, with its type, default, range and description."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic_core import PydanticCustomError

from intersection_pdip.model.registry import BUILT_IN
from intersection_pdip.scenario import limits
from intersection_pdip.scenario.classes import VehicleClass
from intersection_pdip.scenario.errors import suggest
from intersection_pdip.scenario.types import (
    Horizon,
    Onboard,
    Perception,
    Safety,
    Signal,
    SolverOptions,
)
from intersection_pdip.scenario.values import (
    ClockTime,
    DistinctKeys,
    Keyword,
    Name,
    Number,
    Text,
    Whole,
    number,
)

DEFAULT_SPEED = 13.89
DEFAULT_DURATION = 300.0
ONE, MANY = "<one>", "<many>"
"""Tags of the keys that take either one value or a list."""

Turn = Annotated[Literal["left", "straight", "right", "u_turn"], Keyword]
Share = Annotated[float, Field(ge=0), BeforeValidator(number)]
Time = Annotated[float, Field(ge=0, le=1e7), BeforeValidator(number)]
_ONE_OR_MANY = Discriminator(lambda value: MANY if isinstance(value, list | tuple) else ONE)


def _key(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Section(BaseModel):
    """A mapping with fixed keys."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Report a misspelt key before the missing one that it was meant to be."""
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            keys = [field.alias or key for key, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    context = {"key": str(key), "mend": suggest(key, keys)}
                    raise PydanticCustomError("unknown_key", "unknown key", context)
        return data


class HorizonSection(Section):
    """How far plans reach."""

    steps: Whole = _key(Horizon.steps, "Number of intervals.", ge=2, le=limits.STEPS)
    dt: Number = _key(Horizon.dt, "One interval, and the control period, s.", ge=0.001, le=5)


class OriginSection(Section):
    """Where x and y of a Lanelet2 map are 0."""

    latitude: Number = _key(..., "Degrees north.", ge=-90, le=90)
    longitude: Number = _key(..., "Degrees east.", ge=-180, le=180)


class IntersectionSection(Section):
    """The junction: a built-in layout, or one junction of a map."""

    layout: Annotated[Literal["four_way"], Keyword] | None = _key(
        None, "A built-in layout; four_way unless a map is given."
    )
    lane_width: Number = _key(3.5, "Width of a lane of the layout, m.", gt=0, le=20)
    corner_radius: Number = _key(6.0, "Radius of the layout's kerbs, m.", ge=0, le=100)
    lateral_acceleration: Number = _key(3.0, "Sets the speed limit in bends, m/s^2.", ge=0.1, le=20)
    approach_length: Number = _key(
        120.0, "From where traffic enters to the junction's middle, m.", gt=0, le=10_000
    )
    exit_length: Number = _key(
        50.0, "From the junction's middle to where vehicles leave, m.", gt=0, le=10_000
    )
    speed_limit: Number | None = _key(None, "The road's limit, m/s; none by default.", gt=0)
    map: Text | None = _key(None, "A SUMO .net.xml, an OpenDRIVE .xodr or a Lanelet2 .osm file.")
    junction: Name | None = _key(None, "The junction's id in the map, or a lanelet inside it.")
    origin: OriginSection | None = _key(None, "For a Lanelet2 map in latitudes and longitudes.")
    vehicle_types: list[Name] | None = _key(
        None, "The types that may come, so that hosts with separate files agree.", min_length=1
    )
    turns: list[Turn] | None = _key(
        None, "The turns that those types may take; all by default.", min_length=1
    )

    @property
    def degrees(self) -> tuple[float, float] | None:
        """The origin's latitude and longitude."""
        return (self.origin.latitude, self.origin.longitude) if self.origin else None


class SafetySection(Section):
    """Distances that plans keep, and what the safety layer assumes."""

    min_gap: Number = _key(Safety.min_gap, "Bumper to bumper in a lane, m.", ge=0, le=100)
    zone_margin: Number = _key(
        Safety.zone_margin, "Added to both ends of a conflict zone, m.", ge=0, le=100
    )
    time_headway: Number = _key(
        Safety.time_headway, "Adds this times the follower's speed to the gap, s.", ge=0, le=10
    )
    layer: bool = _key(Safety.layer, "false follows every plan unchecked; for study only.")
    tracking_margin: Number | None = _key(
        None, "Largest distance from the plan, m; by default from disturbance.", ge=0, le=100
    )
    input_reserve: Number | None = _key(
        None, "Share of each input kept for feedback; by default from disturbance.", ge=0, lt=1
    )
    sudden_stops: bool | None = _key(
        None, "Any vehicle may brake fully at any moment; on in a junction's file, else off."
    )
    hardest_braking: Number | None = _key(
        None, "What real brakes may reach if the models say less, m/s^2.", gt=0, le=100
    )
    clock_tolerance: Number | None = _key(
        None, "How far a clock may be off before it is refused, s.", ge=0, le=0.5
    )


class SolverSection(Section):
    """How the interior-point method runs."""

    rear_end: Annotated[Literal["dense", "factored", "primal", "dual"], Keyword] = _key(
        SolverOptions.rear_end, "The form of the rear-end constraints and their messages."
    )
    knots: Annotated[
        Annotated[Whole, Tag(ONE)] | Annotated[tuple[Whole, ...], Tag(MANY)], _ONE_OR_MANY
    ] = _key(SolverOptions.knots, "For primal and dual: a count, or stages from 0 to steps.")
    strategy: Annotated[Literal["adaptive", "guarded", "paper"], Keyword] = _key(
        SolverOptions.strategy, "The first guess, and the rules for the barrier and the steps."
    )
    tolerance: Number = _key(SolverOptions.tolerance, "Residual at which to stop.", gt=0, le=1)
    barrier_floor: Number = _key(
        SolverOptions.barrier_floor, "Lowest barrier parameter.", ge=0, le=1
    )
    max_iterations: Whole = _key(
        SolverOptions.max_iterations, "Iterations before a solve gives up.", ge=1, le=100_000
    )
    order_budget: Number = _key(
        SolverOptions.order_budget, "Time for the search for a crossing order, s.", ge=0, le=3600
    )
    stand_ins: bool | None = _key(
        None,
        "Whether lane centers answer the rounds for the vehicles; by default unless time waits.",
    )


class VehicleTypeSection(Section):
    """A footprint and a model. Every further key is a parameter of the model."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]

    length: Number | None = _key(None, "Length, m.", gt=0, le=100)
    width: Number | None = _key(None, "Width, m.", gt=0, le=10)
    model: Text | None = _key(None, f"{', '.join(BUILT_IN)}, file.py:Class or module:Class.")
    vehicle_class: Annotated[VehicleClass, Keyword] | None = _key(
        None, "SUMO's vClass, which decides the lanes and turns of a map that it may use."
    )


class VehicleSection(Section):
    """A vehicle that is there from the start, or that comes at given times."""

    id: Name = _key(..., "Free text, unique in the scenario.")
    type: Name = _key("car", "car, truck or a key of vehicle_types.")
    origin: Name = _key(..., "west, south, east, north, or a map's lane or edge.", alias="from")
    to: Name | None = _key(None, "The exit; straight on by default.")
    position: Number | None = _key(
        None,
        "Of its centre, m; negative before the junction. Optional with enters.",
        ge=-100_000,
    )
    speed: Number = _key(..., "Speed at the start, m/s.", ge=0)
    reference_speed: Number | None = _key(
        None, f"Wanted speed, m/s; a map's limit, else speed, or {DEFAULT_SPEED} from rest.", gt=0
    )
    enters: (
        Annotated[Annotated[Time, Tag(ONE)] | Annotated[list[Time], Tag(MANY)], _ONE_OR_MANY] | None
    ) = _key(None, "When it comes onto its route, unknown to the center, s; a list for laps.")
    connected: bool | None = _key(None, "false for a human driver, who goes by the signal.")


class DemandSection(Section):
    """Traffic that arrives during the run."""

    rate: Number | None = _key(None, "Poisson arrivals per hour and approach lane.", gt=0)
    duration: Number | None = _key(
        None,
        f"How long vehicles arrive, s from begin; {DEFAULT_DURATION:g}, or all of a route file.",
        gt=0,
        le=1e7,
    )
    seed: Whole = _key(0, "Seed of the arrivals.", ge=0)
    reference_speed: Number | None = _key(
        None, f"Wanted and entering speed, m/s; {DEFAULT_SPEED}, or a map's limit.", gt=0
    )
    connected: Number | None = _key(
        None, "The share that takes part; all by default. Humans drive the rest.", ge=0, le=1
    )
    pedestrians: Number | None = _key(None, "People an hour at each crosswalk.", ge=0, le=3600)
    turns: Annotated[dict[Turn, Share], DistinctKeys] | None = _key(
        None, "Share of each turn; even by default."
    )
    types: Annotated[dict[Name, Share], DistinctKeys] | None = _key(
        None, "Share of each vehicle type; cars by default."
    )
    routes: (
        Annotated[
            Annotated[Text, Tag(ONE)] | Annotated[list[Text], Field(min_length=1), Tag(MANY)],
            _ONE_OR_MANY,
        ]
        | None
    ) = _key(None, "A SUMO route file, or a list of route and additional files, in place of rate.")
    begin: ClockTime | None = _key(
        None, "The time in the route files at which the run starts, s or H:M:S; 0 by default."
    )

    @property
    def route_files(self) -> list[str]:
        """Those of `routes`."""
        return [self.routes] if isinstance(self.routes, str) else self.routes or []


class SignalSection(Section):
    """The signal for human drivers and pedestrians, and what is assumed of them."""

    crosswalks: bool | None = _key(
        None, "Whether it serves crosswalks; by default with pedestrians, or if the map has any."
    )
    min_green: Number = _key(Signal.min_green, "The shortest green, s.", ge=1, le=120)
    amber: Number | None = _key(None, "Amber, s; by default 3, or more at speed.", ge=1, le=10)
    max_wait: Number = _key(
        Signal.max_wait, "Whoever has waited so long at the line goes next, s.", ge=5, le=600
    )
    fixed_green: Number = _key(
        Signal.fixed_green, "Each stage's green while perception has failed, s.", ge=5, le=120
    )
    speed: Number | None = _key(
        None, "At which drivers come, m/s; the limit, or the traffic's speed.", gt=0, le=60
    )
    walking_speed: Number = _key(
        Signal.walking_speed, "Sets a crosswalk's clearance time, m/s.", ge=0.2, le=2
    )
    hardest_braking: Number = _key(
        Signal.hardest_braking, "That no driver exceeds, m/s^2.", ge=6, le=1000
    )
    acceleration: Number = _key(Signal.acceleration, "That no driver exceeds, m/s^2.", ge=1, le=20)


class PerceptionSection(Section):
    """How well the roadside sees: what the center assumes, and what a run simulates."""

    position_noise: Number = _key(Perception.position_noise, "Standard deviation, m.", ge=0, le=0.5)
    speed_noise: Number = _key(Perception.speed_noise, "Standard deviation, m/s.", ge=0, le=1)
    delay: Number = _key(Perception.delay, "From a measurement to the center, s.", ge=0, le=1)
    longest_gap: Number = _key(
        Perception.longest_gap, "Between two reports of a road user, s.", ge=0.1, le=5
    )
    dropout: Number = _key(
        Perception.dropout, "The share of the time in which a run misses one.", ge=0, le=0.5
    )
    seed: Whole = _key(0, "Seed of the noise and the drop-outs.", ge=0)


class NetworkSection(Section):
    """What the radio does to each message, for each receiver."""

    loss: Number = _key(0.0, "Probability that it is lost.", ge=0, le=1)
    delay: Number = _key(0.0, "Delay, s.", ge=0, le=60)
    jitter: Number = _key(0.0, "Random variation of the delay, s.", ge=0, le=60)
    duplication: Number = _key(0.0, "Probability that it arrives twice.", ge=0, le=1)
    seed: Whole = _key(0, "Seed of the radio.", ge=0)
    radio: Annotated[Literal["its_g5"], Keyword] | None = _key(
        None, "One shared channel for all hosts; loss is then per frame."
    )
    wire_delay: Number = _key(
        0.0, "Delay between the roadside's nodes, their computing included, s.", ge=0, le=0.02
    )


class DisturbanceSection(Section):
    """How the simulated vehicles differ from their models."""

    position_noise: Number = _key(0.0, "Standard deviation of the measurement, m.", ge=0, le=10)
    speed_noise: Number = _key(0.0, "Standard deviation of the measurement, m/s.", ge=0, le=10)
    mass_error: Number = _key(0.0, "Relative error of the mass.", ge=0, lt=1)
    actuator_lag: Number = _key(0.0, "Time constant of the actuators, s.", ge=0, le=10)
    seed: Whole = _key(0, "Seed of the disturbances.", ge=0)
    dawdling: Number = _key(0.0, "Of human drivers: SUMO's sigma.", ge=0, le=1)


class OnboardSection(Section):
    """What the simulated vehicles' own software does beside following set-points."""

    leader_topic: bool = _key(Onboard.leader_topic, "Whether it names the vehicle ahead.")
    keeps_distance: bool = _key(
        Onboard.keeps_distance, "Whether it stays off the vehicle ahead while it has no plan."
    )
    rate: Number = _key(Onboard.rate, "Of odometry and set-points, Hz.", ge=20, le=1000)


class FaultSection(Section):
    """A fault of intersection_center, lane_center/<lane> or a vehicle, named by its id."""

    time: Number = _key(..., "When it begins, s.", ge=0)
    crash: Name | None = _key(None, "The node that stops and loses its memory.")
    silence: Name | None = _key(None, "The node whose radio is cut both ways.")
    brake: Name | None = _key(None, "The vehicle that brakes fully by itself, and holds.")
    stray: Name | None = _key(None, "The vehicle that turns right, off its approach.")
    release: Name | None = _key(None, "The vehicle that an operator removes, and releases.")
    disengage: Name | None = _key(None, "The vehicle whose driver takes over, and waits outside.")
    drive_on: Name | None = _key(None, "The vehicle whose driver takes over, and does not wait.")
    stop: Name | None = _key(None, "intersection_center: the operator stops the junction.")
    run_red: Name | None = _key(None, "The human driver or pedestrian who ignores the signal.")
    blind: Name | None = _key(None, "perception: it sends nothing.")
    clock: Name | None = _key(None, "The vehicle or center whose clock is off.")
    offset: Number | None = _key(None, "With clock: how far it is ahead, s.", ge=-1e6, le=1e6)
    duration: Number | None = _key(None, "How long it lasts, s; for good by default.", gt=0)


class ScenarioFile(Section):
    """A junction and its traffic, for intersection_pdip. Units are SI."""

    editor_schema: str | None = _key(None, "For editors; ignored.", alias="$schema", exclude=True)
    version: Whole = _key(1, "The version of this format.", ge=1, le=1)
    horizon: HorizonSection = HorizonSection()
    intersection: IntersectionSection
    safety: SafetySection = SafetySection()
    solver: SolverSection = SolverSection()
    vehicle_types: Annotated[dict[Name, VehicleTypeSection], DistinctKeys] = _key(
        {}, "Further types, and changes to car and truck.", max_length=limits.VEHICLE_TYPES
    )
    vehicles: list[VehicleSection] = _key(
        [],
        "Those that are there from the start, or come at given times.",
        max_length=limits.VEHICLES,
    )
    order: Annotated[
        Annotated[Literal["optimize", "fcfs"], Keyword, Tag(ONE)]
        | Annotated[list[Name], Tag(MANY)],
        _ONE_OR_MANY,
    ] = _key("optimize", "The crossing order: optimize, fcfs or the ids of all vehicles.")
    demand: DemandSection | None = None
    signal: SignalSection | None = None
    perception: PerceptionSection | None = None
    network: NetworkSection = NetworkSection()
    disturbance: DisturbanceSection = DisturbanceSection()
    onboard: OnboardSection = OnboardSection()
    faults: list[FaultSection] = _key([], "Nodes and vehicles that fail.")

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, data: Any) -> Any:
        """Commenting out all that a section holds leaves its key without a value."""
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}
