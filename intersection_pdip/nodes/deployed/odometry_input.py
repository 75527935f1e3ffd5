"""How `vehicle_actuator` learns where its vehicle is."""

import math
from typing import Any

from intersection_pdip.control.controller import Controller
from intersection_pdip.control.frames import Localiser, NoTransformError, Pose
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.common.tf_topics import listen_to_transforms
from intersection_pdip.nodes.common.vehicle_topics import read_odometry
from intersection_pdip.nodes.deployed.outputs import Outputs
from intersection_pdip.safety.clearances import clearances_of

_REPEAT = 10.0
"""s after which a warning is given again."""


class OdometryInput:
    """Brings odometry into the junction's frame. It listens to /tf only once it has to."""

    def __init__(
        self, host: FixedRateNode[ActuatorSettings], controller: Controller, outputs: Outputs
    ) -> None:
        self._host, self._controller, self._outputs = host, controller, outputs
        settings = self._settings = host.settings
        self._localiser = Localiser(settings.frame, settings.base_frame, settings.centre_offset)
        self._margin = clearances_of(host.scenario).margins.tracking
        self._listening, self._lacking = False, ""
        self._missing: float | None = None
        """Since when no transform has led to the odometry."""
        self._warned: dict[str, float] = {}

    def take(self, odometry: Any) -> None:
        """Pass on a nav_msgs/Odometry, or count why not."""
        controller, motion = self._controller, read_odometry(odometry)
        try:
            located = self._localiser.locate(motion)
        except NoTransformError as error:
            controller.dropped["odometry_frame"] += 1
            self._miss(str(error))
            return
        if self._missing is not None:
            self._missing, frames = None, f"{motion.frame!r} to {self._settings.frame!r}"
            self._host.node.get_logger().info(f"located, by the transforms from {frames}")
        # An old correction still steers better than none, but nothing new may rest on it.
        self._outputs.locate(
            located.fix, located.yaw_rate, self._settings.base_frame or motion.child
        )
        if located.age > self._settings.transform_timeout:
            controller.dropped["odometry_transform"] += 1
            self._warn(
                "age", f"odometry is dropped: a transform is {located.age:.1f} s from its stamp"
            )
            return
        if located.jump > self._margin and controller.commanding:
            self._warn(
                "jump", f"localisation jumped by {located.jump:.2f} m, over the tracking margin"
            )
        controller.locate(located.fix, self._host.ros_clock.now())

    def _miss(self, problem: str) -> None:
        """The first odometry always lacks its transforms, so that is no cause for a warning."""
        now = self._host.ros_clock.now()
        self._missing = now if self._missing is None else min(self._missing, now)
        if not self._listening:
            self._listening = True
            try:
                listen_to_transforms(self._host.endpoints, self._on_transform)
            except SetupError as error:  # it stays up, since it is what holds the vehicle
                self._lacking = f"; {error}"
        if self._lacking or now - self._missing > self._settings.transform_timeout:
            self._warn("frame", f"odometry is dropped: {problem}{self._lacking}")

    def _on_transform(self, parent: str, child: str, pose: Pose, stamp: float | None) -> None:
        if not self._localiser.transforms.add(
            parent, child, pose, stamp, self._host.ros_clock.now()
        ):
            self._controller.dropped["transform"] += 1

    def _warn(self, cause: str, text: str) -> None:
        now = self._host.ros_clock.now()
        if abs(now - self._warned.get(cause, -math.inf)) > _REPEAT:
            self._warned[cause] = now
            self._host.node.get_logger().warning(text)
