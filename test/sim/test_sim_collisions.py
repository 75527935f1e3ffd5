import numpy as np
import pytest
from scripted import car, drive, scenario_of
from shapely import affinity, box

from intersection_pdip.sim.collisions import gaps


def polygon(x, y, heading, length, width):
    upright = box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return affinity.rotate(upright, heading, use_radians=True)


def test_gaps_agree_with_shapely():
    low, high = np.array([[-8, -8, -7, 2, 1], [8, 8, 7, 17, 3]])[:, :, None]
    first, second = np.random.default_rng(0).uniform(low, high, (2, 5, 1000))
    shapes = [(polygon(*a), polygon(*b)) for a, b in zip(first.T, second.T, strict=True)]
    found = gaps(first, second)
    assert 100 < np.sum(found < 0) < 900
    assert (found < 0).tolist() == [a.intersects(b) for a, b in shapes]
    assert np.maximum(found, 0) == pytest.approx([a.distance(b) for a, b in shapes], abs=1e-9)


def test_a_cross_overlaps_though_no_corner_is_inside_the_other():
    along, across = np.array([[0, 0, 0, 16, 2], [0, 0, np.pi / 2, 16, 2]])[:, :, None]
    assert gaps(along, across)[0] < 0


def test_a_collision_counts_once_a_pair_and_fails_the_run():
    result = drive(
        scenario_of(car("a", "west", -40), car("b", "south", -38), car("c", "east", -90))
    )
    (hit,) = result.summary["collision_list"]
    assert (result.summary["collisions"], result.exit_status) == (1, 1)
    assert {hit["first"], hit["second"]} == {"a", "b"}
    # The front of a reaches the side of b at x = 1.75 - 0.9.
    assert hit["time"] == pytest.approx((40 + 0.85 - 2.4) / 10, abs=0.05)
    assert "COLLISION" in result.text()


def test_oncoming_vehicles_pass_at_the_lanes_distance():
    result = drive(scenario_of(car("a", "west", -40), car("b", "east", -40)))
    assert result.exit_status == 0
    assert result.summary["closest"]["gap"] == pytest.approx(3.5 - 1.8)
