"""Nodes that are started by hand, and each kind of clock."""

import time

import pytest
from dds_support import (
    ENDLESS,
    PATIENCE,
    TWO_CARS,
    open_domain,
    summary,
    table,
    wait_for,
    write_scenario,
)
from rosgraph_msgs.msg import Clock

from intersection_pdip.api import prepare
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.common.topics import topic
from intersection_pdip.nodes.common.vehicle_topics import ros_time
from intersection_pdip.nodes.launch.processes import Process, describe
from intersection_pdip.protocol.messages import PROTOCOL, Command, Cycle, State
from intersection_pdip.scenario import load_scenario


@pytest.fixture
def domain(tmp_path):
    with open_domain(tmp_path) as opened:
        yield opened


def processes_of(domain, document, use_sim_time=False, **parameters):
    path = write_scenario(domain.folder, document)
    scenario = load_scenario(path)
    prepare(scenario)
    settings = DynamicsSettings(scenario=str(path), out=str(domain.out), **parameters)
    return describe(scenario, settings, use_sim_time)


def test_the_plant_waits_for_a_late_node_and_names_one_that_hangs(domain):
    plant, center, *others = processes_of(domain, ENDLESS, workers=1, node_timeout=4.0)
    nodes = {process.name: domain.node(process) for process in (plant, *others)}
    with domain.observer() as (node, spin):
        wait_for(lambda: set(nodes) <= set(node.get_node_names()), spin)
    time.sleep(1.0)
    assert not (domain.out / "trajectories.csv").exists()
    late = domain.node(center)
    wait_for(lambda: (domain.out / "cycles.csv").exists() and table(domain.out, "cycles"))
    assert table(domain.out, "cycles")[0]["time"] == "0.0"
    late.suspend()
    assert nodes.pop("vehicle_dynamics").wait(PATIENCE) == 1
    assert "node intersection_center has been silent" in domain.output()
    assert summary(domain.out)["ending"] == "failed"
    assert {child.wait(PATIENCE) for child in nodes.values()} == {0}


def test_loss_and_a_crash_run_on_the_wall_clock(domain):
    document = {
        **TWO_CARS,
        # So far out that w1 is not committed to crossing yet, and needs its new agent.
        "vehicles": [car | {"position": car["position"] - 20} for car in TWO_CARS["vehicles"]],
        "network": {"loss": 0.1, "delay": 0.003, "duplication": 0.2, "seed": 1},
        "faults": [{"time": 0.5, "crash": "w1", "duration": 1.0}],
    }
    with domain.observer() as (node, spin):
        commands = []
        node.create_subscription(
            codec(Command).ros_type, topic(Command, "w1"), commands.append, 999
        )
        run = domain.run(document)
        wait_for(lambda: run.poll() is not None, spin)
    assert run.returncode == 0, domain.output()
    result = summary(domain.out)
    assert result["realtime"]
    assert result["wall_seconds"] >= result["duration"]
    assert (result["cleared"], result["collisions"]) == (2, 0)
    assert sum(result["dropped"].values()) > 0
    stamps = [command.stamp for command in commands]
    assert max(stamps) > 1.5
    assert not [stamp for stamp in stamps if 0.5 <= stamp < 1.5]


def test_a_foreign_clock_sets_the_pace(domain):
    nodes = [domain.node(process) for process in processes_of(domain, TWO_CARS, use_sim_time=True)]
    with domain.observer() as (node, spin):
        publisher, cycles, ticks = node.create_publisher(Clock, "/clock", 10), [], [0]
        node.create_subscription(codec(Cycle).ros_type, topic(Cycle), cycles.append, 999)

        def tick():
            ticks[0] += 1
            publisher.publish(Clock(clock=ros_time(1000 * 10**9 + ticks[0] * 20_000_000)))
            spin()

        wait_for(lambda: len(cycles) >= 3, tick)
        time.sleep(1.0)
        paused = table(domain.out, "trajectories")[-1]["time"]
        time.sleep(1.0)
        assert table(domain.out, "trajectories")[-1]["time"] == paused
        assert node.count_publishers("/clock") == 1
        wait_for(lambda: nodes[0].poll() is not None, tick)
    assert {child.wait(PATIENCE) for child in nodes} == {0}, domain.output()
    assert summary(domain.out)["cleared"] == 2


def test_standalone_nodes_command_a_vehicle_on_system_time(domain):
    path = write_scenario(domain.folder, {**TWO_CARS, "vehicles": TWO_CARS["vehicles"][:1]})
    prepare(load_scenario(path))
    common = {"scenario": str(path), "standalone": True}
    nodes = [
        domain.node(Process("intersection_center", "center", common)),
        domain.node(Process("lane_center", "lane", {**common, "lane": "west"})),
        domain.node(Process("vehicle_agent", "car", {**common, "vehicle": "w1"})),
    ]
    with domain.observer() as (node, spin):
        commands, cycles, states = [], [], codec(State)
        node.create_subscription(codec(Command).ros_type, topic(Command, "w1"), commands.append, 99)
        node.create_subscription(codec(Cycle).ros_type, topic(Cycle), cycles.append, 99)
        publisher = node.create_publisher(states.ros_type, topic(State, "w1"), 10)

        def follow_commands():
            assert all(child.poll() is None for child in nodes), domain.output()
            period = time.time() // 0.2 + 1
            while time.time() < period * 0.2:
                spin()
            stamp, position, speed = period * 0.2, -36.0, 0.0
            if begun := [each for each in commands if each.start_time <= stamp + 1e-3]:
                last = begun[-1]
                index = min(round((stamp - last.start_time) / last.dt), len(last.speed) - 1)
                position, speed = last.position[index], last.speed[index]
            state = State(PROTOCOL, "localiser", "w1", stamp, position, speed, "", 0.0, 0, "", 0.0)
            publisher.publish(states.to_ros(state))

        wait_for(lambda: any(cycle.status == "solved" for cycle in cycles), follow_commands)
    assert commands[-1].stamp == pytest.approx(time.time(), abs=30)
    for child in nodes:
        child.terminate()
    assert {child.wait(PATIENCE) for child in nodes} == {0}, domain.output()
