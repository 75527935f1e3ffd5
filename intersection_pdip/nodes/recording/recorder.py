"""The `recorder` node: every message of a run, into a rosbag2."""

import sys
import time
from pathlib import Path

from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from intersection_pdip.nodes.common import topics
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.endpoints import LINGER, REPLAYED
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.participant import Participant
from intersection_pdip.nodes.common.settings import OutputSettings
from intersection_pdip.nodes.recording.bag import Bag
from intersection_pdip.protocol.link_messages import LINK_MESSAGES
from intersection_pdip.protocol.messages import MESSAGES
from intersection_pdip.protocol.run_messages import (
    DONE,
    PLANT,
    Frame,
    Presence,
    Tick,
    Transmissions,
)
from intersection_pdip.protocol.site_messages import SITE_MESSAGES

CHECKPOINT_PERIOD = 0.5
CHECKPOINT_SHARE = 0.05
"""The most of its time that it spends on checkpoints, which grow with the bag."""
LAST_WORDS = 8.0
"""s to wait for the plant's summary."""
QUIET = 1.5
"""s without a message after which the missing ones will not come; longer than a DDS repair."""

_RECORDED = (*MESSAGES, *LINK_MESSAGES)
_OF_VEHICLES = tuple(kind for kind in _RECORDED if kind.scope == "vehicle")


class Recorder(Participant[OutputSettings]):
    """Stores messages as they came, and checks their number against what the nodes sent."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, OutputSettings, stop)
        if not self.settings.out:
            raise SetupError("give the run folder: --ros-args -p out:=DIR")
        self._folder = Path(self.settings.out, "bag")
        if self._folder.exists():
            raise SetupError(f"{self._folder} holds an earlier recording: choose another folder")
        self._bag: Bag | None = None
        self._vehicles: set[str] = set()
        self._senders: dict[int, Presence] = {}
        self._received = 0
        self._next_checkpoint = 0.0
        self._saved = 0
        self.join()

    def follow(self, tick: Tick) -> None:
        if self._bag is None:  # not sooner: the plant would take the bag for an earlier run's
            self._bag = Bag(self._folder)
            self._record_all(
                topics.addresses((*_RECORDED, Frame), self.scenario.junction.lanes, ())
            )
            if self.scenario.network.radio:
                self._record_all([topics.MODEM, (Transmissions, "")])
            if self.scenario.signal:
                self._record_all(topics.addresses(SITE_MESSAGES, (), ()))
            self._record(String, topics.SETUP)
            self._record(String, topics.SUMMARY)
            self._record(Clock, topics.CLOCK, ours=not self.sim_time)
            self.endpoints.subscribe((Presence, ""), self._on_presence, replay=True)
        vehicles = set(tick.vehicles)
        self._record_all(topics.addresses(_OF_VEHICLES, (), tuple(vehicles - self._vehicles)))
        for address in topics.addresses(_OF_VEHICLES, (), tuple(self._vehicles - vehicles)):
            self.endpoints.unsubscribe(address, after=LINGER)
        self._vehicles = vehicles

    def act(self) -> None:
        self.acknowledge()
        if time.monotonic() >= self._next_checkpoint:
            self._checkpoint()

    def close(self) -> int:
        if self._bag is None:
            return 0
        started = self.step >= 0 or bool(self._received)
        self.phase = DONE
        self.report()
        self._checkpoint()
        if started:
            self._drain()
        self._bag.close()
        missing = self._missing()
        if missing > 0 and not self.stop.requested:
            print(f"recorder: error: {missing} messages are missing", file=sys.stderr)
            return 1
        return 0

    def _drain(self) -> None:
        began = heard = time.monotonic()
        while time.monotonic() - began < LAST_WORDS:
            before = self._received
            self.poll(0.1)
            if self._received > before:
                heard = time.monotonic()
            gone = {p.sender for p in self._senders.values() if p.phase == DONE}
            quiet = time.monotonic() - heard > QUIET
            if PLANT in gone and (quiet or not self._missing()):
                return
            if quiet and not self.node.count_publishers(topics.topic(Tick)):
                return

    def _missing(self) -> int:
        return sum(presence.sent for presence in self._senders.values()) - self._received

    def _checkpoint(self) -> None:
        if self._bag is not None and self._bag.count > self._saved:
            began = time.process_time()
            self._bag.checkpoint()
            pause = max(CHECKPOINT_PERIOD, (time.process_time() - began) / CHECKPOINT_SHARE)
            self._saved, self._next_checkpoint = self._bag.count, time.monotonic() + pause

    def _record_all(self, addresses: list[topics.Address]) -> None:
        for address in addresses:
            self._record(codec(address[0]).ros_type, topics.topic(*address))

    def _record(self, ros_type: type, name: str, ours: bool = True) -> None:
        bag = self._bag
        assert bag is not None
        type_name = f"{ros_type.__module__.partition('.')[0]}/msg/{ros_type.__name__}"
        connection = bag.add_topic(self.node.resolve_topic_name(name), type_name)

        def store(data: bytes) -> None:
            bag.write(connection, time.time_ns(), data)
            self._received += ours

        qos = REPLAYED if ours else qos_profile_sensor_data
        self.endpoints.listen(ros_type, name, store, qos, raw=True)

    def _on_presence(self, presence: Presence) -> None:
        self._senders[presence.incarnation] = presence
