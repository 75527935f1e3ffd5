"""SUMO's vehicle classes, by which a map says who may use a lane or a turn."""

from typing import Literal, get_args

VehicleClass = Literal[
    "passenger",
    "private",
    "taxi",
    "hov",
    "evehicle",
    "vip",
    "emergency",
    "authority",
    "army",
    "delivery",
    "truck",
    "trailer",
    "bus",
    "coach",
    "motorcycle",
    "moped",
    "custom1",
    "custom2",
]
MOTOR_CLASSES: frozenset[str] = frozenset(get_args(VehicleClass))
"""The motor vehicles of a road. A map without permissions is open to all of them."""
PASSENGER = "passenger"
