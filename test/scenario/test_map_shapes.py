"""Stubs, bends, crossings and other shapes of real networks."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from geometry_checks import check_junction
from sumo_networks import crossroads

from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario
from intersection_pdip.scenario.layouts.mapped import crossings
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.maps.line import Line, smooth

NETWORKS = Path(__file__).parent / "networks"
BENT = {"map": NETWORKS / "bent_approach.net.xml", "vehicle_types": ["car", "truck"]}


def roadside(**section):
    return parse_scenario({"intersection": section}, roadside=True)


def edited(folder, name, *changes):
    text = (NETWORKS / f"{name}.net.xml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "edited.net.xml").write_text(text)
    return folder / "edited.net.xml"


@pytest.mark.parametrize(
    ("start", "lowest"),
    [("-82.6,-0.18", 8.33), ("-88,-0.1", 8.33), ("-79.7,0.6", 6), ("-80,3", 5)],
    ids=["back", "far back", "aside", "a lane aside"],
)
def test_a_step_after_a_stub_is_driven_through(tmp_path, start, lowest):
    path = edited(tmp_path, "overlapping_nodes", ("-82.6,-0.18", start))
    route = roadside(map=path).junction.routes["w_in_0_to_e_out_0"]
    assert route.speed_limit.min() >= lowest
    assert np.diff(route.x).min() > 0.2
    assert route.x[0] < -118


def test_a_line_that_doubles_back_in_the_junction_is_replaced(tmp_path, caplog):
    path = edited(tmp_path, "overlapping_nodes", ("0.9,-3.5 3.5,-0.9", "0,-11 3.5,-0.9"))
    assert roadside(map=path).junction.routes["s_in_0_to_e_out_0"].speed_limit.min() > 4
    assert "joins the lanes of these routes: s_in_0_to_e_out_0" in caplog.text


def test_a_kink_in_a_lane_is_named(tmp_path, caplog):
    roadside(map=edited(tmp_path, "straight_only", ("1.60,-150.00 1.60", "30,-10 1.6,-50 1.60")))
    assert re.search(r"can steer.*: s_in_0_to_n_out_0 at x \S+, y -49", caplog.text)


def test_a_crossing_without_turns_is_a_junction(tmp_path):
    assert [n.id for n in crossings(read_map(NETWORKS / "straight_only.net.xml"))] == ["X"]
    pairs = ("we", "ew", "sn", "ns")
    ahead = "".join(f'<connection from="{a}c" to="c{b}"/>' for a, b in pairs)
    assert len(roadside(map=crossroads(tmp_path, connections=ahead)).junction.routes) == 4
    road = crossroads(tmp_path, "--remove-edges.explicit", "ec,ce,sc,cs")
    assert len(read_map(road).nodes["c"].links) == 2
    assert crossings(read_map(road)) == []


def test_a_connections_own_limit_holds(tmp_path):
    link = '<connection from="wc" to="ce" fromLane="0" toLane="0" speed="4"/>'
    route = roadside(map=crossroads(tmp_path, connections=link)).junction.routes["wc_0_to_ce_0"]
    assert np.interp([-20, 0, 20], route.stations, route.speed_limit) == pytest.approx(
        [13.89, 4, 13.89]
    )


def test_a_limit_for_one_class_is_told(tmp_path, caplog):
    limits = '<restriction vClass="truck" speed="5"/><restriction vClass="bus" speed="20"/>'
    changes = (
        ("<location", f'<type id="old">{limits}</type><location'),
        ('<edge id="w_in"', '<edge id="w_in" type="old"'),
    )
    roadside(map=edited(tmp_path, "straight_only", *changes))
    (message,) = caplog.messages
    assert "5 m/s for the class truck is not applied" in message


def test_crosswalks(tmp_path):
    walk = '<crossing node="c" edges="wc cw" width="3"/>'
    path = crossroads(tmp_path, "--sidewalks.guess", connections=walk)
    (crosswalk,) = roadside(map=path).junction.crosswalks
    assert sorted((crosswalk.start.imag, crosswalk.end.imag)) == pytest.approx([-3.2, 3.2])
    assert -8 < crosswalk.start.real == crosswalk.end.real < -3.2
    assert crosswalk.width == 3


def test_an_approach_starts_after_a_bend_in_which_lanes_touch(caplog):
    scenario = load_scenario(NETWORKS / "bent_approach.yaml")
    starts = {route.lane: route.start for route in scenario.junction.routes.values()}
    assert starts["s_in_0"] == pytest.approx(-120)
    assert -112 < starts["w_in_1"] < -90
    assert "these start later" in caplog.text
    assert "w_in_1" in {vehicle.route.lane for vehicle in scenario.arrivals}
    for vehicle in scenario.arrivals:
        assert vehicle.route is scenario.junction.routes[vehicle.route.id]
        assert vehicle.position == vehicle.route.start
    check_junction(scenario.junction, 30)


def test_nobody_is_placed_before_a_later_start(tmp_path):
    entry = {"id": "a", "from": "w_in_1", "position": -115, "speed": 0}
    with pytest.raises(ScenarioError, match=r"vehicles\[0\].position: -115 m is before the lane"):
        parse_scenario({"intersection": BENT, "vehicles": [entry]})
    (tmp_path / "a.json").write_text(json.dumps(entry))
    with pytest.raises(ScenarioError, match="position: -115 m is before the lane"):
        load_vehicle(str(tmp_path / "a.json"), roadside(**BENT))


def test_waiting_before_a_far_bend_is_told(caplog):
    roadside(**BENT, approach_length=180)
    assert re.search("vehicles wait far from the junction.* w_in_0 at -11", caplog.text)


def test_one_warning_names_all_short_roads(tmp_path, caplog):
    changes = ("1.60,-150.00 1.60", "1.60,-12.20 1.60"), ("-150.00,-1.60 -4", "-10.00,-1.60 -4")
    junction = roadside(map=edited(tmp_path, "straight_only", *changes))
    (tmp_path / "a.json").write_text(json.dumps({"id": "a", "from": "w_in"}))
    load_vehicle(str(tmp_path / "a.json"), junction)
    (message,) = caplog.messages
    assert message.endswith("continued straight on: s_in_0 (5.0 m), w_in_0 (6.0 m)")


@pytest.mark.parametrize(
    "points",
    [
        np.r_[-30, 1.5j - 1.5j * np.exp(1j * np.linspace(0, np.pi, 30)), -30 + 3j],
        np.r_[np.arange(-20, 0, 0.5), 1j * np.arange(0, 20, 0.5)],
        np.r_[-60, 30j - 30j * np.exp(1j * np.linspace(0, 1.5, 10))],
    ],
    ids=["tight turn", "corner", "long chords"],
)
def test_smoothing_keeps_to_exact_lanes(points):
    line = Line(points, np.ones(len(points)))

    def strays(coarse):
        paths = (points, smooth(line, coarse).points)
        lines = (shapely.LineString(np.c_[path.real, path.imag]) for path in paths)
        return shapely.hausdorff_distance(*lines, densify=0.2)

    assert strays(False) < 0.17 < strays(True)


def test_the_lengths_that_an_error_names_are_enough():
    section = {"approach_length": 4, "exit_length": 3, "vehicle_types": ["truck"]}
    section["turns"] = ["right"]
    with pytest.raises(ScenarioError, match="approach_length: .* for exit_length") as caught:
        roadside(**section)
    before, after = map(int, re.findall(r"at least (\d+) m", str(caught.value)))
    section |= {"approach_length": before, "exit_length": after}
    roadside(**section)
    for key, least in (("approach_length", before), ("exit_length", after)):
        with pytest.raises(ScenarioError, match=f"{key}: .* at least {least} m$"):
            roadside(**section | {key: least - 1})
