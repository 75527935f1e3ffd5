"""The center's solves when stand-ins answer the rounds: on events, and by wire."""

from collections.abc import Iterator
from dataclasses import replace

from intersection_pdip.agents.line_up import MOST_MEMBERS, LineUp
from intersection_pdip.agents.matrices import Matrices, Outset, lane_starts
from intersection_pdip.agents.slices import Slices
from intersection_pdip.agents.solves import WARM_BARRIER, Solves
from intersection_pdip.agents.timing import WireTiming
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.center import Chord
from intersection_pdip.pdip.schedule import Member
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.link_messages import Finish, LaneSlices
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    Authority,
    Message,
    Start,
    lane_node,
)
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.entry import Entry
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

REFRESH = 2.0
"""s after which it solves although nothing has happened: the horizon has moved on."""
CANDIDATES = 3
ROUGH = Chord(barrier=2e-4, residual=0.03)
CROWD = 4
NEW = 1.0
"""s for which a vehicle that has had no slice counts as a newcomer."""
_SAME_TURN = 0.3
"""s by which a release may move without a new solve."""


class LinkedSolves(Solves):
    """A solve ends with one more round, in which the lane centers hand in the slices."""

    def __init__(
        self, scenario: Scenario, periods: Periods, line_up: LineUp, ids: Iterator[int]
    ) -> None:
        super().__init__(scenario, periods, line_up, ids)
        self._timing: WireTiming = WireTiming(periods)
        self.matrices, self.slices = Matrices(scenario), Slices(scenario, periods)
        self._members: dict[str, Entry] = {}
        """Those with a stand-in in the last solve that was opened."""
        self._around: set[str] = set()
        """Those that it had to plan around."""
        self._turns: dict[str, float] = {}
        """In mixed traffic, its members in order, and the time of each one's release."""
        self._outsets: dict[str, Outset] = {}
        self._postponed = False
        self._finish: Finish | None = None
        self._handed_in: list[LaneSlices] = []

    def is_new(self, entry: Entry) -> bool:
        """Say whether a vehicle has sent its first D-matrix since the last solve was opened."""
        return self.matrices.first(entry)

    def crowded(self, now: float) -> bool:
        """Say whether many have just appeared, as at a cold start. More may be about to."""
        recent = (0.0 <= now - e.appeared < 0.5 * NEW for e in self._line_up.entries.values())
        return sum(recent) >= CROWD

    def escort(self, sent: list[Message], short: int, now: float) -> list[Message]:
        """Put the slices that are owed before the authorities, and say which matrices are held.

        A newcomer's lease ends at the period `short`, since its promise would bind its first plan.
        """
        escorted: list[Message] = []
        for message in sent:
            entry = self._line_up.entries.get(message.channel)
            if type(message) is Authority and message.lease and entry is not None:
                wanted = entry in self._line_up.order[: MOST_MEMBERS + 4]
                message.matrix = self.matrices.sequence(entry) if wanted else -1
                message.plan = self.slices.solve(entry)
                placed = message.plan and not (self.attempts or self._postponed)
                if wanted and not placed and now - entry.appeared < NEW:
                    message.lease = min(message.lease, short)
                escorted += filter(None, [self.slices.owed(entry, now)])
            escorted.append(message)
        return escorted

    def _due(self, members: list[Member], step: int, now: float) -> bool:
        """Say whether anything has happened that the plans do not know of."""
        entries = self._line_up.entries
        if now - self._started >= REFRESH or self._planned == 0 or self._postponed:
            return True
        if self._scenario.signal and self._turns_changed(members, step):
            return True
        for member in members:
            entry = entries[member.id]
            if member.fixed:  # nobody says when its intent changes
                if member.id not in self._around or now - self._started >= 0.25 * REFRESH:
                    return True
            elif (
                self._members.get(member.id) is not entry
                or self.matrices.changed(entry)
                or self.slices.given_up(entry, now)
            ):
                return True
        return False

    def _turns_changed(self, members: list[Member], step: int) -> bool:
        start, turns = step * self._periods.dt, {m.id: m.release for m in members}
        return list(turns) != [name for name in self._turns if name in turns] or any(
            abs(max(self._turns[name] - start, 0.0) - release) > _SAME_TURN
            for name, release in turns.items()
        )

    def start(self, period: int, now: float) -> list[Message]:
        entries = self._line_up.entries
        self.matrices.keep(entries)
        self.slices.keep(entries)
        self.slices.spare = self._line_up.spare
        new = sum(map(self.matrices.first, entries.values()))
        if self.attempts and new >= max(CROWD, len(self._members)):
            self.attempts = None  # it was opened for the first few of a crowd
        if self.attempts or now < self._timing.resume:
            return []
        # Where comparing orders takes long, newcomers first get a plan for the order as it stands.
        optimizes = self._scenario.order == "optimize" and not self._scenario.signal
        postpones = optimizes and new > 0 and self._timing.slow and not self._postponed
        ordering = optimizes and (new > 0 or self._postponed) and not postpones
        step = self._timing.plans_start(now)
        members = self._line_up.members(step, now, self.matrices.has)
        due = bool(members) and self._due(members, step, now)
        self.matrices.taken()
        if not due:
            return []
        self._members = {m.id: entries[m.id] for m in members if not m.fixed}
        self._around = {m.id for m in members if m.fixed}
        self._turns = {m.id: step * self._periods.dt + m.release for m in members}
        self._outsets = self.matrices.outsets(self._members.values(), step, self._line_up.spare)
        self._finish, self._planned = None, 0
        self._timing.begin(not ordering, step, now)
        self._chord, self._postponed, orders = Chord(), postpones, [members]
        # A crowd without plans loses more by waiting than by a rough solve, which the next mends.
        if self._periods.realtime and new >= CROWD:
            orders = self._orders(members, set(self._members), 1, effort=0.3)
            self._chord, self._postponed, self._ordered = ROUGH, True, set()
        elif not postpones:
            orders = self._orders(members, set(self._members), CANDIDATES)
        return self._begin(orders, step, WARM_BARRIER, period, now)

    def _by_lane(self, sent: list[Message]) -> list[Message]:
        """Give each lane its own version of a Start. The plain one is for observers."""
        starts = (message for message in sent if type(message) is Start)
        own = [each for start in starts for each in lane_starts(start, self._outsets)]
        return [*own, *sent]

    def _go_on(self, attempts: Attempts, sent: list[Message], now: float) -> list[Message]:
        if not attempts.done or self._finish:
            return self._by_lane(sent)
        if attempts.best.status != SolveStatus.SOLVED:
            return super()._go_on(attempts, sent, now)
        lanes = dict.fromkeys(lane_node(entry.route.lane) for entry in self._members.values())
        self._finish = Finish(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            solve=attempts.best.solve,
            round=0,
            waiting=list(lanes),
        )
        self._handed_in = []
        self._timing.finishing(now)
        return [self._finish, *sent]

    def _waiting(self, attempts: Attempts) -> list[str]:
        return self._finish.waiting if self._finish else super()._waiting(attempts)

    def _repeat(self, attempts: Attempts, now: float) -> list[Message]:
        return [self._finish] if self._finish else self._by_lane(super()._repeat(attempts, now))

    def _give_up(self, attempts: Attempts, detail: str, now: float) -> list[Message]:
        if self._finish is None:
            return super()._give_up(attempts, detail, now)
        late = replace(
            attempts.best, status=SolveStatus.DEADLINE, detail=detail, objective=float("nan")
        )
        self._conclude(attempts, late, now)
        return []

    def on_slices(self, message: LaneSlices, now: float) -> list[Message]:
        """Take a lane's slices. With the last lane's the solve has ended."""
        attempts, finish = self.attempts, self._finish
        require(attempts and finish and message.solve == finish.solve, "stale")
        assert attempts is not None and finish is not None
        require(message.sender in finish.waiting, "repeated")
        own = [n for n, e in self._members.items() if lane_node(e.route.lane) == message.sender]
        size = len(own) * (self._scenario.horizon.steps + 1)
        require(sorted(message.vehicles) == sorted(own), "value")
        require(len(message.positions) == len(message.forces) == size, "size")
        require(finite(message.positions) and finite(message.forces), "not_finite")
        self._handed_in.append(message)
        self._finish = replace(finish, waiting=[n for n in finish.waiting if n != message.sender])
        if not self._finish.waiting:
            for lane in self._handed_in:
                self.slices.take(lane, attempts.step, self._members, now)
            self._conclude(attempts, attempts.best, now)
        return []
