"""Chooses a lane center's agent."""

from intersection_pdip.pdip.lane import LaneAgent
from intersection_pdip.pdip.stand_in_lane import StandInLane
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.scenario.types import Scenario


def lane_agent(scenario: Scenario, lane: str, realtime: bool) -> Agent:
    """Return one with stand-ins, unless the vehicles answer every round themselves."""
    kind = StandInLane if Periods.of(scenario, realtime).linked else LaneAgent
    return kind(scenario, lane)
