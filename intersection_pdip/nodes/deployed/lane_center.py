"""The `lane_center` node."""

import os

from intersection_pdip.agents.lane import lane_agent
from intersection_pdip.agents.warm_up import warm_lane
from intersection_pdip.nodes.common.agent_host import AgentHost, Harness
from intersection_pdip.nodes.common.diagnostics import Diagnostics
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.settings import LaneSettings
from intersection_pdip.nodes.common.topics import publications
from intersection_pdip.protocol.messages import lane_node


class LaneCenter(AgentHost[LaneSettings]):
    """Runs the agent of one approach lane."""

    def __init__(self, executable: str, stop: Stop, harness: Harness) -> None:
        super().__init__(executable, LaneSettings, stop, harness)
        lane, lanes = self.settings.lane, self.scenario.junction.lanes
        if lane not in lanes:
            raise SetupError(f"parameter lane must be one of {', '.join(lanes)}, not {lane!r}")
        self.name = lane_node(lane)
        warm_lane(self.scenario, self.linked)
        if self.linked:  # on a shared processor, authorities and commands go before the rounds
            os.nice(5)
        self.seat(
            lambda _: lane_agent(self.scenario, lane, self.realtime),
            publications("lane", self.linked, (lane,), ()),
        )
        self._diagnostics = Diagnostics(self, self.name) if self.settings.standalone else None

    def chores(self) -> None:
        super().chores()
        if self._diagnostics:
            self._diagnostics.publish(())
