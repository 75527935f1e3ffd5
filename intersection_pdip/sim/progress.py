"""Shows how far a run has come."""

from __future__ import annotations

import sys
import time

from tqdm import tqdm

from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.results import Tally

_LINE_EVERY = 3.0


class ProgressBar:
    """A bar on a terminal, and a line every few seconds elsewhere. It writes to stderr."""

    def __init__(self, scenario: Scenario, quiet: bool = False) -> None:
        self._quiet, self._last_line = quiet, time.monotonic()
        self._walkers = len(scenario.pedestrians)
        self._bar = tqdm(
            total=len(scenario.traffic) + len(scenario.pedestrians),
            disable=quiet or not sys.stderr.isatty(),
            bar_format="{bar:20} {desc} [{elapsed}]",
            leave=False,
            miniters=0,
        )

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.close()

    def __call__(self, tally: Tally) -> None:
        """Show a tally, unless one was shown a moment ago."""
        across = f"{tally.across}/{self._walkers} pedestrians across, " if self._walkers else ""
        text = (
            f"t = {tally.time:.1f} s, {tally.cleared}/{tally.vehicles} through, {across}"
            f"{tally.cycles_converged}/{tally.cycles} cycles converged"
        )
        if tally.collisions:
            text += f", {tally.collisions} COLLISIONS"
        if not self._bar.disable:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(tally.cleared + tally.across - self._bar.n)
        elif not self._quiet and time.monotonic() - self._last_line >= _LINE_EVERY:
            self._last_line = time.monotonic()
            print(text, file=sys.stderr, flush=True)
