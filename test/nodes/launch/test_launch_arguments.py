"""What the host launch files make of their arguments and a parameter file, without `launch`."""

import os
from pathlib import Path

import pytest

from intersection_pdip.nodes.common.dds_setup import RANGE, config_file
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.launch import tables
from intersection_pdip.nodes.launch.arguments import ROADSIDE, VEHICLE, namespace_of
from intersection_pdip.nodes.launch.hosts import (
    host_environment,
    launched_roadside,
    launched_vehicle,
)
from intersection_pdip.nodes.launch.params_file import with_params_file

FILES = {name: str(config_file(f"hosts/{name}.yaml")) for name in ("junction", "vehicle")}


def given(arguments, **changes):
    return (
        {name: str(default).lower() for name, (default, _) in arguments.items()} | FILES | changes
    )


def loaded(tmp_path, text, processes, namespace="/"):
    (tmp_path / "params.yaml").write_text(text)
    processes = with_params_file(processes, str(tmp_path / "params.yaml"), namespace)
    return {process.name: process.parameters for process in processes}


@pytest.mark.parametrize("page", tables.TABLES)
def test_the_manuals_table_is_current(page):
    pytest.importorskip("rclpy")
    path = Path(__file__).parents[3] / "docs" / page
    assert path.read_text(encoding="utf-8") == tables.renewed(path), "run `make tables`"


def test_arguments_reach_the_nodes_that_have_them():
    changes = {"odometry_timeout": "0", "rate": "100", "use_sim_time": "True", "record": "bags"}
    processes = launched_vehicle(given(VEHICLE, simulate="true", **changes))
    nodes = {process.executable: process.parameters for process in processes}
    assert nodes["vehicle_actuator"]["odometry_timeout"] == 0.0
    assert nodes["vehicle_actuator"]["rate"] == nodes["vehicle_simulator"]["rate"] == 100.0
    assert "rate" not in nodes["onboard_agent"]
    assert nodes["host_recorder"]["out"] == str(Path("bags").absolute())
    assert all(parameters["use_sim_time"] is True for parameters in nodes.values())


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"rate": "fast"}, "rate must be a number, not 'fast'"),
        ({"simulate": "yes"}, "simulate must be true or false"),
        ({"record": "true"}, "record must name a folder"),
    ],
)
def test_a_bad_argument_is_named(change, error):
    with pytest.raises(SetupError, match=error):
        launched_vehicle(given(VEHICLE, **change))


def test_a_recorder_stays_on_its_host(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("ROS_", "FAST", "RMW_"))]:
        monkeypatch.delenv(name)
    center, recorder = launched_roadside(given(ROADSIDE, lanes="none", record="bags"))
    assert host_environment(recorder)[RANGE] == "LOCALHOST" != host_environment(center)[RANGE]
    assert recorder.dispensable


def test_a_file_fills_in_what_the_arguments_leave(tmp_path):
    text = """
    /**: {ros__parameters: {frame: track, rate: 20, robot_radius: 0.3}}
    /north/vehicle_actuator_car1: {ros__parameters: {odometry_timeout: 0.1, junction: other.yaml}}
    north: {"*": {ros__parameters: {use_sim_time: true}}}
    /south/vehicle_actuator_car1: {ros__parameters: {centre_offset: 9}}
    """
    nodes = loaded(tmp_path, text, launched_vehicle(given(VEHICLE, rate="100")), "/north")
    expected = {"frame": "track", "rate": 100.0, "odometry_timeout": 0.1, "centre_offset": 0.0}
    expected |= {"use_sim_time": True, "junction": FILES["junction"]}
    assert expected.items() <= nodes["vehicle_actuator_car1"].items()
    assert "robot_radius" not in nodes["vehicle_actuator_car1"]


def test_a_file_cannot_say_that_the_junction_is_empty(tmp_path):
    text = "/intersection_center: {ros__parameters: {junction_empty_at_start: true, memory: m}}"
    center = loaded(tmp_path, text, launched_roadside(given(ROADSIDE)))["intersection_center"]
    assert (center["junction_empty_at_start"], center["memory"]) == (False, "m")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("intersection_center: {ros__parameters: {memroy: m}}", "has no parameter memroy"),
        ("/**: {ros__parameters: {memory: [m]}}", "must be one value"),
        ("memory: m", "must hold node names"),
        ("ros__parameters: {memory: m}", "under a node's name"),
        ("{", "params_file .*params.yaml"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, error):
    with pytest.raises(SetupError, match=error):
        loaded(tmp_path, text, launched_roadside(given(ROADSIDE, lanes="none")))


@pytest.mark.parametrize(
    ("pushed", "wanted", "expected"),
    [
        (None, "", "/"),
        (None, "a", "/a"),
        ("/site", "", "/site"),
        ("/site", "a", "/site/a"),
        ("/site/a", "a", "/site/a"),
        ("/site", "/a", "/a"),
    ],
)
def test_a_namespace_goes_below_one_that_is_pushed(pushed, wanted, expected):
    assert namespace_of({"ros_namespace": pushed, "namespace": wanted}) == expected


@pytest.mark.parametrize("name", ["1st", "a b", "a//b", "a/"])
def test_a_bad_namespace_is_refused(name):
    with pytest.raises(SetupError, match="namespace must be a ROS name"):
        namespace_of({"namespace": name})
