"""Sets the simulated channel's contention beside ns-3's 802.11p, on the same offered frames.

python -m benchmarks.channel [--seed N] [FRAMES.csv ...]

It needs g++ and ns-3 with its `wave` module: on Debian 12, `apt install g++ libns3-dev`.
ns-3 has no congestion control, so the frames are offered to both behind the gate.

Where stations stand apart, a near one can drown a far one and so get through; the model has no
such gain. A run's frames have been through contention once, so their replay is a weak check.
"""

import argparse
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import positive, print_table
from intersection_pdip.radio.its_g5 import BELOW_UDP, DATAGRAM, air_time
from intersection_pdip.sim.folder import FolderError, read_rows, text
from intersection_pdip.sim.medium import Medium

DRIVER = Path(__file__).with_name("channel_ns3.cc")
REACH = 100.0
"""m from the middle, to which the stations of the last columns are spread."""
AGREEMENT = 0.03
"""The most by which the delivery ratios may differ at equal power."""
_LIBRARIES = ("core", "network", "mobility", "propagation", "wifi", "wave")


class Offer(NamedTuple):
    """A frame, as it is handed to the contention."""

    time: float
    station: int
    size: int


class Outcome(NamedTuple):
    """For each frame, the share of the others that got it, and the s until its end if any did."""

    shares: list[float]
    delays: list[float]

    @property
    def ratio(self) -> float:
        """The delivery ratio."""
        return float(np.mean(self.shares))

    def delay(self) -> str:
        """Return the mean and the 99th percentile, in ms."""
        if not self.delays:
            return "none"
        return f"{1e3 * np.mean(self.delays):.2f} / {1e3 * np.percentile(self.delays, 99):.2f}"


class Ns3Error(RuntimeError):
    """The driver cannot be built, or has failed."""


def bursts(spread: float, draws: random.Random, rounds: int = 300) -> list[Offer]:
    """Return rounds in which 13 stations each send 600 bytes within `spread` seconds."""
    return sorted(
        Offer(time=0.25 * (index + 1) + spread * draws.random(), station=station, size=600)
        for index in range(rounds)
        for station in range(13)
    )


def steady(stations: int, draws: random.Random, seconds: float = 8.0) -> list[Offer]:
    """Return about ten frames a second from each station, of 150 to 1,050 bytes."""
    offers = []
    for station in range(stations):
        time = 0.1 * draws.random()
        while time < seconds:
            offers.append(Offer(time=time, station=station, size=draws.randint(150, 1050)))
            time += draws.uniform(0.05, 0.15)
    return sorted(offers)


def replay(path: Path) -> list[Offer]:
    """Return the frames of a frames.csv, each offered at the time at which it began."""
    rows = list(read_rows(path, {"time": float, "station": text, "bytes": int}, cut_short=False))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(row[1] for row in rows))}
    if len(numbers) < 2:
        raise FolderError(f"{path} is missing, or has the frames of fewer than two stations")
    if not all(0 <= t < math.inf and 0 <= size - BELOW_UDP <= DATAGRAM for t, _, size in rows):
        raise FolderError(f"{path} holds a time or a size that no frame can have")
    return sorted(Offer(time=time, station=numbers[name], size=size) for time, name, size in rows)


def cases(seed: int) -> Iterator[tuple[str, list[Offer]]]:
    """Yield the built-in cases with their names."""
    draws = random.Random(seed)
    for name, spread in (("over 0.2 s", 0.2), ("within 1 ms", 1e-3), ("at one instant", 0.0)):
        yield f"13 x 600 bytes {name}", bursts(spread, draws)
    for stations in (10, 25, 50, 75, 100):
        yield f"{stations} stations at 10 Hz", steady(stations, draws)


def run_model(offers: list[Offer], seed: int) -> Outcome:
    """Return what sim/medium.py makes of the frames."""
    medium, outcome = Medium[Offer](random.Random(seed)), Outcome(shares=[], delays=[])

    def reach(time: float) -> None:
        while medium.next_start < time:
            sent = medium.start()
            outcome.shares.extend([float(len(sent) == 1)] * len(sent))
            if len(sent) == 1:
                outcome.delays.append(medium.idle - sent[0].time)

    for offer in offers:
        reach(offer.time)
        medium.contend(offer, offer.size, offer.time)
    reach(math.inf)
    return outcome


def build(folder: Path) -> Path:
    """Compile the driver against the installed ns-3."""
    program, libraries = folder / "driver", [f"-lns3-{name}" for name in _LIBRARIES]
    command = ["g++", "-std=c++17", "-O1", str(DRIVER), "-o", str(program), *libraries]
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).strip()[:600]
        raise Ns3Error(
            "this needs g++ and ns-3 with its wave module, such as 3.37: "
            f"apt install g++ libns3-dev\n{cause}"
        ) from error
    return program


def run_ns3(program: Path, offers: list[Offer], seed: int, reach: float) -> Outcome:
    """Return what ns-3 makes of the frames. With a `reach` of 0 all are heard equally loud."""
    stations = 1 + max(offer.station for offer in offers)
    done = subprocess.run(
        [program, str(stations), str(seed), str(reach)],
        input="".join(f"{time:.9f} {station} {size}\n" for time, station, size in offers),
        capture_output=True,
        text=True,
        check=False,
    )
    rows = [(int(line.split()[0]), float(line.split()[1])) for line in done.stdout.splitlines()]
    if done.returncode or len(rows) != len(offers):
        raise Ns3Error(f"ns-3 failed with status {done.returncode}: {done.stderr.strip()}")
    return Outcome(
        shares=[receivers / (stations - 1) for receivers, _ in rows],
        delays=[delay for receivers, delay in rows if receivers],
    )


def compare(named: list[tuple[str, list[Offer]]], seed: int) -> bool:
    """Print the table; return whether all delivery ratios agree."""
    rows, agree = [], True
    with tempfile.TemporaryDirectory() as folder:
        program = build(Path(folder))
        for name, offers in named:
            ours = run_model(offers, seed)
            equal, apart = (run_ns3(program, offers, seed, reach) for reach in (0.0, REACH))
            span = max(offers[-1].time - offers[0].time, 1.0)
            load = sum(air_time(offer.size) for offer in offers) / span
            ratios = [f"{each.ratio:.1%}" for each in (ours, equal, apart)]
            rows.append([name, len(offers), f"{load:.0%}", *ratios, ours.delay(), equal.delay()])
            agree &= abs(ours.ratio - equal.ratio) <= AGREEMENT
    delivered = ("delivered: model", "ns-3", f"ns-3, over {REACH:g} m")
    print_table(("case", "frames", "load", *delivered, "ms, mean / 99%: model", "ns-3"), rows)
    return agree


def main() -> int:
    """Return 0 if the model agrees with ns-3, 1 if it does not, and 2 if nothing was compared."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("frames", nargs="*", type=Path, help="replay these frames.csv instead")
    parser.add_argument("--seed", type=positive, default=1, help="of the traffic and the backoffs")
    args = parser.parse_args()
    try:
        named = [(str(path), replay(path)) for path in args.frames] or list(cases(args.seed))
        agree = compare(named, args.seed)
    except (FolderError, Ns3Error) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if not agree:
        print(f"The delivery ratios differ by more than {AGREEMENT:.0%}.")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
