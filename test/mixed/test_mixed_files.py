"""The scenario files in cases/, each of which once came to harm."""

from pathlib import Path

import pytest
from mixed_runs import SHORT, human, run, with_walker

from intersection_pdip import load_scenario, parse_scenario

CASES = Path(__file__).with_name("cases")


def greens(done, *groups):
    spells = done.spells()
    return [s[1:] for group in groups or spells for s in spells[group] if s[0] == "green"]


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_everyone_gets_through_unharmed(name, tmp_path):
    done = run(tmp_path, load_scenario(CASES / f"{name}.yaml"))
    done.assert_safe()
    if name == "noisy_speed_ahead":
        assert done.summary["closest"]["gap"] > 1.5
    elif name == "noisy_speed_in_the_junction":
        assert greens(done, "west")[0][0] > 45.0
    elif name == "clock_below_zero":
        assert greens(done, "west")[0][0] - greens(done, "south")[0][1] >= 3.0 + 0.5
    elif name == "noisy_position":
        assert min(end - start for start, end in greens(done)) >= 5.0 - 1e-6


def test_noise_does_not_make_a_pedestrian_wait_without_bound(tmp_path):
    stream = [human(f"m{n}", "west", 2.0 * n) for n in range(35)]
    sections = {"signal": {"crosswalks": True, "max_wait": 20}, "perception": {"speed_noise": 0.5}}
    scenario = parse_scenario(SHORT | {"vehicles": stream} | sections)
    done = run(tmp_path, with_walker(scenario, "east", 5.0))
    assert 15.0 < float(done.trips()["walker"]["delay"]) < 20.0 + 8.0
