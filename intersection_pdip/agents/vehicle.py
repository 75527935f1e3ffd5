"""The vehicle agent: it takes part in the solves, and commands what its pilot commits to."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.agents.base import Agent, Handlers
from intersection_pdip.agents.crossing_order import summarize
from intersection_pdip.agents.messages import (
    CENTER,
    PROTOCOL,
    Authority,
    Command,
    Message,
    State,
    Status,
)
from intersection_pdip.agents.pace import TICK, Pace
from intersection_pdip.agents.pilot import Pilot
from intersection_pdip.agents.promise import (
    BLIND,
    CLOCK_SKEW,
    FARTHEST,
    FASTEST,
    GRANT_LIFE,
    NEVER,
    countable,
)
from intersection_pdip.agents.rounds import finite, require
from intersection_pdip.agents.standby import command_for, coupling_of, standby
from intersection_pdip.agents.tracker import reference_at
from intersection_pdip.agents.vehicle_solver import VehicleSolver
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import FAR, Driver
from intersection_pdip.scenario.types import Scenario, Vehicle

LONGEST_GRANT = 1e5
"""s. A later end of a crossing is absurd."""
DRIVABLE = 1e-3
"""A plan that misses the model's dynamics or limits by more is refused, converged or not."""


class VehicleAgent(Agent):
    """One vehicle. It needs only its own description and the junction's."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, realtime: bool) -> None:
        self._scenario, self._vehicle, self._pace = scenario, vehicle, Pace.of(scenario, realtime)
        self._margins = coupling_of(scenario).margins
        self._driver = Driver(vehicle, scenario.horizon, self._margins.reserve)
        self._solver = VehicleSolver(self._driver, scenario.safety.time_headway, self._situation)
        own: Handlers = {
            (State, vehicle.id): self._on_state,
            (Authority, vehicle.id): self._on_authority,
        }
        super().__init__(vehicle.id, {**self._solver.handlers, **own})
        self.pilot: Pilot | None = None
        self._state: State | None = None
        self._heard = (-math.inf, 0)
        self._leader = "", math.inf
        """Whom the center says is ahead, and the time after which that one is out of the way."""
        self._senses_leader = False
        self._sequence = self._offered = 0
        self._error = 0.0
        self._summary = NO_FLOATS

    def _situation(self, step: int) -> tuple[Floats, Floats | None]:
        require(self.pilot is not None, "not_ready")
        assert self.pilot is not None
        require(abs(step - self.pilot.committed.step) < self._pace.periods(30.0), "stale")
        return self.pilot.situation(step)

    def _take_over(self, state: State, step: int) -> Pilot | None:
        """Find out what the vehicle is committed to, or return None while that cannot be known."""
        scenario, pace, driver = self._scenario, self._pace, self._driver
        for entered in dict.fromkeys((step, 0)):
            held, firm = standby(scenario, driver, entered, pace)
            close = abs(held.state(step, pace.dt)[0] - state.position) <= 3 * self._margins.tracking
            if close and abs(held.last * pace.dt - state.moving_until) < TICK:
                break
        else:
            if state.stamp < state.moving_until:  # an earlier agent's command is still running
                return None
            # A command that has run out on the route ends at rest, whatever the sensors say.
            rests = state.moving_until > 0.0 and state.position < self._vehicle.route.end
            speed = 0.0 if rests or state.speed <= 0.05 else state.speed
            position = state.position - speed * (state.stamp - step * pace.dt)
            found = replace(self._vehicle, position=position, speed=speed)
            held, firm = standby(
                scenario, Driver(found, scenario.horizon, driver.reserve), step, pace
            )
        return Pilot(driver, scenario.safety, self._margins, pace, held, firm)

    def _on_state(self, state: State, now: float) -> list[Message]:
        require(
            math.isfinite(state.stamp + state.position + state.speed + state.moving_until),
            "not_finite",
        )
        require(abs(state.stamp - now) < BLIND, "stale")
        require(self._state is None or state.stamp > self._state.stamp, "stale")
        require(abs(state.position) < FARTHEST and abs(state.speed) < FASTEST, "value")
        require(0.0 <= state.moving_until < state.stamp + LONGEST_GRANT, "value")
        self._senses_leader |= bool(state.leader)
        self._state, step = state, self._pace.period(state.stamp)
        pilot = self.pilot = self.pilot or self._take_over(state, step)
        if pilot is None:
            return []
        pilot.forget_before(step)
        command = self._command(pilot, now)
        expected = reference_at(command, state.stamp)
        self._error = state.position - expected.position
        if abs(self._error) > self._margins.tracking and state.position < self._vehicle.route.end:
            self.dropped["tracking_margin_exceeded"] += 1
            position, speed = pilot.committed.states[0, :2]
            pilot.reanchor(position + self._error, speed + state.speed - expected.speed)
            command = self._command(pilot, now)
        self._summary = NO_FLOATS
        if self._scenario.order == "optimize" and not pilot.crossing:
            self._summary = summarize(self._driver, pilot.intent.states[0])
        return [command, self._status(pilot, now, 0)]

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
        step = self._pace.period(authority.stamp)
        require(
            authority.step == step
            and countable(authority.sequence, authority.plan, authority.lease)
            and authority.lease < step + self._pace.lease + self._pace.periods(30.0)
            and -1.0 <= authority.grant_until <= authority.stamp + GRANT_LIFE + TICK
            and 0.0 <= authority.clear_by < authority.stamp + LONGEST_GRANT
            and -FARTHEST < authority.hold <= max(self._vehicle.route.end, 0.0)
            and (((ceiling > -FARTHEST) & (ceiling < FARTHEST)) | (ceiling == FAR)).all()
            and all(abs(p) < FARTHEST and 0.0 <= t <= NEVER for p, t in gates.reshape(-1, 2)),
            "value",
        )

    def _on_authority(self, authority: Authority, now: float) -> list[Message]:
        self._check(authority, now)
        pilot, key = self.pilot, (authority.stamp, authority.sequence)
        require(
            pilot and self._state and now - self._state.stamp < BLIND + self._pace.dt, "not_ready"
        )
        assert pilot is not None and self._state is not None
        self._heard = key
        if authority.gone:
            self.finished = self._state.position >= self._vehicle.route.end
            return []
        ends = authority.step + len(authority.ceiling) if authority.ceiling[-1] == FAR else math.inf
        self._leader = authority.leader, ends * self._pace.dt
        if authority.plan and authority.plan != self._offered:
            self._offered = authority.plan
            result = self._solver.result(authority.plan)
            if result and result.violation <= DRIVABLE:
                pilot.offer(authority.plan, result.trajectory)
        before = pilot.committed
        pilot.obey(authority, now)
        # The command goes first: the promise must not be heard unless the vehicle will keep it.
        commands = [] if pilot.committed is before else [self._command(pilot, now)]
        return [*commands, self._status(pilot, now, authority.sequence)]

    def _command(self, pilot: Pilot, now: float) -> Command:
        self._sequence += 1
        intent = pilot.intent.states[:, 0].copy()
        return command_for(
            self.name, pilot.committed, self._pace.dt, now, self._sequence, pilot.mode, intent
        )

    def _ahead(self, now: float) -> str:
        """Return the leader to name. A new center waits for it, so it must not be one long gone."""
        if self._senses_leader and self._state:
            return self._state.leader
        return self._leader[0] if now < self._leader[1] else ""

    def _status(self, pilot: Pilot, now: float, answers: int) -> Status:
        vehicle, intent = self._vehicle, pilot.intent
        count = int(intent.states[:, 0].searchsorted(vehicle.route.end + 5.0)) + 1
        positions = intent.positions(intent.step, max(count, 2), self._pace.dt)
        return Status(
            PROTOCOL, self.name, "", now, self._sequence, answers, vehicle.route.id,
            vehicle.type.length, vehicle.type.width, self._ahead(now), pilot.committed.step,
            pilot.promise, np.maximum.accumulate(positions), pilot.limited, pilot.plan,
            self._error, self._summary,
        )  # fmt: skip
