"""What every node has: parameters, a scenario, a clock and the loop that serves them."""

import gc
import hashlib
import json
import math
import secrets
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Generic, TypeVar, get_type_hints

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.parameter_service import ParameterService

from intersection_pdip.nodes.common.clock import RosClock
from intersection_pdip.nodes.common.endpoints import Endpoints
from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import (
    SIGNED,
    AgentSettings,
    HostSettings,
    LoopSettings,
    OnboardSettings,
    Settings,
)
from intersection_pdip.protocol.messages import PROTOCOL, Message
from intersection_pdip.protocol.run_messages import WAITING, Presence
from intersection_pdip.scenario import load_scenario
from intersection_pdip.scenario.types import Scenario

try:
    from rclpy.experimental.events_executor import EventsExecutor as Executor
except ImportError:  # the first releases of Jazzy
    from rclpy.executors import SingleThreadedExecutor as Executor

S = TypeVar("S", bound=Settings)

CHORE_PERIOD = 1.0
WAITING_CHORE_PERIOD = 0.25
DROP_LOG_PERIOD = 10.0


def read_settings(node: Any, kind: type[S]) -> S:
    """Declare the fields of `kind` as read-only parameters, and return their values."""
    hints = get_type_hints(kind, include_extras=True)
    values = {}
    for field in fields(kind):
        wanted, description = hints[field.name].__origin__, hints[field.name].__metadata__[0]
        # Dynamic typing lets `vehicle:=7` and `node_timeout:=5` mean what they say.
        about = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value = node.declare_parameter(field.name, field.default, about).value
        if type(value) is int and wanted in (str, float):
            value = wanted(value)
        if type(value) is not wanted:
            raise SetupError(f"parameter {field.name} must be a {wanted.__name__}, not {value!r}")
        if wanted is float and not math.isfinite(value):
            raise SetupError(f"parameter {field.name} must be finite, not {value!r}")
        if wanted in (int, float) and value < 0 and field.name not in SIGNED:
            raise SetupError(f"parameter {field.name} must be 0 or more, not {value!r}")
        values[field.name] = value
    return kind(**values)


def _scenario(settings: Settings) -> Scenario:
    if isinstance(settings, OnboardSettings | LoopSettings) and not (
        settings.junction and settings.vehicle
    ):
        raise SetupError("give two files: --ros-args -p junction:=FILE -p vehicle:=FILE")
    if isinstance(settings, HostSettings) and settings.junction:
        if settings.scenario or settings.rear_end or settings.order:
            raise SetupError("with junction, leave out scenario, rear_end and order")
        return load_junction(settings.junction)
    if not settings.scenario:
        raise SetupError("give a scenario: --ros-args -p scenario:=FILE")
    return load_scenario(
        settings.scenario, rear_end=settings.rear_end or None, order=settings.order or None
    )


class BaseNode(Generic[S]):
    """An rclpy node in a loop: wait for a message or a deadline, handle it, act."""

    def __init__(self, executable: str, kind: type[S], stop: Stop) -> None:
        self.node = Node(
            executable,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self.settings = settings = read_settings(self.node, kind)
        if settings.parameter_services:  # twelve endpoints for every other process to discover
            ParameterService(self.node)
        self.scenario = _scenario(settings)
        self._hosted = isinstance(settings, HostSettings) and bool(settings.junction)
        self._logged: tuple[float, Counter[str]] = (-math.inf, Counter())
        self.ros_clock = RosClock(self.node)
        self.sim_time = self.ros_clock.simulated
        alone = self._hosted or (isinstance(settings, AgentSettings) and settings.standalone)
        self.realtime = settings.realtime or self.sim_time or self.scenario.impaired or alone
        """False in lockstep, where time stands still while the nodes work."""
        self.name = executable
        """The name under which it takes part in the run."""
        self.phase = WAITING
        self.sent = 0
        self.stop = stop
        self.incarnation = secrets.randbits(62) + 1
        self.endpoints = Endpoints(self.node, radio=self._hosted)
        self._executor = Executor()
        self._executor.add_node(self.node)
        self._next_chores = 0.0
        clock = [self.realtime, self.sim_time]
        self.setup = hashlib.blake2s(
            json.dumps([self.scenario.document, clock]).encode()
        ).hexdigest()

    def run(self) -> int:
        """Serve until the run ends or a signal comes; return the exit status."""
        gc.freeze()  # or a full collection walks every imported module in mid-solve
        try:
            while not self.stop.requested and not self.ended():
                self.poll(self._patience())
                self.act()
                if time.monotonic() >= self._next_chores:
                    period = WAITING_CHORE_PERIOD if self.phase == WAITING else CHORE_PERIOD
                    self._next_chores = time.monotonic() + period
                    self.endpoints.sweep()
                    self.chores()
                    if self._hosted:
                        self._log_drops()
        except (RunError, OSError) as error:
            if self._hosted:  # for its host's bag
                self.node.get_logger().fatal(str(error))
            raise
        finally:
            status = self.close()
        return status

    def destroy(self) -> None:
        """Leave DDS."""
        self._executor.shutdown()
        self.node.destroy_node()

    def poll(self, timeout: float) -> bool:
        """Handle what arrives first, within `timeout` seconds; return whether anything did."""
        self._executor.spin_once(timeout_sec=timeout)
        inbox = self.endpoints.inbox
        arrived = bool(inbox)
        while inbox:
            handler, message = inbox.popleft()
            handler(message)
        return arrived

    def soon(self, call: Callable[..., None], *arguments: object) -> None:
        """From any thread, have the executor call a function, as it does a subscription's."""
        self._executor.create_task(call, *arguments)

    def send(self, message: Message) -> None:
        """Publish on a recorded topic."""
        self.endpoints.publish(message)
        self.sent += 1

    def presence(self) -> Presence:
        """Return this node's sign of life."""
        matches = self.endpoints.matches() if self.phase == WAITING else {}
        return Presence(
            protocol=PROTOCOL,
            sender=self.name,
            channel="",
            phase=self.phase,
            incarnation=self.incarnation,
            setup=self.setup,
            step=-1,
            statuses=0,
            sent=self.sent,
            finished=[],
            endpoints=list(matches),
            matches=np.array(list(matches.values()), np.int64),
            dropped="",
            traffic="",
        )

    def ended(self) -> bool:
        """Return whether the loop should end."""
        raise NotImplementedError

    def deadline(self) -> float:
        """Return the run's time at which `act` has work next, when time follows the ROS clock."""
        return math.inf

    def act(self) -> None:
        """Do what is due. Called after every message and at the deadline."""

    def chores(self) -> None:
        """Do what is due about once a second of wall time."""

    def dropped(self) -> Counter[str]:
        """Return how many messages it has dropped, by reason."""
        return Counter()

    def close(self) -> int:
        """Take leave, also after an error; return the exit status."""
        raise NotImplementedError

    def _log_drops(self) -> None:
        """On a host of its own there is no run folder to hold the counts."""
        dropped, (when, before) = +self.dropped(), self._logged
        if time.monotonic() > when + DROP_LOG_PERIOD and dropped - before:
            self._logged = time.monotonic(), dropped
            counts = ", ".join(f"{count} {reason}" for reason, count in dropped.most_common())
            self.node.get_logger().info(f"dropped so far: {counts}")

    def _patience(self) -> float:
        patience = self._next_chores - time.monotonic()
        if self.realtime and self.phase != WAITING:
            left = self.deadline() - self.ros_clock.now()
            if left <= 0.0 or not self.sim_time:  # /clock ends the wait by itself
                patience = min(patience, left)
        return max(patience, 0.0)
