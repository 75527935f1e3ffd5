"""Steered outputs and the speed limit, and the tutorial's cars when things go wrong."""

import math
from dataclasses import replace

import pytest
import tutorial
from steered_site import Site, least_gap, path_error

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.drive import Helm, Limiter
from intersection_pdip.control.frames import Pose
from intersection_pdip.control.passage import Fix
from intersection_pdip.control.steering import Chassis
from intersection_pdip.nodes.common.chassis_file import load_chassis
from intersection_pdip.scenario import ScenarioError

GO = SetPoint(None, 1.0, 0.0)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return {
        size: tutorial.write_files(tmp_path_factory.mktemp("files"), size)
        for size in tutorial.FILES
    }


@pytest.fixture
def model(files):
    """A model car that turns left, and a helm for it."""
    _, (vehicle, *_), chassis = files["model cars"]
    return vehicle, Helm(vehicle.route, chassis, 0.35, 0.3)


def test_a_stop_is_never_sent_as_no_limit_and_a_limit_is_lifted_for_a_while():
    limiter = Limiter()
    assert limiter.limit(None, 0.0) is None
    assert limiter.limit(SetPoint(0.0, 4.0, 0.0), 1.0) == 4.0
    assert 0.0 < limiter.limit(SetPoint(None, 0.0, -6.0), 2.0) <= 1e-3
    assert [limiter.limit(None, now) for now in (2.1, 2.9, 3.1)] == [0.0, 0.0, None]


def test_the_helm_steers_back_to_the_route_but_not_after_a_wild_fix(model):
    _, helm = model
    assert helm.drive(None, 0.0) is None
    assert helm.drive(SetPoint(None, 0.0, -6.0), 0.0) == (0.0, 0.0, 0.0)
    helm.locate(Fix(1.0, -4.0, -0.125, 0.0, 1.0), 0.0)
    drive = helm.drive(GO, 1.0)
    assert drive.angle < -0.01
    assert drive.yaw_rate == pytest.approx(math.tan(drive.angle) / 0.27)
    for now, y in ((1.1, 0.5), (1.2, math.nan)):
        helm.locate(Fix(now, -3.9, y, 0.0, 1.0), 0.0)
        assert helm.drive(GO, now) == (1.0, 0.0, 0.0)


def test_a_differential_drive_whose_odometry_has_no_yaw_rate_keeps_to_a_bend(model):
    route = model[0].route
    helm = Helm(route, Chassis(0.27, 0.0, 1.5, 0.0), 0.35, 0.3)
    x, y, yaw, track = -2.0, -0.175, 0.0, []
    for tick in range(200):
        helm.locate(Fix(tick / 50, x, y, yaw, 1.0), 0.0)
        turn = helm.drive(GO, tick / 50).yaw_rate / 50
        x, y = x + math.cos(yaw + turn / 2) / 50, y + math.sin(yaw + turn / 2) / 50
        yaw += turn
        track.append((0.0, x, y, yaw, 0.0, 1.0))
    assert yaw == pytest.approx(math.pi / 2, abs=0.05) and path_error(route, track) < 0.03


@pytest.mark.parametrize(("size", "tolerance"), [("full size", 0.3), ("model cars", 0.03)])
def test_one_that_goes_blind_in_the_bend_keeps_to_its_path(files, size, tolerance):
    junction, vehicles, chassis = files[size]
    site = Site(junction, [replace(each, engaged=True) for each in vehicles], chassis)
    mine = site.cars["mine"]
    site.run_until(lambda: mine.car.body.yaw_rate > 0.2)
    mine.blind, heading = True, mine.car.body.pose.yaw
    end = mine.vehicle.route.end  # a model's route may end before its committed plan does
    site.run_until(lambda: mine.car.body.speed == 0.0 or mine.car.position > end, within=6.0)
    assert mine.car.body.pose.yaw > heading + 0.4
    assert path_error(mine.vehicle.route, mine.track) < 3 * tolerance
    mine.blind = False
    site.run_until(site.through)
    kind, cars = mine.vehicle.type, list(site.cars.values())
    assert least_gap([car.track for car in cars], kind.length, kind.width) > 0.0
    assert max(path_error(car.vehicle.route, car.track) for car in cars[1:]) < tolerance


@pytest.mark.parametrize("forwards", [1.5, -1.5])
def test_a_localisation_that_jumps_and_comes_back_keeps_the_cars_apart(files, forwards):
    junction, vehicles, chassis = files["full size"]
    site = Site(junction, [replace(each, engaged=True) for each in vehicles], chassis)
    mine = site.cars["mine"]
    site.run_until(lambda: mine.car.position > -30.0)
    mine.error, until = Pose.flat(forwards, 0.5, 0.0), site.now + 2.0
    site.run_until(lambda: site.now > until)
    mine.error = Pose()
    site.run_until(site.through)
    assert 0.2 < path_error(mine.vehicle.route, mine.track) < 0.6
    assert least_gap([car.track for car in site.cars.values()], 4.8, 1.8) > 0.0


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("id: a", r"chassis: steering needs this key"),
        ("id: a\nchassis: {wheel_base: 0.3}", r":2.*chassis.wheel_base: unknown key.*wheelbase"),
        ("chassis: {wheelbase: 27}", r"chassis.wheelbase: 27 m does not fit"),
        ("chassis: {wheelbase: 0.3, max_steering_angle: 30}", r"max_steering_angle: .*at most 1.5"),
    ],
)
def test_a_bad_chassis_is_named(model, tmp_path, text, problem):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(ScenarioError, match=problem):
        load_chassis(str(tmp_path / "a.yaml"), model[0])
