"""Starts the roadside's and a vehicle's launch files under launch_testing, on loopback."""

import atexit
import signal
import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from dds_support import table, wait_for

from intersection_pdip.nodes.launch.processes import config_file, environment
from intersection_pdip.nodes.launch.supervisor import private_domain
from intersection_pdip.report.record import read_record

# Not `launch`: the repository's folder of that name would pass for it.
launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with a ROS 2 installation, not from PyPI"
)

LAUNCH = Path(__file__).parents[3] / "launch"
VEHICLE = "{id: car1, from: west, position: -75, speed: 0, reference_speed: 10}"


@pytest.mark.launch_test
def generate_test_description():
    from launch import LaunchDescription
    from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
    from launch_ros.actions import PushRosNamespace, SetRemap
    from launch_testing.actions import ReadyToTest

    resources = ExitStack()
    atexit.register(resources.close)
    out = Path(resources.enter_context(tempfile.TemporaryDirectory()))
    (out / "car1.yaml").write_text(VEHICLE)
    (out / "params.yaml").write_text("/site/a/vehicle_actuator_car1: {ros__parameters: {rate: 40}}")
    variables = {**environment(), "ROS_DOMAIN_ID": str(resources.enter_context(private_domain()))}
    variables["XDG_STATE_HOME"] = str(out / "state")
    hosts = {
        "roadside": {"lanes": "south", "junction_empty_at_start": "true"},
        "vehicle": {
            "vehicle": str(out / "car1.yaml"),
            "lane_center": "true",
            "simulate": "true",
            "track": str(out / "track.csv"),
            "odom_topic": "/localisation/odom",
            "params_file": str(out / "params.yaml"),
        },
    }
    actions = []
    for host, arguments in hosts.items():
        arguments["junction"] = str(config_file("hosts/junction.yaml"))
        arguments |= {"namespace": "a", "record": str(out / "bags")}
        file = str(LAUNCH / f"{host}.launch.py")
        include = IncludeLaunchDescription(file, launch_arguments=arguments.items())
        # A restarted node is out of this group, and must have all that it sets none the less.
        scope = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
        scope += [PushRosNamespace("site"), SetRemap("vehicles/car1/state", "/renamed")]
        actions.append(GroupAction([*scope, include]))
    return LaunchDescription([*actions, ReadyToTest()]), {"out": out}


def own_node(name):
    """Return the process of a node that this test has launched."""
    (node,) = (
        child for child in psutil.Process().children() if f"__node:={name}" in child.cmdline()
    )
    return node


def track(out):
    rows = table(out, "track")[:-1] if (out / "track.csv").exists() else []
    return [(float(row["position"]), float(row["speed"])) for row in rows]


class TestRun(unittest.TestCase):
    def test_the_vehicle_outlives_its_agent(self, out):
        wait_for(lambda: track(out) and track(out)[-1][1] > 2.0)
        self.assertIn("rate:=40", own_node("vehicle_actuator_car1").cmdline())
        own_node("onboard_agent_car1").kill()
        wait_for(lambda: track(out)[-1][1] == 0.0)
        self.assertLess(track(out)[-1][0], -7.0)
        wait_for(lambda: track(out)[-1][0] > 25.0)


@launch_testing.post_shutdown_test()
class TestOutcome(unittest.TestCase):
    def test_both_hosts_have_recorded(self, out):
        record = read_record(out / "bags")
        self.assertEqual(record.host.hosts, ["car1", "the roadside"])
        self.assertEqual(record.setup["host"]["namespace"], "/site/a")
        self.assertGreater(record.trajectories.position.max(), 24.0)

    def test_only_the_killed_agent_failed(self, proc_info):
        ends = sorted((end.action.node_name.split("/")[-1], end.returncode) for end in proc_info)
        self.assertEqual(
            ends,
            [
                ("host_recorder", 0),
                ("host_recorder_car1", 0),
                ("intersection_center", 0),
                ("lane_center_south", 0),
                ("lane_center_west", 0),
                ("onboard_agent_car1", -signal.SIGKILL),
                ("onboard_agent_car1", 0),
                ("vehicle_actuator_car1", 0),
                ("vehicle_simulator_car1", 0),
            ],
        )
