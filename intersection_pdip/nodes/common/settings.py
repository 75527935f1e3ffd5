"""Every ROS parameter, declared once with its type, default and description."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, get_type_hints

from intersection_pdip.carla import server


@dataclass(frozen=True)
class Settings:
    """The parameters of every node."""

    scenario: Annotated[str, "A scenario file, or the name of a bundled one. Required."] = ""
    rear_end: Annotated[str, "dense, factored, primal or dual; empty keeps the file's."] = ""
    order: Annotated[str, "fcfs or optimize; empty keeps the file's."] = ""
    realtime: Annotated[bool, "Follow the ROS clock instead of waiting for each solve."] = False
    parameter_services: Annotated[bool, "Offer the services that `ros2 param` calls."] = True


@dataclass(frozen=True)
class HostSettings(Settings):
    """The parameters of every node that may run on a host of its own."""

    junction: Annotated[str, "The junction's file: a scenario without traffic."] = ""


@dataclass(frozen=True)
class AgentSettings(HostSettings):
    """The parameters of the agents' nodes."""

    standalone: Annotated[bool, "Run on the ROS clock itself, without vehicle_dynamics."] = False

    def __post_init__(self) -> None:
        if self.junction:
            object.__setattr__(self, "standalone", True)


@dataclass(frozen=True)
class CenterSettings(AgentSettings):
    """The parameters of `intersection_center`."""

    junction_empty_at_start: Annotated[
        bool, "You state that no vehicle is on a route unheard, or holds a grant."
    ] = False
    memory: Annotated[str, "The file in which it keeps vehicles and grants over a restart."] = ""


@dataclass(frozen=True)
class OnboardSettings(AgentSettings):
    """The parameters of `onboard_agent`."""

    vehicle: Annotated[str, "The vehicle's own file."] = ""


@dataclass(frozen=True)
class LoopSettings(HostSettings):
    """The parameters that `vehicle_actuator` and `vehicle_simulator` share."""

    vehicle: Annotated[str, "The vehicle's own file."] = ""
    rate: Annotated[float, "Hz of the set-points, from 20 to 1000."] = 50.0
    frame: Annotated[str, "The junction's frame. /tf must lead from it to the odometry's."] = "map"
    output: Annotated[
        str, "The vehicle's commands: setpoint, twist, twist_stamped, ackermann or speed_limit."
    ] = "setpoint"


@dataclass(frozen=True)
class ActuatorSettings(LoopSettings):
    """The parameters of `vehicle_actuator`."""

    odometry_timeout: Annotated[float, "s after which odometry is stale."] = 0.3
    centre_offset: Annotated[
        float, "m from the point that odometry locates forwards to the footprint's centre."
    ] = 0.0
    base_frame: Annotated[
        str, "The vehicle's frame, x forwards, to locate in place of the odometry's child frame."
    ] = ""
    transform_timeout: Annotated[float, "s after which a transform on /tf is stale."] = 1.0


@dataclass(frozen=True)
class SimulatorSettings(LoopSettings):
    """The parameters of `vehicle_simulator`."""

    track: Annotated[str, "A new CSV file for the simulated vehicle's true states."] = ""
    body: Annotated[
        str, "point, which keeps to its route, or single_track, which slips and must be steered."
    ] = "point"


@dataclass(frozen=True)
class RecordSettings(HostSettings):
    """The parameters of `host_recorder`."""

    vehicle: Annotated[str, "The vehicle's own file; empty on the roadside."] = ""
    out: Annotated[str, "The folder for its bags. Required."] = ""


@dataclass(frozen=True)
class LaneSettings(AgentSettings):
    """The parameters of `lane_center`."""

    lane: Annotated[str, "The approach lane that it serves. Required."] = ""


@dataclass(frozen=True)
class VehicleSettings(AgentSettings):
    """The parameters of `vehicle_agent`."""

    vehicle: Annotated[str, "The id of its vehicle in the scenario."] = ""
    worker: Annotated[int, "Instead: its number, from 1, in the pool that takes arrivals."] = 0


@dataclass(frozen=True)
class OutputSettings(Settings):
    """The parameters of `recorder`, and of `vehicle_dynamics`."""

    out: Annotated[str, "The run folder. Without one, vehicle_dynamics writes nothing."] = ""


@dataclass(frozen=True)
class DynamicsSettings(OutputSettings):
    """The parameters of `vehicle_dynamics`."""

    record: Annotated[bool, "Wait for a recorder before starting."] = False
    workers: Annotated[int, "The size of the pool; 0 derives it from the demand."] = 0
    quiet: Annotated[bool, "Show no progress."] = False
    start_timeout: Annotated[float, "s to wait for the nodes; 0 waits for ever."] = 0.0
    node_timeout: Annotated[float, "s of a node's silence that end a run that waits for it."] = 20.0


@dataclass(frozen=True)
class CarlaSettings(DynamicsSettings):
    """The parameters of `carla_client`."""

    carla_host: Annotated[str, "The CARLA server's name or address."] = server.HOST
    carla_port: Annotated[int, "The CARLA server's port."] = server.PORT
    carla_timeout: Annotated[float, "s to wait for each of CARLA's answers."] = server.TIMEOUT
    blueprints: Annotated[str, "CARLA's blueprints for vehicle types: TYPE=ID,TYPE=ID."] = ""

    @property
    def blueprint_list(self) -> list[str]:
        """The entries of `blueprints`."""
        return [entry.strip() for entry in self.blueprints.split(",") if entry.strip()]


SIGNED = ("centre_offset",)
"""The numbers that may be negative."""


def described(kind: type) -> dict[str, tuple[Any, str]]:
    """Return the default and the description of each field of a settings class."""
    hints = get_type_hints(kind, include_extras=True)
    return {f.name: (f.default, hints[f.name].__metadata__[0]) for f in fields(kind)}


def all_defaults(kind: type[Settings] = Settings) -> dict[str, Any]:
    """Return the default of every parameter that any node has, by name."""
    defaults = {"use_sim_time": False} | {field.name: field.default for field in fields(kind)}
    for below in kind.__subclasses__():
        defaults |= all_defaults(below)
    return defaults
