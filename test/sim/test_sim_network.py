import math
from dataclasses import dataclass, fields, replace
from typing import get_type_hints

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scripted import car, scenario_of

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.nodes.common.definitions import definition
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.link_messages import LINK_MESSAGES, Packet
from intersection_pdip.protocol.messages import CENTER, MESSAGES, PROTOCOL, Message, lane_node
from intersection_pdip.protocol.wire import ByteCounts, wire_size
from intersection_pdip.scenario.types import Fault, Network
from intersection_pdip.sim.exchange import Exchange
from intersection_pdip.sim.network import Faults, Receiver


@dataclass(slots=True)
class Call(Message):
    number: int = 0


@dataclass(slots=True)
class Wired(Call):
    radio = False


class Listener(Agent):
    def __init__(self, events, wake=math.inf):
        super().__init__("b", {(Call, ""): self.hear})
        self.events, self.next_wake = events, wake

    def hear(self, call, now):
        self.events.append((now, call.number))
        return []

    def wake(self, now):
        self.events.append((now, "wake"))
        self.next_wake = math.inf
        return []


def impaired(*faults, stand_ins=False, **network):
    """Without stand-ins every message between agents goes by radio."""
    scenario = scenario_of(car("a", "west", -50))
    solver = replace(scenario.solver, stand_ins=stand_ins)
    return replace(scenario, network=Network(**network), faults=faults, solver=solver)


def draws(node, count=4000, **network):
    receiver = Receiver(impaired(**network), node)
    return [receiver.delays(Call(PROTOCOL, "a", ""), 0.0) for _ in range(count)]


def test_loss_duplication_and_delay_have_their_rates():
    copies = draws("b", loss=0.3, duplication=0.1, delay=0.05, jitter=0.02)
    shares = np.bincount([len(each) for each in copies]) / len(copies)
    assert shares == pytest.approx([0.3, 0.63, 0.07], abs=0.025)
    delays = np.concatenate(copies)
    assert 0.03 <= delays.min() < 0.031 < 0.069 < delays.max() <= 0.07
    assert np.concatenate(draws("b", delay=0.001, jitter=0.01)).min() == 0.0


def test_draws_are_seeded_and_differ_between_receivers():
    first = draws("b", 100, loss=0.5, seed=1)
    assert first == draws("b", 100, loss=0.5, seed=1)
    assert first not in (draws("c", 100, loss=0.5, seed=1), draws("b", 100, loss=0.5, seed=2))


def test_silence_cuts_the_radio_both_ways_and_spares_the_wire():
    scenario = impaired(Fault(1.0, "silence", "a", 2.0))
    for sender, node in ("ab", "ba"):
        receiver = Receiver(scenario, node)
        heard = [bool(receiver.delays(Call(PROTOCOL, sender, ""), t)) for t in (0.9, 1, 2.9, 3)]
        assert heard == [True, False, False, True]
        assert receiver.delays(Wired(PROTOCOL, sender, ""), 2.0) == (0.0,)
    assert Receiver(scenario, "b").delays(Call(PROTOCOL, "c", ""), 2.0) == (0.0,)


def test_a_linked_run_impairs_packets_and_only_a_lane_centers_silence_cuts_the_wire():
    west, east = lane_node("west"), lane_node("east")
    faults = Fault(1.0, "silence", CENTER, 1.0), Fault(3.0, "silence", west, 1.0)
    scenario, times = impaired(*faults, stand_ins=None, delay=0.1), (0.5, 1.5, 3.5)

    def delays(message, node):
        return [Receiver(scenario, node).delays(message, time) for time in times]

    for sender, node in ((CENTER, "a"), ("a", CENTER)):
        assert delays(Packet(PROTOCOL, sender, "", b""), node) == [(0.1,), (), (0.1,)]
    for sender, node in ((CENTER, west), (west, CENTER)):
        assert delays(Call(PROTOCOL, sender, ""), node) == [(0.0,), (0.0,), ()]
    assert delays(Call(PROTOCOL, east, ""), CENTER) == [(0.0,)] * 3


def test_faults_say_when_they_change():
    faults = Faults(impaired(Fault(0.6, "crash", "a", 1.0), Fault(5.0, "crash", "a")))
    times = (0.5, 3 * 0.2 - 1e-15, 1.6, 1e9)
    assert [faults.crashed("a", time) for time in times] == [False, True, False, True]
    assert [faults.next_change(time) for time in times] == [0.6, 1.6, 5.0, math.inf]


def test_jitter_reorders_messages():
    events, exchange = [], Exchange(impaired(delay=0.05, jitter=0.05), lambda message: None)
    exchange.add(lambda now: Listener(events), 0.0)
    exchange.send([Call(PROTOCOL, "a", "", number) for number in range(20)], 0.0)
    exchange.run(0.0, 1.0)
    times, numbers = zip(*events, strict=True)
    assert list(times) == sorted(times)
    assert list(numbers) != sorted(numbers) == list(range(20))


def test_messages_that_are_due_come_before_a_wake():
    events, exchange = [], Exchange(impaired(delay=0.5), lambda message: None)
    exchange.add(lambda now: Listener(events, wake=0.5), 0.0)
    exchange.send([Call(PROTOCOL, "a", "", 1), Call(PROTOCOL, "a", "", 2)], 0.0)
    exchange.run(0.0, 1.0)
    assert events == [(0.5, 1), (0.5, 2), (0.5, "wake")]


def test_a_crash_loses_the_agent_and_a_fresh_one_follows():
    lives = {}
    exchange = Exchange(impaired(Fault(0.5, "crash", "b", 1.0)), lambda message: None)
    exchange.add(lambda now: Listener(lives.setdefault(now, []), wake=now + 0.75), 0.0)
    for time in range(3):
        exchange.send([Call(PROTOCOL, "a", "", time), Call(0, "a", "")], time)
        exchange.run(time, time + 1)
    exchange.remove("b")
    assert lives == {0.0: [(0, 0)], 1.5: [(2, 2), (2.25, "wake")]}
    assert exchange.dropped == {"b": {"protocol": 2}}


def filled(kind, size):
    samples = {
        int: 7, float: 1.5, bool: True, str: "é" + "x" * size, list[str]: ["ab", "c"][:size],
        Floats: np.ones(size), Ints: np.arange(size), bytes: np.zeros(size, np.uint8),
    }  # fmt: skip
    hints = get_type_hints(kind)
    return {field.name: samples[hints[field.name]] for field in fields(kind)}


@pytest.mark.parametrize("kind", [*MESSAGES, *LINK_MESSAGES])
def test_bytes_are_those_of_a_real_cdr_serialiser(kind):
    store, name = get_typestore(Stores.EMPTY), f"intersection_pdip/msg/{kind.__name__}"
    store.register(get_types_from_msg(definition(kind), name))
    for size in range(5):
        values = filled(kind, size)
        floats = sum(
            np.size(v) for v in values.values() if np.size(v) and np.ravel(v).dtype == float
        )
        data = store.serialize_cdr(store.types[name](**values), name)
        assert wire_size(kind(**values)) == (floats, len(data))


def test_traffic_is_counted_by_link_and_merges():
    kind = next(kind for kind in MESSAGES if kind.__name__ == "VehicleMatrix")
    one, other = ByteCounts(), ByteCounts()
    for traffic, sender, size in ((one, "w1", 3), (other, "w2", 5)):
        traffic.count(kind(**filled(kind, size) | {"sender": sender, "channel": "west"}))
        traffic.count(Wired(PROTOCOL, sender, ""))
    one.merge(other.as_dict())
    ((*link, messages, floats, _, largest),) = one.rows()
    assert link == ["vehicles", "lane_center/west", "VehicleMatrix"]
    assert (messages, floats, largest) == (2, 8, 5)
