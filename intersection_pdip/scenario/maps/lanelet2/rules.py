"""What a lanelet's tags and regulatory elements say: who may use it, which way, and how fast."""

import re

from intersection_pdip.scenario.classes import MOTOR_CLASSES
from intersection_pdip.scenario.errors import quote
from intersection_pdip.scenario.maps.lanelet2.osm import DefectError, Element, Osm

_CAR = "vehicle:car"
_PARTICIPANTS = dict.fromkeys(MOTOR_CLASSES, _CAR) | {
    "evehicle": "vehicle:car:electric",
    "taxi": "vehicle:taxi",
    "emergency": "vehicle:emergency",
    "bus": "vehicle:bus",
    "coach": "vehicle:bus",
    "truck": "vehicle:truck",
    "trailer": "vehicle:truck",
    "motorcycle": "vehicle:motorcycle",
    "moped": "vehicle:motorcycle",
}
"""Lanelet2's name for each vehicle class."""
_SUBTYPES: dict[str, frozenset[str]] = {
    **dict.fromkeys(("road", "lane", "highway", "play_street", "exit"), MOTOR_CLASSES),
    "main_road": MOTOR_CLASSES,  # SinD's
    "bus_lane": frozenset(("bus", "coach", "taxi", "emergency")),
    "emergency_lane": frozenset(("emergency",)),
    **dict.fromkeys(("walkway", "shared_walkway", "crosswalk", "stairs"), frozenset()),
    **dict.fromkeys(("bicycle_lane", "pedestrian_lane", "rail", "parking"), frozenset()),
    # These come from maps that were converted from OpenDRIVE.
    **dict.fromkeys(("shoulder", "border", "sidewalk", "median"), frozenset()),
}
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0")
_KMH, _MPH = 1 / 3.6, 0.44704
_UNITS = {"": _KMH, "km/h": _KMH, "kmh": _KMH, "kph": _KMH, "mph": _MPH, "m/h": _MPH}
_UNITS |= {"m/s": 1.0, "mps": 1.0}
_SPEED = re.compile(r"(\d+\.?\d*(?:e[+-]?\d)?)\s*([a-z/]*)")
_SIGN = re.compile(r"de274(?:[_.]1)?-(\d+)")
_SIGNS = {"de274": "30", "de274_1": "30", "de310": "50"}
"""German signs that name no figure, in km/h."""


def _specific(lanelet: Element, key: str, participant: str) -> str:
    """Return the most specific tag, such as `key:vehicle:car` before `key:vehicle` and `key`."""
    parts = [key, *participant.split(":")]
    words = (lanelet.word(":".join(parts[:count])) for count in range(len(parts), 0, -1))
    return next(filter(None, words), "")


def classes(lanelet: Element) -> frozenset[str]:
    """Return the vehicle classes that may use it."""
    subtype = lanelet.word("subtype", "road")
    if subtype == "road_shoulder":  # Autoware pulls over on these, whatever their participants
        return frozenset()
    if any(key.startswith("participant:") for key in lanelet.tags):
        return frozenset(
            name
            for name, participant in _PARTICIPANTS.items()
            if _specific(lanelet, "participant", participant) in _YES
        )
    if subtype not in _SUBTYPES:
        problem = f"its subtype {quote(subtype)} is unknown"
        raise DefectError(f"{problem}; for vehicles make it road, or add participant:vehicle=yes")
    return _SUBTYPES[subtype]


def two_way(lanelet: Element) -> bool:
    """Return whether cars may also use it backwards."""
    return _specific(lanelet, "one_way", _CAR) in _NO


def speed_limit(lanelet: Element, osm: Osm) -> float:
    """Return a car's limit in m/s: by a regulatory element, or a tag, or the kind of road."""
    for ref in lanelet.refs("relation", "regulatory_element"):
        if ref not in osm.relations and not _specific(lanelet, "speed_limit", _CAR):
            problem = f"its regulatory element {quote(ref)} is not in the file"
            raise DefectError(f"{problem}, and may be its limit; add a speed_limit tag")
    signs = [rule for rule in osm.rules(lanelet) if rule.word("subtype") == "speed_limit"]
    if signs:
        return min(_signed(rule, osm) for rule in signs)
    if word := _specific(lanelet, "speed_limit", _CAR):
        return _speed(word, "its speed_limit")
    if others := [key for key in lanelet.tags if key.startswith("speed_limit:vehicle")]:
        return min(_speed(lanelet.word(key), f"its {quote(key)}") for key in others)
    # Germany's, which are the only defaults that Lanelet2 comes with.
    by_location = 100 if lanelet.word("location") == "nonurban" else 50
    return _KMH * {"highway": 130, "play_street": 7}.get(lanelet.word("subtype"), by_location)


def _signed(rule: Element, osm: Osm) -> float:
    signs = [osm.ways[ref] for ref in rule.refs("way", "refers") if ref in osm.ways]
    words = [*(sign.word("subtype") for sign in signs), rule.word("sign_type")]
    figures = [match[1] if (match := _SIGN.fullmatch(w)) else _SIGNS.get(w, w) for w in words]
    figure = next((each for each in figures if _SPEED.fullmatch(each)), max(figures, key=bool))
    return _speed(figure, f"the sign of its regulatory element {rule.id},")


def _speed(word: str, what: str) -> float:
    match = _SPEED.fullmatch(word)
    if not (match and match[2] in _UNITS and 0 < float(match[1]) < 1e4):
        raise DefectError(f"{what} {quote(word)} is no speed; write one such as 30 km/h or 25 mph")
    return float(match[1]) * _UNITS[match[2]]
