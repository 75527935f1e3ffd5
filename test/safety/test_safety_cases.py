"""Failures at the instants, and in the places, that are worst for the safety argument."""

from collections import Counter
from dataclasses import replace

import pytest
from scripted import car, scenario_of
from watched import Watched, watch

from intersection_pdip.protocol.messages import CENTER, Authority, Command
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
