"""The closed loop when vehicles are on a radio, and stand-ins answer the rounds."""

from collections import Counter

import pytest
from scripted import car, scenario_of
from watched import Watched, watch

from intersection_pdip import simulate
from intersection_pdip.protocol.link_messages import LaneSlices, PlanMatrix, Slice
from intersection_pdip.protocol.messages import CENTER, Authority, Round, Start, Status
from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.study import draws

RADIO = {"radio": "its_g5"}
LOSSY = {"delay": 0.01, "jitter": 0.005, "loss": 0.05}
FOUR = (
    car("w1", "west", -70),
    car("w2", "west", -81),
    car("s", "south", -71),
    car("e", "east", -78),
)
BUSY = {
    "horizon": {"steps": 60},
    "demand": {"rate": 900, "duration": 15, "seed": 11, "types": {"car": 0.9, "truck": 0.1}},
}


def four(network=RADIO, **more):
    return scenario_of(*FOUR, **{"horizon": {"steps": 60}, "network": network} | more)


def counting(counts, passes=lambda message, now: True):
    def count(message, now):
        counts[type(message)] += 1
        return passes(message, now)

    return count


@pytest.fixture(scope="module")
def busy_ideal():
    return simulate(scenario_of(**BUSY)).summary


@pytest.mark.parametrize("network", [LOSSY, RADIO], ids=["lossy", "its_g5"])
def test_a_busy_junction_costs_little_more_and_sends_far_less(network, busy_ideal):
    summary = watch(scenario_of(**BUSY, network=network)).assert_safe().summary
    assert summary["cost"] < 1.1 * busy_ideal["cost"]
    assert 8 * summary["traffic"]["bytes"] / summary["duration"] < 0.5e6
    assert 20 * summary["traffic"]["bytes"] < busy_ideal["traffic"]["bytes"]
    if network is RADIO:
        radio = summary["radio"]
        assert radio["max_load"] < 0.6 and radio["max_station_share"] < 0.03
        assert radio["min_gap"] >= 0.025


def test_a_vehicle_leaves_while_the_orders_of_a_slow_solve_are_tried():
    starts = {}

    def note(message, now):
        if type(message) is Start:
            starts.setdefault(message.solve, now)
        return True

    slow = car("slow", "south", -100, 5.0, reference_speed=5.0)
    cars = (car("gone", "north", 27), slow, car("w", "west", -104), car("e", "east", -140, 14.0))
    watched = Watched(scenario_of(*cars, network={"wire_delay": 0.02}), passes=note)
    first = watched.finish(until=4.0).assert_safe(through=False).cycles[0]
    assert first.status == "solved" and "gone" in first.order
    assert any(watched.left["gone"] + 0.8 < time < first.stamp for time in starts.values())


@pytest.mark.parametrize("seed", [11, 12])
def test_twelve_that_appear_at_once_are_ordered_together(seed):
    document = draws.paper12(seed) | {"order": "optimize"}
    ideal, aired = (
        simulate(parse_scenario(document | more)).summary for more in ({}, {"network": RADIO})
    )
    assert aired["cost"] < 1.2 * ideal["cost"]


@pytest.mark.parametrize("form", ["dense", "factored", "primal", "dual"])
def test_no_vehicle_answers_a_round_in_any_form(form):
    senders = set()

    def note(message, now):
        senders.update([message.sender] if isinstance(message, Round) else [])
        return True

    watched = watch(four(solver={"rear_end": form}), passes=note).assert_safe()
    assert senders == {CENTER, *(f"lane_center/{lane}" for lane in ("west", "south", "east"))}
    assert watched.summary["cycle_statuses"].keys() == {"solved"}
    assert {cycle.rear_end for cycle in watched.cycles} == {form}
    assert {modes[5] for modes in watched.modes.values()} == {"optimal"}


def test_nothing_is_solved_or_sent_again_while_nothing_happens():
    counts, late = Counter(), Counter()

    def note(message, now):
        (late if now > 1.5 else counts)[type(message)] += 1
        return True

    watched = watch(four(), passes=note).assert_safe()
    assert counts[PlanMatrix] >= 4 and counts[Slice] >= 4
    assert late[PlanMatrix] + late[Slice] < 0.05 * late[Authority]
    assert watched.summary["cycles"] < 0.25 * watched.world.period


@pytest.mark.parametrize("kind", [PlanMatrix, Slice, LaneSlices])
def test_what_is_lost_is_made_good(kind):
    watched = watch(four(), passes=lambda m, now: type(m) is not kind or now > 0.5).assert_safe()
    assert "optimal" not in {modes[2] for modes in watched.modes.values()}
    assert {modes[25] for modes in watched.modes.values()} == {"optimal"}


@pytest.mark.parametrize("sudden", [False, True])
@pytest.mark.parametrize("kind", [PlanMatrix, Slice])
def test_a_channel_without_room_for_the_solver_costs_only_optimality(kind, sudden):
    cars = (*FOUR[:1], car("w2", "west", -95), *FOUR[2:])
    scenario = scenario_of(*cars, network=RADIO, safety={"sudden_stops": sudden})
    watched = watch(scenario, passes=lambda message, now: type(message) is not kind).assert_safe()
    assert "optimal" not in {mode for modes in watched.modes.values() for mode in modes}
    assert watched.summary["duration"] < 25


@pytest.mark.parametrize("node", [CENTER, "lane_center/west"])
def test_plans_come_again_after_a_restart(node):
    cars = [car(f"{lane[0]}", lane, -118) for lane in ("west", "south")]
    late = car("n", "north", -120) | {"enters": 4.0}
    del late["position"]
    fault = {"time": 1.0, "crash": node, "duration": 0.3}
    watched = watch(scenario_of(*cars, late, network=RADIO, faults=[fault])).assert_safe()
    assert any(c.stamp > 4.0 and set(c.order) == {"w", "s", "n"} for c in watched.cycles)
    assert watched.modes["n"][20] == "optimal"


def test_leases_and_reaction_times_grow_while_answers_are_missed_and_shrink_again():
    leases = {}

    def passes(message, now):
        if type(message) is Authority and message.lease:
            leases[round(now)] = message.lease - message.step
        return not (type(message) is Status and message.answers and 2.0 < now < 5.0)

    cars = [
        car(f"{lane[0]}{n}", lane, -400 - 30 * n) for lane in ("west", "east") for n in range(4)
    ]
    watched = Watched(scenario_of(*cars, network=RADIO, horizon={"steps": 20}), passes=passes)
    watched.finish(until=5.0)
    assert (leases[1], leases[5]) == (7, 11)
    watched = Watched(watched.scenario, passes=passes).finish(until=30.0)
    assert leases[30] == 7


def test_the_vehicles_answer_every_round_if_the_file_says_so():
    counts = Counter()
    watch(four(LOSSY, solver={"stand_ins": False}), passes=counting(counts)).assert_safe()
    assert counts[PlanMatrix] == counts[Slice] == 0
    assert sum(count for kind, count in counts.items() if kind.__name__ == "VehicleMatrix") > 100
    with pytest.raises(ScenarioError, match="do not fit network.radio"):
        four(solver={"stand_ins": False})
