"""SUMO's vehicle types, and the speeds that their drivers want."""

import math
import random
import re
from dataclasses import dataclass
from statistics import NormalDist

from intersection_pdip.scenario import values
from intersection_pdip.scenario.errors import quote, suggest
from intersection_pdip.scenario.routes.elements import Element, amount, positive

SIZES = {
    **dict.fromkeys(("passenger", "private", "taxi", "hov", "vip", "evehicle"), (5.0, 1.8)),
    **dict.fromkeys(("authority", "army", "custom1", "custom2", "ignoring"), (5.0, 1.8)),
    **dict.fromkeys(("delivery", "emergency"), (6.5, 2.16)),
    "motorcycle": (2.2, 0.9),
    "moped": (2.1, 0.78),
    "truck": (7.1, 2.4),
    "trailer": (16.5, 2.55),
    "bus": (12.0, 2.5),
    "coach": (14.0, 2.6),
}
"""SUMO's length and width for each vehicle class that can take part."""
_OTHERS = (
    *("pedestrian", "wheelchair", "bicycle", "scooter", "tram", "subway", "cable_car"),
    *("rail", "rail_urban", "rail_electric", "rail_fast", "ship", "aircraft", "drone", "container"),
)
_FORMER = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}
_TOP_KMH = {"moped": 60, "truck": 130, "trailer": 130, "bus": 100, "coach": 100}
DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_BUILT_IN = {
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_PEDTYPE": "pedestrian",
    "DEFAULT_RAILTYPE": "rail",
    "DEFAULT_CONTAINERTYPE": "container",
}
_NORMAL = re.compile(r"normc?\s*\((.*)\)")
_SLOWEST = 0.05
"""The lowest speed factor that is drawn from a distribution without a floor."""


@dataclass(frozen=True, slots=True)
class SpeedFactor:
    """A normal distribution, cut off at both ends."""

    mean: float = 1.0
    deviation: float = 0.0
    low: float = 0.2
    high: float = 2.0

    def draw(self, stream: random.Random) -> float:
        """Return one driver's factor."""
        if not self.deviation:
            return self.mean
        normal = NormalDist(self.mean, self.deviation)
        share = stream.uniform(normal.cdf(self.low), normal.cdf(self.high))
        return min(max(normal.inv_cdf(min(max(share, 1e-12), 1 - 1e-12)), self.low), self.high)


@dataclass(frozen=True, slots=True)
class SumoType:
    """A vType. Its sizes are None where the file leaves them to its class."""

    id: str
    vehicle_class: str = "passenger"
    length: float | None = None
    width: float | None = None
    max_speed: float = math.inf
    desired_speed: float = math.inf
    factor: SpeedFactor = SpeedFactor()
    scale: float = 1.0
    defined: bool = True
    """False if neither the files nor SUMO's own types have this name."""

    def speed(self, limit: float, factor: float) -> float:
        """Return what a driver with some speed factor wants under a limit."""
        return min(self.max_speed, factor * min(limit, self.desired_speed))


def undefined_type(name: str, vehicle_class: str) -> SumoType:
    """Return one of SUMO's own types, or else a place-holder for one of the scenario's."""
    if name in _BUILT_IN:
        return SumoType(name, _BUILT_IN[name])
    return SumoType(name, vehicle_class, defined=False)


def read_type(element: Element) -> SumoType:
    """Return a `vType`."""
    name = element.read("id", values.name)
    vehicle_class = element.get("vClass", _vehicle_class) or _BUILT_IN.get(name, "passenger")
    scale = element.get("scale", amount)
    return SumoType(
        name,
        vehicle_class,
        element.get("length", positive),
        element.get("width", positive),
        element.get("maxSpeed", positive) or _TOP_KMH.get(vehicle_class, math.inf) / 3.6,
        element.get("desiredMaxSpeed", positive) or math.inf,
        _speed_factor(element),
        1.0 if scale is None else scale,
    )


def _vehicle_class(word: str) -> str:
    if (name := _FORMER.get(word, word)) not in SIZES and name not in _OTHERS:
        raise ValueError(f"SUMO has no class {quote(word)}; {suggest(word, [*SIZES, *_OTHERS])}")
    return name


def _speed_factor(element: Element) -> SpeedFactor:
    factor = element.get("speedFactor", _distribution) or SpeedFactor()
    deviation = element.get("speedDev", amount)
    if deviation is None:
        return factor
    return SpeedFactor(factor.mean, deviation, factor.low, factor.high)


def _distribution(text: str) -> SpeedFactor:
    if not (match := _NORMAL.fullmatch(text)):
        mean = positive(text)
        return SpeedFactor(mean, 0.0, min(SpeedFactor().low, mean), max(SpeedFactor().high, mean))
    numbers = [*map(values.number, match[1].split(","))]
    if not 2 <= len(numbers) <= 4:
        raise ValueError("write norm(mean, deviation) or normc(mean, deviation, lowest, highest)")
    mean, deviation, low, high = numbers + [0.0, math.inf][len(numbers) - 2 :]
    if mean <= 0 or deviation < 0 or not low <= mean <= high:
        raise ValueError(f"{quote(text)} is out of range; put a positive mean within its bounds")
    return SpeedFactor(mean, deviation, min(max(low, _SLOWEST), mean), high)
