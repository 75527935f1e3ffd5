"""Four vehicles and a roadside unit, each in a network namespace, over a radio that fails."""

import time

import numpy as np
import psutil
import pytest
from dds_support import CLI, PATIENCE, alive, table, wait_for

from benchmarks import namespaces, tap
from benchmarks.bridge import missing_privilege, open_radio
from benchmarks.namespaces import JUNCTION, ROADSIDE, START, TRIPS
from intersection_pdip.control.controller import FOLLOWING, STOPPING
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.radio.background import Background
from intersection_pdip.sim.collisions import gaps

LOSS, PARTITION = 10, 3.0
OTHER = "other"
"""A host whose DDS announces itself: it has a vehicle's lane center, and the operator."""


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


def assert_only_packets_and_announcements(frames):
    """That is all that the simulator knows of. The kernel reports its multicast groups too."""
    background = Background()
    for station in (ROADSIDE, *TRIPS):
        own = [frame for frame in frames if frame.station == station]
        assert {frame.kind for frame in own} - {tap.NOT_DDS} == {tap.PACKET, tap.ANNOUNCEMENT}
        assert sum(frame.size for frame in own if frame.kind == tap.NOT_DDS) < 500
        announced = [frame for frame in own if frame.kind == tap.ANNOUNCEMENT]
        assert len(announced) <= (own[-1].time - own[0].time) / background.period + 2
        assert all(0.9 <= frame.size / background.announcement <= 1.0 for frame in announced)


def assert_as_simulated(frames, counted):
    served = namespaces.while_served([frame for frame in frames if frame.station != OTHER])
    packets = [frame for frame in served if frame.kind == tap.PACKET]
    assert {namespaces.excess(frame) for frame in packets} <= {0, -16}
    assert len({frame.sample for frame in packets if frame.station == ROADSIDE}) == sum(
        frame.station == ROADSIDE for frame in packets
    ), "a Packet for four vehicles went out more than once"
    # The partitions silence the answers for a while, and the simulator has none.
    ours = [frame for frame in counted if frame.size != Background().announcement]
    for roadside in (True, False):
        ratio = namespaces.rate(packets, roadside)[1] / namespaces.rate(ours, roadside)[1]
        assert 0.5 < ratio < 2.0


def test_four_vehicles_cross_despite_loss_and_a_partition(tmp_path):
    if reason := missing_privilege():
        pytest.skip(reason)
    log, cars = tmp_path / "output.txt", namespaces.vehicles(len(TRIPS))
    counted = namespaces.simulated(cars, tmp_path / "simulated")
    hosts = namespaces.hosts(cars, tmp_path)
    hosts[ROADSIDE] = roadside_processes(JUNCTION, "west,south,east", empty_at_start=True)
    north = ActuatorSettings(junction=JUNCTION, vehicle=str(tmp_path / "north.json"))
    hosts[OTHER] = vehicle_processes(north, lane_center=True)[-1:]

    with open_radio(list(hosts)) as radio:
        radio.tap(tmp_path / "tap.csv")
        radio.impair(LOSS, cut=[ROADSIDE, OTHER])
        nodes = {
            process.name: radio.start(host, process, log)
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
        radio.impair(LOSS, cut=[OTHER])
        wait_for(lambda: newest("south")[4] > START + 1.5, step)
        found = time.time()
        command = [*CLI, "release", "nobody", "--timeout", str(PATIENCE)]
        operator = radio.launch(OTHER, command, tmp_path / "operator.txt")
        radio.impair(LOSS, cut=["south"])
        wait_for(lambda: furthest() > -12.0, step)
        radio.impair(LOSS, cut=["south", ROADSIDE])  # while the first is about to cross
        time.sleep(PARTITION)
        wait_for(lambda: newest("south")[5] == 0.0, step)
        assert newest("south")[4] < -5.0, "the vehicle that was cut off stopped too late"
        radio.impair(LOSS)
        wait_for(lambda: all(nodes[f"vehicle_simulator_{n}"].poll() == 0 for n in TRIPS), step)
        dropped = radio.dropped()
        assert operator.wait() == 1
        assert "knows no vehicle nobody" in (tmp_path / "operator.txt").read_text()

        # A node and its antenna end together.
        first, second = (nodes[f"onboard_agent_{name}"] for name in ("west", "east"))
        (killed,), (orphan,) = (psutil.Process(node.pid).children() for node in (first, second))
        killed.kill()
        second.kill()
        assert first.wait(PATIENCE) == 1 and "its antenna has ended" in log.read_text()
        wait_for(lambda: not alive(orphan))

    frames = sorted(tap.read(tmp_path / "tap.csv"))
    served = namespaces.while_served([frame for frame in frames if frame.station != OTHER])[0].time
    assert_only_packets_and_announcements([f for f in frames if served <= f.time < found])
    assert_as_simulated(frames, counted)

    assert min(dropped["lost"], dropped["cut"]) > 20
    junction = load_junction(JUNCTION)
    routes = [junction.junction.routes[f"{origin}_{goal}"] for origin, goal in TRIPS.items()]
    tracks = [track(tmp_path, name) for name in TRIPS]
    assert all(each[-1, 4] > route.end for each, route in zip(tracks, routes, strict=True))
    on_route = [each[each[:, 4] <= route.end] for each, route in zip(tracks, routes, strict=True)]
    car = junction.vehicle_types["car"]
    assert closest(on_route, car.length, car.width) > 0.0
