"""Writes a run folder in which `a` drives two laps at 10 m/s, so that every figure is known."""

import json

import numpy as np
from scripted import car, scenario_of

from intersection_pdip.sim.folder import TABLES, RunFolder
from intersection_pdip.sim.setup import describe

FAULTS = [
    {"time": 1.0, "kind": "brake", "node": "a", "duration": 2.0},
    {"time": 2.0, "kind": "clock", "node": "b", "duration": 1.0, "offset": 0.3},
    {"time": 4.0, "kind": "stray", "node": "b", "duration": 1.0},
    {"time": 6.0, "kind": "release", "node": "a", "duration": None},
    {"time": 12.0, "kind": "flood", "node": "a", "duration": None},
]
# Id, time and position at the start, and delay. The scene is empty from 7 s to 10 s.
PASSAGES = (("a", 0.0, -30.0, 0.25), ("b", 0.0, -40.0, 0.5), ("a", 10.0, -40.0, 0.75))


def write_laps(path, passages=PASSAGES, faults=()):
    """`a` comes from the west and `b` from the south. The run leaves no summary."""
    setup = json.loads(describe(scenario_of(car("a", "west", -30), car("b", "south", -40)), False))
    folder = RunFolder(path)
    folder.write_json("setup.json", setup | {"faults": list(faults)})

    def row(table, **cells):
        folder.row(table, [cells.get(name) for name in TABLES[table]])

    for name, start, first, delay in passages:
        for step, position in enumerate(np.arange(first, 30.1, 0.5).tolist()):
            x, y, heading = (position, -1.75, 0) if name == "a" else (1.75, position, np.pi / 2)
            state = {"x": x, "y": y, "heading": heading, "position": position, "speed": 10}
            time = round(start + step / 20, 9)
            row("trajectories", time=time, id=name, length=4.8, width=1.8, **state)
        row("vehicles", id=name, entered=start, delay=delay)
    folder.close()
    return path
