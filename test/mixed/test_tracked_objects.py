"""The center, given perception's messages by hand."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from mixed_runs import car, human, run, scenario_of

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.sim.perception import Sensor

SCENARIO = scenario_of(human("a", "west"), human("b", "south"))


def objects(stamp, x=-40.0, y=-1.75, **changes):
    fields = {
        "ids": np.array([7]),
        "kinds": np.array([0]),
        "x": np.array([x]),
        "y": np.array([y]),
        "heading": np.zeros(1),
        "speed": np.zeros(1),
        "length": np.array([4.5]),
    }
    return TrackedObjects(protocol=0, sender="", channel="", stamp=stamp, **fields | changes)


def last_signals(message, periods=25):
    center = CenterAgent(SCENARIO, realtime=False)
    for now in 0.2 * np.arange(periods):
        center.receive(message(now), now)
        (signals,) = [each for each in center.wake(now) if type(each) is Signals]
    return center, signals


def test_an_object_on_a_lane_gets_its_green():
    center, signals = last_signals(lambda now: objects(now, 1.75, -30.0))
    assert dict(zip(signals.groups, signals.states, strict=True)) == {
        "west": "red",
        "south": "green",
    }
    assert not signals.fixed_time
    assert not center.dropped


def standing(now, length=4.8, **fronts):
    """Return a driver in each lane, with its front so many m over the line."""
    routes = [each.route for each in SCENARIO.humans if each.route.lane in fronts]
    poses = [r.pose(SCENARIO.signal.lines[r.id] + fronts[r.lane] - 0.5 * length) for r in routes]
    (x, y, heading), count = np.array(poses).T, len(routes)
    columns = {"kinds": np.zeros(count, int), "speed": np.zeros(count), "heading": heading}
    columns |= {"ids": np.arange(count), "length": np.full(count, length)}
    return replace(objects(now, **columns), x=x, y=y)


@pytest.mark.parametrize(("length", "front"), [(1.8, -0.5), (1.8, 1.5), (4.8, 0.0), (0.0, 0.0)])
def test_a_front_is_never_placed_short_nor_far_beyond(length, front):
    """A length of 0 is taken for none, so the declared one counts."""

    def message(now):
        return replace(standing(now, length or 4.8, west=front), length=np.array([length]))

    (driver,) = last_signals(message)[0].mixed.tracks.drivers.values()
    assert -1e-6 < driver.front - front < 0.5


def test_both_ends_count_of_a_driver_a_little_longer_than_the_declared_footprint():
    """It is seen as far ahead of its true place as the noise allows."""
    (driver,) = last_signals(lambda now: standing(now, 5.6, west=-20.0))[
        0
    ].mixed.tracks.drivers.values()
    ((movement, promise),) = driver.promises.items()
    rear = SCENARIO.signal.lines[movement.route] - 20.0 - 5.6
    assert promise[-1] - 0.5 * movement.length <= rear - 5.0 * SCENARIO.perception.position_noise
    assert driver.front == pytest.approx(-20.0)


@pytest.mark.parametrize("over", [0.3, 0.9])
def test_a_driver_who_stands_just_over_the_line_at_red_goes_first(over):
    """Its green has passed, and nobody else can be let in for as long as it may still cross."""

    def message(now):
        return standing(now, west=over, **{"south": -1.0} if now > 2.0 else {})

    assert last_signals(message, 70)[1].states == ["red", "red"]
    assert last_signals(message, 100)[1].states == ["green", "red"]


@pytest.mark.parametrize("over", [0.3, 0.9])
def test_two_drivers_who_stand_over_their_lines_do_not_lock_the_junction(over):
    def message(now):
        return standing(now, west=over, south=over)

    assert last_signals(message, 45)[1].states == ["red", "red"]
    assert sorted(last_signals(message, 70)[1].states) == ["green", "red"]


def test_an_object_beside_the_road_is_nobody():
    _, signals = last_signals(lambda now: objects(now, y=-6.0))
    assert signals.states == ["red", "red"]


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        ("not_finite", lambda now: objects(now, x=np.nan)),
        ("size", lambda now: objects(now, speed=np.zeros(2))),
        ("value", lambda now: objects(now, length=np.array([-1.0]))),
        ("stale", lambda now: objects(now - 5.0)),
        ("stale", lambda now: objects(now + 5.0)),
        ("stale", lambda now: objects(0.0)),
    ],
)
def test_messages_that_cannot_be_true_count_as_a_failure(reason, message):
    center, signals = last_signals(message)
    assert signals.fixed_time
    assert set(center.dropped) == {reason}


def test_a_truck_that_cuts_the_corner_is_still_on_its_route():
    scenario = scenario_of(human("a", "west", to="south", type="truck"))
    route, center = scenario.humans[0].route, CenterAgent(scenario, realtime=False)
    for step, position in enumerate(np.arange(-30.0, 15.0)):
        ends = [complex(*route.pose(position + side * 8.25)[:2]) for side in (1, -1)]
        middle, now = sum(ends) / 2, 0.2 * step
        center.receive(objects(now, middle.real, middle.imag, length=np.array([16.5])), now)
        assert center.mixed.tracks.drivers[7].heard == now


def test_a_sensor_that_misses_a_connected_vehicle_has_failed(tmp_path):
    scenario, sent = scenario_of(car("c", "west"), signal={}), []
    with patch.object(Sensor, "_next", lambda *_: (1, 9)):
        run(tmp_path, scenario, listener=sent.append).assert_safe()
    failed = [each.stamp for each in sent if type(each) is Signals and each.fixed_time]
    assert failed[0] == pytest.approx(2.0 + 2.0, abs=0.7)
