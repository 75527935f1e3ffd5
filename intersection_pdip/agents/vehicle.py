"""The vehicle agent: it takes part in the solves, and commands what it has committed to."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.agents.fallback import Fallback, KeepingUp
from intersection_pdip.agents.findings import Finding
from intersection_pdip.agents.own_plans import OwnPlans
from intersection_pdip.agents.vehicle_health import VehicleHealth
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import FAR, Driver
from intersection_pdip.ordering.candidates import summarize
from intersection_pdip.pdip.vehicle import VehicleSolver
from intersection_pdip.protocol.agent import Agent, Handlers, Rejected, require
from intersection_pdip.protocol.link_messages import Slice
from intersection_pdip.protocol.messages import (
    BRAKING,
    LEFT,
    MANUAL,
    ON_SIGHT,
    OWN,
    PLANNED,
    PROTOCOL,
    RELEASED,
    Authority,
    Beacon,
    Command,
    Message,
    State,
    Status,
)
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.approach import Queue, expected_course
from intersection_pdip.safety.bounds import as_if_new
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.checks import check_authority, check_stamp, check_state
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.commitment import Commitment
from intersection_pdip.safety.conduct import DISENGAGED, PASSIVE, WAITING
from intersection_pdip.safety.digest import junction_digest
from intersection_pdip.safety.held import interpolate
from intersection_pdip.safety.promise import BLIND, passage_number
from intersection_pdip.safety.standby import Standby, command_for, find_standby
from intersection_pdip.scenario.types import Scenario, Vehicle

DRIVABLE = 1e-3
"""A plan that misses the model's dynamics or limits by more is refused, converged or not."""
UNATTENDED = 0.5
"""s without an authority after which it tells its lane where it is."""


class VehicleAgent(Agent):
    """One vehicle, for all its passages. It knows only itself and the junction."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, realtime: bool) -> None:
        self._scenario, self._vehicle = scenario, vehicle
        self._periods, self._clearances = Periods.of(scenario, realtime), clearances_of(scenario)
        self._margins, safety = self._clearances.margins, scenario.safety
        self._driver = Driver(vehicle, scenario.horizon, self._margins.reserve)
        self._brakes = Brakes(scenario, self._driver, self._margins, self._periods)
        self._stops = np.array(self._brakes.stop_points)
        self._solver: VehicleSolver | None = None
        self._plans: OwnPlans | None = None
        rounds: Handlers
        if self._periods.linked:
            self._plans = OwnPlans(self._driver, floors=not safety.sudden_stops)
            rounds = {(Slice, vehicle.id): self._on_slice}
        else:
            stops = self._brakes.stop_points if safety.sudden_stops else None
            self._solver = VehicleSolver(self._driver, safety.time_headway, self._situation, stops)
            rounds = self._solver.handlers
        self._fallback = Fallback(self._driver, safety, self._margins, self._keeping_up())
        self._queue = Queue(self._clearances, self._brakes, vehicle.movement)
        own: Handlers = {
            (State, vehicle.id): self._on_state,
            (Authority, vehicle.id): self._on_authority,
            (Beacon, vehicle.route.lane): self._on_beacon,
        }
        super().__init__(vehicle.id, {**rounds, **own})
        self._state: State | None = None
        self._senses_leader = False
        self._sequence = self._offered = 0
        self._health = VehicleHealth(junction_digest(scenario), self._margins.clock)
        self._begin(0, -math.inf)

    def _keeping_up(self) -> KeepingUp | None:
        if self._scenario.signal is None:
            return None
        slack = (self._periods.reaction - 1) * self._periods.dt
        return KeepingUp(self._brakes.guaranteed, slack, self._scenario.signal.hardest_braking)

    def _begin(self, passage: int, now: float) -> None:
        self._passage, self.finished = passage, False
        self.commitment: Commitment | None = None
        self._heard, self._attended = (-math.inf, 0), now - UNATTENDED
        self._spoke = -math.inf
        """The latest stamp of its Statuses."""
        self._leader = "", math.inf
        """Whom the center says is ahead, and the time after which that one is out of the way."""
        self._error, self._limit, self._least, self._summary = 0.0, 0.0, NO_FLOATS, NO_FLOATS
        self._health.begin(now)
        self._queue.begin(now)
        self._authority: Authority | None = None
        """The last that it obeyed, as it came."""
        if self._plans:
            self._plans.begin(passage)

    def findings(self, now: float) -> list[Finding]:
        """Return its entries for `/diagnostics`."""
        mode = self.commitment.mode if self.commitment else ""
        return self._health.findings(self._state, mode, now)

    def _situation(self, step: int) -> tuple[Floats, Floats | None]:
        require(self.commitment is not None, "not_ready")
        assert self.commitment is not None
        require(abs(step - self.commitment.committed.step) < self._periods.covering(30.0), "stale")
        return self.commitment.situation(step)

    def _commit_to(self, start: Standby, conduct: str) -> Commitment:
        return Commitment(
            self._driver,
            self._brakes,
            self._clearances,
            self._periods,
            self._fallback.plans,
            start,
            conduct,
        )

    # The controller

    def _on_state(self, state: State, now: float) -> list[Message]:
        check_state(state, now)
        state, last = self._completed(state), self._state
        if last is None or state.passage != last.passage:
            require(last is None or state.stamp > last.stamp or now < last.stamp, "stale")
            self._begin(state.passage, now)
        else:
            require(state.stamp > last.stamp, "stale")
        self._state = state
        self._senses_leader |= bool(state.leader)
        if self.finished:
            return []
        step = self._periods.at(state.stamp)
        late = state.stamp - step * self._periods.dt
        speed = max(state.speed, 0.0)
        position = state.position - speed * late
        self._least = self._brakes.least_course(position, speed, state.age + max(late, 0.0))
        if state.driver in (RELEASED, LEFT, MANUAL):
            self.commitment, self._error = None, 0.0
            return [self._status(now, 0), *(self._beacon(now) if state.driver == MANUAL else ())]
        if not self._update(state, step, position, speed, now):
            return []
        assert self.commitment is not None
        self._summary = NO_FLOATS
        if self._scenario.order == "optimize" and not self.commitment.crossing:
            self._summary = summarize(self._driver, self.commitment.intent.states[0])
        return [self._command(self.commitment, now), *self._report(now, 0), *self._beacon(now)]

    def _completed(self, state: State) -> State:
        """Fill in what a controller that knows only the first four fields leaves out."""
        if state.passage:
            return state
        left, last = state.position >= self._vehicle.route.end, self._state
        again = last is None or (last.driver == LEFT and not left)
        passage = last.passage if last and not again else passage_number(state.stamp, self._passage)
        return replace(state, passage=passage, driver=LEFT if left else PLANNED)

    def _update(self, state: State, step: int, position: float, speed: float, now: float) -> bool:
        """Bring the commitment up to a State; return False while it cannot be known."""
        commitment = self.commitment
        if state.driver != PLANNED and (commitment is None or commitment.conduct.state == WAITING):
            self._limit, self._error = self._queue.limit(position, speed, state.leader), 0.0
            head, coast = self._driver.at(step, position, speed), self._periods.grace
            course = expected_course(
                self._driver, self._brakes, head, self._limit, state.driver == BRAKING, coast
            )
            self.commitment = self._commit_to(course, WAITING)
            self.commitment.observe(self._least, 0.0, 0.0, now)
            return True
        if commitment is None:
            found = find_standby(self._scenario, self._driver, self._periods, state)
            if found is None:
                return False
            commitment = self.commitment = self._commit_to(*found)
        commitment.forget_before(step)
        committed, dt = commitment.committed, self._periods.dt
        elapsed = state.stamp - committed.step * dt
        expected = interpolate(committed.states[:, 0], committed.states[:, 1], dt, elapsed)
        self._error = state.position - expected.position
        if commitment.observe(self._least, self._error, speed - expected.speed, now):
            self.dropped["tracking_margin_exceeded"] += 1
            self._error = position - commitment.committed.states.item(0, 0)
        return True

    def _command(self, commitment: Commitment, now: float) -> Command:
        self._sequence += 1
        waiting = commitment.conduct.state == WAITING
        return command_for(
            self.name,
            commitment.committed,
            self._periods.dt,
            stamp=now,
            sequence=self._sequence,
            mode=OWN if waiting else ON_SIGHT if commitment.on_sight else commitment.mode,
            intent=commitment.intent.states[:, 0].copy(),
            passage=self._passage,
            limit=self._limit if waiting else 0.0,
        )

    # The center

    def _on_authority(self, authority: Authority, now: float) -> list[Message]:
        if not self._health.same_junction(authority, now):
            left = self._state is not None and self._state.driver == LEFT
            self.finished = left and authority.gone and authority.passage == self._passage
            raise Rejected("other_junction")
        check_stamp(authority, self._periods)
        self._health.check_clock(authority, now)
        check_authority(authority, self._vehicle.route, self._periods)
        commitment, state, key = self.commitment, self._state, (authority.stamp, authority.sequence)
        require(authority.passage == self._passage, "stale")
        require(key != self._heard, "repeated")
        require(key > self._heard and now - authority.stamp < 30.0, "stale")
        dt = self._periods.dt
        require(state and -dt < now - state.stamp < BLIND + dt, "not_ready")
        assert state is not None
        require(commitment or state.driver in (RELEASED, LEFT, MANUAL), "not_ready")
        if authority.gone:  # it is taken on any clock, so its stamp must not outdate later ones
            self.finished = state.driver == LEFT
            return []
        self._heard, self._health.last = key, authority
        if not authority.lease:
            self._queue.cautioned(authority)
            return []
        self._attended = now
        if commitment is None:
            return [self._status(now, authority.sequence)]
        ends = authority.step + len(authority.ceiling) if authority.ceiling[-1] == FAR else math.inf
        self._leader = authority.leader, ends * dt
        if authority.plan and authority.plan != self._offered:
            self._offered = authority.plan
            result = self._solver.result(authority.plan) if self._solver else None
            if result and result.violation <= DRIVABLE:
                commitment.offer(authority.plan, result.trajectory)
        if self._plans:
            self._plans.held(authority.matrix)
        self._authority = authority
        return self._obey(commitment, authority, now)

    def _on_slice(self, given: Slice, now: float) -> list[Message]:
        """A slice that was held up in a queue need not wait for the next authority."""
        assert self._plans is not None
        self._plans.hear(given, now)
        authority, dt = self._authority, self._periods.dt
        if authority is None or self.commitment is None or self._health.clock_error:
            return []
        # Unless the last authority names this solve, the one that does is about to follow.
        if authority.plan != given.solve or not 0.0 <= now - self._attended < dt:
            return []
        return self._obey(self.commitment, authority, now)

    def _obey(self, commitment: Commitment, authority: Authority, now: float) -> list[Message]:
        if self._plans:
            self._plans.propose(commitment, now)
        if self._scenario.safety.sudden_stops:
            authority = as_if_new(authority, now, self._periods)
        if authority.grant_until < self._spoke:
            # The center may have dropped this grant on that Status, and clocks can be set back.
            authority = replace(authority, grant_until=-1.0)
        self._queue.authorised(authority)
        before, sight = commitment.committed, commitment.on_sight
        commitment.obey(authority, now)
        # The command goes first: the promise must not be heard unless the vehicle will keep it.
        same = commitment.committed is before and commitment.on_sight == sight
        commands = [] if same else [self._command(commitment, now)]
        return [*commands, *self._report(now, authority.sequence)]

    def _report(self, now: float, answers: int) -> list[Message]:
        matrix = self._plans.matrix(self.commitment, now) if self._plans else []
        return [*matrix, self._status(now, answers)]

    def _ahead(self, now: float) -> str:
        """Return the leader to name. A new center waits for it, so it must not be one long gone."""
        if self._senses_leader and self._state:
            return self._state.leader
        return self._leader[0] if now < self._leader[1] else ""

    def _status(self, now: float, answers: int) -> Status:
        vehicle, state, commitment, dt = (
            self._vehicle,
            self._state,
            self.commitment,
            self._periods.dt,
        )
        assert state is not None
        self._spoke = max(self._spoke, now)
        conduct = commitment.conduct.state if commitment else PASSIVE
        if commitment is not None:
            promise, reach, intended = commitment.promise, commitment.reach, commitment.intent
            count = int(intended.states[:, 0].searchsorted(vehicle.route.end + 5.0)) + 1
            intent = np.maximum.accumulate(intended.positions(intended.step, max(count, 3), dt))
            if commitment.conduct.state == WAITING:
                reach = max(reach, self._limit)
        elif state.driver == LEFT:
            reach = self._clearances.out(vehicle.route) + 1.0
            promise = intent = np.full(2, reach)
        else:
            speed = max(state.speed, 0.0)
            promise, intent = self._least, state.position + speed * dt * np.arange(3.0)
            reach = self._brakes.furthest(state.position, speed)
            if state.driver == MANUAL:
                conduct, reach = DISENGAGED, self._brakes.furthest_by_hand(state.position, speed)
        return Status(
            protocol=PROTOCOL,
            sender=self.name,
            channel="",
            stamp=now,
            sequence=self._sequence,
            answers=answers,
            route=vehicle.route.id,
            length=vehicle.type.length,
            width=vehicle.type.width,
            leader=self._ahead(now),
            step=self._periods.at(state.stamp),
            promise=promise,
            intent=intent,
            limited=bool(commitment and commitment.limited),
            plan=commitment.plan if commitment else 0,
            tracking_error=self._error,
            summary=self._summary if commitment else NO_FLOATS,
            passage=self._passage,
            reach=reach,
            conduct=conduct,
            stops=self._stops,
            clock_error=self._health.clock_error,
            junction=self._health.digest,
        )

    # The lane, when the center does not answer

    def _beacon(self, now: float) -> list[Message]:
        assert self._state is not None
        if now <= self._attended + UNATTENDED + 1e-3:
            return []
        beacon = Beacon(
            protocol=PROTOCOL,
            sender=self.name,
            channel=self._vehicle.route.lane,
            length=self._vehicle.type.length,
            position=self._state.position,
            stop=self._least.item(-1),
        )
        return [beacon]

    def _on_beacon(self, beacon: Beacon, now: float) -> list[Message]:
        if beacon.sender != self.name:
            waiting = self.commitment is not None and self.commitment.conduct.state == WAITING
            self._queue.hear(beacon, now, waiting)
        return []
