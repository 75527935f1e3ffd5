"""Turns what happens in a run into its folder and its result."""

from __future__ import annotations

import json
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from intersection_pdip.protocol.messages import Cycle, Message, Obstacles, Progress
from intersection_pdip.protocol.run_messages import PLANT, Frame, Transmissions
from intersection_pdip.protocol.wire import ByteCounts
from intersection_pdip.scenario.types import PEDESTRIAN, Scenario
from intersection_pdip.sim.air_load import AirLog
from intersection_pdip.sim.collisions import CollisionCheck
from intersection_pdip.sim.cycles import LISTED, CycleLog
from intersection_pdip.sim.folder import FolderError, RunFolder, claim_folder
from intersection_pdip.sim.kinds import ByKind, kind_lines
from intersection_pdip.sim.setup import describe
from intersection_pdip.sim.trip import Trip
from intersection_pdip.solver.status import SolveStatus

if TYPE_CHECKING:
    from intersection_pdip.sim.world import World

__all__ = ["FolderError", "RunLog", "RunResult", "Tally", "claim_folder"]


@dataclass(frozen=True)
class Tally:
    """How far a run has come."""

    time: float
    vehicles: int
    cleared: int
    cycles: int
    cycles_converged: int
    collisions: int
    across: int = 0
    """Pedestrians."""


@dataclass(frozen=True)
class RunResult:
    """How a run went. `summary` is the content of summary.json; see docs/results.md."""

    summary: dict[str, Any]
    folder: Path | None = None

    @classmethod
    def read(cls, folder: Path) -> RunResult:
        """Load the result of a run that has ended."""
        path = folder / "summary.json"
        try:
            return cls(json.loads(path.read_text(encoding="utf-8")), folder)
        except (OSError, ValueError) as error:
            raise FolderError(f"cannot read {path}: {error}") from error

    @property
    def problems(self) -> list[str]:
        """Why the run is a failure, a sentence each; empty if it is none."""
        s = self.summary
        unsafe = [
            cycle for cycle in s["unsolved_cycles"] if cycle["status"] == SolveStatus.NO_SAFE_PLAN
        ]
        lines = [f"NO SAFE PLAN at {c['time']:.2f} s: {c['detail']}" for c in unsafe[:1]]
        for hit in s["collision_list"][:5]:
            lines.append(f"COLLISION at {hit['time']:.2f} s: {hit['first']} and {hit['second']}")
        for hit in s.get("sumo_collision_list", [])[:5]:
            lines.append(
                f"COLLISION IN SUMO at {hit['time']:.2f} s: {hit['first']} and {hit['second']}"
            )
        walkers = s.get("kinds", {}).get(PEDESTRIAN, {"count": 0, "cleared": 0})
        missing = s["vehicles"] - s["cleared"] - s.get("withdrawn", 0)
        missing += walkers["count"] - walkers["cleared"]
        if missing > 0:
            names = s["left_over"]
            who = f": {', '.join(names[:8])}{', ...' if len(names) > 8 else ''}" if names else ""
            lines.append(f"{s['ending'].upper()} with {missing} not through{who}")
            lines += [f"  {name} {reason}" for name, reason in s.get("obstacles", {}).items()]
        return lines

    @property
    def exit_status(self) -> int:
        """1 after a collision, a start without a safe plan, or with vehicles left over; else 0."""
        return 1 if self.problems else 0

    def text(self) -> str:
        """Return the short result, for a terminal."""
        s = self.summary
        lines = [f"{s['cleared']} of {s['vehicles']} vehicles through in {s['duration']:.1f} s"]
        lines[0] += f", {s['collisions']} collision{'' if s['collisions'] == 1 else 's'}"
        if s.get("withdrawn"):
            lines[0] += f", {s['withdrawn']} turned off or towed"
        if s["closest"]:
            lines[0] += f", smallest gap {s['closest']['gap']:.2f} m"
        if s["mean_delay"] is not None:
            delay = round(s["mean_delay"], 2) + 0.0
            lines.append(f"mean delay {delay:.2f} s, {s['stops']} stops, cost {s['cost']:.4g}")
        lines += kind_lines(s.get("kinds", {}))
        solves = f"{s['cycles_converged']} of {s['cycles']} cycles converged"
        solves += " in time" if s["realtime"] else ""
        if s["iterations_median"] is not None:
            solves += f", median {s['iterations_median']:g} iterations"
            solves += f" in {1e3 * s['solve_seconds']['median']:.1f} ms"
        lines.append(solves)
        for status, count in s["cycle_statuses"].items():
            if status != SolveStatus.SOLVED:
                first = next(c for c in s["unsolved_cycles"] if c["status"] == status)
                detail = f": {first['detail']}" if first["detail"] else ""
                lines.append(f"  {count} x {status}, first at {first['time']:.2f} s{detail}")
        if radio := s.get("radio"):
            lines.append(
                f"radio: {radio['frames']} frames, {radio['collided']} collided, "
                f"{radio['dropped']} dropped; at most {radio['max_load']:.1%} of a second, "
                f"{radio['max_station_share']:.2%} by one station"
            )
        if self.folder:
            lines.append(f"results in {self.folder}")
        return "\n".join(lines + self.problems)


class RunLog:
    """Watches a run, and streams it to a folder if there is one."""

    def __init__(
        self, scenario: Scenario, out: Path | None, realtime: bool = False, sumo: bool = False
    ) -> None:
        self._realtime, self._out = realtime, out
        self._kinds = ByKind(scenario) if sumo else None
        self._lights: dict[str, str] = {}
        self._air = AirLog() if scenario.network.radio else None
        self._folder = (
            None
            if out is None
            else RunFolder(out, self._air is not None, sumo, bool(scenario.signal))
        )
        if self._folder:
            self._folder.write("scenario.json", scenario.document)
            self._folder.write("setup.json", describe(scenario, realtime))
        self.traffic = ByteCounts()
        self._cycles = CycleLog(self._folder, scenario.horizon.dt, realtime)
        self._obstacles: dict[str, str] = {}
        self._check = CollisionCheck()
        self.tally = Tally(0.0, len(scenario.traffic), 0, 0, 0, 0)
        self._delay = self._energy = self._cost = self._tracking_error = 0.0
        self._stops, self._across, self._worst_delay = 0, 0, -float("inf")
        self._began = self._period_began = time.perf_counter()

    def begin_period(self) -> None:
        """Start the stopwatch for this period's solve."""
        self._period_began = time.perf_counter()

    def frame(self, frame: Frame) -> None:
        """Record the true state, and check it for collisions."""
        self._check.add(frame)
        if self._folder:
            self._folder.frame(frame)

    def lights(self, now: float, shown: dict[str, str]) -> None:
        """Record what the signal shows from now on, where that has changed."""
        for group, state in shown.items():
            if self._folder and self._lights.get(group) != state:
                self._folder.row("signals", (round(now, 9), group, state))
        self._lights = shown

    def transmissions(self, sent: Transmissions) -> None:
        """Record what went on the air, in a scenario with a radio."""
        assert self._air is not None
        self._air.add(sent)
        if self._folder:
            self._folder.transmissions(sent)

    def message(self, message: Message) -> None:
        """Record a message that was sent."""
        if message.radio:
            self.traffic.count(message)
        elif type(message) is Progress:
            self._cycles.iterate(message)
        elif type(message) is Cycle:
            self._cycles.cycle(message, time.perf_counter() - self._period_began)
        elif type(message) is Obstacles:
            self._obstacles = dict(zip(message.vehicles, message.reasons, strict=True))

    def period_done(self, world: World) -> None:
        """Record the vehicles that have left, and update `tally`."""
        for trip in world.take_trips():
            self._trip(trip)
        cycles, collisions = self._cycles, len(self._check.collisions)
        self.tally = Tally(
            world.time,
            self.tally.vehicles,
            world.cleared,
            cycles.count,
            cycles.converged,
            collisions,
            self._across,
        )
        if self._folder:
            self._folder.flush()

    def _trip(self, trip: Trip) -> None:
        if self._folder:
            self._folder.row("vehicles", astuple(trip)[: None if self._kinds else -1])
        if self._kinds:
            self._kinds.add(trip)
        if trip.kind == PEDESTRIAN:
            self._across += trip.left is not None
            return
        if trip.delay is not None:
            self._delay += trip.delay
            self._worst_delay = max(self._worst_delay, trip.delay)
        self._stops += trip.stops
        self._energy += trip.energy
        self._cost += trip.cost
        self._tracking_error = max(self._tracking_error, trip.tracking_error)

    def finish(
        self,
        world: World,
        dropped: Mapping[str, Mapping[str, int]] | None = None,
        ending: str | None = None,
    ) -> RunResult:
        """Close the folder. `dropped` holds the agents' counts, by node and reason."""
        self._check.flush()
        self.period_done(world)
        for trip in world.open_trips():
            self._trip(trip)
        by_node = {**(dropped or {}), PLANT: world.dropped}
        rows = self.traffic.rows()
        cleared = world.cleared
        summary = {
            "vehicles": self.tally.vehicles,
            "cleared": cleared,
            "withdrawn": world.withdrawn,
            **self._check.summary(LISTED),
            **self._cycles.summary(),
            "mean_delay": self._delay / cleared if cleared else None,
            "max_delay": self._worst_delay if cleared else None,
            "stops": self._stops,
            "energy": self._energy,
            "cost": self._cost,
            "tracking_error": self._tracking_error,
            "ending": ending or world.ending or "interrupted",
            "left_over": world.left_over,
            "obstacles": self._obstacles,
            "duration": round(world.time, 9),
            "realtime": self._realtime,
            "wall_seconds": time.perf_counter() - self._began,
            "traffic": {
                name: sum(row[column] for row in rows)
                for column, name in enumerate(("messages", "floats", "bytes"), start=3)
            },
            "dropped": dict(sum(map(Counter, by_node.values()), Counter[str]())),
        }
        if self._kinds:
            hits = [asdict(hit) for hit in list(world.judged.values())[:LISTED]]
            summary |= {"plant": world.plant, "kinds": self._kinds.summary()}
            summary |= {"sumo_collisions": len(world.judged), "sumo_collision_list": hits}
        if self._air:
            summary["radio"] = self._air.summary()
        if self._folder:
            for row in rows:
                self._folder.row("traffic", row)
            for node, reasons in by_node.items():
                for reason, count in reasons.items():
                    self._folder.row("dropped", (node, reason, count))
            self._folder.close()
            self._folder.write_json("summary.json", summary)
        return RunResult(summary, self._out)
