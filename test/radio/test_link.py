"""Links around agents that say what they are told to: what goes in which frame, and when."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from radio_messages import authority, beacon, matrix, same, share, status

from intersection_pdip import parse_scenario, simulate
from intersection_pdip.protocol.agent import Agent
from intersection_pdip.protocol.link_messages import DOWN, Packet, PlanMatrix, Slice
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Authority, Beacon, Status
from intersection_pdip.protocol.wire import ByteCounts, wire_size
from intersection_pdip.radio.frames import latest_stamp, read_frame
from intersection_pdip.radio.its_g5 import MOST_SHARE, PAUSE, Gate, fragments
from intersection_pdip.radio.link import linked

DT = 0.2
CARS = [
    {"id": "w", "from": "west", "position": -36, "speed": 10},
    {"id": "s", "from": "south", "position": -38, "speed": 10},
]


def scenario(**network):
    site = {"layout": "four_way", "approach_length": 60, "exit_length": 12}
    return parse_scenario(
        {"horizon": {"steps": 30}, "intersection": site, "vehicles": CARS, "network": network}
    )


AT_ONCE, PACED = scenario(delay=0.01), scenario(radio="its_g5")


class Puppet(Agent):
    def __init__(self, name):
        topics = [(Authority, name), (Slice, name), (Beacon, "west")]
        topics = [(Status, ""), (PlanMatrix, "")] if name == CENTER else topics
        super().__init__(name, dict.fromkeys(topics, self._hear))
        self.heard, self.lines, self.answers = [], [], []

    def _hear(self, message, now):
        self.heard.append(message)
        return list(self.answers)

    def wake(self, now):
        lines, self.lines, self.next_wake = self.lines, [], math.inf
        return lines


class Station:
    """`frames` holds the time and the Packet of each."""

    def __init__(self, name, setting=PACED, echo=False):
        self.link = linked(setting, False, lambda now: Puppet(name), echo)(0.0)
        self.agent, self.frames, self.plain = self.link.agent, [], []

    def _take(self, sent, now):
        self.frames += [(now, message) for message in sent if type(message) is Packet]
        self.plain += [message for message in sent if type(message) is not Packet]

    def run(self, until):
        while (now := self.link.next_wake) <= until:
            self._take(self.link.wake(now), now)
        return self

    def say(self, now, *messages):
        self.run(now - 1e-6)
        self.agent.lines, self.agent.next_wake = list(messages), now
        self._take(self.link.wake(now), now)
        return self

    def hear(self, frames):
        for now, packet in frames:
            self.run(now)
            self._take(self.link.receive(packet, now), now)
        return self


def contents(packet):
    return [record for each in read_frame(packet.data).channels.values() for record in each.records]


def size(packet):
    (frame,) = fragments(wire_size(packet)[1])
    return frame


@pytest.fixture
def draws():
    return np.random.default_rng(1)


def names(count):
    return [f"car{number}" for number in range(count)]


def test_an_ideal_run_and_one_without_stand_ins_are_left_alone():
    direct = replace(AT_ONCE, solver=replace(AT_ONCE.solver, stand_ins=False))
    assert all(linked(each, False, Puppet) is Puppet for each in (scenario(), direct))
    assert linked(scenario(), True, Puppet) is not Puppet


def test_one_call_is_one_frame_of_which_a_vehicle_takes_its_own_slice_first(draws):
    said = [make(draws, name) for make in (authority, share) for name in names(4)]
    center = Station(CENTER, AT_ONCE).say(1.0, *said)
    assert [when for when, _ in center.frames] == [1.0] and center.plain == said
    car = Station("car2", AT_ONCE).hear(center.frames)
    assert [(type(m), m.channel) for m in car.agent.heard] == [(Slice, "car2"), (Authority, "car2")]
    assert {kind for kind, _ in car.link.subscriptions} == {Packet}
    stamps = [message.stamp for message in said if type(message) is Authority]
    assert latest_stamp(center.frames[0][1].data) == max(stamps)


@pytest.mark.parametrize("echo", [False, True])
def test_the_center_takes_a_matrix_before_its_status(draws, echo):
    car = Station("car", AT_ONCE).say(1.0, status(draws), matrix(draws), beacon(draws))
    assert sorted(packet.channel for _, packet in car.frames) == ["around", "up"]
    center = Station(CENTER, AT_ONCE, echo).hear(f for f in car.frames if f[1].channel == "up")
    assert [type(message) for message in center.agent.heard] == [PlanMatrix, Status]
    assert center.plain == center.agent.heard[1:] * echo


@pytest.mark.parametrize("setting", [AT_ONCE, PACED])
def test_a_long_message_arrives_in_parts_though_newer_ones_keep_coming(draws, setting):
    car, said = Station("car", setting), [matrix(draws, steps=2500) for _ in range(10)]
    for period, message in enumerate(said):
        car.say(period * DT, status(draws), message)
    frames = [(5.0, packet) for _, packet in car.run(5.0).frames]
    assert max(size(packet) for _, packet in frames) > 900
    random.Random(1).shuffle(frames)
    heard = [m for m in Station(CENTER).hear(frames).agent.heard if type(m) is PlanMatrix]
    assert len(heard) >= 2 and all(any(same(got, sent) for sent in said) for got in heard)
    assert any(same(got, said[-1]) for got in heard)


def test_what_cannot_be_sent_is_counted_and_the_rest_goes(draws):
    car = Station("car", AT_ONCE).say(0.0, matrix(draws, steps=100_000), status(draws))
    car.say(0.2, replace(status(draws), conduct="odd"))
    assert [[r.kind for r in contents(packet)] for _, packet in car.frames] == [[Status]]
    assert car.agent.dropped == car.link.dropped == {"size": 1, "value": 1}


def test_bad_packets_are_counted_and_never_raise(draws):
    said = [make(draws, "car") for make in (authority, share)]
    ((_, good),) = Station(CENTER).say(0.0, *said).frames
    ((_, up),) = Station("other").say(0.0, status(draws, "other")).run(1.0).frames
    pick = random.Random(2)
    bad = [replace(good, protocol=PROTOCOL + 1), replace(good, sender="other")]
    ((_, stray),) = Station("other").say(0.0, beacon(draws, "other")).run(1.0).frames
    bad += [replace(good, data=good.data[:-1]), replace(good, data=stray.data)]
    car = Station("west")  # as its lane is called, so that the beacon seems to be for it
    car.hear((0.0, packet) for packet in bad)
    assert car.link.dropped == {"protocol": 1, "sender": 1, "damaged": 1, "channel": 1}
    assert car.agent.heard == []
    for station, packet in ((Station("car"), good), (Station(CENTER), up)):
        for _ in range(2000):
            data = bytearray(packet.data)
            data[pick.randrange(len(data))] = pick.randrange(256)
            station.hear([(1.0, replace(packet, data=bytes(data)))])
        assert station.link.dropped["damaged"] > 100


def test_a_vehicle_that_is_called_like_a_lane_is_nothing_to_that_lane(draws):
    car = Station("car").hear(Station(CENTER).say(0.0, authority(draws, "west")).frames)
    assert not car.agent.heard and not car.link.dropped


def test_the_roadside_answers_another_version_once_a_second(draws):
    packet = Packet(protocol=PROTOCOL + 1, sender="car", channel="up", data=b"")
    center = Station(CENTER).hear((0.1 * tenth, packet) for tenth in range(15))
    assert [(m.protocol, m.channel) for _, m in center.frames] == [(PROTOCOL, DOWN)] * 2


@pytest.mark.parametrize(("first", "second", "kept"), [(7, 0, 7), (0, 7, 7), (7, 8, 8)])
def test_the_newest_status_waits_and_still_answers(draws, first, second, kept):
    old, car = status(draws), Station("car")
    car.say(0.0, replace(old, answers=first)).say(0.001, replace(old, answers=second, plan=3))
    (heard,) = Station(CENTER).hear(car.run(1.0).frames).agent.heard
    assert (heard.answers, heard.plan) == (kept, 3)


def test_an_answer_does_not_pass_to_the_next_passage(draws):
    old, car = replace(status(draws), answers=7), Station("car")
    car.say(0.0, old).say(0.001, replace(old, answers=0, passage=old.passage + 1))
    assert [m.answers for m in Station(CENTER).hear(car.run(1.0).frames).agent.heard] == [0]


def loaded(draws, vehicles, knots, periods=15):
    center = Station(CENTER)
    for period in range(periods):
        said = [authority(draws, name) for name in names(vehicles)]
        center.say(period * DT + 0.03, *(share(draws, n, knots) for n in names(vehicles)), *said)
    return center.run(periods * DT)


def assert_a_modem_would_not_hold(frames):
    gate = Gate()
    for when, packet in frames:
        assert gate.opens(size(packet)) <= when
        gate.passed(size(packet), when, MOST_SHARE)


def test_slices_fill_the_share_but_never_hold_up_the_next_authorities(draws):
    center = loaded(draws, vehicles=10, knots=200)
    assert_a_modem_would_not_hold(center.frames)
    for period in range(15):
        due = period * DT + 0.03
        (first,) = (packet for when, packet in center.frames if abs(when - due) < 1e-6)
        assert sum(record.kind is Authority for record in contents(first)) == 10
    assert sum(size(packet) for _, packet in center.frames) > 0.6 * MOST_SHARE * 3.0 * 750e3
    served = [r.channel for _, p in center.frames for r in contents(p) if r.kind is Slice]
    assert min(map(served.count, names(10))) >= 3


def test_when_not_even_the_authorities_fit_they_take_turns_and_no_slice_goes(draws):
    center = loaded(draws, vehicles=120, knots=20)
    assert_a_modem_would_not_hold(center.frames)
    records = [record for _, packet in center.frames for record in contents(packet)]
    assert {record.kind for record in records} == {Authority}
    turns = [[record.channel for record in records].count(name) for name in names(120)]
    assert min(turns) >= 3 and max(turns) < 2 * min(turns)


def test_twenty_five_vehicles_take_turns_of_a_millisecond(draws):
    short = replace(authority(draws), ceiling=np.zeros(1))
    center = Station(CENTER).say(0.0, *(replace(short, channel=name) for name in names(25)))
    center.say(DT + 0.03, *(replace(short, channel=name) for name in names(25)))
    cars = [Station(name) for name in (*names(25), "new", "newer")]
    for car in cars:
        usual = replace(status(draws, car.link.name), summary=np.zeros(0))
        car.hear(center.frames[:1]).say(DT, usual)
        car.agent.answers = [usual]
        car.hear(center.frames[1:]).run(1.0)
    periodic, answers = np.array([[when for when, _ in car.frames] for car in cars[:25]]).T
    for times, start in ((periodic, DT), (answers, DT + 0.03)):
        assert np.diff(np.sort(times)).min() > 0.999e-3 and times.max() < start + 0.03
    assert periodic.min() > DT + 0.002, "the roadside's frame may be there"
    assert (answers - periodic).min() > PAUSE
    newcomers = [car.frames[0][0] for car in cars[25:]]
    assert periodic.max() < min(newcomers) < max(newcomers) < DT + 0.04


def test_slots_are_reused_and_close_up(draws):
    def slots(now, vehicles, gone=()):
        center.say(now, *(replace(authority(draws, n), gone=n in gone) for n in vehicles))
        frame = read_frame(center.frames[-1][1].data)
        return frame.slots, [frame.channels[n].slot for n in vehicles if n not in gone]

    center = Station(CENTER)
    assert slots(0.0, "abcd") == (4, [0, 1, 2, 3])
    assert slots(0.2, "abcde", gone="b") == (4, [0, 2, 1, 3])
    assert slots(0.4, "cde") == (4, [2, 1, 3])
    slots(1.9, "ce")
    assert slots(3.0, "ce") == (2, [0, 1])


def test_a_busy_channel_lowers_the_share_that_vehicles_keep_to(draws):
    ((_, packet),) = Station("car", AT_ONCE).say(0.0, status(draws)).frames
    center = Station(CENTER).hear((0.001 * n, packet) for n in range(20_000))
    ((_, told),) = center.say(20.0, authority(draws)).frames
    assert read_frame(told.data).share < 0.5 * MOST_SHARE
    car = Station("car").hear([(20.0, told)]).say(20.0, status(draws), beacon(draws)).run(21.0)
    assert car.frames[1][0] - car.frames[0][0] > 1.5 * PAUSE


def test_on_a_crowded_channel_the_periodic_status_carries_the_answer(draws):
    def frames_of_a_period(vehicles):
        center, car = Station(CENTER), Station("car")
        names = ["car", *(f"v{number}" for number in range(1, vehicles))]
        center.say(0.03, *(replace(authority(draws), channel=name, gone=False) for name in names))
        center.say(1.03, replace(authority(draws), channel="car", gone=False)).run(1.1)
        car.agent.answers = [replace(status(draws), answers=7)]
        car.hear(center.frames[-1:])
        periodic = replace(car.agent.answers[0], answers=0)
        car.say(1.2, periodic).run(1.39)
        return [each.answers for each in Station(CENTER).hear(car.frames).agent.heard]

    assert frames_of_a_period(20) == [7, 0]
    assert frames_of_a_period(60) == [7]


def test_vehicles_that_stay_unheard_spread_over_the_period(draws):
    cars = [Station(f"v{number}") for number in range(40)]
    for period in range(3):
        for car in cars:
            car.say(period * DT, replace(status(draws), sender=car.agent.name)).run(
                (period + 0.9) * DT
            )
    first, last = ([car.frames[index][0] - index * DT for car in cars] for index in (0, 2))
    assert max(first) < 0.03 and max(last) > 0.7 * DT


@pytest.mark.parametrize("jump", [-1000.0, -0.3, 1000.0])
@pytest.mark.parametrize("name", ["car", CENTER])
def test_a_clock_that_jumps_wedges_nothing(draws, name, jump):
    station, make = Station(name), authority if name == CENTER else status
    for period in range(10):
        now = 2000.0 + period * DT + jump * (period >= 5)
        station.say(now, make(draws)).run(now + 0.9 * DT)
        assert len(station.frames) == period + 1 and station.link.next_wake == math.inf


@pytest.mark.parametrize("setting", [AT_ONCE, PACED])
def test_a_run_counts_its_packets_and_nothing_else(setting):
    sent = []
    summary = simulate(setting, listener=sent.append).summary
    packets = [message for message in sent if type(message) is Packet]
    assert summary["cleared"] == 2 and summary["cycles_converged"]
    assert {Status, Authority, PlanMatrix, Slice} <= set(map(type, sent))
    assert summary["traffic"]["messages"] == len(packets)
    assert summary["traffic"]["bytes"] == sum(wire_size(packet)[1] for packet in packets)
    halves = ByteCounts(), ByteCounts()
    for message in sent:
        halves[type(message) is Packet].count(message)
    halves[0].merge(halves[1].as_dict())
    assert halves[0].rows() == halves[1].rows()
    halves[1].count(replace(packets[0], sender="w", channel="around"))
    links = {row[:2] for row in halves[1].rows()}
    assert links == {(CENTER, "vehicles"), ("vehicles", CENTER), ("vehicles", "vehicles")}
