"""Drives one vehicle's model by feedback, without an optimiser."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, record
from intersection_pdip.model import rollout_kernels
from intersection_pdip.model.compiled import load_model
from intersection_pdip.model.rollout_kernels import FAR as FAR
from intersection_pdip.model.speed_limit import speed_limit
from intersection_pdip.native.library import Kernels
from intersection_pdip.scenario.types import Horizon, Vehicle

BEYOND = 5.0
"""m past the end of its route to which a crossing is planned."""
LONGEST = 90.0
"""The longest trajectory, in s, unless the way out of the junction takes over half of that."""
SAMPLES = 9
"""The positions at which `profiles` gives speeds."""
_BRISK = 4.0

_SETUP = record(
    drive_function=(),
    dt=(),
    reference_speed=(),
    gain=(),
    gentle=(),
    hardest=(),
    table_start=(),
    top_speed=(),
    headway=(),
    firm=(),
    # The node from which on the ceiling is FAR
    open=(),
)


@dataclass(slots=True)
class Trajectory:
    """States [N + 1, n] and inputs [N, inputs] from period `step` on. Its last speed stays."""

    step: int
    states: Floats
    inputs: Floats

    @property
    def last(self) -> int:
        """The period of the last node."""
        return self.step + len(self.inputs)

    def state(self, step: int, dt: float) -> Floats:
        """Return the state at a period, which is not before the first."""
        state = self.states[min(step, self.last) - self.step].copy()
        state[0] += state[1] * dt * max(0, step - self.last)
        return state

    def since(self, step: int, dt: float) -> "Trajectory":
        """Return the part from a period on."""
        if step > self.last:
            return Trajectory(step, self.state(step, dt)[None, :], self.inputs[:0])
        by = max(step - self.step, 0)
        return Trajectory(self.step + by, self.states[by:], self.inputs[by:])

    def positions(self, step: int, count: int, dt: float) -> Floats:
        """Return the positions at `count` periods from `step` on."""
        known = self.states[step - self.step : step - self.step + count, 0]
        if len(known) == count:
            return known
        later = np.arange(step + len(known) - self.last, step + count - self.last)
        return np.concatenate((known, self.states[-1, 0] + self.states[-1, 1] * dt * later))


class Leader(NamedTuple):
    """A second ceiling, for the one ahead."""

    ceiling: Floats
    headway: float
    """s by which to stay behind it."""
    braking: float = 0.0
    """m/s^2 that may be needed to stay under it; gentle braking by default."""
    brisk: bool = False
    """Whether to speed up as human drivers do, rather than at least cost."""


class Driver:
    """A vehicle's model on its route, with `reserve` of each input limit left unused."""

    def __init__(self, vehicle: Vehicle, horizon: Horizon, reserve: float = 0.0) -> None:
        self.vehicle, self.horizon, self.reserve = vehicle, horizon, reserve
        self.model = model = load_model(vehicle.type)
        model.cruise(horizon.dt, vehicle.reference_speed)  # refuses a model that cannot cruise
        self.limit = speed_limit(vehicle.route, model.max_speed)
        way_out = min(vehicle.route.end / min(vehicle.reference_speed, self.limit.top), 3600.0)
        longest = LONGEST + 1.5 * max(way_out - 0.5 * LONGEST, 0.0)
        self.capacity = 2 * horizon.steps + math.ceil(longest / horizon.dt)
        n, inputs = model.state_count, len(model.input_names)
        setup = np.zeros(1, _SETUP)
        setup["drive_function"], setup["dt"] = model.addresses["drive"], horizon.dt
        self._work = rollout_kernels.Work(
            setup=setup,
            parameters=model.parameter_vector(horizon.dt, vehicle.reference_speed, reserve),
            speed_table=self.limit.table,
            states=np.zeros((self.capacity + 1, n)),
            inputs=np.zeros((self.capacity, inputs)),
            ceiling=np.zeros(self.capacity + 1),
            leader=np.zeros(self.capacity + 1),
            samples=np.zeros((3, SAMPLES)),
            argument=np.zeros(n + 1),
            result=np.zeros(n + inputs),
        )
        self._kernels = Kernels(rollout_kernels, self._work)
        self.acceleration = self._capability(0.0, 1e3)
        """What it can do from rest, in m/s^2."""
        self.deceleration = -self._capability(0.5 * model.max_speed, -1e3, coasting=True)
        """What its brakes can do at any speed, in m/s^2."""
        setup["reference_speed"] = vehicle.reference_speed
        # The LQR gain of the tracking cost, in which full speed error and full drive cost alike
        gain = self.acceleration / vehicle.reference_speed
        self._gains = [min(each * gain, 0.5 / horizon.dt) for each in (1.0, _BRISK)]
        setup["gentle"], setup["hardest"] = min(3.0, 0.5 * self.deceleration), self.deceleration
        setup["table_start"], setup["top_speed"] = self.limit.start, self.limit.top

    def _capability(self, speed: float, acceleration: float, coasting: bool = False) -> float:
        """Return the acceleration that the model settles at when it is asked for too much."""
        states = self._work.states
        states[0] = self.model.cruise_state(0.0, speed)
        for _ in range(math.ceil(2.0 / self.horizon.dt)):
            states[0, 1] = speed
            self._kernels.hold(0, 1, acceleration)
            reached = (states[1, 1] - speed) / self.horizon.dt
            states[0] = states[1]
        if coasting:  # drag helps at speed, and is gone near rest
            rolling = self.model.inputs_for(self.model.cruise_state(0.0, 0.0), 0.0)
            state = self.model.cruise_state(0.0, speed)
            reached -= (
                self.model.step(state, rolling, self.horizon.dt)[1] - speed
            ) / self.horizon.dt
        return float(reached)

    def headroom(self, speeds: Floats) -> Floats:
        """Return the most that it can speed up at each of some speeds, in m/s^2."""
        return np.array([self._capability(speed, 1e3) for speed in speeds.tolist()])

    def profiles(self, state: Floats, positions: Floats) -> Floats:
        """Return its speeds at rising positions when alone, and at full drive, [2, SAMPLES]."""
        self._work.states[0], self._work.samples[0] = state, positions
        self._kernels.aim(self._gains[0], NO_FLOATS, NO_FLOATS, 0.0, 0.0)
        self._kernels.profiles(self.vehicle.route.end + BEYOND)
        return self._work.samples[1:].copy()

    def at(self, step: int, position: float, speed: float) -> Trajectory:
        """Return the trajectory of a single cruising state."""
        state = self.model.cruise_state(position, speed)
        return Trajectory(step, state[None, :], self._work.inputs[:0])

    def splice(self, head: Trajectory, tail: Trajectory) -> Trajectory:
        """Follow `head` until `tail` starts, and then `tail`."""
        count = self._keep(head, tail.step)
        states = np.concatenate((self._work.states[:count], tail.states))
        return Trajectory(
            head.step, states, np.concatenate((self._work.inputs[:count], tail.inputs))
        )

    def _keep(self, head: Trajectory, until: int) -> int:
        """Put a trajectory, up to period `until`, into the work arrays; return that node."""
        if until < head.step:
            raise ValueError(f"period {until} is before the trajectory's first, {head.step}")
        count = min(until - head.step, self.capacity)
        kept = min(count, len(head.inputs))
        self._work.states[: kept + 1] = head.states[: kept + 1]
        if kept:
            self._work.inputs[:kept] = head.inputs[:kept]
        if kept < count:
            self._kernels.hold(kept, count, 0.0)
        return count

    def _take(self, step: int, node: float) -> Trajectory:
        count = int(node)
        return Trajectory(
            step, self._work.states[: count + 1].copy(), self._work.inputs[:count].copy()
        )

    def hold(self, head: Trajectory, until: int, acceleration: float, steps: int) -> Trajectory:
        """Follow `head` until a period, then keep an acceleration for `steps` or until at rest."""
        first = self._keep(head, until)
        last = min(first + steps, self.capacity)
        return self._take(head.step, self._kernels.hold(first, last, acceleration))

    def brake(self, head: Trajectory, until: int, deceleration: float) -> Trajectory:
        """Follow `head` until a period, then brake to rest."""
        return self.hold(head, until, -deceleration, self.capacity)

    def drive(
        self,
        head: Trajectory,
        until: int,
        ceiling: Floats | None = None,
        steps: int | None = None,
        leader: Leader | None = None,
    ) -> Trajectory:
        """Follow `head` until a period, then make for the reference speed under a ceiling.

        The ceiling starts with `head`, and its last value stays. The result has `steps` intervals;
        without `steps` it ends beyond the route or at rest.
        """
        if steps is not None and steps > self.capacity:
            raise ValueError(f"there is room for {self.capacity} intervals, not {steps}")
        first = self._keep(head, until)
        own = NO_FLOATS if ceiling is None else np.ascontiguousarray(ceiling, float)
        ahead, headway, braking = NO_FLOATS, 0.0, 0.0
        if leader and (leader.headway or leader.braking):
            ahead = np.ascontiguousarray(leader.ceiling, float)
            headway, braking = leader.headway, leader.braking
        gain = self._gains[bool(leader and leader.brisk)]
        self._kernels.aim(gain, own, ahead, headway, braking)
        if steps is None:
            end = self.vehicle.route.end + BEYOND
            return self._take(head.step, self._kernels.drive(first, self.capacity, end))
        return self._take(head.step, self._kernels.drive_until(first, max(first, steps)))

    def give_way(self, step: int, state: Floats, position: float, time: float) -> Trajectory:
        """Return a drive over the horizon that does not reach a position before a time from now."""
        self._work.states[0] = state
        self._kernels.aim(self._gains[0], NO_FLOATS, NO_FLOATS, 0.0, 0.0)
        return self._take(step, self._kernels.give_way(position, time, self.horizon.steps))
