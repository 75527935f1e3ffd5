"""Puts the faults of setup.json into words."""

from dataclasses import dataclass
from typing import Any

from intersection_pdip.report.record import Record

_STATES = {
    "crash": "is down",
    "silence": "is silent",
    "brake": "brakes by itself",
    "clock": "has a wrong clock",
    "stray": "strays",
    "release": "is released",
    "unheard": "is not heard",
    "unrecorded": "is not recorded",
    "stop": "is stopped by the operator",
    "disengage": "is disengaged",
    "drive_on": "is disengaged, and its driver drives on",
    "run_red": "ignores the signal",
    "blind": "is out",
}
_INSTANTS = ("release",)
"""The kinds that happen once and do not last."""


@dataclass(frozen=True)
class ShownFault:
    """A fault, for the table, the plots and the player."""

    time: float
    duration: float | None
    """s; None if it lasts for good, 0 if it is an instant."""
    kind: str
    detail: str
    sentence: str
    """What the player says while it lasts."""


def _shown(fault: dict[str, Any]) -> ShownFault:
    more = dict(fault)
    time, kind, node = more.pop("time"), more.pop("kind"), more.pop("node")
    duration, details = more.pop("duration", None), [node]
    if kind in _INSTANTS:
        duration = 0.0
    else:
        details.append("for good" if duration is None else f"for {duration:g} s")
    details += [f"{name} {value}" for name, value in more.items() if value]
    state = _STATES.get(kind, f"has the fault {kind}")
    return ShownFault(
        time=time,
        duration=duration,
        kind=kind,
        detail=", ".join(details),
        sentence=f"{node} {state}.",
    )


def faults_of(record: Record) -> list[ShownFault]:
    """Return a run's faults. A kind or a key that is not known here is shown by its name."""
    return [_shown(fault) for fault in record.setup["faults"]]
