"""Standard topics for RViz and other tools. No message is made while nobody listens."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, PoseStamped, Vector3
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common import diagnostics
from intersection_pdip.nodes.common.tf_topics import Broadcaster
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.common.vehicle_topics import (
    odometry_message,
    own_frame,
    ros_time,
    set_point_message,
)
from intersection_pdip.nodes.simulation.markers import HEIGHT, SignalMarkers, marker, people, pose
from intersection_pdip.protocol.messages import ON_SIGHT, Cycle, Obstacles, Progress
from intersection_pdip.protocol.run_messages import Frame, Presence
from intersection_pdip.scenario.types import Route, Scenario
from intersection_pdip.sim.results import Tally
from intersection_pdip.sim.world import World
from intersection_pdip.solver.status import SolveStatus

WORLD_FRAME = "map"
STALE_AFTER = 10
"""Periods with vehicles but without the end of a solve, after which the solver is stale."""

_MODE_COLOURS = {
    "optimal": (0.2, 0.7, 0.3),
    "local": (0.95, 0.65, 0.1),
    ON_SIGHT: (0.95, 0.95, 0.6),
}
_STANDBY_COLOUR = (0.85, 0.2, 0.2)


def _points(route: Route, positions: Any, z: float) -> list[Any]:
    x, y, _ = route.pose(positions)
    return [Point(x=a, y=b, z=z) for a, b in zip(x.tolist(), y.tolist(), strict=True)]


class Viewers:
    """Publishes the scene and the solver's health, from `vehicle_dynamics`."""

    def __init__(self, node: Any, scenario: Scenario, world: World) -> None:
        self._node, self._scenario, self._world = node, scenario, world
        self._markers = node.create_publisher(MarkerArray, "markers", 10)
        self._diagnostics = node.create_publisher(DiagnosticArray, diagnostics.TOPIC, 10)
        self._tf = Broadcaster(node)
        self._odometry: dict[str, Any] = {}
        self._set_points: dict[str, Any] = {}
        self._paths: dict[str, Any] = {}
        self._frame: Frame
        """The last one shown; unset before the first."""
        self._cycle: Cycle | None = None
        self._iterate: Progress | None = None
        self.obstacles: Obstacles | None = None
        self._unanswered = 0
        self._roads: list[Any] = []
        self._signal = SignalMarkers(scenario, self._header(0)) if scenario.signal else None

    def add(self, vehicle: str) -> None:
        """Open a vehicle's topics."""
        create = self._node.create_publisher
        self._odometry[vehicle] = create(Odometry, vehicle_topic(vehicle, "odom"), 10)
        self._set_points[vehicle] = create(JointTrajectory, vehicle_topic(vehicle, "setpoint"), 10)
        self._paths[vehicle] = create(Path, vehicle_topic(vehicle, "path"), 10)

    def remove(self, vehicle: str) -> None:
        """Close them."""
        for publishers in (self._odometry, self._set_points, self._paths):
            self._node.destroy_publisher(publishers.pop(vehicle))

    def note(self, message: Progress | Cycle) -> None:
        """Keep the solver's latest word."""
        if isinstance(message, Cycle):
            self._cycle, self._unanswered = message, 0
        else:
            self._iterate = message

    def center_heard(self) -> None:
        """Note that the center is at work. It solves nothing for vehicles that wait at a signal."""
        self._unanswered = 0

    def show_frame(self, frame: Frame, nanoseconds: int) -> None:
        """Publish the odometry, the transforms and the set-points of one plant step."""
        self._frame = frame
        poses = zip(frame.ids, frame.x, frame.y, frame.heading, strict=True)
        links = ((WORLD_FRAME, own_frame(name), x, y, yaw) for name, x, y, yaw in poses)
        self._tf.send(links, nanoseconds)
        for index, name in enumerate(frame.ids):
            publisher = self._odometry.get(name)
            if publisher is not None and publisher.get_subscription_count():
                speed = float(frame.speed[index])
                fix = Fix(frame.stamp, frame.x[index], frame.y[index], frame.heading[index], speed)
                odometry = odometry_message(name, fix, WORLD_FRAME, nanoseconds)
                route = self._scenario.junction.routes[frame.routes[index]]
                _, _, headings = route.pose(frame.position[index] + np.array([-0.5, 0.5]))
                odometry.twist.twist.angular.z = speed * float(headings[1] - headings[0])
                publisher.publish(odometry)
            publisher = self._set_points.get(name)
            if publisher is not None and publisher.get_subscription_count():
                set_point = self._world.vehicles[name].set_point
                publisher.publish(set_point_message(frame.routes[index], set_point, nanoseconds))

    def show_period(self, nanoseconds: int, tally: Tally, nodes: Mapping[str, Presence]) -> None:
        """Publish paths, markers and diagnostics, after the period's first `show_frame`."""
        frame, present = self._frame, set(self._world.in_scene)
        shown = [index for index, name in enumerate(frame.ids) if name in present]
        self._unanswered = self._unanswered + 1 if shown else 0
        for index in shown:
            publisher = self._paths[frame.ids[index]]
            if publisher.get_subscription_count():
                publisher.publish(self._path(index, nanoseconds))
        if self._markers.get_subscription_count():
            self._markers.publish(self._scene(shown, self._header(nanoseconds)))
        if self._diagnostics.get_subscription_count():
            status = [self._solver_health(tally), self._traffic_health(tally, nodes)]
            status.append(diagnostics.obstacle_status(self.obstacles, self._scenario.junction.name))
            diagnostics.add_namespace(status, self._node)
            self._diagnostics.publish(
                DiagnosticArray(header=self._header(nanoseconds), status=status)
            )

    def _header(self, nanoseconds: int) -> Any:
        return Header(stamp=ros_time(nanoseconds), frame_id=WORLD_FRAME)

    def _mode(self, vehicle: str) -> str:
        command = self._world.held_command(vehicle)
        return command.mode if command else "standby"

    def _plan(self, index: int) -> tuple[Route, Any, Any]:
        """Return a vehicle's route, and the times from now and positions that it means to drive."""
        frame = self._frame
        command = self._world.held_command(frame.ids[index])
        route = self._scenario.junction.routes[frame.routes[index]]
        if command is None:
            return route, np.zeros(0), np.zeros(0)
        positions = command.intent if len(command.intent) else command.position
        times = command.start_time - frame.stamp + command.dt * np.arange(len(positions))
        ahead = (times > -1e-9) & (positions <= route.end)
        return route, times[ahead], positions[ahead]

    def _path(self, index: int, nanoseconds: int) -> Any:
        route, times, positions = self._plan(index)
        poses = [
            PoseStamped(header=self._header(nanoseconds + round(t * 1e9)), pose=pose(x, y, turn))
            for t, x, y, turn in zip(times, *route.pose(positions), strict=True)
        ]
        return Path(header=self._header(nanoseconds), poses=poses)

    def _scene(self, shown: list[int], header: Any) -> Any:
        frame, scale = self._frame, self._scenario.junction.scale
        height = scale * HEIGHT
        markers = [Marker(header=header, action=Marker.DELETEALL), *self._road_markers()]
        for index in shown:
            name, place = frame.ids[index], (frame.x[index], frame.y[index], frame.heading[index])
            colour = _MODE_COLOURS.get(self._mode(name), _STANDBY_COLOUR)
            body = marker(header, "vehicles", index, Marker.CUBE, colour)
            body.pose = pose(*place, z=height / 2)
            size = float(frame.length[index]), float(frame.width[index])
            body.scale = Vector3(x=size[0], y=size[1], z=height)
            label = marker(header, "ids", index, Marker.TEXT_VIEW_FACING, (1.0, 1.0, 1.0))
            label.pose, label.text, label.scale.z = pose(*place, z=2 * height), name, 2 * scale
            markers += [body, label]
            route, _, positions = self._plan(index)
            if len(positions) > 1:
                plan = marker(header, "plans", index, Marker.LINE_STRIP, colour)
                plan.points, plan.scale.x = _points(route, positions, 0.05 * scale), 0.25 * scale
                markers.append(plan)
        markers += people(frame, header)
        if self._signal:
            markers += self._signal.showing(self._world.lights(), header)
        return MarkerArray(markers=markers)

    def _road_markers(self) -> list[Any]:
        if not self._roads:
            junction = self._scenario.junction
            for number, route in enumerate(junction.routes.values()):
                road = marker(self._header(0), "roads", number, Marker.LINE_STRIP, (0.3, 0.3, 0.3))
                bends = np.abs(np.diff(route.heading)) > 1e-6
                keep = np.concatenate(([True], bends[:-1] | bends[1:], [True]))
                road.points = _points(route, route.stations[keep], -0.05)
                road.scale.x = float(junction.lane_width)
                self._roads.append(road)
        return self._roads

    def _solver_health(self, tally: Tally) -> Any:
        cycle, iterate = self._cycle, self._iterate
        values: dict[str, object] = {"cycles": tally.cycles, "converged": tally.cycles_converged}
        level, text = DiagnosticStatus.OK, "no solve has ended yet"
        if cycle is not None:
            text = f"{cycle.status}: {cycle.detail}" if cycle.detail else cycle.status
            if cycle.status != SolveStatus.SOLVED:
                fatal = cycle.status == SolveStatus.NO_SAFE_PLAN
                level = DiagnosticStatus.ERROR if fatal else DiagnosticStatus.WARN
            values |= {"iterations": cycle.iterations, "objective": cycle.objective}
            values |= {"seconds": cycle.stamp - cycle.started, "order": " ".join(cycle.order)}
        if iterate is not None:
            values |= {"residual": iterate.residual, "barrier": iterate.barrier}
        if self._unanswered > STALE_AFTER:
            level, text = DiagnosticStatus.STALE, f"no solve for {self._unanswered} periods"
        return self._status("solver", level, text, values)

    def _traffic_health(self, tally: Tally, nodes: Mapping[str, Presence]) -> Any:
        by_agent = [c for p in nodes.values() for c in json.loads(p.dropped or "{}").values()]
        modes = [self._mode(name) for name in self._world.in_scene]
        values = {
            "in_scene": len(modes),
            "without_optimal_plan": sum(mode != "optimal" for mode in modes),
            "cleared": tally.cleared,
            "collisions": tally.collisions,
            "dropped_messages": sum(sum(counts.values()) for counts in by_agent),
        }
        level = DiagnosticStatus.ERROR if tally.collisions else DiagnosticStatus.OK
        text = "collision" if tally.collisions else f"{tally.cleared} of {tally.vehicles} through"
        return self._status("traffic", level, text, values)

    def _status(self, name: str, level: bytes, text: str, values: Mapping[str, object]) -> Any:
        return diagnostics.status(name, level, text, self._scenario.junction.name, values)
