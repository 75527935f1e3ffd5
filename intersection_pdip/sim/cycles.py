"""Keeps the record of a run's solves."""

import statistics
from array import array
from collections import Counter
from typing import Any

import numpy as np

from intersection_pdip.protocol.messages import Cycle, Progress
from intersection_pdip.sim.folder import RunFolder
from intersection_pdip.solver.status import SolveStatus

LISTED = 20
"""The most entries of one kind in a list of summary.json; the tables hold all."""


class CycleLog:
    """Writes iterates and cycles to a folder, if there is one, and sums them up."""

    def __init__(self, folder: RunFolder | None, dt: float, realtime: bool) -> None:
        self._folder, self._dt, self._realtime = folder, dt, realtime
        self.count = self.converged = 0
        self._statuses: Counter[str] = Counter()
        self._iterations: Counter[int] = Counter()
        self._seconds = array("d")
        self._unsolved: list[dict[str, Any]] = []

    def iterate(self, p: Progress) -> None:
        """Record an accepted iterate."""
        if self._folder:
            numbers = (p.objective, p.residual, p.violation, p.barrier, p.max_step, p.step)
            self._folder.row("iterates", (round(p.stamp, 9), p.solve, p.iteration, *numbers))

    def cycle(self, cycle: Cycle, wall: float) -> None:
        """Record how a solve ended, `wall` seconds after the current period began.

        Where the clock waits for the solve, the cycle's own stamps show no time passing.
        """
        c, time = cycle, round(cycle.started, 9)
        seconds = max(c.stamp - c.started, 0.0 if self._realtime else wall)
        self.count += 1
        self._statuses[c.status] += 1
        self._seconds.append(seconds)
        if c.status == SolveStatus.SOLVED:
            self.converged += not self._realtime or seconds <= self._dt
            self._iterations[c.iterations] += 1
        elif self._statuses[c.status] <= LISTED:
            self._unsolved.append({"time": time, "status": c.status, "detail": c.detail})
        if self._folder:
            effort = (round(seconds, 6), c.iterations, c.rounds)
            outcome = (c.objective, c.rear_end, " ".join(c.order), c.detail)
            self._folder.row("cycles", (time, c.solve, c.status, *effort, *outcome))

    def summary(self) -> dict[str, Any]:
        """Return the entries of summary.json that concern solves."""
        iterations, seconds = list(self._iterations.elements()), None
        if self._seconds:
            quantiles = np.percentile(self._seconds, [50, 99, 100]).tolist()
            seconds = dict(zip(("median", "p99", "max"), quantiles, strict=True))
        return {
            "cycles": self.count,
            "cycles_converged": self.converged,
            "iterations_median": statistics.median(iterations) if iterations else None,
            "iterations_max": max(iterations, default=None),
            "solve_seconds": seconds,
            "cycle_statuses": dict(self._statuses),
            "unsolved_cycles": self._unsolved,
        }
