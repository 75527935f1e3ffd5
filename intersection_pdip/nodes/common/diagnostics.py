"""Entries for `/diagnostics`."""

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from intersection_pdip.protocol.messages import Obstacles

TOPIC = "/diagnostics"


def status(name: str, level: bytes, text: str, junction: str, values: Mapping[str, object]) -> Any:
    """Return a diagnostic_msgs/DiagnosticStatus."""
    return DiagnosticStatus(
        level=level,
        name=f"intersection_pdip: {name}",
        message=text,
        hardware_id=junction,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def obstacle_lines(notice: Obstacles | None) -> dict[str, str]:
    """Return a sentence for each obstacle, by its id."""
    rows = zip(notice.vehicles, notice.reasons, notice.waiting, strict=True) if notice else ()
    return {name: f"{name} {reason}; {count} waiting" for name, reason, count in rows}


def obstacle_status(notice: Obstacles | None, junction: str) -> Any:
    """Return the entry that names the vehicles which hold up traffic."""
    lines = obstacle_lines(notice)
    level = DiagnosticStatus.WARN if lines else DiagnosticStatus.OK
    return status("obstacles", level, ". ".join(lines.values()) or "none", junction, lines)
