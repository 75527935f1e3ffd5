"""Each safety rule has a case that comes to harm without it, and to none with it."""

from dataclasses import replace

import pytest
from scripted import car
from sites import CENTER, fault, site, visitor
from watched import Watched, watch

from benchmarks.rules import RULES
from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.protocol.messages import Authority, State, Status
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.promise import window

RADIO = {"delay": 0.002}
A, B = visitor("a", "west", 0), visitor("b", "west", 1.6)
STANDS_INSIDE = fault("brake", "a", 5.65)
"""It stops a, alone at 10 m/s, in the way of traffic from the south."""


def collides(scenario, until=20.0, **hooks):
    return watch(scenario, until, **hooks).summary["collisions"] > 0


def heard(scenario, until, kind, name):
    found = []

    def note(message, now):
        if type(message) is kind and name in (message.sender, message.channel):
            found.append(message)
        return True

    watch(scenario, until, passes=note)
    return found


def hardest_braking():
    return collides(site(A, B, faults=[fault("brake", "a", 3.05), fault("silence", "a", 3.05)]))


ceiling = hardest_braking


def gates():
    return collides(
        site(
            A,
            visitor("s", "south", 0.4),
            faults=[fault("brake", "a", 5.1), fault("silence", "a", 5.1)],
            network=RADIO,
        )
    )


def holding_point():
    """A vehicle that has no grant drives into the junction."""
    scenario = site(A, visitor("s", "south", 6), faults=[STANDS_INSIDE])
    return watch(scenario, 20.0).world.frame().position[1] > clearances_of(scenario).line(
        scenario.movements[0]
    )


def grant_life():
    """A grant that comes after it has run out takes the vehicle past its holding point."""
    scenario, late = site(A, visitor("s", "south", 30), network=RADIO), []

    def passes(message, now):
        if type(message) is Authority and message.grant_until > 0.0:
            late.append(replace(message, lease=message.lease + 10))
        return not late or type(message) is not Authority

    watched = Watched(scenario, passes=passes)
    while not late or watched.world.time <= late[0].grant_until:
        watched.run.period()
    agent = watched.agent("a")
    agent.receive(late[0], watched.world.time)
    return agent.commitment.reach > late[0].hold


def _unheard_inside(enters):
    scenario = site(A, visitor("s", "south", enters), faults=[STANDS_INSIDE], network=RADIO)
    threshold = clearances_of(scenario).threshold(scenario.movements[-1])

    def passes(message, now):
        return not (type(message) is Status and message.sender == "a" and message.reach > threshold)

    return collides(scenario, enters + 12.0, passes=passes)


def grant_outlasts_its_life():
    return _unheard_inside(4.0)


def grant_outlasts_its_crossing():
    return _unheard_inside(25.0)


def memory():
    faults = [fault("silence", "a", 1.0), fault("crash", CENTER, 4.0, 1.0)]
    return collides(site(A, visitor("b", "west", 8), faults=faults, leader_topic=False))


def named_leader():
    return collides(site(A, visitor("b", "west", 8), faults=[fault("silence", "a", 0.0)]))


unheard_leader = named_leader


def caution():
    """The leader stands near the route's start, and was last heard before its follower came."""
    return collides(site(A, B, faults=[fault("brake", "a", 1.2), fault("silence", "a", 1.2)]))


def laps():
    cars = (visitor("a", "west", [0, 15]), visitor("b", "west", 22))
    return collides(site(*cars, faults=[fault("silence", "a", 14.0)]), 35.0)


def unheard_may_be_ahead():
    faults = [fault("silence", "a", 0.3), fault("silence", "b", 0.0, 6.5)]
    cars = (A, visitor("b", "west", 5, speed=5.0))
    return collides(site(*cars, faults=faults, leader_topic=False, network=RADIO))


def approach_limit():
    return collides(site(A, visitor("s", "south", 0.3), faults=[fault("crash", CENTER, 0.0)]))


def beacons():
    faults = [fault("crash", CENTER, 0.0)]
    return collides(site(A, visitor("b", "west", 3), faults=faults, leader_topic=False))


def odometry_age():
    """The promise goes beyond where a vehicle stops that has braked since its last odometry."""
    scenario = site(A)
    state = heard(scenario, 0.2, State, "a")[0]
    late = replace(state, position=-50.0 + 10.0 * 0.3, speed=10.0, age=0.3)
    sent = VehicleAgent(scenario, scenario.arrivals[0], False).receive(late, 0.0)
    status = next(message for message in sent if type(message) is Status)
    return status.promise[-1] > -50.0 + 10.0**2 / (2 * status.stops[0])


def clock_allowance():
    """A clock 0.4 s behind, which shows no more than a slow radio, puts a promise too early."""
    scenario = site(A)
    status = heard(scenario, 0.2, Status, "a")[0]
    entry = CenterAgent(scenario, False).roster.hear(status, 0.4)
    return entry.promised(2) > -60.0


def clock_refusal():
    cars = (visitor("s", "south", 0), visitor("a", "west", 0.2))
    return collides(site(*cars, faults=[fault("clock", "a", 0.0, offset=0.4)], sudden=False))


def run_out():
    """A follower drives into a leader that has come to rest just beyond the route's end."""
    watched = Watched(site(A, B, faults=[fault("brake", "a", 8.3)]))
    watched.run.period()
    leader = watched.world.vehicles["a"].body
    while watched.world.time < 15.0 and "b" not in watched.world.in_scene:
        watched.run.period()
    follower = watched.world.vehicles["b"].body
    while watched.world.time < 15.0 and "b" in watched.world.in_scene:
        watched.run.period()
    assert leader.position > 25.0
    return leader.position - follower.position < 4.8


def make_way():
    """A car is switched on in the junction, after a crossing one has its grant."""
    found = visitor("a", "west", 8.6, speed=0.0, position=1.75, reference_speed=5)
    cars = (visitor("s", "south", 0, speed=5.0), found)
    return collides(site(*cars, faults=[fault("brake", "a", 0.0)], network=RADIO))


def overshoot():
    """A vehicle whose brakes come late is further than the center has been told it can get."""
    scenario, beyond = site(A, faults=[fault("crash", "lane_center/west", 0.0)]), []

    def passes(message, now):
        body = watched.world.vehicles["a"].body
        if type(message) is State and 1.0 < now < 4.0:
            body.speed = body.state[1] = 10.0
        if type(message) is Status:
            beyond.append(body.position - message.reach)
        return not (type(message) is Authority and now > 1.0)

    watched = Watched(scenario, passes=passes)
    watched.finish(4.0)
    return max(beyond) > 0.0


def kept_promise():
    """Offered a plan that is slower than it has promised, a vehicle takes it."""
    scenario = site(car("a", "west", -60), sudden=False)
    authority, watched = heard(scenario, 0.2, Authority, "a")[-1], Watched(scenario)
    watched.run.period()
    agent = watched.agent("a")
    commitment = agent.commitment
    commitment.offer(99, agent._driver.hold(commitment.committed, 1, -5.0, 9).since(1, 0.2))
    commitment.obey(authority, 0.2)
    return commitment.committed.states[5, 0] < window(commitment.promise, 5, 1)[0]


def alarm():
    return collides(site(A, B, faults=[fault("brake", "a", 6.0, 3.0)], sudden=False))


def lost_trust():
    """After it has been found off its plan, a vehicle makes a promise that it breaks."""
    scenario = site(A, faults=[fault("brake", "a", 2.0)], sudden=False)
    statuses = [status for status in heard(scenario, 8.0, Status, "a") if status.stamp > 2.5]
    stands = statuses[-1].intent[0] + statuses[-1].tracking_error
    return max(window(status.promise, 99, 1)[0] for status in statuses) > stands


def hopeless_plan():
    """With its agent dead, a vehicle that was held up crosses long after its time."""
    faults = [fault("crash", "a", 3.5), fault("brake", "a", 3.6, 6.0)]
    return collides(site(A, visitor("s", "south", 7.2), faults=faults, sudden=False))


def restart_silence():
    cars = (car("a", "west", -50), car("b", "west", -57))
    faults = [fault("crash", "a", 1.05, 0.1), fault("silence", "a", 1.05)]
    return collides(site(*cars, faults=faults, sudden=False))


@pytest.mark.parametrize("name", RULES)
def test_a_rule_prevents_the_harm_that_comes_without_it(name):
    case = globals()[name]
    assert not case()
    with RULES[name].off():
        assert case()
