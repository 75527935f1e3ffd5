"""Holds a junction's conflicts against the simulator's own check of rectangles."""

import itertools
import math

import numpy as np

from intersection_pdip.scenario.types import Movement
from intersection_pdip.sim.collisions import TOUCHING, gaps

SIZES = ((4.8, 1.8), (16.5, 2.5))


def gap(junction, first, second, ahead, behind):
    """Return the distance between the footprints at each pair of positions."""

    def boxes(movement, positions):
        pose = junction.routes[movement.route].pose(positions)
        return np.array(np.broadcast_arrays(*pose, movement.length, movement.width))

    return gaps(boxes(first, ahead), boxes(second, behind))


def pairs(junction, count, random):
    """Return up to `count` ordered pairs of cars and trucks."""
    movements = [Movement(route, *size) for route in junction.routes for size in SIZES]
    every = list(itertools.product(movements, repeat=2))
    return [every[index] for index in random.permutation(len(every))[:count]]


def borders(conflict, ahead, behind, depth):
    """Yield positions `depth` inside each finite border of the region that is called apart."""
    if math.isfinite(conflict.enter):
        yield ahead, np.full_like(ahead, conflict.enter - depth)
    if math.isfinite(conflict.leave):
        yield np.full_like(behind, conflict.leave + depth), behind
    if math.isfinite(conflict.offset):
        yield behind + conflict.offset + depth, behind


def check_conflict(junction, first, second, random):
    """Assert its form, that it is sound, and that 0.1 m beyond each bound they touch."""
    one, other = junction.routes[first.route], junction.routes[second.route]
    conflict, label = junction.conflict(first, second), (first, second)

    def least(ahead, behind):
        inside = (one.start <= ahead) & (ahead <= one.end)
        inside &= (other.start <= behind) & (behind <= other.end)
        return gap(junction, first, second, ahead[inside], behind[inside]).min(initial=math.inf)

    ahead, behind = (
        np.concatenate((random.uniform(r.start, r.end, 1000), random.uniform(-25, 25, 2000)))
        for r in (one, other)
    )
    if conflict is None:
        assert one.lane != other.lane and one.exit != other.exit, label
        assert least(ahead, behind) > -TOUCHING, label
        return
    assert math.isinf(conflict.enter) == (one.lane == other.lane), label
    assert math.isinf(conflict.leave) == (one.exit == other.exit), label
    assert math.isinf(conflict.offset) == (one.lane != other.lane and one.exit != other.exit)
    assert conflict.zone == junction.conflict(second, first).zone
    apart = ahead >= conflict.leave
    apart |= behind <= np.maximum(conflict.enter, ahead - conflict.offset)
    assert least(ahead[apart], behind[apart]) > -TOUCHING, label
    for border in borders(conflict, ahead, behind, 0.0):
        assert least(*border) > -TOUCHING, label
    for border in borders(conflict, ahead, behind, -0.1):
        # The overlap may be a needle that the samples miss by a few centimetres.
        assert least(*border) < 0.04, label


def check_junction(junction, count, seed=0):
    """Check some of its conflicts, and the shape of all its routes."""
    random = np.random.default_rng(seed)
    for first, second in pairs(junction, count, random):
        check_conflict(junction, first, second, random)
    for route in junction.routes.values():
        steps = np.diff(route.x + 1j * route.y)
        np.testing.assert_allclose(np.abs(steps), np.diff(route.stations), rtol=1e-3)
        assert np.abs(np.angle(steps * np.exp(-1j * route.heading[1:]))).max() < 0.2, route.id
        assert route.speed_limit.min() > 1.5, route.id
    for one, other in itertools.combinations(junction.routes.values(), 2):
        if one.lane == other.lane:
            assert one.start == other.start
            np.testing.assert_allclose(one.pose(one.start), other.pose(one.start), atol=0.05)
