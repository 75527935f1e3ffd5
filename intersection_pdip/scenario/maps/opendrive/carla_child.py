"""A program that prints where CARLA's client sees some lanes. It needs no server.

It runs on its own, since the client crashes on some files. Its input is the JSON of a file's text
and of rows of road, lane and several s.
"""

import importlib
import json
import os
import resource
import sys


def main() -> None:
    """Write the x and y of each s to the file that the argument names; null where it sees none."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    text, rows = json.load(sys.stdin)
    roads = importlib.import_module("carla").Map("map", text)

    def place(road: str, lane: int, s: float) -> tuple[float, float] | None:
        found = roads.get_waypoint_xodr(int(road), lane, s)
        return (found.transform.location.x, -found.transform.location.y) if found else None

    places = [[place(road, lane, s) for s in stations] for road, lane, stations in rows]
    with open(sys.argv[1], "w", encoding="ascii") as file:
        json.dump(places, file)
    os._exit(0)


if __name__ == "__main__":
    main()
