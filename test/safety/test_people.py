"""Safety drivers who take over and hand back, and an operator who stops the junction."""

import json
from dataclasses import replace

import pytest
from sites import CENTER, fault, site, visitor
from watched import Watched

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.overview import Overview
from intersection_pdip.cli.status import render
from intersection_pdip.control.controller import Controller
from intersection_pdip.control.passage import Fix
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.memory import Slate
from intersection_pdip.scenario import ScenarioError

MODES = pytest.mark.parametrize("sudden", [True, False], ids=["sudden_stops", "plans_kept"])
A, S = visitor("a", "west", 0), visitor("s", "south", 0.5)
RADIO = {"network": {"radio": "its_g5"}}


def run_to(watched, time):
    while watched.world.time < time:
        watched.run.period()
    return watched


def body(watched, name):
    return watched.world.vehicles[name].body


def finding(watched, vehicle, name):
    found = watched.agent(vehicle).findings(watched.world.time)
    return next(each for each in found if each.name == name)


def assert_through(watched):
    summary = watched.finish().summary
    assert (summary["collisions"], summary["left_over"]) == (0, [])


def located(position, speed, aside=0.0):
    """Return the controller of a vehicle that starts disengaged, after two fixes."""
    scenario = site(A, S)
    vehicle = replace(scenario.arrivals[0], engaged=False)
    unit = Controller(scenario, vehicle, 0.05)
    x, y, yaw = map(float, vehicle.route.pose(position))
    for now, offset in ((10.0, 0.0), (10.05, aside)):
        unit.locate(Fix(now, x, y + offset, yaw, speed), now)
        unit.sense(now)
        assert unit.actuate(now) is None
    return unit


@pytest.mark.parametrize(
    ("position", "speed", "aside", "refusal"),
    [
        (-200.0, 14.0, 0.0, ""),
        (-50.0, 14.0, 0.0, ""),
        (-20.0, 14.0, 0.0, "could not be stopped"),
        (-20.0, 5.0, 0.0, ""),
        (-50.0, 5.0, 3.0, "beside its route"),
        (0.0, 0.0, 0.0, "in the junction"),
        (0.0, 8.0, 0.0, "in the junction"),
        (20.0, 8.0, 0.0, ""),
    ],
)
def test_engaging_is_refused_where_it_would_not_be_safe(position, speed, aside, refusal):
    unit = located(position, speed, aside)
    answer = unit.engage(10.06)
    assert refusal in answer and unit.engaged == (not refusal) == (not answer)


def test_without_odometry_a_disengaged_vehicle_is_neither_braked_nor_engaged():
    unit = located(-50.0, 5.0)
    unit.sense(11.0)
    assert "odometry" in unit.engage(11.0)
    assert unit.actuate(11.0) is None


@MODES
def test_a_driver_who_waits_holds_up_the_lane_only(sudden):
    cars = A, visitor("b", "west", 2.5), S
    watched = Watched(site(*cars, faults=[fault("disengage", "a", 2.0, 14.0)], sudden=sudden))
    run_to(watched, 2.1)
    while watched.world.time < 15.0:
        assert watched.world.vehicles["a"].set_point is None
        watched.run.period()
    assert watched.world.in_scene == ["a", "b"]
    assert finding(watched, "b", "waiting").text == "waits: a holds up the traffic"
    assert_through(watched)


@pytest.mark.parametrize("lasts", [0.05, 1.0])
def test_it_is_taken_over_again_at_speed(lasts):
    watched = Watched(site(A, S, faults=[fault("disengage", "a", 1.0, lasts)], **RADIO))
    run_to(watched, 1.6 + lasts)
    assert watched.world.vehicles["a"].set_point.position is not None
    assert body(watched, "a").speed > 7.0
    assert_through(watched)


@MODES
def test_whoever_can_still_stop_gives_way_to_a_driver_without_a_grant(sudden):
    """s has the first grant, and both would get to the crossing together."""
    cars = visitor("s", "south", 0), visitor("a", "west", 0)
    watched = Watched(site(*cars, faults=[fault("drive_on", "a", 0.0)], sudden=sudden))
    granted, slowest = [], 10.0
    while not watched.world.cleared:
        watched.run.period()
        granted = granted or [entry.id for entry in watched.agent(CENTER).interlock.grants]
        slowest = min(slowest, body(watched, "a").speed)
    assert (granted, watched.world.in_scene) == (["s"], ["s"])
    assert slowest > 9.5, "the driver had to give way"
    assert_through(watched)


def test_a_stopped_junction_lets_the_committed_out_and_nobody_in():
    faults = [fault("stop", CENTER, 4.6, 13.0), fault("crash", CENTER, 9.0, 0.5)]
    scenario = site(A, visitor("s", "south", 2.5), faults=faults, **RADIO)
    watched = run_to(Watched(scenario), 17.0)
    assert (watched.world.cleared, watched.world.in_scene) == (1, ["s"])
    center = watched.agent(CENTER)
    assert body(watched, "s").position < center.roster.entries["s"].threshold
    waiting = finding(watched, "s", "waiting")
    assert waiting.text == "waits: the operator has stopped the junction"
    overview = json.loads(json.dumps(Overview(scenario, False).describe(center, 17.0)))
    lines = render(overview).splitlines()
    assert lines[0].endswith("stopped by the operator")
    assert lines[-1].split()[:2] == ["s", "south_north"] and "operator" in lines[-1]

    store = Slate()
    store.write(center._memory._store.read())
    assert CenterAgent(scenario, False, 20.0, store, empty=True).interlock.stopped
    assert_through(watched)


def test_a_memory_from_before_stops_and_digests_still_loads():
    watched = run_to(Watched(site(A, S)), 4.0)
    record = json.loads(watched.agent(CENTER)._memory._store.read()) | {"protocol": 2}
    del record["stopped"]
    for vehicle in record["vehicles"]:
        del vehicle["status"]["junction"]
    store = Slate()
    store.write(json.dumps(record))
    center = CenterAgent(watched.scenario, False, 5.0, store)
    assert (center.amnesia, center.interlock.stopped) == ("", False)
    assert sorted(center.roster.entries) == ["a", "s"]


def test_a_vehicle_learns_over_the_radio_who_crosses_first():
    slow = visitor("a", "west", 0, 2.0, position=-12, reference_speed=1.5)
    near = visitor("s", "south", 1.0, 2.0, position=-12)
    watched = run_to(Watched(site(slow, near, **RADIO)), 7.0)
    assert finding(watched, "s", "waiting").values["for"] == "a"
    assert finding(watched, "s", "waiting").text.endswith("a crosses first")


@pytest.mark.parametrize(("offset", "text"), [(2.0, "refuses it"), (-0.5, "behind")])
def test_a_vehicle_says_that_its_clock_is_wrong(offset, text):
    watched = run_to(Watched(site(A, faults=[fault("clock", "a", 0.0, offset=offset)])), 4.0)
    found = watched.agent("a").findings(4.0 + offset)
    assert text in next(each.text for each in found if each.name == "clock")


def test_the_center_says_that_a_clock_may_be_far_behind():
    watched = run_to(Watched(site(A, faults=[fault("clock", "a", 0.0, offset=-2.0)])), 4.0)
    found = Overview(watched.scenario, False).findings(watched.agent(CENTER), 4.0)
    assert "a's Statuses arrive 2.0 s" in next(each.text for each in found if each.name == "clocks")


def test_only_the_center_can_be_stopped():
    with pytest.raises(ScenarioError, match="intersection_center"):
        site(A, faults=[fault("stop", "a", 1.0)])


def test_one_that_is_engaged_just_over_its_line_waits_while_the_junction_is_stopped():
    faults = [fault("stop", CENTER, 0, 6), fault("disengage", "a", 0, 1)]
    standing = {"id": "a", "from": "west", "position": -50, "speed": 0, "reference_speed": 10}
    margin = {"tracking_margin": 0.75}
    plain = site(standing, safety=margin)
    over = clearances_of(plain).threshold(plain.vehicles[0].movement) + 0.3
    watched = Watched(site(standing | {"position": over}, faults=faults, safety=margin))
    while watched.world.time < 5.9:
        watched.run.period()
    assert watched.world.vehicles["a"].body.position < over + 0.1
    assert watched.finish().summary["cleared"] == 1
