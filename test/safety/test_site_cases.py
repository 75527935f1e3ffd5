"""The cases in cases/, each a way in which a real site goes wrong, and their like."""

import json
from pathlib import Path

import numpy as np
import pytest
from sites import CENTER, fault, site, visitor
from watched import Watched, watch

from intersection_pdip import ModelError
from intersection_pdip.protocol.messages import Obstacles, Receipt
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario import load_scenario, parse_scenario
from intersection_pdip.sim.loop import simulate

CASES = Path(__file__).with_name("cases")
LEFT_OVER = {
    "center_dead": ["a", "b"],
    "center_dead_long_approach": ["a", "b"],
    "clock_offset": ["a"],
    "stands_in_the_junction": ["a", "s"],
    "stands_on_the_approach": ["a", "b"],
}
OBSTACLES = {
    "clock_offset": "has a clock at least 0.30 s ahead",
    "stands_in_the_junction": "does not move as planned, at",
    "stands_on_the_approach": "does not move as planned, at",
}
MODES = pytest.mark.parametrize("sudden", [True, False], ids=["sudden_stops", "plans_kept"])
A = visitor("a", "west", 0)


def case(name, sudden):
    document = json.loads(load_scenario(CASES / f"{name}.yaml").document)
    document["safety"]["sudden_stops"] = sudden
    return parse_scenario(document)


def assert_through(summary):
    assert (summary["collisions"], summary["left_over"], summary["ending"]) == (0, [], "through")
    assert "no_safe_plan" not in summary["cycle_statuses"]


@MODES
@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_nobody_is_hit_and_all_who_can_get_through(name, sudden):
    notices = []
    watched = watch(
        case(name, sudden),
        until=45.0 if name in LEFT_OVER else np.inf,
        passes=lambda m, now: type(m) is not Obstacles or not notices.append(m),
    )
    assert watched.summary["collisions"] == 0
    assert watched.summary["left_over"] == LEFT_OVER.get(name, [])
    assert "no_safe_plan" not in watched.summary["cycle_statuses"]
    if name in LEFT_OVER:
        assert watched.world.frame().speed.max() == 0.0
    if name in OBSTACLES:
        assert notices[-1].vehicles == ["a"]
        assert OBSTACLES[name] in notices[-1].reasons[0]


@MODES
def test_local_plans_keep_the_time_headway(sudden):
    spare = []

    def look(watched):
        frame = watched.world.frame()
        if len(frame.ids) == 2:
            spare.append(frame.position[0] - frame.position[1] - 4.8 - 2.0 - 2.0 * frame.speed[1])

    watched = watch(case("headway_ignored", sudden), before=look)
    assert "optimal" not in watched.modes["b"]
    assert -0.1 < min(spare) < 20.0


@MODES
@pytest.mark.parametrize("kind", ["lagged", "bus"])
def test_a_model_with_a_lag_stays_within_its_margin_through_stops(kind, sudden):
    document = json.loads(case("lagged_builtin", sudden).document)
    if kind == "bus":
        model = f"{Path(__file__).parents[2] / 'config' / 'own_model.py'}:Bus"
        document["vehicle_types"]["x"] = {"model": model, "length": 12, "width": 2.5}
    document["demand"]["duration"], document["network"]["loss"] = 8, 0.3
    document["faults"] = [
        fault("silence", CENTER, time, span) for time, span in ((5.0, 3.0), (11.0, 5.0))
    ]
    watched = watch(parse_scenario(document))
    assert_through(watched.summary)
    assert watched.summary["stops"] >= 2
    assert watched.summary["tracking_error"] <= watched.margin


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"max_deceleration": 0.1}, "full braking gives 0.1 m/s"), ({"lag": 4.0}, "answer 4 s late")],
)
def test_a_type_that_cannot_be_kept_safe_is_refused(change, cause):
    types = {"car": {"model": "lagged_acceleration", **change}}
    with pytest.raises(ModelError, match=f"type car cannot be kept safe: .*{cause}"):
        simulate(site(A, vehicle_types=types))


@pytest.mark.parametrize("time", np.arange(1.2, 9.0, 0.7).round(1).tolist())
def test_a_stop_anywhere_in_a_tight_group_is_not_hit_and_traffic_resumes(time):
    cars = (
        A,
        visitor("s", "south", 0.6, to="east"),
        visitor("b", "west", 1.6),
        visitor("n", "north", 1),
    )
    faults = [fault("brake", "a", time, 4.0), fault("silence", "a", time, 2.0)]
    tight = {"min_gap": 0.0, "zone_margin": 0.0}
    assert_through(simulate(site(*cars, faults=faults, safety=tight)).summary)


def test_a_vehicle_that_is_gone_for_good_blocks_only_its_conflicts_until_it_is_released():
    cars = (
        A,
        visitor("s", "south", 8),
        visitor("e", "east", 9),
        visitor("n", "north", 30, to="west"),
    )
    faults = [fault("brake", "a", 5.65), fault("crash", "a", 6.0), fault("release", "a", 90.0)]
    sent = []
    watched = watch(
        site(*cars, faults=faults),
        passes=lambda m, now: type(m) not in (Obstacles, Receipt) or not sent.append(m),
    )
    assert_through(watched.summary)
    assert (watched.summary["cleared"], watched.summary["withdrawn"]) == (3, 1)
    assert watched.result.exit_status == 0
    assert watched.left["e"] < 19.0, "it crosses the path of s, which waits outside"
    assert watched.left["n"] < 45.0 < 90.0 < watched.left["s"] < 100.0
    named = next(m for m in sent if type(m) is Obstacles and m.stamp > 50.0)
    assert (named.vehicles, named.waiting.tolist()) == (["a"], [1])
    assert named.reasons == ["is silent, last heard at -2 m on west_east"]
    assert next(m for m in sent if type(m) is Receipt).released
    assert [m for m in sent if type(m) is Obstacles][-1].vehicles == []


def test_nobody_is_let_in_behind_a_vehicle_that_stands_on_the_exit():
    cars = (A, visitor("b", "west", 6), visitor("s", "south", 12))
    watched = watch(site(*cars, faults=[fault("brake", "a", 6.6)]), until=30.0)
    assert (watched.summary["collisions"], watched.summary["left_over"]) == (0, ["a", "b"])
    assert watched.world.frame().position[1] < clearances_of(watched.scenario).hold(
        watched.scenario.movements[-1]
    )


@MODES
def test_a_stray_is_handed_back_and_its_lane_goes_on(sudden):
    commanded = []

    def look(watched):
        simulated = watched.world.vehicles.get("a")
        if simulated and simulated.set_point:
            commanded.append(watched.world.time)

    scenario = site(A, visitor("b", "west", 2.5), faults=[fault("stray", "a", 1.0)], sudden=sudden)
    summary = watch(scenario, before=look).summary
    assert_through(summary)
    assert (summary["cleared"], summary["withdrawn"]) == (1, 1)
    assert 1.0 < max(commanded) < 4.0


@MODES
def test_with_the_center_dead_arrivals_queue_and_later_go_on(sudden):
    cars = [visitor(f"w{n}", "west", 2.5 * n) for n in range(4)]
    watched = Watched(
        site(
            *cars,
            visitor("s", "south", 30),
            faults=[fault("crash", CENTER, 0.0, 20.0)],
            sudden=sudden,
        )
    )
    while watched.world.time < 19.0:
        watched.run.period()
    queue = watched.world.frame()
    assert (len(queue.ids), queue.speed.max()) == (4, 0.0)
    assert -10.0 < queue.position[0] < -3.0
    assert_through(watched.finish().summary)


@MODES
@pytest.mark.parametrize("node", ["a", CENTER])
@pytest.mark.parametrize("offset", [-100.0, -0.3, 0.3, 100.0])
def test_a_clock_that_steps_is_refused_until_it_is_right_again(offset, node, sudden):
    cars = (visitor("s", "south", 200), visitor("a", "west", 200.2), visitor("b", "west", 203))
    faults = [fault("clock", node, 201.5, 8.0, offset=offset)]
    reasons = []
    watched = watch(
        site(*cars, faults=faults, sudden=sudden),
        passes=lambda m, now: type(m) is not Obstacles or not reasons.extend(m.reasons),
    )
    assert_through(watched.summary)
    assert 209.5 < watched.left["a"] < 230.0
    assert any("has a clock" in reason for reason in reasons)


def test_a_small_offset_is_allowed_for():
    cars = (visitor("s", "south", 0), visitor("a", "west", 0.2))
    summary = simulate(site(*cars, faults=[fault("clock", "a", 0.0, offset=0.08)])).summary
    assert_through(summary)
    assert summary["stops"] == 0
