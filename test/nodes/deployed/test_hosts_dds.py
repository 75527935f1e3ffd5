"""The actuating node as a user connects it, and the topics that the SROS 2 policy allows."""

import math
from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest
from dds_support import open_domain, wait_for
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.msg import Cycle, State
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.safety.interlock import RUN_OUT

JUNCTION = str(config_file("hosts/junction.yaml"))
VEHICLE = config_file("hosts/vehicle.yaml")


def allowed(enclave, verb, topic):
    policy = ElementTree.parse(config_file("hosts/sros2_policy.xml"))
    rules = policy.findall(f".//enclave[@path='{enclave}']//topics[@{verb}='ALLOW']/topic")
    return any(fnmatchcase(topic, "/" + rule.text.lstrip("/")) for rule in rules)


def test_hosts_on_a_foreign_clock_take_odometry_and_keep_to_the_policy(tmp_path):
    vehicle = tmp_path / "car1.yaml"
    vehicle.write_text(VEHICLE.read_text().replace("engaged: false", ""))
    settings = ActuatorSettings(junction=JUNCTION, vehicle=str(vehicle), centre_offset=1.5)
    hosts = {
        "/car1": vehicle_processes(settings, use_sim_time=True),
        "/roadside": roadside_processes(JUNCTION, "west", True, use_sim_time=True),
    }
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        children = [domain.node(process) for each in hosts.values() for process in each]
        set_points, states, cycles, now = [], [], [], [0]
        node.create_subscription(Cycle, "intersection/cycle", cycles.append, 10)
        node.create_subscription(JointTrajectory, "vehicles/car1/setpoint", set_points.append, 10)
        node.create_subscription(State, "vehicles/car1/state", states.append, 10)
        clock = node.create_publisher(Clock, "/clock", 1)
        locate = node.create_publisher(Odometry, "vehicles/car1/odom", 1)
        odometry = Odometry()
        odometry.header.frame_id = "odom"
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = -50.0, -1.75

        def step():
            assert all(child.poll() is None for child in children), domain.output()
            now[0] += 10**7
            odometry.header.stamp = Time(nanoseconds=now[0]).to_msg()
            clock.publish(Clock(clock=odometry.header.stamp))
            locate.publish(odometry)
            for _ in range(3):
                spin()

        wait_for(lambda: set_points and "odometry_frame" in domain.output(), step)
        (point,) = set_points[-1].points
        assert not states and not point.positions and point.accelerations[0] < -3.0

        odometry.header.frame_id = "map"
        wait_for(lambda: states and set_points[-1].points[0].velocities[0] > 0.3, step)
        assert states[0].position == pytest.approx(-48.5, abs=0.1)
        assert math.remainder(states[0].stamp, 0.2) == pytest.approx(0.0, abs=1e-6)
        assert set_points[-1].points[0].accelerations[0] > 0.0
        wait_for(lambda: cycles, step)
        assert cycles[0].stamp < RUN_OUT, "the center waited, though the junction was empty"

        listings = {
            "publish": node.get_publisher_names_and_types_by_node,
            "subscribe": node.get_subscriber_names_and_types_by_node,
        }
        names = {(process.name, enclave) for enclave, each in hosts.items() for process in each}
        wait_for(lambda: {name for name, _ in names} <= set(node.get_node_names()), step)
        used = {
            (enclave, verb, topic)
            for name, enclave in names
            for verb, listing in listings.items()
            for topic, _ in listing(name, "/")
        }
    assert {("/roadside", "publish", "/radio/down"), ("/car1", "publish", "/radio/up")} <= used
    assert ("/roadside", "publish", "/vehicles/car1/authority") in used
    # Either would draw plain messages over the air.
    assert ("/roadside", "subscribe", "/intersection/status") not in used
    assert ("/car1", "subscribe", "/vehicles/car1/authority") not in used
    assert not allowed("/car1", "publish", "/radio/down")
    assert [use for use in used if not allowed(*use)] == []
    assert not allowed("/car1", "publish", "/vehicles/car2/authority")
