"""The files of a run folder, and how they are written and read.

What is read may be another release's, or saved again by another program.
"""

import codecs
import csv
import io
import json
import math
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from intersection_pdip.protocol.run_messages import Frame, Transmissions
from intersection_pdip.sim.trip import Trip

TABLES = {
    "trajectories": ("time", "id", "x", "y", "heading", "position", "speed", "length", "width"),
    "iterates": (
        "time",
        "solve",
        "iteration",
        "objective",
        "residual",
        "violation",
        "barrier",
        "max_step",
        "step",
    ),
    "cycles": (
        "time",
        "solve",
        "status",
        "seconds",
        "iterations",
        "rounds",
        "objective",
        "rear_end",
        "order",
        "detail",
    ),
    "vehicles": tuple(field.name for field in fields(Trip))[:-1],
    "traffic": ("sender", "receiver", "message", "messages", "floats", "bytes", "largest_floats"),
    "dropped": ("node", "reason", "messages"),
    "frames": ("time", "station", "bytes"),
    "signals": ("time", "group", "state"),
}
WITH_KIND = ("trajectories", "vehicles")
"""The tables that have a last column `kind` when SUMO is the plant."""
OWN_NAMES = (
    *(f"{name}.csv" for name in TABLES),
    *("summary.json", "scenario.json", "setup.json", "report.html", "bag"),
)
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")

Columns = Mapping[str, Callable[[str], Any]]
"""The columns that are wanted, each with the function that reads one of its cells."""


class FolderError(ValueError):
    """A run folder cannot be written or read."""


def _occupied(folder: Path) -> FolderError:
    return FolderError(f"{folder} holds an earlier run: choose another --out, or add --overwrite")


def claim_folder(folder: Path, overwrite: bool) -> Path:
    """Make a folder for a run. `overwrite` removes an earlier run's files, and nothing else."""
    if folder.exists() and not folder.is_dir():
        raise FolderError(f"{folder} is a file: --out must name a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = [path for path in folder.iterdir() if path.name in OWN_NAMES]
        if earlier and not overwrite:
            raise _occupied(folder)
        for path in earlier:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
    except OSError as error:
        raise FolderError(f"cannot write to {folder}: {error.strerror}") from error
    return folder


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if text.lstrip(" ").startswith(_GUARDED) else text


@lru_cache(maxsize=4096)
def _cell(text: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([guard(text)])
    return line.getvalue().removesuffix("\r\n")


def finite(value: Any) -> Any:
    """Return a copy for strict JSON: None stands for each NaN or infinity."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class RunFolder:
    """Streams a run's tables to disk. It never replaces a file."""

    def __init__(
        self, path: Path, radio: bool = False, kinds: bool = False, signal: bool = False
    ) -> None:
        self.path, self.kinds = path, kinds
        path.mkdir(parents=True, exist_ok=True)
        names = [name for name in TABLES if {"frames": radio, "signals": signal}.get(name, True)]
        self._files = {name: self._create(f"{name}.csv") for name in names}
        for name in names:
            self.row(name, TABLES[name] + ("kind",) * (kinds and name in WITH_KIND))

    def _create(self, name: str) -> IO[str]:
        try:
            return (self.path / name).open("x", encoding="utf-8", newline="")
        except FileExistsError:
            raise _occupied(self.path) from None

    def write(self, name: str, text: str) -> None:
        """Write a whole file."""
        with self._create(name) as file:
            file.write(text + "\n")

    def write_json(self, name: str, value: Any) -> None:
        """Write a value as strict JSON."""
        self.write(name, json.dumps(finite(value), indent=2, ensure_ascii=False))

    def row(self, table: str, values: Iterable[Any]) -> None:
        """Append a row; numbers keep all their digits."""
        cells = [
            "" if v in (None, "") else _cell(v) if isinstance(v, str) else str(v) for v in values
        ]
        self._files[table].write(",".join(cells) + "\n")

    def frame(self, frame: Frame) -> None:
        """Append each vehicle's row to trajectories.csv."""
        f = frame
        columns = (f.x, f.y, f.heading, f.position, f.speed, f.length, f.width)
        cells = [column.tolist() for column in columns] + [f.kinds] * self.kinds
        rows = zip(map(_cell, f.ids), *cells, strict=True)
        line = f"{round(f.stamp, 9)},%s,%.4f,%.4f,%.5f,%.4f,%.4f,%g,%g{',%s' * self.kinds}\n"
        self._files["trajectories"].write("".join([line % row for row in rows]))

    def transmissions(self, sent: Transmissions) -> None:
        """Append each frame's row to frames.csv."""
        rows = zip(sent.starts.tolist(), sent.stations, sent.sizes.tolist(), strict=True)
        lines = [f"{start:.6f},{_cell(station)},{size}\n" for start, station, size in rows]
        self._files["frames"].write("".join(lines))

    def flush(self) -> None:
        """Hand what was written to the system, so that a killed run keeps it."""
        for file in self._files.values():
            file.flush()

    def close(self) -> None:
        """Close the tables."""
        for file in self._files.values():
            file.close()


def text(cell: str) -> str:
    """Return text as the user wrote it, without the apostrophe that guards it."""
    return cell.removeprefix("'")


def optional(cell: str) -> float | None:
    """Return a number, or None for an empty cell."""
    return float(cell) if cell.strip() else None


def _open(path: Path) -> IO[str]:
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return path.open(encoding="utf-16" if wide else "utf-8-sig", newline="")


def read_json(path: Path) -> dict[str, Any]:
    """Return the object in a JSON file."""
    try:
        with _open(path) as file:
            content = json.load(file)
    except ValueError as error:
        raise FolderError(f"{path} is damaged: {error}") from error
    if not isinstance(content, dict):
        raise FolderError(f"{path} is damaged: it holds no JSON object")
    return content


def read_rows(path: Path, columns: Columns, cut_short: bool) -> Iterator[list[Any]]:
    """Yield the wanted cells of each row. Columns are found by name, so a table may have more.

    A missing file has no rows. If the run was `cut_short`, an unfinished last row is left out.
    """
    if not path.is_file():
        return
    with _open(path) as file:
        rows = csv.reader(line for line in file if not cut_short or line.endswith(("\n", "\r")))
        filled = (row for row in rows if any(map(str.strip, row)))
        try:
            head = [name.strip() for name in next(filled, columns if cut_short else ())]
            if lacking := [name for name in columns if head.count(name) != 1]:
                raise ValueError(
                    f"the first row must name the columns {','.join(lacking)}, "
                    "once each and separated by commas"
                )
            places = [(head.index(name), read) for name, read in columns.items()]
            for row in filled:
                if len(row) == len(head):
                    yield [read(row[place]) for place, read in places]
                elif not cut_short or next(file, None) is not None:
                    raise ValueError(f"it has {len(row)} cells for {len(head)} columns")
        except UnicodeError as error:
            raise FolderError(f"{path} is not UTF-8 text: save it as that") from error
        except (ValueError, csv.Error) as error:
            raise FolderError(f"{path} is damaged at line {rows.line_num}: {error}") from error


def read_table(folder: Path, table: str) -> Iterator[list[str]]:
    """Yield a table's columns of `TABLES`, with text as the user wrote it."""
    cut_short = not (folder / "summary.json").is_file()
    return read_rows(folder / f"{table}.csv", dict.fromkeys(TABLES[table], text), cut_short)
