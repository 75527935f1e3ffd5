"""Junctions from SUMO and OpenDRIVE maps."""

import gzip
import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sumo
from geometry_checks import check_junction
from opendrive_files import crossroads

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import ScenarioError, limits, load_scenario, parse_scenario
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.summary import summarize

VILLAGE = Path(__file__).parents[2] / "config/village.net.xml"
TEXT = VILLAGE.read_text("utf-8")
PUBLIC = Path(os.environ.get("INTERSECTION_PDIP_MAPS", Path(__file__).parents[3] / "shared/maps"))


def tool(name, *arguments):
    program = Path(sumo.SUMO_HOME, "bin", name)
    subprocess.run([program, "-X", "never", *arguments], check=True, capture_output=True)


def read(path=VILLAGE, junction="market", **sections):
    section = {"map": path, "junction": junction} | sections.pop("intersection", {})
    return parse_scenario({"intersection": section} | sections, roadside=not sections)


def generated(folder, options):
    tool("netgenerate", *options.split(), "-o", folder / "made.net.xml")
    return folder / "made.net.xml"


def built(folder, nodes, edges, *options):
    rows = [f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in nodes.items()]
    (folder / "n.xml").write_text(f"<nodes>{''.join(rows)}</nodes>")
    rows = [f'<edge id="{edge}" from="{edge[0]}" to="{edge[1]}"/>' for edge in edges.split()]
    (folder / "e.xml").write_text(f"<edges>{''.join(rows)}</edges>")
    path = folder / "made.net.xml"
    tool("netconvert", "-n", folder / "n.xml", "-e", folder / "e.xml", "-o", path, *options)
    return path


def farthest(points, route):
    """Return how far from a route the farthest of some points x + iy is."""
    x, y, _ = route.pose(np.arange(route.start, route.end, 0.05))
    return np.abs(np.array(points)[:, None] - (x + 1j * y)).min(axis=1).max()


@pytest.mark.parametrize("junction", ["market", "mill"])
def test_the_village(junction):
    check_junction(read(junction=junction).junction, 120)


@pytest.mark.parametrize(
    ("name", "junction", "routes"),
    [
        ("shibuya.net.xml", "291758776", 17),
        ("carla_town01.net.xml", "94", 6),
        ("fabriksgatan.net.xml", "4", 12),
        ("peachtree.net.xml", "J1", 18),
        ("smarts_4way_1lane.net.xml", "junction-intersection", 12),
        ("Town01.xodr", "94", 6),
        ("fabriksgatan.xodr", "4", 12),
    ],
)
def test_public_maps(name, junction, routes):
    if not (PUBLIC / name).is_file():
        pytest.skip("INTERSECTION_PDIP_MAPS names no folder with this map")
    found = read(PUBLIC / name, junction, intersection={"vehicle_types": ["car", "truck"]}).junction
    assert len(found.routes) == routes
    assert min(route.speed_limit.min() for route in found.routes.values()) > 2.5
    check_junction(found, 100)


def test_sidewalks_and_cycle_lanes_carry_no_route():
    lanes = read().junction.lanes
    assert set(lanes) == {"east_in_0", "east_in_1", "north_in_1", "south_in_1", "west_in_0"}


def test_routes_follow_the_maps_lanes_and_limits():
    routes = read().junction.routes
    root = ElementTree.parse(VILLAGE).getroot()
    shapes = {lane.get("id"): lane.get("shape") for lane in root.iter("lane")}
    for link in root.iter("connection"):
        name = "{from}_{fromLane}_to_{to}_{toLane}".format(**link.attrib)
        if name in routes:
            pairs = shapes[link.get("via")].split()
            points = [complex(*map(float, pair.split(","))) for pair in pairs]
            assert farthest(points, routes[name]) < 0.3
    for route in routes.values():
        assert route.start == pytest.approx(-120)
        if route.turn == "straight":
            assert math.hypot(*route.pose(0.0)[:2]) < 6
        curvature = np.abs(np.gradient(route.heading, route.stations))
        assert (curvature * route.speed_limit**2).max() < 3.001
    assert routes["north_in_1_to_south_out_1"].speed_limit.max() == 11.11


def test_an_approach_runs_straight_through_the_junction_before_it():
    for length, x in ((120, -120), (500, -220)):
        routes = read(intersection={"approach_length": length}).junction.routes
        route = routes["west_in_0_to_east_out_0"]
        np.testing.assert_allclose(route.pose(route.start)[:2], (x, -1.75), atol=3)


def test_an_approach_edge_under_a_metre(tmp_path):
    nodes = {"c": (0, 0), "a": (-5, 0), "w": (-200, 0), "e": (200, 0), "s": (0, -200)}
    path = built(tmp_path, nodes, "wa ac ca aw ec ce sc cs", "--no-turnarounds")
    lane = ElementTree.parse(path).find(".//lane[@id='ac_0']")
    assert float(lane.get("length")) < 1
    junction = read(path, "c").junction
    assert junction.routes["ac_0_to_ce_0"].start == pytest.approx(-120)
    assert junction.routes["ac_0_to_ce_0"].speed_limit.min() > 13
    check_junction(junction, 40)


def test_short_turning_lanes_and_u_turns_in_left_hand_traffic(tmp_path):
    options = "--grid --grid.number 3 --turn-lanes 1 --turn-lanes.length 12 --lefthand"
    junction = read(generated(tmp_path, options), "B1").junction
    routes = junction.routes.values()
    assert (len(junction.lanes), len(routes)) == (4, 16)
    for route in routes:
        turned = {"straight": 0, "left": 0.5, "right": -0.5, "u_turn": -1}[route.turn] * math.pi
        assert route.heading[-1] - route.heading[0] == pytest.approx(turned, abs=0.05)
        assert route.start < -80
    check_junction(junction, 80)


def test_a_long_turning_lane_starts_where_it_is_apart(tmp_path):
    options = "--grid --grid.number 3 --turn-lanes 1 --turn-lanes.length 45 --no-turnarounds"
    junction = read(generated(tmp_path, options), "B1").junction
    starts = sorted({route.lane: route.start for route in junction.routes.values()}.values())
    assert len(starts) == 8
    assert starts[3] < -80 < -55 < starts[4]
    check_junction(junction, 40)


def test_a_net_without_internal_lanes(tmp_path):
    options = "--spider --spider.arm-number 3 --spider.circle-number 1 --no-internal-links"
    check_junction(read(generated(tmp_path, options), "A1").junction, 40)


@pytest.mark.parametrize("left_hand", [False, True])
def test_opendrive_keeps_its_coordinates_and_its_side(tmp_path, left_hand):
    nodes = {"c": (900, -500), "w": (800, -500), "e": (1000, -490), "s": (900, -600)}
    options = ["--no-turnarounds", "--offset.disable-normalization", *["--lefthand"] * left_hand]
    net, xodr = built(tmp_path, nodes, "wc cw ec ce sc cs", *options), tmp_path / "made.xodr"
    options = ["--opendrive-output.lefthand-left"] * left_hand
    tool("netconvert", "-s", net, "--opendrive-output", xodr, *options)
    if left_hand:
        xodr.write_text(xodr.read_text().replace("<road ", '<road rule="LHT" '))
    number = ElementTree.parse(xodr).find("junction[@name='c']").get("id")
    converted = read(xodr, number).junction.routes
    assert converted.keys() == read(xodr, "c").junction.routes.keys()
    assert len(converted) == 6
    for route in read(net, "c").junction.routes.values():
        x, y, _ = route.pose(np.linspace(-60, 30, 40))
        twin = min(converted.values(), key=lambda other: farthest(x + 1j * y, other))
        assert farthest(x + 1j * y, twin) < 0.7
        assert twin.turn == route.turn


def test_vehicles_name_lanes_or_edges_and_want_the_roads_limit():
    vehicles = [
        {"id": "a", "from": "east_in", "to": "south_out", "position": -60, "speed": 5},
        {"id": "b", "from": "north_in_1", "position": -60, "speed": 5},
    ]
    scenario = read(vehicles=vehicles, demand={"rate": 300})
    assert [(v.route.id, v.reference_speed) for v in scenario.vehicles] == [
        ("east_in_1_to_south_out_1", 13.89),
        ("north_in_1_to_south_out_1", 11.11),
    ]
    assert {v.reference_speed for v in scenario.arrivals if v.route.lane == "south_in_1"} == {11.11}
    with pytest.raises(ScenarioError, match="before the lane's start at -120.0 m"):
        read(vehicles=[vehicles[0] | {"position": -125}])


@pytest.mark.parametrize("name", ["village", "village_routes"])
def test_the_document_gives_the_scenario_back(name):
    scenario = load_scenario(name)
    assert summarize(parse_scenario(json.loads(scenario.document))) == summarize(scenario)


@pytest.mark.parametrize(
    "content",
    [gzip.compress(TEXT.encode()), TEXT.encode("utf-16"), ("\r\n" + TEXT).encode("utf-8-sig")],
    ids=["gzip", "utf-16", "mark and blank line"],
)
def test_other_spellings_of_a_map(tmp_path, content):
    (tmp_path / VILLAGE.name).write_bytes(content)
    assert summarize(read(tmp_path / VILLAGE.name)) == summarize(read())


MIXED_SIDES = (
    crossroads()
    .replace('id="1" j', 'rule="LHT" id="1" j')
    .replace('id="2" j', 'rule="RHT" id="2" j')
)
BAD_MAPS = [
    (TEXT[:5000], "not valid XML"),
    (gzip.compress(TEXT.encode())[:500], "the gzip archive is damaged"),
    ('<!DOCTYPE net [<!ENTITY a "aa">]><net version="1.9">&a;</net>', "XML entities"),
    ('<net version="1.9">' + "<a>" * 30, "nested deeper"),
    ("<gpx/>", "a file of 'gpx' is not supported"),
    (TEXT.replace('speed="11.11"', 'speed="11,11"'), r"bad.xml:\d+: <lane> is malformed"),
    (TEXT.replace('speed="11.11"', 'speed="nan"'), "has no usable shape or speed"),
    (TEXT.replace('via=":market_0_0"', 'via=":gone_0"'), "a lane or connection is malformed"),
    (TEXT.replace("</net>", '<roundabout nodes="market" edges="west_in"/></net>'), "roundabout"),
    (TEXT.replace('"market" type="priority"', '"market" type="rail_crossing"'), "railway"),
    (re.sub(r'(id=":market_0_0".*?shape="\S+)', r"\1 0,5000", TEXT), "longer than 1000 m"),
    ("<OpenDRIVE><road/></OpenDRIVE>", "<road> has no id"),
    ('<OpenDRIVE><include file="a.xodr"/></OpenDRIVE>', "<include> is not supported"),
    (MIXED_SIDES, "left-hand and right-hand"),
]


@pytest.mark.parametrize(("content", "message"), BAD_MAPS, ids=[row[1] for row in BAD_MAPS])
def test_refuses_a_map(tmp_path, content, message):
    (tmp_path / "bad.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(ScenarioError, match=message):
        read(tmp_path / "bad.xml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"junction": "markt"}, "did you mean 'market'"),
        ({"junction": None}, "the map has 2 junctions"),
        ({"junction": "W"}, "has 0 movements"),
        ({"lane_width": 3}, "lane_width: a map brings its own geometry"),
        ({"approach_length": 8, "vehicle_types": ["truck"]}, "has no room to wait"),
    ],
)
def test_refuses_a_junction(keys, message):
    with pytest.raises(ScenarioError, match=message):
        read(intersection=keys)


def test_the_size_limit_counts_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "XML_BYTES", 10_000)
    (tmp_path / "big.gz").write_bytes(gzip.compress(b" " * 10_001))
    with pytest.raises(ScenarioError, match="more than the limit of 10,000 bytes"):
        read(tmp_path / "big.gz")


def test_missing_packages_are_named(tmp_path, monkeypatch):
    (tmp_path / "a.xodr").write_text(crossroads())
    monkeypatch.setenv("PATH", str(tmp_path))
    for module in ("sumo", "sumolib.net"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ScenarioError, match="pip install sumolib,"):
        read()
    network = read_map(tmp_path / "a.xodr")
    with pytest.raises(ScenarioError, match="pip install eclipse-sumo,"):
        network.sumo_network()


def test_check_lists_a_map_and_draws_a_junction(tmp_path, capsys):
    assert main(["check", str(VILLAGE)]) == 0
    listing = capsys.readouterr().out
    assert "junction market at x 0.0, y 0.0: 5 approach lanes, 12 movements" in listing
    assert "from mill_in_0 to west_in_0: right" in listing
    picture = tmp_path / "mill.svg"
    command = ["check", str(VILLAGE), "--junction", "mill", "--draw", str(picture)]
    assert main(command) == 0
    assert "mill_in_0_to_west_in_0: right" in capsys.readouterr().out
    drawn = picture.read_text("utf-8")
    assert "mill_in_0" in drawn
    assert drawn.count("fill: #d55e00") >= 3
    picture.write_text("mine")
    assert main(command) == 2
    assert picture.read_text() == "mine"
