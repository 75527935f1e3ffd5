"""Reads what a run left behind, from its folder or its bag."""

import json
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.sim.folder import TABLES, FolderError, read_table

Row = dict[str, Any]
_TEXT = {"id", "type", "route", "status", "rear_end", "order", "detail"}
_TEXT |= {"sender", "receiver", "message", "node", "reason"}


@dataclass(frozen=True)
class Trajectories:
    """The rows of trajectories.csv, by rising time."""

    ids: list[str]
    times: Floats
    """The distinct instants."""
    instant: Ints
    """[rows], an index into `times`."""
    vehicle: Ints
    """[rows], an index into `ids`."""
    boxes: Floats
    """[5, rows]: x, y, heading, length and width."""
    position: Floats
    speed: Floats

    def rows_by_vehicle(self) -> list[Ints]:
        """Return the indices of each vehicle's rows."""
        ends = np.cumsum(np.bincount(self.vehicle, minlength=len(self.ids)))
        return np.split(np.argsort(self.vehicle, kind="stable"), ends)[:-1]


@dataclass(frozen=True)
class Record:
    """One run."""

    setup: dict[str, Any]
    summary: dict[str, Any] | None
    """None if the run was killed before it wrote one."""
    trajectories: Trajectories
    iterates: Floats
    """[iterates, the columns of iterates.csv]."""
    cycles: list[Row]
    trips: list[Row]
    traffic: list[Row]
    dropped: list[Row]


def _trajectories(folder: Path) -> Trajectories:
    numbers, vehicles = array("d"), array("q")
    ids: dict[str, int] = {}
    for row in read_table(folder, "trajectories"):
        vehicles.append(ids.setdefault(row.pop(1), len(ids)))
        numbers.extend(map(float, row))
    table = np.array(numbers).reshape(-1, 8)
    if not np.isfinite(table).all():
        raise ValueError("trajectories.csv holds a number that is not finite")
    order = np.argsort(table[:, 0], kind="stable")
    time, x, y, heading, position, speed, length, width = table[order].T
    times, instant = np.unique(time, return_inverse=True)
    boxes = np.array([x, y, heading, length, width])
    vehicle = np.array(vehicles, dtype=np.int64)[order]
    return Trajectories(list(ids), times, instant, vehicle, boxes, position, speed)


def _rows(folder: Path, table: str) -> list[Row]:
    def number(cell: str) -> float | None:
        return float(cell) if cell else None

    readers: dict[str, Callable[[str], Any]] = {
        name: str if name in _TEXT else number for name in TABLES[table]
    }
    return [
        {name: read(cell) for (name, read), cell in zip(readers.items(), row, strict=True)}
        for row in read_table(folder, table)
    ]


def _read_folder(folder: Path) -> Record:
    summary = folder / "summary.json"
    iterates = array("d", (float(cell) for row in read_table(folder, "iterates") for cell in row))
    return Record(
        json.loads((folder / "setup.json").read_text(encoding="utf-8")),
        json.loads(summary.read_text(encoding="utf-8")) if summary.is_file() else None,
        _trajectories(folder),
        np.array(iterates).reshape(-1, len(TABLES["iterates"])),
        *(_rows(folder, table) for table in ("cycles", "vehicles", "traffic", "dropped")),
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


def read_record(source: Path) -> Record:
    """Read a run folder, a rosbag2 folder or an MCAP file.

    Of a run with both tables and a bag, the tables are read, unless the run was cut short.
    """
    if not source.exists():
        raise FolderError(f"{source} does not exist")
    bag = _find_bag(source)
    has_tables = all((source / name).is_file() for name in ("setup.json", "trajectories.csv"))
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
