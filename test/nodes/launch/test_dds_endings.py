"""However a run ends, it says so, keeps its results and leaves no process."""

import os
import signal
import time

import pytest
import yaml
from dds_support import (
    ENDLESS,
    PATIENCE,
    TWO_CARS,
    alive,
    open_domain,
    read_bag,
    summary,
    table,
    wait_for,
    write_scenario,
)
from rosbags.highlevel import AnyReader

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.launch.processes import Process


@pytest.fixture
def domain(tmp_path):
    with open_domain(tmp_path) as opened:
        yield opened


def test_ctrl_c_twice_closes_everything(domain):
    run = domain.run(ENDLESS, "--record", "--workers", "1")
    nodes = domain.nodes_under_way(run)
    for _ in range(2):
        os.killpg(run.pid, signal.SIGINT)
        time.sleep(0.1)
    assert run.wait(PATIENCE) == 130
    assert not any(map(alive, nodes.values()))
    assert "Traceback" not in domain.output()
    assert read_bag(domain.out)["/intersection/progress"]


def checkpointed(out, topic):
    """Return how many messages of a topic the recorder has put on disk."""
    metadata = yaml.safe_load((out / "bag" / "metadata.yaml").read_text())
    listed = metadata["rosbag2_bagfile_information"]["topics_with_message_count"]
    return sum(each["message_count"] for each in listed if each["topic_metadata"]["name"] == topic)


def test_the_nodes_follow_a_killed_parent_and_a_killed_recorder_leaves_a_bag(domain):
    run = domain.run(ENDLESS, "--record", "--workers", "1")
    nodes = domain.nodes_under_way(run)
    wait_for(lambda: checkpointed(domain.out, "/intersection/progress"))
    run.kill()
    nodes["recorder"].kill()
    wait_for(lambda: not any(map(alive, nodes.values())))
    assert summary(domain.out)["ending"] == "interrupted"
    stored = [(m.solve, m.iteration) for m in read_bag(domain.out)["/intersection/progress"]]
    made = [(int(row["solve"]), int(row["iteration"])) for row in table(domain.out, "iterates")]
    assert stored == made[: len(stored)]
    with AnyReader([domain.out / "bag"]) as reader:
        assert sum(1 for _ in reader.messages()) > len(stored)


def test_a_dead_node_ends_a_lockstep_run(domain):
    run = domain.run(ENDLESS, "--workers", "1")
    nodes = domain.nodes_under_way(run)
    nodes["lane_center_west"].kill()
    assert run.wait(PATIENCE) == 1
    assert "node lane_center_west was killed" in domain.output()
    assert not any(map(alive, nodes.values()))
    assert summary(domain.out)["cycles"] >= 3


def test_the_plant_names_the_nodes_that_never_came(domain):
    parameters = {"scenario": str(write_scenario(domain.folder, TWO_CARS)), "start_timeout": 1}
    assert domain.node(Process("vehicle_dynamics", "plant", parameters)).wait(PATIENCE) == 1
    assert "still waiting for intersection_center, lane_center/" in domain.output()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "give a scenario"),
        ({"scenario": "four_cars", "lane": "up"}, "lane must be one of"),
        ({"scenario": "four_cars", "realtime": "soon"}, "realtime must be a bool"),
    ],
)
def test_a_bad_parameter_is_named(domain, parameters, message):
    assert domain.node(Process("lane_center", "lane", parameters)).wait(PATIENCE) == 2
    assert message in domain.output()
    assert "Traceback" not in domain.output()


def test_an_earlier_run_is_kept(tmp_path, capsys):
    (tmp_path / "summary.json").write_text("{}")
    assert main(["run", "four_cars", "--out", str(tmp_path)]) == 2
    assert "earlier run" in capsys.readouterr().err
    assert (tmp_path / "summary.json").read_text() == "{}"
