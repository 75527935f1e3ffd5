"""Rebuilds a run folder's tables from hosts' bags, in which no simulator tells the truth.

A vehicle is where it said that it was, on its route: by its States if it recorded them, and else
by its Statuses.
"""

import heapq
import math
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from intersection_pdip.protocol.messages import (
    LEFT,
    Authority,
    Cycle,
    Obstacles,
    Progress,
    State,
    Status,
)
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.report.events import HostEvents
from intersection_pdip.report.host_bags import DIAGNOSTICS, LOG, HostBag, read_host_bag
from intersection_pdip.report.host_story import Story
from intersection_pdip.report.signals import Greens
from intersection_pdip.sim.cycles import CycleLog
from intersection_pdip.sim.folder import FolderError, RunFolder

_SILENCE = 1.5
"""s without a report, or between two bags, that are worth a mention."""
_RUN_OUT = 10.0
"""m beyond its route for which a vehicle is shown."""


class _Places:
    """Each vehicle's position and speed, by period."""

    def __init__(self, setup: dict[str, Any]) -> None:
        self._setup, self._dt = setup, setup["dt"]
        self._numbers = {
            (m["route"], m["length"], m["width"]): n for n, m in enumerate(setup["movements"])
        }
        self.tracks: dict[str, dict[int, tuple[float, float]]] = {}

    def enrol(self, name: str, route: str, length: float, width: float) -> str:
        """Return the name under which a vehicle is shown; on a second route that is another."""
        movements, vehicles = self._setup["movements"], self._setup["vehicles"]
        number = self._numbers.setdefault((route, length, width), len(movements))
        if number == len(movements):
            movements.append({"route": route, "length": length, "width": width, "zones": {}})
        entry = {"type": f"{length:g} by {width:g} m", "movement": number}
        if vehicles.setdefault(name, entry) != entry:
            name = f"{name} ({route}, {entry['type']})"
            vehicles[name] = entry
        return name

    def movement(self, name: str) -> dict[str, Any]:
        """Return a vehicle's route, footprint and zones."""
        return self._setup["movements"][self._setup["vehicles"][name]["movement"]]

    def stations(self, name: str) -> list[float]:
        """Return the positions at which its route is described."""
        return self._setup["routes"][self.movement(name)["route"]]["stations"]

    def period(self, stamp: float, received: float) -> int:
        """Return the period of a report. A vehicle's clock may be wrong."""
        return round((stamp if abs(received - stamp) < _SILENCE else received) / self._dt)

    def rows(self, name: str) -> list[tuple[Any, ...]]:
        """Return a vehicle's rows of trajectories.csv, with periods for times."""
        movement, periods = self.movement(name), sorted(self.tracks[name])
        route = self._setup["routes"][movement["route"]]
        position, speed = np.array([self.tracks[name][period] for period in periods]).T
        stations = route["stations"]
        x, y, heading = (np.interp(position, stations, route[key]) for key in ("x", "y", "heading"))
        beyond = position - position.clip(stations[0], stations[-1])
        x, y = x + beyond * np.cos(heading), y + beyond * np.sin(heading)
        columns = np.round([x, y, heading, position, speed], 4).T.tolist()
        size = movement["length"], movement["width"]
        return [(k, name, *row, *size) for k, row in zip(periods, columns, strict=True)]


def _usable(status: Status, setup: dict[str, Any]) -> bool:
    """The center copies what it hears before it checks it."""
    numbers = [status.length, status.width, status.tracking_error, *status.intent[:2]]
    finite = all(map(math.isfinite, numbers))
    return finite and len(numbers) == 5 and status.route in setup["routes"]


def _gaps(bags: list[HostBag]) -> list[tuple[str, float, float]]:
    """Return the host, start and end of each time in which a host's recorder did not run."""
    hosts = groupby(sorted(bags, key=lambda bag: bag.host), key=lambda bag: bag.host)
    pairs = (pair for _, own in hosts for pair in pairwise(own))
    return [(a.host, a.end, b.start) for a, b in pairs if b.start - a.end > _SILENCE]


def _faults(places: _Places, bags: list[HostBag], events: HostEvents) -> list[dict[str, Any]]:
    """Return the times without news of a vehicle that was on its route, and without a recorder."""
    dt, gaps = bags[0].setup["dt"], _gaps(bags)
    spans: list[tuple[str, str, float, float]] = [("unrecorded", *gap) for gap in gaps]
    for name, track in places.tracks.items():
        for period, following in pairwise([*sorted(track), math.inf]):
            begin, end = period * dt, following * dt
            recorded = min(end, events.end) - begin
            recorded -= sum(max(min(end, b) - max(begin, a), 0.0) for _, a, b in gaps)
            if recorded > _SILENCE and track[int(period)][0] < places.stations(name)[-1]:
                spans.append(("unheard", name, begin, end))
    return [
        {"time": round(begin - events.start, 2), "kind": kind, "node": name}
        | {"duration": round(end - begin, 1) if end < math.inf else None}
        for kind, name, begin, end in spans
    ]


def unpack_hosts(
    bags: list[HostBag], target: Path, since: float | None, until: float | None
) -> HostEvents:
    """Write the tables to an empty folder, and return the rest. Time 0 is the first report."""
    since, until = -math.inf if since is None else since, math.inf if until is None else until
    bags = [bag for bag in bags if bag.end >= since and bag.start <= until]
    if not bags or since > until:
        raise FolderError("nothing was recorded between --from and --to")
    setup = bags[0].setup
    dt, places, greens = setup["dt"], _Places(setup), Greens(setup)
    events = HostEvents(sorted({bag.host for bag in bags}), setup["host"]["sim_time"])
    story, solves = Story(events, setup["host"]["namespace"]), list[Cycle | Progress]()
    own = {b.host: places.enrol(b.host, **m) for b in bags if (m := b.setup["host"]["movement"])}

    def read(host: str) -> Any:
        return (each for b in bags if b.host == host for each in read_host_bag(b, since, until))

    for time, message in heapq.merge(*map(read, events.hosts), key=lambda each: each[0]):
        if isinstance(message, Status) and _usable(message, setup):
            name = places.enrol(message.sender, message.route, message.length, message.width)
            position = message.intent[0] + message.tracking_error
            speed = (message.intent[1] - message.intent[0]) / dt
            if position < places.stations(name)[-1] + _RUN_OUT:
                period = places.period(message.step * dt, time)
                place = places.tracks.setdefault(name, {}).setdefault(period, (position, speed))
                story.status(time, message, *place)
        elif isinstance(message, State) and message.channel in own and message.driver != LEFT:
            name = own[message.channel]
            if message.position < places.stations(name)[-1] + _RUN_OUT:
                track = places.tracks.setdefault(name, {})
                track[places.period(message.stamp, time)] = message.position, message.speed
        elif isinstance(message, Authority):
            story.authority(time, message)
        elif isinstance(message, Signals):
            greens.hear(message)
        elif isinstance(message, Obstacles):
            story.obstacles(time, message)
        elif isinstance(message, Cycle | Progress):
            solves.append(message)
        elif getattr(message, "__msgtype__", "") == LOG:
            story.log(time, message)
        elif getattr(message, "__msgtype__", "") == DIAGNOSTICS:
            story.diagnostics(time, message)

    rows = sorted(row for name in places.tracks for row in places.rows(name))
    first = rows[0][0] if rows else math.floor(max(bags[0].start, since) / dt)
    events.start, events.end = first * dt, min(max(bag.end for bag in bags), until)
    setup["vehicles"] = {name: setup["vehicles"][name] for name in places.tracks}
    setup["faults"] = _faults(places, bags, events)
    folder = RunFolder(target, signal=True)
    try:
        folder.write_json("setup.json", setup)
        for period, *rest in rows:
            folder.row("trajectories", (round((period - first) * dt, 6), *rest))
        for change in greens.rows(events.start):
            folder.row("signals", change)
        log = CycleLog(folder, dt, realtime=True)
        for each in solves:
            each.stamp -= events.start
            if isinstance(each, Cycle):
                log.cycle(replace(each, started=round(each.started - events.start, 5)), 0.0)
            else:
                log.iterate(each)
    finally:
        folder.close()
    return events
