"""The direct client, with CARLA's real types and maps, against the stand-in for its server."""

import json
import math
import os
import sys
from pathlib import Path

import pytest
import yaml
from carla_car import BUILDS
from carla_support import EXAMPLE
from carla_town import HEIGHT, cars_in, held_port, write_town

from intersection_pdip.carla import frames
from intersection_pdip.carla.server import BLUEPRINT, CarlaError, Server
from intersection_pdip.carla.session import Session
from intersection_pdip.cli.main import main
from intersection_pdip.control.pedals import Control
from intersection_pdip.scenario import parse_scenario

pytest.importorskip("carla.libcarla", reason="CARLA's client has no wheel for this platform")

import carla
from carla_api import like
from carla_world import Simulator

PUBLIC = os.environ.get("INTERSECTION_PDIP_MAPS", Path(__file__).parents[3] / "shared/maps")
TOWN01 = Path(PUBLIC, "Town01.xodr")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def towns(town):
    other = write_town(town.parent, "Mirrored", 300 - 200j)
    return {path.stem: path.read_text() for path in (other, town)}


@pytest.fixture(scope="module")
def scenario(town):
    return parse_scenario(cars_in(town, 4))


@pytest.fixture
def simulator(towns, monkeypatch):
    simulator = Simulator(dict(towns))
    monkeypatch.setattr(carla, "Client", simulator.client)
    return simulator


def session_of(scenario, blueprint=BLUEPRINT):
    return Session(Server("stand-in", 1, 5.0), scenario, {"car": blueprint}, 0.05)


@pytest.fixture
def session(simulator, scenario):
    session = session_of(scenario)
    session.open()
    return session


def test_vehicles_stand_centred_on_their_starts_in_the_maps_town(session, simulator, scenario):
    assert simulator.town == "Crossing"
    assert simulator.view.location.z > HEIGHT + 50
    for vehicle, body, build in zip(
        scenario.vehicles, simulator.bodies.values(), BUILDS, strict=False
    ):
        x, y, heading = map(float, vehicle.route.pose(vehicle.position))
        assert (body.role, body.z) == (vehicle.id, pytest.approx(HEIGHT))
        assert body.car.ros_pose() == pytest.approx(
            (x, y, math.remainder(heading, math.tau)), abs=1e-3
        )
        chassis = session.chassis[vehicle.id]
        assert (chassis.wheelbase, chassis.rear, chassis.lock) == pytest.approx(
            (build.front + build.rear, build.rear, build.lock), abs=1e-3
        )
    assert len(simulator.bodies) == 4


def test_a_vehicle_starts_at_once_and_is_read_in_the_maps_frame(session, simulator):
    began, before = session.time, session.readings["car1"]
    for _ in range(30):
        session.step({"car1": Control(throttle=0.8, brake=0.0, steer=-0.2)})
    car, reading = next(iter(simulator.bodies.values())).car, session.readings["car1"]
    assert reading.stamp == session.time == pytest.approx(began + 1.5)
    assert (reading.x, reading.y) == pytest.approx(car.ros_pose()[:2], abs=1e-3)
    assert reading.speed == pytest.approx(car.speed) and reading.speed > 2
    assert reading.yaw_rate == pytest.approx(-car.yaw_rate) and reading.yaw_rate > 0.1  # leftwards
    assert 0.05 < math.remainder(reading.yaw - before.yaw, math.tau) < 0.5


def test_closing_brakes_removes_and_restores(simulator, scenario):
    found, session = dict(simulator.settings), session_of(scenario)
    session.open()
    assert (simulator.settings["synchronous_mode"], simulator.settings["no_rendering_mode"]) == (
        1,
        1,
    )
    session.step({"car1": Control(1.0, 0.0, 0.0)})
    assert session.close() == []
    assert simulator.removed == [(vehicle.id, 0, 1) for vehicle in scenario.vehicles]
    assert (simulator.bodies, simulator.settings) == ({}, found)


def test_a_vanished_vehicle_ends_the_run_and_the_rest_is_cleared(session, simulator):
    simulator.bodies.popitem()
    with pytest.raises(CarlaError, match="car4 has vanished"):
        session.step({})
    assert all("car4" in problem for problem in session.close())
    assert not simulator.bodies and not simulator.settings["synchronous_mode"]


def test_a_second_client_that_ticks_is_noticed(session, simulator):
    simulator.tick()
    with pytest.raises(CarlaError, match="stop the other client"):
        session.step({})


def test_a_server_that_dies_is_named(session, simulator):
    simulator.down = True
    with pytest.raises(CarlaError, match="stand-in:1 failed to take a step: time-out"):
        session.step({})
    assert "failed to restore its settings" in session.close()[-1]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("town", "Crossing.xodr is not the map of the server's Mirrored, where the route of car1"),
        ("blueprint", "no blueprint vehicle.no.such, only vehicle.audi.tt, vehicle.tesla.model3$"),
        ("size", "is 4.80 by 2.20 m, which the 4.5 by 3.5 m of the type car do not cover"),
        ("occupied", r"spawn car1 \(does something stand at its start\?\): Spawn failed"),
    ],
)
def test_a_failed_start_says_why_and_leaves_nothing(simulator, scenario, town, case, words):
    if case == "town":
        del simulator.towns["Crossing"]
    elif case == "size":
        scenario = parse_scenario(
            cars_in(town) | {"vehicle_types": {"car": {"length": 4.5, "width": 3.5}}}
        )
    elif case == "occupied":
        session_of(scenario).open()
    found = dict(simulator.settings), dict(simulator.bodies)
    session = session_of(scenario, "vehicle.no.such" if case == "blueprint" else BLUEPRINT)
    with pytest.raises(CarlaError, match=words):
        session.open()
    assert session.close() == []
    assert (simulator.settings, simulator.bodies) == found


@pytest.mark.parametrize("version", ["0.9.15", "0.10.0", "0.9.160"])
def test_another_version_is_refused(simulator, version):
    simulator.version = version
    with pytest.raises(CarlaError, match=f"is version {version}, and 0.9.16 is needed"):
        Server("stand-in", 1, 5.0)


@pytest.mark.parametrize(("version", "warns"), [("0.9.16-dirty", False), ("784d9b9f", True)])
def test_a_build_from_source_is_taken(simulator, caplog, version, warns):
    simulator.version = version
    Server("stand-in", 1, 5.0)
    assert (version in caplog.text) == warns


def test_the_real_client_without_a_server(tmp_path, capsys):
    with held_port() as port:
        options = f"--carla-host 127.0.0.1 --carla-port {port} --carla-timeout 0.2"
        assert main(["carla-map", "--out", str(tmp_path), *options.split()]) == 2
    assert f"no CARLA server answers at 127.0.0.1:{port} within 0.2 s" in capsys.readouterr().err


def test_carla_map_saves_a_town(simulator, towns, tmp_path, capsys):
    command = ["carla-map", "--out", str(tmp_path), "--carla-host", "stand-in"]
    assert main(command) == main([*command, "Crossing"]) == 0
    assert {path.stem: path.read_text() for path in tmp_path.iterdir()} == towns
    assert main([*command, "Mirrored"]) == main([*command, "Town99"]) == 2
    assert simulator.town == "Crossing"
    errors = capsys.readouterr().err
    assert "add --overwrite" in errors and "no town Town99, only Crossing, Mirrored" in errors


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--plant gazebo", "plant must be builtin or carla or carla_client or sumo, not 'gazebo'"),
        ("--plant carla", "needs the ROS_DOMAIN_ID"),
        ("--carla-port 3", "carla_port is only for the plant carla_client"),
        ("--plant carla_client --carla-port 0", "port must be from 1 to 65535, not 0"),
        ("--plant carla_client --carla-timeout nan", "timeout must be from"),
        ("--plant carla_client --blueprint bus=vehicle.a.b", "TYPE is one of car"),
        ("--plant carla_client", "run pip install carla==0.9.16"),
    ],
)
def test_run_refuses_before_it_starts_anything(town, tmp_path, capsys, monkeypatch, options, words):
    pytest.importorskip("rclpy")
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    monkeypatch.setitem(sys.modules, "carla.libcarla", None)
    monkeypatch.setattr("intersection_pdip.nodes.launch.supervisor.supervise", None)
    file, out = tmp_path / "input.json", tmp_path / "out"
    file.write_text(json.dumps(cars_in(town)))
    assert main(["run", str(file), "--out", str(out), *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert not out.exists()


@pytest.mark.skipif(not TOWN01.is_file(), reason="INTERSECTION_PDIP_MAPS names no folder with it")
def test_the_example_lies_on_the_lanes_that_carla_reads_from_town01():
    scenario = parse_scenario(yaml.safe_load(EXAMPLE.read_text()), base=TOWN01.parent)
    roads = carla.Map("Town01", TOWN01.read_text())
    assert frames.off_road(carla, roads, scenario) is None
    for vehicle in scenario.vehicles:
        ours = frames.spawn_point(carla, roads, vehicle)
        lane = roads.get_waypoint(ours.location).transform
        assert ours.location.distance_2d(lane.location) < 0.1
        assert ours.get_forward_vector().dot(lane.get_forward_vector()) > 0.999


def test_the_stand_in_cannot_differ_from_the_real_client():
    def world(**members):
        return like(carla.World)(type("World", (), members))()

    assert world(tick=lambda _, seconds: 1).tick(seconds=2.0) == 1
    for wrong in (
        lambda: world(step=lambda _: 1),
        lambda: world(id=lambda _: 1),
        lambda: world(tick=lambda _: "1").tick(),
        lambda: world(tick=lambda _, timeout: 1).tick(timeout=2.0),
        lambda: world(tick=lambda _, a, b: 1).tick(2.0, 2.0),
        lambda: world(apply_settings=lambda _: 1).apply_settings(),
        lambda: world(apply_settings=lambda _, s: 1).apply_settings(carla.Transform()),
    ):
        with pytest.raises(AssertionError):
            wrong()
