"""A vehicle's part in the solves when it is on a radio: the iterations that need no message.

It solves its own problem, with its own model and limits, under the forces of its last slice. The
result is its plan, and its D-matrix there is what it sends.
"""

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import FAR, Driver, Trajectory
from intersection_pdip.pdip.rounds import shifted_guess
from intersection_pdip.protocol.link_messages import Slice
from intersection_pdip.scenario.types import SolverOptions
from intersection_pdip.solver.factors import Factors, factors_of, weights
from intersection_pdip.solver.pairs import MULTIPLIER, SLACK
from intersection_pdip.solver.status import SolveFailed, SolveStatus
from intersection_pdip.solver.step_rules import StepRules
from intersection_pdip.solver.vehicle_block import Iterate, Shape, VehicleBlock
from intersection_pdip.solver.vehicle_work import TERM_SLOPES, TERM_TARGET, TERM_WEIGHT, by_node

STIFFNESS = 2.0
"""Of the springs that hold a plan to a slice's positions, over its own stiffness between knots.
They bear what the D-matrix got wrong, so that plans fit each other before the next exchange. Once
it is right they bear nothing."""
BARRIER, FAR_BARRIER = 1e-3, 0.1
FAR_OFF = 0.3
"""s at the reference speed by which a first guess may be ahead of its slice."""
_OPTIONS = SolverOptions(tolerance=1e-5, max_iterations=150, strategy="guarded")
_NO_KINDS = np.zeros(0, np.int64)


def solve_alone(block: VehicleBlock, rules: StepRules) -> SolveStatus:
    """Algorithm 3 for a block that nothing couples."""

    def merit() -> list[float]:
        return list(block.for_center()[0].tolist())

    block.start(rules.step.barrier, 1.0, rules.clips)
    rules.accept(merit())
    while not (block.failed or (status := rules.terminate())):
        barriers = rules.update_barrier()
        if block.solve_step(NO_FLOATS, NO_FLOATS, barriers):
            return SolveStatus.NOT_FINITE
        bound = block.bound.tolist()
        rules.take_longest_step(barriers, bound)
        rules.assemble_slope(bound)
        step = rules.step
        block.advance(step.barrier, step.primal, step.dual)
        while not rules.meets_armijo(tried := merit()):
            rules.backtrack()
            before, step = step, rules.step
            block.advance(step.barrier, step.primal - before.primal, step.dual - before.dual)
        rules.accept(tried)
    return SolveStatus.NOT_FINITE if block.failed or not status else status


class PlanSolver:
    """`floors` says whether its plans have one."""

    def __init__(self, driver: Driver, floors: bool) -> None:
        self._driver, model = driver, driver.model
        self._shape = Shape(
            "factored", 0, floors, ahead=False, behind=False, headway=0.0, terms=True
        )
        self._block = VehicleBlock(driver, self._shape)
        self._last: Iterate | None = None
        self._weight = 0.0
        """What an acceleration costs it, as the last D-matrix says."""
        self._speeds = np.linspace(0.0, driver.limit.top, 16)
        self._headroom = driver.headroom(self._speeds)
        # A bound on which an input rests when cruising, such as a brake's, shapes the D-matrix.
        # Any other would make it rigid both ways, so the stand-in has bounds of its own instead.
        cruising = model.inputs_for(model.cruise_state(0.0, driver.vehicle.reference_speed), 0.0)
        self._resting = np.flatnonzero(np.append(cruising <= model.low, cruising >= model.high))

    def solve(
        self,
        intent: Trajectory,
        step: int,
        state: Floats,
        floor: Floats | None,
        given: Slice | None,
    ) -> tuple[Trajectory, Factors] | None:
        """Return the plan from a state and the D-matrix at it, or None if there is no solution."""
        block = self._block
        guess, barrier = self._guess(intent, step, state, given)
        block.load(guess, NO_FLOATS, _NO_KINDS, floor)
        if given is not None:
            self._hold_to(given, step)
        rules = StepRules(_OPTIONS, barrier)
        try:
            solved = solve_alone(block, rules) == SolveStatus.SOLVED
        except SolveFailed:
            solved = False
        self._last = block.iterate() if solved else None
        rows = self._factors(rules.step.barrier) if solved else None
        if self._last is None or rows is None:
            self._block, self._last = (
                VehicleBlock(self._driver, self._shape),
                None,
            )  # it may hold NaNs
            return None
        self._weight = float(np.sort(weights(rows))[len(rows.T) // 2])
        return self._last.trajectory, Factors(step, rows)

    def _guess(
        self, intent: Trajectory, step: int, state: Floats, given: Slice | None
    ) -> tuple[Iterate, float]:
        """Return the last plan, the intent or a drive along the slice, and a barrier to suit it."""
        driver, steps = self._driver, self._driver.horizon.steps
        guess = shifted_guess(driver, self._last, step, state)
        if guess is None:
            rest = intent.since(step, driver.horizon.dt)
            rest = Trajectory(step, rest.states[: steps + 1], rest.inputs[:steps])
            guess = Iterate(driver.drive(rest, rest.last, steps=steps))
        if given is None:
            return guess, BARRIER
        nodes = given.step - step + given.stride * np.arange(len(given.positions))
        nodes, wanted = nodes[nodes > 0], np.maximum(given.positions[nodes > 0], state[0])
        ahead = np.interp(nodes, np.arange(steps + 1), guess.trajectory.states[:, 0]) - wanted
        # The springs would pull a guess that is far ahead through its bounds, in tiny steps.
        if ahead.max(initial=0.0) < FAR_OFF * driver.vehicle.reference_speed:
            return guess, BARRIER
        course = np.interp(np.arange(nodes[-1] + 1), [0, *nodes], [state[0], *wanted])
        head = Trajectory(step, state[None, :], intent.inputs[:0])
        return Iterate(driver.drive(head, step, np.append(course, FAR), steps)), FAR_BARRIER

    def _hold_to(self, given: Slice, step: int) -> None:
        terms, dt = self._block.work.terms, self._driver.horizon.dt
        nodes = given.step - step + given.stride * np.arange(len(given.positions))
        within = (nodes > 0) & (nodes < len(terms))
        spring = STIFFNESS * self._weight / (dt * (given.stride * dt) ** 3)
        terms[nodes[within], TERM_WEIGHT], terms[:, TERM_SLOPES] = spring, 1.0
        terms[nodes[within], TERM_TARGET] = (given.positions - given.forces / spring)[within]

    def _factors(self, barrier: float) -> Floats | None:
        """Factorise again at the plan, without the slice and the rows that the stand-in has."""
        w, (steps, dt) = self._block.work, (self._driver.horizon.steps, self._driver.horizon.dt)
        w.terms[:] = 0.0
        pairs = w.pairs.reshape(len(w.pairs), -1, steps)
        kept = pairs[:, self._resting].copy()
        pairs[SLACK], pairs[MULTIPLIER] = 1e12, 1e-12
        pairs[:, self._resting] = kept
        if self._block.kernels.reduce(0.0):
            return None
        speeds, response = by_node(w, "z")[:, 1], by_node(w, "column")[:, :, 1] @ (1.0, barrier)
        headroom = np.interp(speeds[:-1], self._speeds, self._headroom)
        with np.errstate(all="ignore"):
            rows = factors_of(w.links, speeds, response, headroom, dt)
        return rows if np.isfinite(rows).all() else None
