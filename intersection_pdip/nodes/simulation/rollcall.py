"""What `vehicle_dynamics` knows of the other nodes: who is there, matched and alive."""

import time
from collections import Counter
from collections.abc import Mapping

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.protocol.messages import PROTOCOL, other_version
from intersection_pdip.protocol.run_messages import DONE, WAITING, Presence

LEAVE_GRACE = 1.0
"""s for which a node that has left is not yet missed: the same Ctrl-C may be on its way here."""


class RollCall:
    """The last Presence of each of the nodes that a run needs."""

    def __init__(self, names: list[str], setup: str) -> None:
        self.names = names
        self.last: dict[str, Presence] = {}
        self._setup = setup
        self._heard: dict[str, float] = {}
        self._replaced: set[str] = set()

    def hear(self, presence: Presence, started: bool) -> None:
        """Note a sign of life."""
        name = presence.sender
        if name not in self.names:
            return
        if presence.protocol != PROTOCOL:
            if started:
                return
            raise SetupError(other_version(presence))
        if not started and presence.setup != self._setup:
            raise SetupError(
                f"node {name} has another scenario, override or clock: give every node "
                "the same scenario, rear_end, order, realtime and use_sim_time"
            )
        if started and self.last[name].incarnation != presence.incarnation:
            self._replaced.add(name)
        self.last[name], self._heard[name] = presence, time.monotonic()

    def awaited(self, own_matches: Mapping[str, int]) -> list[str]:
        """Return the nodes that are absent or, failing that, have not found all their peers."""
        absent = [n for n in self.names if n not in self.last or self.last[n].phase != WAITING]
        if absent:
            return absent
        reports = {
            name: dict(zip(presence.endpoints, presence.matches.tolist(), strict=True))
            for name, presence in self.last.items()
        }
        reports["this node"] = dict(own_matches)
        offered = Counter(endpoint for report in reports.values() for endpoint in report)
        other_side = {">": "<", "<": ">"}
        return [
            name
            for name, report in reports.items()
            if any(found < offered[other_side[key[0]] + key[1:]] for key, found in report.items())
        ]

    def lost(self, timeout: float) -> str | None:
        """Return which node has gone and how, if any has."""
        for name, presence in self.last.items():
            silence = time.monotonic() - self._heard[name]
            if name in self._replaced:
                return f"node {name} was restarted, or runs twice in this DDS domain"
            if presence.phase == DONE and silence > LEAVE_GRACE:
                return f"node {name} has left"
            if timeout and silence > timeout:
                return f"node {name} has been silent for {silence:.0f} s"
        return None

    def pardon(self) -> None:
        """Count silences from now: this process itself was held up."""
        self._heard = dict.fromkeys(self._heard, time.monotonic())

    def staying(self, timeout: float) -> list[str]:
        """Return the nodes that were heard within `timeout` seconds and have not taken leave."""
        since = time.monotonic() - timeout
        return [n for n, p in self.last.items() if p.phase != DONE and self._heard[n] > since]
