"""Cars that slip at a junction, in one process: the deployed logic, with no ROS between."""

import itertools
from functools import partial

import numpy as np
import shapely
from shapely import affinity

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.lane import lane_agent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.control.controller import Controller
from intersection_pdip.control.drive import Helm
from intersection_pdip.control.frames import Localiser, Motion, Pose
from intersection_pdip.protocol.messages import Command
from intersection_pdip.radio.link import linked
from intersection_pdip.safety.memory import Slate
from intersection_pdip.sim.exchange import Exchange
from intersection_pdip.sim.steered_car import SteeredCar

STEP = 0.05


def path_error(route, track):
    """Return the furthest from the route, of rows of time, x, y, heading, position and speed."""
    rows = np.array(track)
    line = shapely.LineString(np.column_stack((route.x, route.y)))
    return shapely.distance(line, shapely.points(rows[rows[:, 4] < route.end, 1:3])).max()


def least_gap(tracks, length, width):
    """Return the least distance between any two footprints; 0 if they ever overlap."""
    box = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    placed = [
        {
            round(time, 3): affinity.translate(affinity.rotate(box, yaw, use_radians=True), x, y)
            for time, x, y, yaw, _, _ in track
        }
        for track in tracks
    ]
    return min(
        one[time].distance(other[time])
        for one, other in itertools.combinations(placed, 2)
        for time in one.keys() & other.keys()
    )


class Car:
    """Its odometry reaches the controller a step late, as it may over DDS."""

    def __init__(self, junction, vehicle, chassis):
        self.vehicle, self.track = vehicle, []
        self.car = SteeredCar(junction, vehicle, chassis)
        self.controller = Controller(junction, vehicle, STEP)
        self.helm = Helm(vehicle.route, chassis, junction.junction.lane_width, 0.3)
        self.localiser, self.blind, self._motion = Localiser("map"), False, None
        self.error = Pose()
        """Of the localisation."""

    def step(self, now):
        car, controller = self.car, self.controller
        if self._motion and not self.blind:
            located = self.localiser.locate(self._motion)
            controller.locate(located.fix, now)
            self.helm.locate(located.fix, located.yaw_rate)
        fix, yaw_rate = car.odometry.measure(car.body, now)
        if correction := car.odometry.correction():
            origin = self.error.then(Pose.flat(*correction))
            self.localiser.transforms.add("map", "odom", origin, now, now)
        pose = Pose.flat(fix.x, fix.y, fix.yaw)
        self._motion = Motion(now, "odom", "", pose, (fix.speed, 0, 0), (0, 0, yaw_rate))
        place, yaw = car.body.pose
        self.track.append((now, place.real, place.imag, yaw, car.position, car.body.speed))
        state = controller.sense(now)
        drive = self.helm.drive(controller.actuate(now), now)
        car.lock(drive is not None, now)
        if drive:
            car.command(drive.speed, drive.angle)
        car.advance(now + STEP, STEP)
        return state


class Site:
    def __init__(self, junction, vehicles, chassis):
        self.cars = {vehicle.id: Car(junction, vehicle, chassis) for vehicle in vehicles}
        self._exchange, self._tick = Exchange(junction, self._sent), 0
        stations = [partial(CenterAgent, junction, True, store=Slate())]
        stations += [lambda _, each=each: VehicleAgent(junction, each, True) for each in vehicles]
        for start in stations:
            self._exchange.add(linked(junction, True, start), 0.0)
        for lane in junction.junction.lanes:
            self._exchange.add(lambda _, lane=lane: lane_agent(junction, lane, True), 0.0)

    @property
    def now(self):
        return self._tick * STEP

    def _sent(self, message):
        if type(message) is Command:
            self.cars[message.channel].controller.command(message, self.now)

    def run_until(self, condition, within=60.0):
        deadline = self.now + within
        while not condition():
            assert self.now < deadline, [car.track[-1] for car in self.cars.values()]
            states = [car.step(self.now) for car in self.cars.values()]
            self._exchange.send([state for state in states if state], self.now)
            self._exchange.run(self.now, self.now + STEP - 1e-6)
            self._tick += 1

    def through(self):
        return all(car.car.position > car.vehicle.route.end for car in self.cars.values())
