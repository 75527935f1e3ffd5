"""`intersection-pdip reproduce`."""

from __future__ import annotations

import argparse
import importlib.util
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from intersection_pdip.cli import options

FIGURES = {number: f"figure{number}.png" for number in (5, 6, 10, 11, 12, 13)}
NUMBERS, TABLES = "numbers.json", "comparison.md"


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "redraw the paper's Figures 5, 6 and 10 to 13, and compare the numbers"
    parser = subparsers.add_parser("reproduce", help=summary, description=summary)
    options.add_output_options(parser)
    parser.add_argument(
        "--scenarios",
        metavar="N",
        type=int,
        default=500,
        help="how many 16-vehicle scenarios to study (default: 500, as in the paper)",
    )
    parser.set_defaults(handler=_reproduce)


def _check_folder(folder: Path, overwrite: bool) -> None:
    """Fail now rather than after the study. Earlier results stay until new ones are ready."""
    if folder.exists() and not folder.is_dir():
        raise options.UsageError(f"{folder} is a file: --out must name a folder")
    earlier = [name for name in (NUMBERS, TABLES, *FIGURES.values()) if (folder / name).exists()]
    if earlier and not overwrite:
        raise options.UsageError(
            f"{folder} already holds {earlier[0]}: choose another --out, or add --overwrite"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise options.UsageError(f"cannot write to {folder}: {error.strerror}") from error


@contextmanager
def _progress(label: str, total: int, quiet: bool) -> Iterator[Callable[[], None]]:
    """Yield what advances a bar on a terminal; a log gets a line for each twentieth instead."""
    from tqdm import tqdm

    terminal, done = sys.stderr.isatty(), 0

    def advance() -> None:
        nonlocal done
        done += 1
        bar.update()
        if not (terminal or quiet) and (done == total or done % max(total // 20, 10) == 0):
            print(f"{label}: {done}/{total}", file=sys.stderr, flush=True)

    with tqdm(total=total, desc=label, disable=quiet or not terminal, leave=False) as bar:
        yield advance


def _reproduce(args: argparse.Namespace) -> int:
    if args.scenarios < 1:
        raise options.UsageError(f"--scenarios must be at least 1, not {args.scenarios}")
    if importlib.util.find_spec("matplotlib") is None:
        raise options.UsageError(
            "`reproduce` draws with matplotlib, which is not installed: `pip install matplotlib`"
        )
    _check_folder(args.out, args.overwrite)

    from intersection_pdip.scenario import load_scenario
    from intersection_pdip.scenario.bundled import bundled_scenarios
    from intersection_pdip.sim.folder import finite
    from intersection_pdip.study import comparison, curve_study, example, figures

    # By its path: a file of that name in the working directory would win.
    scenario = load_scenario(bundled_scenarios().get("paper12", "paper12"))
    options.prepare(scenario)
    try:
        with _progress("12-vehicle example", example.SOLVES, args.quiet) as advance:
            twelve = example.run_example(scenario, advance)
    except example.ExampleError as error:
        print(error, file=sys.stderr)
        return 1
    with _progress("16-vehicle study", args.scenarios, args.quiet) as advance:
        study = curve_study.run_study(args.scenarios, advance)
    numbers = {"example": twelve.numbers, "study": study}
    (args.out / NUMBERS).write_text(json.dumps(finite(numbers), allow_nan=False) + "\n", "utf-8")
    tables = comparison.tables(numbers)
    (args.out / TABLES).write_text(tables + "\n", "utf-8")
    for number, figure in figures.draw(numbers, twelve.pattern).items():
        figures.save(figure, args.out / FIGURES[number])
    encoding = sys.stdout.encoding or "utf-8"
    print(tables.encode(encoding, "replace").decode(encoding))
    print(f"\nThe figures, {NUMBERS} and {TABLES} are in {args.out}")
    return 0
