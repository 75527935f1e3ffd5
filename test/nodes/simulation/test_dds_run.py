"""One recorded and watched run over DDS, held against `simulate`. These tests never skip."""

import json
import shutil
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from dds_support import PATIENCE, TWO_CARS, open_domain, read_bag, summary, table, wait_for
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry, Path
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate

# A follower, ids that are neither ROS names nor YAML strings, and arrivals and laps on one worker.
DOCUMENT = {
    **TWO_CARS,
    "vehicles": [
        *TWO_CARS["vehicles"],
        {"id": "1e3", "from": "west", "position": -48, "speed": 10},
        {"id": 'bus "é"/7', "from": "east", "position": -42, "speed": 10},
        {"id": "shuttle", "from": "north", "speed": 12, "enters": [0.5, 7.5]},
    ],
    "order": "fcfs",
    "demand": {"rate": 500, "duration": 5, "seed": 1, "reference_speed": 10},
}
WATCHED = {
    "/vehicles/w1/odom": Odometry,
    "/vehicles/w1/path": Path,
    "/vehicles/w1/setpoint": JointTrajectory,
    "/markers": MarkerArray,
    "/diagnostics": DiagnosticArray,
    "/clock": Clock,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dds")
    seen = defaultdict(list)
    with open_domain(folder) as domain, domain.observer() as (node, spin):
        for name, kind in WATCHED.items():
            node.create_subscription(kind, name, seen[name].append, 1000)
        process = domain.run(DOCUMENT, "--record", "--workers", "1")
        nodes = domain.nodes_under_way(process)
        memory = {name: child.memory_info().rss for name, child in nodes.items()}
        bound = [link.laddr for child in nodes.values() for link in child.net_connections()]
        # The domain's ports, on which DDS listens. Its sending sockets are bound to any address.
        sockets = [ip for ip, port in bound if (port - 7400) // 250 == domain.number]
        wait_for(lambda: process.poll() is not None, spin)
        assert process.wait(PATIENCE) == 0, domain.output()
        assert not any(psutil.pid_exists(child.pid) for child in nodes.values())
    simulate(parse_scenario(DOCUMENT), folder / "simulated")
    return SimpleNamespace(
        out=domain.out, simulated=folder / "simulated", output=domain.output(), seen=seen,
        memory=memory, sockets=sockets, bag=read_bag(domain.out),
    )  # fmt: skip


def test_every_vehicle_crosses_and_the_result_is_shown(run):
    result = summary(run.out)
    assert result["cleared"] == result["vehicles"] >= len(DOCUMENT["vehicles"]) + 2
    assert result["collisions"] == 0
    assert result["cycles_converged"] > 10
    assert f"{result['cleared']} of {result['vehicles']} vehicles through" in run.output
    assert "Traceback" not in run.output


def test_each_node_is_a_small_process_that_listens_on_loopback(run):
    assert len(run.memory) == 1 + 1 + 4 + 4 + 1 + 1
    assert max(run.memory.values()) < 200e6, run.memory
    assert set(run.sockets) == {"127.0.0.1"}


@pytest.mark.parametrize("name", ["iterates", "trajectories", "vehicles"])
def test_the_nodes_take_the_iterates_of_simulate(run, name):
    assert len(table(run.out, name)) > 5
    assert table(run.out, name) == table(run.simulated, name)


def test_the_bag_holds_every_iterate_and_message(run):
    iterates = [(int(row["solve"]), int(row["iteration"])) for row in table(run.out, "iterates")]
    assert [(m.solve, m.iteration) for m in run.bag["/intersection/progress"]] == iterates
    sent, stored = Counter(), Counter()
    for row in table(run.out, "traffic"):
        sent[row["message"]] += int(row["messages"])
    for messages in run.bag.values():
        stored[type(messages[0]).__name__] += len(messages)
    assert {"VehicleMatrix", "CenterMatrix", "LaneStep", "StepBound", "Status"} <= set(sent)
    assert {name: stored[name] for name in sent} == sent


def test_the_bag_holds_the_clock_the_states_and_the_scenario(run):
    stamps = [frame.stamp for frame in run.bag["/run/frame"]]
    np.testing.assert_allclose(stamps, 0.05 * np.arange(len(stamps)), atol=1e-9)
    assert stamps[-1] == pytest.approx(summary(run.out)["duration"])
    clock = [tick.clock.sec + 1e-9 * tick.clock.nanosec for tick in run.bag["/clock"]]
    np.testing.assert_allclose(clock, stamps, atol=1e-9)
    states = [messages for name, messages in run.bag.items() if name.endswith("/state")]
    entries = {row["id"]: float(row["entered"]) for row in table(run.out, "vehicles")[::-1]}
    assert {m[0].channel: m[0].stamp for m in states} == pytest.approx(entries)
    assert run.bag["/run/setup"][0].data == (run.out / "setup.json").read_text("utf-8").strip()
    assert json.loads(run.bag["/run/summary"][0].data) == summary(run.out)


def test_the_bag_alone_is_a_rosbag2_and_gives_a_report(run, tmp_path):
    bag = shutil.copytree(run.out / "bag", tmp_path / "bag")
    with AnyReader([bag]) as reader:
        counts = {link.topic: link.msgcount for link in reader.connections if link.msgcount}
    assert counts == {name: len(messages) for name, messages in run.bag.items()}
    assert main(["report", str(tmp_path)]) == 0
    assert "1e3" in (tmp_path / "report.html").read_text("utf-8")


def test_viewers_see_the_true_motion_and_the_plans(run):
    rows = [row for row in table(run.out, "trajectories") if row["id"] == "w1"]
    truth = {round(float(row["time"]), 3): row for row in rows}
    assert len(run.seen["/vehicles/w1/odom"]) > 10
    for odometry in run.seen["/vehicles/w1/odom"]:
        row = truth[round(odometry.header.stamp.sec + 1e-9 * odometry.header.stamp.nanosec, 3)]
        place, speed = odometry.pose.pose.position, odometry.twist.twist.linear.x
        expected = [float(row[column]) for column in ("x", "y", "speed")]
        assert [place.x, place.y, speed] == pytest.approx(expected, abs=1e-3)
    for set_point in run.seen["/vehicles/w1/setpoint"][1:10]:
        stamp, (point,) = set_point.header.stamp, set_point.points
        before, after = (truth[round(stamp.sec + 1e-9 * stamp.nanosec - t, 3)] for t in (0.05, 0))
        change = float(after["speed"]) - float(before["speed"])
        assert change / 0.05 == pytest.approx(point.accelerations[0], abs=0.01)
    assert len(run.seen["/vehicles/w1/setpoint"]) > 10
    path = run.seen["/vehicles/w1/path"][1]
    assert len(path.poses) > 5
    assert np.all(np.diff([pose.pose.position.x for pose in path.poses]) >= 0)
    markers = run.seen["/markers"][1].markers
    assert {marker.ns for marker in markers} >= {"roads", "vehicles", "plans", "ids"}
    labels = {marker.text for marker in markers if marker.type == Marker.TEXT_VIEW_FACING}
    assert labels >= {vehicle["id"] for vehicle in DOCUMENT["vehicles"] if "position" in vehicle}
    assert len(run.seen["/clock"]) > 10


def test_diagnostics_show_the_solver(run):
    solver = run.seen["/diagnostics"][5].status[0]
    assert (solver.level, solver.message) == (DiagnosticStatus.OK, "solved")
    assert {"iterations", "residual", "barrier"} <= {pair.key for pair in solver.values}
