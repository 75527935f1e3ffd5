"""A short digest of a junction, by which hosts see whether they have the same one."""

import hashlib
import json
from dataclasses import asdict, replace
from functools import lru_cache

import numpy as np

from intersection_pdip.scenario.types import Route, Scenario, VehicleType

MOST = 2**21 - 1
"""The highest digest: three bytes on the air. The lowest is 1."""
_OFF_GRID = 0.381966
"""Where a centimetre is rounded. No round figure is there, so a last bit changes nothing."""


def _route(route: Route) -> list[object]:
    rows = np.array((route.stations, route.x, route.y, np.minimum(route.speed_limit, 1e3)))
    centimetres = np.floor(100.0 * rows + _OFF_GRID).astype(np.int64)
    return [route.lane, route.exit, centimetres.tolist()]


def _type(kind: VehicleType) -> list[object]:
    parameters = {name: float(value) for name, value in kind.parameters.items()}
    return [kind.model.rpartition(":")[2], parameters]  # a model's path differs from host to host


@lru_cache(maxsize=4)
def junction_digest(scenario: Scenario) -> int:
    """Digest the geometry and the settings as they were parsed, but no path, seed or traffic."""
    junction = scenario.junction
    sizes = {(movement.length, movement.width) for movement in scenario.movements}
    kinds = {n: k for n, k in scenario.vehicle_types.items() if (k.length, k.width) in sizes}
    settings = (
        scenario.horizon,
        scenario.safety,
        scenario.solver,
        replace(scenario.network, seed=0),
        replace(scenario.disturbance, seed=0, dawdling=0.0),
    )
    content = [
        {name: _route(route) for name, route in junction.routes.items()},
        round(100.0 * junction.lane_width + _OFF_GRID),
        [[each.route, float(each.length), float(each.width)] for each in scenario.movements],
        {name: _type(kind) for name, kind in kinds.items()},
        [asdict(section) for section in settings],
        scenario.order == "optimize",
    ]
    if signal := scenario.signal:
        content.append({name: round(100.0 * at + _OFF_GRID) for name, at in signal.lines.items()})
    digest = hashlib.blake2s(json.dumps(content, sort_keys=True).encode(), digest_size=8)
    return int.from_bytes(digest.digest()) % MOST + 1


def shown(digest: int) -> str:
    """Return a digest as people see it."""
    return f"{digest:06x}"


def other_junction(name: str, theirs: int, ours: int) -> str:
    """Say why a host with another junction's file is refused."""
    return (
        f"{name} has another junction's file (digest {shown(theirs)}, and here {shown(ours)}): "
        "give every host the same file and the same map"
    )
