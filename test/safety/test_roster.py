"""The center's lists, when it is told promises directly."""

from dataclasses import replace

import numpy as np
import pytest
from scripted import car, scenario_of

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.arrays import NO_FLOATS
from intersection_pdip.protocol.agent import Rejected
from intersection_pdip.protocol.messages import PROTOCOL, Status

SHORT = {"horizon": {"steps": 30}, "order": "fcfs"}


class Told:
    """A center that is told promises directly."""

    def __init__(self, *cars, **more):
        self.scenario = scenario_of(*cars, **SHORT, **more)
        self.center = CenterAgent(self.scenario, realtime=False)
        self.roster, self.interlock = self.center.roster, self.center.interlock

    def hear(self, name, position, leader="", now=0.0, heard=None, **changes):
        vehicle = next(vehicle for vehicle in self.scenario.vehicles if vehicle.id == name)
        status = Status(
            protocol=PROTOCOL,
            sender=name,
            channel="",
            stamp=now,
            sequence=1,
            answers=0,
            route=vehicle.route.id,
            length=vehicle.type.length,
            width=vehicle.type.width,
            leader=leader,
            step=round(now / 0.2),
            promise=np.full(2, position),
            intent=position + np.arange(2.0),
            limited=False,
            plan=0,
            tracking_error=0.0,
            summary=NO_FLOATS,
            passage=1,
            reach=position + 0.2,
            conduct="following",
            stops=np.array([10.0, 6.0, 0.4]),
            clock_error=0.0,
            junction=self.center.digest,
        )
        now = now if heard is None else heard
        entry = self.roster.hear(replace(status, **changes), now)
        self.roster.refresh(now)
        return entry


def test_an_old_promise_does_not_put_a_newcomer_first_in_its_lane():
    told = Told(*(car(name, "west", -30 - 10 * k) for k, name in enumerate("abc")))
    told.hear("a", -100.0)  # and has driven on since, unheard
    assert not told.hear("b", -60.0, leader="a", now=5.0).placed, "a may be on another lap"
    newcomer = told.hear("c", -80.0, leader="b", now=5.0)
    assert [entry.id for entry in told.roster.ahead_of(newcomer)] == ["b", "a"]


def test_nobody_behind_an_unknown_vehicle_gets_an_authority():
    told = Told(*(car(name, "west", -30 - 10 * k) for k, name in enumerate("abc")))
    entries = [told.hear("c", -50.0, leader="b"), told.hear("b", -40.0, leader="a")]
    assert not any(entry.placed for entry in entries)
    told.hear("a", -30.0)
    assert [(e.id, e.placed) for e in told.roster.lanes["west"]] == [(n, True) for n in "abc"]


def test_a_truck_waits_for_a_turning_vehicle_that_the_car_ahead_of_it_has_passed():
    told = Told(
        car("turning", "west", -30, to="south"),
        car("car", "west", -45),
        car("truck", "west", -60, type="truck"),
    )
    moves = [vehicle.movement for vehicle in told.scenario.vehicles]
    car_clear, truck_clear = (told.scenario.junction.conflict(moves[0], m).leave for m in moves[1:])
    assert car_clear < truck_clear
    told.hear("turning", 0.5 * (car_clear + truck_clear))
    told.hear("car", 25.0, leader="turning")
    ceiling, *_ = told.interlock.limits(told.hear("truck", -30.0, leader="car"), 0)
    assert ceiling[-1] < car_clear


def test_a_silent_vehicle_in_the_junction_goes_first_even_if_the_plan_ignores_it():
    told = Told(car("in", "west", -30), car("other", "south", -30))
    told.hear("in", 0.0)
    other = told.hear("other", -8.0)
    told.interlock.grant([other], lease=10, planned=True, now=0.0)
    assert [entry.id for entry in told.interlock.grants] == ["in", "other"]
    assert told.interlock.limits(other, 0)[1][1] > 1e9


def test_a_vehicle_that_restarts_just_past_its_holding_point_loses_its_grant():
    told = Told(car("a", "west", -30), car("b", "south", -30))
    entry = told.hear("a", -30.0)
    told.hear("a", entry.hold + 0.2, now=0.2)
    told.interlock.grant([entry], lease=10, planned=False, now=0.2)
    told.interlock.renew(entry, True, 0.2)
    told.interlock.review(60.0)
    assert not told.interlock.grants


def test_a_leader_keeps_its_grant_while_its_follower_is_in_the_junction():
    told = Told(car("a", "west", -30), car("b", "west", -45), car("c", "south", -30))
    leader, follower = told.hear("a", -20.0), told.hear("b", -30.0, leader="a")
    follower.threshold = -31.0  # as on a route whose holding point lies far back
    told.interlock.grant([leader, follower], lease=10, planned=False, now=0.0)
    told.interlock.review(60.0)
    assert list(told.interlock.grants) == [leader, follower]


def crossing_pair():
    told = Told(car("a", "west", -30), car("b", "south", -30), safety={"sudden_stops": True})
    told.interlock.grant([told.hear("a", -5.0), told.hear("b", -9.0)], 10, planned=False, now=0.0)
    return told


@pytest.mark.parametrize(("position", "listed"), [(-4.5, ["b"]), (1.0, ["a", "b"])])
def test_a_new_passage_keeps_its_grant_only_inside_the_junction(position, listed):
    told = crossing_pair()
    told.hear("b", -2.0, now=9.0)
    told.hear("a", position, now=60.0, passage=2)
    told.interlock.review(60.0)
    assert [entry.id for entry in told.interlock.grants] == listed


def test_a_late_farewell_from_the_last_lap_does_not_end_this_one():
    told = crossing_pair()
    told.hear("a", 200.0, now=10.0)
    told.hear("a", 0.0, now=20.0, passage=2)
    with pytest.raises(Rejected, match="stale"):
        told.hear("a", 200.0, now=11.0, heard=25.0)
    assert told.roster.entries["a"].status.passage == 2


def test_a_wrong_order_in_a_lane_is_mended_as_soon_as_both_are_heard():
    told = Told(car("a", "west", -30), car("b", "west", -50))
    told.hear("b", -60.0)
    told.hear("a", -30.0, now=5.0)
    assert [entry.id for entry in told.roster.lanes["west"]] == ["b", "a"]
    told.hear("b", -50.0, now=5.0)
    assert [entry.id for entry in told.roster.lanes["west"]] == ["a", "b"]


def test_one_that_is_heard_again_on_the_exit_goes_before_its_follower_in_the_junction():
    told = Told(car("a", "west", -30), car("b", "west", -50), car("c", "south", -50))
    told.hear("b", -30.0)
    told.hear("a", 20.0, now=5.0)
    told.hear("b", 0.0, now=5.0)
    assert [entry.id for entry in told.roster.lanes["west"]] == ["a", "b"]


def test_only_a_silent_vehicle_or_an_unknown_leader_can_be_released():
    told = Told(car("a", "west", -30), car("b", "south", -30))
    told.hear("a", 0.0)
    waiting = told.hear("b", -30.0, leader="ghost", now=1.0)
    assert told.roster.release("a", 1.0) == (False, "a is still reporting from 0.0 m on west_east")
    assert told.roster.release("c", 1.0) == (False, "the center knows no vehicle c")
    assert not waiting.placed
    assert told.roster.release("a", 3.0)[0] and told.roster.release("ghost", 3.0)[0]
    told.roster.refresh(3.0)
    assert waiting.placed and list(told.roster.entries) == ["b"]
    assert told.hear("a", 0.0, now=4.0) is told.roster.entries["a"], "it was there after all"
