"""Spoilt copies of real messages reach every agent in the middle of a run."""

import random
from collections import Counter, defaultdict
from dataclasses import fields, replace

import numpy as np
import pytest
from scripted import car, scenario_of
from watched import Watched, watch

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.native.library import Kernels
from intersection_pdip.protocol import messages
from intersection_pdip.protocol.messages import CenterMatrix, Command, Start, Status, StepBound

CARS = (car("w1", "west", -35), car("w2", "west", -46), car("s", "south", -36))
FORMS = ["factored", "dense", "primal", "dual"]
OF_ANY_LENGTH = {"promise", "intent", "ceiling"}
NOT_READ = {"tracking_error"}
HEARD = {
    "State", "Command", "Status", "Authority", "Start", "Trial", "VehicleMatrix", "CenterMatrix",
    "CenterStep", "LaneStep", "StepBound",
}  # fmt: skip
CURVES = {"Guess", "Curves"}

LINKED = {"PlanMatrix", "Slice", "LaneStart", "Finish", "LaneSlices"}
WITH_AND_WITHOUT = [*((form, False) for form in FORMS), ("factored", True), ("primal", True)]


def scenario_for(form, steps=30, stand_ins=False, **more):
    solver = {"rear_end": form, "stand_ins": stand_ins}
    return scenario_of(*CARS, horizon={"steps": steps}, solver=solver, **more)


def named(message, kind):
    values = ((field.name, getattr(message, field.name)) for field in fields(message))
    return [(name, v) for name, v in values if isinstance(v, kind) and name not in NOT_READ]


def with_number(message, draw, numbers):
    """Yield a copy for each field of floats, with one of the numbers in it."""
    for name, _ in named(message, float):
        yield replace(message, **{name: draw.choice(numbers)})
    for name, array in named(message, np.ndarray):
        if array.dtype == float and len(array):
            spoilt = array.copy()
            spoilt[draw.randrange(len(array))] = draw.choice(numbers)
            yield replace(message, **{name: spoilt})


def not_finite(message, draw):
    return with_number(message, draw, [np.nan, np.inf, -np.inf])


def resized(message, draw):
    for name, array in named(message, np.ndarray):
        if name in OF_ANY_LENGTH and not (type(message) is Command and name == "intent"):
            if len(array):
                yield replace(message, **{name: array[:0]})
        elif name != "intent":
            longer = np.append(array, np.ones(draw.choice([1, 1001]), array.dtype))
            yield replace(
                message, **{name: draw.choice([longer, array[:-1] if len(array) else longer])}
            )


def absurd(message, draw):
    yield from with_number(message, draw, [1e13, -1e13, 1e140, -1e300])
    for name, _ in named(message, int):
        if name != "protocol" and not isinstance(getattr(message, name), bool):
            yield replace(message, **{name: draw.choice([-(2**62), 2**62, -7])})
    for name, array in named(message, np.ndarray):
        if array.dtype != float and len(array):
            yield replace(message, **{name: array + draw.choice([-(2**40), 2**40])})
    for name, _ in named(message, list):
        yield replace(message, **{name: draw.choice([[], ["nobody"] * 3])})
    for name, _ in named(message, str):
        if name not in ("sender", "channel", "leader", "waits_for"):
            yield replace(message, **{name: "nonsense"})


SPOILERS = {
    "protocol": lambda m, draw: [replace(m, protocol=messages.PROTOCOL + 1)],
    "sender": lambda m, draw: [] if type(m).__name__ == "State" else [replace(m, sender="nobody")],
    "not_finite": not_finite,
    "size": resized,
}


class Fuzzed(Watched):
    """A spoilt copy arrives just before its original, when its receivers are waiting for it."""

    def __init__(self, scenario, spoilers, share, seed, only=None):
        super().__init__(scenario)
        self.counted = defaultdict(Counter)
        """By spoiler and class, the copies that a receiver counted as dropped."""
        self._spoilers, self._share, self._draw = spoilers, share, random.Random(seed)
        self._only = only
        self._history = defaultdict(list)
        self._send, self.exchange.send = self.exchange.send, self._spoil

    def _spoil(self, sent, now):
        for message in sent:
            earlier = self._history[type(message), message.sender, message.channel]
            chosen = self._only is None or type(message).__name__ in self._only
            second_period = earlier and earlier[0][1] == earlier[-1][1] < now - 0.1
            if chosen and (len(earlier) < 2 or second_period or self._draw.random() < self._share):
                copies = [
                    (name, copy)
                    for name, spoil in self._spoilers.items()
                    for copy in spoil(message, self._draw)
                ]
                # Both of these have been delivered by the next period.
                old = [m for m, time in earlier if time < now - 0.1]
                copies += [("repeated", m) for m in old[-1:]]
                copies += [("stale", m) for m in self._draw.sample(old, min(len(old), 1))]
                for name, copy in copies:
                    self._deliver(name, copy, now)
            earlier.append((message, now))
            self._send([message], now)

    def _deliver(self, spoiler, message, now):
        counts = self.counted[spoiler]
        if type(message) is Command:
            before = self.world.dropped.total()
            self.world.command(message)
            counts["Command"] += self.world.dropped.total() - before
        for name in list(self.exchange.agents):
            agent, before = self.agent(name), self.agent(name).dropped.total()
            answers = agent.receive(message, now)
            if (type(message), message.channel) in agent.subscriptions:
                counts[type(message).__name__] += agent.dropped.total() - before
            self._send(answers, now)
            hosted = self.exchange.agents[name]
            getattr(hosted, "_arm", int)()
            self.exchange._after(hosted, [], now)


@pytest.mark.parametrize("form", FORMS)
def test_malformed_messages_are_counted_and_change_nothing(form):
    scenario = scenario_for(form)
    clean = watch(scenario)
    fuzzed = Fuzzed(scenario, SPOILERS, share=0.1, seed=1).finish().assert_safe()
    for key in ("cost", "duration", "cycle_statuses", "closest"):
        assert fuzzed.summary[key] == clean.summary[key]
    classes = HEARD | CURVES if form in ("primal", "dual") else HEARD
    exempt = {"sender": {"State"}, "size": {"State", "Trial"}}
    for spoiler in (*SPOILERS, "repeated", "stale"):
        assert classes - set(+fuzzed.counted[spoiler]) <= exempt.get(spoiler, set()), spoiler
    assert {"protocol", "sender", "size", "not_finite", "stale"} <= fuzzed.summary["dropped"].keys()


def test_malformed_matrices_and_slices_are_counted_and_change_nothing():
    scenario = scenario_for("factored", stand_ins=True)
    spoilers = {name: SPOILERS[name] for name in ("protocol", "not_finite", "size")}
    fuzzed = Fuzzed(scenario, spoilers, share=1.0, seed=1, only=LINKED).finish().assert_safe()
    assert fuzzed.summary["cost"] == pytest.approx(watch(scenario).summary["cost"], rel=0.01)
    for spoiler in (*spoilers, "repeated", "stale"):
        assert LINKED - set(+fuzzed.counted[spoiler]) <= {"Finish"}, spoiler


@pytest.mark.parametrize(("seed", "case"), enumerate(WITH_AND_WITHOUT))
def test_absurd_values_cost_solves_at_most(seed, case):
    """A finite number in a matrix cannot be told from a true one, so it may spoil its solve."""
    form, stand_ins = case
    scenario = scenario_for(form, stand_ins=stand_ins, network={"delay": 0.0005})
    spoilers = {"absurd": absurd, "not_finite": not_finite}
    fuzzed = Fuzzed(scenario, spoilers, share=0.01, seed=seed).finish().assert_safe()
    checked = LINKED if stand_ins else {"Start"}
    assert set(+fuzzed.counted["absurd"]) >= {"State", "Command", "Status", "Authority", *checked}
    assert fuzzed.summary["dropped"]["value"] > 100


def test_the_center_asks_again_for_an_answer_that_is_not_finite():
    spoilt = set()

    def spoil(message, now):
        if type(message) not in (CenterMatrix, StepBound) or message.round > 1:
            return True
        key = message.solve, message.round, message.sender
        if message.sender == "s" and key not in spoilt:
            spoilt.add(key)
            copy = next(not_finite(message, random.Random(1)))
            assert not watched.agent("intersection_center").receive(copy, now)
            return False
        return True

    watched = Watched(scenario_for("factored", network={"delay": 0.0005}), passes=spoil)
    watched.finish().assert_safe()
    assert watched.exchange.dropped["intersection_center"]["not_finite"] == len(spoilt) > 5
    assert watched.summary["cycle_statuses"].keys() == {"solved"}


def test_a_start_from_the_far_future_does_not_shut_out_later_solves():
    def spoil(message, draw):
        return [replace(message, solve=2**40)] if type(message) is Start else []

    fuzzed = Fuzzed(scenario_for("factored"), {"id": spoil}, share=0.0, seed=1).finish()
    assert fuzzed.assert_safe().summary["cycle_statuses"].keys() == {"solved"}


@pytest.mark.parametrize(("form", "stand_ins"), WITH_AND_WITHOUT)
def test_no_kernel_indexes_out_of_bounds(form, stand_ins, monkeypatch):
    """Compiled kernels check no index, so here they run as the Python that they are written in."""
    calls = Counter()

    def interpret(self, module, work):
        work = type(work)(*(a.view((np.record, a.dtype)) if a.dtype.names else a for a in work))
        for entry in module.EXPORTS:

            def counted(*arguments, entry=entry):
                calls[module.__name__] += 1
                return entry(work, *map(np.float64, arguments))

            setattr(self, entry.__name__, counted)

    scenario = scenario_for(form, steps=6, stand_ins=stand_ins, network={"delay": 0.0005})
    watch(scenario, until=0.2)  # compiles the model
    monkeypatch.setattr(Kernels, "__init__", interpret)
    with np.errstate(all="ignore"):
        Fuzzed(scenario, {**SPOILERS, "absurd": absurd}, share=0.1, seed=5).finish(until=0.4)
    assert len(calls) >= 4


def test_a_center_without_a_list_of_vehicles_takes_any_name_but_a_centers():
    statuses = []
    scenario = scenario_for("factored")
    watch(scenario, until=0.2, passes=lambda m, now: not statuses.append(m))
    status = next(message for message in statuses if type(message) is Status)
    center = CenterAgent(replace(scenario, vehicles=()), realtime=False)
    for name in ("stranger", "", "intersection_center", "lane_center/west"):
        center.receive(replace(status, sender=name), 0.0)
    center.receive(replace(status, sender="bus", length=18.0), 0.0)
    assert list(center.roster.entries) == ["stranger"]
    assert center.dropped == {"sender": 3, "unknown_movement": 1}
