"""What the nodes put on the air, against what the simulator counts for the same vehicles.

The roadside and each vehicle have a network namespace, as their launch files would set them up,
and `tc` holds the links to the channel's rate. It needs root, `ip`, `tc` and `nft`.

Every frame that enters the bridge is counted with 802.11's headers in the place of Ethernet's, from
the roadside's first Packet on. One run with four vehicles, with Fast DDS 2.14.5 on two shared cores
of an AMD EPYC, gave these bytes a second:

                  the nodes   the simulator   the nodes with --no-radio
    a vehicle         5,291           5,175                      50,577
    the roadside      2,935           2,625                      87,016

The bridge saw 836 Packets, 96 announcements and no other DDS frame. In two more runs a vehicle was
within 5% of the simulator, and the roadside 14% and 21% above it. The bridge has no contention and
no congestion control: 1% to 3% of the Packets left within 25 ms of their station's last, and DDS
times the announcements itself. A real modem must hold those back.
"""

import argparse
import csv
import json
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import tap
from benchmarks.bridge import missing_privilege, open_radio
from benchmarks.common import positive, print_table, spread
from intersection_pdip import parse_scenario, simulate
from intersection_pdip.control.controller import STOPPING
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import SIMULATOR, roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import Process, config_file
from intersection_pdip.protocol.link_messages import UP, Packet
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.radio.its_g5 import MOST_SHARE, PAUSE, air_time, frame_bytes

JUNCTION = str(config_file("hosts/junction.yaml"))
ROADSIDE = "roadside"
TRIPS = {"west": "east", "south": "north", "east": "south", "north": "south"}
START, SPACING = -50.0, 12.0
"""m. From rest at one distance, so that they would all meet in the middle."""
PATIENCE = 240.0


def vehicles(count: int) -> list[dict]:
    """Return the files of so many vehicles, lane by lane."""
    lanes = list(TRIPS)
    places = [(lanes[index % len(lanes)], index // len(lanes)) for index in range(count)]
    return [
        {
            "id": f"{lane}{row or ''}",
            "from": lane,
            "to": TRIPS[lane],
            "position": START - SPACING * row,
            "speed": 0,
            "reference_speed": 10,
        }
        for lane, row in places
    ]


def hosts(cars: list[dict], folder: Path, junction: str = JUNCTION) -> dict[str, list[Process]]:
    """Return each host's processes. A vehicle writes its track to the folder."""
    processes = {ROADSIDE: roadside_processes(junction, empty_at_start=True)}
    for car in cars:
        file, track = folder / f"{car['id']}.json", folder / f"{car['id']}.csv"
        file.write_text(json.dumps(car))
        settings = ActuatorSettings(junction=junction, vehicle=str(file))
        processes[car["id"]] = vehicle_processes(settings, simulate=True, track=str(track))
    return processes


def simulated(cars: list[dict], folder: Path) -> list[tap.Frame]:
    """Return the frames.csv of the same junction and vehicles."""
    document = json.loads(load_junction(JUNCTION).document) | {"vehicles": cars}
    simulate(parse_scenario(document), folder)
    with (folder / "frames.csv").open(newline="") as file:
        return [
            tap.Frame(float(when), ROADSIDE if name == CENTER else name, int(size), "")
            for when, name, size in list(csv.reader(file))[1:]
        ]


def while_served(frames: list[tap.Frame]) -> list[tap.Frame]:
    """Return the frames from the roadside's first Packet on, each station's until it is done."""
    packets = [frame for frame in frames if frame.kind == tap.PACKET]
    first = next(frame.time for frame in packets if frame.station == ROADSIDE)
    ups = (frame for frame in packets if tap.packet_of(frame.sample)[1] == UP)
    last = {frame.station: frame.time for frame in ups}
    last[ROADSIDE] = max(last.values())
    return [frame for frame in frames if first <= frame.time <= last[frame.station]]


def rate(frames: Sequence[tap.Frame], roadside: bool) -> tuple[float, float]:
    """Return the frames and bytes a second of the roadside, or of a vehicle while it is there."""
    own = [frame for frame in frames if (frame.station == ROADSIDE) == roadside]
    times = [[f.time for f in own if f.station == name] for name in {f.station for f in own}]
    seconds = sum(max(each) - min(each) for each in times)
    return len(own) / seconds, sum(frame.size for frame in own) / seconds


def excess(frame: tap.Frame) -> int:
    """Return by how many bytes a Packet's frame is longer than the simulator takes it to be."""
    sender, channel, data = tap.packet_of(frame.sample)
    packet = Packet(protocol=PROTOCOL, sender=sender, channel=channel, data=data)
    return frame.size - frame_bytes(wire_size(packet)[1])


def fullest_second(frames: Sequence[tap.Frame]) -> float:
    """Return the largest share of any second that some frames occupy."""
    times = np.array([frame.time for frame in frames])
    total = np.cumsum([0.0, *(air_time(frame.size) for frame in frames)])
    return float((total[times.searchsorted(times + 1.0)] - total[:-1]).max())


def drive(cars: list[dict], folder: Path, junction: str) -> tuple[list[tap.Frame], float]:
    """Drive the vehicles through; return all frames, and when they came into range."""
    processes, log = hosts(cars, folder, junction), folder / "output.txt"
    with open_radio(list(processes)) as radio:
        radio.tap(folder / "tap.csv")
        radio.impair(0, cut=list(processes))
        nodes = {p.name: radio.start(host, p, log) for host in processes for p in processes[host]}

        def wait_for(condition):
            deadline = time.monotonic() + PATIENCE
            while not condition():
                if time.monotonic() > deadline or any(node.poll() for node in nodes.values()):
                    sys.exit(f"the vehicles did not get through:\n{log.read_text()}")
                time.sleep(0.2)

        wait_for(lambda: log.read_text().count(f"]: {STOPPING}") >= len(cars))
        time.sleep(3.0)
        radio.impair(0)
        met = time.time()
        wait_for(lambda: all(nodes[f"{SIMULATOR}_{car['id']}"].poll() == 0 for car in cars))
    return sorted(tap.read(folder / "tap.csv")), met


def _print(frames: list[tap.Frame], met: float, counted: list[tap.Frame]) -> None:
    served = while_served(frames)
    rows = []
    for name, roadside in (("the roadside", True), ("a vehicle", False)):
        for source, each in (("nodes", served), ("frames.csv", counted)):
            own = [frame for frame in each if (frame.station == ROADSIDE) == roadside]
            stations = [[f for f in own if f.station == n] for n in {f.station for f in own}]
            per_second = rate(each, roadside)
            rows.append(
                (name, source, len(own), sum(frame.size for frame in own), f"{per_second[0]:.1f}",
                 f"{per_second[1]:.0f}", f"{max(map(fullest_second, stations)):.2%}")
            )  # fmt: skip
    header = ("station", "by", "frames", "bytes", "frames/s", "bytes/s", "fullest second")
    print_table(header, rows)

    since = [frame for frame in frames if frame.time >= met]
    kinds = {kind: [f.size for f in since if f.kind == kind] for kind in tap.KINDS}
    rows = [(kind, len(sizes), sum(sizes), spread(sizes, 0)) for kind, sizes in kinds.items()]
    print_table(("since they came into range", "frames", "bytes", "bytes of a frame"), rows)
    packets = [frame for frame in served if frame.kind == tap.PACKET]
    print(f"a Packet's frame less the simulator's: {spread(list(map(excess, packets)), 0)} bytes")
    print(f"the roadside's first Packet: {served[0].time - met:.2f} s after they came into range")
    for name, each in (("Packets", packets), ("frames", served)):
        starts = ([f.time for f in each if f.station == n] for n in {f.station for f in each})
        gaps = np.concatenate([np.diff(times) for times in starts])
        print(f"{name} within {PAUSE:g} s of their station's last: {(gaps < PAUSE).mean():.1%}")
    print(f"(a station may send {MOST_SHARE:.0%} of a second)")


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=positive, default=4, choices=range(1, 13), metavar="N")
    parser.add_argument(
        "--no-radio", action="store_true", help="leave network.radio out of the hosts' file"
    )
    args = parser.parse_args()
    if reason := missing_privilege():
        sys.exit(f"this benchmark {reason}")
    with tempfile.TemporaryDirectory() as name:
        folder, cars, junction = Path(name), vehicles(args.vehicles), JUNCTION
        if args.no_radio:
            junction = str(folder / "junction.json")
            document = json.loads(load_junction(JUNCTION).document) | {"network": {}}
            Path(junction).write_text(json.dumps(document))
        counted = simulated(cars, folder / "simulated")
        _print(*drive(cars, folder, junction), counted)


if __name__ == "__main__":
    main()
