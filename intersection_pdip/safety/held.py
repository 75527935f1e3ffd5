"""The command that a vehicle holds, and follows to its end with or without its agent."""

import math
from collections import Counter
from dataclasses import dataclass

from intersection_pdip.arrays import Floats, magnitude
from intersection_pdip.protocol.checks import FARTHEST, FASTEST, countable
from intersection_pdip.protocol.messages import Command
from intersection_pdip.protocol.periods import INSTANT, TICK

_CLOCK_SKEW = 5.0
"""s. A command stamped further ahead would make all later ones look old."""
_LONGEST_WAIT = 60.0
"""s between a command's stamp and its start, and between its nodes."""
_COMMANDED = 4 * TICK


@dataclass(slots=True)
class Reference:
    """Where a command wants the vehicle at one instant."""

    position: float
    speed: float
    acceleration: float
    jerk: float


def reference_at(command: Command, time: float) -> Reference:
    """Return where a command wants the vehicle at a time."""
    return interpolate(command.position, command.speed, command.dt, time - command.start_time)


def interpolate(positions: Floats, speeds: Floats, dt: float, elapsed: float) -> Reference:
    """Interpolate between nodes by the cubic through their positions and speeds."""
    node, intervals = math.floor(elapsed / dt + INSTANT), len(positions) - 1
    if not 0 <= node < intervals:
        node = 0 if node < 0 else intervals
        speed = speeds.item(node)
        return Reference(positions.item(node) + speed * (elapsed - node * dt), speed, 0.0, 0.0)
    t, p0, v0, v1 = (
        elapsed - node * dt,
        positions.item(node),
        speeds.item(node),
        speeds.item(node + 1),
    )
    mean = (positions.item(node + 1) - p0) / dt
    square, cube = (3.0 * mean - 2.0 * v0 - v1) / dt, (v0 + v1 - 2.0 * mean) / (dt * dt)
    position = p0 + t * (v0 + t * (square + t * cube))
    speed = v0 + t * (2.0 * square + 3.0 * t * cube)
    acceleration = 2.0 * square + 6.0 * t * cube
    return Reference(position, 0.0 if speed < 0.0 else speed, acceleration, 6.0 * cube)


class HeldCommand:
    """The command in force, and those accepted that start later."""

    def __init__(self, input_count: int, dropped: Counter[str]) -> None:
        self.dropped = dropped
        """Where dropped commands are counted, by reason."""
        self._commands: list[Command] = []
        self._input_count = input_count
        self._newest = (-math.inf, 0)
        self._time, self._reference = math.nan, Reference(0.0, 0.0, 0.0, 0.0)
        """The last answer of `at`, since a control step asks for some times twice."""

    def stage(self, first: Command) -> None:
        """Hold a command that came from no agent."""
        self._commands, self._time = [first], math.nan

    @property
    def last(self) -> Command:
        """The newest command, which may not have started yet."""
        return self._commands[-1]

    @property
    def ends(self) -> float:
        """The time of the newest command's last node; just after it, unless that is the first.

        A new agent takes over at once only from the standby command, which it knows by its end.
        """
        last = self.last
        late = 0.0 if self._newest[0] == -math.inf else _COMMANDED
        return last.start_time + (len(last.position) - 1) * last.dt + late

    def accept(self, command: Command, now: float) -> bool:
        """Take a command, or count why not."""
        reason = self._fault(command, now)
        if reason:
            self.dropped[reason] += 1
            return False
        self._newest = (command.stamp, command.sequence)
        commands = [held for held in self._commands if held.start_time < command.start_time]
        commands.append(command)
        while len(commands) > 1 and commands[1].start_time <= now + INSTANT:
            del commands[0]
        self._commands, self._time = commands, math.nan
        return True

    def _fault(self, command: Command, now: float) -> str:
        if command.protocol not in command.versions:
            return "protocol"
        if command.sender != command.channel:
            return "sender"
        nodes = len(command.position)
        inputs = (nodes - 1) * self._input_count
        if not nodes or len(command.speed) != nodes or len(command.inputs) != inputs:
            return "size"
        times = (command.stamp, command.start_time, command.dt, command.limit)
        arrays = (command.position, command.speed, command.inputs, command.intent)
        farthest, fastest, strongest, _ = sizes = tuple(map(magnitude, arrays))
        if not all(map(math.isfinite, times + sizes)):
            return "non_finite"
        late = abs(command.start_time - command.stamp) > _LONGEST_WAIT
        if not 1e-6 <= command.dt <= _LONGEST_WAIT or late or command.stamp > now + _CLOCK_SKEW:
            return "time"
        if farthest >= FARTHEST or fastest >= FASTEST or strongest >= 1e9:
            return "value"
        if not countable(command.sequence) or abs(command.limit) >= FARTHEST:
            return "value"
        # The stamp comes first, because an agent that restarts counts from the start again.
        key = (command.stamp, command.sequence)
        if key <= self._newest:
            return "repeated" if key == self._newest else "stale"
        return ""

    def at(self, time: float) -> Reference:
        """Return the reference of the command that is in force at a time."""
        if time != self._time:
            for command in reversed(self._commands):
                if command.start_time <= time + INSTANT:
                    break
            self._time, self._reference = time, reference_at(command, time)
        return self._reference
