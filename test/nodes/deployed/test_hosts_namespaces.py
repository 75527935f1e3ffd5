"""Four vehicles and a roadside unit, each in a network namespace, over a radio that fails."""

import json
import time

import numpy as np
import pytest
from dds_support import table, wait_for
from namespaces import missing_privilege, open_radio

from intersection_pdip.control.controller import FOLLOWING, STOPPING
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.nodes.launch.supervisor import command_line
from intersection_pdip.sim.collisions import gaps

JUNCTION = str(config_file("hosts/junction.yaml"))
# From rest at one distance, so that they would all meet in the middle.
TRIPS = {"west": "east", "south": "north", "east": "south", "north": "south"}
START, LOSS, PARTITION = -50.0, 10, 3.0


def track(folder, name):
    """Return [rows, 6]: time, x, y, heading, position and speed."""
    rows = table(folder, name) if (folder / f"{name}.csv").exists() else []
    return np.array([list(row.values()) for row in rows[:-1]], float).reshape(-1, 6)


def closest(tracks, length, width):
    """Return the least distance between two footprints while both are on their routes."""
    least = np.inf
    for index, first in enumerate(tracks):
        for second in tracks[:index]:
            begin, end = max(first[0, 0], second[0, 0]), min(first[-1, 0], second[-1, 0])
            times = np.arange(begin, end, 0.01)
            size = [np.full_like(times, length), np.full_like(times, width)]
            boxes = [
                np.array([*(np.interp(times, each[:, 0], each[:, k]) for k in (1, 2, 3)), *size])
                for each in (first, second)
            ]
            least = min(least, gaps(*boxes).min())
    return least


def test_four_vehicles_cross_despite_loss_and_a_partition(tmp_path):
    if reason := missing_privilege():
        pytest.skip(reason)
    log = tmp_path / "output.txt"
    hosts = {"roadside": roadside_processes(JUNCTION, "west,south,east", empty_at_start=True)}
    for origin, goal in TRIPS.items():
        file = tmp_path / f"{origin}.json"
        own = {"id": origin, "from": origin, "to": goal, "position": START, "speed": 0}
        file.write_text(json.dumps({**own, "reference_speed": 10}))
        hosts[origin] = vehicle_processes(
            ActuatorSettings(junction=JUNCTION, vehicle=str(file)), lane_center=origin == "north",
            simulate=True, track=str(tmp_path / f"{origin}.csv"),
        )  # fmt: skip

    with open_radio(list(hosts)) as radio:
        radio.impair(LOSS, cut=["roadside"])
        nodes = {
            process.name: radio.start(host, command_line(process), log)
            for host, processes in hosts.items()
            for process in processes
        }

        def step():
            time.sleep(0.2)
            assert not any(node.poll() for node in nodes.values()), log.read_text()

        def newest(name):
            return track(tmp_path, name)[-1]

        def furthest():
            return max(newest(name)[4] for name in TRIPS)

        wait_for(lambda: log.read_text().count(f"]: {STOPPING}") >= len(TRIPS), step)
        time.sleep(1.0)
        assert furthest() < START + 1.0, "a vehicle left without the center's leave"
        assert FOLLOWING not in log.read_text(), "a vehicle was taken over without an authority"
        radio.impair(LOSS)
        wait_for(lambda: newest("south")[4] > START + 1.5, step)
        radio.impair(LOSS, cut=["south"])
        wait_for(lambda: furthest() > -12.0, step)
        radio.impair(LOSS, cut=["south", "roadside"])  # while the first is about to cross
        time.sleep(PARTITION)
        wait_for(lambda: newest("south")[5] == 0.0, step)
        assert newest("south")[4] < -5.0, "the vehicle that was cut off stopped too late"
        radio.impair(LOSS)
        wait_for(lambda: all(nodes[f"vehicle_simulator_{n}"].poll() == 0 for n in TRIPS), step)
        dropped = radio.dropped()

    assert min(dropped["lost"], dropped["cut"]) > 20
    junction = load_junction(JUNCTION)
    routes = [junction.junction.routes[f"{origin}_{goal}"] for origin, goal in TRIPS.items()]
    tracks = [track(tmp_path, name) for name in TRIPS]
    assert all(each[-1, 4] > route.end for each, route in zip(tracks, routes, strict=True))
    on_route = [each[each[:, 4] <= route.end] for each, route in zip(tracks, routes, strict=True)]
    car = junction.vehicle_types["car"]
    assert closest(on_route, car.length, car.width) > 0.0
