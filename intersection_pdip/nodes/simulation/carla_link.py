"""The topics of CARLA's ros-bridge. This is the only module that imports `carla_msgs`."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile

from intersection_pdip.control.pedals import Control
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.nodes.common.endpoints import Endpoints
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.topics import token
from intersection_pdip.nodes.common.vehicle_topics import ros_time
from intersection_pdip.scenario.types import Vehicle

_DEPTH = 10
_LATCHED = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _topic(vehicle: str, leaf: str) -> str:
    return f"/carla/{token(vehicle)}/{leaf}"


class CarlaLink:
    """Odometry and constants in, controls out. A Reading's stamp is CARLA's time here."""

    def __init__(
        self, node: Any, endpoints: Endpoints, vehicles: tuple[Vehicle, ...],
        on_reading: Callable[[str, Reading], None],
    ) -> None:  # fmt: skip
        try:
            from carla_msgs.msg import CarlaEgoVehicleControl, CarlaEgoVehicleInfo
        except ImportError as error:
            raise SetupError(
                f"carla_msgs is missing ({error}): build it with colcon from "
                "https://github.com/carla-simulator/ros-carla-msgs, and source that workspace"
            ) from error
        self._node, self._control, self._on_reading = node, CarlaEgoVehicleControl, on_reading
        self._inbox = endpoints.inbox
        self.chassis: dict[str, Chassis] = {}
        self.readings: dict[str, Reading] = {}
        self._steer: dict[str, float] = {}
        self._publishers = {}
        for vehicle in vehicles:
            topic = partial(_topic, vehicle.id)
            self._publishers[vehicle.id] = node.create_publisher(
                CarlaEgoVehicleControl, topic("vehicle_control_cmd"), _DEPTH
            )
            on_odometry = partial(self._on_odometry, vehicle.id)
            on_info = partial(self._on_info, vehicle)
            endpoints.listen(Odometry, topic("odometry"), on_odometry, _DEPTH)
            endpoints.listen(CarlaEgoVehicleInfo, topic("vehicle_info"), on_info, _LATCHED)

    def send(self, vehicle: str, control: Control) -> None:
        """Publish a vehicle's controls."""
        message = self._control(**control._asdict())
        if reading := self.readings.get(vehicle):
            message.header.stamp = ros_time(round(reading.stamp * 1e9))
        self._publishers[vehicle].publish(message)
        self._steer[vehicle] = control.steer

    def brake(self, vehicle: str) -> None:
        """Apply the full brake, and leave the steering where it is."""
        self.send(vehicle, Control(0.0, 1.0, self._steer.get(vehicle, 0.0)))

    def brake_all(self, patience: float) -> None:
        """Brake every vehicle, and wait up to `patience` seconds until the ros-bridge has heard."""
        deadline = time.monotonic() + patience
        for vehicle in self._publishers:
            self.brake(vehicle)
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))

    def missing(self, vehicle: str) -> str | None:
        """Say what CARLA does not yet offer for a vehicle, and how to mend that."""
        role = token(vehicle)
        listens = self._publishers[vehicle].get_subscription_count()
        if vehicle not in self.readings:
            names = [name.split("/") for name, _ in self._node.get_topic_names_and_types()]
            seen = [
                parts[2]
                for parts in names
                if parts[:2] + parts[3:] == ["", "carla", "odometry"]
                and self._node.count_publishers("/".join(parts))
            ]
            return (
                f"no odometry on {_topic(vehicle, 'odometry')} (CARLA offers it for: "
                f"{', '.join(sorted(seen)) or 'no role'}): spawn a vehicle with the role name "
                f"{role}, from the objects.json that `intersection-pdip carla-spawn` writes"
            )
        if vehicle not in self.chassis or not listens:
            return (
                f"the ros-bridge takes no controls for {role}: add it to ego_vehicle_role_name, "
                "as in the roles.txt that `intersection-pdip carla-spawn` writes"
            )
        return None

    def _on_info(self, vehicle: Vehicle, info: Any) -> None:
        wheels = [(wheel.position.x, wheel.max_steer_angle) for wheel in info.wheels]
        self.chassis[vehicle.id] = Chassis.of(wheels, vehicle.type.length)

    def _on_odometry(self, vehicle: str, odometry: Any) -> None:
        stamp, pose, twist = odometry.header.stamp, odometry.pose.pose, odometry.twist.twist
        q = pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
        speed = math.copysign(math.hypot(twist.linear.x, twist.linear.y), twist.linear.x)
        values = (pose.position.x, pose.position.y, yaw, speed, twist.angular.z)
        if all(abs(value) < 1e7 for value in values):  # which NaN fails too
            self.readings[vehicle] = reading = Reading(stamp.sec + 1e-9 * stamp.nanosec, *values)
            self._inbox.append((partial(self._on_reading, vehicle), reading))
