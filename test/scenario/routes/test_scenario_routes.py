"""Demand from SUMO route files."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.vehicle_types import CAR, TRUCK

MARKET = {"map": Path(__file__).parents[3] / "config/village.net.xml", "junction": "market"}
EAST = 'from="west_in" to="east_out"'
OF_X = f'<trip id="a" type="x" depart="0" {EAST}/>'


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


def test_a_route_that_sumo_has_written_is_the_one_that_it_drove(read):
    (vehicle,) = read(
        """<vehicle id="a" depart="0" arrival="30"><routeDistribution>
          <route replacedOnEdge="west_in" probability="0" edges="west_in east_out"/>
          <route edges="west_in :market_1 north_out" exitTimes="10 12 30"/>
        </routeDistribution></vehicle>"""
    ).arrivals
    assert vehicle.route.turn == "left"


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


def test_nested_distributions_share_their_probability(read):
    arrivals = read(
        """<flow id="f" type="all" route="every" number="1000"/>
        <vTypeDistribution id="all" vTypes="small c" probabilities="0.2 0.8"/>
        <vTypeDistribution id="small">
          <vType id="a" probability="30"/><vType id="b" probability="10"/>
        </vTypeDistribution>
        <vType id="c"/>
        <routeDistribution id="turns">
          <route edges="west_in north_out"/><route edges="west_in south_out"/>
        </routeDistribution>
        <routeDistribution id="every">
          <route refId="turns" probability="1"/><route edges="west_in east_out" probability="4"/>
        </routeDistribution>"""
    ).arrivals
    types, turns = Counter(v.type.name for v in arrivals), Counter(v.route.turn for v in arrivals)
    assert types == pytest.approx({"a": 150, "b": 50, "c": 800}, abs=35)
    assert turns == pytest.approx({"left": 100, "right": 100, "straight": 800}, abs=35)


@pytest.mark.parametrize(
    ("type_keys", "trip_keys", "wanted"),
    [
        ('desiredMaxSpeed="9"', "", 9),
        ('speedFactor="0.5"', "", 13.89 / 2),
        ('speedFactor="1.5"', "", 13.89),
        ('speedFactor="1.2" desiredMaxSpeed="10"', "", 12),
        ('speedFactor="1.2" desiredMaxSpeed="10" maxSpeed="11"', "", 11),
        ('speedFactor="0.5" speedDev="0.2"', 'speedFactor="0.8"', 13.89 * 0.8),
    ],
)
def test_desired_speeds(read, type_keys, trip_keys, wanted):
    body = f'<vType id="x" {type_keys}/><trip id="a" type="x" depart="0" {EAST} {trip_keys}/>'
    (vehicle,) = read(body).arrivals
    assert vehicle.reference_speed == vehicle.speed == pytest.approx(wanted)


def test_speed_factors_are_drawn(read):
    def factors(keys):
        body = f'<vType id="x" {keys}/><flow id="f" type="x" number="500" {EAST}/>'
        return np.array([v.reference_speed / 13.89 for v in read(body).arrivals])

    for keys in ('speedFactor="norm(0.6,0.05)"', 'speedFactor="0.6" speedDev="0.05"'):
        assert (factors(keys).mean(), factors(keys).std()) == pytest.approx((0.6, 0.05), abs=0.007)
    cut = factors('speedFactor="normc(0.6, 0.3, 0.5, 0.7)"')
    assert 0.5 < cut.min() < 0.51 < 0.69 < cut.max() < 0.7
    assert np.mean(factors('speedDev="0.1"') == 1.0) == pytest.approx(0.5, abs=0.07)


def test_built_in_types(read):
    scenario = read(
        f"""<vType id="DEFAULT_VEHTYPE" length="3.9"/><trip id="a" depart="0" {EAST}/>
        <trip id="b" type="DEFAULT_TAXITYPE" depart="1" {EAST}/>
        <trip id="c" type="DEFAULT_BIKETYPE" depart="2" {EAST}/>"""
    )
    found = [(v.type.length, v.type.vehicle_class) for v in scenario.arrivals]
    assert found == [(3.9, "passenger"), (5.0, "taxi")]
    assert "1 of 3 vehicles cross it with the vClass 'bicycle'" in scenario.remarks[0]


def test_many_sizes_are_rounded_up(read):
    lengths = [4 + index / 50 for index in range(30)]
    body = "".join(
        f'<vType id="t{n}" length="{length}"/><trip id="{n}" type="t{n}" depart="{n}" {EAST}/>'
        for n, length in enumerate(lengths)
    )
    scenario = read(body)
    for vehicle, length in zip(scenario.arrivals, lengths, strict=True):
        assert length <= vehicle.type.length < length + 0.25
    assert len(scenario.movements) == 4
    assert "rounded up to 0.25 m" in scenario.remarks[0]


def test_a_window_holds_the_same_vehicles_as_the_whole_file(read):
    body = f"""<vType id="x" speedFactor="norm(0.8,0.1)"/>
        <flow id="f" type="x" begin="0" end="900" period="exp(0.1)" {EAST}/>
        <trip id="early" depart="299" {EAST}/><trip id="in" depart="300" {EAST}/>
        <trip id="late" depart="400" {EAST}/>"""
    whole = [v for v in read(body).arrivals if 300 <= v.arrival < 400]
    window = read(body, begin="0:05:00", duration=100)
    assert [(v.id, v.arrival, v.speed) for v in window.arrivals] == [
        (v.id, v.arrival - 300, v.speed) for v in whole
    ]
    assert window.arrivals[0].id == "in"
    assert "departures after demand.duration: 1" in window.remarks


def test_a_flow_without_a_begin_starts_with_the_demand(read):
    arrivals = read(f'<flow id="f" end="120" number="2" {EAST}/>', begin=100).arrivals
    assert [v.arrival for v in arrivals] == [0, 10]


def test_begin_needs_a_route_file():
    with pytest.raises(ScenarioError, match="^demand.begin: it is a time in route files"):
        parse_scenario({"intersection": {}, "demand": {"rate": 100, "begin": 60}})


def test_an_included_file_is_found_beside_its_includer(read, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/b.xml").write_text('<additional><include href="c.xml"/></additional>')
    (tmp_path / "parts/c.xml").write_text('<vType id="x" length="4"/>')
    assert read(f'<include href="parts/b.xml"/>{OF_X}').arrivals[0].type.length == 4


def test_without_sumo_trips_take_the_fastest_way(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumo", None)
    monkeypatch.setenv("PATH", "")
    plain = read('<trip id="a" depart="0" from="west" to="north"/>', {})
    assert (plain.arrivals[0].route.id, plain.remarks) == ("west_north", ())
    mapped = read('<trip id="a" depart="1" from="mill_in" to="south_out"/>')
    assert mapped.arrivals[0].route.id == "west_in_0_to_south_out_1"
    assert "may not be SUMO's: routing needs the package eclipse-sumo" in mapped.remarks[0]


REFUSED = [
    ('<person id="p" depart="0"/>', "left out: 1 <person>"),
    ('<include href="b.xml"/>', "a.rou.xml:2: include: .*b.xml: cannot read it"),
    ('<include href="a.rou.xml"/>', "it is named twice"),
    ('<trip id="a" depart="0" fromTaz="1" to="east_out"/>', "no file defines the fromTaz '1'"),
    ('<vehicle id="a" depart="0"><route edges="x" repeat="1e9"/></vehicle>', "lower repeat"),
    (f'<trip id="a" depart="triggered" {EAST}/>', "wait for a passenger"),
    (f'<trip id="a" depart="soon" {EAST}/>', "'soon' is not supported"),
    ('<trip id="a" depart="0"/>', "a.rou.xml:2: trip 'a': it has no route"),
    (f'<vType id="x" vClass="truk"/>{OF_X}', "did you mean 'truck'"),
    (f'<vType id="x" length="101"/>{OF_X}', "'x' is too large"),
    (f'<vType id="x" speedFactor="normc(3,1,0,2)"/>{OF_X}', "mean within its bounds"),
    (f'<vTypeDistribution id="x" vTypes="x"/>{OF_X}', "'x' contains itself"),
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
