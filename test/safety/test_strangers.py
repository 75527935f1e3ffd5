"""Hosts whose junction's files differ."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from sites import CENTER, fault, site, visitor
from watched import Watched

from intersection_pdip.agents.findings import ERROR
from intersection_pdip.agents.overview import Overview
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.protocol.messages import Authority
from intersection_pdip.safety.digest import junction_digest
from intersection_pdip.scenario import load_scenario, parse_scenario

MAPPED = "intersection: {map: %s, junction: market}\nsafety: {min_gap: 3}\n"
CARS = (visitor("a", "west", 0), visitor("b", "west", 3), visitor("s", "south", 1))


def digest(folder, text):
    (folder / "junction.yaml").write_text(text)
    return junction_digest(load_scenario(folder / "junction.yaml", roadside=True))


def test_the_digest_follows_the_maps_content_and_not_its_place_or_the_files_form(tmp_path):
    village, copy = config_file("village.net.xml"), tmp_path / "copy.net.xml"
    shutil.copy(village, copy)
    original = digest(tmp_path, MAPPED % village)
    reworded = (
        "# mine\nsafety:\n  min_gap: 3.0\n  zone_margin: 0.5\ndisturbance: {seed: 4}\n"
        "intersection: {junction: market, map: copy.net.xml}\n"
    )
    assert digest(tmp_path, reworded) == original
    moved = tmp_path / "moved.net.xml"
    moved.write_text(village.read_text().replace('speed="', 'speed="1'))
    assert digest(tmp_path, MAPPED % moved) != original


def test_each_setting_changes_the_digest():
    changes = [
        {},
        {"intersection": {"approach_length": 121}},
        {"intersection": {"lane_width": 3.6}},
        {"intersection": {"turns": ["straight"]}},
        {"horizon": {"dt": 0.1}},
        {"safety": {"tracking_margin": 0.8}},
        {"disturbance": {"actuator_lag": 0.1}},
        {"vehicle_types": {"car": {"length": 5.0}}},
    ]
    files = [parse_scenario({"intersection": {}} | change, roadside=True) for change in changes]
    assert len(set(map(junction_digest, files))) == len(changes)


def test_the_last_bits_of_the_geometry_do_not():
    ours = parse_scenario({"intersection": {}}, roadside=True)
    for way in (-np.inf, np.inf):
        routes = {
            name: replace(r, x=np.nextafter(r.x, way), stations=np.nextafter(r.stations, way))
            for name, r in ours.junction.routes.items()
        }
        theirs = replace(ours, junction=replace(ours.junction, routes=routes))
        assert junction_digest(theirs) == junction_digest(ours)


def with_stranger(scenario, passes=None, **changes):
    """Give the agent of `a` another file."""
    document = json.loads(scenario.document)
    other = parse_scenario(document | {key: document[key] | new for key, new in changes.items()})
    watched = Watched(scenario, passes)
    usual = watched.run._vehicle_agent
    watched.run._vehicle_agent = lambda vehicle, now: (
        VehicleAgent(other, other.arrivals[0], False) if vehicle.id == "a" else usual(vehicle, now)
    )
    return watched


@pytest.mark.parametrize("changes", [{"safety": {"min_gap": 2.5}}, {"horizon": {"dt": 0.1}}])
def test_a_stranger_is_refused_and_protected_and_both_ends_say_so(changes):
    leases = []

    def passes(message, now):
        if type(message) is Authority and message.channel == "a":
            leases.append(message.lease)
        return True

    watched = with_stranger(site(*CARS, network={"radio": "its_g5"}), passes, **changes)
    while watched.world.time < 16.0:
        watched.run.period()
    assert leases and not any(leases)
    assert watched.world.in_scene == ["a", "b"] and watched.world.frame().speed.max() == 0.0
    at_center = Overview(watched.scenario, False).findings(watched.agent(CENTER), 16.0)
    for findings, whom in ((at_center, "a"), (watched.agent("a").findings(16.0), "the center")):
        (error,) = (each for each in findings if each.level == ERROR)
        assert error.text.startswith(f"{whom} has another junction's file")
    assert watched.run.finish().summary["collisions"] == 0


def test_a_vehicle_takes_no_authority_of_another_junction():
    def passes(message, now):
        if type(message) is Authority:
            message.junction ^= 1
        return True

    summary = Watched(site(CARS[0]), passes).finish(until=12.0).summary
    assert summary["left_over"] == ["a"] and summary["dropped"]["other_junction"] > 10


def test_others_keep_off_a_stranger_in_the_junction_and_go_on_when_it_has_left():
    faults = [fault("drive_on", "a", 0.0), fault("brake", "a", 5.6, 8.0)]
    scenario = site(CARS[0], visitor("s", "south", 4), faults=faults)
    watched = with_stranger(scenario, intersection={"exit_length": 15})
    while watched.world.time < 13.0:
        watched.run.period()
    a, s = watched.world.frame().position
    assert abs(a) < 4.0 and s < -5.0
    summary = watched.finish().summary
    assert (summary["collisions"], summary["left_over"]) == (0, [])
