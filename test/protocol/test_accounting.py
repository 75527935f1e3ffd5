"""The real messages, held against Table I and (36) of the paper.

Where the counts of docs/communication.md differ from the paper's:
- `dense` has no row for the measured position (-107), a second column (+100) and n (+1).
- The paper gives a curve 60 floats in V-C, and 70 by the formula of V-B. The blocks that V-B lists
  add up to 68, and lack the one between a vehicle's two curves (+16).
- A `CenterMatrix` has a second column, the merit in 13 parts, and a vehicle's added convexity.
- A `CenterStep` has 5 floats a time variable and 6 candidates for the barrier, and a `StepBound`
  has 9 coefficients of slopes and two bounds for each candidate.
- The lane relays the center's 4 floats, and works out the 101 of the positions' steps itself.
"""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from benchmarks import radio
from intersection_pdip import api
from intersection_pdip.nodes.common.definitions import definition
from intersection_pdip.protocol.messages import (
    CENTER,
    MESSAGES,
    Beacon,
    CenterMatrix,
    CenterStep,
    Curves,
    Guess,
    LaneStep,
    Start,
    StepBound,
    Trial,
    VehicleMatrix,
    lane_node,
)
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.study.airtime import Ledger, air_time
from intersection_pdip.study.draws import draw, paper12
from intersection_pdip.study.variants import with_solver

K, Q = 100, 4
LANE = lane_node("west")
MERIT = 13
"""Table I sends the merit as one float. The penalty and the barrier in it are the center's, so
ours goes in its parts, with the residuals that end the solve and name a violated constraint."""
BARRIERS = 6
"""The barriers among which the center picks after the step is known. The paper has one."""
FORCE = 5
"""For each time variable: the step of its summed multipliers in two columns, again with the
added convexity taken back, and their value, which a vehicle needs in the first iteration."""


@cache
def solved(form):
    sent = []
    solution = api.solve(with_solver(parse_scenario(paper12(0)), rear_end=form), sent.append)
    assert (solution.status, solution.rear_end) == ("solved", form)
    return solution, [message for message in sent if message.radio]


def floats(form, kind, sender, first_round=2):
    """Return the one size that a sender's messages of a class have."""
    chosen = [m for m in solved(form)[1] if type(m) is kind and m.sender == sender]
    (size,) = {wire_size(m)[0] for m in chosen if m.round >= first_round}
    return size


def times_of(prefix):
    """Return the paper's n_T: of one vehicle, or of a lane by its first letter."""
    start = solved("dense")[1][0]
    counts = zip(start.vehicles, start.mark_counts.tolist(), strict=True)
    return sum(count for name, count in counts if name.startswith(prefix))


def ledger_of(messages):
    ledger = Ledger()
    for message in messages:
        ledger.count(message)
    return ledger


@pytest.mark.parametrize("vehicle", ["w1", "w2", "w3"])
def test_vehicle_to_lane(vehicle):
    n = times_of(vehicle)
    table = K**2 / 2 + (n + 7 / 2) * K + n + 3
    given_position = (K + 1) + n + 2  # p_0 is measured: its row of each block is not sent
    second_column = K  # the response to the barrier, which the center picks afterwards
    state_count = 1
    ours = table - given_position + second_column + state_count
    assert floats("dense", VehicleMatrix, vehicle) == ours


def test_the_exact_message_as_factors_is_linear_in_the_horizon():
    assert times_of("w2") == 4
    assert floats("dense", VehicleMatrix, "w2") == 5751  # 5,757 by Table I
    # 7 floats of factors a stage, the position and its response, and 5 for each time
    assert floats("factored", VehicleMatrix, "w2") == 1 + (7 + 3) * K + 5 * 4 <= 1100


@pytest.mark.parametrize("form", ["primal", "dual"])
def test_vehicle_to_lane_with_the_curve(form):
    n = times_of("w2")
    section_v_b = Q**2 + (5 + 2 * n) * Q + 2
    between_the_curves = Q**2  # V-B leaves out the block that couples a vehicle's two curves
    # The listed blocks add up to 2 less than the paper's sum. Our second column takes the place
    # of its fourth block, the residual, which goes to the center instead.
    assert floats(form, VehicleMatrix, "w2") == section_v_b - 2 + between_the_curves == 84
    assert floats(form, CenterMatrix, "w2") == floats("dense", CenterMatrix, "w2") + 2 * Q
    assert floats(form, VehicleMatrix, "w1") == Q * (Q + 1) / 2 + Q * (times_of("w1") + 2)
    # The first curves start between the vehicles' guesses: once a solve, and not in the paper.
    assert floats(form, Guess, "w2", 0) == floats(form, Curves, LANE, 0) == 2 * (K + 1)


def test_vehicle_to_center():
    n = times_of("w2")
    table = (n**2 / 2 + 5 * n / 2) + 1  # the D-matrix, and the trial point's merit along with it
    second_column, convexity = n, n
    assert floats("dense", CenterMatrix, "w2") == table + second_column + convexity + (MERIT - 1)


def test_lane_to_center():
    n = times_of("w")
    table = (n**2 / 2 + 3 * n / 2) + 1
    second_column = n
    assert floats("dense", CenterMatrix, LANE) == table + second_column + (MERIT - 1)


def test_center_to_lanes_is_one_broadcast_that_they_relay():
    table = sum(times_of(lane) for lane in "wsen")
    assert floats("dense", CenterStep, CENTER) == FORCE * table + BARRIERS
    # Table I's link from the center to each vehicle rides in the lane's message.
    relayed = FORCE * times_of("w") + BARRIERS
    # Table I sends each vehicle 2 K. One broadcast holds K for each pair, in two columns.
    pairs = 2
    assert floats("dense", LaneStep, LANE) == pairs * 2 * K + relayed
    assert floats("primal", LaneStep, LANE) == pairs * 2 * Q + relayed


def test_the_step_size():
    # Table I has 3 floats: the longest step, the merit and its slope. The merit is known from the
    # trial. Ours hold for any barrier: 9 coefficients, and a primal and a dual bound for each.
    # The steps of the times (n_T) and of the positions (K + 1) are not sent: the center and the
    # lane work them out from the D-matrices.
    for sender in ("w2", LANE):
        assert floats("dense", StepBound, sender) == 9 + 2 * BARRIERS
    # The paper's one step size, a separate one for the multipliers, and the barrier
    assert floats("dense", Trial, CENTER) == 1 + 2


def test_rounds_and_messages_on_each_link():
    solution, sent = solved("factored")
    ledger, steps = ledger_of(sent), solution.iterations
    trials = sum(type(message) is Trial for message in sent)
    assert solution.rounds == 1 + steps + trials
    assert {(x.sender, x.receiver, x.message): (x.rounds, x.messages) for x in ledger.links()} == {
        (CENTER, "all", "Start"): (1, 1),
        ("vehicles", "lane_center", "VehicleMatrix"): (trials + 1, 12 * (trials + 1)),
        ("vehicles", CENTER, "CenterMatrix"): (trials + 1, 12 * (trials + 1)),
        ("lane_center", CENTER, "CenterMatrix"): (trials + 1, 4 * (trials + 1)),
        (CENTER, "all", "CenterStep"): (steps, steps),
        ("lane_center", "vehicles", "LaneStep"): (steps, 4 * steps),
        ("lane_center", CENTER, "StepBound"): (steps, 4 * steps),
        ("vehicles", CENTER, "StepBound"): (steps, 12 * steps),
        (CENTER, "all", "Trial"): (trials, trials),
    }
    assert ledger.hops == 3 * solution.rounds
    assert sum(link.bytes for link in ledger.links()) == ledger.bytes
    assert sum(link.floats for link in ledger.links()) == ledger.floats


@pytest.mark.parametrize(
    ("count", "rate", "milliseconds"),
    [
        (60, 6.0, 0.698),
        (5500, 6.0, 58.722),
        (5757, 6.0, 61.466),
        (60, 27.0, 0.194),
        (0, 6.0, 0.058),
    ],
)
def test_air_time(count, rate, milliseconds):
    # The first two are the paper's 0.7 and 58.7 ms: the latter is less than its own table gives.
    assert 1e3 * air_time(8 * count, rate) == pytest.approx(milliseconds)


def test_parallel_links_wait_for_the_slowest_of_each_hop():
    first = [message for message in solved("dense")[1] if message.round == 0]

    def seconds(kind, lanes=False):
        chosen = [m for m in first if type(m) is kind and m.sender.startswith("lane_") == lanes]
        return [air_time(wire_size(message)[1]) for message in chosen]

    hops = [seconds(Start), seconds(VehicleMatrix) + seconds(CenterMatrix)]
    hops.append(seconds(CenterMatrix, lanes=True))
    assert ledger_of(first).parallel_seconds == pytest.approx(sum(map(max, hops)))
    assert ledger_of(first).shared_seconds == pytest.approx(sum(map(sum, hops)))


def test_a_closed_loop_s_bytes_are_those_of_a_cdr_serialiser():
    scenario = with_solver(parse_scenario(draw(1, [2, 1, 1, 1], (40.0, 70.0))), rear_end="primal")
    store, sent = get_typestore(Stores.EMPTY), []
    for kind in MESSAGES:
        store.register(get_types_from_msg(definition(kind), f"pdip/msg/{kind.__name__}"))
    simulate(scenario, listener=sent.append)
    sent, size = [message for message in sent if message.radio], 0
    for message in sent:
        name = f"pdip/msg/{type(message).__name__}"
        size += len(store.serialize_cdr(store.types[name](**asdict(message)), name))
    assert {type(message) for message in sent} == {kind for kind in MESSAGES if kind.radio} - {
        Beacon
    }
    assert ledger_of(sent).bytes == size


def test_a_cycle_holds_its_statuses_and_authorities():
    cold, *warm = radio.periods(parse_scenario(draw(1, [2, 1, 1, 1], (40.0, 70.0))))
    for period in (cold, *warm):
        links = {link.message: link for link in period.ledger.links()}
        # Each vehicle reports once a period, and answers each round of authorities.
        assert links["Status"].rounds == links["Authority"].rounds + 1
        assert links["Status"].messages == 5 + links["Authority"].messages
        assert links["CenterStep"].messages == period.cycle.iterations
    times = np.array([period.ledger.parallel_seconds for period in warm])
    assert np.median(times) < cold.ledger.parallel_seconds
    assert radio.row(warm, times.max())[4] == f"{len(warm)} of {len(warm)}"
    assert radio.row(warm, 0.99 * times.min())[4] == f"0 of {len(warm)}"
