"""The intersection center: each period it solves for the vehicles' plans, and lets them go."""

import itertools
import math

import numpy as np

from intersection_pdip.agents.line_up import LineUp
from intersection_pdip.agents.linked_solves import LinkedSolves
from intersection_pdip.agents.notices import Notices
from intersection_pdip.agents.solves import Solves
from intersection_pdip.agents.timing import Turns
from intersection_pdip.mixed.traffic import MixedTraffic
from intersection_pdip.protocol.agent import Agent, Handlers
from intersection_pdip.protocol.link_messages import LaneSlices, PlanMatrix
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    Halt,
    Message,
    Receipt,
    Release,
    Settled,
    Status,
    StepBound,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.protocol.site_messages import TrackedObjects
from intersection_pdip.safety.authorities import Authorities
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup, why_waiting
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.memory import Memory, Slate, Store
from intersection_pdip.safety.roster import Roster
from intersection_pdip.safety.standby import unsafe_starts
from intersection_pdip.safety.waits import NO_WAIT, SIGNAL, TURN, Wait
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

RETRIES = 2
"""How often in a period a round of authorities goes on without all answers."""
FEW = 8


class CenterAgent(Agent):
    """`now` above zero says that it starts in traffic, unless the junction is known to be `empty`.

    It then goes on from what an earlier center wrote to `store`.
    """

    def __init__(
        self,
        scenario: Scenario,
        realtime: bool,
        now: float = 0.0,
        store: Store | None = None,
        empty: bool = False,
    ) -> None:
        self._scenario, self._periods = scenario, Periods.of(scenario, realtime)
        handlers: Handlers = {
            (Status, ""): self._on_status,
            (Release, ""): self._on_release,
            (Halt, ""): self._on_halt,
            (CenterMatrix, ""): self._on_answer,
            (StepBound, ""): self._on_answer,
        }
        if self._periods.linked:
            handlers |= {(PlanMatrix, ""): self._on_matrix, (LaneSlices, ""): self._on_slices}
        if scenario.signal:
            handlers[TrackedObjects, ""] = self._on_objects
        super().__init__(CENTER, handlers)
        clearances = clearances_of(scenario)
        self.roster = Roster(scenario, clearances, self._periods)
        self.digest = self.roster.digest
        for status in unsafe_starts(scenario, self._periods) if now == 0.0 else ():
            self.roster.hear(status, now)
        self.interlock = Interlock(
            scenario, clearances, self.roster, self._periods, 0.0 if empty else now
        )
        self._memory = Memory(store or Slate(), self.roster, self.interlock, self._periods.dt)
        self.amnesia = self._memory.recall(now) if now > 0.0 and not empty else ""
        """Why it knows nothing of the traffic in which it started, if that is so."""
        self._memory.recall_stop()
        if now == 0.0 and self.roster.entries:
            self._memory.keep(now)
        self._authorities = Authorities(self.roster, self.interlock, self._periods)
        # Ids that follow the clock stay above those of an earlier life.
        self._ids = itertools.count(int(now * 1e4) + 1)
        self.line_up = LineUp(scenario, self.roster, self.interlock, self._periods)
        self._settled = True
        self._begin(now, in_traffic=now != 0.0)

    def _begin(self, now: float, in_traffic: bool) -> None:
        """Set up all that holds a time."""
        scenario, periods = self._scenario, self._periods
        self._step, self._turns = periods.covering(now) - 1, Turns(periods)
        self._notices = Notices(scenario, self.roster, periods, self._ids)
        kind = LinkedSolves if periods.linked else Solves
        self._solves = kind(scenario, periods, self.line_up, self._ids)
        self._linked = self._solves if isinstance(self._solves, LinkedSolves) else None
        self.mixed: MixedTraffic | None = None
        if scenario.signal:
            self.mixed = MixedTraffic(
                scenario, self.roster, self.interlock, periods, now, in_traffic
            )
        self._newcomers = self._overdue = self._unanswered = math.inf
        """When to plan for newcomers, to stop waiting for a solve, and for answers."""
        self._retries, self._authorized = 0, self._step
        self._arm()

    @property
    def _opening(self) -> float:
        """When to take the next turn."""
        usual = (self._step + 1) * self._periods.dt + self._turns.gather
        if self._newcomers == math.inf:
            return usual
        within = self._periods.at(self._newcomers) == self._step
        return self._newcomers if within else max(usual, self._newcomers)

    def _arm(self) -> None:
        own = min(self._opening, self._overdue, self._unanswered)
        self.next_wake = min(own, self._solves.next_alarm)

    def wake(self, now: float) -> list[Message]:
        """Open a period, ask again where there is no answer, or give up a solve that is late."""
        sent = self._solves.wake(now)
        sent += self._conclude(now)
        if now >= self._opening - TICK:
            sent += self._take_turn(now)
        elif now >= self._overdue - TICK:
            sent += self._authorize(True, now)
        elif now >= self._unanswered - TICK:
            self._retries, self._unanswered = self._retries - 1, math.inf
            # Where many are silent the radio is slow or crowded, and repeats would only load it.
            if len(self.roster.entries) <= FEW or self._authorities.mostly_answered:
                sent += self._escort(self._authorities.go_on(now), now)
        return self._finish(sent, now)

    def refuse(self, message: Message, now: float) -> list[Message]:
        """A refused vehicle is sent nothing else from which it could learn this version."""
        if type(message) is Status and message.sender:
            return [self._authorities.refusal(message, now)]
        return []

    def _finish(self, sent: list[Message], now: float) -> list[Message]:
        solving = self._solves.attempts is not None
        if not (self._settled or solving or self._authorities.busy or self._periods.realtime):
            self._settled = True
            heard = [e for e in self.roster.entries.values() if e.status.step == self._step]
            sequences = np.array([entry.status.sequence for entry in heard], np.int64)
            sent.append(
                Settled(
                    protocol=PROTOCOL,
                    sender=CENTER,
                    channel="",
                    step=self._step,
                    vehicles=[e.id for e in heard],
                    sequences=sequences,
                )
            )
        self._memory.keep(now)
        self._arm()
        return sent

    def _rewind(self, now: float) -> None:
        """Give up every time that lies in the future, now that the clock has been set back."""
        self._authorities.lease = 0
        self.roster.rewind(now)
        self.interlock.rewind(now)
        self._begin(now, in_traffic=True)

    def _on_status(self, status: Status, now: float) -> list[Message]:
        if self._periods.at(now) < self._step - 1:
            self._rewind(now)
        entry = self.roster.hear(status, now)
        if entry is None:  # a stranger on a route that is not known here is told so too
            return [self._authorities.farewell(status, now)]
        if entry.stranger:
            return [self._authorities.refusal(status, now)]
        if not status.answers:
            self._turns.heard(now - status.stamp)
            self._notice(entry, now)
            return []
        sent = self._authorities.on_answer(entry, status, now)
        if not sent and self._authorities.busy:  # nothing leaves before the round is complete
            return []
        return self._finish(self._escort(sent, now), now)

    def _on_matrix(self, matrix: PlanMatrix, now: float) -> list[Message]:
        assert self._linked is not None
        self._linked.matrices.hear(matrix)
        if entry := self.roster.entries.get(matrix.sender):
            self._notice(entry, now)
        return []

    def _notice(self, entry: Entry, now: float) -> None:
        """A newcomer that has just missed this period's solve gets another."""
        if self._linked and self._linked.is_new(entry):
            dt, period = self._periods.dt, self._periods.at(now)
            if now < (period + 0.6) * dt:  # others may be just behind it
                self._newcomers = max(min(now + 0.04 * dt, (period + 0.3) * dt), now)
        self._arm()

    def _on_objects(self, objects: TrackedObjects, now: float) -> list[Message]:
        if self._periods.at(now) < self._step - 1:
            self._rewind(now)
        assert self.mixed is not None
        self.mixed.tracks.hear(objects, now)
        return []

    def _on_release(self, release: Release, now: float) -> list[Message]:
        released, detail = self.roster.release(release.vehicle, now)
        self.interlock.review(now)
        self.line_up.admit(self._step)
        receipt = Receipt(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            vehicle=release.vehicle,
            released=released,
            detail=detail,
        )
        return self._finish([receipt], now)

    def _on_halt(self, halt: Halt, now: float) -> list[Message]:
        self.interlock.stopped = halt.stopped
        return self._finish([], now)

    def _on_answer(self, message: CenterMatrix | StepBound, now: float) -> list[Message]:
        sent = self._solves.on_answer(message, now)
        if self._solves.ending:
            return self._finish(sent + self._conclude(now), now)
        if sent:
            self._arm()
        return sent

    def _on_slices(self, message: LaneSlices, now: float) -> list[Message]:
        assert self._linked is not None
        self._linked.on_slices(message, now)
        return self._finish(self._conclude(now), now)

    def _take_turn(self, now: float) -> list[Message]:
        """Open a period, or take newcomers into the one that is open."""
        opens = self._periods.at(now) != self._step
        if not (self.roster.entries or self._periods.realtime):
            self._authorities.skip(max(self._periods.at(now) - self._step - 1, 0))
        self._step, self._settled, self._newcomers = self._periods.at(now), False, math.inf
        self.roster.refresh(now)
        self.interlock.review(now)
        self.line_up.admit(self._step)
        if not opens:
            return self._solves.start(self._step, now) + self._conclude(now)
        self._retries = RETRIES
        self._turns.closed(*self._authorities.tally())
        self.line_up.spare = self._turns.spare * self._periods.dt * self._periods.linked
        signals, holdups = self._signal(now), self.line_up.holdups(now)
        self._authorities.waits = {e: self.wait(e, holdups.get(e), now) for e in self.line_up.order}
        notices = self._notices.collisions(now) + self._notices.obstacles(holdups, now)
        return signals + notices + self._plan(now)

    def _signal(self, now: float) -> list[Message]:
        """In mixed traffic, set the signal, and take the order that goes with it."""
        if self.mixed is None:
            return []
        signals, order = self.mixed.turn(self.line_up.free(now), now), self.mixed.order
        self.line_up.arrange(list(dict.fromkeys(order + self.line_up.order)))
        self.line_up.releases = self.mixed.releases
        return [signals]

    def wait(self, entry: Entry, holdup: Holdup | None, now: float) -> Wait:
        """Return what keeps a vehicle from going on."""
        wait = why_waiting(entry, holdup, self.roster, self.interlock, now)
        if self.mixed and wait.reason in (NO_WAIT, TURN) and not holdup and self.mixed.holds(entry):
            return Wait(SIGNAL)
        return wait

    def _plan(self, now: float) -> list[Message]:
        periods, solves = self._periods, self._solves
        sent = solves.start(self._step, now)
        if solves.ending:
            return self._conclude(now)
        if solves.standing is not None:
            return self._authorize(False, now, solves.standing)
        if periods.linked and solves.attempts:  # the authorities after the solve spare the radio
            # A promise that follows a plan can do without them for a period.
            may_skip = sent and self._authorized >= self._step - 1
            may_skip = may_skip and not self._scenario.safety.sudden_stops
            self._overdue = math.inf if may_skip else (self._step + 0.6) * periods.dt
            self._unanswered = math.inf
            return sent
        # While all answer, the authorities after a quick solve are enough, and spare the processor.
        brisk = periods.realtime and solves.quick and not self._authorities.busy
        if solves.attempts is None or not (periods.waits or (brisk and sent)):
            # On a radio the promise ahead may only come with its vehicle's answer.
            sent = self._authorize(not periods.linked, now) + sent
        return sent

    def _conclude(self, now: float) -> list[Message]:
        """Report a solve that has just ended, and let the vehicles take up its plans."""
        ending, self._solves.ending = self._solves.ending, None
        if ending is None:
            return []
        cycle, solved = ending.cycle, ending.planned is not None
        if solved:
            self._notices.solved()
            self._authorities.plan = cycle.solve, frozenset(cycle.order)
        elif cycle.status != SolveStatus.DEADLINE:
            self._notices.unsolved(now)
        for entry in self.roster.entries.values() if self._linked else ():
            self._notice(entry, now)
        return [cycle, *self._authorize(not solved, now, ending.planned)]

    def _authorize(self, final: bool, now: float, planned: int | None = None) -> list[Message]:
        """Open a round of authorities; `planned` is the period at which fresh plans start."""
        periods, authorities, solving = self._periods, self._authorities, self._solves.attempts
        # A longer promise would tie the hands of the solve in progress.
        if self._linked:
            ahead = periods.lease - periods.handover * bool(solving)
            authorities.lease = self._lease(
                periods.handover if self._linked.crowded(now) else ahead, now
            )
        elif solving:
            authorities.lease = max(authorities.lease, solving.step + periods.handover)
        else:
            lease = max(periods.changeable(now), planned or 0) + periods.lease
            authorities.lease = max(authorities.lease, lease)
        free, self._overdue, self._authorized = self.line_up.free(now), math.inf, self._step
        if self.mixed:
            free = [entry for entry in free if self.mixed.admits(entry, now)]
        if not self._solves.first(self._step):
            self.interlock.grant(free, authorities.lease, planned is not None, now)
            self.line_up.arrange(self.line_up.order)
        sent = authorities.open(self.line_up.listening(now), set(free), final, now)
        return self._escort(sent, now)

    def _escort(self, authorities: list[Message], now: float) -> list[Message]:
        """On a radio, add the slices, and do not wait long for answers that may be lost."""
        if self._linked is None:
            return authorities
        again = self._authorities.busy and self._retries > 0
        self._unanswered = now + self._turns.patience if again else math.inf
        return self._linked.escort(authorities, self._lease(self._periods.handover, now), now)

    def _lease(self, ahead: int, now: float) -> int:
        return self._periods.changeable(now) + ahead + 2 * self._turns.spare
