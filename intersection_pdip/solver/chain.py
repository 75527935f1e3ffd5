"""A vehicle's D-matrix as the covariance of a Markov chain: the exact message in O(K) floats.

After the Riccati sweep the states obey `x[k+1] = transition x[k] + noise`, from `x[0] = 0`. A time
variable is `read x[stage]` plus a noise whose covariance with `x[stage+1]` is `kick`.
"""

from functools import cache

import numpy as np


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
