"""The center's decisions in Algorithms 2 and 3: barrier, step size and termination.

They see the problem only through merits and bounds: see `measures`.
"""

import math
import os
from typing import NamedTuple

from intersection_pdip.scenario.types import SolverOptions
from intersection_pdip.solver import measures as at
from intersection_pdip.solver.status import SolveStatus


def P(n, d):
    return float(os.environ.get(n, d))


ARMIJO = 1e-4
FEASIBLE = 1e-4
"""A converged point that violates a coupling constraint by more, in m or s, is infeasible."""
REDUCTION = 0.2
"""The Fiacco-McCormick rule's factor."""
CENTERING = eval(os.environ.get("CENT", "(1.0, 0.5, 0.2, 0.05, 0.01, 0.001)"))
"""The adaptive rule's candidates for the barrier, over the mean of slack times multiplier."""
FRAC = P("FRAC", 0.99)
MEM = int(P("MEM", 4))
WI = P("WI", 1)
SAFE = P("SAFE", 0.0)
NU = P("NU", 1.0)


class Step(NamedTuple):
    """The barrier that picks the direction, and the sizes of the step along it."""

    barrier: float
    primal: float
    dual: float


class Search:
    """One solve's globalisation."""

    def __init__(self, options: SolverOptions, barrier: float) -> None:
        self.options = options
        self.paper = options.strategy == "paper"
        self.least = max(options.barrier_floor, 0.1 * options.tolerance)
        self.step = Step(max(barrier, self.least), 0.0, 0.0)
        self.max_step = 0.0
        self.iteration = -1
        self.merit: list[float] = []
        self._earlier: list[list[float]] = []
        self._penalty = self._slope = 0.0
        self._short_steps = 0

    def residual(self) -> float:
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

    def accept(self, merit: list[float]) -> bool:
        """Move to a trial point if it meets the Armijo condition, (32)."""
        if not math.isfinite(sum(merit)):
            return False
        if self.merit:
            reference = max(map(self._value, self._earlier))
            rounding = 1e-11 * (abs(reference) + self._penalty * merit[at.PAIRS])
            decrease = ARMIJO * self.step.primal * min(self._slope, 0.0)
            if self._value(merit) > reference + decrease + rounding:
                return False
            self._short_steps = self._short_steps + 1 if self.step.primal < 2e-3 else 0
        self.merit, self.iteration = merit, self.iteration + 1
        self._earlier = [merit] if self.paper else [*self._earlier[-MEM:], merit]
        return True

    def backtrack(self) -> bool:
        """Shorten the step after a rejection; return False if there is none left to try."""
        barrier, primal, dual = self.step
        self.step = Step(
            barrier, 0.5 * primal, 0.5 * dual if self.paper else min(dual, NU * primal)
        )
        return primal > 1e-7

    def verdict(self) -> SolveStatus | None:
        """Return how the solve ends at the accepted point, or None to go on."""
        tolerance, residual = self.options.tolerance, self.residual()
        small = self.step.barrier <= max(self.least, tolerance * (1.0 - 1e-9))
        if self.iteration and small and residual < tolerance:
            feasible = self.merit[at.EXCESS] < max(FEASIBLE, 10.0 * tolerance)
            return SolveStatus.SOLVED if feasible else SolveStatus.INFEASIBLE
        if self._short_steps >= 12:
            return SolveStatus.STALLED
        if self.iteration >= self.options.max_iterations:
            return SolveStatus.MAX_ITERATIONS
        return None

    def candidates(self) -> list[float]:
        """Return the barriers for which the blocks shall bound the next step."""
        barrier = self.step.barrier
        if self.paper:
            if self.iteration and self.residual() < barrier:
                barrier = max(REDUCTION * barrier, self.least)
            return [barrier] * at.CANDIDATES
        mean = self.merit[at.PRODUCT_SUM] / self.merit[at.PAIRS]
        least = max(self.least, min(mean, SAFE * self.merit[at.PRIMAL_RESIDUAL]))
        return [max(factor * mean, least) for factor in CENTERING]

    def _longest(self, barrier: float, bound: list[float], index: int) -> Step:
        """Apply the fraction-to-boundary rule, (29) and (30)."""
        fraction = max(FRAC, 1.0 - barrier)
        primal = fraction / max(bound[at.SLACK_DECREASE + index], fraction)
        dual = fraction / max(bound[at.MULTIPLIER_DECREASE + index], fraction)
        if self.paper:
            primal = dual = min(primal, dual)
        return Step(barrier, primal, dual)

    def _remainder(self, step: Step, bound: list[float]) -> float:
        """Predict what a step leaves of the complementarity and the residuals, as a share."""
        barrier, primal, dual = step
        total = self.merit[at.PRODUCT_SUM]
        by_slack = bound[at.PRODUCT_SLOPE] + barrier * bound[at.PRODUCT_SLOPE + 1]
        by_multiplier = barrier * self.merit[at.PAIRS] - total - by_slack
        constant, linear, quadratic = bound[at.PRODUCT_CURVATURE : at.PRODUCT_CURVATURE + 3]
        curvature = constant + barrier * (linear + barrier * quadratic)
        products = total + primal * by_slack + dual * (by_multiplier + primal * curvature)
        return products / total + WI * ((1.0 - primal) + (1.0 - dual)) / 2

    def choose(self, barriers: list[float], bound: list[float]) -> bool:
        """Pick the barrier and the first trial step; return False if the step is not finite."""
        if not math.isfinite(sum(bound)):
            return False
        steps = [self._longest(barrier, bound, index) for index, barrier in enumerate(barriers)]
        self.step = min(steps, key=lambda step: self._remainder(step, bound))
        barrier, self.max_step = self.step.barrier, self.step.primal
        slope = bound[at.COST_SLOPE] + barrier * bound[at.COST_SLOPE + 1]
        slope -= barrier * (bound[at.LOG_SLOPE] + barrier * bound[at.LOG_SLOPE + 1])
        violation = self.merit[at.VIOLATION]
        needed = 2.0 * slope / violation if violation > 1e-9 else 0.0
        if self.paper:
            self._penalty = max(needed, self.merit[at.MULTIPLIER])
        else:
            self._penalty = max(needed, 0.5 * self._penalty, 1e-2)
        self._slope = slope - self._penalty * violation
        return True
