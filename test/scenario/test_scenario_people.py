"""Human drivers, pedestrians, stop lines and crosswalks in a scenario file."""

import pytest

from intersection_pdip import ScenarioError, parse_scenario
from intersection_pdip.scenario.markings import crosswalk_zone


def drawn(demand, **sections):
    return parse_scenario({"intersection": {}, "demand": {"rate": 600} | demand} | sections)


def test_the_share_changes_who_is_connected_and_nothing_else():
    plain, few, many = (drawn(each) for each in ({}, {"connected": 0.3}, {"connected": 0.8}))
    arrivals = [[(v.id, v.arrival, v.route.id) for v in s.traffic] for s in (plain, few, many)]
    assert arrivals[0] == arrivals[1] == arrivals[2]
    assert {v.id for v in few.arrivals} < {v.id for v in many.arrivals}
    assert len(few.arrivals) / len(few.traffic) == pytest.approx(0.3, abs=0.1)
    assert few.safety.sudden_stops and not plain.safety.sudden_stops


def test_with_everyone_connected_there_is_no_signal():
    assert drawn({"connected": 1, "pedestrians": 0}).signal is None


def test_pedestrians_come_to_a_crosswalk_on_each_arm():
    scenario = drawn({"pedestrians": 120, "duration": 3600, "rate": 1, "turns": {"straight": 1}})
    crosswalks = {each.id: each for each in scenario.signal.crosswalks}
    assert list(crosswalks) == ["west", "south", "east", "north"]
    assert (crosswalks["west"].start, crosswalks["west"].end) == pytest.approx(
        (-11 - 3.5j, -11 + 3.5j)
    )
    assert len(scenario.pedestrians) == pytest.approx(480, rel=0.15)
    for movement in scenario.movements:
        own = crosswalks[scenario.junction.routes[movement.route].lane]
        enter, _ = crosswalk_zone(scenario.junction, movement, own)
        assert scenario.signal.lines[movement.route] < enter + 2.4 - 2.0


def test_people_wait_clear_of_a_truck_that_swings_out():
    cars, trucks = (drawn({"pedestrians": 1, "types": {name: 1}}) for name in ("car", "truck"))
    short, long = (
        abs(s.signal.crosswalks[0].end - s.signal.crosswalks[0].start) for s in (cars, trucks)
    )
    assert long > short + 1.0


@pytest.mark.parametrize(
    ("demand", "sections", "words"),
    [
        ({"connected": 1.5}, {}, "demand.connected"),
        ({"connected": 0.5}, {"safety": {"sudden_stops": False}}, "may have to brake"),
        ({"connected": 0.5}, {"order": "fcfs"}, "chosen together"),
        ({"pedestrians": 9}, {"signal": {"crosswalks": False}}, "has pedestrians"),
        ({"connected": 0.5}, {"perception": {"longest_gap": 0.2}}, "at least 0.4 s"),
        ({"connected": 0}, {"faults": [{"time": 1, "silence": "west_1"}]}, "not connected"),
        ({}, {"faults": [{"time": 1, "blind": "perception"}]}, "everyone here takes part"),
        ({"pedestrians": 9}, {"intersection": {"approach_length": 18}}, "to wait at a signal"),
    ],
)
def test_what_cannot_be_is_refused_by_its_cause(demand, sections, words):
    with pytest.raises(ScenarioError, match=words):
        drawn(demand, **sections)
