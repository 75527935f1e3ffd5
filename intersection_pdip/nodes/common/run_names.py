"""Which agents' nodes a scenario needs, and the names under which they take part."""

import numpy as np

from intersection_pdip.protocol.messages import CENTER, lane_node
from intersection_pdip.scenario.types import Scenario, Vehicle

RECORDER = "recorder"

MOST_OWN_NODES = 40
MOST_WORKERS = 16
"""With the centers, these stay below the 100 processes that loopback discovery reaches."""


def vehicle_node(vehicle: str) -> str:
    """Return the name of the node of a vehicle that has one to itself."""
    return f"vehicle_agent/{vehicle}"


def worker_node(number: int) -> str:
    """Return the name of a node of the pool."""
    return f"worker/{number}"


def with_own_node(scenario: Scenario) -> tuple[Vehicle, ...]:
    """Return the vehicles that have a process to themselves. The pool takes all others."""
    return scenario.vehicles[:MOST_OWN_NODES]


def pool_size(scenario: Scenario, workers: int = 0) -> int:
    """Return `workers`, or if that is 0, enough for one vehicle each in free flow.

    No number is too small: a worker runs several agents when it must.
    """
    extra = len(scenario.vehicles) - len(with_own_node(scenario))
    if not extra and not scenario.arrivals:
        return 0
    if workers:
        return workers
    begin = np.array([vehicle.arrival or 0.0 for vehicle in scenario.arrivals])
    stay = [(v.route.end - v.position) / max(v.reference_speed, 1.0) for v in scenario.arrivals]
    gone = np.searchsorted(np.sort(begin + stay), begin)
    together = int((np.arange(1, len(begin) + 1) - gone).max(initial=0))
    return min(extra + together, MOST_WORKERS)


def node_names(scenario: Scenario, workers: int, record: bool) -> list[str]:
    """Return all for whom `vehicle_dynamics` waits."""
    return [
        CENTER,
        *map(lane_node, scenario.junction.lanes),
        *(vehicle_node(vehicle.id) for vehicle in with_own_node(scenario)),
        *map(worker_node, range(1, pool_size(scenario, workers) + 1)),
        *([RECORDER] if record else []),
    ]
