"""The bridge's logic and the agents against the stand-in's cars, in one process."""

import math
from dataclasses import replace

import pytest
from carla_support import drive, judge, six_cars

from intersection_pdip.carla.fleet import Fleet, misplaced
from intersection_pdip.carla.pacing import LONGEST, Pacing
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.scenario import ScenarioError, parse_scenario

CHASSIS = Chassis(2.9, 1.4, 1.2)


@pytest.fixture(scope="module")
def scenario():
    return parse_scenario(six_cars())


def at_start(vehicle, **changes):
    return replace(
        Reading(0.0, *map(float, vehicle.route.pose(vehicle.position)), 0.0, 0.0), **changes
    )


def assert_crossed(scenario, run):
    worst = judge(scenario, run.track, run.commands)
    assert (worst.through, run.fleet.ending, run.check.collisions) == (6, "through", {})
    assert worst.gap > 0
    assert worst.plan < scenario.safety.tracking_margin <= 0.5
    assert worst.path < 0.3
    assert worst.overhang < 0
    assert all(car.speed < 0.05 and car.brake == 1 for car in run.cars.values())


@pytest.mark.parametrize(("tick", "late", "first_build"), [(0.05, 1, 1), (0.1, 0, 2), (0.03, 2, 3)])
def test_carla_cars_cross_whatever_the_tick_and_build(scenario, tick, late, first_build):
    assert_crossed(scenario, drive(scenario, tick, late, first_build))


def test_carla_starts_from_rest_whatever_the_file_says():
    document = six_cars()
    for vehicle in document["vehicles"]:
        vehicle["speed"] = 4
    scenario = parse_scenario(document)
    assert_crossed(scenario, drive(scenario))
    document["vehicles"][0] |= {"to": "east", "position": -12, "speed": 8}
    with pytest.raises(ScenarioError, match="at rest"):
        Fleet(parse_scenario(document))


def test_carla_cars_stop_when_their_plans_go_stale(scenario):
    run = drive(scenario, agents_until=2.5, until=20.0)
    worst = judge(scenario, run.track, run.commands)
    assert all(car.speed == 0 and (car.throttle, car.brake) == (0, 1) for car in run.cars.values())
    assert all(run.fleet.cars[v.id].body.position > v.position + 1 for v in scenario.vehicles)
    assert worst.through < 6
    assert worst.gap > 0
    assert worst.plan < 0.5


def test_carla_cars_stand_without_a_plan(scenario):
    run = drive(scenario, agents_until=0.0, until=2.0)
    assert run.track[-1][1] == run.track[0][1]
    assert all(car.brake == 1 for car in run.cars.values())


def test_carla_steers_right_with_a_positive_value_and_loses_a_car_far_off(scenario):
    fleet, eastbound = Fleet(scenario), scenario.vehicles[1]
    start = at_start(eastbound)
    fleet.start(eastbound, CHASSIS, start)
    assert fleet.drive(eastbound.id, replace(start, stamp=0.05, y=start.y + 0.4)).steer > 0
    assert fleet.lost(0.5) is None
    assert "no usable odometry" in fleet.lost(0.6)
    assert fleet.drive(eastbound.id, replace(start, stamp=0.1, y=start.y - 2)).steer < 0
    assert fleet.lost(0.1) == "w2 is 2.0 m off its path"


def test_carla_cars_must_start_where_the_scenario_says(scenario):
    vehicle = scenario.vehicles[0]
    assert misplaced(vehicle, at_start(vehicle, yaw=math.tau)) is None
    assert "4.0 m from its start" in misplaced(vehicle, at_start(vehicle, y=2.0))
    assert "does not face" in misplaced(vehicle, at_start(vehicle, yaw=math.pi))
    assert misplaced(vehicle, at_start(vehicle, speed=1.0)) == "is moving"


@pytest.mark.parametrize("wheels", [[], [(0.0, 0.0)] * 4, [(math.nan, 70.0), (-300.0, 0.0)]])
def test_carla_implausible_wheels_are_replaced(wheels):
    assert Chassis.of(wheels, 5.0) == Chassis(3.0, 1.5, math.radians(70))


def test_carla_is_held_for_answers_and_solves_unless_it_does_not_wait():
    pacing = Pacing()
    pacing.ticked(10.0, overtook=False)
    pacing.period_began(["a"])
    assert pacing.until() == 10.0 + LONGEST
    pacing.answered("a")
    assert pacing.until() < 10.0
    pacing.ticked(11.0, overtook=False)
    assert 11.0 < pacing.until() < 11.0 + LONGEST
    pacing.solver_spoke(ended=False)
    assert pacing.until() == 11.0 + LONGEST
    pacing.solver_spoke(ended=True)
    assert pacing.until() < 11.0
    for _ in range(3):
        pacing.ticked(12.0, overtook=True)
    pacing.ticked(12.0, overtook=False)
    pacing.period_began(["a"])
    assert pacing.until() < 12.0
