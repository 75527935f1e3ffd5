"""Turns on four_way, and the conflicts that swept footprints give."""

import dataclasses
import math
import subprocess
import sys

import numpy as np
import pytest
from geometry_checks import check_conflict, check_junction

from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.types import Movement


def junction_of(**keys):
    return parse_scenario({"intersection": keys}, roadside=True).junction


def car(route):
    return Movement(route, 4.8, 1.8)


@pytest.mark.parametrize(
    ("keys", "count"), [({}, 300), ({"lane_width": 2.8, "corner_radius": 2}, 60)]
)
def test_conflicts_are_sound_and_tight(keys, count):
    check_junction(junction_of(**keys), count)


@pytest.mark.parametrize(
    ("second", "key", "change"),
    [
        (second, key, sign * change)
        for second, key, change in [
            ("east_west", "enter", 0.2),
            ("east_west", "leave", -0.2),
            ("east_north", "offset", -0.2),
        ]
        for sign in (1, -1)
    ],
)
def test_the_check_notices_a_bound_that_is_unsound_or_loose(second, key, change):
    junction = junction_of()

    def spoilt(*movements):
        conflict = junction.conflict(*movements)
        return dataclasses.replace(conflict, **{key: getattr(conflict, key) + change})

    with pytest.raises(AssertionError):
        check_conflict(
            dataclasses.replace(junction, conflict=spoilt),
            car("west_north"),
            car(second),
            np.random.default_rng(0),
        )


def test_sweeping_straight_routes_gives_their_exact_conflicts():
    junction = junction_of()
    swept, truck = swept_conflicts(junction.routes), Movement("west_east", 16.5, 2.5)
    for route in ("west_east", "south_north", "north_south"):
        exact, found = junction.conflict(truck, car(route)), swept(truck, car(route))
        for key in ("enter", "leave", "offset"):
            assert getattr(found, key) == pytest.approx(getattr(exact, key), abs=0.051)
    assert swept(truck, car("east_west")) is None


def test_turns_are_quarter_circles_into_the_exit_lane():
    routes = junction_of(corner_radius=8, lateral_acceleration=2, speed_limit=12).routes
    for name, turn, radius, end in (
        ("west_north", "left", 13.25, (1.75, 50, math.pi / 2)),
        ("west_south", "right", 9.75, (-1.75, -50, -math.pi / 2)),
    ):
        route = routes[name]
        assert route.turn == turn
        np.testing.assert_allclose(route.pose(route.end), end, atol=1e-9)
        np.testing.assert_allclose(route.pose(-11.5), routes["west_east"].pose(-11.5), atol=1e-9)
        assert route.pose(-6.5)[2] == pytest.approx(math.copysign(5 / radius, end[2]))
        limits = np.interp([-12, -11.5, 0, 20], route.stations, route.speed_limit)
        assert limits == pytest.approx([12, math.sqrt(2 * radius), math.sqrt(2 * radius), 12])


def test_a_truck_swings_over_lanes_that_a_car_leaves_alone():
    junction = junction_of()
    assert junction.conflict(car("west_south"), car("south_north")) is None
    assert junction.conflict(Movement("west_south", 16.5, 2.5), car("south_north")).enter < -5


def test_turn_shares():
    demand = {"rate": 600, "duration": 6000}
    even = parse_scenario({"intersection": {}, "demand": demand})
    assert len(even.movements) == 12
    uneven = parse_scenario(
        {"intersection": {}, "demand": demand | {"turns": {"left": 1, "right": 3}}}
    )
    assert [v.arrival for v in uneven.arrivals] == [v.arrival for v in even.arrivals]
    for read, share in ((even, 1 / 3), (uneven, 1 / 4)):
        lefts = np.mean([v.route.turn == "left" for v in read.arrivals])
        assert lefts == pytest.approx(share, abs=0.03)


def test_an_arrival_can_slow_down_for_a_bend_that_is_near():
    demand = {"rate": 600, "turns": {"right": 1}}
    read = parse_scenario({"intersection": {"approach_length": 25}, "demand": demand})
    bend = read.arrivals[0].route.speed_limit.min()
    assert all(bend < v.speed < math.sqrt(bend**2 + 2 * 3 * 15.5) for v in read.arrivals)


def test_straight_traffic_needs_no_shapely():
    code = (
        "import sys; from intersection_pdip.scenario import load_scenario; "
        "load_scenario('paper12'); assert not {'shapely', 'sumolib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_shapely_is_needed_until_the_conflicts_are_saved(monkeypatch, tmp_path):
    monkeypatch.setenv("INTERSECTION_PDIP_CACHE", str(tmp_path))
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "shapely", None)
        with pytest.raises(ScenarioError, match="pip install shapely"):
            junction_of()
    pair = car("west_north"), car("east_west")
    computed = junction_of().conflict(*pair)
    assert junction_of(corner_radius=7).conflict(*pair) != computed
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert junction_of().conflict(*pair) == computed
