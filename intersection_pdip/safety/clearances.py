"""The distances that vehicles keep at one junction, and where they wait before it.

The constants are for a road. At a model of one they shrink with `Junction.scale`.
"""

import math
from functools import lru_cache

from intersection_pdip.safety.margins import Margins
from intersection_pdip.scenario.types import Movement, Route, Scenario

CHECKPOINTS = (0.0, 6.0, 16.0, 32.0, 56.0)
"""Metres after a merge at which the follower must pass later than its leader and their gap."""
_SURELY_LEFT = 4.0
"""m past the end of its route at which a leader no longer limits anyone's authority."""
RUN_UP = 0.5
"""m between a waiting vehicle and its first mark: at rest on it, the time is undefined."""
RUN_OUT = 30.0
"""m in which a vehicle at 50 km/h stops, with a second to react and 6 m/s^2."""
PLAY = 0.1
"""m by which plans keep more distance than the safety layer asks for, so that it accepts them."""


class Clearances:
    """The distances that plans keep at one junction."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        self.junction, self.safety, self.margins = scenario.junction, scenario.safety, margins
        self.dt = scenario.horizon.dt
        self._scale = scale = scenario.junction.scale
        self._play, self._run_up = scale * PLAY if margins.tracking else 0.0, scale * RUN_UP
        self.gap = max(self.safety.min_gap, margins.gap + margins.retreat + self._play)
        """m from bumper to bumper that plans keep."""
        self.passes = lru_cache(maxsize=None)(self._passes)
        self._movements, self.signal = scenario.movements, scenario.signal
        self.way_out = lru_cache(maxsize=None)(self._way_out)
        self.hold = lru_cache(maxsize=None)(self._hold)

    def spacing(self, leader: Movement, follower: Movement) -> float:
        """Return the least distance between the centres of two neighbours in a lane."""
        conflict = self.junction.conflict(leader, follower)
        touching = 0.5 * (leader.length + follower.length)
        return self.gap + (conflict.offset if conflict and conflict.offset < math.inf else touching)

    def _passes(self, first: Movement, second: Movement) -> tuple[tuple[float, float, str], ...]:
        """Return each (leave, enter, zone) that orders two vehicles of different lanes.

        With `sudden_stops` the second waits at its line, so that it never stands in the junction.
        """
        passes = self._zones(first, second)
        if passes and self.safety.sudden_stops:
            (leave, _, zone), *later = passes
            return (leave, self.line(second), zone), *later
        return passes

    def _zones(self, first: Movement, second: Movement) -> tuple[tuple[float, float, str], ...]:
        conflict = self.junction.conflict(first, second)
        if conflict is None:
            return ()
        least, margin = self.margins.zone + self._play, self.safety.zone_margin
        enter = conflict.enter - max(conflict.slack[0] + margin, least)
        leave = conflict.leave + max(conflict.slack[1] + margin, least + self.margins.retreat)
        end, passes = self.junction.routes[first.route].end, list[tuple[float, float, str]]()
        for distance in (self._scale * each for each in CHECKPOINTS):
            ahead = min(enter + distance + conflict.offset + self.gap, leave)
            if distance and end < ahead < leave and self._play and not self.safety.sudden_stops:
                # An authority keeps the gap to the last, so a quicker follower's plan must too.
                ahead = end + self._scale * _SURELY_LEFT
                return (*passes, (ahead, ahead - conflict.offset - self.gap, conflict.zone))
            passes.append((min(ahead, end), enter + distance, conflict.zone))
            if ahead >= min(leave, end):
                break
        return tuple(passes)

    def line(self, movement: Movement) -> float:
        """Return a vehicle's first mark, just beyond its holding point."""
        return self.hold(movement) + self._run_up

    def threshold(self, movement: Movement) -> float:
        """Return the position beyond which a vehicle counts as inside the junction."""
        return self.line(movement) + self._play

    def _way_out(self, movement: Movement) -> float:
        """Return the position from which a vehicle is on its exit, past all crossing traffic."""
        routes, position = self.junction.routes, self.threshold(movement)
        for other in self._movements:
            first, second = (
                self.junction.conflict(movement, other),
                self.junction.conflict(other, movement),
            )
            if first and second and routes[other.route].lane != routes[movement.route].lane:
                merges = first.leave == math.inf
                position = max(position, second.enter + movement.length if merges else first.leave)
        return position

    def beyond(self, route: Route) -> float:
        """Return the promised position at which a vehicle has surely left its route."""
        return route.end + min(self.margins.tracking, 4.0)

    def out(self, route: Route) -> float:
        """Return the promised position up to which a vehicle is protected while it is heard.

        With `sudden_stops` that leaves its follower room to stop once it is handed back.
        """
        if not self.safety.sudden_stops:
            return self.beyond(route)
        longest = max(movement.length for movement in self._movements)
        return self.beyond(route) + longest + self.gap + self._scale * RUN_OUT

    def _hold(self, movement: Movement) -> float:
        """Return the position up to which a vehicle is clear of all traffic from other lanes.

        Its front is then before the stop line too, where there is one.
        """
        routes = self.junction.routes
        route = routes[movement.route]
        others = (other for other in self._movements if routes[other.route].lane != route.lane)
        entries = [enter for other in others for _, enter, _ in self._zones(other, movement)[:1]]
        line = self.signal.lines[route.id] if self.signal else route.stop_line
        if line is not None:
            entries.append(line - 0.5 * movement.length - self.margins.zone - self._play)
        return min([route.end, *entries]) - self._run_up


@lru_cache(maxsize=4)
def clearances_of(scenario: Scenario) -> Clearances:
    """Return a scenario's closed-loop clearances, shared so that its caches are."""
    return Clearances(scenario, Margins.of(scenario))
