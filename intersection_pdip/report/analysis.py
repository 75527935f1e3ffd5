"""Finds gaps and zone occupancy in a run's true trajectories."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.report.record import Record
from intersection_pdip.scenario.types import PEDESTRIAN
from intersection_pdip.sim.collisions import Encounter, near_pairs

RELATIONS = ("same lane", "crossing or merging", "passing", "vehicle and pedestrian")
_PAIRS_AT_ONCE = 200_000


def movement_of(record: Record, vehicle: str) -> dict[str, Any]:
    """Return a vehicle's route, footprint and zones; for a pedestrian, the crosswalk is both."""
    if record.kind(vehicle) == PEDESTRIAN:
        name = record.setup["pedestrians"][vehicle]
        crosswalk = record.setup["signal"]["crosswalks"][name]
        span = math.dist(crosswalk["start"], crosswalk["end"])
        return {"route": name, "zones": {name: [0.0, span]}}
    return record.setup["movements"][record.setup["vehicles"][vehicle]["movement"]]


@dataclass(frozen=True)
class Gaps:
    """The distances between footprints that came near each other."""

    smallest: Floats
    """m, [relations, instants]; infinite where no such pair is near."""
    encounters: list[tuple[Encounter, str]]
    """Each pair of passages at its closest, with its relation; the closest pair comes first."""


def _relations(record: Record) -> Ints:
    """Return, for each pair of movements, an index into `RELATIONS`. The last is on foot."""
    movements, routes = record.setup["movements"], record.setup["routes"]

    def relation(a: dict[str, Any], b: dict[str, Any]) -> int:
        first, second = routes[a["route"]], routes[b["route"]]
        if first["lane"] == second["lane"]:
            return 0
        return 1 if a["zones"].keys() & b["zones"].keys() else 2

    table = [[relation(a, b) for b in movements] for a in movements]
    driven = np.array(table, dtype=np.int64).reshape(len(movements), len(movements))
    return np.pad(driven, (0, 1), constant_values=len(RELATIONS) - 1)


def find_gaps(record: Record) -> Gaps:
    """Measure the gaps at every recorded instant."""
    run = record.trajectories
    relations = _relations(record)
    vehicles, labels = record.setup["vehicles"], [passage.label for passage in run.passages]
    walks = np.array([record.kind(each.id) == PEDESTRIAN for each in run.passages], dtype=bool)
    numbers = (
        -1 if on_foot else vehicles[each.id]["movement"]
        for each, on_foot in zip(run.passages, walks, strict=True)
    )
    movement = np.fromiter(numbers, dtype=int)
    smallest = np.full((len(RELATIONS), len(run.times)), np.inf)
    closest: dict[int, tuple[Encounter, str]] = {}
    counts = np.bincount(run.instant, minlength=len(run.times))
    starts = np.concatenate(([0], np.cumsum(counts)))
    chunk = max(1, 2 * _PAIRS_AT_ONCE // max(int(counts.max(initial=1)) ** 2, 100))
    for first in range(0, len(counts), chunk):
        last = min(first + chunk, len(counts))
        rows = slice(starts[first], starts[last])
        instant, columns, gap = near_pairs(run.boxes[:, rows], counts[first:last].tolist())
        passages = np.sort(run.passage[rows][columns], axis=0)
        driven = ~walks[passages].all(axis=0)  # people may touch
        instant, (a, b), gap = instant[driven], passages[:, driven], gap[driven]
        relation = relations[movement[a], movement[b]]
        np.minimum.at(smallest, (relation, instant + first), gap)
        by_gap = np.argsort(gap, kind="stable")
        pairs, where = np.unique((a * len(labels) + b)[by_gap], return_index=True)
        for pair, i in zip(pairs.tolist(), by_gap[where].tolist(), strict=True):
            if pair not in closest or gap[i] < closest[pair][0].gap:
                time = run.times.item(first + instant[i])
                encounter = Encounter(
                    time=time, first=labels[a[i]], second=labels[b[i]], gap=gap.item(i)
                )
                closest[pair] = encounter, RELATIONS[relation[i]]
    return Gaps(smallest, sorted(closest.values(), key=lambda entry: entry[0].gap))


def find_occupancy(record: Record) -> dict[str, list[tuple[int, float, float]]]:
    """Return, for each zone, the passages (as indices) with their times of entry and exit."""
    run = record.trajectories
    zones: dict[str, list[tuple[int, float, float]]] = {}
    for index, rows in enumerate(run.rows_by_passage()):
        times, position = run.times[run.instant[rows]], np.maximum.accumulate(run.position[rows])
        for zone, (enter, leave) in movement_of(record, run.passages[index].id)["zones"].items():
            if position[-1] > enter and position[0] < leave:
                start, end = np.interp((enter, leave), position, times).round(3).tolist()
                still_inside = position[-1] < leave
                span = (index, start, times.item(-1) if still_inside else end)
                zones.setdefault(zone, []).append(span)
    return dict(sorted(zones.items()))
