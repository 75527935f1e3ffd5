"""Speed records and speed signs, in m/s."""

import math
from dataclasses import dataclass

from intersection_pdip.scenario.errors import quote
from intersection_pdip.scenario.maps.opendrive.elements import Element

UNSTATED = math.nan
NO_LIMIT = 130 / 3.6
"""What stands for `no limit`, since a vehicle takes the road's limit for its desired speed."""
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_LIMITS = {"274": "km/h", "274.1": "km/h", "r2-1": "mph"}
"""The German signs, which are the standard's own, and the American one; with their usual units."""
_ENDS = ("278", "282", "274.2")
_OTHERS = ("275", "279", "380", "381", "r2-4", "w13-1", "w13-1p")
"""Minimum and advisory speeds."""


@dataclass(frozen=True)
class Meaning:
    """What a sign says."""

    limit: float
    """`UNSTATED` where it ends an earlier sign's."""
    certain: bool = True
    """False if only its unit tells that it is about speed. Then it never raises a limit."""


@dataclass(frozen=True)
class Post:
    """The place of a signal, or of a reference to one."""

    s: float
    orientation: str
    lanes: tuple[tuple[int, int], ...]
    """Ranges of lane ids; all lanes if there is none."""
    meaning: Meaning | str
    """Or the id of the signal that it refers to."""

    def faces(self, lane: int, forward: bool) -> bool:
        """Tell whether it holds for a lane's traffic."""
        named = not self.lanes or any(low <= lane <= high for low, high in self.lanes)
        return named and self.orientation != ("-" if forward else "+")


def recorded_speed(record: Element | None) -> float:
    """Return the limit of a `speed` record."""
    if record is None or (word := record.word("max", "undefined")) == "undefined":
        return UNSTATED
    if word == "no limit":
        return NO_LIMIT
    if (value := record.number("max")) < 0:
        raise record.error("has a negative max")
    return value * _unit(record, "m/s") or UNSTATED


def meaning_of(signal: Element) -> Meaning | None:
    """Return what a signal says about the highest speed, if anything."""
    semantics = list(signal.all("semantics/speed"))
    for speed in semantics:
        if speed.word("type", "") in ("maximum", "zone") and speed.number("value", 0.0) > 0:
            return Meaning(speed.number("value") * _unit(speed, "m/s"))
        if speed.word("type", "") in ("maximumend", "zoneend"):
            return Meaning(UNSTATED)
    kind, subtype, unit = (signal.word(key, "") for key in ("type", "subtype", "unit"))
    country = signal.word("country", "")
    if semantics or kind in _OTHERS:
        return None
    if kind in _ENDS or (kind, subtype) == ("274", "2"):
        return Meaning(UNSTATED)
    if (country, kind, subtype) == ("se", "c", "31"):
        # Sweden's signs are numbered in tens of km/h.
        value = signal.number("value", 0.0) * (1 if unit else 10)
        return Meaning(value * _unit(signal, "km/h")) if value > 0 else None
    if kind not in _LIMITS and unit not in _UNITS:
        return None
    if (value := signal.number("value", 0.0)) > 0:
        return Meaning(value * _unit(signal, _LIMITS.get(kind, unit)), kind in _LIMITS)
    if kind == "274.1" or (kind, subtype) == ("274", "1"):
        return Meaning((20 if subtype == "20" else 30) / 3.6)
    if kind == "274" and subtype.isdecimal() and 0 < (code := float(subtype)) <= 130:
        # The catalogue before 2017 counts from 51 for 10 km/h. 60 gets its lower meaning.
        return Meaning((10 * (code - 50) if 50 < code < 64 and code != 60 else code) / 3.6)
    return None


def post_of(element: Element, meaning: Meaning | str) -> Post:
    """Return where a signal or a reference holds."""
    ranges = [(v.integer("fromLane"), v.integer("toLane")) for v in element.all("validity")]
    # Exporters write 0 to 0 for a sign that they have tied to no lane.
    lanes = tuple((min(pair), max(pair)) for pair in ranges if any(pair))
    return Post(element.number("s"), element.word("orientation", "none"), lanes, meaning)


def _unit(element: Element, default: str) -> float:
    if (unit := element.word("unit", default)) not in _UNITS:
        raise element.error(f"has the unit {quote(unit)}, not m/s, km/h or mph")
    return _UNITS[unit]
