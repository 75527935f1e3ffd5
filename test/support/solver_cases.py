"""Small scenarios for the tests of the solver and the models."""

import json
from pathlib import Path

from intersection_pdip.scenario import parse_scenario

REFERENCE = Path(__file__).parents[1] / "reference"
OPTIMA = json.loads((REFERENCE / "optima.json").read_text())
LANES = {"w": "west", "s": "south", "e": "east", "n": "north"}
TYPES = {
    "shuttle": {"model": "lagged_acceleration"},
    "thrifty": {"model": "electric_energy"},
}


def junction(*vehicles, steps=30, headway=0.0, types=None, stops=False, **solver):
    """Return a scenario of (id, type, position, speed, reference speed), crossing in that order.

    An id's first letter is its lane.
    """
    keys = ("id", "type", "position", "speed", "reference_speed")
    return parse_scenario({
        "intersection": {"layout": "four_way"},
        "horizon": {"steps": steps, "dt": 0.2},
        "safety": {"time_headway": headway, "sudden_stops": stops},
        "solver": solver,
        "vehicle_types": TYPES | (types or {}),
        "vehicles": [
            dict(zip(keys, vehicle, strict=True)) | {"from": LANES[vehicle[0][0]]}
            for vehicle in vehicles
        ],
        "order": [vehicle[0] for vehicle in vehicles],
    })  # fmt: skip


def crowd(first="car", second="car", third="car", **options):
    """Return six vehicles of three types, in which followers press on and the crossings clash."""
    return junction(
        ("s1", second, -35, 12, 13),
        ("w1", first, -38, 11, 11),
        ("e1", third, -45, 10, 14),
        ("w2", second, -61, 13, 17),
        ("s2", first, -64, 13, 15),
        ("w3", third, -86, 14, 20),
        **options,
    )


def spread(first="car", second="car", **options):
    """Return five vehicles with sudden stops, in which rear-end and crossing rows both bind."""
    return junction(
        ("w1", first, -35, 10, 10),
        ("s1", second, -48, 10, 12),
        ("w2", "car", -55, 11, 17),
        ("e1", "car", -62, 11, 14),
        ("w3", first, -77, 12, 19),
        **{"steps": 45, "stops": True} | options,
    )
