"""The `onboard_agent` node: the agent of a vehicle that no scenario lists."""

from typing import Any

from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.agents.warm_up import rehearse, warm_vehicles
from intersection_pdip.nodes.common.agent_host import AgentHost, Harness
from intersection_pdip.nodes.common.diagnostics import Diagnostics
from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import OnboardSettings
from intersection_pdip.nodes.common.topics import publications
from intersection_pdip.safety.standby import standby_command
from intersection_pdip.scenario.types import Vehicle


def board(host: AgentHost[Any], vehicle: Vehicle, arriving: bool = False) -> None:
    """Run a vehicle's agent on a host. `vehicle_agent` does so too, for a scenario's vehicles."""
    scenario, realtime = host.scenario, host.realtime
    if not arriving:
        warm_vehicles(scenario, [vehicle])
        rehearse(scenario, vehicle)
        standby_command(scenario, vehicle, realtime)  # derives its lane's conflicts
    host.seat(
        lambda _: VehicleAgent(scenario, vehicle, realtime),
        publications("vehicle", host.linked, (vehicle.route.lane,), (vehicle.id,)),
        arriving,
    )


class OnboardAgent(AgentHost[OnboardSettings]):
    """Runs the agent of the vehicle in a file, for as many passages as it makes."""

    def __init__(self, executable: str, stop: Stop, harness: Harness) -> None:
        super().__init__(executable, OnboardSettings, stop, harness)
        vehicle = load_vehicle(self.settings.vehicle, self.scenario)
        board(self, vehicle)
        self._seat, self._diagnostics = self.seats[vehicle.id], Diagnostics(self, vehicle.id)

    def chores(self) -> None:
        super().chores()
        agent: Any = self._seat.agent
        while hasattr(agent, "agent"):  # within its link, or under the file's `network`
            agent = agent.agent
        self._diagnostics.publish(agent.findings(self.now()) if agent else ())
