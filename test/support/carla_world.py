"""Stands in for what CARLA's client gets from a server. Values, commands and maps are real ones.

It keeps the habits of a server that a client must mind: an actor's origin is not its centre, it
falls after spawning, its gearbox starts in neutral, and its wheels are given in world centimetres.

As a script, `carla_world.py XODR LOG NODE --ros-args ...` runs a node with it, and logs each
tick's true poses as a JSON line.
"""

import json
import math
import sys
from fnmatch import fnmatch
from pathlib import Path

import carla
from carla_api import like
from carla_car import BUILDS, LENGTH, WIDTH, CarlaCar

ORIGIN_TO_CENTRE = (0.7, -0.1, 0.75)
NEUTRAL = 2.0
"""s of throttle before the gearbox takes first gear by itself."""
BLUEPRINTS = ("vehicle.tesla.model3", "vehicle.audi.tt", "sensor.camera.rgb")
SETTINGS = (
    "synchronous_mode", "fixed_delta_seconds", "substepping", "max_substep_delta_time",
    "max_substeps", "no_rendering_mode",
)  # fmt: skip


class Simulator:
    """The server's side, which tests may look at and meddle with."""

    def __init__(self, towns, version="0.9.16", log=None):
        self.towns, self.town, self.version, self.log = towns, next(iter(towns)), version, log
        self.settings = dict(zip(SETTINGS, (False, None, False, 0.02, 3, True), strict=True))
        self.bodies, self.spawned, self.removed = {}, 0, []
        self.frame, self.time, self.view, self.down = 700, 1234.5678, None, False

    def client(self, host, port):
        return Client(self)

    def reach(self):
        if self.down:
            raise RuntimeError("time-out of 10000ms while waiting for the simulator")

    def roads(self):
        return carla.Map(f"Carla/Maps/{self.town}", self.towns[self.town])

    def tick(self):
        assert self.settings["synchronous_mode"]
        step = carla.Vector3D(x=self.settings["fixed_delta_seconds"]).x  # as a 32-bit float
        assert step <= self.settings["max_substep_delta_time"] * self.settings["max_substeps"]
        self.frame, self.time = self.frame + 1, self.time + step
        for body in self.bodies.values():
            body.tick(step)
        self.note()

    def note(self):
        if self.log:
            cars = {b.role: b.car.ros_pose() for b in self.bodies.values()}
            state = {"time": self.time, "cars": cars, "removed": self.removed, **self.settings}
            print(json.dumps(state), file=self.log)

    def obey(self, command):
        body = self.bodies.get(command.actor_id)
        if body is None:
            return "unable to find the actor"
        if isinstance(command, carla.command.ApplyVehicleControl):
            body.apply(command.control)
        elif isinstance(command, carla.command.ApplyTransform):
            body.place(command.transform)
        else:
            assert isinstance(command, carla.command.DestroyActor)
            self.removed.append((body.role, body.car.throttle, body.car.brake))
            del self.bodies[command.actor_id]
        return ""


class Body:
    """A `CarlaCar`, whose pose is that of the centre, at a height above its road."""

    def __init__(self, role, build, roads, transform):
        self.role, self._build, self._roads = role, build, roads
        self.neutral, self._throttle = NEUTRAL, 0.0
        self.place(transform)

    def place(self, transform):
        at, yaw = transform.location, transform.rotation.yaw
        centre = complex(at.x, at.y) + self._offset(math.radians(yaw))
        self.car = CarlaCar({"x": centre.real, "y": -centre.imag, "yaw": -yaw}, self._build)
        self.ground = self._roads.get_waypoint(at).transform.location.z
        self.z, self.falling = at.z, 0.0

    def _offset(self, yaw):
        return complex(*ORIGIN_TO_CENTRE[:2]) * complex(math.cos(yaw), math.sin(yaw))

    def origin(self):
        at = complex(self.car.x, self.car.y) - self._offset(self.car.yaw)
        yaw = math.degrees(math.remainder(self.car.yaw, math.tau))
        return carla.Transform(carla.Location(at.real, at.imag, self.z), carla.Rotation(yaw=yaw))

    def apply(self, control):
        assert 0 <= control.throttle <= 1 and 0 <= control.brake <= 1 and -1 <= control.steer <= 1
        assert not (control.reverse or control.hand_brake)
        self.control = control.manual_gear_shift, control.gear
        self._throttle, self.car.brake = control.throttle, control.brake
        self.car.steer, self.car.throttle = control.steer, 0.0 if self.neutral else control.throttle

    def tick(self, step):
        if getattr(self, "control", None) == (True, 1):
            self.neutral = 0.0
        self.neutral = max(self.neutral - step * bool(self._throttle), 0.0)
        self.z = max(self.z - step * self.falling - 4.9 * step**2, self.ground)
        self.falling = self.falling + 9.8 * step if self.z > self.ground else 0.0
        self.car.tick(step)


@like(carla.Client)
class Client:
    def __init__(self, simulator):
        self._simulator = simulator

    def set_timeout(self, seconds):
        assert seconds > 0

    def get_client_version(self):
        return "0.9.16"

    def get_server_version(self):
        self._simulator.reach()
        return self._simulator.version

    def get_world(self):
        return World(self._simulator)

    def get_available_maps(self):
        return [f"/Game/Carla/Maps/{town}" for town in self._simulator.towns]

    def load_world(self, map_name, reset_settings=True):
        assert map_name in self._simulator.towns and not reset_settings
        self._simulator.town, self._simulator.bodies = map_name, {}
        return World(self._simulator)

    def apply_batch_sync(self, commands, do_tick=False):
        self._simulator.reach()
        assert not do_tick
        return [Response(self._simulator.obey(command)) for command in commands]


@like(carla.command.Response)
class Response:
    def __init__(self, error):
        self._error = error

    @property
    def error(self):
        return self._error

    def has_error(self):
        return bool(self._error)


@like(carla.World)
class World:
    def __init__(self, simulator):
        self._simulator, self._town = simulator, simulator.town

    def _server(self):
        self._simulator.reach()
        if self._town != self._simulator.town:
            raise RuntimeError("trying to access an expired episode")
        return self._simulator

    def get_map(self):
        return self._server().roads()

    def get_settings(self):
        settings = carla.WorldSettings()
        for name, value in self._server().settings.items():
            setattr(settings, name, value)
        return settings

    def apply_settings(self, settings):
        assert not vars(settings), "WorldSettings has no such attribute"
        self._server().settings = {name: getattr(settings, name) for name in SETTINGS}
        self._simulator.note()
        return self._simulator.frame

    def get_blueprint_library(self):
        return Library(BLUEPRINTS)

    def get_spectator(self):
        return Spectator(self._server())

    def spawn_actor(self, blueprint, transform):
        server = self._server()
        build = BUILDS[server.spawned % len(BUILDS)]
        body = Body(blueprint._role, build, server.roads(), transform)
        near = (
            math.dist(body.car.ros_pose()[:2], b.car.ros_pose()[:2]) for b in server.bodies.values()
        )
        if body.z <= body.ground or min(near, default=math.inf) < WIDTH:
            raise RuntimeError("Spawn failed because of collision at spawn position")
        server.spawned += 1
        server.bodies[100 + server.spawned] = body
        return Vehicle(100 + server.spawned, body)

    def tick(self):
        self._server().tick()
        return self._simulator.frame

    def get_snapshot(self):
        return Snapshot(self._simulator)


@like(carla.BlueprintLibrary)
class Library:
    def __init__(self, names):
        self._names = names

    def __iter__(self):
        assert hasattr(self._real, "__iter__")
        return map(Blueprint, self._names)

    def filter(self, wildcard_pattern):
        return Library([name for name in self._names if fnmatch(name, wildcard_pattern)])

    def find(self, id):
        return Blueprint(self._names[self._names.index(id)])


@like(carla.ActorBlueprint)
class Blueprint:
    def __init__(self, name):
        self._name, self._role = name, "autopilot"

    @property
    def id(self):
        return self._name

    def set_attribute(self, name, value):
        assert name == "role_name"
        self._role = value


@like(carla.Actor)
class Spectator:
    def __init__(self, simulator):
        self._simulator = simulator

    def set_transform(self, transform):
        self._simulator.view = transform


@like(carla.Vehicle)
class Vehicle:
    def __init__(self, number, body):
        self._number, self._body = number, body

    @property
    def id(self):
        return self._number

    @property
    def bounding_box(self):
        extent = carla.Vector3D(LENGTH / 2, WIDTH / 2, 0.75)
        return carla.BoundingBox(carla.Location(*ORIGIN_TO_CENTRE), extent)

    def get_physics_control(self):
        car, wheels = self._body.car, []
        turned = complex(math.cos(car.yaw), math.sin(car.yaw))
        for ahead, lock in ((car.build.front, car.build.lock), (-car.build.rear, 0.0)):
            for side in (-0.8, 0.8):
                at = 100 * (complex(car.x, car.y) + complex(ahead, side) * turned)
                position = carla.Vector3D(at.real, at.imag, 100 * self._body.z + 35)
                wheel = carla.WheelPhysicsControl(max_steer_angle=math.degrees(lock))
                wheel.position = position
                wheels.append(wheel)
        physics = carla.VehiclePhysicsControl()
        physics.wheels = wheels
        return physics


@like(carla.WorldSnapshot)
class Snapshot:
    def __init__(self, simulator):
        self._stamp = carla.Timestamp(simulator.frame, simulator.time, 0.05, 0.0)
        self._states = {number: State(body) for number, body in simulator.bodies.items()}

    @property
    def frame(self):
        return self._stamp.frame

    @property
    def timestamp(self):
        return self._stamp

    def find(self, actor_id):
        return self._states.get(actor_id)


@like(carla.ActorSnapshot)
class State:
    def __init__(self, body):
        car, course = body.car, body.car.yaw + body.car.slip
        self._origin, self._turning = body.origin(), math.degrees(car.yaw_rate)
        self._velocity = car.speed * math.cos(course), car.speed * math.sin(course), -body.falling

    def get_transform(self):
        return self._origin

    def get_velocity(self):
        return carla.Vector3D(*self._velocity)

    def get_angular_velocity(self):
        return carla.Vector3D(z=self._turning)


if __name__ == "__main__":
    from intersection_pdip.nodes.main import main

    town = Path(sys.argv[1])
    with open(sys.argv[2], "w", buffering=1) as file:
        carla.Client = Simulator({town.stem: town.read_text()}, log=file).client
        sys.exit(main(sys.argv[3:]))
