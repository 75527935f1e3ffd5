"""The coordination problem stage by stage, as FATROP needs it.

A stage holds the states and inputs of all vehicles. A handover of a zone needs no state of its
own: the time at which the first vehicle leaves is an input of the stage in which it falls, and the
second must not have entered by then. Vehicles do not reverse, so that is the same constraint.
"""

from collections import defaultdict
from collections.abc import Mapping

import casadi as ca
import numpy as np

from benchmarks.couplings import Mark, neighbours, precedences
from benchmarks.nlp import Nlp
from benchmarks.stages import Guess, stages_of
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Scenario


def stagewise(
    scenario: Scenario, positions: Mapping[str, Floats], guesses: Mapping[str, Guess]
) -> Nlp:
    """Return the exact problem. `positions` tell in which interval each vehicle leaves a zone."""
    if scenario.safety.sudden_stops:
        raise ValueError("the problem in stages knows no sudden stops")
    steps, dt = scenario.horizon.steps, scenario.horizon.dt
    stages = {vehicle.id: stages_of(vehicle, dt) for vehicle in scenario.vehicles}
    handovers: dict[int, list[tuple[Mark, Mark]]] = defaultdict(list)
    for leaving, entering in precedences(scenario, scenario.order):
        interval = np.count_nonzero(positions[leaving.vehicle][1:] <= leaving.position)
        handovers[int(interval)].append((leaving, entering))
    nlp = Nlp()

    def variables(guess: Floats, stage: int, bounds: Floats) -> ca.MX:
        return nlp.variable(guess[:, [stage]], *np.hsplit(bounds, 2))

    def keep_apart(states: Mapping[str, ca.MX]) -> None:
        for pair in neighbours(scenario):
            ahead, behind = states[pair.leader], states[pair.follower]
            headway = scenario.safety.time_headway * behind[1]
            nlp.require(behind[0] + pair.distance + headway - ahead[0], -np.inf)

    states = {name: ca.MX(guesses[name].states[:, 0]) for name in stages}
    for stage in range(steps):
        inputs = {
            name: variables(guesses[name].inputs, stage, own.input_bounds)
            for name, own in stages.items()
        }
        times = [nlp.variable(np.array([[dt / 2]])) for _ in handovers[stage]]
        later = {
            name: variables(guesses[name].states, stage + 1, own.state_bounds)
            for name, own in stages.items()
        }
        outputs = {name: stages[name].stage(states[name], inputs[name]) for name in stages}
        nlp.require(ca.vertcat(*(later[name] - outputs[name][0] for name in stages)))
        for _, cost, limits in outputs.values():
            nlp.cost += cost
            nlp.require(limits, -np.inf)
        if stage:
            keep_apart(states)
        for marks, elapsed in zip(handovers[stage], times, strict=True):
            for mark, lower in zip(marks, (0.0, -np.inf), strict=True):
                name = mark.vehicle
                then = stages[name].step(states[name], inputs[name], elapsed)
                nlp.require(then[0] - mark.position, lower)
        states = later
    keep_apart(states)
    for leaving, entering in handovers[steps]:  # at constant speed; the last stage has no inputs
        first, second = states[leaving.vehicle], states[entering.vehicle]
        elapsed = (leaving.position - first[0]) / first[1]
        nlp.require(second[0] + second[1] * elapsed - entering.position, -np.inf)
    nlp.cost += sum(stages[name].terminal_cost(states[name]) for name in stages)
    return nlp
