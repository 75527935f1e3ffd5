import gc
import random
import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scripted import car, scenario_of

from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.link_messages import UP, Packet
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.radio.background import Background
from intersection_pdip.radio.its_g5 import air_time
from intersection_pdip.scenario.types import Fault, Network
from intersection_pdip.sim.air_load import AirLog
from intersection_pdip.sim.channel import LIFETIME, QUEUE, Channel
from intersection_pdip.sim.exchange import Exchange

QUIET = Background(announcement=0)


def on_radio(*faults, seed=0):
    network = Network(radio="its_g5", seed=seed)
    return replace(scenario_of(car("a", "west", -50)), network=network, faults=faults)


def packet(sender, size=100, mark=0):
    return Packet(protocol=PROTOCOL, sender=sender, channel=UP, data=bytes([mark]) * size)


def aired(channel):
    sent = channel.take_transmissions()
    return list(zip(sent.starts.tolist(), sent.stations, sent.sizes.tolist(), strict=True))


def flood(channel, stations, seconds):
    """Offer far more than the gates let through; return the summary of each second."""
    draws, summaries = random.Random(1), []
    for name in range(stations):
        channel.join(str(name), 0.0)
    for second in range(seconds):
        for now in sorted(second + draws.random() for _ in range(50 * stations)):
            channel.offer(packet(str(draws.randrange(stations)), draws.randrange(1224)), now)
        channel.advance(second + 1)
        log = AirLog()
        log.add(channel.take_transmissions())
        summaries.append(log.summary())
    return summaries


def test_a_packet_arrives_when_its_frame_ends():
    channel, sent = Channel(on_radio(), QUIET), packet("a", 500)
    channel.offer(sent, 1.0)
    while not channel.advance(now := channel.next_event):
        assert now < 2.0
    [(start, station, size)] = aired(channel)
    assert (station, size) == ("a", 500 + 32 + 132 + 66)
    assert 1.0 < start < 1.00002
    assert now == pytest.approx(start + air_time(size))


def test_an_oversize_packet_needs_all_its_fragments():
    channel, large = Channel(on_radio(), QUIET), packet("a", 3000)
    channel.offer(large, 1.0)
    assert channel.advance(1.1) == []
    assert channel.advance(2.0) == [large]
    assert [size for _, _, size in aired(channel)] == [1466, 1466, 730]
    channel.offer(large, 3.0)
    channel.offer(packet("b"), 3.0)
    assert channel.advance(4.0) == []
    sent = channel.take_transmissions()
    assert (len(sent.stations), sent.collided) == (4, 2)


def test_stations_that_collided_do_not_stay_in_step():
    channel = Channel(on_radio(), QUIET)
    for name in "ab" * 10:
        channel.offer(packet(name), 1.0)
    assert 12 <= len(channel.advance(2.0)) <= 18


def test_a_full_queue_drops_its_oldest_and_a_slow_one_what_has_expired():
    channel = Channel(on_radio(), QUIET)
    for mark in range(30):
        channel.offer(packet("a", mark=mark), 0.0)
    assert [each.data[0] for each in channel.advance(2.0)] == [0, *range(30 - QUEUE, 30)]
    assert channel.take_transmissions().dropped == 29 - QUEUE
    for _ in range(QUEUE):
        channel.offer(packet("a", 1224), 2.0)
    arrived, sent = channel.advance(5.0), channel.take_transmissions()
    assert LIFETIME - 0.07 < sent.starts[-1] - 2.0 < LIFETIME
    assert sent.dropped == QUEUE - len(arrived) > 0


def test_greedy_stations_keep_their_limits_and_back_off():
    seconds = flood(Channel(on_radio()), 20, 15)
    assert 0.028 < max(each["max_station_share"] for each in seconds) < 0.03
    assert 0.025 <= min(each["min_gap"] for each in seconds) < 0.026
    assert seconds[0]["max_load"] > 0.53
    assert 0.41 < seconds[-1]["max_load"] < 0.47


def test_the_seed_decides():
    first, again, other = (flood(Channel(on_radio(seed=seed)), 8, 2) for seed in (1, 1, 2))
    assert first == again != other


def test_stations_announce_themselves_until_they_leave_and_packets_go_first():
    table = Background(announcement=400, join=(700, 701), roadside_reply=(800,), vehicle_reply=(9,))
    channel = Channel(on_radio(), table)
    channel.join(CENTER, 0.0)
    channel.join("a", 0.0)
    channel.advance(5.0)
    aired(channel)
    channel.join("b", 5.0)
    for _ in range(8):
        channel.offer(packet("b"), 5.0)
    channel.advance(8.0)
    channel.leave("a")
    channel.advance(15.0)
    frames = aired(channel)
    assert [size for _, name, size in frames if name == "b"][:10] == [330] * 8 + [700, 701]
    counts = Counter((name, size) for _, name, size in frames)
    assert (counts[CENTER, 800], counts["a", 9]) == (1, 1)
    assert (counts[CENTER, 400], counts["a", 400]) == (10, 3)


def test_a_station_that_returns_at_once_finds_its_gate_shut():
    channel = Channel(on_radio(), replace(QUIET, period=0.001))
    channel.join("a", 0.0)
    channel.offer(packet("a"), 0.0)
    channel.leave("a")
    channel.join("a", 0.01)
    channel.offer(packet("a"), 0.01)
    assert len(channel.advance(1.0)) == 2
    assert np.diff(channel.take_transmissions().starts) > 0.025


@pytest.mark.parametrize("kind", ["silence", "crash"])
def test_a_cut_station_does_not_load_the_channel(kind):
    channel = Channel(on_radio(Fault(1.0, kind, "a", 3.0)), Background(join=(700,)))
    channel.join("a", 0.0)
    for now in np.arange(0.5, 6.0, 0.02).tolist():
        channel.offer(packet("a"), now)
    channel.advance(9.0)
    frames = aired(channel)
    assert {int(start) for start, _, _ in frames if start < 6.0} == {0, 4, 5}
    assert sum(size == 700 for _, _, size in frames) == (2 if kind == "crash" else 1)


def test_memory_stays_flat_as_stations_come_and_go():
    channel, log, used = Channel(on_radio()), AirLog(), []
    tracemalloc.start()
    for second in range(900):
        channel.join(f"v{second}", second)
        channel.leave(f"v{second - 3}")
        for _ in range(2):
            channel.offer(packet(f"v{second}"), second)
        channel.advance(second + 1)
        log.add(channel.take_transmissions())
        if second in (100, 899):
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 20_000


def test_the_exchange_sends_packets_through_the_channel_and_lane_centers_are_no_stations():
    heard, exchange = [], Exchange(on_radio(), lambda message: None)

    def hear(message, now):
        heard.append((message.sender, now))
        return []

    exchange.add(lambda now: Agent(CENTER, {(Packet, UP): hear}), 0.0)
    exchange.add(lambda now: Agent("lane_center/west", {}), 0.0)
    exchange.send([packet("a"), packet("a"), packet("b")], 0.0)
    exchange.run(0.0, 0.02)
    assert heard == []
    exchange.run(0.02, 3.0)
    assert heard == [("a", pytest.approx(0.026, abs=5e-4))]
    assert {name for _, name, _ in aired(exchange.channel)} == {"a", "b", CENTER}
