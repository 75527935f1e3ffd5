"""A vehicle's files and its actuating side, without ROS, on a clock of today's size."""

import json
import math
from dataclasses import replace

import pytest

from intersection_pdip import ModelError
from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.lane import lane_agent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.control import controller
from intersection_pdip.control.controller import Controller
from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle
from intersection_pdip.nodes.launch.hosts import host_environment, roadside_processes
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.protocol.messages import Command
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.projection import project

JUNCTION = str(config_file("hosts/junction.yaml"))
VEHICLE = str(config_file("hosts/vehicle.yaml"))
EPOCH, STEP = 1.8e9 + 0.06, 0.02


@pytest.fixture(scope="module")
def junction():
    return load_junction(JUNCTION)


class Drive:
    """One lagging vehicle, with its agent and the centers on an ideal network."""

    def __init__(self, junction, position=-85.0, follows="acceleration"):
        self.junction = junction
        self.vehicle = replace(load_vehicle(VEHICLE, junction), engaged=True)
        self.controller = Controller(junction, self.vehicle, STEP, timeout=0.3)
        self.now, self.position, self.speed, self.delivered = EPOCH, position, 12.0, 0.0
        self.follows, self.located, self.aside, self.worst = follows, True, 0.0, 0.0
        center = CenterAgent(junction, True, EPOCH, empty=True)
        self.agents, self.agent = [center, lane_agent(junction, "west", True)], None
        self.set_point = None

    def until(self, done):
        for _ in range(2000):
            if done():
                return
            self.step()
        raise AssertionError(f"stuck at {self.position:.1f} m")

    def step(self):
        if self.located:
            x, y, yaw = map(float, self.vehicle.route.pose(self.position))
            self.controller.locate(Fix(self.now, x, y + self.aside, yaw, self.speed), self.now)
        state = self.controller.sense(self.now)
        self.set_point = self.controller.actuate(self.now)
        if state and self.agent is None:
            found = replace(self.vehicle, position=state.position, speed=state.speed)
            self.agent = VehicleAgent(self.junction, found, True)
            self.agents.append(self.agent)
        queue = [state] if state else []
        for agent in self.agents:
            queue += agent.wake(self.now) if agent.next_wake <= self.now else []
        for message in queue:
            if isinstance(message, Command):
                self.controller.command(message, self.now)
            for agent in self.agents:
                if (type(message), message.channel) in agent.subscriptions:
                    queue += agent.receive(message, self.now)
        asked = 0.0
        if point := self.set_point:
            by_speed = min(max(8.0 * (point.speed - self.speed), -7.0), 3.0)
            asked = point.acceleration if self.follows == "acceleration" else by_speed
            self.worst = max(self.worst, abs(self.position - (point.position or self.position)))
        self.delivered += (asked - self.delivered) * (1 - math.exp(-STEP / 0.1))
        speed = max(self.speed + STEP * self.delivered, 0.0)
        self.position += 0.5 * STEP * (self.speed + speed)
        self.speed, self.now = speed, self.now + STEP


@pytest.mark.parametrize("follows", ["acceleration", "speed"])
def test_it_is_taken_over_on_the_route_and_handed_back(junction, follows):
    drive = Drive(junction, follows=follows)
    drive.step()
    assert (drive.set_point, drive.controller.situation) == (None, controller.AWAY)
    drive.until(lambda: drive.set_point)
    assert 0.0 < drive.position - drive.vehicle.route.start < 3.0, "not at its first authority"
    drive.until(lambda: drive.speed < 10.0 or drive.agent.finished)
    assert drive.agent.finished and not drive.controller.dropped
    assert (drive.set_point, drive.controller.situation) == (None, controller.THROUGH)
    assert drive.worst < junction.safety.tracking_margin


@pytest.mark.parametrize("follows", ["acceleration", "speed"])
@pytest.mark.parametrize("failure", ["agent", "odometry"])
def test_it_stops_before_the_junction_on_its_plan(junction, failure, follows):
    drive = Drive(junction, follows=follows)
    drive.until(lambda: drive.position > -75.0)
    if failure == "agent":
        drive.agents.remove(drive.agent)
    drive.located = failure != "odometry"
    drive.until(lambda: drive.speed < 0.01)
    assert -60.0 < drive.position < -7.0
    assert drive.worst < junction.safety.tracking_margin
    if failure != "agent":
        assert drive.controller.situation == controller.BLIND
        drive.located = True
        drive.until(lambda: drive.agent.finished)


def test_it_is_handed_back_off_its_route_and_taken_over_again_on_it(junction):
    drive = Drive(junction)
    drive.until(lambda: drive.position > -75.0)
    drive.aside, left = 3.0, drive.now
    drive.until(lambda: drive.set_point is None)
    assert 1.0 < drive.now - left < 2.0
    assert drive.controller.situation == controller.HANDED_BACK
    drive.until(lambda: drive.now > left + 2.5)
    assert list(drive.agents[0].roster.entries) == ["car1"], "it still overhangs its lane"
    drive.aside = 0.0
    drive.until(lambda: drive.controller.situation == controller.FOLLOWING)
    drive.until(lambda: drive.agent.finished)


def test_one_wild_fix_changes_nothing(junction):
    drive = Drive(junction)
    drive.until(lambda: drive.position > -60.0)
    drive.aside = 50.0
    drive.step()
    drive.aside = 0.0
    drive.until(lambda: drive.speed < 11.0 or drive.agent.finished)
    assert drive.agent.finished


@pytest.mark.parametrize(("position", "aside"), [(-2000.0, 0.0), (-90.0, 150.0), (60.0, 0.0)])
def test_a_gap_in_odometry_away_from_the_junction_commands_nothing(junction, position, aside):
    drive = Drive(junction, position)
    drive.aside = aside
    drive.step()
    drive.located = False
    drive.until(lambda: drive.set_point or drive.now > EPOCH + 30.0)
    assert drive.set_point is None


def test_a_vehicle_that_is_first_seen_on_the_exit_is_reported_and_not_commanded(junction):
    drive = Drive(junction, position=14.0)
    drive.until(lambda: drive.set_point or drive.agents[0].roster.entries)
    drive.until(lambda: drive.set_point or drive.agent.finished)
    assert drive.set_point is None


def test_a_vehicles_own_model_must_fit_the_junctions_margins(junction):
    vehicle = load_vehicle(VEHICLE, junction)
    slow = replace(vehicle.type, model="lagged_acceleration", parameters={"lag": 2.0})
    with pytest.raises(ModelError, match="needs safety.tracking_margin 1.05"):
        Controller(junction, replace(vehicle, type=slow), STEP)


def test_it_may_come_round_again(junction):
    drive = Drive(junction)
    drive.until(lambda: drive.agent and drive.agent.finished)
    drive.agents.remove(drive.agent)
    drive.position = -120.0
    drive.step()
    drive.located = False
    drive.until(lambda: drive.set_point)
    assert drive.controller.situation == controller.UNLOCATED
    drive.located = True
    drive.until(lambda: drive.controller.situation == controller.AWAY)
    drive.agent, drive.position = None, -79.0
    drive.until(lambda: drive.agent and drive.agent.finished)


def test_it_waits_for_a_leader_that_the_center_has_not_heard(junction):
    drive = Drive(junction)
    drive.controller.leader = "silent"
    drive.until(lambda: drive.speed == 0.0)
    assert drive.position < -40.0
    drive.controller.leader = ""
    drive.until(lambda: drive.agent.finished)


def test_without_sudden_stops_it_completes_a_crossing_without_odometry(junction):
    drive = Drive(replace(junction, safety=replace(junction.safety, sudden_stops=False)))
    drive.until(lambda: drive.agent and drive.agent.commitment and drive.agent.commitment.crossing)
    drive.located = False
    drive.until(lambda: drive.set_point is None or drive.speed < 10.0)
    assert drive.position == pytest.approx(drive.vehicle.route.end, abs=1.0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"stamp": EPOCH - 1.0}, "odometry_stamp"),
        ({"stamp": EPOCH + 1.0}, "odometry_stamp"),
        ({"x": math.nan}, "odometry_value"),
        ({"speed": math.inf}, "odometry_value"),
    ],
)
def test_without_valid_odometry_it_brakes(junction, change, reason):
    unit = Drive(junction).controller
    unit.locate(Fix(EPOCH, -50.0, -1.75, 0.0, 10.0)._replace(**change), EPOCH)
    state, set_point = unit.sense(EPOCH), unit.actuate(EPOCH)
    assert (state, set_point.speed, unit.dropped) == (None, 0.0, {reason: 1})
    assert set_point.acceleration < -3.0


def test_projection_inverts_the_pose_of_every_route(junction):
    for route in junction.junction.routes.values():
        for position in range(int(route.start) - 20, int(route.end) + 20, 3):
            x, y, heading = route.pose(position)
            point = x - 0.3 * math.sin(heading), y + 0.3 * math.cos(heading)
            for found in (project(route, *point), project(route, *point, near=position - 3.0)):
                assert (found.position, found.offset) == pytest.approx((position, 0.3), abs=0.02)
                assert found.heading_error(heading + math.tau) == pytest.approx(0.0, abs=0.01)


def test_a_vehicle_brings_its_own_parameters(junction, tmp_path):
    assert load_vehicle(VEHICLE, junction).type.parameters["mass"] == 1800
    (tmp_path / "own.yaml").write_text("id: a\nfrom: south\nto: west\n")
    vehicle = load_vehicle(str(tmp_path / "own.yaml"), junction)
    assert vehicle.route is junction.junction.routes["south_west"]
    assert (vehicle.position, vehicle.speed) == (vehicle.route.start, 0.0)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("id: a\nfrom: wets\n", r"own.yaml:2: from: .*did you mean 'west'"),
        ("id: a\nfrom: west\ntype: truck\n", "does not admit 16.5 by 2.5 m"),
        ("id: a\nfrom: west\nvehicle_types: {car: {length: 6}}\n", "does not admit 6 by"),
        ("id: a\nfrom: west\nvehicle_types: [car]\n", "own.yaml:3: vehicle_types: write a mapping"),
        ("id: a\nfrom: west\nengaged: soon\n", "own.yaml:3: engaged: write true or false"),
        ("- a\n", "not a vehicle"),
    ],
)
def test_a_bad_vehicle_file_is_refused(junction, tmp_path, text, error):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(ScenarioError, match=error):
        load_vehicle(str(tmp_path / "own.yaml"), junction)


def test_a_bad_roadside_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="has no traffic"):
        load_junction("four_cars")
    (tmp_path / "j.json").write_text(json.dumps({"intersection": {}}))
    with pytest.raises(ScenarioError, match="safety.tracking_margin"):
        load_junction(str(tmp_path / "j.json"))
    with pytest.raises(SetupError, match="west,south"):
        roadside_processes(JUNCTION, "west,up")


def test_hosts_leave_the_range_of_dds_to_the_environment(monkeypatch):
    profile, reach = "FASTRTPS_DEFAULT_PROFILES_FILE", "ROS_AUTOMATIC_DISCOVERY_RANGE"
    for name in (profile, reach, "FASTDDS_DEFAULT_PROFILES_FILE", "ROS_LOCALHOST_ONLY"):
        monkeypatch.delenv(name, raising=False)
    assert host_environment()[profile].endswith("fastdds_radio.xml")
    assert reach not in host_environment()
    monkeypatch.setenv(reach, "LOCALHOST")
    assert profile not in host_environment()
