"""A vehicle's D-matrix in three numbers a period: the Riccati factors of its speed alone.

`chain` gives the D-matrix as the covariance of a Markov chain. Without the rows on its states, a
vehicle's position does not act on its speed, so the speed is a chain of its own:

    acceleration = offset + gain * speed + noise.

The noise's variance and the gain are the D-matrix. The offset is its response: where a Newton step
from the plan would lead, if nothing coupled the vehicle. Under forces the chain answers as the
vehicle would, to first order, and at the plan itself it asks for exactly the vehicle's forces.
"""

from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats, Records

GAIN, OFFSET, VARIANCE, HEADROOM = range(4)
QUANTA = np.array([1 / 256, 1 / 256, 1 / 8, 1 / 32])
"""Of the rows. Powers of two, so that packing loses nothing."""
_SETTLED = 1.0 + 1e-6


@dataclass(frozen=True, slots=True)
class Factors:
    """`rows` is [4, K], laid out as a PlanMatrix, from the period `step` on."""

    step: int
    rows: Floats

    def since(self, step: int, count: int) -> Floats:
        """Return the rows for `count` periods from one on. The first and last values hold on."""
        return self.rows.take(np.arange(count) + (step - self.step), axis=1, mode="clip")


def weights(rows: Floats) -> Floats:
    """Return the inverse of each period's variance."""
    return np.asarray(np.exp2(-rows[VARIANCE]))


def _speed_chain(links: Records) -> tuple[Floats, Floats]:
    """Return each period's transition and variance, with further states settled at once."""
    transition, n = links["transition"], links.dtype["transition"].shape[0]
    if n == 2:
        return transition[:, 1, 1], links["noise"][:, 2]
    noise, (rows, columns) = np.zeros((len(links), n, n)), np.tril_indices(n)
    noise[:, rows, columns] = noise[:, columns, rows] = links["noise"]
    rest = _SETTLED * np.eye(n - 2) - transition[:, 2:, 2:]
    through = np.linalg.solve(rest.transpose(0, 2, 1), transition[:, 1, 2:, None])[..., 0]
    reach = np.column_stack((np.ones(len(links)), through))
    variance = np.einsum("ki,kij,kj->k", reach, noise[:, 1:, 1:], reach)
    return (reach * transition[:, 1:, 1]).sum(axis=1), variance


def _rounded(values: Floats, row: int) -> Floats:
    return np.asarray(np.round(values / QUANTA[row]) * QUANTA[row])


def factors_of(
    links: Records, speeds: Floats, response: Floats, headroom: Floats, dt: float
) -> Floats:
    """Return the rows for a block's links, its speeds [K + 1], and their Newton step.

    The offset makes up for the rounding of the others, so that the forces at the plan stay right.
    """
    transition, variance = _speed_chain(links)
    variance = np.maximum(variance / dt**2, 1e-6 * variance.mean() / dt**2)
    gain, logarithm = _rounded((transition - 1.0) / dt, GAIN), _rounded(np.log2(variance), VARIANCE)
    pull = (response[1:] - transition * response[:-1]) / dt * np.exp2(logarithm) / variance
    offset = np.diff(speeds) / dt - gain * speeds[:-1] + pull
    return np.array([gain, _rounded(offset, OFFSET), logarithm, _rounded(headroom, HEADROOM)])


def slope_at(rows: Floats, speeds: Floats, dt: float) -> tuple[Floats, float]:
    """Return the cost's slope by each acceleration of a plan, and its excess over being alone."""
    miss = np.diff(speeds) / dt - rows[GAIN] * speeds[:-1] - rows[OFFSET]
    pull = weights(rows) * miss
    by_speed = dt * rows[GAIN] * pull
    return pull - (by_speed.sum() - by_speed.cumsum()), 0.5 * float(pull @ miss)


def usable_rows(rows: Floats) -> bool:
    """Say whether a vehicle could have sent these rows."""
    return bool((np.abs(rows).max(axis=1) < (1e3, 1e5, 100.0, 1e3)).all())


def usable_limits(braking: float, top_speed: float) -> bool:
    """Say the same of its braking, in m/s^2, and its top speed, in m/s."""
    return bool(1e-2 < braking < 1e3 and 1e-2 < top_speed < 1e3)
