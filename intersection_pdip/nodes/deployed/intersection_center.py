"""The `intersection_center` node."""

import shlex
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.overview import Overview
from intersection_pdip.agents.warm_up import warm_center, warm_conflicts
from intersection_pdip.nodes.common.agent_host import AgentHost, Harness, Seat
from intersection_pdip.nodes.common.diagnostics import Diagnostics, obstacle_lines, obstacle_status
from intersection_pdip.nodes.common.endpoints import KEPT
from intersection_pdip.nodes.common.errors import RunError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.run_names import with_own_node
from intersection_pdip.nodes.common.settings import CenterSettings
from intersection_pdip.nodes.common.topics import publications, topic
from intersection_pdip.nodes.deployed.memory_file import MemoryFile, default_path
from intersection_pdip.nodes.deployed.objects_first import ObjectsFirst
from intersection_pdip.nodes.deployed.operator_desk import OperatorDesk
from intersection_pdip.protocol.link_messages import UP, Packet, PlanMatrix
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    Cycle,
    Halt,
    Message,
    Obstacles,
    Receipt,
    Status,
)
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.protocol.run_messages import RUNNING, Presence, Tick
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.safety.digest import shown
from intersection_pdip.safety.memory import Slate, Store

# A head that joins late, or was cut off, must not be sent the greens of the past.
_NEWEST = QoSProfile(depth=1)


class IntersectionCenter(AgentHost[CenterSettings]):
    """Runs the center. In lockstep it wakes only when it has every Status of the period."""

    def __init__(self, executable: str, stop: Stop, harness: Harness) -> None:
        super().__init__(executable, CenterSettings, stop, harness)
        self.name = CENTER
        warm_center(self.scenario)
        warm_conflicts(self.scenario)
        self._others: dict[str, Presence] = {}
        self._statuses_heard = 0
        self._empty = self.settings.junction_empty_at_start
        self._store = self._open_store()
        self._obstacles: Obstacles | None = None
        self._center: CenterAgent
        self._overview = Overview(self.scenario, self.realtime)
        known = tuple(vehicle.id for vehicle in with_own_node(self.scenario))
        self.seat(
            self._agent,
            publications("center", self.linked, self.scenario.junction.lanes, known),
        )
        self._order: ObjectsFirst | None = None
        if self.scenario.signal:
            qos = _NEWEST if self.settings.standalone else KEPT
            self.endpoints.advertise((Signals, ""), qos=qos)
            if not self.realtime:
                self._order = ObjectsFirst(Periods.of(self.scenario, realtime=False))
        if self.settings.standalone or self.scenario.signal:
            self._diagnostics = Diagnostics(self, "center")
        if self.settings.standalone:  # in a run, the plant speaks for all but the signal
            self._desk = OperatorDesk(self.node, self._halt, self._describe, self._fail)
            self._desk.show(self._center.interlock.stopped)
            self.node.get_logger().info(f"the junction's digest is {shown(self._center.digest)}")
        self._told_of_mismatch = False
        if self.aired:
            self.endpoints.advertise((Status, ""))
        if not self.realtime:
            self.endpoints.subscribe((Presence, ""), self._on_presence, replay=True)

    def follow(self, tick: Tick) -> None:
        super().follow(tick)
        for message in self._order.sift(tick) if self._order else ():
            super()._on_message(message)

    def _on_message(self, message: Message) -> None:
        for due in self._order.sift(self.tick, message) if self._order else [message]:
            super()._on_message(due)

    def ready_for(self, tick: Tick) -> bool:
        if self._order and self._order.step < tick.step:
            return False
        others = [self._others.get(name) for name in tick.nodes if name != self.name]
        begun = [other for other in others if other is not None and other.step >= tick.step]
        announced = sum(other.statuses for other in begun)
        return len(begun) == len(others) and self._statuses_heard >= announced

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        self._statuses_heard += type(message) is Status
        if type(message) is not TrackedObjects:
            super().deliver(seat, message, now)
            return
        before = seat.agent.dropped.copy()
        super().deliver(seat, message, now)
        self._overview.signal.perceived(message, now, next(iter(seat.agent.dropped - before), ""))

    def chores(self) -> None:
        super().chores()
        if self.linked and self.settings.standalone:
            self._look_for_strangers()
        if self.settings.standalone:
            self._desk.show(self._center.interlock.stopped)
            self._diagnostics.publish(
                self._overview.findings(self._center, self.now()),
                obstacle_status(self._obstacles, self.scenario.junction.name),
            )
        elif self._center.mixed and self.phase == RUNNING:
            findings = self._overview.signal.findings(self._center.mixed, self.now())
            self._diagnostics.publish(findings)

    def send(self, message: Message) -> None:
        super().send(message)
        if type(message) is Obstacles and self.settings.standalone:
            known = obstacle_lines(self._obstacles)
            self._obstacles = message
            for name, line in obstacle_lines(message).items():
                if name not in known:
                    hint = f"if it is gone: intersection-pdip release {shlex.quote(name)}"
                    self.node.get_logger().warning(f"{line}; {hint}")
        elif type(message) is Receipt and message.released:
            self.node.get_logger().info(message.detail)
        elif type(message) is Cycle:
            self._overview.cycle(message)
        elif type(message) is Signals:
            self._overview.signal.signalled(message)

    def _halt(self, stopped: bool) -> None:
        halt = Halt(protocol=PROTOCOL, sender=self.name, channel="", stopped=stopped)
        self.deliver(self.seats[self.name], halt, self.now())

    def _describe(self) -> dict[str, Any] | None:
        return self._overview.describe(self._center, self.now()) if self.phase == RUNNING else None

    def _fail(self, error: RunError) -> None:
        def throw(_: None) -> None:
            raise error

        self.endpoints.enqueue(throw, None)

    def _look_for_strangers(self) -> None:
        """Listen to plain Statuses only while a vehicle offers nothing else, to refuse it.

        Otherwise the subscription would draw every vehicle's plain copies over the air.
        """
        statuses, matrices, packets = (
            self.node.count_publishers(topic(*address))
            for address in ((Status, ""), (PlanMatrix, ""), (Packet, UP))
        )
        if statuses - self.aired > matrices:
            self.endpoints.subscribe((Status, ""), self._on_plain_status, replay=False)
        else:
            self.endpoints.unsubscribe((Status, ""))
        if self.aired and packets and not self._told_of_mismatch:
            self._told_of_mismatch = True
            self.node.get_logger().error(
                "a vehicle has no antenna, and is not heard: give every host the same junction's "
                "file and the same DDS settings"
            )

    def _on_plain_status(self, status: Status) -> None:
        if status.protocol != PROTOCOL and self.phase == RUNNING:
            for seat in self.seats.values():
                self.deliver(seat, status, self.now())

    def _open_store(self) -> Store:
        if self.settings.memory:
            return MemoryFile(Path(self.settings.memory).expanduser())
        if not self.settings.junction:
            return Slate()
        domain = self.node.context.get_domain_id()
        return MemoryFile(default_path(self.scenario, domain, self.node.get_namespace()))

    def _agent(self, now: float) -> CenterAgent:
        agent = self._center = CenterAgent(
            self.scenario, self.realtime, now, self._store, self._empty
        )
        if now > 0.0:
            self._empty = False  # not true of a later restart
        if agent.amnesia:
            store, why = self._store, agent.amnesia
            if isinstance(store, MemoryFile) and store.read():
                why += f", and is kept as {store.set_aside()}"
            self.node.get_logger().warning(
                f"no memory of earlier traffic ({why}): no grant for "
                f"{agent.interlock.opens - now:.0f} s, and a silent vehicle is not known"
            )
        return agent

    def _on_presence(self, presence: Presence) -> None:
        self._others[presence.sender] = presence
