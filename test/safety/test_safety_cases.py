"""Failures at the instants, and in the places, that are worst for the safety argument."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scripted import car, scenario_of
from watched import Watched, watch

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.arrays import NO_FLOATS
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Authority, Command, Status
from intersection_pdip.safety.held import HeldCommand
from intersection_pdip.sim.world import World

SHORT = {"horizon": {"steps": 30}, "order": "fcfs"}
THREE = (car("w1", "west", -40), car("w2", "west", -52), car("s", "south", -42))
DISTURBED = {"position_noise": 0.1, "speed_noise": 0.05, "mass_error": 0.1, "actuator_lag": 0.1}


def crash(node, time, duration=None):
    return {"time": time, "crash": node} | ({"duration": duration} if duration else {})


def silence(node, time, duration=None):
    return {"time": time, "silence": node} | ({"duration": duration} if duration else {})


@pytest.mark.parametrize("node", [CENTER, "lane_center/west", "w1", "w2"])
@pytest.mark.parametrize(
    "faults",
    [
        lambda node: [crash(node, 0.0, 0.01)],
        lambda node: [crash(node, 1.0, 0.1), crash(node, 1.3, 2.0)],
        lambda node: [silence(node, 0.5, 9.0), crash(node, 2.0, 0.5)],
    ],
    ids=["at_the_start", "twice", "while_silent"],
)
def test_a_node_that_restarts_rejoins(node, faults):
    watched = watch(scenario_of(*THREE, faults=faults(node), disturbance=DISTURBED, **SHORT))
    assert watched.assert_safe().cycles[-1].status == "solved"


def test_traffic_resumes_from_standstill_with_optimal_plans():
    watched = watch(scenario_of(*THREE, faults=[crash(CENTER, 0.3, 8.0)], **SHORT)).assert_safe()
    assert watched.summary["stops"] >= 3
    assert {modes[-1] for modes in watched.modes.values()} == {"optimal"}


@pytest.mark.parametrize("time", [0.0, 1.0, 1.7, 2.3])
def test_a_vehicle_that_falls_silent_for_good_holds_up_its_own_lane_only(time):
    watched = watch(scenario_of(*THREE, faults=[silence("w1", time)], **SHORT), until=30.0)
    assert "s" not in watched.assert_safe(through=False).summary["left_over"]


def test_a_vehicle_that_is_heard_but_hears_nothing_does_not_keep_its_grant():
    def passes(message, now):
        return not (type(message) is Authority and message.channel == "w1")

    watched = watch(scenario_of(*THREE, **SHORT), until=30.0, passes=passes)
    assert watched.assert_safe(through=False).summary["left_over"] == ["w1", "w2"]


def test_a_crash_between_the_command_to_cross_and_its_status():
    def passes(message, now):
        if message.sender != "w1" or not crossing:
            if type(message) is Command and message.sender == "w1" and message.position[-1] > 30:
                crossing.append(now)
            return True
        return False

    crossing = []
    cars = (car("w1", "west", -40), car("s", "south", -42))
    watched = Watched(scenario_of(*cars, **SHORT), passes=passes).finish(until=40.0)
    assert crossing and watched.assert_safe().left["w1"] < watched.left["s"]


@pytest.mark.parametrize("outage", [1.0, 1.2, 1.4, 1.6])
def test_an_authority_that_comes_after_braking_has_begun_does_not_undo_it(outage):
    def passes(message, now):
        return not (type(message) is Authority and 0.5 < now < 0.5 + outage)

    cars = (car("w", "west", -80), car("s", "south", -82))
    scenario = scenario_of(*cars, disturbance=DISTURBED, **SHORT)
    watch(scenario, until=4.0, passes=passes).assert_safe(through=False)


def test_a_command_that_ends_with_the_standby_one_is_not_taken_for_it():
    scenario = scenario_of(*THREE, **SHORT)
    standby = World(scenario, realtime=False).held_command("s")
    course = HeldCommand(2, Counter())
    course.stage(standby)
    watched = Watched(scenario, passes=lambda message, now: False)
    watched.finish(until=0.0)
    state = next(state for state in watched.world.sense() if state.channel == "s")

    def takes_over():
        agent = watched.run._vehicle_agent(scenario.vehicles[2], 0.0)
        return bool(agent.receive(replace(state, moving_until=course.ends), 0.0))

    assert takes_over()
    assert course.accept(replace(standby, sequence=1, position=standby.position + 0.5), 0.0)
    assert not takes_over()


def test_a_new_center_does_not_wait_for_a_leader_that_is_long_gone():
    """Here the vehicles sense no leader, and know of one from their authorities alone."""

    def passes(message, now):
        if type(message).__name__ == "State":
            message.leader = ""
        return True

    cars = (car("w1", "west", -25), car("w2", "west", -100), car("s", "south", -100))
    scenario = scenario_of(*cars, faults=[crash(CENTER, 2.0, 70.0)], **SHORT)
    watch(scenario, passes=passes).assert_safe()


def test_a_long_slow_way_out_can_be_granted():
    slow = car("w", "west", -10, 3.0, reference_speed=3.0)
    layout = {"layout": "four_way", "exit_length": 400}
    scenario = scenario_of(slow, car("s", "south", -110), intersection=layout, **SHORT)
    assert watch(scenario, until=8.0).world.frame().position[0] > 10.0


@pytest.mark.parametrize(("dt", "lag"), [(0.5, 0.3), (0.2, 0.1)])
def test_the_margin_covers_a_lag_that_a_period_hardly_resolves(dt, lag):
    types = {"car": {"model": "lagged_acceleration", "lag": lag}}
    network = {"loss": 0.5, "delay": 0.05, "seed": 1}
    more = {"vehicle_types": types, "network": network, "horizon": {"steps": 20, "dt": dt}}
    watch(scenario_of(*THREE, **more)).assert_safe()


def test_plans_that_have_hardly_converged_are_safe():
    cars = (*THREE, car("n", "north", -41), car("e", "east", -43))
    watch(scenario_of(*cars, solver={"tolerance": 1.0}, **SHORT)).assert_safe()


def test_a_long_queue_with_trucks_and_turns_dissolves():
    exits = ("east", "north", "south")
    cars = [
        car(f"w{k}", "west", -30 - 16 * k, 4.0, to=exits[k % 3], type=("car", "truck")[k % 2])
        for k in range(8)
    ]
    cars += [car(f"s{k}", "south", -30 - 9 * k, 4.0, to="east") for k in range(3)]
    faults = [silence(CENTER, 1.0, 6.0)]
    network = {"loss": 0.3, "delay": 0.05, "seed": 2}
    watch(scenario_of(*cars, faults=faults, network=network, **SHORT)).assert_safe()


def test_nobody_is_sent_through_an_unheard_vehicle_that_starts_too_close_to_stop():
    cars = (car("close", "west", -4, 8.0), car("s", "south", -40))
    watch(scenario_of(*cars, faults=[silence("close", 0.0, 8.0)], **SHORT)).assert_safe()


class Told:
    """A center that is told promises directly."""

    def __init__(self, *cars, **more):
        self.scenario = scenario_of(*cars, **SHORT, **more)
        self.center = CenterAgent(self.scenario, realtime=False)
        self.roster, self.interlock = self.center.roster, self.center.interlock

    def hear(self, name, position, leader="", now=0.0):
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
        )
        entry = self.roster.hear(status, now)
        self.roster.refresh(now)
        return entry


def test_an_old_promise_does_not_put_a_newcomer_first_in_its_lane():
    told = Told(*(car(name, "west", -30 - 10 * k) for k, name in enumerate("abc")))
    told.hear("a", -100.0)  # and has driven on since, unheard
    told.hear("b", -60.0, leader="a", now=5.0)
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
