"""Small runs with human drivers and pedestrians, and what their signal showed."""

import csv
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from intersection_pdip import parse_scenario, simulate
from intersection_pdip.scenario.types import Fault, Pedestrian
from intersection_pdip.sim.folder import read_table

SHORT = {
    "intersection": {"layout": "four_way", "approach_length": 100, "exit_length": 35},
    "horizon": {"steps": 40},
}


def car(name, origin, enters=2.0, **more):
    return {"id": name, "from": origin, "speed": 13.89, "enters": enters} | more


def human(name, origin, enters=2.0, **more):
    return car(name, origin, enters, connected=False, **more)


def scenario_of(*vehicles, **sections):
    return parse_scenario(SHORT | {"vehicles": list(vehicles)} | sections)


def with_walker(scenario, crosswalk, arrival, reckless=False):
    own = next(each for each in scenario.signal.crosswalks if each.id == crosswalk)
    faults = (Fault(0.0, "run_red", "walker"),) * reckless
    walker = Pedestrian("walker", own, False, arrival)
    return replace(scenario, pedestrians=(walker,), faults=scenario.faults + faults)


@dataclass
class Run:
    scenario: object
    result: object

    @property
    def summary(self):
        return self.result.summary

    def assert_safe(self):
        assert self.result.problems == []

    def trips(self):
        with (self.result.folder / "vehicles.csv").open() as file:
            return {row["id"]: row for row in csv.DictReader(file)}

    def track(self, name):
        """Return time, position and speed."""
        rows = read_table(self.result.folder, "trajectories")
        return [(float(r[0]), float(r[5]), float(r[6])) for r in rows if r[1] == name]

    def passes(self, name, position):
        return next(time for time, at, _ in self.track(name) if at > position)

    def spells(self):
        """Return each group's (state, from, until), as the heads showed them."""
        changes = defaultdict(list)
        for time, group, state in read_table(self.result.folder, "signals"):
            changes[group].append((float(time), state))
        end = [(float("inf"), "")]
        return {
            group: [(state, start, stop) for (start, state), (stop, _) in pairwise(own + end)]
            for group, own in changes.items()
        }

    def shown(self, group, time):
        return next(state for state, a, b in self.spells()[group] if a <= time < b)


def run(folder, scenario, **options):
    return Run(scenario, simulate(scenario, folder, **options))
