"""A lane center whose vehicles are on a radio: it holds their stand-ins, and answers for all."""

from dataclasses import fields, replace

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, Ints
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.pdip.lane import LaneAgent
from intersection_pdip.pdip.rounds import REMEMBERED, Place, Rounds, check_start
from intersection_pdip.pdip.stand_in import StandIn
from intersection_pdip.protocol.agent import Agent, Handlers, require
from intersection_pdip.protocol.checks import FARTHEST, FASTEST, finite
from intersection_pdip.protocol.link_messages import Finish, LaneSlices, LaneStart
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    CenterMatrix,
    CenterStep,
    Message,
    Start,
    StepBound,
    Trial,
    lane_node,
)
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver import chain, measures
from intersection_pdip.solver.factors import usable_limits, usable_rows


def _combined(parts: list[Floats], sums: int) -> Floats:
    """Return the merit or the bound of several blocks."""
    table = np.array(parts)
    whole: Floats = table.max(axis=0)
    whole[:sums] = table[:, :sums].sum(axis=0)
    return whole


def _diagonal(counts: list[int]) -> Ints:
    """Return where the vehicles' triangles stand, in turn, within the lane's."""
    places, first = [], 0
    for count in counts:
        rows = range(first, first + count)
        places += [chain.packed(row, column) for row in rows for column in range(first, row + 1)]
        first += count
    return np.array(places, np.int64)


def _curve_residual(answers: list[CenterMatrix]) -> float:
    """Return the curves' largest residual, from the halves that neighbours send in turn."""
    sent = [halves for answer in answers if len(halves := answer.curve_residual)]
    if len(sent) < 2:
        return 0.0
    q = len(sent[0]) // 2
    pairs = np.concatenate(sent)[q:-q].reshape(-1, 2, q)
    return float(np.abs(pairs[:, 0] + pairs[:, 1]).max())


class StandInLane(Agent):
    """To the center it is one block. Inside, a `LaneAgent` and the stand-ins talk as ever."""

    def __init__(self, scenario: Scenario, lane: str) -> None:
        handlers: Handlers = {
            (LaneStart, lane): self._on_start,
            (Trial, ""): self._on_round,
            (CenterStep, ""): self._on_round,
            (Finish, ""): self._on_finish,
        }
        super().__init__(lane_node(lane), handlers)
        self._scenario, self._lane, self._rounds = scenario, lane, Rounds((self.name,))
        self._own = LaneAgent(scenario, lane)
        self._stand_ins: dict[tuple[object, ...], StandIn] = {}
        """From the lane's front, by all that they were built from."""
        self._names: list[str] = []
        self._marks, self._diagonal = 0, _diagonal([])
        self._shares: dict[int, LaneSlices] = {}

    def _check(self, start: LaneStart, place: Place, now: float) -> None:
        steps, sudden = self._scenario.horizon.steps, self._scenario.safety.sudden_stops
        check_start(start, steps, sudden, now)
        arrays = start.states, start.floors, start.stops, start.limits, start.factors
        count, widths = len(place.vehicles), (2, 0 if sudden else steps, 3, 2, 4 * steps)
        require(count and len(start.routes) == count, "size")
        require([*map(len, arrays)] == [count * width for width in widths], "size")
        require(all(map(finite, arrays)), "not_finite")
        routes = map(self._scenario.junction.routes.get, start.routes)
        require(all(route and route.lane == self._lane for route in routes), "value")
        require((np.abs(start.states).reshape(-1, 2) < (FARTHEST, FASTEST)).all(), "value")
        require(all(usable_limits(*each) for each in start.limits.reshape(-1, 2)), "value")
        require(all(map(usable_rows, start.factors.reshape(count, 4, steps))), "value")
        require(start.stops.min() > 1e-3, "value")

    def _seat(self, start: LaneStart, place: Place) -> None:
        scenario, count, stand_ins = self._scenario, len(place.vehicles), {}
        sudden, floors = scenario.safety.sudden_stops, start.floors.reshape(count, -1)
        for index, name in enumerate(place.vehicles):
            route = scenario.junction.routes[start.routes[index]]
            braking, top_speed = start.limits[2 * index : 2 * index + 2].tolist()
            stops = StopPoints(*start.stops[3 * index : 3 * index + 3].tolist()) if sudden else None
            rows = start.factors.reshape(count, 4, -1)[index]
            key: tuple[object, ...] = name, route, braking, top_speed, stops
            stand_ins[key] = self._stand_ins.get(key) or StandIn(
                scenario, name, route, (braking, top_speed), stops, rows
            )
            state = start.states[2 * index : 2 * index + 2].copy()
            stand_ins[key].know(state, None if sudden else floors[index], rows)
        self._stand_ins, self._names = stand_ins, place.vehicles
        self._marks, self._diagonal = sum(place.mark_counts), _diagonal(place.mark_counts)

    def _on_start(self, start: LaneStart, now: float) -> list[Message]:
        if (answer := self._rounds.repeat(start)) is not None:
            return answer
        require(len(start.lanes) == len(start.vehicles) == len(start.mark_counts), "size")
        place = Place.of(start, self._lane)
        self._check(start, place, now)
        self._remember()
        self._rounds.open(start.solve)
        self._rounds.active = True
        self._seat(start, place)
        plain = Start(*(getattr(start, field.name) for field in fields(Start)))
        return self._answer(replace(plain, channel=""), now)

    def _on_round(self, request: Trial | CenterStep, now: float) -> list[Message]:
        require(request.sender == CENTER, "sender")
        if request.solve > self._rounds.solve:  # none of its vehicles takes part
            return []
        if (answer := self._rounds.repeat(request)) is not None:
            return answer
        return self._answer(request, now)

    def _answer(self, request: Start | Trial | CenterStep, now: float) -> list[Message]:
        """Pass a request round inside, and return the sum of the answers."""
        stand_ins, wave = self._stand_ins.values(), list[Message]([request])
        answers: dict[str, Message] = {}
        for message in wave:
            topic = type(message), message.channel
            if isinstance(message, CenterMatrix | StepBound):
                answers[message.sender] = message
                continue
            if handler := self._own.handlers.get(topic):
                wave += handler(message, now)
            for stand_in in stand_ins:
                if handler := stand_in.handlers.get(topic):
                    wave += handler(message, now)
        parts = [answers[name] for name in (*self._names, self.name) if name in answers]
        if bounds := [part.bounds for part in parts if type(part) is StepBound]:
            return self._rounds.answer_with_bound(self.name, _combined(bounds, measures.BOUND_SUMS))
        self._rounds.round = request.round
        self._rounds.answer = [self._sum([part for part in parts if type(part) is CenterMatrix])]
        return self._rounds.answer

    def _sum(self, parts: list[CenterMatrix]) -> CenterMatrix:
        """Add the vehicles' D-matrices, (27), to the lane's, (28), as the center otherwise does."""
        marks, own = self._marks, [part for part in parts if part.sender != self.name]
        merit = _combined([part.merit for part in parts], measures.MERIT_SUMS)
        matrix, response = np.zeros(chain.packed(marks, 0)), np.zeros(2 * marks)
        times = convexity = np.zeros(marks)
        if len(own) == len(self._names):  # otherwise one has failed, and the merit says so
            matrix[self._diagonal] = np.concatenate([part.matrix for part in own])
            response = np.concatenate([part.response for part in own])
            times = np.concatenate([part.times for part in own])
            convexity = np.concatenate([part.convexity for part in own])
        if len(parts) > len(own):
            matrix, response = matrix + parts[-1].matrix, response + parts[-1].response
        if len(own[0].curve_residual):
            merit[measures.DUAL_RESIDUAL] = max(merit[measures.DUAL_RESIDUAL], _curve_residual(own))
        return CenterMatrix(
            protocol=PROTOCOL,
            sender=self.name,
            channel="",
            solve=self._rounds.solve,
            round=self._rounds.round,
            merit=merit,
            matrix=matrix,
            response=response,
            times=times,
            convexity=convexity,
            curve_residual=NO_FLOATS,
        )

    def _remember(self) -> None:
        """Keep the slices of the solve in hand. Only the center knows whether it converged."""
        solve = self._rounds.solve
        if not self._rounds.active or solve in self._shares:
            return
        positions, forces = zip(*(each.share() for each in self._stand_ins.values()), strict=True)
        self._shares[solve] = LaneSlices(
            protocol=PROTOCOL,
            sender=self.name,
            channel="",
            solve=solve,
            round=0,
            vehicles=self._names,
            positions=np.concatenate(positions),
            forces=np.concatenate(forces),
        )
        for old in list(self._shares)[:-REMEMBERED]:
            del self._shares[old]

    def _on_finish(self, finish: Finish, now: float) -> list[Message]:
        require(finish.sender == CENTER, "sender")
        if self.name not in finish.waiting:
            return []
        self._remember()
        require(finish.solve in self._shares, "stale")
        return [self._shares[finish.solve]]
