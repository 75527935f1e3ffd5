"""The intersection center: each period it solves for the vehicles' plans, and lets them go."""

import itertools
import math

import numpy as np

from intersection_pdip.agents.notices import Notices
from intersection_pdip.agents.timing import Timing
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.ordering.candidates import candidate_orders
from intersection_pdip.pdip.attempts import Attempts
from intersection_pdip.pdip.center import Outcome
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.protocol.agent import Agent, Handlers, require
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    Cycle,
    Message,
    Receipt,
    Release,
    Settled,
    Status,
    StepBound,
    lane_node,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.authorities import Authorities
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.conduct import PASSIVE
from intersection_pdip.safety.doomed import doomed
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup, find_holdups, listening
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.memory import Memory, Slate, Store
from intersection_pdip.safety.roster import Roster
from intersection_pdip.safety.standby import unsafe_starts
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

MOST_MEMBERS = 32
"""The vehicles further back in the order drive by their own feedback until their turn nears."""
HOT_BARRIER = 1e-7
"""For a start from plans that every member still follows."""
WARM_BARRIER = 1e-2
BENCH = 3.0
"""s for which a node that stalled a solve is left out."""
TOO_LATE = 0.4
"""s before a collision at which no plan can be waited for any more."""
REMIND = 10.0
"""s after which the same collision is reported again."""


def _member(entry: Entry, step: int, fixed: bool, sudden: bool) -> Member:
    """Return a vehicle as a solve for a period sees it."""
    return Member(
        id=entry.id,
        lane=entry.route.lane,
        movement=entry.movement,
        intent=entry.intent_from(step),
        summary=entry.status.summary,
        fixed=fixed,
        crossing=entry.crossing and not sudden,
        stops=StopPoints(*entry.status.stops.tolist()) if sudden else None,
    )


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
        handlers: Handlers = {
            (Status, ""): self._on_status,
            (Release, ""): self._on_release,
            (CenterMatrix, ""): self._on_answer,
            (StepBound, ""): self._on_answer,
        }
        super().__init__(CENTER, handlers)
        self._scenario, self._periods = scenario, Periods.of(scenario, realtime)
        clearances = clearances_of(scenario)
        self._coupling = Coupling(scenario, clearances.margins)
        self.roster = Roster(scenario, clearances, self._periods)
        for status in unsafe_starts(scenario, self._periods) if now == 0.0 else ():
            self.roster.hear(status, now)
        self.interlock = Interlock(
            scenario, clearances, self.roster, self._periods, 0.0 if empty else now
        )
        self._memory = Memory(store or Slate(), self.roster, self.interlock, self._periods.dt)
        self.amnesia = self._memory.recall(now) if now > 0.0 and not empty else ""
        """Why it knows nothing of the traffic in which it started, if that is so."""
        self._notices = Notices()
        self._authorities = Authorities(self.roster, self.interlock, self._periods)
        self._timing = Timing(self._periods)
        # Ids that follow the clock stay above those of an earlier life.
        self._solves = itertools.count(int(now * 1e4) + 1)
        self._gather = 0.1 * self._periods.dt if realtime else 0.0
        self._step = self._periods.covering(now) - 1
        self._settled = True
        self._order: list[Entry] = []
        self._attempts: Attempts | None = None
        self._started = 0.0
        self._planned = 0
        """The period at which the last converged plans start."""
        self._previous: Outcome | None = None
        self._ordered: set[str] = set()
        """The vehicles that the last choice of the order knew."""
        self._benched: dict[str, float] = {}
        self._reported, self._unsolved_since = ("", 0.0), math.inf
        self._arm()

    def _arm(self) -> None:
        tick = (self._step + 1) * self._periods.dt + self._gather
        self.next_wake = min(tick, self._timing.next_alarm if self._attempts else math.inf)

    def wake(self, now: float) -> list[Message]:
        """Open a period, repeat a request that has no answer, or give up a solve that is late."""
        sent: list[Message] = []
        if attempts := self._attempts:
            if now >= self._timing.deadline - TICK:
                sent += self._give_up(attempts, now)
            elif now >= self._timing.next_alarm - TICK:
                self._timing.repeated(now)
                sent += attempts.coordinator.repeat()
        if now >= (self._step + 1) * self._periods.dt + self._gather - TICK:
            sent += self._open_period(now)
        return self._finish(sent, now)

    def refuse(self, message: Message, now: float) -> list[Message]:
        """A refused vehicle is sent nothing else from which it could learn this version."""
        if type(message) is Status and message.sender:
            return [self._authorities.refusal(message, now)]
        return []

    def _finish(self, sent: list[Message], now: float) -> list[Message]:
        if not (
            self._settled or self._attempts or self._authorities.busy or self._periods.realtime
        ):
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
        self._step, self._planned = self._periods.covering(now) - 1, 0
        self._timing, self._notices, self._benched = Timing(self._periods), Notices(), {}
        self._attempts = self._previous = None
        self._authorities.lease = 0
        self.roster.rewind(now)
        self._arm()

    def _on_status(self, status: Status, now: float) -> list[Message]:
        if self._periods.at(now) < self._step - 1:
            self._rewind(now)
        entry = self.roster.hear(status, now)
        if entry is None:
            return [self._authorities.farewell(status, now)]
        return (
            self._finish(self._authorities.on_answer(entry, status, now), now)
            if status.answers
            else []
        )

    def _on_release(self, release: Release, now: float) -> list[Message]:
        released, detail = self.roster.release(release.vehicle, now)
        self.interlock.review(now)
        self._admit()
        receipt = Receipt(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            vehicle=release.vehicle,
            released=released,
            detail=detail,
        )
        return self._finish([receipt], now)

    def _on_answer(self, message: CenterMatrix | StepBound, now: float) -> list[Message]:
        attempts = self._attempts
        require(attempts is not None, "stale")
        assert attempts is not None
        request = attempts.coordinator.request
        sent = attempts.on_answer(message, now)
        if attempts.done:
            return self._finish(sent + self._conclude(attempts, now), now)
        if attempts.coordinator.request is not request:
            self._timing.asked(now)
            self._arm()
        return sent

    # The order

    def _listening(self, now: float) -> list[Entry]:
        return [entry for entry in self._order if listening(entry, self._periods, now)]

    def _holdups(self, now: float) -> dict[Entry, Holdup]:
        return find_holdups(self._order, self.roster, self.interlock, self._periods, now)

    def _free(self, now: float) -> list[Entry]:
        """Return, in order, the vehicles that are no obstacle and wait for none."""
        holdups = self._holdups(now)
        return [entry for entry in self._order if entry not in holdups]

    def _arrange(self, wish: list[Entry]) -> None:
        """Take an order as nearly as the grants and the lanes allow."""
        entries, granted = self.roster.entries, self.interlock.grants
        rest = [e for e in wish if e not in granted and entries.get(e.id) is e]
        lanes = {
            name: (e for e in lane if e not in granted) for name, lane in self.roster.lanes.items()
        }
        self._order = [*granted, *(next(lanes[entry.route.lane]) for entry in rest)]

    def _admit(self) -> None:
        """Put newcomers last, nearest first, or as the scenario's list has them."""
        known, listed = set(self._order), self._scenario.order
        fresh = [entry for entry in self.roster.entries.values() if entry not in known]
        wish = self._order + sorted(fresh, key=lambda e: (-e.intent_from(self._step)[0], e.id))
        if fresh and not isinstance(listed, str):
            ranks = {name: rank for rank, name in enumerate(listed)}
            wish.sort(key=lambda entry: ranks.get(entry.id, len(ranks)))
        self._arrange(wish)

    # One cycle

    def _open_period(self, now: float) -> list[Message]:
        self._step, self._settled = self._periods.at(now), False
        self.roster.refresh(now)
        self.interlock.review(now)
        self._admit()
        return self._warn(now) + self._notices.due(self._holdups(now), now) + self._plan(now)

    def _warn(self, now: float) -> list[Message]:
        """Report vehicles that will collide, once neither a plan nor the fallback can help."""
        # After a solve without a solution the vehicles' own plans get their chance first.
        tried = now > self._unsolved_since + TOO_LATE - TICK
        within = None if tried else self._periods.covering(TOO_LATE) + 1
        layer = self._scenario.safety.layer
        detail = doomed(self.roster, self._coupling, self._step, within) if layer else ""
        if not detail or (detail == self._reported[0] and now < self._reported[1] + REMIND):
            return []
        self._reported = detail, now
        cycle = Cycle(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            started=self._step * self._periods.dt,
            solve=next(self._solves),
            status=str(SolveStatus.NO_SAFE_PLAN),
            detail=detail,
            rear_end=self._scenario.solver.rear_end,
            iterations=0,
            rounds=0,
            objective=math.nan,
            order=[],
        )
        return [cycle]

    def _plan(self, now: float) -> list[Message]:
        sent = [] if self._attempts or now < self._timing.resume else self._start(now)
        if self._attempts and self._attempts.done:
            return self._conclude(self._attempts, now)
        # While all answer, the authorities after a quick solve are enough, and spare the processor.
        brisk = self._periods.realtime and self._timing.quick and not self._authorities.busy
        if self._attempts is None or not (self._periods.waits or (brisk and sent)):
            sent = self._authorize(True, now) + sent
        return sent

    def _members(self, step: int, now: float) -> list[Member]:
        """Return the next solve's vehicles, and those ahead in the order that it must avoid."""
        self._benched = {name: until for name, until in self._benched.items() if until > now}
        free, closed, members = set(self._free(now)), set(), list[Member]()
        sudden = self._scenario.safety.sudden_stops
        for entry in self._order if now >= self.interlock.opens else ():
            lane = entry.route.lane
            able = (
                entry in free
                and entry.status.conduct != PASSIVE
                and not {entry.id, lane_node(lane)} & self._benched.keys()
            )
            if entry not in free and (sudden or not entry.crossing):
                continue  # nobody knows when it will cross, so all who wait for it are left out
            if entry.intent_from(step)[0] >= entry.route.end:
                continue
            if not able:
                closed.add(lane)
            members.append(_member(entry, step, lane in closed, sudden))
        members = members[:MOST_MEMBERS]
        while members and members[-1].fixed:
            members.pop()
        return members

    def _start(self, now: float) -> list[Message]:
        previous, entries = self._previous, self.roster.entries
        following = {e.id for e in self._order if previous and e.status.plan == previous.solve}
        members = self._members(self._step + self._periods.least_lead, now)
        names = [member.id for member in members if not member.fixed]
        hot = previous is not None and names == [name for name in previous.order if name in names]
        hot = hot and following >= set(names)
        # Up to the start of the last plans the vehicles are bound by their promises anyway.
        step = max(self._step + self._timing.lead(hot), self._planned)
        members = self._members(step, now)
        if not members:
            return []
        orders = [members]
        if self._scenario.order == "optimize" and not self._ordered >= set(names):
            pinned = [
                m.fixed or entries[m.id] in self.interlock.grants or not len(m.summary)
                for m in members
            ]
            frozen = max(
                (index + 1 for index, is_pinned in enumerate(pinned) if is_pinned), default=0
            )
            budget, most = self._scenario.solver.order_budget, 3 if self._periods.waits else 1
            orders = candidate_orders(self._coupling, members, frozen, budget, most)
            self._ordered = set(names)
        self._attempts = Attempts(
            self._scenario,
            self._coupling,
            orders,
            self._solves,
            step,
            previous,
            HOT_BARRIER if hot else WARM_BARRIER,
        )
        self._started = self._step * self._periods.dt
        self._timing.begin(hot, step, now)
        return self._attempts.begin()

    def _give_up(self, attempts: Attempts, now: float) -> list[Message]:
        waiting = attempts.coordinator.waiting()
        if self._timing.missed(now):
            # A lane center cannot answer without its vehicles, so they are blamed first.
            vehicles = [name for name in waiting if name in self.roster.entries]
            self._benched.update(dict.fromkeys(vehicles or waiting, now + BENCH))
        attempts.abandon(SolveStatus.DEADLINE, f"still waiting for {', '.join(waiting)}")
        return self._conclude(attempts, now)

    def _conclude(self, attempts: Attempts, now: float) -> list[Message]:
        self._attempts, best, entries = None, attempts.best, self.roster.entries
        solved = best.status == SolveStatus.SOLVED
        if solved:
            self._timing.converged(now)
            self._planned = attempts.step
            self._unsolved_since = math.inf
            self._previous, self._authorities.plan = best, (best.solve, frozenset(best.order))
            chosen = (entries[name] for name in best.order if name in entries)
            self._arrange(
                [
                    next(chosen, e) if e.id in best.order else e
                    for e in self._order
                    if e.id in entries
                ]
            )
        else:
            self._ordered = set()
            if best.status != SolveStatus.DEADLINE:
                self._timing.failed(now)
                self._unsolved_since = min(self._unsolved_since, now)
        cycle = Cycle(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            started=self._started,
            solve=best.solve,
            status=str(best.status),
            detail=best.detail,
            rear_end=best.rear_end,
            iterations=sum(outcome.iterations for outcome in attempts.outcomes),
            rounds=sum(outcome.rounds for outcome in attempts.outcomes),
            objective=best.objective,
            order=best.order,
        )
        return [cycle, *self._authorize(not solved, now, attempts.step if solved else None)]

    def _authorize(self, final: bool, now: float, planned: int | None = None) -> list[Message]:
        """Open a round of authorities; `planned` is the period at which fresh plans start."""
        periods, authorities = self._periods, self._authorities
        if self._attempts:  # a longer promise would tie the hands of the solve in progress
            lease = self._attempts.step + periods.handover
        else:
            lease = max(periods.changeable(now), planned or 0) + periods.lease
        authorities.lease = max(authorities.lease, lease)
        free = self._free(now)
        if not (
            self._attempts and self._previous is None and self._step * periods.dt == self._started
        ):
            self.interlock.grant(free, authorities.lease, planned is not None, now)
            self._arrange(self._order)
        return authorities.open(self._listening(now), set(free), final, now)
