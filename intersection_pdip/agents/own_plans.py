"""A vehicle on a radio: it makes its plans from slices, and tells when its D-matrix has changed."""

import math

import numpy as np

from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.pdip.plan_solver import PlanSolver
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import FARTHEST, countable, finite
from intersection_pdip.protocol.link_messages import PlanMatrix, Slice
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Message
from intersection_pdip.safety.commitment import Commitment
from intersection_pdip.solver.factors import Factors, slope_at, weights

WORTH_SENDING = 2e-3
"""A D-matrix is replaced when its error could cost this share of what the others cost the plan."""
TRIFLE = 0.02
"""m/s^2. An error that is worth no more than this in every period never is."""
STALE = 1.0
"""s after which a slice that has not fitted an authority is given up."""
LONGEST_PAUSE = 2.0
"""s between repeats of a D-matrix, at most."""
RETRY = 1.0
"""s between attempts at a first D-matrix, should the vehicle's own problem have no solution."""


class OwnPlans:
    """The plans are proposals, which the commitment checks like any other."""

    def __init__(self, driver: Driver, floors: bool) -> None:
        self._driver, self._solver = driver, PlanSolver(driver, floors)
        self._sequence = self._repeats = 0
        self.begin(0)

    def begin(self, passage: int) -> None:
        """Start a passage."""
        self._passage, self._wanted = passage, True
        self._factors: Factors | None = None
        """The last that were found worth sending."""
        self._slice: Slice | None = None
        self._heard = self._sent = self._tried = -math.inf
        self._offered = 0, -1
        """The solve, and the period of the plan that was made from it."""

    def hear(self, given: Slice, now: float) -> None:
        """Check a slice, and keep it."""
        require(given.sender == CENTER, "sender")
        require(len(given.forces) == len(given.positions) <= self._driver.horizon.steps, "size")
        require(finite(given.forces) and finite(given.positions), "not_finite")
        require(countable(given.solve - 1, abs(given.step), given.stride - 1), "value")
        require(given.stride <= self._driver.horizon.steps, "value")
        require((np.abs(given.positions) < FARTHEST).all(), "value")
        require(given.passage == self._passage, "stale")
        if self._slice is not None and 0.0 <= now - self._heard < STALE:
            require(given.solve != self._slice.solve, "repeated")
            require(given.solve > self._slice.solve, "stale")
        self._slice, self._heard = given, now

    def held(self, sequence: int) -> None:
        """Take an authority's word on which matrix the center holds."""
        self._wanted = sequence not in (self._sequence, -1)
        self._repeats *= self._wanted

    def propose(self, commitment: Commitment, now: float) -> None:
        """Offer a plan for the last slice, from the first period that can still be changed."""
        given = self._slice
        if given is None or commitment.plan == given.solve or not 0.0 <= now - self._heard < STALE:
            return
        step, state, floor = commitment.outset(now)
        if (given.solve, step) == self._offered:
            return
        self._offered = given.solve, step
        if found := self._solver.solve(commitment.intent, step, state, floor, given):
            commitment.offer(given.solve, found[0])
            self._review(*found)

    def _review(self, plan: Trajectory, factors: Factors) -> None:
        """Keep a new D-matrix if the center's has the forces at this plan wrong."""
        if self._factors is not None:
            speeds, (steps, dt) = plan.states[:, 1], (len(plan.inputs), self._driver.horizon.dt)
            old, _ = slope_at(self._factors.since(plan.step, steps), speeds, dt)
            new, excess = slope_at(factors.rows, speeds, dt)
            weight = weights(factors.rows)
            at_stake = 0.5 * float(((new - old) ** 2 / weight).sum())
            if at_stake < WORTH_SENDING * excess + 0.5 * TRIFLE**2 * float(weight.sum()):
                return
        self._factors, self._wanted, self._sent = factors, True, -math.inf
        self._sequence, self._repeats = self._sequence + 1, 0

    def matrix(self, commitment: Commitment | None, now: float) -> list[Message]:
        """Return the D-matrix, ever less often while the center lacks it."""
        if commitment and self._factors is None and not 0.0 <= now - self._tried < RETRY:
            self._tried = now
            if found := self._solver.solve(commitment.intent, *commitment.outset(now), None):
                self._review(*found)
        driver, factors = self._driver, self._factors
        pause = min(driver.horizon.dt * 2.0 ** max(self._repeats - 2, 0), LONGEST_PAUSE)
        recent = 0.0 <= now - self._sent < 0.9 * pause
        if commitment is None or factors is None or recent or not self._wanted:
            return []
        self._repeats = min(self._repeats + 1, 30)
        self._sent, (gain, offset, variance, headroom) = now, factors.rows
        matrix = PlanMatrix(
            protocol=PROTOCOL,
            sender=driver.vehicle.id,
            channel="",
            passage=self._passage,
            sequence=self._sequence,
            step=factors.step,
            gain=gain,
            offset=offset,
            variance=variance,
            headroom=headroom,
            braking=driver.deceleration,
            top_speed=driver.limit.top,
        )
        return [matrix]
