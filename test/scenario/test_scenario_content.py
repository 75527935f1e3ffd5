"""What a scenario's keys mean: geometry, types, demand, faults, and their checks."""

import dataclasses
import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from intersection_pdip.model.registry import model_class
from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario, schema, types
from intersection_pdip.scenario.summary import summarize
from intersection_pdip.scenario.types import Fault, Movement
from intersection_pdip.scenario.vehicle_types import CAR, TRUCK, top_speed

MANUAL = Path(__file__).parents[2] / "docs/scenarios.md"
ZONES = {
    "west_east": ("sw", "se"),
    "south_north": ("se", "ne"),
    "east_west": ("ne", "nw"),
    "north_south": ("nw", "sw"),
}


def car(**keys):
    return {"id": "a", "from": "west", "position": -50, "speed": 10} | keys


def scenario(**sections):
    return parse_scenario({"intersection": {"layout": "four_way"}, "vehicles": [car()]} | sections)


def box(junction, movement, position):
    """Return the lowest and the highest corner of a footprint along an axis."""
    x, y, heading = junction.routes[movement.route].pose(position)
    along = np.abs([np.cos(heading), np.sin(heading)])
    half = (along * movement.length + along[::-1] * movement.width) / 2
    return np.array([x, y]) - half, np.array([x, y]) + half


def overlap(one, other):
    return bool(np.all(one[0] < other[1]) and np.all(other[0] < one[1]))


def test_defaults():
    read = scenario(vehicles=[car(), car(id="b", position=-190, speed=0)])
    assert [(v.type, v.reference_speed) for v in read.vehicles] == [(CAR, 10), (CAR, 13.89)]
    assert (read.vehicles[0].route.start, read.vehicles[0].route.end) == (-120, 50)
    assert np.all(np.isinf(read.vehicles[0].route.speed_limit))
    assert read.movements == (Movement("west_east", 4.8, 1.8),)
    assert read.order == "optimize"


@pytest.mark.parametrize("key", ["horizon", "safety", "solver", "network", "disturbance"])
def test_every_setting_has_a_key_with_the_same_default(key):
    default = getattr(scenario(), key)
    assert default == type(default)()
    words = {"rear_end": "dual", "strategy": "paper", "layer": False, "sudden_stops": True}
    words |= {"stand_ins": True, "radio": "its_g5", "wire_delay": 0.01}
    values = {
        name: words.get(name, 7 if isinstance(value, int) else 0.125)
        for name, value in dataclasses.asdict(default).items()
    }
    assert dataclasses.asdict(getattr(scenario(**{key: values}), key)) == values


def test_traffic_keeps_right():
    junction = scenario().junction
    assert junction.lanes == ("west", "south", "east", "north")
    poses = [junction.routes[route].pose(-200.0) for route in ZONES]
    quarter = math.pi / 2
    expected = [(-200, -1.75, 0), (1.75, -200, 1), (200, 1.75, 2), (-1.75, 200, -1)]
    np.testing.assert_allclose(poses, np.array(expected) * [1, 1, quarter], atol=1e-9)


@pytest.mark.parametrize(("one", "other"), itertools.product(ZONES, repeat=2))
def test_conflicts_are_tight_and_their_slack_gives_the_papers_zones(one, other):
    junction = scenario(intersection={"lane_width": 4.0}).junction
    first, second = Movement(one, 16.5, 2.5), Movement(other, 4.8, 1.8)
    conflict = junction.conflict(first, second)
    shared = set(ZONES[one]) & set(ZONES[other])
    if not shared:
        assert conflict is None
        return
    if one == other:
        assert conflict == types.Conflict(conflict.zone, -math.inf, math.inf, (16.5 + 4.8) / 2)
        return
    assert {conflict.zone} == shared
    assert conflict.offset == math.inf
    start = 4.0 * (ZONES[other].index(conflict.zone) - 1)
    end = 4.0 * ZONES[one].index(conflict.zone)
    assert conflict.enter - conflict.slack[0] == pytest.approx(start - 4.8 / 2, abs=1e-12)
    assert conflict.leave + conflict.slack[1] == pytest.approx(end + 16.5 / 2, abs=1e-12)
    for ahead, behind in itertools.product((-1e-6, 1e-6), repeat=2):
        boxes = (
            box(junction, first, conflict.leave + ahead),
            box(junction, second, conflict.enter + behind),
        )
        assert overlap(*boxes) == (ahead < 0 < behind)


def test_a_start_is_refused_exactly_when_footprints_overlap():
    junction, random = scenario().junction, np.random.default_rng(0)
    outcomes = []
    for _ in range(300):
        route, (here, there) = random.choice(list(ZONES)), random.uniform(-13, 13, 2)
        truck = car(id="b", type="truck", position=there, **{"from": route.split("_")[0]})
        try:
            scenario(vehicles=[car(position=here), truck])
            outcomes.append(False)
        except ScenarioError as error:
            assert "overlaps" in str(error)
            outcomes.append(True)
        assert outcomes[-1] == overlap(
            box(junction, Movement("west_east", 4.8, 1.8), here),
            box(junction, Movement(route, 16.5, 2.5), there),
        )
    assert 30 < sum(outcomes) < 270


def test_types_fill_their_gaps_from_the_scenarios_car():
    read = scenario(
        vehicle_types={
            "van": {"mass": 2800, "length": 5.9},
            "shuttle": {"model": "lagged_acceleration", "lag": 0.4},
            "truck": {"model": "electric_energy", "length": 12},
            "Car": {"width": 2, "max_power": 1e5},
        }
    ).vehicle_types
    assert read["car"] == types.VehicleType("car", 4.8, 2, "electric", {"max_power": 1e5})
    assert read["van"] == types.VehicleType(
        "van", 5.9, 2, "electric", {"max_power": 1e5, "mass": 2800}
    )
    assert read["shuttle"].parameters == {"lag": 0.4}
    assert read["truck"] == dataclasses.replace(TRUCK, model="electric_energy", length=12)


@pytest.mark.parametrize("kind", [CAR, TRUCK])
def test_the_built_in_top_speeds_are_the_models(kind):
    spelt_out = model_class(kind.model).parameters | kind.parameters | {"mass": 1.0}
    assert top_speed(kind) == top_speed(dataclasses.replace(kind, parameters=spelt_out))


def test_a_model_file_is_relative_to_the_scenario(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/own.py").write_text(
        "from intersection_pdip.model.builtin import LaggedAcceleration as Base\n"
        "class Own(Base):\n    parameters = Base.parameters | {'slope': 0.0}\n"
    )
    text = json.dumps(
        {
            "intersection": {},
            "vehicle_types": {"car": {"model": "models\\own.py:Own", "slope": -0.1}},
            "vehicles": [car()],
        }
    )
    (tmp_path / "own.json").write_text(text)
    read = load_scenario(tmp_path / "own.json")
    kind = read.vehicles[0].type
    assert (kind.model, kind.parameters) == (f"{tmp_path}/models/own.py:Own", {"slope": -0.1})
    assert parse_scenario(json.loads(read.document)).vehicles[0].type == kind


def test_demand_is_poisson_on_each_lane():
    demand = {"rate": 600, "duration": 12_000, "types": {"car": 0.9, "truck": 0.1}}
    read = scenario(vehicles=[car(id="west_1")], demand=demand)
    times = [v.arrival for v in read.arrivals]
    assert times == sorted(set(times))
    assert 0 < times[0] < times[-1] < 12_000
    assert len({v.id for v in read.vehicles + read.arrivals}) == len(times) + 1
    assert {(v.position, v.speed, v.reference_speed) for v in read.arrivals} == {
        (-120, 13.89, 13.89)
    }
    for lane in read.junction.lanes:
        gaps = np.diff([v.arrival for v in read.arrivals if v.route.lane == lane])
        assert (gaps.mean(), gaps.std()) == pytest.approx((6, 6), rel=0.1)
    assert np.mean([v.type == TRUCK for v in read.arrivals]) == pytest.approx(0.1, abs=0.015)
    assert len(read.movements) == 24


def test_only_the_seed_moves_arrivals():
    def times(**keys):
        return [v.arrival for v in scenario(demand={"rate": 600} | keys).arrivals]

    assert times(seed=1) != times(seed=2)
    assert times(seed=1) == times(seed=1, duration=600, types={"truck": 1})[: len(times(seed=1))]


def test_arrivals_enter_within_the_speed_limit():
    read = scenario(intersection={"speed_limit": 11}, demand={"rate": 600})
    assert {(v.speed, v.reference_speed) for v in read.arrivals} == {(11, 13.89)}


def test_hosts_with_separate_files_agree_on_the_movements():
    junction = {"vehicle_types": ["truck", "car"], "turns": ["straight"]}
    roadside = parse_scenario({"intersection": junction}, roadside=True)
    assert roadside.vehicles == ()
    assert len(roadside.movements) == 8
    assert roadside.movements == scenario(intersection=junction).movements
    plain = parse_scenario({"intersection": {}}, roadside=True)
    assert set(plain.movements) == {Movement(route, 4.8, 1.8) for route in plain.junction.routes}


def test_faults():
    faults = [
        {"time": 1, "crash": "intersection_center"},
        {"time": 2, "crash": "lane_center/West", "duration": 4},
        {"time": 3, "silence": "north_2", "duration": 1},
    ]
    assert scenario(faults=faults, demand={"rate": 600}).faults == (
        Fault(1, "crash", "intersection_center"),
        Fault(2, "crash", "lane_center/west", 4),
        Fault(3, "silence", "north_2", 1),
    )


def test_the_manuals_examples_load_and_their_documents_give_them_back():
    examples = re.findall(r"```yaml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        read = parse_scenario(yaml.safe_load(example))
        again = parse_scenario(json.loads(read.document))
        assert (summarize(again), again.document) == (summarize(read), read.document)


def test_the_manual_names_every_key():
    for section in schema.Section.__subclasses__():
        page = MANUAL if section.__module__ == schema.__name__ else MANUAL.with_name("driving.md")
        manual = page.read_text("utf-8")
        for key, field in section.model_fields.items():
            assert f"`{field.alias or key}`" in manual


REFUSED = [
    ({"vehicles": []}, "vehicles: there is no traffic"),
    ({"version": 2}, "version: '2' is out of range"),
    ({"horizon": {"steps": 10.5}}, "horizon.steps: '10.5' is not a whole number"),
    ({"horizon": {"dt": True}}, "horizon.dt: 'True' is not a number"),
    ({"horizon": {"dt": math.nan}}, "horizon.dt: 'nan' is not a finite number"),
    ({"network": {"loss": 20}}, "network.loss: '20' is out of range; use a value of at most 1"),
    ({"vehicles": [car(speed=70)]}, "vehicles[0].speed: 70 m/s is above the top speed"),
    ({"vehicles": [car(speed=-1)]}, "vehicles[0].speed: '-1' is out of range"),
    ({"vehicles": [car(reference_speed=50)]}, "vehicles[0].reference_speed: 50 m/s is above"),
    ({"vehicles": [car(reference_speed=0)]}, "vehicles[0].reference_speed: '0' is out of range"),
    ({"vehicles": [car(position=80)]}, "vehicles[0].position: 80 m is not before the route's end"),
    ({"vehicles": [car(type="bus")]}, "vehicles[0].type: there is no vehicle type 'bus'"),
    (
        {"vehicles": [car(id="intersection_center")]},
        "vehicles[0].id: 'intersection_center' is kept",
    ),
    ({"vehicles": [car(id="lane_center/west")]}, "vehicles[0].id: 'lane_center/west' is kept"),
    ({"vehicles": [car(id="a\nb")]}, "vehicles[0].id: 'a\\nb' holds a line break"),
    ({"vehicles": [car(id=7), car(id="7", position=-70)]}, "vehicles[1].id: '7' is already"),
    ({"vehicles": [car(to="west")]}, "vehicles[0].to: the turn from west to west is not supported"),
    ({"intersection": {"speed_limit": 8}}, "vehicles[0].speed: 10 m/s is above the speed limit"),
    ({"intersection": {"lane_width": 1.5}}, "intersection.lane_width: a car is 1.8 m wide"),
    ({"intersection": {"vehicle_types": ["truck"]}}, "intersection.vehicle_types: the traffic has"),
    (
        {"intersection": {"turns": ["u_turn"]}},
        "intersection.turns: the turn u_turn is not supported",
    ),
    (
        {"intersection": {"exit_length": 6}, "demand": {"rate": 9}},
        "intersection.exit_length: a route",
    ),
    (
        {"intersection": {"approach_length": 6}, "demand": {"rate": 9}},
        "intersection.approach_length:",
    ),
    ({"vehicle_types": {"car": {"max_motor_speed": 100}}}, "vehicles[0].speed: 10 m/s is above"),
    ({"vehicle_types": {"car": {"mass": 0}}}, "vehicle_types.car.mass: 0 is out of range"),
    ({"vehicle_types": {"car": {"lag": 1}}}, "vehicle_types.car.lag: unknown key for the model"),
    ({"vehicle_types": {"car": {}, "Car": {}}}, "vehicle_types: 'Car' repeats 'car'"),
    ({"vehicle_types": {"x": {"model": "diesel"}}}, "vehicle_types.x.model: there is no model"),
    ({"vehicle_types": {"x": {"model": "absent.py:A"}}}, "vehicle_types.x.model: cannot load"),
    (
        {"vehicle_types": {"x": {"model": "lagged_acceleration", "lag": 0.01}}},
        "vehicle_types.x.lag:",
    ),
    ({"solver": {"knots": 1}}, "solver.knots: 1 is out of range"),
    ({"solver": {"knots": [0, 50, 99]}}, "solver.knots: the stages must rise"),
    ({"solver": {"knots": [0, 50, 50, 100]}}, "solver.knots: the stages must rise"),
    ({"demand": {}}, "demand.rate: this key is missing"),
    ({"demand": {"rate": 9, "reference_speed": 50}}, "demand.reference_speed: 50 m/s is above"),
    ({"demand": {"rate": 9, "types": {"car": 0}}}, "demand.types: no share is above 0"),
    ({"demand": {"rate": 9, "turns": {"stright": 1}}}, "demand.turns.stright: 'stright' is not"),
    ({"faults": [{"time": 1}]}, "faults[0]: a fault names one node"),
    ({"faults": [{"time": 1, "crash": "a", "silence": "a"}]}, "faults[0]: a fault names one node"),
    ({"faults": [{"time": 1, "crash": "lane_center/up"}]}, "faults[0].crash: there is no node"),
    ({"demand": {"rate": 9, "turns": {"u_turn": 1}}}, "demand.turns: the turn u_turn is not"),
    ({"demand": {"routes": "/absent.xml"}}, "demand.routes: /absent.xml: cannot read it"),
    ({"demand": {"routes": "a.rou.xml", "rate": 9}}, "demand.rate: the route file says"),
    ({"intersection": {"map": "/absent.xml"}}, "intersection.map: /absent.xml: cannot read it"),
    ({"intersection": {"junction": "4"}}, "intersection.junction: a junction is part of a map"),
]


@pytest.mark.parametrize(("sections", "message"), REFUSED, ids=[row[1] for row in REFUSED])
def test_refuses(sections, message):
    with pytest.raises(ScenarioError) as caught:
        scenario(**sections)
    assert str(caught.value).startswith(message)
