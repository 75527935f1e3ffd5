"""What a scenario can say of a real site: visitors, laps, the leader topic, brakes and clocks."""

from collections import defaultdict

import numpy as np
import pytest
from scripted import car, scenario_of

from intersection_pdip.control.controller import Controller
from intersection_pdip.protocol.messages import State, Status
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.sim.folder import read_table
from intersection_pdip.sim.loop import simulate

SHORT = {"horizon": {"steps": 30}}


def visitor(name, enters, lane="west", **more):
    return {"id": name, "from": lane, "speed": 12, "enters": enters, **more}


def heard(scenario, kind, out=None):
    seen = defaultdict(list)
    result = simulate(
        scenario, out, listener=lambda m: type(m) is kind and seen[m.sender].append(m)
    )
    return result, seen


def speeds(folder, name):
    rows = [row for row in read_table(folder, "trajectories") if row[1] == name]
    return {round(float(row[0]), 2): float(row[6]) for row in rows}


def test_a_body_moves_by_the_deployed_controllers_set_points_alone(monkeypatch, tmp_path):
    actuate = Controller.actuate

    def slower(self, now, step=None):
        point = actuate(self, now, step)
        return point._replace(acceleration=-1.0) if point and now < 0.999 else point

    monkeypatch.setattr(Controller, "actuate", slower)
    simulate(scenario_of(car("a", "west", -80), **SHORT), tmp_path)
    assert speeds(tmp_path, "a")[1.0] == pytest.approx(9.0, abs=0.01)


def test_each_lap_is_a_passage(tmp_path):
    scenario = scenario_of(visitor("a", [1, 5, 40]), visitor("s", 14, "south"), **SHORT)
    assert scenario.expected == ()
    result = simulate(scenario, tmp_path)
    assert (result.summary["vehicles"], result.summary["cleared"], result.problems) == (4, 4, [])
    laps = [row for row in read_table(tmp_path, "vehicles") if row[0] == "a"]
    entered, left = ([float(row[column]) for row in laps] for column in (4, 5))
    assert (entered[0], entered[2]) == (1.0, 40.0)
    assert left[0] <= entered[1] < left[0] + 0.5, "the second lap waits for the end of the first"


@pytest.mark.parametrize(("topic", "named"), [(True, {"a", ""}), (False, {""})])
def test_the_leader_topic_can_be_off(topic, named):
    cars = (visitor("a", 0), visitor("b", 2))
    result, states = heard(scenario_of(*cars, onboard={"leader_topic": topic}, **SHORT), State)
    assert result.problems == []
    assert {state.leader for state in states["b"]} == named


def test_a_brake_fault_stops_a_vehicle_whatever_it_is_told(tmp_path):
    fault = {"time": 1.0, "brake": "a", "duration": 3.0}
    result = simulate(scenario_of(car("a", "west", -80), faults=[fault], **SHORT), tmp_path)
    speed = speeds(tmp_path, "a")
    full = (250 * 7.9 / 0.32 + 10e3 + 0.015 * 1700 * 9.81) / 1700
    assert speed[1.0] - speed[1.5] == pytest.approx(0.5 * full, rel=0.01)
    assert (speed[2.1], speed[4.0], result.problems) == (0.0, 0.0, [])


def test_a_clock_fault_shows_in_every_stamp():
    faults = [{"time": 0.0, "clock": "a", "offset": 0.01}]
    cars = (visitor("a", 1), visitor("s", 1, "south"))
    _, statuses = heard(scenario_of(*cars, faults=faults, **SHORT), Status)
    first = {name: sent[0].stamp for name, sent in statuses.items()}
    assert first == pytest.approx({"a": 1.01, "s": 1.0})


def test_the_rate_sets_the_plant_step(tmp_path):
    simulate(scenario_of(car("a", "west", -20), onboard={"rate": 50}, **SHORT), tmp_path)
    assert np.diff(list(speeds(tmp_path, "a"))) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("vehicle", "fault", "error"),
    [
        (visitor("a", [3, 1]), None, "enters: give one time or rising times"),
        (visitor("a", []), None, "enters: give one time or rising times"),
        (visitor("a", -1), None, "enters"),
        (visitor("a", None), None, "position: this key is missing"),
        (visitor("a", 1), {"clock": "a"}, "clock and offset go together"),
        (visitor("a", 1), {"brake": "a", "offset": 1}, "clock and offset go together"),
        (visitor("a", 1), {"brake": "intersection_center"}, "brake: .*vehicle"),
        (visitor("a", 1), {"brake": "a", "crash": "a"}, "a fault names one node"),
    ],
)
def test_bad_keys_are_named(vehicle, fault, error):
    with pytest.raises(ScenarioError, match=error):
        scenario_of(vehicle, faults=[{"time": 1, **fault}] if fault else [])
