"""With sudden stops: which rows a closed-loop solve gets, and which Starts the agents take."""

from dataclasses import replace

import numpy as np
import pytest
from solver_cases import junction, spread

from intersection_pdip.api import ColdSolve
from intersection_pdip.model.stop_points import FAR_STOP, NEAR_STOP, POSITION, StopPoints
from intersection_pdip.pdip.rounds import check_start
from intersection_pdip.pdip.schedule import CENTRES, STOPS, Coupling, Member, Schedule
from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.messages import Start
from intersection_pdip.safety.margins import Margins

SCENARIO = junction(("w1", "car", -40, 10, 10), ("s1", "car", -60, 10, 10), stops=True)
COUPLING = Coupling(SCENARIO, Margins.of(SCENARIO))
WEST, SOUTH = SCENARIO.vehicles
((LEAVE, LINE, _),) = COUPLING.passes(WEST.movement, SOUTH.movement)
POINTS = StopPoints(hardest=10.0, guaranteed=5.0, reaction=0.5)
"""At 10 m/s the near point is 5 m ahead, and the far one 15 m."""


def member(name, position, speed, acceleration=0.0, **more):
    vehicle, times = WEST if name[0] == "w" else SOUTH, 0.2 * np.arange(30)
    return Member(
        id=name,
        lane=vehicle.route.lane,
        movement=vehicle.movement,
        intent=position + times * (speed + 0.5 * acceleration * times),
        stops=POINTS,
        **more,
    )


@pytest.mark.parametrize(
    ("first", "second", "kinds"),
    [
        (LEAVE - 7.1, LINE - 17.1, [STOPS, CENTRES]),
        (LEAVE - 6.9, LINE - 17.1, [CENTRES]),
        (LEAVE - 7.1, LINE - 16.9, [CENTRES]),
        (LEAVE - 1.9, LINE - 17.1, []),
    ],
)
def test_a_row_is_dropped_when_its_own_points_are_within_a_period(first, second, kinds):
    schedule = Schedule(COUPLING, [member("w1", first, 10), member("s1", second, 10)])
    assert [row.kinds for row in schedule.rows] == kinds


def test_a_fixed_vehicle_gives_each_row_the_time_of_its_own_point():
    order = [member("w1", LEAVE - 30, 10, fixed=True), member("s1", -60, 10)]
    schedule = Schedule(COUPLING, order)
    assert schedule.lag == pytest.approx([2.5, 3.0 + 0.2])
    assert schedule.mark_kinds[schedule.ends[:, 1]].tolist() == [FAR_STOP, POSITION]


def test_a_far_point_beyond_the_line_cannot_yield_in_a_single_solve():
    order = [member("w1", -30, 10), member("s1", LINE - 14, 10)]
    assert Schedule(Coupling(SCENARIO, Margins()), order).entered.kinds == STOPS


@pytest.mark.parametrize(
    ("distance", "speed", "expected"),
    [(30, 10, COUPLING.spacing(WEST.movement, WEST.movement)), (8, 10, -2 + 0.3), (5.5, 0, 5.5)],
)
def test_neighbours_that_are_too_close_must_win_a_little_back(distance, speed, expected):
    order = [member("w1", -50, speed), member("w2", -50 - distance, speed)]
    assert Schedule(COUPLING, order).spacing[1] == pytest.approx(expected)


def test_speeds_are_exact_under_a_constant_acceleration():
    _, near, far = member("w1", -50, 10, 2.0).courses(0.2)
    assert (near[0], far[0]) == pytest.approx((-45, -35))


def test_a_vehicle_that_intends_to_stand_is_guessed_to_go_in_its_turn():
    order = [member("w1", -30, 0), member("s1", LINE - 0.5, 0), member("s2", LINE - 7.5, 0)]
    _, (line, first), (place, second) = Schedule(COUPLING, order).targets().reshape(-1, 2)
    assert line == LINE
    assert place < LINE - 6
    assert 5 < first < second < 12


@pytest.mark.parametrize(
    ("change", "stops", "reason"),
    [
        (lambda kinds: kinds[:-1], True, "size"),
        (lambda kinds: kinds[:0], True, "size"),
        (lambda kinds: kinds + 1, True, "value"),
        (lambda kinds: kinds - 1, True, "value"),
        (lambda kinds: kinds, False, "value"),
    ],
)
def test_a_start_with_wrong_kinds_is_dropped(change, stops, reason):
    sent = []
    ColdSolve(spread()).run(sent.append)
    start = next(message for message in sent if isinstance(message, Start))
    assert set(start.mark_kinds) == {POSITION, NEAR_STOP, FAR_STOP}
    check_start(start, 45, True, 0.0)
    with pytest.raises(Rejected, match=reason):
        check_start(replace(start, mark_kinds=change(start.mark_kinds)), 45, stops, 0.0)
