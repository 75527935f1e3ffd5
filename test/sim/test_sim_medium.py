import math
import random

import pytest

from benchmarks.channel import bursts, run_model, steady
from intersection_pdip.radio.its_g5 import AIFS, SLOT, air_time
from intersection_pdip.sim.medium import Medium


class Backoffs:
    def __init__(self, *slots):
        self.slots = iter(slots)

    def randint(self, least, most):
        return next(self.slots)


def test_a_frame_on_an_idle_channel_takes_the_next_slot():
    medium = Medium(Backoffs())
    medium.contend("a", 600, 1.0)
    assert 1.0 < medium.next_start <= 1.0 + SLOT
    assert medium.start() == ["a"]
    assert medium.next_start == math.inf


def test_a_backoff_freezes_while_others_send_and_equal_ones_collide():
    medium = Medium(Backoffs(9, 3, 3))
    medium.contend("a", 600, 1.0)
    medium.start()
    for name, size in (("b", 200), ("c", 1000), ("d", 200)):
        medium.contend(name, size, 1.0004)
    start = medium.next_start
    assert start - medium.idle == pytest.approx(AIFS + 3 * SLOT)
    assert medium.start() == ["c", "d"]
    # The slot in which those two began counts too.
    assert medium.next_start - start == pytest.approx(air_time(1000) + AIFS + 5 * SLOT)


@pytest.mark.parametrize(("spread", "ns3"), [(0.2, 0.999), (1e-3, 0.492), (0.0, 0.0)])
def test_bursts_get_through_as_in_ns3(spread, ns3):
    assert run_model(bursts(spread, random.Random(2)), 2).ratio == pytest.approx(ns3, abs=0.025)


def test_a_hundred_stations_get_through_as_in_ns3():
    outcome = run_model(steady(100, random.Random(2)), 2)
    assert outcome.ratio == pytest.approx(0.767, abs=0.025)
    assert sum(outcome.delays) / len(outcome.delays) == pytest.approx(2.61e-3, rel=0.08)
