"""The vehicle agent: it takes part in the solves, and commands what it has committed to."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.agents.fallback import Fallback
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import FAR, Driver
from intersection_pdip.ordering.candidates import summarize
from intersection_pdip.pdip.vehicle import VehicleSolver
from intersection_pdip.protocol.agent import Agent, Handlers, require
from intersection_pdip.protocol.checks import CLOCK_SKEW, FARTHEST, FASTEST, countable, finite
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    Authority,
    Command,
    Message,
    State,
    Status,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.commitment import Commitment
from intersection_pdip.safety.held import reference_at
from intersection_pdip.safety.promise import BLIND, GRANT_LIFE, NEVER
from intersection_pdip.safety.standby import Standby, command_for, standby
from intersection_pdip.scenario.types import Scenario, Vehicle

LONGEST_GRANT = 1e5
"""s. A later end of a crossing is absurd."""
DRIVABLE = 1e-3
"""A plan that misses the model's dynamics or limits by more is refused, converged or not."""


class VehicleAgent(Agent):
    """One vehicle. It needs only its own description and the junction's."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, realtime: bool) -> None:
        self._scenario, self._vehicle, self._periods = (
            scenario,
            vehicle,
            Periods.of(scenario, realtime),
        )
        self._margins = clearances_of(scenario).margins
        self._driver = Driver(vehicle, scenario.horizon, self._margins.reserve)
        self._solver = VehicleSolver(self._driver, scenario.safety.time_headway, self._situation)
        own: Handlers = {
            (State, vehicle.id): self._on_state,
            (Authority, vehicle.id): self._on_authority,
        }
        super().__init__(vehicle.id, {**self._solver.handlers, **own})
        self.commitment: Commitment | None = None
        self._state: State | None = None
        self._heard = (-math.inf, 0)
        self._leader = "", math.inf
        """Whom the center says is ahead, and the time after which that one is out of the way."""
        self._senses_leader = False
        self._sequence = self._offered = 0
        self._error = 0.0
        self._summary = NO_FLOATS

    def _situation(self, step: int) -> tuple[Floats, Floats | None]:
        require(self.commitment is not None, "not_ready")
        assert self.commitment is not None
        require(abs(step - self.commitment.committed.step) < self._periods.covering(30.0), "stale")
        return self.commitment.situation(step)

    def _take_over(self, state: State, step: int) -> Commitment | None:
        """Find out what the vehicle is committed to, or return None while that cannot be known."""
        scenario, periods, driver = self._scenario, self._periods, self._driver
        # The controller holds the standby command of a staged start, or of where it took over.
        for start, entered in ((self._vehicle, 0), (self._found(state, step, state.speed), step)):
            held, firm = self._standby(start, entered)
            close = (
                abs(held.state(step, periods.dt)[0] - state.position) <= 3 * self._margins.tracking
            )
            if close and abs(held.last * periods.dt - state.moving_until) < TICK:
                break
        else:
            if state.stamp < state.moving_until:  # an earlier agent's command is still running
                return None
            # A command that has run out on the route ends at rest, whatever the sensors say.
            rests = state.moving_until > 0.0 and state.position < self._vehicle.route.end
            speed = 0.0 if rests or state.speed <= 0.05 else state.speed
            held, firm = self._standby(self._found(state, step, speed), step)
        own_plans = Fallback(driver, scenario.safety, self._margins).plans
        return Commitment(driver, scenario.safety, self._margins, periods, held, firm, own_plans)

    def _found(self, state: State, step: int, speed: float) -> Vehicle:
        """Return the vehicle as it was at the start of a period."""
        position = state.position - speed * (state.stamp - step * self._periods.dt)
        return replace(self._vehicle, position=position, speed=max(speed, 0.0))

    def _standby(self, vehicle: Vehicle, step: int) -> Standby:
        driver = Driver(vehicle, self._scenario.horizon, self._driver.reserve)
        return standby(self._scenario, driver, step, self._periods)

    def _on_state(self, state: State, now: float) -> list[Message]:
        require(
            math.isfinite(state.stamp + state.position + state.speed + state.moving_until),
            "not_finite",
        )
        require(abs(state.stamp - now) < BLIND, "stale")
        require(self._state is None or state.stamp > self._state.stamp, "stale")
        require(abs(state.position) < FARTHEST and abs(state.speed) < FASTEST, "value")
        require(0.0 <= state.moving_until < state.stamp + LONGEST_GRANT, "value")
        end = self._vehicle.route.end
        if self._state is not None and state.position < end <= self._state.position:
            self.commitment, self.finished, self._leader = None, False, ("", math.inf)  # a new lap
        if self.finished:
            return []
        self._senses_leader |= bool(state.leader)
        self._state, step = state, self._periods.at(state.stamp)
        commitment = self.commitment = self.commitment or self._take_over(state, step)
        if commitment is None:
            return []
        commitment.forget_before(step)
        command = self._command(commitment, now)
        expected = reference_at(command, state.stamp)
        self._error = state.position - expected.position
        if abs(self._error) > self._margins.tracking and state.position < self._vehicle.route.end:
            self.dropped["tracking_margin_exceeded"] += 1
            position, speed = commitment.committed.states[0, :2]
            commitment.reanchor(position + self._error, speed + state.speed - expected.speed)
            command = self._command(commitment, now)
        self._summary = NO_FLOATS
        if self._scenario.order == "optimize" and not commitment.crossing:
            self._summary = summarize(self._driver, commitment.intent.states[0])
        return [command, self._status(commitment, now, 0)]

    def _check(self, authority: Authority, now: float) -> None:
        require(authority.sender == CENTER, "sender")
        key, ceiling, gates = (
            (authority.stamp, authority.sequence),
            authority.ceiling,
            authority.gates,
        )
        require(key != self._heard, "repeated")
        require(key > self._heard and -CLOCK_SKEW < now - authority.stamp < 30.0, "stale")
        require(len(gates) % 2 == 0 and (len(ceiling) or authority.gone), "size")
        scalars = authority.hold + authority.grant_until + authority.clear_by
        require(finite(ceiling) and finite(gates) and math.isfinite(scalars), "not_finite")
        step = self._periods.at(authority.stamp)
        require(
            authority.step == step
            and countable(authority.sequence, authority.plan, authority.lease)
            and authority.lease < step + self._periods.lease + self._periods.covering(30.0)
            and -1.0 <= authority.grant_until <= authority.stamp + GRANT_LIFE + TICK
            and 0.0 <= authority.clear_by < authority.stamp + LONGEST_GRANT
            and -FARTHEST < authority.hold <= max(self._vehicle.route.end, 0.0)
            and (((ceiling > -FARTHEST) & (ceiling < FARTHEST)) | (ceiling == FAR)).all()
            and all(abs(p) < FARTHEST and 0.0 <= t <= NEVER for p, t in gates.reshape(-1, 2)),
            "value",
        )

    def _on_authority(self, authority: Authority, now: float) -> list[Message]:
        self._check(authority, now)
        commitment, key = self.commitment, (authority.stamp, authority.sequence)
        require(
            commitment and self._state and now - self._state.stamp < BLIND + self._periods.dt,
            "not_ready",
        )
        assert commitment is not None and self._state is not None
        self._heard = key
        if authority.gone:
            self.finished = self._state.position >= self._vehicle.route.end
            return []
        ends = authority.step + len(authority.ceiling) if authority.ceiling[-1] == FAR else math.inf
        self._leader = authority.leader, ends * self._periods.dt
        if authority.plan and authority.plan != self._offered:
            self._offered = authority.plan
            result = self._solver.result(authority.plan)
            if result and result.violation <= DRIVABLE:
                commitment.offer(authority.plan, result.trajectory)
        before = commitment.committed
        commitment.obey(authority, now)
        # The command goes first: the promise must not be heard unless the vehicle will keep it.
        commands = [] if commitment.committed is before else [self._command(commitment, now)]
        return [*commands, self._status(commitment, now, authority.sequence)]

    def _command(self, commitment: Commitment, now: float) -> Command:
        self._sequence += 1
        intent = commitment.intent.states[:, 0].copy()
        return command_for(
            self.name,
            commitment.committed,
            self._periods.dt,
            now,
            self._sequence,
            commitment.mode,
            intent,
        )

    def _ahead(self, now: float) -> str:
        """Return the leader to name. A new center waits for it, so it must not be one long gone."""
        if self._senses_leader and self._state:
            return self._state.leader
        return self._leader[0] if now < self._leader[1] else ""

    def _status(self, commitment: Commitment, now: float, answers: int) -> Status:
        vehicle, intent = self._vehicle, commitment.intent
        count = int(intent.states[:, 0].searchsorted(vehicle.route.end + 5.0)) + 1
        positions = intent.positions(intent.step, max(count, 2), self._periods.dt)
        return Status(
            PROTOCOL,
            self.name,
            "",
            now,
            self._sequence,
            answers,
            vehicle.route.id,
            vehicle.type.length,
            vehicle.type.width,
            self._ahead(now),
            commitment.committed.step,
            commitment.promise,
            np.maximum.accumulate(positions),
            commitment.limited,
            commitment.plan,
            self._error,
            self._summary,
        )
