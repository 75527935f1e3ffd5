"""A vehicle's D-matrix as the covariance of a Markov chain: the exact message in O(K) floats.

After the Riccati sweep the states obey `x[k+1] = transition x[k] + noise`, from `x[0] = 0`. A time
variable is `read x[stage]` plus a noise whose covariance with `x[stage+1]` is `kick`.
"""

from functools import cache

import numpy as np

from intersection_pdip.arrays import Floats, Records


@cache
def link_type(states: int) -> np.dtype:
    """Return the record of one interval; `noise` is a covariance's lower triangle."""
    return np.dtype(
        [("transition", "f8", (states, states)), ("noise", "f8", (states * (states + 1) // 2,))]
    )


@cache
def mark_link_type(states: int) -> np.dtype:
    """Return the record that ties a mark's time variable to the chain."""
    return np.dtype([("stage", "f8"), ("read", "f8", (states,)), ("kick", "f8", (states,))])


def packed(row: int, column: int) -> int:
    """Return where an entry of a symmetric matrix stands in its lower triangle."""
    high, low = max(row, column), min(row, column)
    return high * (high + 1) // 2 + low


def propagate(links: Records, covariance: Floats) -> None:
    """Fill the covariance of each state, [K + 1, n, n]. The first stays zero."""
    for k in range(len(links)):
        link = links[k]
        n = link.transition.shape[0]
        for i in range(n):
            for j in range(i + 1):
                total = link.noise[packed(i, j)]
                for a in range(n):
                    for b in range(n):
                        total += link.transition[i, a] * covariance[k, a, b] * link.transition[j, b]
                covariance[k + 1, i, j] = covariance[k + 1, j, i] = total


def cross(
    links: Records, covariance: Floats, mark_link: Records, out: Floats, adjoint: Floats
) -> None:
    """Fill `out`, [K + 1, n], with the covariance of each state and a time variable."""
    n, stage = mark_link.read.shape[0], int(mark_link.stage)
    for i in range(n):
        adjoint[stage, i] = mark_link.read[i]
    for k in range(stage, 0, -1):
        for i in range(n):
            total = earlier = 0.0
            for j in range(n):
                total += covariance[k, i, j] * adjoint[k, j]
                earlier += links[k - 1].transition[j, i] * adjoint[k, j]
            out[k, i], adjoint[k - 1, i] = total, earlier
    for k in range(stage, len(links)):
        for i in range(n):
            total = mark_link.kick[i] if k == stage else 0.0
            for j in range(n):
                total += links[k].transition[i, j] * out[k, j]
            out[k + 1, i] = total
