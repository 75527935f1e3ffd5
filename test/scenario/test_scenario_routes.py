"""Demand from SUMO route files."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.vehicle_types import CAR, TRUCK

MARKET = {"map": Path(__file__).parents[2] / "config/village.net.xml", "junction": "market"}
EAST = 'from="west_in" to="east_out"'


@pytest.fixture
def read(tmp_path):
    def scenario(body, intersection=MARKET, sections=None, **demand):
        (tmp_path / "a.rou.xml").write_text(f"<routes>\n{body}\n</routes>")
        file = {"intersection": intersection, "demand": {"routes": "a.rou.xml"} | demand}
        return parse_scenario(file | (sections or {}), base=str(tmp_path))

    return scenario


def test_vehicles_and_trips(read, caplog):
    arrivals = read(
        """<route id="r" edges="far_west_in west_in north_out"/>
        <vehicle id="late" route="r" depart="0:10:00.5" departSpeed="0"/>
        <vehicle id="own" depart="2" departSpeed="3"><route edges="east_in south_out"/></vehicle>
        <trip id="far" depart="1" from="mill_in" to="south_out"><param key="a" value="b"/></trip>
        <trip id="elsewhere" depart="3" from="mill_in" to="far_west_out"/>"""
    ).arrivals
    assert [(v.id, v.arrival, v.route.id, v.speed, v.type) for v in arrivals] == [
        ("far", 1, "west_in_0_to_south_out_1", 13.89, CAR),
        ("own", 2, "east_in_1_to_south_out_1", 3, CAR),
        ("late", 600.5, "west_in_0_to_north_out_1", 13.89, CAR),
    ]
    assert "1 of 4 vehicles do not cross" in caplog.text


def test_four_ways_edges_are_its_arms(read):
    (vehicle,) = read('<trip id="a" depart="0" from="west" to="north"/>', {}).arrivals
    assert vehicle.route.id == "west_north"


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        ('begin="5" end="35" period="10"', [5, 15, 25]),
        ('end="20" vehsPerHour="360"', [0, 10]),
        ('begin="10" end="30" number="4"', [10, 15, 20, 25]),
        ('period="7" number="3"', [0, 7, 14]),
        ('end="3" probability="1"', [0, 1, 2]),
        ('period="20000"', [0, 20_000, 40_000, 60_000, 80_000]),
    ],
)
def test_regular_flows(read, keys, times):
    arrivals = read(f'<flow id="f" {EAST} {keys}/>').arrivals
    assert [(v.id, v.arrival) for v in arrivals] == [(f"f.{n}", t) for n, t in enumerate(times)]


@pytest.mark.parametrize("keys", ['period="exp(0.2)"', 'probability="0.2"'])
def test_random_flows_are_seeded_and_end_with_the_duration(read, keys):
    def times(seed):
        body = f'<flow id="f" {EAST} {keys}/>'
        return [v.arrival for v in read(body, duration=5000, seed=seed).arrivals]

    assert times(1) == times(1) != times(2)
    assert len(times(1)) == pytest.approx(1000, rel=0.1)
    assert np.std(np.diff(times(1))) == pytest.approx(4.75, rel=0.15)


def test_an_interval_gives_its_flows_their_span(read):
    body = f'<interval begin="10" end="20"><flow id="f" {EAST} number="2"/></interval>'
    assert [v.arrival for v in read(body).arrivals] == [10, 15]


def test_types_bring_their_sizes(read):
    trips = "".join(
        f'<trip id="{name}" type="{name}" depart="0" {EAST}/>'
        for name in ("coach", "slow", "van", "truck")
    )
    scenario = read(
        '<vType id="coach" vClass="coach"/><vType id="van" width="2.1"/>'
        '<vType id="slow" length="4" maxSpeed="8"><carFollowing-IDM/></vType>' + trips,
        sections={"vehicle_types": {"van": {"length": 6, "mass": 3000}}},
    )
    assert [
        (v.type.length, v.type.width, v.type.parameters, v.reference_speed)
        for v in scenario.arrivals
    ] == [
        (14, 2.6, TRUCK.parameters, 13.89),
        (4, 1.8, {}, 8),
        (6, 2.1, {"mass": 3000}, 13.89),
        (16.5, 2.5, TRUCK.parameters, 13.89),
    ]
    assert set(scenario.movements) == {v.movement for v in scenario.arrivals}
    assert all(scenario.vehicle_types[v.type.name] == v.type for v in scenario.arrivals)


def test_distributions(read):
    arrivals = read(
        """<vTypeDistribution id="mix">
          <vType id="a" probability="3"/><vType id="b" probability="1"/>
        </vTypeDistribution>
        <route id="on" edges="west_in east_out"/>
        <routeDistribution id="ways">
          <route refId="on" probability="0.1"/><route edges="west_in north_out" probability="0.9"/>
        </routeDistribution>
        <flow id="f" type="mix" route="ways" number="1000"/>"""
    ).arrivals
    assert Counter(v.type.name for v in arrivals)["b"] == pytest.approx(250, abs=45)
    assert Counter(v.route.turn for v in arrivals)["straight"] == pytest.approx(100, abs=30)


REFUSED = [
    ('<person id="p" depart="0"/>', "a.rou.xml:2: <person> is not supported"),
    ('<include href="b.xml"/>', "<include> is not supported"),
    (f'<trip id="a" depart="0" {EAST}><stop lane="x"/></trip>', "<stop> is not supported"),
    ('<trip id="a" depart="0" fromTaz="1" toTaz="2"/>', "fromTaz is not supported"),
    ('<route id="r" edges="west_in" repeat="2"/>', "repeat is not supported"),
    (f'<trip id="a" depart="triggered" {EAST}/>', "'triggered' is not supported"),
    (f'<trip id="a" depart="1,5" {EAST}/>', "decimal comma"),
    (f'<trip id="a" {EAST}/>', "depart is missing"),
    (f'<trip id="a" depart="0" {EAST}/>' * 2, "this id is taken"),
    (f'<trip id="a" type="x" depart="0" {EAST}/>', "there is no vType 'x'"),
    (f'<vType id="x" vClass="tram"/><trip id="a" type="x" depart="0" {EAST}/>', "vClass 'tram'"),
    ('<vehicle id="a" depart="0" route="r"/>', "'r' is not defined"),
    ('<trip id="a" depart="0" from="west_inn" to="east_out"/>', "did you mean 'west_in'"),
    ('<trip id="a" depart="0" from="east_out" to="west_in"/>', "no way leads"),
    ('<vehicle id="a" depart="0"><route edges="west_in west_out"/></vehicle>', "cars cannot go"),
    (f'<flow id="f" {EAST}/>', "give one of vehsPerHour"),
    (f'<flow id="f" {EAST} period="0"/>', "period is 0"),
    (f'<flow id="f" {EAST} number="1e12"/>', "more vehicles than the limit"),
    ("", "none of its 0 vehicles crosses"),
]


@pytest.mark.parametrize(("body", "message"), REFUSED, ids=[row[1] for row in REFUSED])
def test_refuses(read, body, message):
    with pytest.raises(ScenarioError, match=f"^demand.routes: .*{message}"):
        read(body)
