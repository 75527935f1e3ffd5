"""The entry point of every node: `main(["lane_center", "--ros-args", ...])`."""

import importlib
import os
import signal
import sys
from typing import TYPE_CHECKING

from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.lifetime import Stop, exit_if_stuck

if TYPE_CHECKING:
    from intersection_pdip.protocol.agent import Starter
    from intersection_pdip.scenario.types import Scenario

# Imported late, so that the thread limits hold and each process loads only what it needs.
NODES = {
    "carla_bridge": ("simulation", "CarlaBridge"),
    "carla_client": ("simulation", "CarlaClient"),
    "host_recorder": ("recording", "HostRecorder"),
    "intersection_center": ("deployed", "IntersectionCenter"),
    "lane_center": ("deployed", "LaneCenter"),
    "onboard_agent": ("deployed", "OnboardAgent"),
    "recorder": ("recording", "Recorder"),
    "sumo_plant": ("simulation", "SumoPlant"),
    "vehicle_actuator": ("deployed", "VehicleActuator"),
    "vehicle_agent": ("simulation", "VehicleHost"),
    "vehicle_dynamics": ("simulation", "VehicleDynamics"),
    "vehicle_simulator": ("simulation", "VehicleSimulator"),
}


def main(arguments: list[str] | None = None) -> int:
    """Run a node to its end; return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or arguments[0] not in NODES:
        print(f"usage: intersection-pdip-node {'|'.join(NODES)} --ros-args ...", file=sys.stderr)
        return 2
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A second Ctrl-C may come while the interpreter shuts down, after Stop has stood down.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with Stop() as stop:
        if parent := os.environ.get("INTERSECTION_PDIP_PARENT"):
            stop.follow(int(parent))
        return _run(arguments, stop)


def _harness(scenario: "Scenario", start: "Starter", realtime: bool) -> "Starter":
    """Load the simulator's fault injection only for a scenario that asks for it."""
    if not scenario.impaired:
        return start
    from intersection_pdip.sim.impaired import impair

    return impair(scenario, start, realtime)


def _run(arguments: list[str], stop: Stop) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from intersection_pdip.model.registry import ModelError
    from intersection_pdip.nodes.common.agent_host import AgentHost
    from intersection_pdip.scenario import ScenarioError
    from intersection_pdip.sim.folder import FolderError

    package, name = NODES[arguments[0]]
    module = f"{package}.{arguments[0]}"
    kind = getattr(importlib.import_module(f"intersection_pdip.nodes.{module}"), name)
    node, status = None, 1
    try:
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise SetupError(f"ROS did not start: {error}") from error
        harness = [_harness] if issubclass(kind, AgentHost) else []
        node = kind(arguments[0], stop, *harness)
        status = int(node.run())
    except (SetupError, ScenarioError, ModelError, FolderError, OSError, RunError) as error:
        print(f"{arguments[0]}: error: {error}", file=sys.stderr)
        status = 1 if isinstance(error, RunError) else 2
    finally:
        with exit_if_stuck(status):
            if node is not None:
                node.destroy()
            rclpy.try_shutdown()
    return status


if __name__ == "__main__":
    sys.exit(main())
