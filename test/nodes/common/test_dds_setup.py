"""When a host gets an antenna, and which of its nodes then keep quiet."""

import json
import os

import pytest

from intersection_pdip.nodes.common.dds_setup import (
    PROFILE,
    RADIO_PROFILE,
    RANGE,
    antenna_allowed,
    config_file,
)
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import (
    host_environment,
    roadside_processes,
    vehicle_processes,
)

JUNCTION, VEHICLE = (str(config_file(f"hosts/{name}.yaml")) for name in ("junction", "vehicle"))


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("ROS_", "FAST", "RMW_"))]:
        monkeypatch.delenv(name)


def announcing(junction):
    settings = ActuatorSettings(junction=junction, vehicle=VEHICLE)
    vehicle = vehicle_processes(settings, lane_center=True, simulate=True)
    processes = (*roadside_processes(junction, "south"), *vehicle)
    return [process.name for process in processes if RANGE not in host_environment(process)]


def test_on_a_radio_only_a_vehicles_lane_center_announces_itself(monkeypatch):
    assert announcing(JUNCTION) == ["lane_center_west"]
    monkeypatch.setenv(RANGE, "SUBNET")  # as ROS's setup script does
    monkeypatch.setenv(PROFILE, str(config_file(RADIO_PROFILE)))
    assert announcing(JUNCTION) == ["lane_center_west"]


def test_a_junction_without_a_radio_leaves_discovery_alone(tmp_path):
    file = tmp_path / "junction.json"
    file.write_text(json.dumps(json.loads(load_junction(JUNCTION).document) | {"network": {}}))
    assert len(announcing(str(file))) == 6


@pytest.mark.parametrize(
    ("name", "value"),
    [
        (RANGE, "LOCALHOST"),
        (RANGE, "OFF"),
        ("ROS_LOCALHOST_ONLY", "1"),
        (PROFILE, str(config_file("fastdds_loopback.xml"))),
        ("FASTDDS_DEFAULT_PROFILES_FILE", "missing.xml"),
        ("FASTDDS_BUILTIN_TRANSPORTS", "SHM"),
        ("ROS_STATIC_PEERS", "roadside"),
        ("ROS_DISCOVERY_SERVER", "roadside:11811"),
        ("ROS_SECURITY_ENABLE", "true"),
        ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"),
    ],
)
def test_an_antenna_gets_round_nothing_that_the_environment_asks(monkeypatch, name, value):
    assert antenna_allowed()
    monkeypatch.setenv(name, value)
    assert not antenna_allowed()
    assert len(announcing(JUNCTION)) == 6


def test_nor_round_a_profile_in_the_working_directory(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").write_text("<profiles/>")
    assert not antenna_allowed()
