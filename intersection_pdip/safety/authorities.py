"""Sends the vehicles their authorities, in rounds."""

from dataclasses import replace

import numpy as np

from intersection_pdip.arrays import NO_FLOATS
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Authority, Message, Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.promise import GRANT_LIFE
from intersection_pdip.safety.roster import Roster
from intersection_pdip.safety.waits import QUEUE, SIGNAL, TURN, Wait

_SLOW = 1.0
"""m/s. A faster vehicle is not told of ordinary waits, which spares the radio."""


class Authorities:
    """A vehicle's new promise makes room for those after it, so whoever is still held back gets
    another authority, until nothing changes. The last one tells it to make do."""

    def __init__(self, roster: Roster, interlock: Interlock, periods: Periods) -> None:
        self._roster, self._interlock, self._periods = roster, interlock, periods
        self.lease = 0
        self.plan: tuple[int, frozenset[str]] = (0, frozenset())
        """The solve to adopt, and its members."""
        self.waits: dict[Entry, Wait] = {}
        self._free: set[Entry] = set()
        self._sequence = 0
        self._final = False
        self._sent: dict[Entry, Authority] = {}
        self._awaited: set[Entry] = set()
        self._since, self._asked = 0, dict[Entry, bool]()

    @property
    def busy(self) -> bool:
        """Whether answers are outstanding."""
        return bool(self._awaited)

    @property
    def mostly_answered(self) -> bool:
        """Whether most vehicles in this round have answered."""
        return 2 * len(self._awaited) <= len(self._sent)

    def tally(self) -> tuple[int, int]:
        """Return how many were sent an authority since the last call, and how many answered."""
        asked, self._asked, self._since = self._asked, {}, self._sequence
        return len(asked), sum(asked.values())

    def skip(self, rounds: int) -> None:
        """Count the rounds of periods that were left out because nobody was there."""
        self._sequence += rounds

    def open(
        self, listening: list[Entry], free: set[Entry], final: bool, now: float
    ) -> list[Message]:
        """Start a round. Only vehicles in `free` wait for no obstacle."""
        self._free, self._final, self._sent = free, final, {}
        self._sequence += 1
        listening = [entry for entry in listening if not entry.stranger]  # refused as they speak
        # A refusal's stamp lets a vehicle see whether its clock is still behind.
        refusals = [self.refusal(entry.status, now) for entry in listening if entry.clock_error]
        refusals += [
            self._caution(entry, now)
            for entry in listening
            if not (entry.placed or entry.clock_error) and self._roster.ahead_of(entry)
        ]
        served = [entry for entry in listening if entry.placed and not entry.clock_error]
        return [
            *self._send({entry: self._authority(entry, final, now) for entry in served}),
            *refusals,
        ]

    def on_answer(self, entry: Entry, status: Status, now: float) -> list[Message]:
        """Take an answer, and go on when the round is complete."""
        if entry in self._asked and status.answers > self._since:
            self._asked[entry] = True
        if entry not in self._awaited or status.answers != self._sequence:
            return []
        self._awaited.remove(entry)
        return [] if self._awaited else self.go_on(now)

    def go_on(self, now: float) -> list[Message]:
        """Send the round's next authorities. Those who have not answered get theirs again."""
        self._sequence += 1
        entries = self._roster.entries
        served = [
            e for e in self._sent if entries.get(e.id) is e and not (e.clock_error or e.stranger)
        ]
        fresh = {e: self._authority(e, self._final, now) for e in served if e.status.limited}
        changed = {e: new for e, new in fresh.items() if not _same_limits(new, self._sent[e])}
        changed |= {e: self._authority(e, self._final, now) for e in served if e in self._awaited}
        if not all(entry.trusted for entry in served):
            # One that gave way in this round has lowered its promise: pass that on at once.
            for entry in [e for e in served if not self._sent[e].alarm]:
                if (new := self._authority(entry, self._final, now)).alarm:
                    changed[entry] = new
        if changed or self._final:
            return self._send(changed)
        self._final = True
        for authority in fresh.values():
            authority.final = True
        return self._send(fresh)

    def _send(self, authorities: dict[Entry, Authority]) -> list[Message]:
        self._sent.update(authorities)
        self._awaited = set(authorities)
        self._asked = dict.fromkeys(authorities, False) | self._asked
        return list(authorities.values())

    def _authority(self, entry: Entry, final: bool, now: float) -> Authority:
        step, ahead = self._periods.at(now), self._roster.ahead_of(entry)
        grant = self._interlock.renew(entry, entry in self._free, now)
        new = self._told(entry, now)
        new.ceiling, new.gates, new.alarm = self._interlock.limits(entry, step)
        new.hold, new.lease, new.final = entry.hold, self.lease, final
        new.stepwise = self._interlock.stepwise(entry)
        new.on_sight = self._interlock.on_sight(entry, now)
        new.leader = ahead[0].id if ahead and ahead[0].id in entry.leaders else ""
        new.plan = self.plan[0] if entry.id in self.plan[1] else 0
        if grant:  # its end lies further ahead only if the center's clock has been set back
            new.grant_until, new.clear_by = min(grant.until, now + GRANT_LIFE), grant.clear_by
        return new

    def _caution(self, entry: Entry, now: float) -> Authority:
        """Tell a vehicle whose place is in doubt where those ahead are, if they are on this lap."""
        ceiling, *_ = self._interlock.limits(entry, self._periods.at(now))
        return replace(self._told(entry, now), ceiling=ceiling, hold=entry.hold)

    def _told(self, entry: Entry, now: float) -> Authority:
        """Return an authority that allows nothing, and says why the vehicle waits."""
        authority, wait = self.refusal(entry.status, now), self.waits.get(entry, Wait())
        if wait.reason not in (TURN, QUEUE, SIGNAL) or entry.speed(self._periods.dt) < _SLOW:
            authority.wait, authority.waits_for = wait
        return authority

    def refusal(self, status: Status, now: float) -> Authority:
        """Return an authority that allows nothing."""
        return Authority(
            protocol=PROTOCOL,
            sender=CENTER,
            channel=status.sender,
            stamp=now,
            sequence=self._sequence,
            leader="",
            step=self._periods.at(now),
            ceiling=NO_FLOATS,
            gates=NO_FLOATS,
            hold=0.0,
            lease=0,
            grant_until=-1.0,
            clear_by=0.0,
            plan=0,
            final=True,
            gone=False,
            passage=status.passage,
            stepwise=False,
            alarm=False,
            matrix=-1,
            junction=self._roster.digest,
            wait="",
            waits_for="",
            on_sight=False,
        )

    def farewell(self, status: Status, now: float) -> Authority:
        """Tell a vehicle that has left that the center knows."""
        return replace(self.refusal(status, now), gone=True)


def _same_limits(one: Authority, other: Authority) -> bool:
    return np.array_equal(one.gates, other.gates) and np.array_equal(one.ceiling, other.ceiling)
