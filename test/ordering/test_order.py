"""The choice of the crossing order, judged by full solves."""

import math
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.order import best_of_all, constraints_of, cost_of, members_of, small, tight, turning
from intersection_pdip.api import ColdSolve, solve
from intersection_pdip.model.driver import Driver
from intersection_pdip.ordering.arrivals import ArrivalModel
from intersection_pdip.ordering.candidates import candidate_orders, summarize
from intersection_pdip.ordering.summary import Summary, stations
from intersection_pdip.pdip.schedule import Coupling
from intersection_pdip.protocol.messages import SUMMARY_SIZE
from intersection_pdip.safety.margins import Margins
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Conflict
from intersection_pdip.study import draws

BUDGET = 0.05


def cars(*rows, **more):
    vehicles = [
        {"id": name, "from": {lane[0]: lane for lane in draws.LANES}[name[0]], "position": position,
         "speed": speed, "reference_speed": 14.0}
        for name, position, speed in rows
    ]  # fmt: skip
    document = {"version": 1, "intersection": {"layout": "four_way"}, "vehicles": vehicles}
    return parse_scenario(document | more)


def start(scenario, running=False):
    margins = Margins.of(scenario) if running else Margins()
    return Coupling(scenario, margins), members_of(scenario)


def ids(order, lane=None):
    return [member.id for member in order if lane in (None, member.lane)]


def assert_keeps_lanes(order, members):
    assert all(ids(order, lane) == ids(members, lane) for lane in draws.LANES)


@pytest.mark.parametrize("draw", [partial(small, mixed=False), partial(small, mixed=True), turning])
def test_small_cases_come_within_a_percent_of_the_best_order(draw):
    scenarios = [parse_scenario(draw(seed)) for seed in range(500, 510)]
    close = [cost_of(s, "optimize") <= 1.01 * best_of_all(s) + 1e-4 for s in scenarios]
    assert sum(close) >= 9


@pytest.mark.parametrize("draw", [draws.paper12, draws.study16])
def test_dense_draws_cost_far_less_than_first_come_first_served(draw):
    scenarios = [parse_scenario(draw(seed)) for seed in range(500, 504)]
    shares = [cost_of(s, "optimize") / cost_of(s, "fcfs") for s in scenarios]
    assert max(shares) <= 1.0
    assert np.mean(shares) < 0.7


@pytest.mark.parametrize("seed", [17, 21, 22, 23])
def test_a_feasible_order_is_found_where_first_come_first_served_is_not(seed):
    scenario = parse_scenario(tight(seed))
    assert cost_of(scenario, "fcfs") == math.inf
    assert cost_of(scenario, "optimize") < math.inf
    (single,) = candidate_orders(*start(scenario), 0, BUDGET, 1)
    assert cost_of(scenario, single) < math.inf


@pytest.mark.parametrize("seed", range(12))
def test_candidates_keep_lanes_and_frozen_places_and_differ_in_their_constraints(seed):
    coupling, members = start(parse_scenario(draws.robustness(seed)), running=seed % 2)
    frozen = seed % 4
    orders = candidate_orders(coupling, members, frozen, BUDGET, 4)
    assert ids(orders[0]) == ids(members)
    assert len({constraints_of(coupling, order) for order in orders}) == len(orders) <= 4
    for order in orders:
        assert ids(order[:frozen]) == ids(members[:frozen])
        assert_keeps_lanes(order, members)
    again = candidate_orders(coupling, members, frozen, BUDGET, 4)
    assert list(map(ids, again)) == list(map(ids, orders))


@pytest.mark.parametrize("seed", range(4))
def test_a_chosen_order_is_kept_when_it_is_the_incumbent(seed):
    coupling, members = start(parse_scenario(draws.paper12(seed)))
    (chosen,) = candidate_orders(coupling, members, 0, BUDGET, 1)
    assert ids(candidate_orders(coupling, chosen, 0, BUDGET, 1)[0]) == ids(chosen)


def test_only_a_clear_saving_replaces_the_incumbent():
    for behind, expected in ((-80.05, ["s", "w"]), (-86.0, ["w", "s"])):
        # The lanes cross nearer to the southern car, so these two are level at -80 and -83.5.
        coupling, (west, south) = start(cars(("w", -80.0, 14.0), ("s", behind - 3.5, 14.0)))
        assert ids(candidate_orders(coupling, [south, west], 0, BUDGET, 1)[0]) == expected


@pytest.mark.parametrize(
    "summary",
    [
        np.zeros(0),
        np.ones(SUMMARY_SIZE - 1),
        np.zeros(SUMMARY_SIZE),
        np.full(SUMMARY_SIZE, np.nan),
        np.full(SUMMARY_SIZE, 1e300),
    ],
)
def test_a_vehicle_without_a_usable_summary_keeps_its_place(summary):
    coupling, members = start(parse_scenario(draws.study16(0)))
    members[7] = replace(members[7], summary=summary)
    orders = candidate_orders(coupling, members, 0, BUDGET, 4)
    assert len(orders) > 1
    for order in orders:
        assert order[7] is members[7]
        assert set(ids(order[:7])) == set(ids(members[:7]))


@pytest.mark.filterwarnings("error")
def test_absurd_summaries_still_give_orders():
    coupling, members = start(parse_scenario(draws.paper12(0)))
    random = np.random.default_rng(0)
    for _ in range(20):
        wild = [replace(m, summary=10.0 ** random.uniform(-9, 6, SUMMARY_SIZE)) for m in members]
        for order in candidate_orders(coupling, wild, 0, 0.02, 3):
            assert_keeps_lanes(order, members)


def test_with_nothing_to_choose_or_no_time_the_incumbent_stays():
    coupling, members = start(parse_scenario(draws.paper12(1)))
    for order, frozen, budget in (([], 0, BUDGET), (members, 12, BUDGET), (members, 0, 0.0)):
        assert list(map(ids, candidate_orders(coupling, order, frozen, budget, 4))) == [ids(order)]


def test_120_vehicles_get_a_cheaper_order():
    scenario = parse_scenario(draws.stream(500, 30))
    coupling, members = start(scenario)
    (order,) = candidate_orders(coupling, members, 0, BUDGET, 1)
    assert_keeps_lanes(order, members)
    assert cost_of(scenario, order) < 0.6 * cost_of(scenario, "fcfs")


def test_standing_queues_leave_in_platoons():
    rows = [(f"{lane}{k}", -10.0 - 7.5 * k, 0.0) for lane in "ws" for k in range(8)]
    scenario = cars(*rows, horizon={"steps": 150})
    coupling, members = start(scenario)
    (order,) = candidate_orders(coupling, members, 0, BUDGET, 1)
    assert sum(a.lane != b.lane for a, b in zip(order, order[1:], strict=False)) <= 4
    assert cost_of(scenario, order) < cost_of(scenario, "fcfs")


def test_a_stream_does_not_overtake_a_vehicle_that_is_waiting():
    scenario = cars(("s", -8.0, 0.0), *((f"w{k}", -35.0 - 9.0 * k, 14.0) for k in range(6)))
    places = []
    for running in (False, True):
        coupling, (waiting, *stream) = start(scenario, running)
        orders = candidate_orders(coupling, [stream[0], waiting, *stream[1:]], 0, BUDGET, 3)
        places.append(max(ids(order).index("s") for order in orders))
    assert places[0] == 6, "by cost alone it would wait for the whole stream"
    assert places[1] == 1


def test_merging_lanes_are_ordered_too():
    scenario = cars(("w1", -60.0, 4.0), ("e1", -70.0, 14.0), ("e2", -85.0, 14.0))

    def merge(first, second):
        return Conflict("exit", -math.inf if first.route == second.route else -6.0, math.inf, 4.8)

    scenario = replace(scenario, junction=replace(scenario.junction, conflict=merge))
    assert cost_of(scenario, "optimize") == pytest.approx(best_of_all(scenario), rel=0.01)
    assert cost_of(scenario, "optimize") < 0.9 * cost_of(scenario, "fcfs")


def test_the_model_predicts_the_cost_of_yielding():
    scenario = cars(("w", -80.0, 14.0), ("s", -80.0, 14.0))
    coupling, members = start(scenario)
    fleet = ArrivalModel(coupling, members, [Summary.read(member.summary) for member in members])
    times = fleet.preferred + np.stack(np.meshgrid(*[np.linspace(-1, 1, 201)] * 2), -1)
    arrival = fleet.arrive(times)
    apart = times[..., 1] - times[..., 0] >= fleet.gaps(arrival, [0], [1])[..., 0]
    modelled = arrival.cost.sum(axis=-1)[apart].min()
    assert modelled == pytest.approx(cost_of(scenario, members), rel=0.15)


@pytest.mark.parametrize("model", ["electric", "electric_energy", "lagged_acceleration"])
@pytest.mark.parametrize(("position", "speed"), [(-300, 20), (-6, 0), (10, 8), (60, 14)])
def test_every_model_has_a_summary_anywhere(model, position, speed):
    scenario = cars(("w", -50.0, 10.0))
    vehicle = scenario.vehicles[0]
    vehicle = replace(vehicle, type=replace(vehicle.type, model=model, parameters={}))
    driver = Driver(vehicle, scenario.horizon)
    summary = Summary.read(summarize(driver, driver.model.cruise_state(position, speed)))
    assert summary.free[0] == pytest.approx(speed)
    assert np.all(summary.fastest >= summary.free)
    assert summary.speed_weight == pytest.approx(1 / 14.0**2 / 0.2, rel=0.5)


def test_a_summary_slows_for_a_bend():
    scenario = cars(("w", -60.0, 14.0))
    vehicle, along = scenario.vehicles[0], np.arange(-120.0, 51.0)
    limits = np.where(np.abs(along) < 12.0, 5.0, 14.0)
    route = replace(vehicle.route, stations=along, speed_limit=limits)
    driver = Driver(replace(vehicle, route=route), scenario.horizon)
    summary = Summary.read(summarize(driver, driver.model.cruise_state(-60.0, 14.0)))
    assert summary.fastest[np.abs(stations(-60.0)) < 8.0].max() < 5.2
    assert summary.fastest.max() < 14.1


def test_vehicles_load_neither_osqp_nor_scipy():
    code = (
        "import sys, intersection_pdip.agents.vehicle;"
        "sys.exit('osqp' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_with_sudden_stops_the_gaps_grow_by_the_time_between_the_stop_points():
    rows = ("w1", -80.0, 14.0), ("s1", -90.0, 14.0), ("w2", -120.0, 14.0)
    gaps = []
    for stops in (False, True):
        scenario = cars(*rows, safety={"sudden_stops": stops})
        points = ColdSolve(scenario).stops
        coupling, members = start(scenario)
        members = [replace(member, stops=points[member.id]) for member in members]
        fleet = ArrivalModel(coupling, members, [Summary.read(m.summary) for m in members])
        gaps.append(fleet.gaps(fleet.arrive(fleet.preferred), np.array([0, 0]), np.array([1, 2])))
    extra = (points["s1"].far(0.0, 14.0) - points["w1"].near(0.0, 14.0)) / 14.0
    assert gaps[1] - gaps[0] == pytest.approx([extra, extra], abs=0.02)


def test_with_sudden_stops_the_order_forms_a_platoon_where_that_pays():
    rows = [
        (f"{lane}{i}", front - 21 * i, 14.0)
        for i in range(3)
        for lane, front in (("w", -120.0), ("s", -138.0))
    ]
    lanes = []
    for stops in (False, True):
        scenario = cars(*rows, safety={"sudden_stops": stops})
        chosen = solve(scenario)
        lanes.append("".join(name[0] for name in chosen.order))
    assert lanes[0] == "wswsws"
    assert "ww" in lanes[1]
    assert chosen.objective < solve(replace(scenario, order="fcfs")).objective
