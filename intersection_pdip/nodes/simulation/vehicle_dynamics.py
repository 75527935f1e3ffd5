"""The `vehicle_dynamics` node: the plant, the clock and the run folder."""

import json
import math
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from intersection_pdip.nodes.common import run_names as roster
from intersection_pdip.nodes.common import topics
from intersection_pdip.nodes.common.endpoints import LINGER
from intersection_pdip.nodes.common.errors import RunError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.common.vehicle_topics import ros_time
from intersection_pdip.nodes.simulation.air import Air
from intersection_pdip.nodes.simulation.rollcall import RollCall
from intersection_pdip.nodes.simulation.viewers import Viewers
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    Command,
    Cycle,
    Halt,
    Obstacles,
    Progress,
    Release,
    Settled,
    State,
)
from intersection_pdip.protocol.run_messages import (
    DONE,
    PLANT,
    RUNNING,
    WAITING,
    Frame,
    Presence,
    Tick,
)
from intersection_pdip.scenario.types import Vehicle
from intersection_pdip.sim.folder import claim_folder, finite
from intersection_pdip.sim.progress import ProgressBar
from intersection_pdip.sim.results import RunLog
from intersection_pdip.sim.setup import describe
from intersection_pdip.sim.world import World, choose_plant

LEAD = 0.2
"""s between telling the nodes the epoch and time 0."""
REMINDER = 10.0
"""s between the lines that say what the start waits for."""
FAREWELL = 4.0
"""s to wait for the nodes' last counts."""
STALL = 5.0
"""How many times `node_timeout` live nodes may spend on a period without a new iterate."""


class VehicleDynamics(BaseNode[DynamicsSettings]):
    """Holds time at 0 until all nodes have met, then moves the vehicles as they are commanded."""

    settings_kind = DynamicsSettings
    holds_time = False
    """Whether time waits for the nodes even though they follow the ROS clock."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, self.settings_kind, stop)
        settings, scenario, endpoints = self.settings, self.scenario, self.endpoints
        self._out = claim_folder(Path(settings.out), overwrite=False) if settings.out else None
        self._world = self._make_world()
        names = roster.node_names(scenario, settings.workers, settings.record)
        self._roll = RollCall(names, self.setup)
        self._own = {vehicle.id for vehicle in roster.with_own_node(scenario)}
        pool = roster.pool_size(scenario, settings.workers)
        self._load = Counter(dict.fromkeys(map(roster.worker_node, range(1, pool + 1)), 0))
        self._hosts: dict[str, tuple[str, Vehicle]] = {}
        self._sequences: dict[str, int] = {}
        self._finished: set[str] = set()
        self._commands: list[Command] = []
        self._settled: Settled | None = None
        self._steps = -1
        """Plant steps taken; -1 before the first period."""
        self._log: RunLog | None = None
        self._progress: ProgressBar
        """Opened with the log."""
        self._incarnations = np.zeros(len(names), np.int64)
        self._exits = ExitStack()
        self._exits.callback(self._world.close)
        self._born = self._reminded = self._progressed = self._last_chores = time.monotonic()

        for kind in (Tick, Presence, Frame, Release, Halt):
            endpoints.advertise((kind, ""))
        self._clock = None if self.sim_time else endpoints.advertise_standard(Clock, topics.CLOCK)
        self._setup_text = endpoints.advertise_standard(String, topics.SETUP)
        self._summary_text = endpoints.advertise_standard(String, topics.SUMMARY)
        endpoints.subscribe((Presence, ""), self._on_presence, replay=True)
        endpoints.subscribe((Progress, ""), self._on_solver, replay=True)
        endpoints.subscribe((Cycle, ""), self._on_solver, replay=True)
        endpoints.subscribe((Obstacles, ""), self._on_obstacles, replay=True)
        if not self.realtime:
            endpoints.subscribe((Settled, ""), self._on_settled, replay=True)
        self._air = Air(self) if scenario.network.radio else None
        self._viewers = Viewers(self.node, scenario, self._world)
        for simulated in self._world.vehicles.values():
            self._connect(simulated.vehicle)
        self._tick()

    def ended(self) -> bool:
        return self.phase == DONE

    def deadline(self) -> float:
        return min(self._next_step(), self._air.channel.next_event if self._air else math.inf)

    def act(self) -> None:
        if self._air and self.phase == RUNNING:
            self._air.deliver()
        while self.phase == RUNNING and not self.stop.requested and self._may_step():
            self._step()
            if self.realtime:
                break  # even when it is behind, commands are heard between steps

    def chores(self) -> None:
        now = time.monotonic()
        if now - self._last_chores > 3.0:
            self._roll.pardon()
            self._progressed = now
        self._last_chores = now
        if self.phase == WAITING:
            self._try_start(now)
        elif self.holds_time or not self.realtime:
            timeout = self.settings.node_timeout
            reason = self._roll.lost(timeout)
            if not reason and timeout and now - self._progressed > STALL * timeout:
                reason = f"the period has not settled for {now - self._progressed:.0f} s"
            if reason:
                raise RunError(f"{reason}, so the clock cannot go on from {self._world.time:.1f} s")

    def close(self) -> int:
        complete, self.phase = self.phase == DONE, DONE
        self._exits.close()
        status = 0
        if self._log is not None:
            self._tick()
            ending = None if complete else "interrupted" if self.stop.requested else "failed"
            status = self._finish(self._log, ending)
            self.endpoints.publish(self.presence())
            self.endpoints.flush(patience=2.0)
        return status if complete else 0

    def _make_world(self) -> World:
        choose_plant(self.scenario, World.plant, [World.plant])
        return World(self.scenario, self.realtime)

    def _try_start(self, now: float) -> None:
        if self.node.count_publishers(topics.topic(Tick)) > 1:
            raise RunError("another run is in this DDS domain: set another ROS_DOMAIN_ID")
        awaited = self._roll.awaited(self.endpoints.matches())
        if self.sim_time and not self.ros_clock.nanoseconds():
            awaited.append(topics.CLOCK)
        if awaited:
            names = ", ".join(awaited[:8]) + (", ..." if len(awaited) > 8 else "")
            if 0 < self.settings.start_timeout < now - self._born:
                raise RunError(f"after {now - self._born:.0f} s, still waiting for {names}")
            if now - self._reminded > REMINDER and not self.settings.quiet:
                self._reminded = now
                print(f"waiting for {names}", file=sys.stderr)
            return
        self._log = RunLog(self.scenario, self._out, self.realtime, self._world.plant == "sumo")
        self._progress = self._exits.enter_context(ProgressBar(self.scenario, self.settings.quiet))
        self._setup_text(String(data=describe(self.scenario, self.realtime)))
        self.sent += 1
        self.phase = RUNNING
        if self.realtime:
            self.ros_clock.epoch = self.ros_clock.nanoseconds() + round(LEAD * 1e9)
            self._tick()
        else:
            self._step()

    def _next_step(self) -> float:
        return (self._steps + 1) * self._world.step_size

    def _may_step(self) -> bool:
        if self.realtime:
            return self.ros_clock.now() >= self._next_step()
        if self._steps % self._world.substeps:
            return True
        settled = self._settled
        if settled is None or settled.step != self._world.period:
            return False
        needed = zip(settled.vehicles, settled.sequences.tolist(), strict=True)
        return all(self._sequences.get(name, sequence) >= sequence for name, sequence in needed)

    def _step(self) -> None:
        world, log = self._world, self._log
        assert log is not None
        self._steps += 1
        if self._steps:
            frame = world.advance()
            log.frame(frame)
            for command in self._commands:  # after the step, so that none acts before it came
                world.command(command)
            self._commands.clear()
        boundary = self._steps % world.substeps == 0
        if boundary and self._steps:
            if self._air:
                self._air.record(log)
            log.period_done(world)
        if boundary and world.ending is None:
            self._begin_period(log)
        elif boundary:
            self.phase = DONE
        else:
            for state in world.sense():  # of a vehicle whose clock is off
                self.send(state)
        if not self._steps:
            frame = world.frame()
            log.frame(frame)
        self.send(frame)
        stamp = round(frame.stamp * 1e9)
        if self._clock:
            self._clock(Clock(clock=ros_time(stamp)))
            self.sent += 1
        stamp += self.ros_clock.epoch if self.sim_time else 0
        self._viewers.show_frame(frame, stamp)
        if boundary:
            self._viewers.show_period(stamp, log.tally, self._roll.last)
            self._progress(log.tally)

    def _begin_period(self, log: RunLog) -> None:
        world = self._world
        if not self.realtime:
            self._steps += world.skip_empty_time() * world.substeps
        for word in world.operate():
            self.send(word)
        for name in self._finished:
            world.release(name)
        self._finished.clear()
        gone = [name for name in self._hosts if name not in world.vehicles]
        world.admit()
        seen, states = world.perceive(), world.sense()
        for name in gone:
            self._disconnect(name)
        new = [each.vehicle for name, each in world.vehicles.items() if name not in self._hosts]
        for vehicle in new:
            self._connect(vehicle)
        log.begin_period()
        self._progressed = time.monotonic()
        if gone or new or not self.realtime:
            self._tick([CENTER] * len(seen) + [state.channel for state in states])
        for message in (*seen, *states):
            self.send(message)

    def _connect(self, vehicle: Vehicle) -> None:
        name = vehicle.id
        if name in self._own:
            host = roster.vehicle_node(name)
        else:
            alive = self._roll.staying(timeout=3.0) if self.realtime else []
            host = min(self._load, key=lambda worker: (worker not in alive, self._load[worker]))
            self._load[host] += 1
        self._hosts[name], self._sequences[name] = (host, vehicle), 0
        self.endpoints.advertise((State, name))
        self.endpoints.subscribe((Command, name), self._on_command, replay=True)
        self._viewers.add(name)
        if self._air:
            self._air.channel.join(name, self._world.time)

    def _disconnect(self, name: str) -> None:
        host, _ = self._hosts.pop(name)
        if host in self._load:
            self._load[host] -= 1
        del self._sequences[name]
        self.endpoints.advertise((State, name), lasting=False)
        self.endpoints.unsubscribe((Command, name), after=LINGER)
        self._viewers.remove(name)
        if self._air:
            self._air.channel.leave(name)

    def _tick(self, reporting: Sequence[str] = ()) -> None:
        names, last = self._roll.names, self._roll.last
        if self.phase != WAITING and self._steps <= 0:
            self._incarnations = np.array([last[name].incarnation for name in names])
        hosted = self._hosts.values()
        tick = Tick(
            protocol=PROTOCOL,
            sender=PLANT,
            channel="",
            phase=self.phase,
            incarnation=self.incarnation,
            step=self._world.period,
            epoch=self.ros_clock.epoch,
            nodes=names,
            incarnations=self._incarnations,
            vehicles=list(self._hosts),
            hosts=[host for host, _ in hosted],
            entries=np.array([(vehicle.position, vehicle.speed) for _, vehicle in hosted]).ravel(),
            reporting=list(reporting),
        )
        self.endpoints.publish(tick)

    def _finish(self, log: RunLog, ending: str | None) -> int:
        deadline = time.monotonic() + FAREWELL
        while time.monotonic() < deadline and set(self._roll.staying(5.0)) - {roster.RECORDER}:
            self.poll(0.05)
        while self.poll(0.02) and time.monotonic() < deadline:
            pass
        dropped = {}
        for presence in self._roll.last.values():
            dropped.update(json.loads(presence.dropped or "{}"))
            if presence.traffic:
                log.traffic.merge(json.loads(presence.traffic))
        if self._air:
            self._air.record(log)
        result = log.finish(self._world, dropped, ending)
        self._summary_text(String(data=json.dumps(finite(result.summary))))
        self.sent += 1
        print(result.text(), flush=True)
        return result.exit_status

    def _on_presence(self, presence: Presence) -> None:
        self._roll.hear(presence, started=self.phase != WAITING)
        self._finished.update(set(presence.finished).difference(self._world.in_scene))

    def _on_solver(self, message: Progress | Cycle) -> None:
        self._progressed = time.monotonic()
        if self._log is not None and message.protocol == PROTOCOL:
            self._log.message(message)
            self._viewers.note(message)

    def _on_obstacles(self, notice: Obstacles) -> None:
        if self._log is not None and notice.protocol == PROTOCOL:
            self._log.message(notice)
            self._viewers.obstacles = notice

    def _on_settled(self, settled: Settled) -> None:
        self._settled = settled

    def _on_command(self, command: Command) -> None:
        if self.realtime:
            self._commands.append(command)
        else:
            self._world.command(command)
        if command.channel in self._sequences:
            self._sequences[command.channel] = command.sequence
