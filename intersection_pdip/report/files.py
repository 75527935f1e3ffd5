"""Reads a run folder's files, which may be another release's or saved again by another program."""

import codecs
import csv
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from intersection_pdip.sim.folder import FolderError

Columns = Mapping[str, Callable[[str], Any]]
"""The columns that are wanted, each with the function that reads one of its cells."""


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
