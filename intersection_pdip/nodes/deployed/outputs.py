"""What `vehicle_actuator` tells its vehicle."""

from typing import Any

from nav_msgs.msg import Path
from rclpy.duration import Duration
from std_msgs.msg import Bool
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.drive import Helm, Limiter
from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common import drive_topics
from intersection_pdip.nodes.common.chassis_file import load_chassis
from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.interfaces import message_type
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.common.vehicle_topics import ros_time, route_message, set_point_message
from intersection_pdip.scenario.types import Scenario, Vehicle

_SPACING = 0.5
"""m between the poses of a road's route."""
_FAREWELL = 0.5
"""s to wait for the vehicle to acknowledge the last command."""


class Outputs:
    """Publishes the route once, the set-points always, and the chosen `output` with its lock."""

    def __init__(
        self, node: Any, settings: ActuatorSettings, site: Scenario, vehicle: Vehicle
    ) -> None:
        junction = site.junction
        output = self._output = settings.output
        drive_topics.check_output(output)

        def publisher(kind: type, leaf: str, qos: Any = 1) -> Any:
            return node.create_publisher(kind, vehicle_topic(vehicle.id, leaf), qos)

        self._route, self._frame = vehicle.route.id, settings.base_frame or "base_link"
        self._commands = self._set_points = publisher(JointTrajectory, "setpoint")
        self._helm: Helm | None = None
        self._limiter: Limiter | None = None
        if output in drive_topics.STEERED:
            chassis = load_chassis(settings.vehicle, vehicle)
            self._helm = Helm(
                vehicle.route, chassis, junction.lane_width, settings.odometry_timeout
            )
            self._commands = publisher(drive_topics.drive_type(output), drive_topics.LEAVES[output])
        elif output == "speed_limit":
            self._limiter, self._limit_type = Limiter(), message_type("nav2_msgs", "SpeedLimit")
            self._commands = publisher(self._limit_type, drive_topics.LEAVES[output])
        self._lock = None if output == "setpoint" else publisher(Bool, "lock")
        # A speed and an angle cannot say that they are only an upper bound.
        self._on_sight = publisher(Bool, "on_sight") if site.signal else None
        path = route_message(vehicle.route, junction.scale * _SPACING, settings.frame, 0)
        publisher(Path, "route", LATCHED).publish(path)

    def locate(self, fix: Fix, yaw_rate: float, frame: str) -> None:
        """Take odometry, and the name of the vehicle's own frame."""
        self._frame = frame or self._frame
        if self._helm:
            self._helm.locate(fix, yaw_rate)

    def publish(self, set_point: SetPoint | None, now: float, nanoseconds: int) -> None:
        """Send one step's commands. Without a set-point it is silent, so that a mux moves on."""
        if self._on_sight:
            unguarded = set_point is not None and set_point.position is None
            self._on_sight.publish(Bool(data=unguarded))
        if self._lock:
            self._lock.publish(Bool(data=bool(self._helm and set_point)))
        if self._helm and (drive := self._helm.drive(set_point, now)):
            message = drive_topics.drive_message(self._output, drive, self._frame, nanoseconds)
            self._commands.publish(message)
        if self._limiter and (limit := self._limiter.limit(set_point, now)) is not None:
            message = self._limit_type(percentage=False, speed_limit=float(limit))
            message.header.stamp = ros_time(nanoseconds)
            self._commands.publish(message)
        self._set_points.publish(set_point_message(self._route, set_point, nanoseconds))

    def flush(self) -> None:
        """See that the last command does not end with the process."""
        self._commands.wait_for_all_acked(Duration(seconds=_FAREWELL))
