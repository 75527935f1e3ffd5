"""A vehicle's part in the solves: it turns rounds into operations on its block."""

import math
from collections.abc import Callable

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.pdip.rounds import REMEMBERED, Place, Rounds, check_start, shifted
from intersection_pdip.protocol.agent import Handlers, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    PROTOCOL,
    CenterMatrix,
    Curves,
    Guess,
    LaneStep,
    Message,
    Start,
    StepBound,
    Trial,
    VehicleMatrix,
    lane_node,
)
from intersection_pdip.scenario.types import CURVE_FORMS
from intersection_pdip.solver import measures
from intersection_pdip.solver.guess import cold_guess, paper_guess, warm_guess
from intersection_pdip.solver.vehicle_block import Iterate, Shape, VehicleBlock
from intersection_pdip.solver.vehicle_curves import CurveBlock
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS

Situation = Callable[[int], tuple[Floats, Floats | None]]
"""For the period at which a plan starts: the state then, and the floor, [K], if there is one."""


class VehicleSolver:
    """Answers the center and the lane center, and keeps the last solves' results."""

    def __init__(self, driver: Driver, headway: float, situation: Situation) -> None:
        self._driver, self._headway, self._situation = driver, headway, situation
        self._name, self._lane = driver.vehicle.id, driver.vehicle.route.lane
        self._lane_node = lane_node(self._lane)
        self._rounds = Rounds((self._name, self._lane_node))
        self._results: dict[int, Iterate] = {}
        self._start: Start
        """Of the last solve that it took part in; unset before the first."""
        self._place = Place(0, [], [], 0)
        self._index = self._forces = 0
        self._marks = slice(0)
        self._layouts = (0, 0, 0), (0, 0, 0)
        """Of a LaneStep's rows, later and in the first iteration."""
        self._needs_curves = False
        self._matrix = NO_FLOATS
        self.block: VehicleBlock | None = None
        self.handlers: Handlers = {
            (Start, ""): self._on_start,
            (Curves, self._lane): self._on_curves,
            (Trial, ""): self._on_trial,
            (LaneStep, self._lane): self._on_step,
        }

    def result(self, solve: int) -> Iterate | None:
        """Return the point at which a solve ended. Only the center knows whether it converged."""
        if solve == self._rounds.solve and self._rounds.active and self.block is not None:
            return self.block.iterate()
        return self._results.get(solve)

    def _guess(self, start: Start, index: int, state: Floats) -> Iterate:
        earlier = self._results.get(start.previous)
        by = start.step - earlier.trajectory.step if earlier else -1
        if earlier and 0 <= by < self._driver.horizon.steps // 2:
            trajectory = warm_guess(self._driver, earlier.trajectory, start.step, state)
            if trajectory and earlier.costates is not None and earlier.multipliers is not None:
                costates = shifted(earlier.costates, by, 0)
                return Iterate(
                    trajectory, costates, shifted(earlier.multipliers, by, 1), earlier.marks
                )
        if start.strategy == "paper":
            return Iterate(paper_guess(self._driver, start.step, state))
        position, time = start.targets[2 * index : 2 * index + 2].tolist()
        return Iterate(cold_guess(self._driver, start.step, state, position, time))

    def _build(self, shape: Shape, knots: tuple[int, ...]) -> VehicleBlock:
        block = None if self.block and self.block.failed else self.block  # it may hold NaNs
        if shape.rear_end in CURVE_FORMS and (shape.ahead or shape.behind):
            if isinstance(block, CurveBlock) and (block.shape, block.knots) == (shape, knots):
                return block
            return CurveBlock(self._driver, shape, knots)
        return block if block and block.shape == shape else VehicleBlock(self._driver, shape)

    def _on_start(self, start: Start, now: float) -> list[Message]:
        if (answer := self._rounds.repeat(start)) is not None:
            return answer
        check_start(start, self._driver.horizon.steps, now)
        place = Place.of(start, self._lane)
        member = self._name in place.vehicles
        state, floor = self._situation(start.step) if member else (np.zeros(0), None)
        if (last := self.result(self._rounds.solve)) is not None:
            self._results[self._rounds.solve] = last
            others = [solve for solve in self._results if solve != start.previous]
            for solve in others[:-REMEMBERED]:
                del self._results[solve]
        self._rounds.open(start.solve)
        if not member:
            return []
        self._start, self._place, self._rounds.active = start, place, True
        self._index = index = place.vehicles.index(self._name)
        first, count = sum(place.marks[:index]), place.marks[index]
        self._marks = slice(first * FORCE_FIELDS, (first + count) * FORCE_FIELDS)
        shape = Shape(
            start.rear_end, count, floor is not None, index > 0, index + 1 < len(place.vehicles),
            self._headway,
        )  # fmt: skip
        self.block = self._build(shape, tuple(start.knots.tolist()))
        guess = self._guess(start, place.first + index, state)
        self.block.load(guess, start.marks[place.first_mark + first :][:count], floor)
        self._needs_curves = isinstance(self.block, CurveBlock)
        self._forces, pairs = FORCE_FIELDS * sum(place.marks), len(place.vehicles) - 1
        width = len(start.knots) if self._needs_curves else self._driver.horizon.steps
        self._layouts = (pairs, 2, width), (pairs, 2 if self._needs_curves else 3, width)
        if not (self._needs_curves and finite(guess.trajectory.states.ravel())):
            return self._begin(self.block)
        position, speed = np.ascontiguousarray(guess.trajectory.states[:, :2].T)
        self._rounds.answer = [
            Guess(PROTOCOL, self._name, self._lane, start.solve, 0, position, speed)
        ]
        return self._rounds.answer

    def _on_curves(self, curves: Curves, now: float) -> list[Message]:
        require(curves.sender == self._lane_node, "sender")
        require(curves.solve == self._rounds.solve, "stale")
        if not self._rounds.active:
            return []
        require(self._needs_curves, "repeated")
        block, nodes = self.block, self._driver.horizon.steps + 1
        assert isinstance(block, CurveBlock)
        require(len(curves.curves) == (len(self._place.vehicles) - 1) * nodes, "size")
        require(finite(curves.curves), "not_finite")
        pairs = [self._index - 1 + side for side in block.sides]
        block.set_curves(
            [curves.curves.reshape(-1, nodes)[pair] for pair in pairs],
            [float(self._start.spacing[self._place.first + pair + 1]) for pair in pairs],
        )
        self._needs_curves = False
        return self._begin(block)

    def _begin(self, block: VehicleBlock) -> list[Message]:
        block.start(self._start.barrier, float(self._start.strategy != "paper"))
        return self._report(block)

    def _report(self, block: VehicleBlock) -> list[Message]:
        rounds, name = self._rounds, self._name
        rounds.answer = [
            CenterMatrix(PROTOCOL, name, "", rounds.solve, rounds.round, *block.for_center())
        ]
        if len(self._place.vehicles) > 1 and (rounds.round or not block.failed):
            # The center will reject a failed point; the last matrix only lets the lane answer.
            matrix = self._matrix = self._matrix if block.failed else block.for_lane()
            rounds.answer.insert(
                0, VehicleMatrix(PROTOCOL, name, self._lane, rounds.solve, rounds.round, matrix)
            )
        return rounds.answer

    def _on_trial(self, trial: Trial, now: float) -> list[Message]:
        if (answer := self._rounds.repeat(trial)) is not None:
            return answer
        require(trial.round > 1, "stale")
        assert self.block is not None
        self.block.advance(*self._rounds.move(trial))
        self._rounds.round = trial.round
        return self._report(self.block)

    def _on_step(self, step: LaneStep, now: float) -> list[Message]:
        require(step.sender == self._lane_node, "sender")
        if (answer := self._rounds.repeat(step)) is not None:
            return answer
        block, rounds, rows, index = self.block, self._rounds, step.rows, self._index
        assert block is not None
        layout = self._layouts[step.round == 1]
        sizes = (math.prod(layout), self._forces, measures.CANDIDATES)
        require(not self._needs_curves, "stale")
        require((len(rows), len(step.forces), len(step.barriers)) == sizes, "size")
        forces = step.forces[self._marks]
        small = math.isfinite(sum(forces.tolist()) + sum(step.barriers.tolist()))
        require(small and finite(rows), "not_finite")
        rows = rows.reshape(layout)
        bound = block.direct(
            forces.reshape(-1, FORCE_FIELDS),
            rows[index - 1] if index else None,
            rows[index] if index < layout[0] else None,
            step.barriers,
        )
        rounds.directed()
        rounds.round = step.round
        rounds.answer = [StepBound(PROTOCOL, self._name, "", rounds.solve, rounds.round, bound)]
        return rounds.answer
