"""Who may use a lane, by its type and its `access` records."""

from itertools import groupby

from intersection_pdip.scenario.classes import MOTOR_CLASSES
from intersection_pdip.scenario.maps.opendrive.elements import Element

NOBODY: frozenset[str] = frozenset()
_USERS = {
    "passengercar": frozenset({"passenger", "private", "taxi", "hov", "evehicle", "vip"}),
    "bus": frozenset({"bus", "coach"}),
    "truck": frozenset({"truck", "trailer"}),
    "trucks": frozenset({"truck", "trailer"}),
    "delivery": frozenset({"delivery"}),
    "emergency": frozenset({"emergency", "authority"}),
    "taxi": frozenset({"taxi"}),
    "hov": frozenset({"hov"}),
    "motorcycle": frozenset({"motorcycle", "moped"}),
    "autonomoustraffic": MOTOR_CLASSES,
    "throughtraffic": MOTOR_CLASSES,
}
RAMPS = ("entry", "exit", "onramp", "offramp", "mwyentry", "mwyexit")
_BY_TYPE = {
    **dict.fromkeys(("driving", "bidirectional", "connectingramp", "sliplane"), MOTOR_CLASSES),
    **dict.fromkeys(RAMPS, MOTOR_CLASSES),
    **{kind: _USERS[kind] for kind in ("bus", "taxi", "hov")},
}


def permissions(lane: Element, start: float) -> list[tuple[float, frozenset[str]]]:
    """Return the vehicle classes that may use a lane from each s on."""
    usual = _BY_TYPE.get(lane.word("type", "none"), NOBODY)
    changes = {start: usual}
    records = sorted(lane.all("access"), key=_offset)
    for offset, group in groupby(records, _offset):
        named: dict[str, list[str]] = {"allow": [], "deny": []}
        for record in group:
            # Before 1.5 there is no `rule`, and a record names who is kept out.
            users = named[record.choice("rule", ("allow", "deny"), "deny")]
            users += [child.word("type") for child in record.all("restriction")]
            users += filter(None, [record.word("restriction", "")])
        allowed = _classes(named["allow"]) if named["allow"] and usual else usual
        changes[start + offset] = allowed - _classes(named["deny"])
    return sorted(changes.items(), key=lambda change: change[0])


def _offset(record: Element) -> float:
    return max(record.number("sOffset", 0.0), 0.0)


def _classes(users: list[str]) -> frozenset[str]:
    return NOBODY.union(*(_USERS.get(user.replace(" ", ""), NOBODY) for user in users))
