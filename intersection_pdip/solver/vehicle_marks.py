"""Kernels that evaluate the point that passes a mark: the centre, or a stop point.

A stop point depends on the speed, which has a corner at every node. Optima would sit on those
corners, where Newton's method cycles. So marks see the speed's quadratic B-spline, which needs the
speed one node earlier as the last state. Its pieces start half a period before the nodes, so a
stop point at time t is `p(t + shift) + lead[0] v + lead[1] v^2 / 2`, with `shift` half a period
and `lead[0]` that much less than the reaction time.
"""

from intersection_pdip.arrays import Records
from intersection_pdip.native.library import call
from intersection_pdip.solver.vehicle_work import VehicleArrays

CREEP = 1e-2
"""At rest `p(t) = mark` does not fix t; the linearisation assumes at least this speed, in m/s."""
ROLLING = 0.1
"""m/s. Beyond the horizon a slower vehicle is taken to roll at no less than a quarter of this.
Otherwise one that must wait that long would end at rest on its mark, where its time is free."""
RETREATING = 0.1
"""A far point stands or moves back under hard braking. The linearisation takes it to advance at
no less than this share of the vehicle's speed."""
DEPARTURE = 2.0
"""m/s^2. With stop points a vehicle is taken to speed up beyond the horizon: at once for the marks
at which it leaves, and after `LONGEST_WAIT` for those at which it enters. At constant speeds each
vehicle of a long queue would have to creep slower than the one that it waits for."""
LONGEST_WAIT = 20.0


def _add_lead_beyond(w: VehicleArrays, mark: Records, span: float) -> None:
    """Add the way from the centre to a stop point, after the last node."""
    z, steps, dt = w.stages[0].z, len(w.links), w.setup[0].dt
    before, size = w.setup[0].reference.shape[0] - 1, mark.sensitivity.shape[0]
    left, change = max(1.0 - span / dt, 0.0), z[before, steps] - z[1, steps]
    weight, fading = 0.5 * left * left, -left / dt
    speed, rate = z[1, steps] + weight * change, fading * change
    slope, bend = mark.lead[0] + mark.lead[1] * speed, mark.lead[1]
    mark.passage[0] += speed * (mark.lead[0] + 0.5 * bend * speed)
    mark.gradient[size] += slope * rate
    mark.hessian[size, size] += bend * rate * rate + (left > 0.0) * slope * change / (dt * dt)
    for earlier in range(2):
        i, share = before if earlier else 1, weight if earlier else 1.0 - weight
        mark.gradient[i] += slope * share
        mark.hessian[i, 1] += bend * share * (1.0 - weight)
        mark.hessian[i, before] += bend * share * weight
        mark.hessian[i, size] += bend * share * rate + slope * (fading if earlier else -fading)
        mark.hessian[size, i] = mark.hessian[i, size]


def evaluate_mark(w: VehicleArrays, mark: Records) -> None:
    """Evaluate p(w, t), (6), with its derivatives. Beyond the horizon the speed stays."""
    setup, steps = w.setup[0], len(w.links)
    size, time = mark.sensitivity.shape[0], mark.time + mark.shift
    k = max(0, min(int(time / setup.dt), steps))
    z, span = w.stages[0].z, time - k * setup.dt
    mark.stage = k
    if k < steps:
        for i in range(size):
            mark.argument[i] = z[i, k]
        mark.argument[size] = span
        call(setup.passage_function, mark.argument, w.parameters, mark.passage)
    else:
        for i in range(size + 1):
            mark.gradient[i] = 0.0
            for j in range(size + 1):
                mark.hessian[i, j] = 0.0
        short = max(ROLLING - z[1, k], 0.0)
        speed, slope = z[1, k] + 0.25 * short * short / ROLLING, 1.0 - 0.5 * short / ROLLING
        mark.passage[0] = z[0, k] + span * speed
        mark.gradient[0], mark.gradient[1], mark.gradient[size] = 1.0, span * slope, speed
        mark.hessian[1, size] = mark.hessian[size, 1] = slope
        mark.hessian[1, 1] = span * 0.5 / ROLLING if short > 0.0 else 0.0
        late = max(span - mark.wait, 0.0)
        mark.passage[0] += 0.5 * mark.departure * late * late
        mark.gradient[size] += mark.departure * late
        mark.hessian[size, size] = mark.departure if late > 0.0 else 0.0
        if mark.kind:
            _add_lead_beyond(w, mark, span)
    mark.speed = max(mark.gradient[size], CREEP)
    if mark.kind:
        mark.speed = max(mark.speed, RETREATING * z[1, k])


def place_mark(w: VehicleArrays, mark: Records) -> None:
    """Set a time variable to when the first guess first passes its mark."""
    steps, dt, k = len(w.links), w.setup[0].dt, 0
    while k < steps:
        speed = 0.5 * (w.stages[0].z[1, k] + w.stages[0].z[1, k + 1])
        lead = speed * (mark.lead[0] + 0.5 * mark.lead[1] * speed)
        if not w.stages[0].z[0, k + 1] + lead < mark.position:
            break
        k += 1
    mark.time = (k + 0.5) * dt - mark.shift
    for _ in range(20 if k == steps and mark.departure else 4):
        evaluate_mark(w, mark)
        time = mark.time + mark.shift + (mark.position - mark.passage[0]) / mark.speed
        mark.time = max(k * dt, min(time, (k + 1) * dt) if k < steps else time) - mark.shift
