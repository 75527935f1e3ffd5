"""Packs the data that the report's scripts draw."""

import base64
import gzip
import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.report.analysis import RELATIONS, Gaps, find_occupancy, movement_of
from intersection_pdip.report.faults import faults_of
from intersection_pdip.report.record import ITERATES, Record
from intersection_pdip.report.signals import timeline
from intersection_pdip.scenario.types import PEDESTRIAN
from intersection_pdip.sim.folder import finite

MAX_SAMPLES = 300_000
"""A longer run is thinned to about this many vehicle states, but to no fewer than two a second."""
_COARSEST = 0.5


def _steps(values: Floats, unit: float) -> list[int]:
    """Return the differences between rounded values; they compress well."""
    return np.diff(np.round(values / unit).astype(np.int64), prepend=0).tolist()


def _stride(record: Record) -> int:
    run = record.trajectories
    if len(run.times) < 2:
        return 1
    most = round(_COARSEST / float(np.median(np.diff(run.times))))
    return max(1, min(math.ceil(len(run.instant) / MAX_SAMPLES), most))


def _vehicles(record: Record, stride: int) -> list[dict[str, Any]]:
    """Return an entry for each passage, so that nothing is drawn between two laps."""
    run, vehicles = record.trajectories, []
    for passage, rows in zip(run.passages, run.rows_by_passage(), strict=True):
        keep = run.instant[rows] % stride == 0
        keep[[0, -1]] = True
        rows = rows[keep]
        x, y, heading = run.boxes[:3, rows]
        series = {
            "time": run.times[run.instant[rows]],
            "x": x,
            "y": y,
            "heading": np.unwrap(heading),
            "position": run.position[rows],
            "speed": run.speed[rows],
        }
        steps = {key: _steps(values, 1e-3) for key, values in series.items()}
        names = {"id": passage.id, "label": passage.label, "kind": record.kind(passage.id)}
        if names["kind"] == PEDESTRIAN:
            known = {"route": movement_of(record, passage.id)["route"]}
        else:
            known = record.setup["vehicles"][passage.id]
        vehicles.append({**known, **names, "thousandths": steps})
    return vehicles


def _gap_series(record: Record, gaps: Gaps, stride: int) -> dict[str, Any]:
    """Thin by taking minima, so that no close call is lost."""
    times = record.trajectories.times
    starts = np.arange(0, len(times), stride)
    smallest = np.minimum.reduceat(gaps.smallest, starts, axis=1) if len(times) else gaps.smallest
    series = dict(zip(RELATIONS, smallest.round(2).tolist(), strict=True))
    if not record.setup.get("pedestrians"):
        del series[RELATIONS[-1]]
    return {"time": times[starts].tolist(), "series": series}


def _cycles(record: Record) -> list[dict[str, Any]]:
    """Return each cycle with its iterates. A restarted center may use a solve's id again."""
    solves: dict[float, list[list[list[float]]]] = {}
    for row in record.iterates.tolist():
        runs = solves.setdefault(row[1], [])
        if not runs or row[2] <= runs[-1][-1][2]:
            runs.append([])
        runs[-1].append(row)
    cycles = []
    for cycle in reversed(record.cycles):
        runs, rows = solves.get(cycle["solve"], []), list[list[float]]()
        while runs and runs[-1][0][0] >= cycle["time"] - 1e-6:
            rows = runs.pop() + rows
        iterates = {
            name: [float(f"{row[index]:.3g}") for row in rows]
            for index, name in enumerate(ITERATES)
            if name not in ("time", "solve")
        }
        cycles.append({**cycle, "iterates": iterates})
    return cycles[::-1]


def pack(record: Record, gaps: Gaps) -> str:
    """Return the data as base64 of gzipped JSON, which no user's text can break out of."""
    stride, setup = _stride(record), record.setup
    shared = ("dt", "tolerance", "min_gap", "lane_width", "routes", "movements")
    data = {
        **{key: setup[key] for key in shared},
        "faults": [asdict(fault) for fault in faults_of(record)],
        "signal": setup.get("signal"),
        "lights": timeline(record.signals),
        "vehicles": _vehicles(record, stride),
        "occupancy": find_occupancy(record),
        "gaps": finite(_gap_series(record, gaps, stride)),
        "load": record.load and asdict(record.load),
        "cycles": finite(_cycles(record)),
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
