"""Parameters, `/rosout`, namespaces and recording on the deployed nodes."""

import json
import time
from dataclasses import replace

import pytest
import yaml
from dds_support import PATIENCE, open_domain, wait_for
from rcl_interfaces.msg import Log
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient
from rclpy.qos import DurabilityPolicy, QoSProfile

from benchmarks import tap
from benchmarks.bridge import missing_privilege, open_radio
from intersection_pdip.cli.main import main
from intersection_pdip.control.controller import FOLLOWING
from intersection_pdip.nodes.common.settings import ActuatorSettings, described
from intersection_pdip.nodes.launch.hosts import (
    host_recorder,
    roadside_processes,
    vehicle_processes,
)
from intersection_pdip.nodes.launch.params_file import with_params_file
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.nodes.launch.supervisor import command_line
from intersection_pdip.nodes.launch.tables import settings_of
from intersection_pdip.report.record import read_record

JUNCTION, VEHICLE = (str(config_file(f"hosts/{name}.yaml")) for name in ("junction", "vehicle"))


def test_each_node_tells_its_parameters_and_takes_them_back(tmp_path):
    settings = ActuatorSettings(junction=JUNCTION, vehicle=VEHICLE, odometry_timeout=0.25)
    processes = [*vehicle_processes(settings), *roadside_processes(JUNCTION, "west")]
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        children, log = [domain.node(process) for process in processes], []
        kept = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(Log, "/rosout", log.append, kept)

        def step():
            assert all(child.poll() is None for child in children), domain.output()
            spin()

        def answer(ask):
            """Ask again after a while: a service may not have found its client yet."""
            futures, due = [], [0.0]

            def answered():
                if time.monotonic() > due[0]:
                    futures.append(ask())
                    due[0] = time.monotonic() + 2.0
                return any(future.done() for future in futures)

            wait_for(answered, step)
            return next(future for future in futures if future.done()).result()

        def dump(name):
            client = AsyncParameterClient(node, name)
            wait_for(client.services_are_ready, step)
            names = answer(client.list_parameters).result.names
            values = answer(lambda: client.get_parameters(names)).values
            (result,) = answer(
                lambda: client.set_parameters([Parameter("junction", value="x")])
            ).results
            assert not result.successful and "read-only" in result.reason
            return dict(zip(names, map(parameter_value_to_python, values), strict=True))

        dumps = {process.name: dump(process.name) for process in processes}
        for process in processes:
            assert dumps[process.name].keys() >= described(settings_of(process.executable)).keys()
            assert dumps[process.name].items() >= process.parameters.items()
        wait_for(lambda: {"intersection_center", processes[0].name} <= {e.name for e in log}, step)

        file, actuator = tmp_path / "dump.yaml", replace(processes[0], parameters={})
        sections = {f"/again/{name}": {"ros__parameters": each} for name, each in dumps.items()}
        file.write_text(yaml.dump(sections))
        arguments = ["-r", "__ns:=/again", "--params-file", str(file)]
        children.append(domain.start([*command_line(actuator), *arguments]))
        assert dump(f"/again/{actuator.name}") == dumps[actuator.name]
    (launched,) = with_params_file([actuator], str(file), "/again")
    assert launched.parameters["odometry_timeout"] == 0.25


def test_two_junctions_share_the_air_and_record_without_using_it(tmp_path):
    """One roadside computer serves both, and each has a vehicle of the same name."""
    if reason := missing_privilege():
        pytest.skip(reason)
    log, origins, nodes = tmp_path / "output.txt", {"a": "west", "b": "south"}, {}
    with open_radio(["roadside", *origins]) as radio:
        radio.tap(tmp_path / "tap.csv")
        for space, origin in origins.items():
            file = tmp_path / f"{space}.json"
            file.write_text(json.dumps({"id": "car1", "from": origin, "position": -25, "speed": 0}))
            settings = ActuatorSettings(junction=JUNCTION, vehicle=str(file))
            hosts = {
                "roadside": roadside_processes(JUNCTION, "none", empty_at_start=True),
                space: vehicle_processes(settings, simulate=True),
            }
            hosts["roadside"].append(host_recorder(JUNCTION, str(tmp_path / f"road_{space}")))
            if space == "a":
                hosts[space].append(host_recorder(JUNCTION, str(tmp_path / "car_a"), str(file)))
            for host, processes in hosts.items():
                for process in processes:
                    command = [*command_line(process), "-r", f"__ns:=/{space}"]
                    nodes[space, host, process.executable] = (host, command, log, process)

        def step():
            time.sleep(0.2)
            assert not any(child.poll() for child in started.values()), log.read_text()

        started = {k: radio.launch(*v) for k, v in nodes.items() if k[2] == "host_recorder"}
        recorders = list(started.values())
        wait_for(lambda: log.read_text().count("recording in") == len(recorders), step)
        started |= {key: radio.launch(*how) for key, how in nodes.items() if key not in started}
        for space in origins:
            wait_for(lambda s=space: started[s, s, "vehicle_simulator"].poll() == 0, step)
        for recorder in recorders:
            recorder.kill()
            recorder.wait(PATIENCE)

    kinds = {frame.kind for frame in tap.read(tmp_path / "tap.csv")}
    assert kinds - {tap.NOT_DDS} == {tap.PACKET, tap.ANNOUNCEMENT}
    for folder, route in (
        ("road_a", "west_east"),
        ("road_b", "south_north"),
        ("car_a", "west_east"),
    ):
        record = read_record(tmp_path / folder)
        (vehicle,) = record.setup["vehicles"].values()
        assert record.setup["movements"][vehicle["movement"]]["route"] == route
        assert (
            record.trajectories.position.min() < -15.0 < 15.0 < record.trajectories.position.max()
        )
        assert "granted" in {line.what for line in record.host.authorities}
        loggers = {line.who for line in record.host.log if line.what == "info"}
        assert loggers and all(name.startswith(f"{folder[-1]}.") for name in loggers)
        assert (FOLLOWING in {line.detail for line in record.host.log}) == (folder == "car_a")
        assert main(["report", str(tmp_path / folder)]) == 0
