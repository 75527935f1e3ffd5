"""Entries for `/diagnostics`."""

from collections.abc import Iterable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from intersection_pdip.agents.findings import ERROR, Drops, Finding
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.nodes.common.vehicle_topics import ros_time
from intersection_pdip.protocol.messages import Obstacles

TOPIC = "/diagnostics"
_LEVELS = (DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR)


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


def add_namespace(entries: Iterable[Any], node: Any) -> None:
    """End the entries' names with the node's namespace, if it has one."""
    for entry in entries if node.get_namespace() != "/" else ():
        entry.name += f" ({node.get_namespace()})"


class Diagnostics:
    """Publishes the findings of a node on a host of its own, and logs each error as it appears.

    `subject` begins their names. All junctions share the topic, so a namespace is in them too.
    """

    def __init__(self, host: BaseNode[Any], subject: str) -> None:
        self._host, self._subject, self._drops = host, subject, Drops()
        self._publisher = host.node.create_publisher(DiagnosticArray, TOPIC, 10)
        self._errors: set[str] = set()

    def publish(self, findings: Iterable[Finding], *entries: Any) -> None:
        """Publish some finished entries, the findings, and the node's dropped messages."""
        host, found = self._host, [*findings, self._drops.finding(self._host.dropped())]
        for name, level, text, _ in found:
            if level == ERROR and name not in self._errors:
                host.node.get_logger().error(f"{name}: {text}")
        self._errors = {finding.name for finding in found if finding.level == ERROR}
        junction, report = host.scenario.junction.name, DiagnosticArray(status=list(entries))
        report.status += [
            status(f"{self._subject}: {name}", _LEVELS[level], text, junction, values)
            for name, level, text, values in found
        ]
        add_namespace(report.status, host.node)
        report.header.stamp = ros_time(host.ros_clock.nanoseconds())
        self._publisher.publish(report)
