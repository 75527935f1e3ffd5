"""The `intersection_center` node."""

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.warm_up import warm_center, warm_conflicts
from intersection_pdip.nodes.common.agent_host import AgentHost, Harness, Seat
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.run_names import with_own_node
from intersection_pdip.nodes.common.settings import CenterSettings
from intersection_pdip.nodes.common.topics import SENDS, addresses
from intersection_pdip.protocol.messages import CENTER, Message, Status
from intersection_pdip.protocol.run_messages import Presence, Tick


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
        known = tuple(vehicle.id for vehicle in with_own_node(self.scenario))
        self.seat(
            self._agent,
            addresses(SENDS["center"], self.scenario.junction.lanes, known),
        )
        if not self.realtime:
            self.endpoints.subscribe((Presence, ""), self._on_presence, replay=True)

    def ready_for(self, tick: Tick) -> bool:
        others = [self._others.get(name) for name in tick.nodes if name != self.name]
        begun = [other for other in others if other is not None and other.step >= tick.step]
        announced = sum(other.statuses for other in begun)
        return len(begun) == len(others) and self._statuses_heard >= announced

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        self._statuses_heard += type(message) is Status
        super().deliver(seat, message, now)

    def _agent(self, now: float) -> CenterAgent:
        agent = CenterAgent(self.scenario, self.realtime, now)
        if self._empty and now > 0.0:
            agent.interlock.opens, self._empty = 0.0, False  # not true of a later restart
        return agent

    def _on_presence(self, presence: Presence) -> None:
        self._others[presence.sender] = presence
