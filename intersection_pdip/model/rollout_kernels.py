"""Kernels that drive a model by feedback: first guesses, fallback plans and braking."""

import math
from typing import NamedTuple

from intersection_pdip.arrays import Floats, Records
from intersection_pdip.model.speed_limit import spline
from intersection_pdip.native.library import call, independent

FAR = 1e9
"""A position that is never reached, in m."""
AT_REST = 1e-2
"""A vehicle that slows to below this speed, in m/s, has stopped."""


class Work(NamedTuple):
    """Room for N intervals."""

    setup: Records
    parameters: Floats
    speed_table: Floats
    states: Floats
    """[N + 1, n]"""
    inputs: Floats
    ceiling: Floats
    """[N + 1], positions not to be passed."""
    leader: Floats
    """[N + 1], the same for the position plus the headway times the speed."""
    samples: Floats
    """[3, S]: rising positions, and the speeds there of two ways to drive."""
    argument: Floats
    result: Floats


def shapes(w: Work) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the kernels rely on."""
    (_, n), (intervals, inputs) = w.states.shape, w.inputs.shape
    return {
        "setup": (1,),
        "speed_table": (max(len(w.speed_table), 3) if len(w.speed_table) else 0,),
        "states": (intervals + 1, max(n, 2)),
        "ceiling": (intervals + 1,),
        "leader": (intervals + 1,),
        "samples": (3, w.samples.shape[1]),
        "argument": (n + 1,),
        "result": (n + inputs,),
    }


def _step(w: Work, k: int, acceleration: float) -> None:
    n, speed = w.states.shape[1], w.states[k, 1]
    for i in range(n):
        w.argument[i] = w.states[k, i]
    w.argument[n] = max(acceleration, -speed / w.setup[0].dt)
    call(w.setup[0].drive_function, w.argument, w.parameters, w.result)
    for i in range(n):
        w.states[k + 1, i] = w.result[i]
    for i in range(w.inputs.shape[1]):
        w.inputs[k, i] = w.result[n + i]
    if w.result[1] < 0.0 or (w.result[1] < AT_REST and acceleration <= 0.0):
        # A model with a lag can come to rest within the step, and would then roll back.
        rolled = 0.5 * w.setup[0].dt * speed * speed / max(speed - min(w.result[1], 0.0), AT_REST)
        w.states[k + 1, 0] = (
            max(w.result[0], w.states[k, 0] + rolled) if speed > 0.0 else w.states[k, 0]
        )
        for i in range(1, n):
            w.states[k + 1, i] = 0.0


def _allowed(w: Work, k: int) -> float:
    """Return the largest acceleration after which gentle braking still keeps under the ceiling."""
    setup, position, speed = w.setup[0], w.states[k, 0], w.states[k, 1]
    dt, allowed = setup.dt, 1e3
    reach = min(int(speed / (setup.gentle * dt)) + 4, len(w.ceiling) - k)
    for j in independent(1, min(reach, int(setup.open) - k)):
        span = j * dt
        room = w.ceiling[k + j] - position - speed * span + 0.5 * setup.gentle * (span - dt) ** 2
        allowed = min(allowed, room / (dt * (span - 0.5 * dt)))
    if setup.firm > setup.gentle:
        reach = min(reach, int(math.ceil(speed / (setup.firm * dt))) + 3)
    for j in independent(1, reach if setup.firm > 0.0 else 0):
        span = j * dt
        room = w.leader[k + j] - position - speed * span + 0.5 * setup.firm * (span - dt) ** 2
        room -= setup.headway * (speed - setup.firm * (span - dt))
        allowed = min(allowed, room / (dt * (span - 0.5 * dt + setup.headway)))
    if w.ceiling[min(k + 3, len(w.ceiling) - 1)] - position < 0.05:
        allowed = min(allowed, -speed / dt)  # stop, rather than creep up for ever
    return allowed


def _fill(target: Floats, values: Floats) -> None:
    count = min(len(values), len(target))
    last = values[len(values) - 1] if count else FAR
    for k in independent(count):
        target[k] = values[k]
    for k in independent(count, len(target)):
        target[k] = last


def aim(
    w: Work, gain: float, ceiling: Floats, leader: Floats, headway: float, braking: float
) -> float:
    """Set what the next drive keeps to. A ceiling's last value stays; an empty one is none."""
    setup = w.setup[0]
    setup.gain, setup.headway, setup.firm, setup.open = gain, headway, 0.0, len(w.ceiling)
    _fill(w.ceiling, ceiling)
    if w.ceiling[-1] >= FAR:
        setup.open = min(len(ceiling), len(w.ceiling))
    if len(leader):
        setup.firm = braking if braking else setup.gentle
        _fill(w.leader, leader)
    return 0.0


def drive(w: Work, first: float, last: float, end: float) -> float:
    """Approach the reference speed under all limits, from node `first`.

    Return the node at which it has passed `end` or stopped for good, at most `last`.
    """
    setup = w.setup[0]
    for k in range(int(first), int(last)):
        position, speed = w.states[k, 0], w.states[k, 1]
        if position > end:
            return k
        limit = setup.top_speed
        if len(w.speed_table):
            ahead = position + (speed + 0.5) * setup.dt - setup.table_start
            limit = min(spline(w.speed_table, ahead)[0], spline(w.speed_table, ahead - 0.3)[0])
        wanted = min(setup.gain * (setup.reference_speed - speed), (limit - speed) / setup.dt)
        _step(w, k, max(min(wanted, _allowed(w, k)), -setup.hardest))
        if (
            speed == 0.0
            and w.states[k + 1, 1] == 0.0
            and w.ceiling[k] >= w.ceiling[-1]
            and end < 1e8
        ):
            return k
    return last


def drive_until(w: Work, first: float, last: float) -> float:
    """Drive to node `last`, and return that. If the model runs away, the rest is not a number."""
    node = drive(w, first, last, FAR)
    for k in range(int(node), int(last) + 1 if node < last else 0):
        for i in range(w.states.shape[1]):
            w.states[k, i] = math.nan
    return last


def give_way(w: Work, position: float, time: float, steps: float) -> float:
    """Drive for some steps, freely if that does not pass a position before a time."""
    dt, start = w.setup[0].dt, w.states[0, 0]
    node = min(int(time / dt), len(w.inputs) - 2)
    if node < 2 or not start < position:
        return drive_until(w, 0.0, steps)
    driven = int(drive_until(w, 0.0, min(float(node), steps)))
    excess = w.states[driven, 0] + w.states[driven, 1] * dt * (node - driven) - position
    if not excess > 0.0:
        return drive_until(w, float(driven), steps)
    # Losing distance at least effort takes an acceleration that fades linearly until then.
    furthest = -FAR
    for k in range(node + 1):
        share, known = k / node, min(k, driven)
        free = w.states[known, 0] + w.states[known, 1] * dt * (k - known)
        furthest = max(furthest, free - excess * 0.5 * share**2 * (3.0 - share))
        rolling = position - 0.3 * (position - start) * (1.0 - share)  # never at rest on the mark
        w.ceiling[k] = min(furthest, rolling)
    w.setup[0].open = node + 1
    return drive_until(w, 0.0, steps)


def hold(w: Work, first: float, last: float, acceleration: float) -> float:
    """Keep one acceleration from node `first`; return the node of rest, at most `last`."""
    for k in range(int(first), int(last)):
        if w.states[k, 1] == 0.0 and acceleration < 0.0:
            return k
        _step(w, k, acceleration)
    return last


def _sample(w: Work, row: int, last: int) -> None:
    """Interpolate the squared speed over the positions up to node `last`. The ends stay."""
    k = 0
    for i in range(w.samples.shape[1]):
        position = w.samples[0, i]
        while k < last and w.states[k + 1, 0] <= position:
            k += 1
        squared = w.states[k, 1] ** 2
        if k < last and position > w.states[k, 0]:
            slope = (w.states[k + 1, 1] ** 2 - squared) / (w.states[k + 1, 0] - w.states[k, 0])
            squared += slope * (position - w.states[k, 0])
        w.samples[row, i] = math.sqrt(abs(squared))


def profiles(w: Work, end: float) -> float:
    """Sample the drive from node 0 to `end`, and as long a one at full drive."""
    last = int(drive(w, 0.0, float(len(w.inputs)), end))
    _sample(w, 1, last)
    _sample(w, 2, int(hold(w, 0.0, float(min(last + 1, len(w.inputs))), 1e3)))
    return 0.0


EXPORTS = (aim, drive, drive_until, give_way, hold, profiles)
