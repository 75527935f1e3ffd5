"""A scenario's vehicles in a CARLA world that moves only when it is told to."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from intersection_pdip.carla import frames
from intersection_pdip.carla.car import AT_REST
from intersection_pdip.carla.fleet import misplaced
from intersection_pdip.carla.server import CarlaError, Server, town_name
from intersection_pdip.control.pedals import Control
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.scenario.types import Scenario, Vehicle

BRAKE = Control(0.0, 1.0, 0.0)
SETTLING = (1.0, 10.0)
"""The least and the most s of simulated time for which spawned vehicles come to rest."""
PARTING = 3.0
"""s that the server gets, at most, for each call at the end: the process may be killed soon."""
_PHYSICS_STEP, _MOST_SUBSTEPS = 0.01, 10
_VIEW = 80.0
"""m above the junction from which the server's window looks down."""


def map_file(scenario: Scenario) -> Path:
    """Return the scenario's map, which must be OpenDRIVE."""
    name = json.loads(scenario.document)["intersection"].get("map") or ""
    if not name.lower().endswith(".xodr"):
        raise CarlaError(
            "with carla_client, `intersection.map` must be the town's .xodr: save that with "
            "`intersection-pdip carla-map`"
        )
    return Path(name)


class Session:
    """Call `open`, `step` for each tick, and `close` whatever has happened."""

    def __init__(
        self, server: Server, scenario: Scenario, blueprints: Mapping[str, str], step: float
    ) -> None:
        self._server, self._api, self._scenario = server, server.api, scenario
        self._blueprints, self._step = blueprints, step
        self.time = 0.0
        """s on CARLA's clock, as in the stamps of `readings`."""
        self.readings: dict[str, Reading] = {}
        self.chassis: dict[str, Chassis] = {}
        self._actors: dict[str, Any] = {}
        self._frame: int | None = None
        self._found: Any = None
        """The world's settings before this changed them."""

    def open(self) -> None:
        """Bring up the town, take over its clock, and stand the vehicles at their starts."""
        roads = self._town()
        with self._server.asked_to("set up the run"):
            self._take_clock()
            for vehicle in self._scenario.vehicles:
                self._spawn(vehicle, roads)
            self._settle()
            self._look_down(roads)

    def step(self, controls: Mapping[str, Control]) -> None:
        """Apply the controls, let one step pass, and renew `time` and `readings`."""
        with self._server.asked_to("take a step"):
            self._apply(controls)
            self._tick()

    def close(self) -> list[str]:
        """Brake and remove the vehicles, and restore the settings. Return what has failed."""
        server, problems = self._server, []
        tasks = {
            "brake the vehicles": lambda: self._apply(dict.fromkeys(self._actors, BRAKE)),
            "remove the vehicles": self._remove,
            "restore its settings": lambda: server.world.apply_settings(self._found),
        }
        server.client.set_timeout(min(server.timeout, PARTING))
        for task, call in tasks.items() if self._found is not None else ():
            try:
                with server.asked_to(task):
                    call()
            except CarlaError as error:
                problems.append(str(error))
        self._found, self._actors = None, {}
        return problems

    def _town(self) -> Any:
        """Keep the town if the routes lie on its lanes, or else load the one of the map's name."""
        server, file = self._server, map_file(self._scenario)
        roads = server.roads()
        problem = frames.off_road(self._api, roads, self._scenario)
        if problem and file.stem != town_name(roads.name) and file.stem in server.towns():
            server.load(file.stem)
            roads = server.roads()
            problem = frames.off_road(self._api, roads, self._scenario)
        if problem:
            raise CarlaError(
                f"{file.name} is not the map of the server's {town_name(roads.name)}, where "
                f"{problem}: name the file after its town ({', '.join(server.towns())}), or save "
                "it anew with `intersection-pdip carla-map`"
            )
        return roads

    def _take_clock(self) -> None:
        world = self._server.world
        self._found, settings = world.get_settings(), world.get_settings()
        settings.synchronous_mode, settings.fixed_delta_seconds = True, self._step
        settings.substepping = True
        settings.max_substep_delta_time, settings.max_substeps = _PHYSICS_STEP, _MOST_SUBSTEPS
        world.apply_settings(settings)

    def _spawn(self, vehicle: Vehicle, roads: Any) -> None:
        world, kind = self._server.world, vehicle.type
        library, name = world.get_blueprint_library(), self._blueprints[kind.name]
        known = sorted(blueprint.id for blueprint in library.filter("vehicle.*"))
        if name not in known:
            raise CarlaError(f"the server has no blueprint {name}, only {', '.join(known)}")
        blueprint = library.find(name)
        blueprint.set_attribute("role_name", vehicle.id)
        with self._server.asked_to(f"spawn {vehicle.id} (does something stand at its start?)"):
            actor = world.spawn_actor(blueprint, frames.spawn_point(self._api, roads, vehicle))
        self._actors[vehicle.id], box = actor, actor.bounding_box
        length, width = 2.0 * box.extent.x, 2.0 * box.extent.y
        if length > kind.length + 1e-3 or width > kind.width + 1e-3:
            raise CarlaError(
                f"{name} is {length:.2f} by {width:.2f} m, which the {kind.length:g} by "
                f"{kind.width:g} m of the type {kind.name} do not cover: enlarge the type"
            )
        # Only an actor knows its box.
        place = frames.spawn_point(self._api, roads, vehicle, box)
        self._batch({vehicle.id: self._api.command.ApplyTransform(actor.id, place)})

    def _settle(self) -> None:
        # Left to itself, the gearbox stays in neutral for the first 2 s of throttle.
        self._apply(dict.fromkeys(self._actors, BRAKE), manual_gear_shift=True, gear=1)
        least, most = (math.ceil(seconds / self._step) for seconds in SETTLING)
        for count in range(1, most + 1):
            self._frame = None  # frames from before synchronous mode may still be on their way
            snapshot = self._tick()
            states = {name: snapshot.find(actor.id) for name, actor in self._actors.items()}
            moving = [n for n, state in states.items() if state.get_velocity().length() > AT_REST]
            if count >= least and not moving:
                break
        for vehicle in self._scenario.vehicles:
            name, actor = vehicle.id, self._actors[vehicle.id]
            wrong = "still moves" if name in moving else misplaced(vehicle, self.readings[name])
            if wrong:
                raise CarlaError(f"once spawned, {name} {wrong}: start it on free, level road")
            self.chassis[name] = frames.chassis(
                self._api,
                states[name].get_transform(),
                actor.bounding_box,
                actor.get_physics_control().wheels,
                vehicle.type.length,
            )

    def _look_down(self, roads: Any) -> None:
        api = self._api
        x, y, _ = map(float, self._scenario.vehicles[0].route.pose(0.0))
        ground = roads.get_waypoint(api.Location(x=x, y=-y)).transform.location.z
        north_up = api.Rotation(pitch=-89.0, yaw=-90.0, roll=0.0)
        view = api.Transform(api.Location(x=x, y=-y, z=ground + _VIEW), north_up)
        self._server.world.get_spectator().set_transform(view)

    def _apply(self, controls: Mapping[str, Control], **gearbox: int) -> None:
        api = self._api
        self._batch(
            {
                name: api.command.ApplyVehicleControl(
                    self._actors[name].id, api.VehicleControl(**control._asdict(), **gearbox)
                )
                for name, control in controls.items()
            }
        )

    def _remove(self) -> None:
        destroy = self._api.command.DestroyActor
        self._batch({name: destroy(actor.id) for name, actor in self._actors.items()})

    def _batch(self, commands: Mapping[str, Any]) -> None:
        """An actor's own methods do not wait for the server, so a tick could overtake them."""
        responses = self._server.client.apply_batch_sync(list(commands.values()), False)
        for name, response in zip(commands, responses, strict=True):
            if response.has_error():
                raise RuntimeError(f"{name}: {response.error}")

    def _tick(self) -> Any:
        world = self._server.world
        world.tick()
        snapshot = world.get_snapshot()
        if self._frame is not None and snapshot.frame != self._frame + 1:
            raise CarlaError(
                f"CARLA went from frame {self._frame} to {snapshot.frame}: stop the other client "
                "that ticks it or changes its settings"
            )
        self._frame, self.time = snapshot.frame, snapshot.timestamp.elapsed_seconds
        for name, actor in self._actors.items():
            state = snapshot.find(actor.id)
            if state is None:
                raise CarlaError(f"{name} has vanished from CARLA's world")
            reading = frames.reading(self._api, state, actor.bounding_box, self.time)
            if not all(map(math.isfinite, vars(reading).values())):
                raise CarlaError(f"CARLA's state of {name} is not finite")
            self.readings[name] = reading
        return snapshot
