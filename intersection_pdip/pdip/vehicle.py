"""A vehicle's part in the solves: it turns rounds into operations on its block."""

from collections.abc import Callable

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.pdip.rounds import REMEMBERED, Place, Rounds, check_start, shifted_guess
from intersection_pdip.protocol.agent import Handlers, Rejected, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    PROTOCOL,
    CenterMatrix,
    Curves,
    Guess,
    LaneStep,
    Message,
    Start,
    Trial,
    VehicleMatrix,
    lane_node,
)
from intersection_pdip.scenario.types import CURVE_FORMS
from intersection_pdip.solver.guess import far_guess, paper_guess
from intersection_pdip.solver.intake import REASONS
from intersection_pdip.solver.vehicle_block import Iterate, Shape, VehicleBlock
from intersection_pdip.solver.vehicle_curves import CurveBlock

Situation = Callable[[int], tuple[Floats, Floats | None]]
"""For the period at which a plan starts: the state then, and the floor, [K], if there is one."""


class VehicleSolver:
    """Answers the center and the lane center, and keeps the last solves' results."""

    terms = False
    """Whether its blocks have room for further terms of the cost."""
    remembered = REMEMBERED
    """How many solves' results it keeps."""

    def __init__(
        self, driver: Driver, headway: float, situation: Situation, stops: StopPoints | None = None
    ) -> None:
        self._stops = stops
        self._driver, self._headway, self._situation = driver, headway, situation
        self._name, self._lane = driver.vehicle.id, driver.vehicle.route.lane
        self._lane_node = lane_node(self._lane)
        self._rounds = Rounds((self._name, self._lane_node))
        self._results: dict[int, Iterate] = {}
        self._start: Start
        """Of the last solve that it took part in; unset before the first."""
        self._place = Place(first=0, vehicles=[], mark_counts=[], first_mark=0)
        self._index = 0
        self._has_neighbours = self._needs_curves = False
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

    def forget(self) -> None:
        """Leave the solve in hand, and keep no result."""
        self._rounds.active = False
        self._results.clear()

    def _guess(self, start: Start, index: int, state: Floats) -> Iterate:
        if warm := shifted_guess(
            self._driver, self._results.get(start.previous), start.step, state
        ):
            return warm
        if start.strategy == "paper":
            return Iterate(paper_guess(self._driver, start.step, state))
        position, time = start.targets[2 * index : 2 * index + 2].tolist()
        if self._stops:
            return Iterate(far_guess(self._driver, self._stops, start.step, state, position, time))
        return Iterate(self._driver.give_way(start.step, state, position, time))

    def _outline(self, states: Floats) -> tuple[Floats, Floats]:
        """Return a Guess's position and speed.

        With stop points they are the near point, and the speed that leads from there in one second
        to what the leader must clear.
        """
        position, speed = np.ascontiguousarray(states[:, :2].T)
        if not self._stops:
            return position, speed
        near = self._stops.near(position, speed)
        return near, self._stops.far(position, speed) + self._headway * speed - near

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
        check_start(start, self._driver.horizon.steps, self._stops is not None, now)
        place = Place.of(start, self._lane)
        member = self._name in place.vehicles
        state, floor = self._situation(start.step) if member else (np.zeros(0), None)
        if (last := self.result(self._rounds.solve)) is not None:
            self._results[self._rounds.solve] = last
            others = [solve for solve in self._results if solve != start.previous]
            for solve in others[: -self.remembered]:
                del self._results[solve]
        self._rounds.open(start.solve)
        if not member:
            return []
        self._start, self._place, self._rounds.active = start, place, True
        self._index = index = place.vehicles.index(self._name)
        first, count = sum(place.mark_counts[:index]), place.mark_counts[index]
        self._has_neighbours = len(place.vehicles) > 1
        shape = Shape(
            rear_end=start.rear_end,
            marks=count,
            floor=floor is not None,
            ahead=index > 0,
            behind=index + 1 < len(place.vehicles),
            headway=self._headway,
            stops=self._stops,
            terms=self.terms,
        )
        self.block = self._build(shape, tuple(start.knots.tolist()))
        self.block.seat(index, len(place.vehicles) - 1, first, sum(place.mark_counts))
        guess = self._guess(start, place.first + index, state)
        own = slice(place.first_mark + first, place.first_mark + first + count)
        self.block.load(guess, start.marks[own], start.mark_kinds[own], floor)
        self._needs_curves = isinstance(self.block, CurveBlock)
        if not (self._needs_curves and finite(guess.trajectory.states.ravel())):
            self.initialize(self.block)
            return self.pass_d_matrices(self.block)
        position, speed = self._outline(guess.trajectory.states)
        self._rounds.answer = [
            Guess(
                protocol=PROTOCOL,
                sender=self._name,
                channel=self._lane,
                solve=start.solve,
                round=0,
                position=position,
                speed=speed,
            )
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
        pairs = slice(self._index - block.shape.ahead, self._index + block.shape.behind)
        spacings = self._start.spacing[self._place.first + 1 :]
        block.set_curves(curves.curves.reshape(-1, nodes)[pairs], spacings[pairs])
        self._needs_curves = False
        self.initialize(block)
        return self.pass_d_matrices(block)

    def _on_trial(self, trial: Trial, now: float) -> list[Message]:
        if (answer := self._rounds.repeat(trial)) is not None:
            return answer
        if trial.round < 2:
            raise Rejected("stale")
        assert self.block is not None
        self.move_to_trial(self.block, trial)
        return self.pass_d_matrices(self.block)

    def _on_step(self, step: LaneStep, now: float) -> list[Message]:
        if step.sender != self._lane_node:
            raise Rejected("sender")
        if (answer := self._rounds.repeat(step)) is not None:
            return answer
        if self._needs_curves:
            raise Rejected("stale")
        return self.pass_step_bound(self.solve_for_step(step))

    # The vehicle's lines of the algorithms

    def initialize(self, block: VehicleBlock) -> None:
        """Algorithm 3, lines 4 and 7: fit slacks and multipliers to the guess, and factorise."""
        strategy = self._start.strategy
        block.start(self._start.barrier, strategy != "paper", strategy == "adaptive")

    def move_to_trial(self, block: VehicleBlock, trial: Trial) -> None:
        """Algorithm 2, line 8, and Algorithm 3, lines 12 and 7: move, and factorise there."""
        barrier, primal, dual = self._rounds.move(trial)
        block.advance(barrier, primal, dual)

    def pass_d_matrices(self, block: VehicleBlock) -> list[Message]:
        """Algorithm 1, line 2: pass (26) to the lane, and (27) with the merit to the center."""
        rounds, name = self._rounds, self._name
        solve, number = rounds.solve, rounds.round
        merit, matrix, response, times, convexity, residual = block.for_center()
        to_center = CenterMatrix(
            PROTOCOL, name, "", solve, number, merit, matrix, response, times, convexity, residual
        )
        if self._has_neighbours and (number or not block.failed):
            # The center will reject a failed point; the last matrix only lets the lane answer.
            if not block.failed:
                self._matrix = block.for_lane()
            to_lane = VehicleMatrix(PROTOCOL, name, self._lane, solve, number, self._matrix)
            rounds.answer = [to_lane, to_center]
        else:
            rounds.answer = [to_center]
        return rounds.answer

    def solve_for_step(self, step: LaneStep) -> Floats:
        """Algorithm 1, line 6: solve (22c). Return the step's bound."""
        assert self.block is not None
        if verdict := self.block.solve_step(step.forces, step.rows, step.barriers):
            raise Rejected(REASONS[verdict])
        return self.block.bound.copy()

    def pass_step_bound(self, bound: Floats) -> list[Message]:
        """Algorithm 2, line 2: pass the longest step and the merit's slope to the center."""
        return self._rounds.answer_with_bound(self._name, bound)
