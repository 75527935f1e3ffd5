"""Reads what a run left behind, from its folder or its bag."""

from array import array
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.report.channel import Load, read_load
from intersection_pdip.report.events import HostEvents
from intersection_pdip.scenario.types import CONNECTED, HUMAN, PEDESTRIAN
from intersection_pdip.sim.folder import Columns, FolderError, optional, read_json, read_rows, text

Row = dict[str, Any]

# What the report reads of each table. Old folders must open, so these do not follow the writer's.
_STATES: Columns = {"id": text} | dict.fromkeys(
    ("time", "x", "y", "heading", "position", "speed", "length", "width"), float
)
ITERATES: Columns = dict.fromkeys(
    ("time", "solve", "iteration", "residual", "violation", "barrier", "max_step", "step"), float
)
_CYCLES: Columns = {
    **dict.fromkeys(("time", "solve", "seconds", "iterations", "rounds"), float),
    **dict.fromkeys(("status", "rear_end", "order", "detail"), text),
    "objective": optional,
}
_TRIPS: Columns = {
    "id": text,
    "entered": float,
    **dict.fromkeys(("delay", "stops", "energy", "tracking_error"), optional),
}
_TRAFFIC: Columns = {
    **dict.fromkeys(("sender", "receiver", "message"), text),
    **dict.fromkeys(("messages", "floats", "bytes", "largest_floats"), float),
}
_SIGNALS: Columns = {"time": float, "group": text, "state": text}
_DROPPED: Columns = {"node": text, "reason": text, "messages": float}


@dataclass(frozen=True)
class Passage:
    """One drive of a vehicle along its route."""

    id: str
    lap: int
    """From 1."""
    label: str
    """The id, and the lap if the vehicle drove several."""


@dataclass(frozen=True)
class Trajectories:
    """The rows of trajectories.csv, by rising time."""

    passages: list[Passage]
    times: Floats
    """The distinct instants."""
    instant: Ints
    """[rows], an index into `times`."""
    passage: Ints
    """[rows], an index into `passages`."""
    boxes: Floats
    """[5, rows]: x, y, heading, length and width."""
    position: Floats
    speed: Floats

    def rows_by_passage(self) -> list[Ints]:
        """Return the indices of each passage's rows."""
        ends = np.cumsum(np.bincount(self.passage, minlength=len(self.passages)))
        return np.split(np.argsort(self.passage, kind="stable"), ends)[:-1]


@dataclass(frozen=True)
class Record:
    """One run."""

    setup: dict[str, Any]
    summary: dict[str, Any] | None
    """None if the run was killed before it wrote one."""
    trajectories: Trajectories
    iterates: Floats
    """[iterates, the columns of `ITERATES`]."""
    cycles: list[Row]
    trips: list[Row]
    traffic: list[Row]
    dropped: list[Row]
    load: Load | None
    """None without a radio."""
    signals: list[Row]
    host: HostEvents | None = None
    """Only in the recording of a host of its own."""

    @cached_property
    def _kinds(self) -> dict[str, str]:
        humans = dict.fromkeys(self.setup.get("humans", ()), HUMAN)
        return humans | dict.fromkeys(self.setup.get("pedestrians", ()), PEDESTRIAN)

    def kind(self, name: str) -> str:
        """Return the kind of a road user."""
        return self._kinds.get(name, CONNECTED)


def _passages(
    ids: list[str], vehicle: Ints, position: Floats, length: Floats, on_foot: Collection[str]
) -> tuple[list[Passage], Ints]:
    """Return the passages, and that of each row. The rows come by rising time.

    A new one begins where a vehicle is suddenly more than half its length further back. Its absence
    cannot tell: an instant at which the scene is empty leaves no row.
    """
    rows = np.argsort(vehicle, kind="stable")
    begins = np.diff(vehicle[rows], prepend=-1) != 0
    drives = np.array([name not in on_foot for name in ids], dtype=bool)[vehicle[rows]]
    begins[1:] |= (np.diff(position[rows]) < -length[rows][1:] / 2) & drives[1:]
    passage = np.empty_like(vehicle)
    passage[rows] = np.cumsum(begins) - 1
    laps = Counter(ids[index] for index in vehicle[rows][begins].tolist())
    passages = [
        Passage(id=name, lap=lap, label=f"{name} (lap {lap})" if count > 1 else name)
        for name, count in laps.items()
        for lap in range(1, count + 1)
    ]
    return passages, passage


def _trajectories(path: Path, cut_short: bool, on_foot: Collection[str]) -> Trajectories:
    numbers, vehicles = array("d"), array("q")
    ids: dict[str, int] = {}
    for name, *state in read_rows(path, _STATES, cut_short):
        vehicles.append(ids.setdefault(name, len(ids)))
        numbers.extend(state)
    table = np.array(numbers).reshape(-1, 8)
    if not np.isfinite(table).all():
        raise ValueError("trajectories.csv holds a number that is not finite")
    order = np.argsort(table[:, 0], kind="stable")
    time, x, y, heading, position, speed, length, width = table[order].T
    times, instant = np.unique(time, return_inverse=True)
    vehicle = np.array(vehicles, dtype=np.int64)[order]
    passages, passage = _passages(list(ids), vehicle, position, length, on_foot)
    if len(np.unique(instant * len(ids) + vehicle)) < len(vehicle):
        raise ValueError("trajectories.csv holds a vehicle twice at one instant")
    return Trajectories(
        passages=passages,
        times=times,
        instant=instant,
        passage=passage,
        boxes=np.array([x, y, heading, length, width]),
        position=position,
        speed=speed,
    )


def _read_folder(folder: Path) -> Record:
    cut_short = not (folder / "summary.json").is_file()

    def table(name: str, columns: Columns) -> list[Row]:
        rows = read_rows(folder / f"{name}.csv", columns, cut_short)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    rows = read_rows(folder / "iterates.csv", ITERATES, cut_short)
    iterates = array("d", (cell for row in rows for cell in row))
    setup = read_json(folder / "setup.json")
    on_foot = setup.get("pedestrians", ())
    return Record(
        setup=setup,
        summary=None if cut_short else read_json(folder / "summary.json"),
        trajectories=_trajectories(folder / "trajectories.csv", cut_short, on_foot),
        iterates=np.array(iterates).reshape(-1, len(ITERATES)),
        cycles=table("cycles", _CYCLES),
        trips=table("vehicles", _TRIPS),
        traffic=table("traffic", _TRAFFIC),
        dropped=table("dropped", _DROPPED),
        load=read_load(folder / "frames.csv", cut_short),
        signals=table("signals", _SIGNALS),
    )


def _find_bag(source: Path) -> Path | None:
    if source.is_file():
        return source if source.suffix in (".mcap", ".db3") else None
    for folder in (source, source / "bag"):
        if (folder / "metadata.yaml").is_file():
            return folder
        if len(files := list(folder.glob("*.mcap"))) == 1:
            return files[0]
    return None


def read_record(source: Path, since: float | None = None, until: float | None = None) -> Record:
    """Read a run folder, a rosbag2 folder, an MCAP file, or hosts' bags between two ROS times.

    Of a run with both tables and a bag, the tables are read, unless the run was cut short.
    """
    if not source.exists():
        raise FolderError(f"{source} does not exist")
    bag = _find_bag(source)
    has_tables = all((source / name).is_file() for name in ("setup.json", "trajectories.csv"))
    if not has_tables:
        from intersection_pdip.report.host_bags import find_host_bags
        from intersection_pdip.report.host_tables import unpack_hosts

        with TemporaryDirectory() as scratch:
            if bags := find_host_bags(source, Path(scratch)):
                host = unpack_hosts(bags, Path(scratch, "run"), since, until)
                return replace(_read_folder(Path(scratch, "run")), host=host)
    if since is not None or until is not None:
        raise FolderError(f"--from and --to are for a host's bags, and {source} holds none")
    if has_tables and (bag is None or (source / "summary.json").is_file()):
        return _read_folder(source)
    if bag is None:
        raise FolderError(
            f"{source} holds neither a run (trajectories.csv and setup.json) nor a bag: "
            "give the --out folder of `simulate` or `run`"
        )
    from intersection_pdip.report.bag import unpack

    with TemporaryDirectory() as scratch:
        unpack(bag, Path(scratch))
        return _read_folder(Path(scratch))
