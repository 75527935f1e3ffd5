"""Delay against the share of connected vehicles, over several seeds, beside the baselines.

sweep.json has an entry for each share in `ours`, and for each baseline in `baselines`. It gives
`mean_delay` by kind of road user, `collisions`, `not_through` and each seed's `runs`. Ours also
give their `ratio` to each baseline.
"""

import json
import multiprocessing
import signal
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import KINDS, PEDESTRIAN, Scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.study.traffic.baselines import run_baselines
from intersection_pdip.sumo.programs import SumoError

ALL = "vehicles"
GROUPS = (ALL, *KINDS)
"""Those whose mean delays are kept apart."""
_SEEDED = ("demand", "perception", "network", "disturbance")

Run = dict[str, Any]


class Case(NamedTuple):
    """One run of ours, or without a share, the baselines of one seed."""

    document: str
    share: float | None
    step: int
    """What is added to each of the scenario's seeds."""

    def scenario(self) -> Scenario:
        """Return the scenario. It has a signal and sudden stops at every share, 1 included."""
        file = json.loads(self.document)
        for key in _SEEDED:
            section = file.setdefault(key, {})
            section["seed"] = section.get("seed", 0) + self.step
        if self.share is not None:
            file["demand"]["connected"] = self.share
        file.setdefault("signal", {})
        file["safety"]["sudden_stops"] = True
        return parse_scenario(file)


def _run(case: Case) -> tuple[Case, dict[str, Run]]:
    scenario = case.scenario()
    seed = json.loads(scenario.document)["demand"]["seed"]
    if not scenario.traffic:
        raise SumoError(f"no vehicle arrives with seed {seed}; raise the demand's rate or duration")

    def row(mean: float | None, kinds: Any, collisions: int, **more: object) -> Run:
        delays = {ALL: mean} | {kind: kinds[kind]["mean_delay"] for kind in KINDS}
        left = sum(each["count"] - each["cleared"] for each in kinds.values())
        counts = {"vehicles": len(scenario.traffic), "pedestrians": len(scenario.pedestrians)}
        outcome = {"mean_delay": delays, "not_through": left, "collisions": collisions}
        return {"seed": seed} | counts | outcome | more

    if case.share is None:
        with tempfile.TemporaryDirectory() as folder:
            outcomes = run_baselines(scenario, Path(folder))
        rows = {
            name: row(each.mean_delay, each.kinds, each.collisions, teleports=each.teleports)
            for name, each in outcomes.items()
        }
        for each in rows.values():  # nobody is connected there
            each["mean_delay"] = {key: each["mean_delay"][key] for key in (ALL, PEDESTRIAN)}
        return case, rows
    result = simulate(scenario)
    s = result.summary
    collisions = max(s["collisions"], s["sumo_collisions"])
    return case, {"ours": row(s["mean_delay"], s["kinds"], collisions, problems=result.problems)}


def _results(cases: Sequence[Case], jobs: int) -> Iterator[tuple[Case, dict[str, Run]]]:
    if jobs == 1:
        yield from map(_run, cases)
        return
    # Processes, since each can hold one SUMO. Ctrl-C ends them at once, without a traceback.
    context, default = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_DFL)
    pool = ProcessPoolExecutor(min(jobs, len(cases)), context, signal.signal, default)
    try:
        for future in as_completed([pool.submit(_run, case) for case in cases]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _spread(values: Sequence[float]) -> dict[str, float | None] | None:
    if not values:
        return None
    deviation = stdev(values) if len(values) > 1 else None
    return {"mean": fmean(values), "min": min(values), "max": max(values), "stdev": deviation}


def over_seeds(runs: Sequence[Run]) -> dict[str, Any]:
    """Sum up the runs of one controller at one share. Each seed counts the same."""
    runs = sorted(runs, key=lambda run: run["seed"])
    delays = {
        group: _spread([d for run in runs if (d := run["mean_delay"][group]) is not None])
        for group in runs[0]["mean_delay"]
    }
    totals = {
        key: sum(run.get(key, 0) for run in runs)
        for key in ("not_through", "collisions", "teleports")
    }
    return {"mean_delay": delays, **totals, "collided": totals["collisions"] > 0, "runs": runs}


def _ratio(ours: dict[str, Any], theirs: dict[str, Any]) -> float | None:
    own, other = ours["mean_delay"][ALL], theirs["mean_delay"][ALL]
    return own["mean"] / other["mean"] if own and other and other["mean"] > 0.0 else None


def sweep(
    scenario: Scenario, shares: Sequence[float], seeds: int, jobs: int, done: Callable[[str], None]
) -> dict[str, Any]:
    """Return the content of sweep.json. `done` gets a line about each run as it ends."""
    every = (None, *shares)
    cases = [Case(scenario.document, share, step) for share in every for step in range(seeds)]
    for case in cases if scenario.faults else ():  # a fault may name someone who is not there
        case.scenario()
    runs: dict[tuple[str, float | None], list[Run]] = {}
    for count, (case, rows) in enumerate(_results(cases, jobs), 1):
        for name, row in rows.items():
            runs.setdefault((name, case.share), []).append(row)
        who = "baselines" if case.share is None else f"{case.share:.0%} connected"
        delays = ((name, row["mean_delay"][ALL]) for name, row in rows.items())
        figures = "".join(f", {name} {delay:z.2f} s" for name, delay in delays if delay is not None)
        done(f"{count}/{len(cases)}: seed {row['seed']}, {who}{figures}")
    baselines = {name: over_seeds(rows) for (name, share), rows in runs.items() if share is None}
    ours: list[Run] = [{"share": share} | over_seeds(runs["ours", share]) for share in shares]
    for each in ours:
        each["ratio"] = {name: _ratio(each, theirs) for name, theirs in baselines.items()}
    return {
        "name": scenario.path.stem if scenario.path else scenario.junction.name,
        "seeds": [run["seed"] for run in ours[0]["runs"]],
        "ours": ours,
        "baselines": baselines,
        "scenario": json.loads(scenario.document),
    }
