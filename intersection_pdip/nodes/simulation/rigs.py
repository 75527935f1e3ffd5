"""The two bodies of `vehicle_simulator`, each wired to the topics that a real vehicle would use."""

import math
from functools import partial
from typing import Any

from std_msgs.msg import Bool
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.model.by_wire import FULL
from intersection_pdip.nodes.common import drive_topics
from intersection_pdip.nodes.common.chassis_file import load_chassis
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.fixed_rate import FixedRateNode
from intersection_pdip.nodes.common.settings import SimulatorSettings
from intersection_pdip.nodes.common.tf_topics import Broadcaster
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.common.vehicle_topics import (
    odometry_message,
    own_frame,
    read_set_point,
)
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.own_stack import OwnStack
from intersection_pdip.sim.steered_car import WATCHDOG, SteeredCar

Host = FixedRateNode[SimulatorSettings]


class Rig:
    """A body, what it listens to and what it measures. It stands still until `start`."""

    def __init__(self, host: Host) -> None:
        self._host, self._name = host, host.vehicle.id
        self.engaged = host.vehicle.engaged
        self.time: float | None = None
        self.heard = -math.inf
        """When `vehicle_actuator` last spoke."""

    def start(self, now: float) -> None:
        """Put it on the road."""
        self.time = now

    def advance(self, now: float) -> None:
        """Move on to a time, with the commands that it has."""
        if self.time is not None and now > self.time:
            step, self.time = now - self.time, now
            self._move(now, step)

    def truth(self) -> tuple[float, float, float, float, float]:
        """Return x, y, heading, the position along the route, and the speed."""
        raise NotImplementedError

    def measure(self, now: float) -> Any:
        """Publish its transforms, and return its nav_msgs/Odometry."""
        raise NotImplementedError

    def _move(self, now: float, step: float) -> None:
        raise NotImplementedError

    def _listen(self, kind: type, leaf: str, handler: Any) -> None:
        def take(message: Any) -> None:
            self.heard = now = self._host.ros_clock.now()
            self.advance(now)
            handler(message)

        endpoints = self._host.endpoints
        endpoints.listen(kind, vehicle_topic(self._name, leaf), partial(endpoints.enqueue, take), 1)


class PointRig(Rig):
    """The body that `simulate` moves. It keeps to its route, and follows the set-points."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._body = Body(host.scenario, host.vehicle)
        self._own_stack = OwnStack(host.scenario, self._body)
        self._line = clearances_of(host.scenario).threshold(host.vehicle.movement)
        self._set_point: SetPoint | None = None
        self._tf = Broadcaster(host.node)
        self._listen(JointTrajectory, "setpoint", self._on_set_point)

    def start(self, now: float) -> None:
        super().start(now)
        self._set_point = SetPoint(None, self._body.speed, 0.0)

    def truth(self) -> tuple[float, float, float, float, float]:
        return *self._body.pose(), self._body.position, self._body.speed

    def measure(self, now: float) -> Any:
        fix, frame, stamp = self._body.odometry(now), self._host.settings.frame, round(now * 1e9)
        self._tf.send([(frame, own_frame(self._name), fix.x, fix.y, fix.yaw)], stamp)
        return odometry_message(self._name, fix, frame, stamp)

    def _on_set_point(self, message: Any) -> None:
        self._set_point = read_set_point(message)

    def _move(self, now: float, step: float) -> None:
        asked = self._own_stack.acceleration(self._set_point, ahead=None)
        # It could not be engaged again in the junction, so there its driver takes it out.
        waits = not self.engaged and self._body.position < self._line
        self._body.advance(-FULL if waits or now - self.heard > WATCHDOG else asked, step)


class SteeredRig(Rig):
    """A car that slips. It takes Twist or Ackermann commands, and its odometry drifts."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        output = self._output = host.settings.output
        if output not in drive_topics.STEERED:
            choices = ", ".join(drive_topics.STEERED)
            raise SetupError(
                f"the body single_track must be steered: set output to one of {choices}"
            )
        self._chassis = load_chassis(host.settings.vehicle, host.vehicle)
        self._tf = Broadcaster(host.node, required=True)
        self._car = SteeredCar(host.scenario, host.vehicle, self._chassis)
        self._listen(Bool, "lock", lambda message: self._car.lock(message.data, self.heard))
        self._listen(drive_topics.drive_type(output), drive_topics.LEAVES[output], self._on_drive)

    def truth(self) -> tuple[float, float, float, float, float]:
        (place, yaw), car = self._car.body.pose, self._car
        return place.real, place.imag, yaw, car.position, car.body.speed

    def measure(self, now: float) -> Any:
        car, frame, stamp = self._car, own_frame(self._name, "odom"), round(now * 1e9)
        fix, yaw_rate = car.odometry.measure(car.body, now)
        links = [(frame, own_frame(self._name), fix.x, fix.y, fix.yaw)]
        if correction := car.odometry.correction():
            links.append((self._host.settings.frame, frame, *correction))
        self._tf.send(links, stamp)
        odometry = odometry_message(self._name, fix, frame, stamp)
        odometry.twist.twist.angular.z = yaw_rate
        return odometry

    def _on_drive(self, message: Any) -> None:
        self._car.command(*drive_topics.read_drive(self._output, message, self._chassis.wheelbase))

    def _move(self, now: float, step: float) -> None:
        self._car.engaged = self.engaged
        self._car.advance(now, step)


RIGS = {"point": PointRig, "single_track": SteeredRig}
