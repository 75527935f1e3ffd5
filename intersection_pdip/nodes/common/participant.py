"""A node that takes part in the run that `vehicle_dynamics` leads."""

import time

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.node import BaseNode, S
from intersection_pdip.nodes.common.topics import topic
from intersection_pdip.protocol.messages import PROTOCOL, other_version
from intersection_pdip.protocol.run_messages import DONE, RUNNING, WAITING, Presence, Tick

ABANDONED = 5.0
"""s without a publisher of Ticks after which the run is over, though its last Tick never came."""


class Participant(BaseNode[S]):
    """Follows the Ticks, and reports its Presence."""

    def __init__(self, executable: str, kind: type[S], stop: Stop) -> None:
        super().__init__(executable, kind, stop)
        self.tick: Tick | None = None
        self.step = -1
        """The last period that it has acknowledged, in lockstep."""
        self._absent_since: float | None = None

    def join(self) -> None:
        """Begin to follow `vehicle_dynamics`."""
        self.endpoints.advertise((Presence, ""))
        self.endpoints.subscribe((Tick, ""), self._on_tick, replay=True)

    def follow(self, tick: Tick) -> None:
        """Act on a new Tick."""

    def ready_for(self, tick: Tick) -> bool:
        """Return whether it has handled all that begins the Tick's period."""
        return True

    def acknowledge(self) -> None:
        """In lockstep, say once that it has begun the current period."""
        tick = self.tick
        if self.realtime or self.phase != RUNNING or tick is None or tick.step <= self.step:
            return
        if self.ready_for(tick):
            self.step = tick.step
            self.report()

    def report(self) -> None:
        """Publish its Presence."""
        presence = self.presence()
        presence.step = self.step
        self.endpoints.publish(presence)

    def ended(self) -> bool:
        return self.phase == DONE

    def chores(self) -> None:
        if self.tick is not None:
            self.report()
        if self.phase != RUNNING or self.tick is None or self.node.count_publishers(topic(Tick)):
            self._absent_since = None
        elif self._absent_since is None:
            self._absent_since = time.monotonic()
        elif time.monotonic() - self._absent_since > ABANDONED:
            self.node.get_logger().warning("the plant has gone, so the run is over")
            self.phase = DONE

    def _on_tick(self, tick: Tick) -> None:
        if tick.protocol != PROTOCOL:
            if self.phase == WAITING:
                self.report()  # so that the plant can say the same
                self.endpoints.flush(patience=2.0)
                raise SetupError(other_version(tick))
            return
        if self.tick and self.phase != WAITING and tick.incarnation != self.tick.incarnation:
            return  # a second plant, which will notice that the domain is taken
        self.tick, self.phase, self.ros_clock.epoch = tick, tick.phase, tick.epoch
        self.follow(tick)
