"""Lanes, junctions and rules of Lanelet2 maps."""

import gzip
import os
import re
from pathlib import Path

import numpy as np
import pytest
from lanelet_maps import ARMS, MOUTH, Drawing, crossroads, stop_line, town

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.layouts import build_site
from intersection_pdip.scenario.layouts.mapped import crossings
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.summary import list_junctions

TRACK = Path(__file__).parents[2] / "config/track.osm"
PUBLIC = Path(os.environ.get("INTERSECTION_PDIP_MAPS", Path(__file__).parents[3] / "shared/maps"))


def junction_of(path, classes=("passenger",), **keys):
    return build_site(IntersectionSection(map=str(path), **keys), classes).junction


@pytest.fixture
def routes(tmp_path):
    return lambda drawing, **keys: junction_of(drawing.write(tmp_path), **keys).routes


def off(route, point):
    return abs(project(route, point.real, point.imag).offset)


@pytest.mark.parametrize(("left_hand", "side"), [(False, -1.75j), (True, 1.75j)])
def test_routes_follow_the_lanelets_on_either_side(routes, left_hand, side):
    found = routes(crossroads(left_hand=left_hand))
    assert len(found) == 12
    for name, turn, sign in (("10_to_21", "right", -1), ("10_to_23", "left", 1)):
        pivot = complex(-MOUTH, sign * MOUTH)
        arc = pivot + (side - MOUTH - pivot) * np.exp(1j * sign * np.linspace(0, np.pi / 2, 20))
        assert found[name].turn == turn
        assert max(off(found[name], point) for point in arc) < 0.2
    straight = found["10_to_22"]
    assert (straight.turn, straight.stop_line) == ("straight", None)
    assert straight.x + 1j * straight.y == pytest.approx(straight.stations + side, abs=1e-3)
    assert (straight.start, straight.end) == pytest.approx((-80, 50), abs=1e-3)


@pytest.mark.parametrize("roles", [["left"], ["right"], ["left", "right"]])
def test_bounds_may_be_stored_backwards(routes, roles):
    drawing = crossroads()
    expected = routes(drawing)
    for name in drawing.relations:
        for role in roles:
            drawing.bound(name, role).reverse()
    found = routes(drawing)
    assert list(found) == list(expected)
    for name, route in found.items():
        assert route.x == pytest.approx(expected[name].x)


def test_the_centre_lies_between_bounds_of_unlike_shape(tmp_path):
    drawing = crossroads()
    bend = np.exp(1j * np.linspace(np.pi, np.pi / 2, 20))
    # A long straight follows a bend, so equal shares of the two bounds are not opposite.
    inner, outer = (
        [*(-70 - 9.75j + radius * bend), -10 + (radius - 9.75) * 1j] for radius in (6.25, 9.75)
    )
    drawing.relations[10][0][:] = (
        ("way", "left", drawing.way(outer)),
        ("way", "right", drawing.way(inner)),
    )
    points = read_map(drawing.write(tmp_path)).lanes["10"].line.points
    assert np.abs(points[points.real < -70] + 70 + 9.75j) == pytest.approx(8.0, abs=0.02)


def test_a_drawn_centre_line_is_taken(routes):
    drawing = crossroads()
    way = drawing.way([10 - 1.75j, 3 - 2.35j, -3 - 2.35j, -10 - 1.75j])
    drawing.relations[102][0].append(("way", "centerline", way))
    assert off(routes(drawing)["10_to_22"], -2.35j) < 0.1


def test_a_bound_may_be_several_ways(routes):
    drawing = crossroads()
    halves = drawing.way([-40, -80]), drawing.way([-10, -40])
    drawing.relations[10][0][:1] = [("way", "left", half) for half in halves]
    assert routes(drawing)["10_to_22"].start == pytest.approx(-80, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({}, 50),
        ({"location": "nonurban"}, 100),
        ({"subtype": "highway"}, 130),
        ({"subtype": "play_street"}, 7),
        ({"speed_limit": "30"}, 30),
        ({"speed_limit": "30.5 km/h"}, 30.5),
        ({"speed_limit": "25mph"}, 40.2336),
        ({"speed_limit": "5 m/s"}, 18),
        ({"speed_limit": "60", "speed_limit:vehicle:car": "20"}, 20),
        ({"speed_limit": "60", "speed_limit:bicycle": "20"}, 60),
    ],
)
def test_speed_limits_of_tags(routes, tags, kmh):
    assert routes(crossroads(**tags))["10_to_22"].speed_limit == pytest.approx(kmh / 3.6)


@pytest.mark.parametrize(
    ("sign", "text", "kmh"), [("de274-20", "", 20), ("usR2-1", "15 mph", 24.14)]
)
def test_a_sign_limits_its_own_lanelet_inside_the_junction(routes, sign, text, kmh):
    drawing = crossroads(speed_limit=60)
    post = drawing.way([9j, 1 + 9j], type="traffic_sign", subtype=sign)
    drawing.rule(50, [102], [("way", "refers", post)], subtype="speed_limit", sign_type=text)
    route = routes(drawing)["10_to_22"]
    limits = np.interp([-11, -9, 9, 11], route.stations, route.speed_limit)
    assert 3.6 * limits == pytest.approx([60, kmh, kmh, 60], abs=0.01)


@pytest.mark.parametrize(
    ("tags", "open_to"),
    [
        ({"subtype": "bus_lane"}, {"bus"}),
        ({"subtype": "bicycle_lane"}, set()),
        ({"subtype": "road_shoulder", "participant:vehicle": "yes"}, set()),
        ({"participant:pedestrian": "yes"}, set()),
        ({"participant:vehicle:car": "yes"}, {"passenger"}),
        ({"participant:vehicle": "yes", "participant:vehicle:car": "no"}, {"bus"}),
        ({"one_way:bicycle": "no"}, {"passenger", "bus"}),
    ],
)
def test_participants(routes, tags, open_to):
    drawing = crossroads()
    drawing.tags(103).update(tags)
    assert {
        c for c in ("passenger", "bus") if "10_to_23" in routes(drawing, classes=[c])
    } == open_to


def test_turn_direction_holds_unless_the_bend_is_its_opposite(routes, caplog):
    drawing = crossroads()
    drawing.tags(101)["turn_direction"] = "left"
    assert routes(drawing)["10_to_21"].turn == "right"
    assert "101 turns right, against its turn_direction" in caplog.text
    drawing.tags(103)["turn_direction"] = "straight"
    assert routes(drawing)["10_to_23"].turn == "straight"


def test_stop_lines(routes):
    drawing = crossroads()
    stop_line(drawing, "west", 14)
    stop_line(drawing, "west", 60)  # too far to be this junction's
    drawing.way([-15j, 3.5 - 13j], type="stop_line")  # skewed
    stop_line(drawing, "east", 11)
    ruled = stop_line(drawing, "east", 17, type="line_thick")
    drawing.rule(50, [12], [("way", "ref_line", ruled)], subtype="traffic_light")
    drawing.rule(51, [13, 10], [("relation", "yield", 13)], subtype="right_of_way")
    expected = {"10": -14, "11": -14 - 1.25 * 2 / 3.5, "12": -17, "13": -10}
    for route in routes(drawing).values():
        assert route.stop_line == pytest.approx(expected[route.lane], abs=0.02)


def test_a_stop_line_at_the_exit_is_not_taken(routes):
    drawing = crossroads()
    line = stop_line(drawing, "west", -9)
    drawing.rule(50, [102], [("way", "ref_line", line)], subtype="traffic_light")
    assert routes(drawing)["10_to_22"].stop_line is None


def test_a_short_approach_has_room_before_its_stop_line(routes):
    drawing = crossroads(length=22)
    stop_line(drawing, "west", 31)
    assert routes(drawing)["10_to_22"].start == pytest.approx(-51, abs=0.01)


def test_crosswalks_belong_to_the_junction_beside_them(tmp_path):
    drawing = crossroads()
    drawing.lanelet(40, [-13 - 5j, -13 + 5j], width=3, subtype="crosswalk")
    drawing.lanelet(41, [-60 - 5j, -60 + 5j], width=3, subtype="crosswalk")
    (walk,) = junction_of(drawing.write(tmp_path)).crosswalks
    assert walk.id == "40"
    assert (walk.start, walk.end, walk.width) == pytest.approx((-13 - 5j, -13 + 5j, 3))


def test_a_model_of_a_road_keeps_its_size(tmp_path):
    drawing = crossroads()
    stop_line(drawing, "west", 14)
    junction = junction_of(drawing.write(tmp_path, scale=0.1))
    assert junction.lane_width == pytest.approx(0.35)
    assert junction.routes["10_to_22"].stop_line == pytest.approx(-1.4, abs=0.002)


def test_any_lanelet_inside_names_the_junction(tmp_path):
    drawing = town(2)
    drawing.lanelet(90, [-8 - 4j, 8 - 4j], width=1, subtype="bicycle_lane")
    path = drawing.write(tmp_path)
    assert [node.id for node in crossings(read_map(path))] == ["101", "301", "501", "701"]
    assert junction_of(path, junction="90").name.startswith("101 of")
    junction = junction_of(path, junction="732")
    assert junction.name.startswith("701 of")
    assert junction.routes["610_to_622"].start == pytest.approx(-120, abs=0.01)
    for word, cause in ((None, "4 junctions"), ("612", "nearest is 701"), ("7", "no lanelet '7'")):
        with pytest.raises(ScenarioError, match=f"intersection.junction: .*{cause}"):
            junction_of(path, junction=word)


def test_long_lanelets_that_cross_are_a_junction_unless_one_is_a_bridge(routes):
    def crossing(height):
        drawing = Drawing()
        drawing.lanelet(1, [-200, 200])
        drawing.lanelet(2, [-200j, 200j], height=height)
        return drawing

    found = routes(crossing(0.0))
    assert list(found) == ["1_1_to_1_3", "2_1_to_2_3"]
    assert found["1_1_to_1_3"].x[[0, -1]] == pytest.approx([-120, 50])
    with pytest.raises(ScenarioError, match="no junction"):
        routes(crossing(5.0))


def test_a_map_may_end_with_its_junction(routes):
    drawing = crossroads()
    del drawing.relations[10], drawing.relations[22]
    stop_line(drawing, "west", 10)
    route = routes(drawing)["102_in_to_102_out"]
    assert (route.start, route.stop_line, route.end) == pytest.approx((-30, -10, 30), abs=0.1)


def test_a_bend_at_the_edge_of_the_map_is_continued_square_to_its_end(routes):
    drawing = crossroads()
    del drawing.relations[10], drawing.relations[102], drawing.relations[103]
    assert routes(drawing)["101_in_to_21"].y[0] == pytest.approx(-1.75, abs=0.01)


def test_a_lane_that_opens_beside_another_is_not_led_back_into_it(routes, caplog):
    drawing = crossroads()
    drawing.lanelet(90, [-10 - 5.5j, 10 - 7.5j])
    assert len(routes(drawing)) == 12
    assert "lanelet 90 is left out: no lanelet leads to it" in caplog.text


def test_ends_that_nearly_meet_are_joined(routes, caplog):
    drawing = crossroads()
    drawing.lanelet(102, [-9.7 - 1.85j, 10 - 1.75j])
    route = routes(drawing)["10_to_22"]
    assert "102 misses 10 by 0.32 m" in caplog.text
    assert route.speed_limit.min() == pytest.approx(50 / 3.6)


def swap(drawing):
    (_, _, left), (_, _, right) = drawing.relations[102][0]
    drawing.relations[102][0][:] = ("way", "left", right), ("way", "right", left)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda d: d.relations[102][0].pop(), "no right bound"),
        (lambda d: d.ways.pop(d.relations[102][0][0][2]), "way '5000.*not in the file"),
        (lambda d: d.bound(102, "left").insert(1, 7), "node '7'"),
        (lambda d: d.bound(102, "left").insert(1, d.node(complex("nan"))), "no usable coord"),
        (lambda d: d.bound(102, "left").insert(1, d.node(9e4j)), "misplaced node"),
        (lambda d: d.tags(102).update(speed_limit="30,5"), "'30,5' is no speed"),
        (lambda d: d.tags(102).update(speed_limit="0"), "'0' is no speed"),
        (lambda d: d.tags(102).update(subtype="raod"), "subtype 'raod'"),
        (lambda d: d.tags(102).update(one_way="no"), "both directions"),
        (lambda d: d.lanelet(102, [-7 - 1.75j, 10 - 1.75j]), "no lanelet leads to it"),
        (swap, "runs against"),
    ],
)
def test_a_defect_is_named_and_the_rest_is_read(routes, caplog, spoil, cause):
    drawing = crossroads()
    spoil(drawing)
    found = routes(drawing)
    assert len(found) == 11 and "10_to_22" not in found
    assert re.search(f"lanelet 102 is left out: .*{cause}", caplog.text)


def test_what_an_editor_deleted_is_not_read(tmp_path):
    text = crossroads().text().replace('<relation id="102"', '<relation id="102" action="delete"')
    (tmp_path / "map.osm").write_text(text)
    assert len(junction_of(tmp_path / "map.osm").routes) == 11


def test_junctions_that_are_refused(routes):
    with pytest.raises(ScenarioError, match=r"lanelet \d+ .*both directions; draw a one-way"):
        routes(crossroads(one_way="no"))
    ring = Drawing()
    for n in ARMS.values():
        arc = 1j**n * np.exp(1j * np.linspace(0, np.pi / 2, 9))
        ring.lanelet(1 + n, 6 * arc, 1j * arc)
        ring.lanelet(5 + n, 1j**n * (6 + np.array([0, 30j] if n % 2 else [-30j, 0])))
    with pytest.raises(ScenarioError, match="roundabout"):
        routes(ring, junction="1")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<node id="1" lat="1" lon="2"/><way id="2"><tag k="highway" v="x"/></way>', "netconvert"),
        ('<node id="1"/>\n<node id="1"/>', "map.osm:2: there is a second node 1"),
        ('<way id="a b"/>', "whole number"),
        ('<relation id="1"><tag k="type" v="lanelet"/></relation>', "neither lat and lon"),
    ],
)
def test_files_that_are_refused(tmp_path, body, cause):
    (tmp_path / "map.osm").write_text(f"<osm>{body}</osm>")
    with pytest.raises(ScenarioError, match=cause):
        junction_of(tmp_path / "map.osm")


def test_encoding_compression_and_order_change_nothing(tmp_path):
    declaration, comment, root, *elements, end = TRACK.read_text().splitlines()
    text = "\r\n".join([declaration, comment, root, *elements[::-1], end])
    (tmp_path / "map.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert list_junctions(read_map(tmp_path / "map.gz")) == list_junctions(read_map(TRACK))


def test_check_lists_and_draws_a_whole_map(tmp_path, capsys):
    path, picture = town(2).write(tmp_path), tmp_path / "map.svg"
    assert main(["check", str(path), "--draw", str(picture)]) == 0
    assert "junction 701 at x 160.0, y 160.0: 4 approach lanes, 12 mov" in capsys.readouterr().out
    assert all(f"<!-- {name} -->" in picture.read_text() for name in (101, 301, 501, 701))


def test_check_tells_and_draws_the_markings(tmp_path, capsys):
    assert main(["check", str(TRACK), "--draw", str(tmp_path / "map.svg")]) == 0
    out, picture = capsys.readouterr().out, (tmp_path / "map.svg").read_text()
    assert "stop line at -16 m" in out and "40: from x 81187.5, y 49695.5" in out
    assert "<!-- stop line -->" in picture and "<!-- crosswalk -->" in picture


@pytest.mark.parametrize(
    ("name", "word", "movements", "crosswalks", "lines"),
    [
        ("autoware_intersection", "1100", 28, 5, 28),
        ("autoware_right_hand", "2261", 19, 5, 0),
        ("sind_tianjin", None, 28, 4, 28),
    ],
)
def test_public_maps(name, word, movements, crosswalks, lines):
    if not (path := PUBLIC / f"{name}.osm").is_file():
        pytest.skip("set INTERSECTION_PDIP_MAPS to a folder with the public maps")
    junction = junction_of(path, junction=word)
    assert (len(junction.routes), len(junction.crosswalks)) == (movements, crosswalks)
    marked = [route for route in junction.routes.values() if route.stop_line is not None]
    assert len(marked) == lines
    assert all(route.start + 19 < route.stop_line < -10 for route in marked)
