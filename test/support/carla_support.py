"""The six-car scenario, a run of it in one process, and a judge that knows only true poses.

The stand-ins' cars are kinematic bicycles with throttle maps, lags and steering gains that the
controller is not told. With six cars at up to 8.3 m/s, `judge` found at worst, in m:

                                          from the plan   from the path   between bodies
    carla_client, Town01, over DDS                 0.10            0.06             1.42
    carla_bridge, four_way, over DDS               0.07            0.06             1.07
    Town01 in one process, six line-ups            0.18            0.10             1.38
"""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import shapely
import yaml
from carla_car import BUILDS, LENGTH, WIDTH, CarlaCar

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.lane import lane_agent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.carla.fleet import Fleet
from intersection_pdip.carla.spawn import objects
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.protocol.messages import Command
from intersection_pdip.radio.link import linked
from intersection_pdip.sim.collisions import CollisionCheck
from intersection_pdip.sim.exchange import Exchange

EXAMPLE = Path(__file__).parents[2] / "config" / "carla" / "town01.yaml"


def six_cars():
    """Return the shipped example, with its margins and sizes, on the built-in junction."""
    document = yaml.safe_load(EXAMPLE.read_text())
    del document["intersection"]["map"], document["intersection"]["junction"]
    document["intersection"] |= {"layout": "four_way", "lane_width": 4, "exit_length": 20}
    trips = [
        ("w1", "west", "north", -24),
        ("w2", "west", "east", -35),
        ("s1", "south", "north", -26),
        ("s2", "south", "east", -37),
        ("e1", "east", "south", -25),
        ("e2", "east", "north", -36),
    ]
    document["vehicles"] = [
        {"id": name, "from": lane, "to": to, "position": at, "speed": 0, "reference_speed": 8}
        for name, lane, to, at in trips
    ]
    return json.loads(json.dumps(document))


def drive(scenario, tick=0.05, late=0, first_build=0, agents_until=np.inf, until=60.0):
    """Run the bridge's logic, the agents and the stand-in's cars, without ROS.

    Controls act `late` ticks after their odometry. Returns the fleet, and the true poses.
    """
    fleet, cars, track, commands = Fleet(scenario), {}, [], []
    roles = {vehicle.id: vehicle.id for vehicle in scenario.vehicles}
    spawned = objects(scenario, roles, {"car": "vehicle.any"}, 0.5)["objects"]

    def reading(car, now):
        return Reading(now, *car.ros_pose(), car.speed, -car.yaw_rate)

    def sent(message):
        if type(message) is Command:
            fleet.command(message)
            commands.append(message)

    exchange = Exchange(scenario, sent)
    exchange.add(linked(scenario, True, lambda now: CenterAgent(scenario, True, now)), 0.0)
    for lane in scenario.junction.lanes:
        exchange.add(lambda _, lane=lane: lane_agent(scenario, lane, True), 0.0)
    for number, (vehicle, entry) in enumerate(zip(scenario.vehicles, spawned, strict=True)):
        b = BUILDS[(number + first_build) % len(BUILDS)]
        cars[vehicle.id] = car = CarlaCar(entry["spawn_point"], b)
        chassis = Chassis.of([(b.front, b.lock), (-b.rear, 0.0)], vehicle.type.length)
        fleet.start(vehicle, chassis, reading(car, -tick))
        exchange.add(
            linked(scenario, True, lambda _, v=vehicle: VehicleAgent(scenario, v, True)), 0.0
        )
    steps, now, queue, check = 0, 0.0, [], CollisionCheck()
    while fleet.ending is None and now < until:
        queue.append({name: fleet.drive(name, reading(car, now)) for name, car in cars.items()})
        track.append((now, {name: car.ros_pose() for name, car in cars.items()}))
        while steps * fleet.step_size <= now + 1e-6:
            if steps:
                check.add(fleet.advance())
            exchange.send(fleet.sense(), now)
            steps += 1
        if now < agents_until:
            exchange.run(now, now + tick - 1e-6)
        for name, control in (queue.pop(0) if len(queue) > late else {}).items():
            cars[name].throttle, cars[name].brake, cars[name].steer = control
        for car in cars.values():
            car.tick(tick)
        now += tick
    check.flush()
    return SimpleNamespace(fleet=fleet, cars=cars, track=track, commands=commands, check=check)


def _corners(x, y, yaw):
    offsets = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2
    body = LENGTH * offsets.real + 1j * WIDTH * offsets.imag
    return (x + 1j * y)[:, None] + body * np.exp(1j * yaw)[:, None]


def _planned(commands, times):
    """Return the positions that the newest command in force at each time asked for."""
    planned = np.full(len(times), np.nan)
    for command in commands:
        nodes = command.start_time + command.dt * np.arange(len(command.position))
        holds = times >= max(command.start_time, command.stamp)
        planned[holds] = np.interp(times[holds], nodes, command.position)
    return planned


def judge(scenario, track, commands):
    """Return the worst figures of a run, in m, from `track`: (time, {id: (x, y, yaw)}).

    `overhang` is how far a true body reached out of the footprint that the scenario claims.
    """
    times = np.array([time for time, _ in track])
    plan, path, overhang, bodies, through = [], [], [], [], 0
    for vehicle in scenario.vehicles:
        route, kind = vehicle.route, vehicle.type
        x, y, yaw = np.array([poses[vehicle.id] for _, poses in track]).T
        corners = _corners(x, y, yaw)
        bodies.append(shapely.polygons(np.stack((corners.real, corners.imag), axis=-1)))
        line, centres = shapely.linestrings(route.x, route.y), shapely.points(x, y)
        position = route.start + shapely.line_locate_point(line, centres)
        inside = position < route.end - 0.5
        through += not inside[-1]
        planned = _planned([c for c in commands if c.channel == vehicle.id], times)
        plan.append(np.nanmax(np.abs(position - planned)[inside]))
        path.append(shapely.distance(line, centres)[inside].max())
        on_x, on_y, heading = route.pose(position)
        local = ((corners - (on_x + 1j * on_y)[:, None]) * np.exp(-1j * heading)[:, None])[inside]
        overhang.append(np.abs(local.real).max() - kind.length / 2)
        overhang.append(np.abs(local.imag).max() - kind.width / 2)
    gaps = [shapely.distance(a, b).min() for n, a in enumerate(bodies) for b in bodies[:n]]
    return SimpleNamespace(
        plan=max(plan), path=max(path), overhang=max(overhang), through=through,
        gap=min(gaps, default=np.inf),
    )  # fmt: skip
