"""The connections of OpenDRIVE files, and the check of their routes."""

import gzip
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from opendrive_files import (
    connection,
    crossroads,
    document,
    lane,
    link,
    road,
    routes_of,
    scenario_of,
    section,
    width,
)

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.maps.opendrive import second_reader
from intersection_pdip.scenario.maps.opendrive.reader import OpenDriveMap

PUBLIC = Path(os.environ.get("INTERSECTION_PDIP_MAPS", Path(__file__).parents[5] / "shared/maps"))
alone = pytest.mark.usefixtures("without_carla")


def movements(text, junction="100"):
    return {(k.source.id, k.target.id) for k in OpenDriveMap(text).nodes[junction].links}


def through(lanes, *connections, curve="<line/>", backwards=False):
    """Road 9 of junction 100 joins road 1 to road 2, each of two lanes that run east."""
    ends = ("successor", "predecessor") if backwards else ("predecessor", "successor")
    links = link(ends[0], 1, "end") + link(ends[1], 2, "start")
    two = section(lane(-1), lane(-2))
    return document(
        road(1, -100, 0, 100, two, link("successor", 100)),
        road(2, 30, 0, 100, two, link("predecessor", 100)),
        road(9, 30 * backwards, np.pi * backwards, 30, lanes, links, curve, junction=100),
        f'<junction id="100">{"".join(connections)}</junction>',
    )


def test_an_arm_without_connections_has_no_movements():
    found = movements(crossroads(entered=(1, 2, 3)))
    assert found == {(f"-{a}_0", f"{b}_0") for a in "123" for b in "1234" if a != b}


@pytest.mark.parametrize("pairs", [[(-1, 1), (-2, 2)], []], ids=["lane links", "none"])
def test_a_connecting_road_that_is_entered_at_its_end(pairs):
    lanes = section(lane(1, -1, -1), lane(2, -2, -2))
    text = through(lanes, connection(1, 9, *pairs, contact="end"), backwards=True)
    assert movements(text) == {("-1_0", "-2_0"), ("-1_1", "-2_1")}


@alone
def test_a_lane_is_followed_through_sections_that_number_it_anew(tmp_path, caplog):
    gap = lane(-1, kind="none", shape=width(0))
    lanes = section(lane(-1, -1, -2)) + section(gap, lane(-2, after=-1), s=10)
    routes = routes_of(tmp_path, through(lanes, connection(1, 9, (-1, -1))))
    assert list(routes) == ["-1_1_to_-2_1"]
    np.testing.assert_allclose(routes["-1_1_to_-2_1"].y, -1.75, atol=1e-6)
    assert not caplog.text


@alone
def test_a_route_keeps_to_its_connecting_roads_curve(tmp_path):
    bulge = '<laneOffset s="0" a="0" b="0" c="0.024" d="-0.0010667"/>'
    bulge += '<laneOffset s="15" a="1.8" b="0" c="-0.024" d="0.0010667"/>'
    text = through(bulge + section(lane(-1, -1, -1)), connection(1, 9, (-1, -1)))
    (route,) = routes_of(tmp_path, text).values()
    assert np.interp([0, 7.5, 15], route.x, route.y) == pytest.approx(
        [-1.75, -0.85, 0.05], abs=0.05
    )


@alone
@pytest.mark.parametrize("rule", ["", 'rule="LHT" '])
def test_left_hand_traffic(tmp_path, rule):
    routes = routes_of(tmp_path, crossroads(True).replace("<road ", f"<road {rule}"))
    assert len(routes) == 12
    route = routes["-1_0_to_4_0"]
    assert (route.turn, route.y[0], route.x[-1]) == ("left", *map(pytest.approx, (1.75, -1.75)))


def test_lane_links_of_both_sides_are_refused():
    text = crossroads(True).replace('from="1" to="1"', 'from="-1" to="-1"', 4)
    text = text.replace(
        "</center></laneSection>", f"</center><right>{lane(-1)[1]}</right></laneSection>"
    )
    with pytest.raises(ScenarioError, match="8 connections are for left-hand traffic and 4"):
        OpenDriveMap(text)


def test_a_rule_against_the_lane_links_is_named(tmp_path):
    with pytest.raises(ScenarioError, match="against its right-hand traffic"):
        routes_of(tmp_path, crossroads(True).replace("<road ", '<road rule="RHT" '))


@alone
@pytest.mark.parametrize("start", [40, 72])
def test_a_turning_lane_that_opens(tmp_path, caplog, start):
    opening = lane(-2, shape=width(0, 0, 3 * 3.5 / 20**2, -2 * 3.5 / 20**3) + width(s=20))
    both = lane(1, 1, 1), lane(-1, -1, -1)
    lanes = {1: section(*both) + section(*both, opening, s=start)}
    lanes[12] = '<laneOffset s="0" a="-3.5" b="0" c="0.04255" d="-0.001806"/>'
    lanes[12] += section(lane(-1, -2, 1))
    text = crossroads(lanes=lanes).replace(
        '"12" contactPoint="start"><laneLink from="-1"',
        '"12" contactPoint="start"><laneLink from="-2"',
    )
    route = routes_of(tmp_path, text)["-1#2_0_to_2_0"]
    assert np.interp(-12, route.x[:-200], route.y[:-200]) == pytest.approx(-5.25, abs=0.05)
    assert route.lane == ("-1#2_0" if start == 40 else "-1#2_1")
    assert route.y[0] == pytest.approx(-4.4 if start == 40 else -1.75, abs=0.05)
    assert not caplog.text


@alone
def test_what_cannot_be_followed_is_told(tmp_path, caplog):
    lanes = {13: section(lane(-1, -1)), 24: section(lane(-1, -1, -1))}
    lanes[31] = section(lane(-1, -1, 1, kind="bidirectional"))
    text = crossroads(lanes=lanes).replace('connectingRoad="42"', 'connectingRoad="99"')
    assert len(routes_of(tmp_path, text)) == 8
    for cause in (
        "lane -1 of road '13' is linked to no lane at its end",
        "lane -1 of road '24' leads the wrong way into lane -1 of road '4'",
        "lane -1 of road '31' is used in both directions",
        "the missing road '99'",
    ):
        assert cause in caplog.text


@alone
def test_direct_and_virtual_junctions_leave_the_rest_usable(tmp_path, capsys):
    one = section(lane(-1))
    joins = "".join(connection(n, 7, (-1, -1), key="linkedRoad") for n in (5, 6))
    side = (
        '<connection id="0" type="virtual"><predecessor elementId="1" elementS="50"/></connection>'
    )
    more = [
        road(5, 500, 0, 50, one, link("successor", 8)),
        road(6, 500 - 5j, 0.1, 50, one, link("successor", 8)),
        road(7, 550, 0, 50, one, link("predecessor", 8)),
        f'<junction id="8" type="direct">{joins}</junction>',
        f'<junction id="9" type="virtual" mainRoad="1">{side}</junction>',
    ]
    text = crossroads(more="".join(more))
    assert len(routes_of(tmp_path, text, None)) == 12
    assert main(["check", str(tmp_path / "made.xodr")]) == 0
    listing = capsys.readouterr().out
    for name, kind in (("8", "direct"), ("9", "virtual")):
        assert re.search(f"junction {name} .*not supported: a {kind} junction", listing)
        with pytest.raises(ScenarioError, match=f"is a {kind} junction, which is not supported"):
            routes_of(tmp_path, text, name)


@alone
def test_an_approach_begins_after_a_break_in_its_lane(tmp_path, caplog):
    both = lane(1, 1, 1), lane(-1, -1, -1)
    offsets = '<laneOffset s="0" a="3"/><laneOffset s="40" a="0"/>'
    routes = routes_of(
        tmp_path, crossroads(lanes={1: offsets + section(*both) + section(*both, s=40)})
    )
    assert routes["-1#1_0_to_3_0"].start == pytest.approx(-70, abs=0.1)
    assert not caplog.text


def shifted(aside):
    offset = f'<laneOffset s="0" a="{aside}" b="0" c="0" d="0"/>'
    return crossroads(lanes={13: offset + section(lane(-1, -1, 1))})


@alone
def test_a_route_that_leaves_its_lane_is_warned_of_or_refused(tmp_path, caplog):
    routes_of(tmp_path, shifted(0.15))
    assert not caplog.text
    routes_of(tmp_path, shifted(0.8))
    assert re.search(r"-1_0_to_3_0 is 0\.\d\d m off lane -?1 of road", caplog.text)
    with pytest.raises(ScenarioError, match="m off lane .* the file's lanes do not meet"):
        routes_of(tmp_path, shifted(6))


@alone
def test_a_model_keeps_its_size(tmp_path):
    text = re.sub(
        r'\b(x|y|length|a)="([^"]+)"', lambda m: f'{m[1]}="{float(m[2]) / 10}"', crossroads()
    )
    (tmp_path / "a.xodr").write_text(text.replace('0.1"/></geo', '1"/></geo'))
    network = read_map(tmp_path / "a.xodr")
    assert network.scale == pytest.approx(0.1)
    lengths = sorted({round(way.line.length * 0.1, 2) for way in network.nodes["100"].links})
    assert lengths == [1.3, 1.85, 2.0]


def test_other_spellings(tmp_path):
    text = crossroads().replace("\n", "\r\n")
    for content in (gzip.compress(text.encode()), text.encode("utf-16")):
        (tmp_path / "a.xodr").write_bytes(content)
        assert len(read_map(tmp_path / "a.xodr").nodes["100"].links) == 12


@alone
def test_trips_are_routed_over_the_files_own_connections(tmp_path):
    text = crossroads(entered=(1, 2, 3))
    net = ElementTree.fromstring(OpenDriveMap(text).sumo_network())
    pairs = [(c.get("from"), c.get("to")) for c in net.iter("connection")]
    assert {(f"{a}_0", f"{b}_0") for a, b in pairs if a[0] != ":"} == movements(text)
    (tmp_path / "r.xml").write_text('<routes><trip id="a" depart="0" from="-2" to="1"/></routes>')
    (vehicle,) = scenario_of(tmp_path, text, demand={"routes": tmp_path / "r.xml"}).arrivals
    assert vehicle.route.id == "-2_0_to_1_0"


def test_carla_sees_a_fault_of_the_reader(tmp_path, caplog, monkeypatch):
    pytest.importorskip("carla.libcarla")
    spiral = '<spiral curvStart="0.1" curvEnd="0.10000000000001"/>'
    routes_of(tmp_path, crossroads().replace('<arc curvature="0.1"/>', spiral))
    assert not caplog.text
    moved = "intersection_pdip.scenario.maps.opendrive.curves.Cubics.__call__"
    monkeypatch.setattr(moved, lambda self, s: 0 * s + (2.9 if self.rows else 0))
    routes_of(tmp_path, crossroads())
    assert re.search("CARLA's client reads the file otherwise: .* is 0.3. m off", caplog.text)


def test_a_file_that_carla_cannot_read_still_loads(tmp_path):
    pytest.importorskip("carla.libcarla")
    assert second_reader.carla_lanes("<OpenDRIVE", OpenDriveMap(crossroads())._pieces) == {}


DRIVE = """
import sys, carla
roads = carla.Map("map", open(sys.argv[1]).read())
junction = next(w for w in roads.generate_waypoints(2) if w.junction_id == int(sys.argv[2]))
paths = {}
for first, _ in junction.get_junction().get_waypoints(carla.LaneType.Driving):
    point = first
    while point.is_junction:
        point = point.previous(0.5)[0]
    path = [point, first]
    while path[-1].is_junction:
        path.append(path[-1].next(0.5)[0])
    paths.setdefault((point.road_id, point.lane_id, path[-1].road_id, path[-1].lane_id), path)
for path in paths.values():
    print(*(complex(w.transform.location.x, -w.transform.location.y) for w in path))
"""


@pytest.mark.parametrize(("name", "junction"), [("Town01.xodr", "94"), ("fabriksgatan.xodr", "4")])
def test_carla_drives_the_same_movements(tmp_path, name, junction):
    pytest.importorskip("carla.libcarla")
    if not (PUBLIC / name).is_file():
        pytest.skip("INTERSECTION_PDIP_MAPS names no folder with this map")
    command = [sys.executable, "-P", "-c", DRIVE, PUBLIC / name, junction]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    paths = [np.array(line.split(), complex) for line in printed.splitlines() if line[:1] == "("]
    routes, matched = routes_of(tmp_path, (PUBLIC / name).read_text("utf-8"), junction), []
    for route in routes.values():
        x, y, _ = route.pose(np.arange(-40, 30, 0.05))
        gaps = [np.abs(path[:, None] - (x + 1j * y)).min(axis=1).max() for path in paths]
        assert min(gaps) < 0.2
        matched.append(np.argmin(gaps))
    assert sorted(matched) == list(range(len(paths)))
