"""The `onboard_agent` node: the agent of a vehicle that no scenario lists."""

import math
from dataclasses import replace

from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.agents.warm_up import warm_vehicles
from intersection_pdip.nodes.common.agent_host import AgentHost, Seat
from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import OnboardSettings
from intersection_pdip.nodes.common.topics import SENDS, addresses
from intersection_pdip.protocol.messages import Message, State
from intersection_pdip.safety.standby import standby_command


class OnboardAgent(AgentHost[OnboardSettings]):
    """Starts a fresh agent, from the measured state, each time the vehicle comes onto its route."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, OnboardSettings, stop)
        self._vehicle = vehicle = load_vehicle(self.settings.vehicle, self.scenario)
        warm_vehicles(self.scenario, [vehicle])
        standby_command(self.scenario, vehicle, 0.0, realtime=True)  # derives its conflicts
        self._on_route = False
        self.seat(
            lambda _: VehicleAgent(self.scenario, self._vehicle, realtime=True),
            addresses(SENDS["vehicle"], (vehicle.route.lane,), (vehicle.id,)),
        )

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        if type(message) is State and math.isfinite(message.position + message.speed):
            was_on_route, self._on_route = (
                self._on_route,
                message.position < self._vehicle.route.end,
            )
            if self._on_route and not was_on_route:
                speed = max(message.speed, 0.0)
                self._vehicle = replace(self._vehicle, position=message.position, speed=speed)
                self._discard(seat)
                seat.agent = seat.make(now)
        if seat.agent is not None and not seat.agent.finished:
            super().deliver(seat, message, now)
