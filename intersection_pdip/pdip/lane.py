"""The lane center: it couples one lane's vehicles through their rear-end constraints."""

from dataclasses import replace

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.base import MOST_STATES
from intersection_pdip.pdip.rounds import REMEMBERED, Place, Rounds, check_start, shifted
from intersection_pdip.protocol.agent import Agent, Rejected, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    CenterStep,
    Curves,
    Guess,
    LaneStep,
    Message,
    Start,
    Trial,
    VehicleMatrix,
    lane_node,
)
from intersection_pdip.scenario.types import CURVE_FORMS, Scenario
from intersection_pdip.solver import measures
from intersection_pdip.solver.curve_work import message_size
from intersection_pdip.solver.intake import NOT_FINITE, REASONS, WRONG_SIZE
from intersection_pdip.solver.lane_block import ExactLane, FactoredLane, LaneBlock, LaneShape
from intersection_pdip.solver.lane_curves import CurveLane, first_curves
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS

MOST_WAITING = 1000
"""How many senders' messages may wait for the round that they belong to."""


def exact_form(rear_end: str) -> type[ExactLane]:
    """Return the lane block of an exact form, or of the one that the curves fall back to."""
    if rear_end == "dense":
        from intersection_pdip.solver.lane_dense import DenseLane  # SciPy takes 30 MB

        return DenseLane
    return FactoredLane


class LaneAgent(Agent):
    """Answers the center for one lane, and passes the steps on to the lane's vehicles."""

    def __init__(self, scenario: Scenario, lane: str) -> None:
        super().__init__(
            lane_node(lane),
            {
                (Start, ""): self._on_start,
                (Trial, ""): self._on_trial,
                (CenterStep, ""): self._on_step,
                (Guess, lane): self._on_guess,
                (VehicleMatrix, lane): self._on_matrix,
            },
        )
        self._lane, self._steps = lane, scenario.horizon.steps
        self._headway, self._stops = scenario.safety.time_headway, scenario.safety.sudden_stops
        self._rounds = Rounds((self.name,))
        self._results: dict[int, tuple[int, dict[tuple[str, str], Floats]]] = {}
        self._inbox: dict[str, VehicleMatrix] = {}
        """A vehicle's matrix can overtake the center's message that it answers."""
        self._guesses: dict[str, Guess] = {}
        self._matrices: list[Floats] = []
        """Those at the first guess."""
        self._places: dict[str, int] = {}
        """Of the vehicles that send it matrices: none if there is only one."""
        self._missing: dict[str, int] = {}
        """Those of them whose matrix is still due."""
        self._move: tuple[float, float, float] | None = None
        self._relay: Curves | LaneStep | None = None
        self._start: Start
        """Of the open solve; unset before the first."""
        self._place = Place(first=0, vehicles=[], mark_counts=[], first_mark=0)
        self._marks = slice(0)
        """Its part of the center's forces."""
        self.block: LaneBlock | None = None

    def _repeat(self, request: Start | Trial | CenterStep) -> list[Message] | None:
        rounds = self._rounds
        if not self._places and rounds.active and request.solve == rounds.solve:
            rounds.round = max(rounds.round, request.round - 1)  # it only relays, so it may skip
        answer = rounds.repeat(request)
        if answer is None or self._relay is None:
            return answer
        if any(name in request.waiting for name in (self.name, *self._place.vehicles)):
            return [*answer, replace(self._relay, waiting=request.waiting)]
        return answer

    def _remember(self, previous: int) -> None:
        if self._rounds.active and self._rounds.round and isinstance(self.block, ExactLane):
            vehicles = self._place.vehicles
            pairs = zip(vehicles, vehicles[1:], strict=False)
            multipliers = dict(zip(pairs, self.block.multipliers.copy(), strict=True))
            self._results[self._rounds.solve] = (self._start.step, multipliers)
            for solve in [solve for solve in self._results if solve != previous][:-REMEMBERED]:
                del self._results[solve]

    def _on_start(self, start: Start, now: float) -> list[Message]:
        if (answer := self._repeat(start)) is not None:
            return answer
        check_start(start, self._steps, self._stops, now)
        place = Place.of(start, self._lane)
        if self._places:
            self._remember(start.previous)
        self._rounds.open(start.solve)
        self._start, self._place, self._rounds.active = start, place, bool(place.vehicles)
        self._move, self._relay, self._matrices = None, None, [NO_FLOATS] * len(place.vehicles)
        first = FORCE_FIELDS * place.first_mark
        self._marks = slice(first, first + FORCE_FIELDS * sum(place.mark_counts))
        senders = place.vehicles if len(place.vehicles) > 1 else []
        self._places = {name: index for index, name in enumerate(senders)}
        self._missing = self._places.copy()
        self._inbox = {key: m for key, m in self._inbox.items() if m.solve >= start.solve}
        self._guesses = {key: m for key, m in self._guesses.items() if m.solve >= start.solve}
        return self._send_curves() + self._collect()

    def _on_guess(self, guess: Guess, now: float) -> list[Message]:
        require(len(guess.position) == len(guess.speed) == self._steps + 1, "size")
        require(finite(guess.position) and finite(guess.speed), "not_finite")
        self._check_turn(guess)
        require(guess.solve > self._rounds.solve or self._relay is None, "repeated")
        self._guesses[guess.sender] = guess
        return self._send_curves()

    def _send_curves(self) -> list[Message]:
        if not self._missing or self._start.rear_end not in CURVE_FORMS:
            return []
        guesses = [self._guesses.get(name) for name in self._place.vehicles]
        current = [guess for guess in guesses if guess and guess.solve == self._rounds.solve]
        if len(current) < len(guesses) or self._relay is not None:
            return []
        curves = first_curves(
            positions=np.array([guess.position for guess in current]),
            speeds=np.array([guess.speed for guess in current]),
            headway=1.0 if self._stops else self._headway,  # see `VehicleSolver._outline`
            knots=tuple(self._start.knots.tolist()),
            warm=self._start.previous > 0,
        )
        self._relay = Curves(
            protocol=PROTOCOL,
            sender=self.name,
            channel=self._lane,
            solve=self._rounds.solve,
            round=0,
            waiting=[],
            curves=curves.ravel(),
        )
        return [self._relay]

    def _check_turn(self, message: Guess | VehicleMatrix) -> None:
        rounds = self._rounds
        require((message.solve, message.round) >= (rounds.solve, rounds.round), "stale")
        if message.solve == rounds.solve:
            require(message.sender in self._place.vehicles, "sender")
        else:
            require(len(self._inbox) + len(self._guesses) < MOST_WAITING, "sender")

    def _on_matrix(self, message: VehicleMatrix, now: float) -> list[Message]:
        due = message.round == self._rounds.round and message.solve == self._rounds.solve
        if due and message.sender in self._missing:
            if verdict := self._take(message):
                raise Rejected(REASONS[verdict])
            return [] if self._missing else self._answer()
        self._check_turn(message)
        require(finite(message.matrix), "not_finite")
        require(not due, "repeated")
        self._inbox[message.sender] = message
        return []

    def _take(self, message: VehicleMatrix) -> float:
        """Take a matrix that is due; return `intake`'s verdict."""
        index = self._missing[message.sender]
        if self._move and self.block:
            verdict = self.block.take(index, message.matrix)
        else:  # the block's shape is known once all have come
            verdict = self._verdict(index, message.matrix)
            self._matrices[index] = message.matrix
        if not verdict:
            del self._missing[message.sender]
        return verdict

    def _verdict(self, index: int, matrix: Floats) -> float:
        if not finite(matrix):
            return NOT_FINITE
        marks = self._place.mark_counts[index]
        if self._start.rear_end in CURVE_FORMS:
            neighbours = (index > 0) + (index + 1 < len(self._place.vehicles))
            size = message_size(neighbours * len(self._start.knots), marks)
        elif len(matrix) and 2 <= (states := int(matrix.item(0))) <= MOST_STATES + self._stops:
            form, kinds = exact_form(self._start.rear_end), 2 if self._headway or self._stops else 1
            size = form.size(self._steps, kinds, marks, states) + 2 * self._steps * self._stops
        else:
            return WRONG_SIZE
        return 0.0 if len(matrix) == size else WRONG_SIZE

    def _collect(self) -> list[Message]:
        """Take the matrices that came before their round did."""
        if not (self._inbox and self._missing):
            return []
        turn = self._rounds.solve, self._rounds.round
        for name in self._place.vehicles:
            message = self._inbox.pop(name, None)
            due = message and (message.solve, message.round) == turn
            if message and due and (verdict := self._take(message)):
                self.dropped[REASONS[verdict]] += 1
        return [] if self._missing else self._answer()

    def _build(self, matrices: list[Floats]) -> LaneBlock:
        start, place = self._start, self._place
        if start.rear_end in CURVE_FORMS:
            shape = LaneShape(
                steps=self._steps, headway=self._headway, marks=tuple(place.mark_counts), states=()
            )
            last, wanted = self.block, (shape, len(start.knots), start.rear_end == "dual")
            same = isinstance(last, CurveLane) and (last.shape, last.knots, last.dual) == wanted
            return last if last and same else CurveLane(*wanted)
        states = tuple(int(matrix[0]) for matrix in matrices)
        shape = LaneShape(
            steps=self._steps,
            headway=self._headway,
            marks=tuple(place.mark_counts),
            states=states,
            stops=self._stops,
        )
        form, block = exact_form(start.rear_end), self.block
        if not (isinstance(block, form) and block.shape == shape):
            block = form(shape)
        block.work.spacing[:] = start.spacing[place.first + 1 : place.first + len(matrices)]
        step, earlier = self._results.get(start.previous, (start.step, {}))
        for index, pair in enumerate(zip(place.vehicles, place.vehicles[1:], strict=False)):
            known = earlier.get(pair)
            block.multipliers[index] = (
                0.0 if known is None else shifted(known, start.step - step, 0)
            )
        return block

    def _answer(self) -> list[Message]:
        if self._move and self.block:
            self.move_to_trial(self.block, self._move)
        else:
            self.block = self._build(self._matrices)
            for name, index in self._places.items():
                if verdict := self.block.take(index, self._matrices[index]):
                    self.dropped[REASONS[verdict]] += 1
                    self._missing[name] = index
            if self._missing:
                return []
            self.initialize(self.block)
        self._relay = None
        return self.pass_d_matrix(self.block)

    def _on_trial(self, trial: Trial, now: float) -> list[Message]:
        if (answer := self._repeat(trial)) is not None:
            return answer
        if self._missing or trial.round < 2:
            raise Rejected("stale")
        self._move = self._rounds.move(trial)
        self._relay, self._missing, self._rounds.answer = None, self._places.copy(), []
        return self._collect()

    def _on_step(self, step: CenterStep, now: float) -> list[Message]:
        if step.sender != CENTER:
            raise Rejected("sender")
        if (answer := self._repeat(step)) is not None:
            return answer
        if self._missing:
            raise Rejected("stale")
        if len(step.forces) != FORCE_FIELDS * len(self._start.marks):
            raise Rejected("size")
        self._relay, bound = self.solve_and_pass_forces(step)
        if bound is None:
            self._rounds.round = step.round
            return [self._relay]
        return [self._relay, *self.pass_step_bound(bound)]

    # The lane's lines of the algorithms

    def initialize(self, block: LaneBlock) -> None:
        """Algorithm 3, line 3: fit slacks and multipliers to the first guesses, and factorise."""
        block.start(self._start.barrier, float(self._start.strategy != "paper"))

    def move_to_trial(self, block: LaneBlock, move: tuple[float, float, float]) -> None:
        """Algorithm 2, line 9, and Algorithm 3, line 11: move to the vehicles, and factorise."""
        barrier, primal, dual = move
        block.advance(barrier, primal, dual)

    def pass_d_matrix(self, block: LaneBlock) -> list[Message]:
        """Algorithm 1, line 3: pass (28) with the merit to the center."""
        rounds, none = self._rounds, NO_FLOATS
        solve, number, (merit, matrix, response) = rounds.solve, rounds.round, block.for_center()
        rounds.answer = [
            CenterMatrix(
                PROTOCOL, self.name, "", solve, number, merit, matrix, response, none, none, none
            )
        ]
        return rounds.answer

    def solve_and_pass_forces(self, step: CenterStep) -> tuple[LaneStep, Floats | None]:
        """Algorithm 1, line 5: solve (22b). Return the vehicles' message and the step's bound.

        A lane of one vehicle only relays the center's forces, and has no bound.
        """
        forces, barriers, rows, bound = step.forces[self._marks], step.barriers, NO_FLOATS, None
        if self._places and self.block:
            if verdict := self.block.solve_step(forces, barriers):
                raise Rejected(REASONS[verdict])
            rows, bound = self.block.step()
        else:
            require(len(barriers) == measures.CANDIDATES, "size")
            require(finite(forces) and finite(barriers), "not_finite")
        name, lane, solve = self.name, self._lane, step.solve
        return LaneStep(PROTOCOL, name, lane, solve, step.round, [], barriers, forces, rows), bound

    def pass_step_bound(self, bound: Floats) -> list[Message]:
        """Algorithm 2, line 3: pass the longest step and the merit's slope to the center."""
        return self._rounds.answer_with_bound(self.name, bound)
