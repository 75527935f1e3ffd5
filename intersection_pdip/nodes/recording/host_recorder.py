"""The `host_recorder` node: what the roadside or one vehicle knew, into a folder of bags."""

import json
import os
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from std_msgs.msg import Bool, String
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.nodes.common import diagnostics
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.endpoints import DEPTH, FRESH, KEPT
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.nodes.common.settings import RecordSettings
from intersection_pdip.nodes.common.topics import (
    COPIED,
    STOPPED,
    copy_topic,
    token,
    topic,
    vehicle_topic,
)
from intersection_pdip.nodes.recording.series import Series
from intersection_pdip.protocol.messages import (
    Command,
    Cycle,
    Obstacles,
    Progress,
    Receipt,
    State,
)
from intersection_pdip.protocol.run_messages import RUNNING
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.sim.setup import HOST_SETUP, describe

# Best effort matches a publisher of either reliability.
ANY = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


def _type_name(ros_type: type) -> str:
    return f"{ros_type.__module__.partition('.')[0]}/msg/{ros_type.__name__}"


class HostRecorder(BaseNode[RecordSettings]):
    """Stores messages as they came, by the ROS clock. It subscribes to nothing that is aired."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, RecordSettings, stop)
        settings = self.settings
        if not (settings.junction and settings.out):
            raise SetupError("give --ros-args -p junction:=FILE -p out:=DIR")
        vehicle = load_vehicle(settings.vehicle, self.scenario) if settings.vehicle else None
        name = vehicle.id if vehicle else ""
        host = {
            "vehicle": name,
            "movement": vehicle and vehicle.movement._asdict(),
            "namespace": self.node.get_namespace(),
            "sim_time": self.sim_time,
        }
        setup = json.dumps(json.loads(describe(self.scenario, realtime=True)) | {"host": host})
        opening = (
            self.node.resolve_topic_name(HOST_SETUP),
            _type_name(String),
            serialize_message(String(data=setup)),
        )
        prefix = f"vehicle_{token(name)}" if name else "roadside"
        self._series = Series(Path(settings.out).expanduser(), prefix, opening)
        try:
            self._series.begin(self.ros_clock.nanoseconds())
        except OSError as error:
            raise SetupError(f"cannot record in {settings.out}: {error.strerror}") from error
        for kind in COPIED:
            self._record(codec(kind).ros_type, copy_topic(kind, name), FRESH)
        for kind in (State, Command) if name else (Cycle, Progress, Obstacles, Receipt):
            self._record(codec(kind).ros_type, topic(kind, name), FRESH)
        if name:
            self._record(Odometry, vehicle_topic(name, "odom"), ANY)
            self._record(JointTrajectory, vehicle_topic(name, "setpoint"), ANY)
        elif self.scenario.signal:
            copies, objects = copy_topic(TrackedObjects, ""), topic(TrackedObjects)
            self._record(codec(TrackedObjects).ros_type, copies, FRESH, stored_as=objects)
            self._record(codec(Signals).ros_type, topic(Signals), FRESH)
        self._record(Bool, vehicle_topic(name, "engaged") if name else STOPPED, KEPT)
        self._record(DiagnosticArray, diagnostics.TOPIC, ANY)
        self._record(Log, "/rosout", KEPT)
        self.phase = RUNNING
        os.nice(5)  # on a shared processor, set-points go first
        self.node.get_logger().info(f"recording in {settings.out}")

    def ended(self) -> bool:
        return False

    def chores(self) -> None:
        self._series.checkpoint()

    def close(self) -> int:
        self._series.close()
        return 0

    def _record(self, ros_type: type, name: str, qos: Any, stored_as: str = "") -> None:
        resolved, type_name = self.node.resolve_topic_name(stored_as or name), _type_name(ros_type)

        def store(data: bytes) -> None:
            self._series.write(resolved, type_name, self.ros_clock.nanoseconds(), data)

        self.endpoints.listen(
            ros_type, name, lambda data: self.endpoints.enqueue(store, data), qos, raw=True
        )
