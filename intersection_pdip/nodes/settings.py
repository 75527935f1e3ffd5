"""Every ROS parameter, declared once with its type, default and description."""

from dataclasses import dataclass
from typing import Annotated

from intersection_pdip.scenario.types import Scenario


@dataclass(frozen=True)
class Settings:
    """The parameters of every node."""

    scenario: Annotated[str, "A scenario file, or the name of a bundled one. Required."] = ""
    rear_end: Annotated[str, "dense, factored, primal or dual; empty keeps the file's."] = ""
    order: Annotated[str, "fcfs or optimize; empty keeps the file's."] = ""
    realtime: Annotated[bool, "Follow the ROS clock instead of waiting for each solve."] = False


@dataclass(frozen=True)
class AgentSettings(Settings):
    """The parameters of `intersection_center`, and of the other agents' nodes."""

    standalone: Annotated[bool, "Run on the ROS clock itself, without vehicle_dynamics."] = False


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
    node_timeout: Annotated[float, "s of a node's silence that end a lockstep run."] = 20.0


def impaired(scenario: Scenario) -> bool:
    """Return whether messages or nodes fail by design, which a clock cannot wait for."""
    return not scenario.network.ideal or bool(scenario.faults)
