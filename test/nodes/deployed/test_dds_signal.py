"""A roadside with a signal, fed by a user's own perception; and a vehicle that drives on sight."""

import json

import numpy as np
import pytest
import yaml
from dds_support import CLI, PATIENCE, open_domain, wait_for, write_scenario
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import DurabilityPolicy, qos_profile_sensor_data
from rclpy.time import Time
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip import ScenarioError
from intersection_pdip.cli.main import main
from intersection_pdip.control.controller import Controller
from intersection_pdip.control.passage import Fix
from intersection_pdip.msg import Signals, TrackedObjects
from intersection_pdip.nodes.common import drive_topics, interfaces
from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.deployed.outputs import Outputs
from intersection_pdip.nodes.launch.hosts import host_recorder, roadside_processes
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.safety.standby import standby_command

SITE = yaml.safe_load(config_file("hosts/junction.yaml").read_text()) | {
    "signal": {"crosswalks": True, "fixed_green": 6}
}
SOUTH, IN_THE_MIDDLE = (1.75, -20.0, np.pi / 2), (0.0, -1.75, 0.0)


class Roadside:
    """The test owns `/clock`, and moves it a period when the center has answered the last."""

    def __init__(self, domain, node, spin):
        self._domain, self._spin, self._step = domain, spin, 9 * 10**9
        self.signals, self.entries, self.cars, self.late = [], {}, None, 0.1
        node.create_subscription(Signals, "intersection/signals", self.signals.append, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self.objects = node.create_publisher(
            TrackedObjects, "intersection/tracked_objects", qos_profile_sensor_data
        )
        junction = str(write_scenario(domain.folder, SITE))
        (center,) = roadside_processes(junction, "none", True, use_sim_time=True)
        recorder = host_recorder(junction, str(domain.out))
        self.nodes = [domain.node(center), domain.node(recorder)]
        wait_for(lambda: self.objects.get_subscription_count() and self.entries, self._hold)
        wait_for(lambda: node.count_subscribers("intersection/signals") == 2, self._hold)
        wait_for(lambda: self.signals, lambda: (self._move(), self._hold()))

    def _on_report(self, report):
        self.entries = {each.name.rpartition(": ")[2]: each for each in report.status}

    def _move(self):
        self._step += 1

    def _hold(self):
        assert all(each.poll() is None for each in self.nodes), self._domain.output()
        self._clock.publish(Clock(clock=Time(nanoseconds=(2 * self._step + 1) * 10**8).to_msg()))
        self._spin()

    def period(self):
        if self.cars is not None:
            x, y, heading = np.reshape(self.cars, (-1, 3)).T.tolist()
            count, stamp = len(x), 0.2 * self._step + 0.1 - self.late
            objects = TrackedObjects(stamp=stamp, x=x, y=y, heading=heading, kinds=[0] * count)
            objects.ids = list(range(7, 7 + count))
            objects.speed, objects.length = [0.0] * count, [4.5] * count
            self.objects.publish(objects)
        self._move()
        self._hold()
        wait_for(lambda: self.signals[-1].step == self._step, self._hold)

    def until(self, condition, within):
        """Go on until a condition holds, which it must within so many simulated seconds."""
        for _ in range(5 * within):
            self.period()
            if condition():
                return
        pytest.fail(f"not within {within} s: {self.signals[-1]}\n{self._domain.output()}")

    def run(self, seconds):
        for _ in range(5 * seconds):
            self.period()

    def green(self):
        last = self.signals[-1]
        return {g for g, state in zip(last.groups, last.states, strict=True) if state == "green"}

    def says(self, name, level, words):
        """Wait, with the clock held, for an entry of `/diagnostics`; return its values."""
        entry = lambda: self.entries[name]  # noqa: E731
        wait_for(lambda: entry().level == level and words in entry().message, self._hold)
        return {pair.key: pair.value for pair in entry().values}


def test_a_users_perception_drives_the_signal_until_it_stops(tmp_path):
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        site = Roadside(domain, node, spin)
        (head,) = node.get_publishers_info_by_topic("intersection/signals")
        assert head.qos_profile.durability == DurabilityPolicy.VOLATILE
        site.cars = [SOUTH]
        site.until(lambda: "south" in site.green() and not site.signals[-1].fixed_time, 60)
        site.run(20)
        assert site.green() == {"south"}
        assert site.says("perception", DiagnosticStatus.OK, "1 objects")["drivers"] == "1"
        assert site.says("signal", DiagnosticStatus.OK, "green: south")["west"] == "red"

        site.cars = [SOUTH, IN_THE_MIDDLE]
        site.run(7)
        assert not site.green()
        assert list(site.says("in the way", DiagnosticStatus.WARN, "of west")) == ["object 8"]
        log = tmp_path / "status.txt"
        assert domain.start([*CLI, "status", "--once", f"--timeout={PATIENCE}"], log).wait() == 0
        rows = [line.split() for line in log.read_text().splitlines()]
        assert ["south", "red"] in rows and ["perception", "ok"] in [row[:2] for row in rows]
        assert "object 8 has stood" in log.read_text()

        site.cars = None
        site.until(lambda: site.signals[-1].fixed_time, 3)
        served = set()
        site.until(lambda: served.update(site.green()) or served == {*site.signals[-1].groups}, 120)
        site.says("perception", DiagnosticStatus.ERROR, "silent for")
        site.says("signal", DiagnosticStatus.WARN, "fixed program")

        site.cars, site.late = [], 37.0  # as from a host on TAI
        site.run(2)
        site.says("perception", DiagnosticStatus.ERROR, "its stamp is 37.")
        site.late = 0.1
        site.until(lambda: not site.signals[-1].fixed_time, 5)
        site.nodes[1].terminate()
        assert site.nodes[1].wait(PATIENCE) == 0

    with AnyReader(list(domain.out.iterdir())) as reader:
        counts = {link.topic: link.msgcount for link in reader.connections}
    assert min(counts["/intersection/tracked_objects"], counts["/intersection/signals"]) > 50
    assert main(["report", str(domain.out)]) == 0


def vehicle_file(folder, **more):
    entry = {"id": "a", "from": "west", "position": -70, "speed": 8, "chassis": {"wheelbase": 2.7}}
    (folder / "a.json").write_text(json.dumps(entry | more))
    return str(folder / "a.json")


def test_a_hosts_files_hold_nobody_who_does_not_take_part(tmp_path):
    junction = load_junction(str(write_scenario(tmp_path, SITE)))
    with pytest.raises(ScenarioError, match="is connected; remove this key"):
        load_vehicle(vehicle_file(tmp_path, connected=False), junction)
    humans = SITE | {"demand": {"rate": 300, "duration": 60, "connected": 0}}
    with pytest.raises(ScenarioError, match="has no traffic"):
        load_junction(str(write_scenario(tmp_path, humans)))


@pytest.mark.parametrize("output", drive_topics.LEAVES)
def test_every_output_says_when_the_vehicle_must_keep_its_own_distance(tmp_path, output):
    package = {"ackermann": "ackermann_msgs", "speed_limit": "nav2_msgs"}.get(output)
    if package and not interfaces.installed(package):
        interfaces.build(package)
    junction = load_junction(str(write_scenario(tmp_path, SITE)))
    settings = ActuatorSettings(vehicle=vehicle_file(tmp_path), output=output)
    vehicle, heard = load_vehicle(settings.vehicle, junction), {}
    kinds = {"on_sight": Bool, "setpoint": JointTrajectory}
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        outputs = Outputs(node, settings, junction, vehicle)
        if output == "speed_limit":
            kinds["speed_limit"] = interfaces.message_type(package, "SpeedLimit")
        elif output != "setpoint":
            kinds[drive_topics.LEAVES[output]] = drive_topics.drive_type(output)
        for leaf, kind in kinds.items():
            keep = lambda message, leaf=leaf: heard.update({leaf: message})  # noqa: E731
            node.create_subscription(kind, f"vehicles/a/{leaf}", keep, 1)
        outputs.locate(Fix(0.0, -70.0, -1.75, 0.0, 8.0), 0.0, "")
        for mode in ("local", "on_sight"):
            controller = Controller(junction, vehicle, 0.02)
            command = standby_command(junction, vehicle, True)
            command.mode = mode
            controller.stage(command)
            set_point = controller.actuate(0.0)

            def told(sight=mode == "on_sight"):
                if len(heard) < len(kinds) or heard["on_sight"].data != sight:
                    return False
                return bool(heard["setpoint"].points[0].positions) != sight

            heard.clear()
            wait_for(told, lambda point=set_point: (outputs.publish(point, 0.0, 0), spin()))
    speed = heard["setpoint"].points[0].velocities[0]
    assert speed == pytest.approx(8.0, abs=0.2)
    if output == "speed_limit":
        assert heard["speed_limit"].speed_limit == pytest.approx(speed)
    elif output != "setpoint":
        drive = drive_topics.read_drive(output, heard[drive_topics.LEAVES[output]], 2.7)
        assert drive[0] == pytest.approx(speed)
