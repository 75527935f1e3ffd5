"""The simulated radio channel of a run over DDS, inside `vehicle_dynamics`.

Stations publish on `radio/modem`, and what arrives comes out on `radio/up`, `radio/down` and
`radio/around`. A Packet counts from when this node reads it. `use_sim_time` is refused, since all
frames of one step of `/clock` would collide.
"""

from typing import Any

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.nodes.common.topics import MODEM
from intersection_pdip.protocol.link_messages import PACKET_CHANNELS, Packet
from intersection_pdip.protocol.messages import CENTER
from intersection_pdip.protocol.run_messages import RUNNING, Transmissions
from intersection_pdip.sim.channel import Channel
from intersection_pdip.sim.results import RunLog


class Air:
    """Takes the stations' Packets from one topic, and publishes those that arrive on their own."""

    def __init__(self, host: BaseNode[Any]) -> None:
        if host.sim_time:
            raise SetupError(
                "network.radio needs a finer clock than /clock, in whose steps all frames would "
                "collide: leave out the radio, or use_sim_time"
            )
        self._host, self.channel = host, Channel(host.scenario)
        self.channel.join(CENTER, 0.0)
        for way in PACKET_CHANNELS:
            host.endpoints.advertise((Packet, way))
        host.endpoints.advertise((Transmissions, ""))
        host.endpoints.subscribe(MODEM, self._on_packet, replay=False)

    def deliver(self) -> None:
        """Publish what has arrived by now."""
        for packet in self.channel.advance(self._host.ros_clock.now()):
            self._host.send(packet)

    def record(self, log: RunLog) -> None:
        """Hand the frames since the last call to the run's folder and its bag."""
        transmissions = self.channel.take_transmissions()
        log.transmissions(transmissions)
        self._host.send(transmissions)

    def _on_packet(self, packet: Packet) -> None:
        if self._host.phase == RUNNING and packet.channel in PACKET_CHANNELS:
            self.channel.offer(packet, self._host.ros_clock.now())
