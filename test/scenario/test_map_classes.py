"""Which vehicle classes may use which lanes and turns of a map."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from sumo_networks import crossroads

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.classes import MOTOR_CLASSES
from intersection_pdip.scenario.maps.formats import read_map

NETWORKS = Path(__file__).parent / "networks"
BUS = {"bus": {"length": 12, "width": 2.5, "vehicle_class": "bus"}}
TURNS = """
    <connection from="wc" to="ce" fromLane="0" toLane="0"/>
    <connection from="wc" to="cn" fromLane="0" toLane="0" allow="bus"/>
    <connection from="wc" to="cs" fromLane="0" toLane="0" disallow="truck"/>
"""
TRUCK = {"id": "a", "type": "truck", "from": "wc", "to": "cs", "speed": 5, "enters": 1}
EDGES = {"nc": 'allow="bus taxi"/>', "cw": 'disallow="truck"/>'}


def read(path, listing=None, **sections):
    section = {"map": path, "approach_length": 65, "exit_length": 25}
    section |= {"vehicle_types": listing} if listing else {}
    roadside = not {"vehicles", "demand"} & sections.keys()
    return parse_scenario({"intersection": section} | sections, roadside=roadside)


def taken(scenario, length):
    """Return the routes of one size, such as wn for wc_0_to_cn_0."""
    return {m.route[0] + m.route[-3] for m in scenario.movements if m.length == length}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return crossroads(tmp_path_factory.mktemp("town"), edges=EDGES, connections=TURNS)


def test_a_turn_for_buses_is_a_route_only_if_there_is_a_bus():
    section = {"map": NETWORKS / "bus_only_turn.net.xml", "junction": "X"}
    without, with_bus = (
        parse_scenario({"intersection": section, "vehicle_types": types}, roadside=True).junction
        for types in ({}, BUS)
    )
    assert with_bus.routes.keys() - without.routes.keys() == {"w_in_0_to_n_out_0"}


def test_permissions_need_no_internal_lanes(town, tmp_path):
    bare = crossroads(tmp_path, "--no-internal-links", edges=EDGES, connections=TURNS)
    with_them, without = (read_map(path).nodes["c"].links for path in (town, bare))
    assert [link.classes for link in with_them] == [link.classes for link in without]


def test_each_class_has_its_movements(town):
    scenario = read(town, ["car", "truck", "bus"], vehicle_types=BUS)
    assert taken(scenario, 16.5) == {"we", "sn", "se", "en", "es"}
    assert taken(scenario, 4.8) == taken(scenario, 16.5) | {"ws", "sw", "ew"}
    assert taken(scenario, 12) == taken(scenario, 4.8) | {"wn", "nw", "ns", "ne"}


def test_a_bus_moves_no_cars_route(town):
    without, with_bus = (read(town, vehicle_types=types).junction for types in ({}, BUS))
    assert set(with_bus.lanes) - set(without.lanes) == {"nc_0"}
    for name, route in without.routes.items():
        np.testing.assert_array_equal(route.x, with_bus.routes[name].x)
        np.testing.assert_array_equal(route.stations, with_bus.routes[name].stations)


@pytest.mark.parametrize(
    ("attributes", "classes"),
    [
        ('allow="all"', MOTOR_CLASSES),
        ('allow=""', MOTOR_CLASSES),
        ('allow="" disallow="bus tram"', MOTOR_CLASSES - {"bus"}),
        ('allow="bus" disallow="bus"', {"bus"}),
        ('allow="public_transport  bicycle"', {"bus"}),
        ('disallow="all"', None),
        ('allow="tram"', None),
    ],
)
@pytest.mark.parametrize("element", ['id="w_in_0"', 'id=":X_1_0"', 'id="e_out_0"', 'via=":X_1_0"'])
def test_permissions_are_read_as_sumo_reads_them(tmp_path, element, attributes, classes):
    text = (NETWORKS / "straight_only.net.xml").read_text()
    (tmp_path / "a.xml").write_text(text.replace(element, f"{element} {attributes}"))
    links = read_map(tmp_path / "a.xml").nodes["X"].links
    assert {link.source.id: link.classes for link in links}.get("w_in_0") == classes


def test_the_demand_sends_each_type_its_own_ways(town):
    demand = {"rate": 600, "duration": 3600, "types": {"car": 3, "bus": 1}}
    arrivals = read(town, vehicle_types=BUS, demand=demand).arrivals
    assert {v.type.name for v in arrivals if v.route.lane == "nc_0"} == {"bus"}
    west = Counter((v.type.name, v.route.turn) for v in arrivals if v.route.lane == "wc_0")
    assert west["car", "left"] == 0
    assert west["bus", "left"] == pytest.approx(50, abs=20)
    assert west["car", "right"] == pytest.approx(225, abs=45)


def test_a_listed_vehicle_takes_the_lane_that_is_open_to_it(tmp_path):
    lanes = 'numLanes="2"><lane index="0" allow="bus"/></edge>'
    path = crossroads(tmp_path, edges={"wc": lanes, "ce": lanes})
    vehicles = [
        {"id": name, "type": name, "from": "wc", "position": -60, "speed": 5}
        for name in ("car", "bus")
    ]
    scenario = read(path, vehicle_types=BUS, vehicles=vehicles)
    assert [v.route.id for v in scenario.vehicles] == ["wc_1_to_ce_1", "wc_0_to_ce_0"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"vehicles": [TRUCK]},
            r"vehicles\[0\].type: the map closes wc_0_to_cs_0 to the class truck",
        ),
        ({"vehicle_types": {"bus": {"vehicle_class": "tram"}}}, "vehicle_class"),
    ],
)
def test_refuses_a_closed_way(town, sections, message):
    with pytest.raises(ScenarioError, match=message):
        read(town, **sections)


def test_a_junction_for_buses_says_so(tmp_path, capsys):
    path = crossroads(tmp_path, edges={f"{arm}c": 'allow="bus"/>' for arm in "wesn"})
    assert main(["check", str(path)]) == 0
    assert "from wc_0 to ce_0: straight, only for bus" in capsys.readouterr().out
    with pytest.raises(ScenarioError, match="'c' is open only to the classes bus; give"):
        read(path)
    with pytest.raises(ScenarioError, match="opens none of these routes to a car"):
        read(path, vehicle_types=BUS)
    with pytest.raises(ScenarioError, match="demand.types: .* to the class passenger"):
        read(path, vehicle_types=BUS, demand={"rate": 100})
    assert len(read(path, ["bus"], vehicle_types=BUS).movements) == 12


def test_a_vehicles_own_file_opens_no_route(town, tmp_path):
    entry = {
        "id": "a",
        "from": "wc",
        "to": "cn",
        "vehicle_types": {"car": {"vehicle_class": "bus"}},
    }
    (tmp_path / "a.json").write_text(json.dumps(entry))
    with pytest.raises(ScenarioError, match="does not admit 4.8 by 1.8 m on wc_0_to_cn_0"):
        load_vehicle(str(tmp_path / "a.json"), read(town))
