"""The vehicle agent: it takes part in the solves, and commands what its pilot commits to."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.agents.base import Agent
from intersection_pdip.agents.crossing_order import summarize
from intersection_pdip.agents.messages import CENTER, PROTOCOL, Authority, Message, State, Status
from intersection_pdip.agents.pace import TICK, Pace
from intersection_pdip.agents.pilot import Pilot
from intersection_pdip.agents.rounds import finite, require
from intersection_pdip.agents.standby import command_for, coupling_of, standby
from intersection_pdip.agents.tracker import reference_at
from intersection_pdip.agents.vehicle_solver import VehicleSolver
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.scenario.types import Scenario, Vehicle

CLOCK_SKEW = 0.5
"""s by which a message may seem to come from the future."""
BLIND = 1.0
"""s without a measured state after which the vehicle commits to nothing new."""


class VehicleAgent(Agent):
    """One vehicle. It needs only its own description and the junction's."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, realtime: bool) -> None:
        self._scenario, self._vehicle, self._pace = scenario, vehicle, Pace.of(scenario, realtime)
        self._margins = coupling_of(scenario).margins
        self._driver = Driver(vehicle, scenario.horizon, self._margins.reserve)
        self._solver = VehicleSolver(self._driver, scenario.safety.time_headway, self._situation)
        own = {(State, vehicle.id): self._on_state, (Authority, vehicle.id): self._on_authority}
        super().__init__(vehicle.id, {**self._solver.handlers, **own})  # type: ignore[dict-item]
        self.pilot: Pilot | None = None
        self._state: State | None = None
        self._heard = (-math.inf, 0)
        self._leader = ""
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
            speed = state.speed if state.speed > 0.05 else 0.0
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
        require(abs(state.stamp - now) < max(BLIND, CLOCK_SKEW), "stale")
        require(self._state is None or state.stamp > self._state.stamp, "stale")
        if self._state is None or state.leader != self._state.leader:
            self._leader = state.leader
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
            pilot.reanchor(now, np.array([self._error, state.speed - expected.speed]))
            command = self._command(pilot, now)
        self._summary = NO_FLOATS
        if self._scenario.order == "optimize" and not pilot.crossing:
            self._summary = summarize(self._driver, pilot.intent.states[0])
        return [command, self._status(pilot, now, 0)]

    def _on_authority(self, authority: Authority, now: float) -> list[Message]:
        require(authority.sender == CENTER, "sender")
        key = (authority.stamp, authority.sequence)
        require(key != self._heard, "repeated")
        require(key > self._heard and authority.stamp < now + CLOCK_SKEW, "stale")
        require(
            len(authority.gates) % 2 == 0 and (len(authority.ceiling) or authority.gone), "size"
        )
        scalars = authority.hold + authority.grant_until + authority.clear_by
        require(
            finite(authority.ceiling) and finite(authority.gates) and math.isfinite(scalars),
            "not_finite",
        )
        pilot, step = self.pilot, self._pace.period(now)
        require(pilot and self._state and now - self._state.stamp < BLIND, "not_ready")
        require(
            authority.step <= step + 1 and authority.lease < step + self._pace.periods(30.0),
            "value",
        )
        assert pilot is not None and self._state is not None
        self._heard = key
        if authority.gone:
            self.finished = self._state.position >= self._vehicle.route.end
            return []
        self._leader = authority.leader
        if authority.plan and authority.plan != self._offered:
            self._offered = authority.plan
            if result := self._solver.result(authority.plan):
                pilot.offer(authority.plan, result.trajectory)
        before = pilot.committed
        pilot.obey(authority, now)
        # The command goes first: the promise must not be heard unless the vehicle will keep it.
        commands = [] if pilot.committed is before else [self._command(pilot, now)]
        return [*commands, self._status(pilot, now, authority.sequence)]

    def _command(self, pilot: Pilot, now: float) -> Message:
        self._sequence += 1
        intent = pilot.intent.states[:, 0].copy()
        return command_for(
            self.name, pilot.committed, self._pace.dt, now, self._sequence, pilot.mode, intent
        )

    def _status(self, pilot: Pilot, now: float, answers: int) -> Status:
        vehicle, intent = self._vehicle, pilot.intent
        count = int(intent.states[:, 0].searchsorted(vehicle.route.end + 5.0)) + 1
        return Status(
            PROTOCOL, self.name, "", now, self._sequence, answers, vehicle.route.id,
            vehicle.type.length, vehicle.type.width, self._leader, pilot.committed.step,
            pilot.promise, np.maximum.accumulate(intent.positions(intent.step, max(count, 2), self._pace.dt)),
            pilot.limited, pilot.plan, self._error, self._summary,
        )  # fmt: skip
