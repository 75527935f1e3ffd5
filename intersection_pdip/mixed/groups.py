"""A junction's signal groups: which of them conflict, and the times between their greens."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from intersection_pdip.scenario.markings import crosswalk_zone
from intersection_pdip.scenario.types import CROSSWALK, Movement, Scenario

_CLEARING, _ENTERING = 10.0, 11.1
"""m/s of the last vehicle to leave, at most, and of the first to come: RiLSA's figures."""
_CREEPING = 3.0
"""m/s. No bend is taken to be cleared more slowly."""
_GENTLE = 2.0
"""m/s^2 with which a driver slows for a bend, and speeds up after it."""


class Meeting(NamedTuple):
    """Where a movement meets another, or a crosswalk."""

    clear: float
    """The position from which the first is out of the way."""
    enter: float
    """The position up to which the second is; unused for a crosswalk."""


class Groups:
    """One for each approach lane, since nobody knows where a driver will turn, and each crosswalk.

    No turn is permitted against oncoming traffic or pedestrians: what can meet is kept apart.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.signal is not None
        self.settings = settings = scenario.signal
        self._junction = junction = scenario.junction
        self.lanes: dict[str, list[Movement]] = {}
        for lane in junction.lanes:
            if own := [m for m in scenario.movements if junction.routes[m.route].lane == lane]:
                self.lanes[lane] = own
        self.crosswalks = {CROSSWALK + each.id: each for each in settings.crosswalks}
        self.names = (*self.lanes, *self.crosswalks)
        self.amber = dict.fromkeys(self.lanes, settings.amber) | {
            name: abs(each.end - each.start) / settings.walking_speed
            for name, each in self.crosswalks.items()
        }
        """s. A crosswalk's is the time in which the last to start gets across."""
        self.zones = {
            (movement, name): zone
            for movement in scenario.movements
            for name, crosswalk in self.crosswalks.items()
            if (zone := crosswalk_zone(junction, movement, crosswalk))
        }
        """The positions between which a movement is on a crosswalk."""
        self.meetings = {
            movement: {name: found for name in self.names if (found := self._meet(movement, name))}
            for movement in scenario.movements
        }
        """For each movement, the groups that it meets, as the first."""
        self.all_red: dict[str, dict[str, float]] = {name: {} for name in self.names}
        """s from one group's red to the green of each that conflicts with it."""
        for lane, movements in self.lanes.items():
            for movement in movements:
                self._add_times(lane, movement)

    def line(self, movement: Movement) -> float:
        """Return the position at which a movement's front is at its stop line."""
        return self.settings.lines[movement.route] - 0.5 * movement.length

    def drive(self, movement: Movement, position: float, top: float) -> float:
        """Return the s from the stop line to a position, for one who slows down for the bends."""
        route = self._junction.routes[movement.route]
        places = np.linspace(self.line(movement), position, 60)
        limits = np.interp(places, route.stations, np.minimum(route.speed_limit, top))
        squares, ramp = (
            np.maximum(limits, min(_CREEPING, top)) ** 2,
            2.0 * _GENTLE * np.abs(places - places[0]),
        )
        squares = np.minimum.accumulate(squares - ramp) + ramp
        squares = np.minimum.accumulate((squares + ramp)[::-1])[::-1] - ramp
        return float((position - places[0]) * np.mean(squares**-0.5))

    def _meet(self, first: Movement, group: str) -> dict[Movement | None, Meeting]:
        if group in self.crosswalks:
            zone = self.zones.get((first, group))
            return {None: Meeting(zone[1], zone[0])} if zone else {}
        if self._junction.routes[first.route].lane == group:
            return {}
        conflicts = ((each, self._junction.conflict(first, each)) for each in self.lanes[group])
        return {each: Meeting(found.clear, found.enter) for each, found in conflicts if found}

    def _add_times(self, lane: str, movement: Movement) -> None:
        clearing = min(_CLEARING, self.settings.speed)
        entering = max(_ENTERING, 0.8 * self.settings.speed)
        for group, meetings in self.meetings[movement].items():
            for second, (clear, enter) in meetings.items():
                lead = (enter - self.line(second)) / entering if second else 0.0
                self._at_least(lane, group, self.drive(movement, clear, clearing) - lead)
                self._at_least(group, lane, 0.0)

    def _at_least(self, ending: str, beginning: str, seconds: float) -> None:
        times = self.all_red[ending]
        times[beginning] = max(times.get(beginning, 0.0), math.ceil(10.0 * seconds) / 10.0)

    def stages(self) -> list[list[str]]:
        """Return sets of groups that may be green together, with every group in one at least."""
        stages: list[list[str]] = []
        for name in self.names:
            if any(name in stage for stage in stages):
                continue
            stage, unserved = [name], [n for n in self.names if all(n not in s for s in stages)]
            for other in dict.fromkeys((*unserved, *self.names)):
                if other not in stage and all(other not in self.all_red[each] for each in stage):
                    stage.append(other)
            stages.append(stage)
        return stages


@lru_cache(maxsize=4)
def groups_of(scenario: Scenario) -> Groups:
    """Return a scenario's signal groups, which take some work to find."""
    return Groups(scenario)
