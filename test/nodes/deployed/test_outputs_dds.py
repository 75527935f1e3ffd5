"""`vehicle_actuator` alone: its frames, its other outputs, and the types that have no wheel."""

import json
import math
import os
import subprocess
import sys

import pytest
from dds_support import open_domain, wait_for
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosbags.typesys import Stores, get_typestore
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from intersection_pdip.msg import State
from intersection_pdip.nodes.common import interfaces
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import vehicle_processes
from intersection_pdip.nodes.launch.processes import config_file

JUNCTION = str(config_file("hosts/junction.yaml"))
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def provided(package, name):
    if not interfaces.installed(package):
        interfaces.build(package)
    return interfaces.message_type(package, name)


def transform(parent, child, x, y, yaw=0.0):
    each = TransformStamped(child_frame_id=child)
    each.header.frame_id = parent
    each.transform.translation.x, each.transform.translation.y = x, y
    each.transform.rotation.z, each.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return each


class Bench:
    """One actuator, whose vehicle reports the same odometry again and again."""

    def __init__(self, domain, node, spin, kind, leaf, **settings):
        file = domain.folder / "a.json"
        file.write_text(json.dumps({"id": "a", "from": "west", "chassis": {"wheelbase": 2.7}}))
        settings = ActuatorSettings(junction=JUNCTION, vehicle=str(file), **settings)
        self.actuator = domain.node(vehicle_processes(settings, use_sim_time=True)[0])
        self._domain, self._spin, self.now = domain, spin, 10**12
        self.commands, self.locks, self.states = [], [], []
        node.create_subscription(kind, f"vehicles/a/{leaf}", self.commands.append, 10)
        node.create_subscription(Bool, "vehicles/a/lock", self.locks.append, 10)
        node.create_subscription(State, "vehicles/a/state", self.states.append, 10)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._locate = node.create_publisher(Odometry, "vehicles/a/odom", 1)
        self.odometry, self.also = Odometry(), lambda stamp: None

    def until(self, condition):
        def step():
            assert self.actuator.poll() is None, self._domain.output()
            self.now += 2 * 10**7
            stamp = self.odometry.header.stamp = Time(nanoseconds=self.now).to_msg()
            self._clock.publish(Clock(clock=stamp))
            self.also(stamp)
            self._locate.publish(self.odometry)
            for _ in range(5):
                self._spin()

        wait_for(condition, step)


def test_odometry_comes_through_tf_and_twists_go_out(tmp_path):
    kind = provided("tf2_msgs", "TFMessage")
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        settings = {"output": "twist_stamped", "base_frame": "axle", "centre_offset": 1.0}
        bench = Bench(domain, node, spin, TwistStamped, "cmd_vel", **settings)
        fixed = [transform("map", "site", -100.0, 0.0), transform("axle", "gnss", 0.5, 0.0)]
        node.create_publisher(kind, "/tf_static", LATCHED).publish(kind(transforms=fixed))
        tf, odometry = node.create_publisher(kind, "/tf", 10), bench.odometry
        odometry.header.frame_id, odometry.child_frame_id = "odom", "gnss"
        odometry.pose.pose.position.y = -30.0
        odometry.pose.pose.orientation.z, odometry.pose.pose.orientation.w = -(0.5**0.5), 0.5**0.5
        bench.until(lambda: "no transform leads from 'map' to 'odom'" in domain.output())
        bench.until(lambda: bench.commands and bench.locks)
        assert not bench.states and bench.locks[-1].data and not bench.commands[-1].twist.linear.x

        def correct(stamp):
            each = transform("site", "odom", 20.0, -1.5, math.pi / 2)
            each.header.stamp = stamp
            tf.publish(kind(transforms=[each]))

        bench.also = correct
        bench.until(lambda: bench.states)
        assert bench.states[0].position == pytest.approx(-49.5)

        odometry.twist.twist.linear.x = 3.0  # far from the junction, it is its own stack's
        bench.until(lambda: not bench.locks[-1].data)
        quiet, locks = Time(nanoseconds=bench.now), len(bench.locks)
        bench.until(lambda: len(bench.locks) > locks + 5)
        odometry.twist.twist.linear.x, odometry.pose.pose.position.y = 8.0, -62.0
        near = Time(nanoseconds=bench.now)
        bench.until(lambda: bench.commands[-1].twist.linear.x > 0.0)
        stamps = [Time.from_msg(each.header.stamp).nanoseconds for each in bench.commands]
        assert not [each for each in stamps if quiet.nanoseconds < each < near.nanoseconds]
        assert bench.commands[-1].twist.angular.z < 0.0  # it is 0.25 m to the left
        assert bench.commands[-1].header.frame_id == "axle"

        bench.also = lambda stamp: None
        bench.until(lambda: "a transform is" in domain.output())
        bench.until(lambda: bench.commands[-1].twist.linear.x == 0.0)

        routes = []
        node.create_subscription(Path, "vehicles/a/route", routes.append, LATCHED)
        bench.until(lambda: routes)
        first, *_, last = (each.pose.position for each in routes[0].poses)
        assert (routes[0].header.frame_id, first.x, last.x, last.y) == ("map", -80.0, 25.0, -1.75)


def test_a_speed_limit_is_lifted_with_zero_and_ends_on_a_stop(tmp_path):
    kind = provided("nav2_msgs", "SpeedLimit")
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        bench = Bench(domain, node, spin, kind, "speed_limit", output="speed_limit")
        bench.until(lambda: bench.commands and bench.locks)
        assert bench.commands[-1].speed_limit == 1e-3 and not bench.commands[-1].percentage
        odometry, place = bench.odometry, bench.odometry.pose.pose.position
        odometry.header.frame_id, odometry.twist.twist.linear.x = "map", 8.0
        place.x, place.y = -70.0, -1.75
        bench.until(lambda: bench.commands[-1].speed_limit == 0.0)
        place.x = -17.5
        bench.until(lambda: 1.0 < bench.commands[-1].speed_limit < 8.0)
        assert not any(lock.data for lock in bench.locks)
        bench.actuator.terminate()
        wait_for(lambda: bench.commands[-1].speed_limit == 1e-3, spin)


@pytest.mark.skipif(interfaces.installed("tf2_msgs"), reason="tf2_msgs is installed")
def test_our_tf_message_has_the_type_hash_of_jazzy():
    description = interfaces.build("tf2_msgs") / "share/tf2_msgs/msg/TFMessage.json"
    ours = json.loads(description.read_text())["type_hashes"][0]
    theirs = get_typestore(Stores.ROS2_JAZZY).hash_rihs01("tf2_msgs/msg/TFMessage")
    assert ours == {"type_name": "tf2_msgs/msg/TFMessage", "hash_string": theirs}


@pytest.mark.skipif(interfaces.installed("ackermann_msgs"), reason="ackermann_msgs is installed")
def test_a_missing_type_says_how_to_get_it(tmp_path):
    ask = f"from {interfaces.__name__} import message_type as m; m('ackermann_msgs', 'Any')"
    variables = {**os.environ, "INTERSECTION_PDIP_CACHE": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-c", ask], env=variables, capture_output=True)
    assert b"ros-jazzy-ackermann-msgs" in ended.stderr
    assert b"intersection-pdip interfaces ackermann_msgs" in ended.stderr
