"""Route files give the vehicles that SUMO sends across the junction."""

import gzip
import os
from collections import Counter
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

from intersection_pdip.api import solve
from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.summary import summarize
from intersection_pdip.sumo.programs import call

CASES = Path(__file__).parent / "cases"
PUBLIC = Path(os.environ.get("INTERSECTION_PDIP_MAPS", Path(__file__).parents[4] / "shared/maps"))
PLACES = """<additional>
  <vType id="bus" vClass="bus"/><vType id="slow_bus" vClass="bus" maxSpeed="8"/>
  <vType id="half" scale="0.5"/><vType id="more" scale="2.5"/>
  <taz id="west" edges="far"/>
  <taz id="north"><tazSink id="n_out" weight="1"/></taz>
  <busStop id="market" lane="s_out_0" startPos="20" endPos="40"/>
  <inductionLoop id="loop" lane="far_0" pos="5" period="900" file="NUL"/>
</additional>"""
TRAFFIC = """<routes>
  <route id="loop" edges="w_in e_out e_in w_out" repeat="1"/>
  <flow id="cars" begin="0" end="200" number="7" from="far" to="beyond"/>
  <flow id="buses" type="bus" begin="0" end="200" number="3" from="far" to="beyond"/>
  <flow id="thin" type="half" begin="0" end="200" period="15" from="n_in" to="s_out"/>
  <flow id="thick" type="more" begin="0" end="200" number="3" from="s_in" to="n_out"/>
  <trip id="district" depart="1" fromTaz="west" toTaz="north"/>
  <trip id="labelled" depart="2" fromTaz="west" toTaz="north" from="e_in" to="s_out"/>
  <trip id="detour" depart="3" from="n_in" via="s_out" to="e_out"/>
  <trip id="errand" depart="4" from="far" to="beyond"><stop busStop="market" duration="1"/></trip>
  <trip id="slow" type="slow_bus" depart="5" from="far" to="beyond"/>
  <trip id="lost" depart="6" from="beyond" to="far"/>
  <vehicle id="laps" depart="7" route="loop"/>
  <vehicle id="part" depart="8" route="loop" departEdge="1" arrivalEdge="3"/>
  <trip id="nodes" depart="9" fromJunction="S" toJunction="E"/>
  <trip id="back" depart="9" from="e_in" to="e_in" departPos="90" arrivalPos="10"/>
  <person id="walker" depart="10"><walk edges="far"/></person>
</routes>"""


def turns_in_sumo(folder, network, junction, *options):
    """Run SUMO, its trips routed for empty roads, and count the passages of each turn."""
    options += ("--device.rerouting.adaptation-interval=0", "--ignore-route-errors")
    output = ("--vehroute-output=out.xml", "--vehroute-output.last-route")
    call("sumo", folder, f"--net-file={network}", *output, *options)
    entries = {
        e.get("id") for e in ElementTree.parse(network).iter("edge") if e.get("to") == junction
    }
    pairs = []
    for vehicle in ElementTree.parse(folder / "out.xml").iter("vehicle"):
        edges = vehicle.find("route").get("edges").split()
        first, last = int(vehicle.get("departEdge", 0)), int(vehicle.get("arrivalEdge", len(edges)))
        pairs += pairwise(edges[first : last + 1])
    return Counter(pair for pair in pairs if pair[0] in entries)


def turns(scenario):
    lanes = (vehicle.route.id.split("_to_") for vehicle in scenario.arrivals)
    return Counter(tuple(lane.rpartition("_")[0] for lane in pair) for pair in lanes)


def read(network, junction, routes, **demand):
    section = {"map": network, "junction": junction}
    return parse_scenario({"intersection": section, "demand": {"routes": routes} | demand})


@pytest.mark.parametrize(
    ("name", "arrivals"),
    [
        ("side_street", 1),
        ("type_scale", 25),
        ("twice", 12),
        ("bike_elsewhere", 1),
        ("district_labels", 1),
    ],
)
def test_small_cases(tmp_path, name, arrivals):
    scenario = load_scenario(CASES / f"{name}.yaml")
    network = CASES / ("side_street.net.xml" if name == "side_street" else "cross.net.xml")
    assert len(scenario.arrivals) == arrivals
    assert turns(scenario) == turns_in_sumo(tmp_path, network, "X", f"-r={CASES / name}.rou.xml")


def test_classes_scales_districts_stops_and_laps(tmp_path):
    places, traffic = tmp_path / "a.add.xml", tmp_path / "a.rou.xml.gz"
    places.write_text(PLACES)
    traffic.write_bytes(gzip.compress(TRAFFIC.encode()))
    scenario = read(CASES / "cross.net.xml", "X", [places, traffic])
    options = (f"-a={places}", f"-r={traffic}", "--junction-taz")
    assert turns(scenario) == turns_in_sumo(tmp_path, CASES / "cross.net.xml", "X", *options)
    ids = {vehicle.id for vehicle in scenario.arrivals}
    assert {"cars.6", "district", "errand#2", "laps#4", "nodes", "back"} <= ids
    assert not {"buses.0", "part#2"} & ids
    told = summarize(scenario)
    for words in (
        "vehicles do not cross the junction",
        "find no way, and are left out ('lost': no way leads from 'beyond' to 'far'",
        "left out: 1 <inductionLoop>, 1 <person>",
        "vehicles that cross without making their stops: 1",
    ):
        assert words in told


def test_colognes_hour(tmp_path):
    network, routes = PUBLIC / "cologne1.net.xml", PUBLIC / "cologne1.rou.xml"
    if not routes.is_file():
        pytest.skip("INTERSECTION_PDIP_MAPS names no folder with this file")
    junction = "cluster_357187_359543"
    scenario = read(network, junction, routes, begin=25200)
    assert (len(scenario.arrivals), scenario.arrivals[0].arrival) == (2011, 5)
    assert turns(scenario) == turns_in_sumo(tmp_path, network, junction, f"-r={routes}", "-b=25200")


def test_a_probability_beside_a_reference_counts():
    types = Counter(v.type.name for v in load_scenario(CASES / "type_shares.yaml").arrivals)
    assert types == pytest.approx({"small": 190, "lorry": 10}, abs=6)


def test_a_second_passage_comes_after_the_drive_back():
    times = {v.id: v.arrival for v in load_scenario(CASES / "twice.yaml").arrivals}
    assert times["turns_back"] == 5
    assert times["turns_back#2"] == pytest.approx(5 + 2 * 138.87 / 13.89, abs=0.1)


def test_an_empty_window_names_the_first_departure():
    with pytest.raises(ScenarioError, match="departs at 25200 s, so try demand.begin: 25200"):
        load_scenario(CASES / "morning_window.yaml")


def test_types_may_be_in_a_file_of_their_own():
    with pytest.raises(ScenarioError, match="no vType 'fleet'; add its file to demand.routes"):
        load_scenario(CASES / "types_apart.yaml")
    files = [CASES / "types_apart.rou.xml", CASES / "types_apart.add.xml"]
    arrivals = read(CASES / "cross.net.xml", "X", files).arrivals
    assert len(arrivals) == 5
    assert {v.type.length for v in arrivals} == {4.1, 4.9}


def test_a_class_keeps_to_the_turns_that_are_open_to_it(tmp_path):
    routes = tmp_path / "a.rou.xml"
    routes.write_text(
        """<routes><vType id="bus" vClass="bus"/><route id="r" edges="n_in s_out"/>
        <vehicle id="bus" type="bus" depart="0" route="r"/><vehicle id="car" depart="1" route="r"/>
        </routes>"""
    )
    network, lane = tmp_path / "a.net.xml", '<lane id="n_in_0"'
    network.write_text((CASES / "cross.net.xml").read_text().replace(lane, f'{lane} allow="bus"'))
    scenario = read(network, "X", routes)
    assert [vehicle.id for vehicle in scenario.arrivals] == ["bus"]
    assert "'car': cars cannot go from 'n_in' to 's_out'" in scenario.remarks[0]


def test_colognes_queue_of_left_turners_converges():
    if not (PUBLIC / "cologne1.net.xml").is_file():
        pytest.skip("INTERSECTION_PDIP_MAPS names no folder with this map")
    turn = {"from": "28198821#3_1", "to": "32038051#0", "speed": 4}
    positions = (5.7, -1.7, -9.6, -18.3, -27, -36.4, -45.6, -54.9, -64.4, -73)
    file = {
        "intersection": {"map": PUBLIC / "cologne1.net.xml", "junction": "cluster_357187_359543"},
        "vehicles": [{"id": n, "position": p} | turn for n, p in enumerate(positions)],
    }
    solution = solve(parse_scenario(file))
    assert solution.status == "solved"
    assert solution.iterations < 50


def test_trips_on_an_opendrive_map(tmp_path):
    if not (PUBLIC / "Town01.xodr").is_file():
        pytest.skip("INTERSECTION_PDIP_MAPS names no folder with this map")
    network, routes, town = tmp_path / "a.net.xml", tmp_path / "a.rou.xml", PUBLIC / "Town01.xodr"
    network.write_text(read_map(town).sumo_network())
    edges = [e.get("id") for e in ElementTree.parse(network).iter("edge") if e.get("to")]
    ends = enumerate(zip(edges, edges[::-1], strict=True))
    trips = (f'<trip id="{n}" depart="{n}" from="{a}" to="{b}"/>' for n, (a, b) in ends)
    routes.write_text(f"<routes>{''.join(trips)}</routes>")
    scenario = read(town, "94", routes)
    assert len(turns(scenario)) > 1
    node = ElementTree.parse(network).find("edge[@id='-12']").get("to")
    assert turns(scenario) == turns_in_sumo(tmp_path, network, node, f"-r={routes}")


def test_trips_on_a_lanelet2_map(tmp_path):
    routes = tmp_path / "a.rou.xml"
    routes.write_text(
        """<routes><trip id="a" depart="0" from="road_10" to="road_21"/>
        <trip id="b" depart="0" from="road_21" to="road_10"/></routes>"""
    )
    scenario = read(Path(__file__).parents[3] / "config/track.osm", None, routes)
    assert [vehicle.route.id for vehicle in scenario.arrivals] == ["10_to_21"]
    assert "1 of 2 vehicles find no way" in scenario.remarks[0]
