"""Kernels that condense a vehicle's factorised block onto its times, or onto its positions."""

import numpy as np

from intersection_pdip.arrays import Records
from intersection_pdip.solver import chain
from intersection_pdip.solver.vehicle_work import VehicleArrays


def time_step(w: VehicleArrays, mark: Records, column: int) -> float:
    """Return a time variable's step, once the states' is in `column`."""
    total = 0.0 if column else mark.drift
    for i in range(len(mark.sensitivity)):
        total += mark.sensitivity[i] * w.stages[0].column[column, i, int(mark.stage)]
    return total


def _propagate(w: VehicleArrays, last: int) -> None:
    """Fill the covariance of each state up to a node. The first stays zero."""
    s = w.stages[0]
    n = len(s.transition)
    before, half = np.zeros((n, n)), np.zeros((n, n))
    for k in range(last):
        for i in range(n):
            for b in range(n):
                half[i, b] = 0.0
                for a in range(n):
                    half[i, b] += s.transition[i, a, k] * before[a, b]
        for i in range(n):
            for j in range(i + 1):
                total = s.noise[chain.packed(i, j), k]
                for b in range(n):
                    total += half[i, b] * s.transition[j, b, k]
                before[i, j] = before[j, i] = total
                w.covariance[k + 1, i, j] = w.covariance[k + 1, j, i] = total


def _cross_after(w: VehicleArrays, m: int, last: int) -> None:
    """Fill the covariance of a time variable with the states from its own stage to a node."""
    s, mark_link = w.stages[0], w.mark_links[m]
    n, stage = len(s.transition), int(mark_link.stage)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += w.covariance[stage, i, j] * mark_link.read[j]
        w.cross[m, stage, i] = total
    for k in range(stage, last):
        for i in range(n):
            total = mark_link.kick[i] if k == stage else 0.0
            for j in range(n):
                total += s.transition[i, j, k] * w.cross[m, k, j]
            w.cross[m, k + 1, i] = total


def _cross_before(w: VehicleArrays, m: int) -> None:
    """The same for the states before its stage."""
    s, mark_link = w.stages[0], w.mark_links[m]
    n, stage = len(s.transition), int(mark_link.stage)
    for i in range(n):
        w.adjoint[stage, i] = mark_link.read[i]
    for k in range(stage, 0, -1):
        for i in range(n):
            total = earlier = 0.0
            for j in range(n):
                total += w.covariance[k, i, j] * w.adjoint[k, j]
                earlier += s.transition[j, i, k - 1] * w.adjoint[k, j]
            w.cross[m, k, i], w.adjoint[k - 1, i] = total, earlier


def _export_mark_links(w: VehicleArrays) -> int:
    """Return the last stage that has a mark."""
    s, last = w.stages[0], 0
    n, size, _ = s.jacobian.shape
    for m in range(len(w.marks)):
        mark, mark_link = w.marks[m], w.mark_links[m]
        k, mark_link.stage = int(mark.stage), mark.stage
        last = max(last, k)
        for i in range(n):
            mark_link.read[i], mark_link.kick[i] = mark.sensitivity[i], 0.0
            for a in range(size - n):
                mark_link.read[i] += s.gain[a, i, k] * mark.sensitivity[n + a]
                for b in range(size - n):
                    weighted = s.inverse[a, b, k] * mark.sensitivity[n + b]
                    mark_link.kick[i] += s.jacobian[i, n + a, k] * weighted
    return last


def export_times(w: VehicleArrays) -> None:
    """Fill the marks' links for the lane, and the D-matrix for the center, (27)."""
    s, count, last = w.stages[0], len(w.marks), _export_mark_links(w)
    n, size, _ = s.jacobian.shape
    after = count * (count + 1) // 2
    _propagate(w, last)
    for m in range(count):
        _cross_after(w, m, last)
        for other in range(m + 1):
            early = m if w.marks[m].stage < w.marks[other].stage else other
            late = m + other - early
            k, total = int(w.marks[late].stage), 0.0
            for i in range(n):
                total += w.mark_links[late].read[i] * w.cross[early, k, i]
            if w.marks[early].stage == k:
                for a in range(n, size):
                    for b in range(n, size):
                        weighted = s.inverse[a - n, b - n, k] * w.marks[late].sensitivity[b]
                        total += w.marks[early].sensitivity[a] * weighted
            w.times[chain.packed(m, other)] = total
        for c in range(2):
            w.times[after + 2 * m + c] = time_step(w, w.marks[m], c)
        w.times[after + 2 * count + m] = w.marks[m].time
        w.times[after + 3 * count + m] = w.marks[m].convexity


def densify(w: VehicleArrays) -> float:
    """Write the outputs' dense D-matrix, (26), and then their covariance with each time."""
    steps, kinds = len(w.links), w.outputs.shape[0]
    n = w.links[0].transition.shape[0]
    _propagate(w, steps)
    for m in range(len(w.marks)):
        _cross_before(w, m)
        _cross_after(w, m, steps)
    for first in range(steps):
        for kind in range(kinds):
            for i in range(n):
                w.adjoint[first, i] = w.covariance[first + 1, i, 0]
                w.adjoint[first, i] += w.slopes[kind, first] * w.covariance[first + 1, i, 1]
            for k in range(first, steps):
                for other in range(kinds):
                    value = w.adjoint[k, 0] + w.slopes[other, k] * w.adjoint[k, 1]
                    w.dense[chain.packed(other * steps + k, kind * steps + first)] = value
                for i in range(n * (k + 1 < steps)):
                    total = 0.0
                    for j in range(n):
                        total += w.links[k + 1].transition[i, j] * w.adjoint[k, j]
                    w.adjoint[k + 1, i] = total
    at = chain.packed(kinds * steps, 0)
    for m in range(len(w.marks)):
        for kind in range(kinds):
            for k in range(1, steps + 1):
                w.dense[at] = w.cross[m, k, 0] + w.slopes[kind, k - 1] * w.cross[m, k, 1]
                at += 1
    return 0.0
