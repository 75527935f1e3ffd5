"""What a center must not forget when it restarts: the vehicles, the grants, the operator's stop."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any, Protocol

import numpy as np

from intersection_pdip.arrays import NO_FLOATS
from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.messages import PROTOCOL, Status
from intersection_pdip.safety.checks import check_status
from intersection_pdip.safety.conduct import FOLLOWING
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Grant, Interlock
from intersection_pdip.safety.promise import GRANT_LIFE
from intersection_pdip.safety.roster import Roster

VERSIONS = range(2, PROTOCOL + 1)
"""The protocol versions whose memories can be read."""


class Store(Protocol):
    """A text that outlasts the center."""

    def read(self) -> str:
        """Return the last text that was written, or an empty one."""

    def write(self, text: str) -> None:
        """Replace the text, wholly or not at all, before returning."""


class Slate:
    """A store that outlasts a simulated crash, as a file outlasts a real one."""

    def __init__(self) -> None:
        self._text: str | Callable[[], str] = ""

    def read(self) -> str:
        """Return the last text."""
        return self._text if isinstance(self._text, str) else self._text()

    def write(self, text: str | Callable[[], str]) -> None:
        """Replace it. Few texts are ever read, so it also takes what makes one."""
        self._text = text


class Memory:
    """Writes ahead: call `keep` before any authority leaves.

    Positions are not kept up to date, since an old promise is a cautious one.
    """

    def __init__(self, store: Store, roster: Roster, interlock: Interlock, dt: float) -> None:
        self._store, self._roster, self._interlock, self._dt = store, roster, interlock, dt
        self._kept: object = None

    def keep(self, now: float) -> None:
        """Write down what is known, if more than positions have changed."""
        entries = [entry for lane in self._roster.lanes.values() for entry in lane]
        grants = self._interlock.grants
        essence = (
            [(e, e.status.passage, len(e.leaders), e.crossing, e.trusted) for e in entries],
            [(entry, frozenset(grant.before)) for entry, grant in grants.items()],
            self._interlock.stopped,
        )
        if essence == self._kept:
            return
        record = {
            "protocol": PROTOCOL,
            "time": now,
            "opens": self._interlock.opens,
            "stopped": self._interlock.stopped,
            "vehicles": [
                {"status": e.status, "step": e.step, "leaders": sorted(e.leaders)} for e in entries
            ],
            "grants": {e.id: sorted(other.id for other in g.before) for e, g in grants.items()},
        }
        text = partial(json.dumps, record, default=_written)
        if isinstance(self._store, Slate):
            self._store.write(text)
        else:
            self._store.write(text())
        self._kept = essence

    def recall_stop(self) -> None:
        """Restore the operator's stop. It holds even where the vehicles are not recalled."""
        with suppress(ValueError, AttributeError):
            self._interlock.stopped = bool(json.loads(self._store.read()).get("stopped"))

    def recall(self, now: float) -> str:
        """Restore what an earlier center wrote; return why not, if that cannot be done."""
        text = self._store.read()
        if not text:
            return "there is none"
        try:
            record = json.loads(text)
            if record["protocol"] not in VERSIONS:
                return f"it is of protocol version {record['protocol']}, not {PROTOCOL}"
            entries = {entry.id: entry for entry in map(self._read, record["vehicles"])}
            grants = {
                entries[name]: Grant(
                    until=max(now, float(record["time"])) + GRANT_LIFE,
                    open_ended=True,
                    before={entries[other] for other in before if other in entries},
                )
                for name, before in record["grants"].items()
                if name in entries
            }
            opens = float(record["opens"])
        except (ValueError, KeyError, TypeError, AttributeError, Rejected) as error:
            return f"it is damaged ({type(error).__name__}: {error})"
        for entry in entries.values():
            self._roster.entries[entry.id] = entry
            self._roster.lanes[entry.route.lane].append(entry)
        self._interlock.grants = grants
        self._interlock.opens = min(opens, self._interlock.opens)
        return ""

    def _read(self, written: dict[str, Any]) -> Entry:
        values: dict[str, Any] = {
            name: np.array(value, float) if isinstance(value, list) else value
            for name, value in written["status"].items()
        }
        # Its promise is only old, which is no reason to alarm anyone.
        values["conduct"] = FOLLOWING
        values.setdefault("junction", self._roster.digest)
        status = Status(**values)
        check_status(status, self._dt)
        entry = self._roster.entry_for(status)
        entry.step, entry.leaders = int(written["step"]), set(written["leaders"])
        return entry


def _written(status: Status) -> dict[str, Any]:
    values = {field.name: getattr(status, field.name) for field in fields(Status)}
    values |= {"intent": status.intent[:2], "summary": NO_FLOATS}
    return {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in values.items()
    }
