"""What the heads show, judged from signals.csv by the times that a traffic engineer would set."""

from itertools import permutations

import numpy as np
import pytest
from mixed_runs import SHORT, human, run, scenario_of

from intersection_pdip import parse_scenario
from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.mixed.heads import Heads
from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.protocol.site_messages import Signals

ACROSS = {"west": "south north", "east": "south north", "south": "west east", "north": "west east"}
FROM_THE_LEFT = {"west": "north", "south": "west", "east": "south", "north": "east"}


def assert_times(done, least_green):
    spells = done.spells()
    for group, own in spells.items():
        assert "".join(state[0] for state, *_ in own).lstrip("r") in "gar" * len(own)
        amber = 7.0 / 1.2 if group.startswith("crosswalk") else 3.0
        for state, start, end in own[:-1]:
            assert end - start >= {"green": least_green, "amber": amber, "red": 0.0}[state] - 1e-6
    for first, second in permutations(spells, 2):
        arm = first.removeprefix("crosswalk/")
        walks = [name.startswith("crosswalk") for name in (first, second)]
        crosses = second.removeprefix("crosswalk/") in ACROSS[arm]
        if all(walks) or crosses == any(walks):
            continue
        # A driver from the left has further to come.
        clearance = 0.0 if walks[0] else 0.4 if second == FROM_THE_LEFT[arm] else 1.0
        starts = [start for state, start, _ in spells[second] if state == "green"]
        for _, began, end in (each for each in spells[first] if each[0] != "red"):
            assert not [(first, second, t) for t in starts if began <= t < end + clearance]


def busy(**sections):
    demand = {"rate": 600, "duration": 50, "turns": {"straight": 1}, "seed": 2}
    return parse_scenario(
        SHORT | {"demand": demand | {"connected": 0, "pedestrians": 200}} | sections
    )


def test_minimum_green_amber_and_clearance_are_kept(tmp_path):
    done = run(tmp_path, busy(signal={"min_green": 7}))
    done.assert_safe()
    assert sum(len(own) > 3 for own in done.spells().values()) >= 6
    assert_times(done, 7.0)


def test_so_they_are_through_outages_of_perception_and_of_the_center(tmp_path):
    faults = [
        {"time": 12, "blind": "perception", "duration": 25},
        {"time": 45.1, "crash": CENTER, "duration": 0.3},
        {"time": 60, "crash": CENTER, "duration": 9},
    ]
    done = run(tmp_path, busy(faults=faults))
    done.assert_safe()
    assert_times(done, 0.0)
    assert {done.shown(lane, 64.5) for lane in ACROSS} == {"red"}


def test_nobody_waits_without_bound_for_a_saturated_road(tmp_path):
    stream = [human(f"m{n}", "west", 1.0 + 1.5 * n) for n in range(40)]
    waits = []
    for limit in (10, 600):
        scenario = scenario_of(*stream, human("side", "south", 8), signal={"max_wait": limit})
        waits.append(float(run(tmp_path / str(limit), scenario).trips()["side"]["delay"]))
    assert waits[0] < 10.0 + 8.0 < 30.0 < waits[1]


def test_the_clearance_time_follows_from_the_geometry():
    groups = groups_of(scenario_of(human("a", "west"), human("b", "south"), human("c", "east")))
    # From the line at 9.5 m to the far side of the other car, at 10 m/s; to its near side at 11.1
    expected = (9.5 + 1.75 + 0.9 + 4.8) / 10 - (9.5 - 1.75 - 0.9) / 11.1
    assert groups.all_red["west"] == {"south": pytest.approx(expected, abs=0.1)}
    assert groups.stages() == [["west", "east"], ["south"]]


def test_amber_grows_with_the_speed():
    fast = scenario_of(human("a", "west", speed=19.44))
    assert (scenario_of(human("a", "west")).signal.amber, fast.signal.amber) == (3.0, 4.0)


def word(*states, groups=("west", "south")):
    return Signals(
        protocol=PROTOCOL,
        sender=CENTER,
        channel="",
        stamp=0.0,
        step=0,
        groups=list(groups),
        states=list(states),
        remaining=np.full(2, 1e6),
        fixed_time=False,
    )


def test_the_heads_end_a_green_by_themselves_and_refuse_two_that_meet():
    heads = Heads(groups_of(scenario_of(human("a", "west"), human("b", "south"))), 0.2)
    heads.hear(word("green", "green"), 0.0)
    assert [heads.shows("west", time) for time in (0.9, 1.1, 3.9, 4.1)] == [
        *("green", "amber", "amber", "red")
    ]
    heads.hear(word("red", "green"), 0.5)
    assert (heads.shows("west", 0.6), heads.shows("south", 0.6)) == ("amber", "red")
    with pytest.raises(Rejected, match="other_junction"):
        heads.hear(word("green", "red", groups=("a", "b")), 9.0)
