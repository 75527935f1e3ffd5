import random

import numpy as np
import pytest

from intersection_pdip.radio.its_g5 import Gate, Share, air_time, fragments, frame_bytes
from intersection_pdip.study import airtime


def test_a_frame_has_every_header_and_whole_symbols():
    assert [frame_bytes(sample) for sample in (100, 101, 104)] == [298, 302, 302]
    assert [round(1e6 * air_time(size)) for size in (600, 603, 604)] == [848, 848, 856]


def test_what_exceeds_a_datagram_is_cut_into_fragments():
    assert fragments(1268) == [1466]
    assert fragments(1269) == [1466, 16 + 210]
    assert fragments(3000) == [1466, 1466, 488 + 210]


def flood(sizes, share=0.03):
    """Send each frame as soon as the gate allows; return the starts, as frames.csv has them."""
    gate, now, starts = Gate(), 0.0, []
    for size in sizes:
        now = max(now, gate.opens(size))
        gate.passed(size, now, share)
        starts.append(round(now, 6))
    return np.array(starts)


@pytest.mark.parametrize("choice", [(130,), (530,), (600,), (1466,), (130, 1466), range(130, 1467)])
def test_no_flood_breaks_a_limit_in_any_second_even_by_the_papers_formula(choice):
    sizes = random.Random(1).choices(choice, k=600)
    starts, seconds = flood(sizes), np.array([airtime.air_time(size) for size in sizes])
    ends = starts + seconds
    assert (starts[1:] - ends[:-1]).min() >= 0.025
    assert max(seconds[(starts <= t) & (ends >= t - 1.0)].sum() for t in starts) < 0.03


def test_the_gate_wastes_little_and_follows_the_share():
    assert np.diff(flood([130] * 100)).max() < 0.0253
    assert 0.027 < 299 * air_time(1000) / flood([1000] * 300)[-1] < 0.03
    assert np.diff(flood([1000] * 9, 0.01)) == pytest.approx(air_time(1000) / 0.01, rel=0.01)
    assert np.diff(flood([1466] * 3, 0.0006)) == pytest.approx(1.002, abs=1e-3)


@pytest.mark.parametrize("stations", [5, 30, 100])
def test_greedy_stations_settle_at_the_standards_fixed_point(stations):
    share = Share()
    for _ in range(1500):
        share.update(min(stations * share.value, 1.0))
    assert share.value == pytest.approx(min(0.0012 * 0.68 / (0.016 + stations * 0.0012), 0.03))


def test_a_jammed_channel_leaves_the_least_share_and_a_quiet_one_restores_it_slowly():
    share = Share()
    for _ in range(100):
        share.update(1.0)
    assert share.value == 0.0006
    for _ in range(5):
        share.update(0.0)
    assert 0.002 < share.value < 0.0006 + 5 * 0.0005
