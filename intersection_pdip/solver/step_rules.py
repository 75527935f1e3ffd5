"""The center's decisions in Algorithms 2 and 3: barrier, step size and termination.

They see the problem only through merits and bounds: see `measures`.
"""

import math
from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import CURVE_FORMS, SolverOptions
from intersection_pdip.solver import measures as at
from intersection_pdip.solver.elastic import PRICE
from intersection_pdip.solver.status import SolveFailed, SolveStatus

ARMIJO = 1e-4
FRACTION = 0.99
"""Of the way to the boundary that a step may go: 1 - kappa in (29)."""
FEASIBLE = 1e-4
"""A converged point that violates a coupling constraint by more, in m or s, is infeasible."""
REDUCTION = 0.2
"""The Fiacco-McCormick rule's factor."""
CENTERING = (0.7, 0.4, 0.2, 0.1, 0.03, 0.003)
"""The adaptive rule's candidates for the barrier, over the mean of slack times multiplier."""
HEADWAY = (0.3, 0.3, 0.2, 0.1, 0.03, 0.003)
"""Its candidates after a long step, at a point that is well centred."""
RECENTERING = (100.0, 50.0, 20.0, 10.0, 5.0, 3.0)
"""Its candidates when two steps together were shorter than `JAMMED`."""
JAMMED = 0.2
HOPELESS, MOST_CLIPPED = 0.05, 50
"""A solve that clips stalls when two steps together are shorter, or after so many iterations."""
MEMORY = 4
"""The adaptive search measures a trial point against the worst of this many earlier ones too."""


@dataclass(slots=True)
class Step:
    """The barrier that picks the direction, and the sizes of the step along it."""

    barrier: float
    primal: float
    dual: float


def usable(merit: list[float]) -> bool:
    """Say whether every block was finite at a point."""
    return math.isfinite(sum(merit)) and merit[at.COST] < at.UNUSABLE


class StepRules:
    """One solve's barrier and step sizes, and the rules that set them and end the solve.

    A residual below `enough` ends it too, once the barrier is below the tolerance.
    """

    def __init__(self, options: SolverOptions, barrier: float, enough: float = 0.0) -> None:
        self.options, self._enough = options, enough
        self.paper = options.strategy == "paper"
        self.clips = options.strategy == "adaptive"
        """See `clipping`. That is quicker while it goes well, so the solve gives up early."""
        self._strict = self.paper
        """The paper's line search, until it cuts a step to a sixteenth: the Maratos effect."""
        self.least = max(float(options.barrier_floor), 0.1 * options.tolerance)
        self.step = Step(barrier=max(barrier, self.least), primal=0.0, dual=0.0)
        self.max_step = 0.0
        self.iteration = -1
        self.merit: list[float] = []
        self.residual = math.inf
        """The norm in (33) at the iterate."""
        self._earlier: list[list[float]] = []
        self._penalty = self._slope = 0.0
        self._short_steps = 0
        self._step_before = 1.0

    def _residual(self) -> float:
        """Return the norm in (33), with the dual part relative to multipliers above 100."""
        merit, barrier = self.merit, self.step.barrier
        return max(
            merit[at.PRIMAL_RESIDUAL],
            merit[at.DUAL_RESIDUAL] / max(1.0, merit[at.MULTIPLIER] / 100.0),
            merit[at.PRODUCT_MAX] - barrier,
            merit[at.MINUS_PRODUCT_MIN] + barrier,
        )

    def _value(self, merit: list[float]) -> float:
        """Return the l1 merit function, (31)."""
        barrier_cost = merit[at.COST] + merit[at.PENALTY] - self.step.barrier * merit[at.LOG_SLACK]
        return barrier_cost + self._penalty * merit[at.VIOLATION]

    def meets_armijo(self, merit: list[float]) -> bool:
        """Say whether a trial point meets the Armijo condition, (32)."""
        if not usable(merit):
            return False
        value, scale = self._value(merit), self._penalty * merit[at.PAIRS]
        decrease = ARMIJO * self.step.primal * self._slope if self._slope < 0.0 else 0.0
        for earlier in self._earlier:
            reference = self._value(earlier)
            if not value > reference + decrease + 1e-11 * (abs(reference) + scale):  # rounding
                return True
        return False

    def accept(self, merit: list[float]) -> None:
        """Make the first guess, or a trial point, the iterate."""
        if self.merit:
            self._short_steps = self._short_steps + 1 if self.step.primal < 2e-3 else 0
            if self._strict and self.step.primal < self.max_step / 15.0:
                self._strict, self._penalty = False, 0.0
        self.merit, self.iteration = merit, self.iteration + 1
        self.residual = self._residual()
        self._earlier = [merit] if self._strict else [*self._earlier[-MEMORY:], merit]

    def backtrack(self) -> None:
        """Shorten the step after a rejection; fail if there is none left to try."""
        barrier, primal, dual = self.step.barrier, self.step.primal, self.step.dual
        dual = 0.5 * dual if self._strict else min(dual, primal)
        self.step = Step(barrier=barrier, primal=0.5 * primal, dual=dual)
        if not primal > (HOPELESS if self.clips else 1e-7):
            raise SolveFailed(SolveStatus.STALLED)

    def terminate(self) -> SolveStatus | None:
        """Return how the solve ends at the accepted point, or None to go on."""
        tolerance, residual = self.options.tolerance, self.residual
        small = self.step.barrier <= max(self.least, tolerance * (1.0 - 1e-9))
        tolerance = max(tolerance, self._enough)
        if self.iteration and small and residual < tolerance:
            feasible = self.merit[at.EXCESS] < max(FEASIBLE, 10.0 * tolerance)
            return SolveStatus.SOLVED if feasible else SolveStatus.INFEASIBLE
        if self._priced_out():
            return SolveStatus.INFEASIBLE
        # The curves' rows are not elastic: where they cannot hold, their multipliers run away.
        runaway = self.options.rear_end in CURVE_FORMS and self.merit[at.MULTIPLIER] > 3.0 * PRICE
        if self._short_steps >= 12 or runaway:
            return SolveStatus.STALLED
        if self.iteration >= self.options.max_iterations:
            return SolveStatus.MAX_ITERATIONS
        hopeless = self.iteration > 1 and self.step.primal + self._step_before < HOPELESS
        if self.clips and (hopeless or self.iteration >= MOST_CLIPPED):
            return SolveStatus.STALLED
        return None

    def priced(self) -> bool:
        """Say whether a coupling constraint is violated although its multiplier is at the price."""
        merit = self.merit
        return bool(merit) and merit[at.EXCESS] > FEASIBLE and merit[at.MULTIPLIER] > 0.9 * PRICE

    def _priced_out(self) -> bool:
        """Say whether a constraint's excess costs more than optimising further could save."""
        merit = self.merit
        settled = merit[at.PRIMAL_RESIDUAL] < 0.1 * merit[at.EXCESS]
        settled = settled and merit[at.DUAL_RESIDUAL] < 1e-2 * PRICE
        gap = merit[at.PRODUCT_SUM] + PRICE * merit[at.VIOLATION]
        return settled and merit[at.EXCESS] > FEASIBLE and merit[at.PENALTY] > 3.0 * gap

    def update_barrier(self) -> Floats:
        """Return the candidate barriers, for which the blocks shall bound the next step."""
        barrier = self.step.barrier
        if self.paper:
            if self.iteration and self.residual < barrier:
                barrier = max(REDUCTION * barrier, self.least)
            return np.full(at.CANDIDATES, barrier)
        factors = CENTERING
        if self.iteration and self.step.primal + self._step_before < JAMMED:
            factors = RECENTERING
        elif self.step.primal > 0.9 and self.step.dual > 0.9:
            factors = HEADWAY
        self._step_before = self.step.primal if self.iteration else 1.0
        mean = self.merit[at.PRODUCT_SUM] / self.merit[at.PAIRS]
        barriers = [factor * mean for factor in factors]
        if not self.least <= barriers[-1] <= barriers[0] <= PRICE:
            barriers = [min(max(each, self.least), PRICE) for each in barriers]
        return np.array(barriers)

    def _best(self, barriers: list[float], bound: list[float]) -> Step:
        """Return the candidate whose longest step leaves least complementarity and residual."""
        total, count = self.merit[at.PRODUCT_SUM], self.merit[at.PAIRS]
        slope0, slope1, constant, linear, quadratic = bound[at.PRODUCT_SLOPE : at.BOUND_SUMS]
        closing, strict = max(FRACTION, 1.0 - total / count), self._strict
        least, best, place = math.inf, (barriers[0], 0.0, 0.0), at.SLACK_DECREASE - 1
        for barrier in barriers:
            place += 1
            slack, multiplier = bound[place], bound[place + at.CANDIDATES]
            # The fraction-to-boundary rule, (29) and (30); near the solution it lets steps be full.
            fraction = closing if slack < 1.5 and multiplier < 1.5 else FRACTION
            primal = fraction / slack if slack > fraction else 1.0
            dual = fraction / multiplier if multiplier > fraction else 1.0
            if strict:
                primal = dual = min(primal, dual)
            by_slack = slope0 + barrier * slope1
            by_multiplier = barrier * count - total - by_slack
            curvature = constant + barrier * (linear + barrier * quadratic)
            products = total + primal * by_slack + dual * (by_multiplier + primal * curvature)
            left = products / total + 1.0 - 0.5 * (primal + dual)
            if left < least:
                least, best = left, (barrier, primal, dual)
        return Step(*best)

    def take_longest_step(self, barriers: Floats, bound: list[float]) -> None:
        """Pick the barrier, and set the step to the longest that (30) allows for it."""
        self.step = self._best(barriers.tolist(), bound)
        self.max_step = self.step.primal

    def assemble_slope(self, bound: list[float]) -> None:
        """Set the merit function's penalty, and its slope along the step."""
        barrier = self.step.barrier
        slope = bound[at.COST_SLOPE] + barrier * bound[at.COST_SLOPE + 1]
        slope -= barrier * (bound[at.LOG_SLOPE] + barrier * bound[at.LOG_SLOPE + 1])
        violation = self.merit[at.VIOLATION]
        needed = 2.0 * slope / violation if violation > 1e-9 else 0.0
        if self._strict:
            self._penalty = max(needed, self.merit[at.MULTIPLIER])
        else:
            self._penalty = max(needed, 0.5 * self._penalty, 1e-2)
        self._slope = slope - self._penalty * violation
