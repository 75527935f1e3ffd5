"""What the two nodes share that let CARLA move the vehicles."""

import math
from collections.abc import Mapping
from dataclasses import replace

from intersection_pdip.carla.fleet import TICK_ROUNDING, Fleet
from intersection_pdip.carla.spawn import require_drivable
from intersection_pdip.control.pedals import Control
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.simulation.vehicle_dynamics import VehicleDynamics
from intersection_pdip.protocol.messages import Command
from intersection_pdip.protocol.run_messages import RUNNING
from intersection_pdip.sim.world import World, choose_plant


class CarlaPlant(VehicleDynamics):
    """Takes a plant step when all vehicles have reported. Readings come with CARLA's stamps."""

    _world: Fleet

    def deadline(self) -> float:
        return math.inf

    def close(self) -> int:
        if self._world.cars:
            errors = {name: car.path_error for name, car in self._world.cars.items()}
            worst = max(errors, key=errors.__getitem__)
            print(f"farthest from its path: {worst}, {errors[worst]:.2f} m", flush=True)
        return super().close()

    def _make_world(self) -> World:
        if not self.sim_time:
            raise SetupError("CARLA keeps the time: give every node use_sim_time:=true")
        choose_plant(self.scenario, "carla", ["carla"])
        require_drivable(self.scenario)
        return Fleet(self.scenario)

    def _start_cars(self, chassis: Mapping[str, Chassis], readings: Mapping[str, Reading]) -> None:
        for vehicle in self.scenario.vehicles:
            self._world.start(vehicle, chassis[vehicle.id], self._in_run_time(readings[vehicle.id]))

    def _drive(self, vehicle: str, reading: Reading) -> Control:
        return self._world.drive(vehicle, self._in_run_time(reading))

    def _step_due(self) -> bool:
        return self.phase == RUNNING and self._world.measured >= self._next_step() - TICK_ROUNDING

    def _in_run_time(self, reading: Reading) -> Reading:
        return replace(reading, stamp=reading.stamp - 1e-9 * self.ros_clock.epoch)

    def _on_command(self, command: Command) -> None:
        self._world.command(command)
