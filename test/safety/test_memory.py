"""What a restarted center reads back."""

import json

import pytest
from sites import CENTER, fault, site, visitor
from watched import Watched

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.safety.memory import Slate

CARS = (visitor("a", "west", 0), visitor("b", "west", 2), visitor("s", "south", 0.5))


@pytest.fixture(scope="module")
def before():
    watched = Watched(site(*CARS, faults=[fault("brake", "a", 5.0)]))
    while watched.world.time < 5.5:
        watched.run.period()
    center = watched.agent(CENTER)
    return watched.scenario, center, center._memory._store.read()


def restarted(scenario, text, **more):
    store = Slate()
    store.write(text)
    return CenterAgent(scenario, False, 10.0, store, **more)


def test_it_knows_the_lanes_and_the_grants_and_need_not_wait(before):
    scenario, old, text = before
    new = restarted(scenario, text)
    assert (new.amnesia, new.interlock.opens) == ("", 0.0)
    assert [entry.id for entry in new.roster.lanes["west"]] == ["a", "b"]
    assert [e.id for e in new.interlock.grants] == [e.id for e in old.interlock.grants] != []
    for name, entry in new.roster.entries.items():
        assert entry.promised(99) <= old.roster.entries[name].promised(99)


def test_an_operator_who_says_that_the_junction_is_empty_clears_it(before):
    scenario, _, text = before
    new = restarted(scenario, text, empty=True)
    assert (new.roster.entries, new.interlock.opens) == ({}, 0.0)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda text: "", "there is none"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[1]", "damaged"),
        (lambda text: text.replace("west_east", "nowhere"), "damaged"),
        (lambda text: text.replace('"promise": [', '"promise": [NaN, '), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"protocol": 77}), "version 77"),
    ],
)
def test_without_a_usable_memory_it_waits_and_says_why(before, spoil, why):
    scenario, _, text = before
    new = restarted(scenario, spoil(text))
    assert why in new.amnesia
    assert (new.roster.entries, new.interlock.grants) == ({}, {})
    assert new.interlock.opens > 25.0


def test_the_wait_of_a_center_without_memory_outlasts_its_own_restart(before):
    scenario, store = before[0], Slate()
    first = CenterAgent(scenario, False, 10.0, store)
    first.wake(10.0)
    assert CenterAgent(scenario, False, 11.0, store).interlock.opens == first.interlock.opens
