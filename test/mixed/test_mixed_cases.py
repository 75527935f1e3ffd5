"""Chosen meetings of connected vehicles with humans. Without its rule each comes to harm."""

from unittest.mock import patch

import pytest
from mixed_runs import car, human, run, scenario_of, with_walker

from benchmarks import campaign
from intersection_pdip.mixed.guard import Guard
from intersection_pdip.mixed.sequence import Sequencer
from intersection_pdip.mixed.traffic import MixedTraffic
from intersection_pdip.protocol.messages import Command
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.safety.entry import Entry


def without(*names, value):
    return patch.multiple(Guard, **{name: lambda *_: value for name in names})


def test_a_lone_driver_gets_green_in_time(tmp_path):
    done = run(tmp_path, scenario_of(human("h", "west", to="north"), car("c", "south", 30)))
    done.assert_safe()
    assert float(done.trips()["h"]["delay"]) == pytest.approx(0.0, abs=0.15)


def test_a_connected_vehicle_crosses_at_red(tmp_path):
    done = run(tmp_path, scenario_of(human("h", "west"), car("c", "south", 12)))
    done.assert_safe()
    assert done.shown("south", done.passes("c", 0.0)) == "red"
    assert float(done.trips()["c"]["delay"]) < 0.2


@pytest.mark.parametrize("time", [5.0, 8.6, 9.6])
def test_a_follower_keeps_off_a_driver_who_stops_dead(tmp_path, time):
    stop = {"time": time, "brake": "h", "duration": 5}
    scenario = scenario_of(human("h", "west"), car("c", "west", 3.0), faults=[stop])
    done = run(tmp_path / "with", scenario)
    done.assert_safe()
    assert min(speed for *_, speed in done.track("h")) == 0.0
    with without("ahead", value=()):
        harmed = run(tmp_path / "without", scenario).summary
    assert harmed["collisions"] == harmed["sumo_collisions"] == 1


def test_a_driver_and_a_connected_vehicle_take_turns(tmp_path):
    """Even if the order wished for both at once, the guard alone would keep them apart."""
    scenario = scenario_of(human("h", "west"), car("c", "south", 2.3))

    def everyone(self, order, now):
        keys = [party.key for party in order]
        going = {key for key in keys if type(key) is Entry and self.guard.permits(key, now)}
        return {party.group for party in order if party.way == party.group}, going

    careless = patch.object(MixedTraffic, "_due", everyone), patch.object(Sequencer, "release")
    with careless[0], careless[1], without("ahead", value=()):
        guarded = run(tmp_path / "with", scenario).summary
        with without("permits", "may_open", value=True), without("_intruded", value=False):
            harmed = run(tmp_path / "without", scenario).summary
    assert (guarded["collisions"], harmed["collisions"]) == (0, 1)


def test_no_green_comes_while_a_connected_vehicle_stands_in_the_way(tmp_path):
    stop = {"time": 8.3, "brake": "c", "duration": 12}
    scenario = scenario_of(car("c", "south"), human("h", "west", 6), faults=[stop])
    done = run(tmp_path, scenario)
    done.assert_safe()
    assert -5.0 < next(at for _, at, speed in done.track("c") if not speed) < 1.5
    greens = [start for state, start, _ in done.spells()["west"] if state == "green"]
    assert greens[0] > 20.0


def test_nobody_is_let_in_while_a_driver_stands_in_the_junction(tmp_path):
    stop = {"time": 8.3, "brake": "h", "duration": 12}
    others = car("c", "west", 6), human("g", "east", 6)
    done = run(tmp_path, scenario_of(human("h", "south"), *others, faults=[stop]))
    done.assert_safe()
    assert -5.0 < next(at for _, at, speed in done.track("h") if not speed) < 1.5
    assert min(done.passes(name, -11.9) for name in "cg") > 20.3


def red_runner(lead):
    """A driver who is to wait for the last of a platoon, and gets there just before it."""
    platoon = [car(f"c{n}", "south", 2.0 + 2.0 * n, speed=8) for n in range(4)]
    runner = human("h", "west", 13.3 - lead)
    return scenario_of(*platoon, runner, faults=[{"time": 0, "run_red": "h"}])


def test_whoever_can_still_stop_for_a_red_runner_does(tmp_path):
    done = run(tmp_path / "with", red_runner(0.1))
    done.assert_safe()
    assert done.shown("west", done.passes("h", -9.0)) == "red"
    assert done.passes("h", 5.0) < done.passes("c3", -5.0)
    with without("ahead", value=()), without("_bars", value=False):
        assert run(tmp_path / "without", red_runner(0.1)).summary["collisions"] == 1


def test_a_vehicle_stops_for_a_pedestrian_who_steps_out(tmp_path):
    plain = scenario_of(car("c", "west"), signal={"crosswalks": True})
    scenario = with_walker(plain, "east", 5.6, reckless=True)
    done = run(tmp_path / "with", scenario)
    done.assert_safe()
    assert done.shown("crosswalk/east", done.passes("walker", 0.5)) == "red"
    assert float(done.trips()["c"]["delay"]) > 2.0


def test_a_pedestrian_waits_for_green_and_the_traffic_for_the_pedestrian(tmp_path):
    cars = [(car, human)[n % 2](f"v{n}", "west", 2.0 + 2.5 * n) for n in range(8)]
    done = run(tmp_path, with_walker(scenario_of(*cars, signal={"crosswalks": True}), "east", 9))
    done.assert_safe()
    on, off = done.passes("walker", 0.2), done.passes("walker", 7.0)
    assert done.shown("crosswalk/east", on) == "green"
    assert not [v for v in cars if on < done.passes(v["id"], 11.0) < off]


def test_a_driver_who_ignores_green_holds_up_no_other_lane(tmp_path):
    asleep = human("h", "west", position=-13, speed=0)
    del asleep["enters"]
    fault = {"time": 0, "brake": "h", "duration": 40}
    scenario = scenario_of(asleep, human("g", "south"), car("c", "north", 4), faults=[fault])
    done = run(tmp_path, scenario)
    done.assert_safe()
    assert max(done.passes(name, 0.0) for name in "gc") < 25.0


def test_cars_that_wait_where_only_trucks_are_declared_are_not_over_the_line(tmp_path):
    """A truck with its centre where theirs is would stand in the way of the other lanes."""
    turns = {"west": "north", "south": "west", "north": "west"}
    cars = [human(f"h_{lane}", lane) for lane in turns]
    trucks = [human(f"t_{lane}", lane, 40, to=to, type="truck") for lane, to in turns.items()]
    run(tmp_path, scenario_of(*cars, *trucks)).assert_safe()


def test_without_perception_a_fixed_program_gets_everyone_through(tmp_path):
    lanes = ("west", "south", "east", "north")
    cars = [(car, human)[n % 3 > 0](f"v{n}", lanes[n % 4], 1.0 + 0.6 * n) for n in range(14)]
    plain = scenario_of(
        *cars, signal={"crosswalks": True}, faults=[{"time": 6, "blind": "perception"}]
    )
    sent = []
    done = run(tmp_path, with_walker(plain, "west", 9), listener=sent.append)
    done.assert_safe()
    fixed = {each.stamp > 7.3: each.fixed_time for each in sent if type(each) is Signals}
    assert fixed[True]
    assert not any(s.fixed_time for s in sent if type(s) is Signals and s.stamp < 6.0)
    late = {each.mode for each in sent if type(each) is Command and each.stamp > 8.0}
    assert "on_sight" in late and late <= {"on_sight", "own"}
    for vehicle in cars[4:]:
        assert done.shown(vehicle["from"], done.passes(vehicle["id"], -16.0)) != "red"


@pytest.mark.parametrize("seed", (1, 2, 4, 44))
def test_a_slice_of_the_campaign(seed):
    result = campaign.run(seed, kind="mixed")
    assert result["collisions"] == result["sumo_collisions"] == 0
    assert result["dead"] or result["left_over"] == []
