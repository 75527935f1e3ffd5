"""The center's model of some vehicles, with one variable each: the time of reaching its line.

A vehicle's line is where it first meets other lanes. Being there early or late is priced by the
closed-form optimum of a double integrator with the vehicle's weights, which also gives its speed
at the line, and so the time for which it blocks the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.ordering.summary import Summary, stations
from intersection_pdip.pdip.schedule import Coupling, Member

Flags = NDArray[np.bool_]
NEVER = 1e4
"""s that stand for no bound."""
FOLLOWING = (0.0, 20.0)
"""m after its line at which a vehicle must be a spacing behind its leader."""
_ACROSS = 20.0
"""m after the line over which the acceleration is taken to be constant."""
_CRAWL = 0.05
"""m/s below which no speed falls, so that times stay finite."""
_STEPS = np.linspace(0.0, 1.0, 17) ** 1.5


class Arrival(NamedTuple):
    """What it means for vehicles to be at their lines at given times."""

    cost: Floats
    """Above that of driving alone."""
    speed: Floats
    acceleration: Floats


def duration(distance: Floats, speed: Floats, acceleration: Floats) -> Floats:
    """Return the seconds for a distance, which may be negative, at constant acceleration."""
    squared = np.maximum(speed * speed + 2.0 * acceleration * distance, _CRAWL)
    return 2.0 * distance / (speed + np.sqrt(squared))


def _speed_after(times: Floats, speed: Floats, acceleration: Floats) -> Floats:
    """Return the mean speed since the line, at which a stop point's lead is turned into time."""
    return np.maximum(speed + 0.5 * acceleration * times, 0.0)


def _reach(summary: Summary, position: float, line: float) -> list[float]:
    """Return the free and the earliest time at the line, and speeds there, now and further on."""
    along, points = stations(summary.position), position + (line - position) * _STEPS
    known = [summary.free**2, summary.fastest**2]
    speeds = np.sqrt([np.interp(points, along, squared) for squared in known]) + 1e-3
    times = (2.0 * (points[1:] - points[:-1]) / (speeds[:, 1:] + speeds[:, :-1])).sum(axis=1)
    beyond = np.interp(line + _ACROSS, along, known[1]) ** 0.5
    return [*times, *speeds[:, -1], summary.free[0], beyond]


def _leads(stops: StopPoints | None) -> tuple[float, float, float]:
    return (stops.reaction, 0.5 / stops.guaranteed, 0.5 / stops.hardest) if stops else (0, 0, 0)


def marks(
    coupling: Coupling, firsts: Sequence[Member], seconds: Sequence[Member]
) -> tuple[Floats, Floats, Flags]:
    """Return `leave` and `enter`, [first, second, pass], and which pairs of two lanes conflict.

    A pair with fewer passes than others repeats them.
    """
    kinds = [list(dict.fromkeys((m.lane, m.movement) for m in side)) for side in (firsts, seconds)]
    passes = {
        (row, column): coupling.passes(first, second)
        for row, (first_lane, first) in enumerate(kinds[0])
        for column, (second_lane, second) in enumerate(kinds[1])
        if first_lane != second_lane
    }
    depth = max([len(FOLLOWING), *map(len, passes.values())])
    table = np.zeros((len(kinds[0]), len(kinds[1]), depth, 3))
    for pair, rows in passes.items():
        if rows:
            table[pair] = [(*rows[index % len(rows)][:2], 1.0) for index in range(depth)]
    rows_of, columns_of = (
        [known.index((m.lane, m.movement)) for m in side]
        for known, side in zip(kinds, (firsts, seconds), strict=True)
    )
    table = table[np.ix_(rows_of, columns_of)]
    return table[..., 0].copy(), table[..., 1].copy(), table[:, :, 0, 2] > 0.0


class ArrivalModel:
    """Members that may be reordered. Arrays are indexed as `members`, the incumbent order."""

    def __init__(
        self, coupling: Coupling, members: Sequence[Member], summaries: Sequence[Summary]
    ) -> None:
        self.members, self.size = members, len(members)
        scalars = np.array([summary[:7] for summary in summaries]).T
        _, self._cruise, self._drive, brake, self._weight, driving, braking = scalars
        position = np.maximum(scalars[0], [member.intent[0] for member in members])
        holds = [min(coupling.line(member.movement), _ACROSS) for member in members]
        self.position, self.line = position, np.maximum(holds, position + 0.1)
        self._distance = self.line - position
        reach = np.array(list(map(_reach, summaries, position, self.line))).T
        self.preferred, earliest, self._free, self._fastest, self.speed, self._beyond = reach
        self.earliest = np.minimum(earliest, self.preferred)
        room = self._distance - self.speed**2 / (2.0 * brake)
        latest = np.maximum(duration(self._distance, self.speed, -brake), self.preferred)
        self.latest = np.where(room > 0.0, NEVER, latest)
        self._run_up = np.sqrt(1.2 * self._drive * np.maximum(room, 0.0))
        # One that is speeding up anyway yields by driving less, not by braking.
        easing = braking + (driving - braking) * np.clip((self._free - self.speed) / 4.0, 0.0, 1.0)
        self._gain, self._easing_gain = np.sqrt(self._weight / [driving, easing])

        leave, enter, self.crosses = marks(coupling, members, members)
        self.leader: Ints = np.full(self.size, -1)
        """The index of the one ahead in its lane, or -1."""
        self.follows = np.zeros_like(self.crosses)
        """[leader, follower]"""
        last: dict[str, int] = {}
        following = np.resize(FOLLOWING, leave.shape[2])
        for index, member in enumerate(members):
            if (ahead := last.get(member.lane)) is not None:
                self.leader[index], self.follows[ahead, index] = ahead, True
                spacing = coupling.spacing(members[ahead].movement, member.movement)
                enter[ahead, index] = self.line[index] + following
                leave[ahead, index] = enter[ahead, index] + spacing
            last[member.lane] = index
        self.lanes: Ints = np.array([list(last).index(member.lane) for member in members])
        binds = (self.crosses | self.follows) & (leave.max(axis=2) > self.position[:, None])
        self.leave = np.moveaxis(leave - self.line[:, None, None], 2, 0).copy()
        """[pass, first, second], m from the first's line."""
        self.enter = np.moveaxis(enter - self.line[None, :, None], 2, 0).copy()
        """[pass, first, second], m from the second's line."""
        self.extra = np.where(binds, coupling.safety.time_headway * self.follows, -NEVER)
        """[first, second], s to add to a gap; -NEVER where there is no constraint."""
        self.stops = None
        """With stop points: each one's reaction, and the s that a m/s adds to far and to near."""
        if coupling.safety.sudden_stops:
            self.stops = np.array([_leads(member.stops) for member in members]).T
        self.before = self.follows.copy()
        """[first, second]: pairs that keep their order."""

    def arrive(self, times: Floats) -> Arrival:
        """Price times [..., size]."""
        times = np.maximum(times, self.earliest)
        delay, gain, cruise = times - self.preferred, self._gain, self._cruise
        settled = -np.expm1(-np.maximum(gain * delay, -2.0))
        recovered = (cruise - self._free) * settled
        # How far past its line it would be by then, had it been left alone
        behind = cruise * delay - recovered / gain
        behind = np.where(delay > 0.0, behind, np.minimum(behind, 0.5 * self._free * delay))
        first = np.where(delay > 0.0, self._easing_gain, gain)
        ratio = first * first / (gain * self._easing_gain)
        span = np.clip(first * times, 1e-2, 30.0)
        tanh, rise = np.tanh(span), 1.0 - 1.0 / np.cosh(span)
        damping = 1.0 + ratio * tanh
        compliance = np.maximum(times, span / first) - (tanh + 2 * ratio * rise) / (first * damping)
        pull = behind / compliance
        speed = self._free + recovered - pull * rise / damping
        # It cannot back up to take a run.
        most = np.minimum(np.maximum(self._run_up, 2.0 * self._distance / times), self._fastest)
        speed = np.maximum(np.minimum(speed, most), _CRAWL)
        acceleration = np.minimum(
            np.minimum(gain * (cruise - speed), self._drive),
            (self._beyond**2 - speed * speed) / (2.0 * _ACROSS),
        )
        return Arrival(cost=self._weight * behind * pull, speed=speed, acceleration=acceleration)

    def leaves(self, distance: Floats, speed: Floats, acceleration: Floats, who: Ints) -> Floats:
        """Return the s after their lines at which vehicles count as past a distance from there."""
        times = duration(distance, speed, acceleration)
        if self.stops is None:
            return times
        return times - self.stops[2, who] * _speed_after(times, speed, acceleration)

    def enters(self, distance: Floats, speed: Floats, acceleration: Floats, who: Ints) -> Floats:
        """Return the s after their lines from which vehicles need the way at a distance."""
        times = duration(distance, speed, acceleration)
        if self.stops is None:
            return times
        reaction, far, _ = self.stops[:, who]
        return np.asarray(times - reaction - far * _speed_after(times, speed, acceleration))

    def gaps(self, arrival: Arrival, first: Ints, second: Ints) -> Floats:
        """Return the least s from `first` to `second` at their lines, [..., pairs]."""
        speed, acceleration = arrival.speed[..., None, :], arrival.acceleration[..., None, :]
        leaves = self.leaves(
            self.leave[:, first, second], speed[..., first], acceleration[..., first], first
        )
        enters = self.enters(
            self.enter[:, first, second], speed[..., second], acceleration[..., second], second
        )
        return np.asarray((leaves - enters).max(axis=-2) + self.extra[first, second])
