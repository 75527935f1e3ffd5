"""Whether the time and the memory of reading an input grow no faster than the file.

Each generated input is read in a fresh process, which reports its CPU time and its peak memory
beyond what the imports took. Growth is the cost of a byte over that in the size before: 1 is
linear, and a cost that grew with the square of the size would show 4.
"""

import argparse
import math
import multiprocessing
import os
import random
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import sumo
import sumolib

from benchmarks.common import positive, print_table
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.bundled import find_scenario

Input = tuple[Path, dict[str, Any]]
"""The file that grows, and a scenario that reads it."""


def sumo_grid(folder: Path, junctions: int) -> Input:
    """Return a square town with two lanes each way."""
    path, side = folder / "grid.net.xml", max(math.isqrt(junctions), 3)
    program = Path(sumo.SUMO_HOME, "bin", "netgenerate")
    options = f"--grid --grid.number {side} --grid.length 150 -L 2 --alphanumerical-ids false"
    subprocess.run([program, *options.split(), "-o", path], check=True, capture_output=True)
    return path, {"intersection": {"map": str(path), "junction": "1/1"}}


def opendrive_grid(folder: Path, junctions: int) -> Input:
    """Return the same town as OpenDRIVE, with a quarter of the junctions since each is larger."""
    net, path = sumo_grid(folder, junctions // 4)[0], folder / "grid.xodr"
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    command = [program, "-X", "never", "-s", net, "--opendrive-output", path]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return path, {"intersection": {"map": str(path), "junction": "1/1"}}


def lanelet_grid(folder: Path, junctions: int) -> Input:
    """Return the bundled track, repeated to a square town whose roads meet."""
    path, side = folder / "grid.osm", max(math.isqrt(junctions), 2)
    track = find_scenario("track").with_suffix(".osm").read_text()
    body = track[track.index("<node") : track.index("</osm>")]

    def tile(index: int) -> str:
        x, y = divmod(index, side)
        text = re.sub(r'\b(id|ref)="(\d+)', lambda m: f'{m[1]}="{int(m[2]) + index * 10**7}', body)
        return re.sub(
            r'local_([xy])" v="([\d.]+)',
            lambda m: f'local_{m[1]}" v="{float(m[2]) + 160 * (x if m[1] == "x" else y):.4f}',
            text,
        )

    path.write_text(f"<osm>{''.join(map(tile, range(side * side)))}</osm>")
    return path, {"intersection": {"map": str(path), "junction": "101"}}


def day_of_traffic(folder: Path, size: int, trips: bool) -> Input:
    """Return 50 vehicles a day for each unit of size, in a town of 144 junctions."""
    _, scenario = sumo_grid(folder, 144)
    network, path = sumolib.net.readNet(scenario["intersection"]["map"]), folder / "day.rou.xml"
    draw, lines = random.Random(), []  # unseeded, so that the cache knows none of the trips
    for index in range(50 * size):
        edges = [draw.choice(network.getEdges())]
        while len(edges) < 12:
            edges.append(draw.choice(list(edges[-1].getOutgoing())))
        names = [edge.getID() for edge in edges]
        keys = f'id="v{index}" depart="{86_400 * index / (50 * size):.2f}"'
        trip = f'<trip {keys} from="{names[0]}" to="{names[-1]}"/>'
        lines.append(
            trip if trips else f'<vehicle {keys}><route edges="{" ".join(names)}"/></vehicle>'
        )
    path.write_text("\n".join(["<routes>", *lines, "</routes>"]))
    return path, scenario | {"demand": {"routes": str(path)}}


INPUTS: dict[str, Callable[[Path, int], Input]] = {
    "sumo": sumo_grid,
    "opendrive": opendrive_grid,
    "lanelet2": lanelet_grid,
    "routes": partial(day_of_traffic, trips=False),
    "trips": partial(day_of_traffic, trips=True),
}
"""Each writes an input into a folder. Its bytes are about proportional to the size."""


def _used() -> tuple[float, float]:
    """Return the CPU seconds of this process and its children, and its own peak MB."""
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return sum(os.times()[:4]), int(peak) * 1024 / 1e6


def _read(scenario: dict[str, Any]) -> tuple[float, float]:
    before = _used()
    parse_scenario(scenario, roadside="demand" not in scenario)
    after = _used()
    return after[0] - before[0], after[1] - before[1]


def _rows(name: str, sizes: list[int]) -> Iterator[list[object]]:
    earlier = None
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path, scenario = INPUTS[name](Path(folder), size)
            megabytes = path.stat().st_size / 1e6
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, memory = pool.submit(_read, scenario).result()
        costs = seconds / megabytes, memory / megabytes
        growth = [
            f"{a / b:.2f}" if b else "" for a, b in zip(costs, earlier or (0, 0), strict=True)
        ]
        yield [name, size, f"{megabytes:.1f}", f"{seconds:.1f}", f"{memory:.0f}", *growth]
        earlier = costs


def main() -> None:
    """Print a row for each input and size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", nargs="+", choices=list(INPUTS), default=list(INPUTS))
    parser.add_argument("--sizes", nargs="+", type=positive, default=[256, 1024, 4096])
    args = parser.parse_args()
    print_table(
        ["Input", "Size", "File, MB", "CPU s", "Memory, MB", "Growth of time", "Of memory"],
        [row for name in args.inputs for row in _rows(name, args.sizes)],
    )


if __name__ == "__main__":
    main()
