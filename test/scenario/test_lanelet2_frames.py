"""Where a Lanelet2 map lies, and traffic in its frame."""

from pathlib import Path

import numpy as np
import pytest
from lanelet_maps import crossroads
from watched import watch

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.layouts import build_site
from intersection_pdip.scenario.maps.formats import read_map
from intersection_pdip.scenario.schema import IntersectionSection

TRACK = Path(__file__).parents[2] / "config/track.osm"
ORIGIN = "map_origin: {latitude: 49.0, longitude: 8.4, altitude: 0.0}"


def drawn_at(folder, latitude, longitude, local=False, info=None):
    """Write a crossroads whose middle lies there, and which is roughly of the right size."""

    def degrees(point):
        east = point.real / np.cos(np.radians(latitude))
        return latitude + point.imag / 111_200, longitude + east / 111_200

    if info:
        (folder / "map_projector_info.yaml").write_text(info)
    return crossroads().write(folder, degrees=degrees, local=local)


def middle(path, origin=None):
    return read_map(path, origin).nodes["101"].position


# The points are what UtmProjector of lanelet2 1.2 gives, 0.01 degrees south and 0.02 west.
@pytest.mark.parametrize(
    ("origin", "point"),
    [
        ((49.0, 8.4), -1471.9172 - 1099.8882j),
        ((0.0, 0.0), -2228.5895 - 1106.848j),
        ((-33.9, 151.2), -1829.8129 - 1141.5736j),
        ((60.4, 5.3), -1163.7673 - 1050.4737j),
        ((78.2, 8.0), -360.1256 - 1151.0453j),
    ],
)
def test_an_origin_gives_the_frame_of_the_utm_projector(tmp_path, origin, point):
    path = drawn_at(tmp_path, origin[0] - 0.01, origin[1] - 0.02)
    assert middle(path, origin) == pytest.approx(point, abs=0.01)
    if origin == (0.0, 0.0):
        assert middle(path) == middle(path, origin)


@pytest.mark.parametrize(
    ("info", "point"),
    [
        (f"projector_type: LocalCartesianUTM\n{ORIGIN}", -1471.9172 - 1099.8882j),
        (f"projector_type: LocalCartesian\n{ORIGIN}", -1463.7288 - 1111.9036j),
        (
            f"projector_type: TransverseMercator\n{ORIGIN}\nscale_factor: 0.99",
            0.99 * (-1463.7288 - 1111.9036j),
        ),
        ("projector_type: local", 0j),
        (None, 0j),
    ],
)
def test_autowares_projectors(tmp_path, caplog, info, point):
    path = drawn_at(tmp_path, 48.99, 8.38, local=True, info=info)
    assert middle(path) == pytest.approx(point, abs=0.01)
    assert ("are not used" in caplog.text) == bool(point)


def test_mgrs(tmp_path):
    # 9 degrees east is the middle of a zone, and 0.9 degrees are 99,517 m of meridian, by 0.9996.
    info = "projector_type: MGRS\nvertical_datum: WGS84\nmgrs_grid: 32NNF"
    point = middle(drawn_at(tmp_path, 0.9, 9.01, info=info))
    assert point == pytest.approx(1112.6 + 99477.2j, abs=0.3)


@pytest.mark.parametrize(
    ("info", "origin", "cause"),
    [
        (None, None, r"origin: \{latitude: 48.99000, longitude: 8.38000\}"),
        (None, (8.4, 49.0), "is far from the map"),
        ("projector_type: Lambert", None, "map_projector_info.yaml: projector_type is 'Lambert'"),
        ("projector_type: LocalCartesianUTM", None, "needs a map_origin"),
        ("projector_type: Local", None, "no local_x"),
    ],
)
def test_a_map_without_a_frame_is_refused(tmp_path, info, origin, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_map(drawn_at(tmp_path, 48.99, 8.38, info=info), origin)


def test_the_key_and_the_flag(tmp_path, capsys):
    path = drawn_at(tmp_path, -33.91, 151.18)
    assert main(["check", str(path), "--origin", "-33.9", "151.2"]) == 0
    assert "junction 101 at x -1829.8, y -1141.6" in capsys.readouterr().out
    origin = {"latitude": -33.9, "longitude": 151.2}
    routes = build_site(IntersectionSection(map=str(path), origin=origin)).junction.routes
    assert routes["10_to_22"].pose(0.0)[0] == pytest.approx(-1829.8, abs=0.1)
    for other in (None, str(TRACK), str(TRACK.with_name("village.net.xml"))):
        with pytest.raises(ScenarioError, match="origin"):
            build_site(IntersectionSection(map=other, origin=origin))


def test_a_vehicle_waits_before_the_stop_line_far_from_the_origin():
    vehicles = [
        {"id": "a", "from": "10", "position": -50, "speed": 6},
        {"id": "b", "from": "11", "position": -45, "speed": 6},
    ]
    scenario = parse_scenario(
        {
            "intersection": {"map": TRACK},
            "horizon": {"steps": 50},
            "vehicles": vehicles,
            "network": {"radio": "its_g5"},
            "faults": [{"time": 0, "stop": "intersection_center", "duration": 16}],
        }
    )
    standing = []

    def look(watched):
        frame = watched.world.frame()
        if len(frame.ids) == 2 and max(frame.speed) < 0.1:
            a, b = map(list(frame.ids).index, "ab")
            standing.append((frame.x[a] + 2.4 - 81200, frame.y[b] + 2.4 - 49700))

    watch(scenario, before=look).assert_safe()
    a, b = np.max(standing, axis=0)
    assert -18 < a <= -16 and -13 < b <= -11
