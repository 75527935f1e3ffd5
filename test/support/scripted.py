"""Drives the plant by scripted commands, without agents, so that the outcome is known."""

import numpy as np

from intersection_pdip.model.compiled import load_model
from intersection_pdip.protocol.messages import (
    CENTER,
    IN_VEHICLE,
    PROTOCOL,
    Command,
    Cycle,
    Progress,
)
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.results import RunLog
from intersection_pdip.sim.world import World

DT = 0.2


def car(name, lane, position, speed=10.0, **more):
    entry = {"id": name, "from": lane, "position": position, "speed": speed}
    return {**entry, "reference_speed": 10.0, **more}


def scenario_of(*vehicles, **more):
    document = {"intersection": {"layout": "four_way", "exit_length": 30}, **more}
    if vehicles:
        document["vehicles"] = list(vehicles)
    return parse_scenario(document)


def command_for(vehicle, wishes, start=0.0, sequence=1):
    """Return the model's own answer to an acceleration per period, within 80% of its drive."""
    model = load_model(vehicle.type)
    states, inputs = [model.cruise_state(vehicle.position, vehicle.speed)], []
    for wish in wishes:
        state = states[-1]
        most = (model.step(state, 0.8 * model.inputs_for(state, 99.0), DT)[1] - state[1]) / DT
        inputs.append(model.inputs_for(state, max(min(wish, most), -state[1] / DT)))
        states.append(model.step(state, inputs[-1], DT))
        if states[-1][1] < 0.01:
            states[-1] = model.cruise_state(max(states[-1][0], state[0]), 0.0)
    position, speed = np.array(states)[:, :2].T.copy()
    return Command(
        protocol=IN_VEHICLE,
        sender=vehicle.id,
        channel=vehicle.id,
        stamp=start,
        sequence=sequence,
        mode="optimal",
        start_time=start,
        dt=DT,
        position=position,
        speed=speed,
        inputs=np.ravel(inputs),
        intent=position,
        passage=0,
        limit=0.0,
    )


def cycle(time, status="solved", detail="", solve=1):
    return Cycle(PROTOCOL, CENTER, "", time, time, solve, status, detail, "dense", 3, 7, 1.0, ["a"])


def iterates(time, count):
    return [
        Progress(PROTOCOL, CENTER, "", time, 1, k, 1.0, 0.1**k, 0.2**k, 0.3**k, 1.0, 0.9)
        for k in range(count)
    ]


def drive(scenario, out=None, wishes=None, messages=(), each_period=None):
    """Run to the end. A vehicle cruises unless `wishes` has accelerations for it."""
    world, log = World(scenario, realtime=False), RunLog(scenario, out)
    for message in messages:
        log.message(message)
    scripted = set()
    while world.ending is None:
        world.admit()
        states = world.sense()
        if not world.period:
            log.frame(world.frame())
        for name in set(world.in_scene) - scripted:
            script = (wishes or {}).get(name, [0.0] * 150)
            world.command(command_for(world.vehicles[name].vehicle, script, world.time))
        scripted = set(world.in_scene)
        if each_period:
            each_period(world, states)
        for substep in range(world.substeps):
            if substep:
                world.sense()
            log.frame(world.advance())
        log.period_done(world)
    return log.finish(world)
