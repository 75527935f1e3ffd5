"""A slice of the fault campaign, with the argument's invariants checked in every run."""

import numpy as np
import pytest
from watched import watch

from benchmarks import campaign
from benchmarks.campaign_draws import draw


@pytest.mark.parametrize(
    ("kind", "seed"), [*(("listed", s) for s in range(12)), *(("traffic", s) for s in range(4))]
)
def test_faults_cost_time_and_never_a_collision(kind, seed):
    scenario = draw(seed, kind)
    all_return = all(fault.duration < np.inf for fault in scenario.faults)
    watched = watch(scenario, until=np.inf if all_return else 40.0)
    watched.assert_safe(through=all_return)


GRANT_FROM_THE_FUTURE, FOLLOWER_WITH_A_WRONG_CLOCK = 1910, 1449


@pytest.mark.parametrize("seed", [*range(8), GRANT_FROM_THE_FUTURE, FOLLOWER_WITH_A_WRONG_CLOCK])
def test_sudden_stops_cost_time_and_never_a_collision(seed):
    chosen = seed in (GRANT_FROM_THE_FUTURE, FOLLOWER_WITH_A_WRONG_CLOCK)
    result = campaign.run(seed, kind="site", people=not chosen)
    assert result["collisions"] == 0
    assert "no_safe_plan" not in result["cycle_statuses"]
    assert result["dead"] or result["left_over"] == []


def test_the_campaign_finds_collisions_without_the_safety_layer():
    assert any(campaign.run(seed, kind="listed", layer=False)["collisions"] for seed in range(12))
