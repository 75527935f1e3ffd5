"""From odometry in any frame to the footprint's centre in the junction's, by ROS's transforms."""

import math
from bisect import bisect_left
from typing import NamedTuple

from intersection_pdip.control.passage import Fix

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""x, y, z and w."""

KEPT = 10.0
"""s of each transform's history, as in tf2. One that is stamped further ahead is refused."""


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _sum(a: Vector, b: Vector, weight: float = 1.0) -> Vector:
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2]


class Pose(NamedTuple):
    """A frame as seen from its parent."""

    place: Vector = (0.0, 0.0, 0.0)
    turn: Quaternion = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def flat(cls, x: float, y: float, yaw: float) -> "Pose":
        """Return a pose in the plane."""
        return cls((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    @property
    def yaw(self) -> float:
        """Where its x axis points, seen from above."""
        x, y, z, w = self.turn
        return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)

    def unit(self) -> "Pose":
        """Return it with a quaternion of length 1. One that was left at zero does not turn."""
        (x, y, z, w), norm = self.turn, math.hypot(*self.turn)
        return Pose(self.place, (x / norm, y / norm, z / norm, w / norm)) if norm else Pose(self[0])

    def rotate(self, vector: Vector) -> Vector:
        """Return one of its vectors along the parent's axes."""
        axis, w = self.turn[:3], self.turn[3]
        return _sum(vector, _cross(axis, _sum(_cross(axis, vector), vector, w)), 2.0)

    def then(self, child: "Pose") -> "Pose":
        """Return its child's pose as seen from its parent."""
        a, v, b, w = self.turn[:3], self.turn[3], child.turn[:3], child.turn[3]
        axis = _sum(_sum(_cross(a, b), a, w), b, v)
        scalar = v * w - a[0] * b[0] - a[1] * b[1] - a[2] * b[2]
        return Pose(_sum(self.place, self.rotate(child.place)), (*axis, scalar))

    def inverse(self) -> "Pose":
        """Return the parent as seen from it."""
        (x, y, z), (i, j, k, w) = self
        back = Pose(turn=(-i, -j, -k, w))
        return Pose(back.rotate((-x, -y, -z)), back.turn)

    def towards(self, other: "Pose", share: float) -> "Pose":
        """Interpolate, the shorter way round."""
        pairs = list(zip(self.turn, other.turn, strict=True))
        weight = math.copysign(share, sum(a * b for a, b in pairs))
        x, y, z, w = ((1.0 - share) * a + weight * b for a, b in pairs)
        place = _sum(self.place, _sum(other.place, self.place, -1.0), share)
        return Pose(place, (x, y, z, w)).unit()


class Motion(NamedTuple):
    """Odometry: the pose of `child` in `frame`, and its velocities along its own axes."""

    stamp: float
    frame: str
    child: str
    pose: Pose
    linear: Vector
    angular: Vector


class NoTransformError(LookupError):
    """No chain of transforms joins two frames."""


class _Link(NamedTuple):
    parent: str
    stamps: list[float]
    """Rising; none if it is static."""
    poses: list[Pose]

    def at(self, time: float) -> tuple[Pose, float]:
        """Return the pose, and the s to the nearest sample. It is never extrapolated."""
        stamps, poses = self.stamps, self.poses
        if not stamps:
            return poses[0], 0.0
        i = bisect_left(stamps, time)
        if not 0 < i < len(stamps):
            i = min(i, len(stamps) - 1)
            return poses[i], abs(time - stamps[i])
        since, until = time - stamps[i - 1], stamps[i] - time
        return poses[i - 1].towards(poses[i], since / (since + until)), min(since, until)


class Transforms:
    """The tree of frames that /tf and /tf_static describe."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, parent: str, child: str, pose: Pose, stamp: float | None, now: float) -> bool:
        """Take a transform, a static one without a stamp; return whether it is usable."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        sound = math.isfinite(sum(pose.place)) and abs(math.hypot(*pose.turn) - 1.0) < 0.01
        if not (sound and parent and child and parent != child):
            return False
        if stamp is None:
            self._links[child] = _Link(parent, [], [pose.unit()])
            return True
        if stamp > now + KEPT:
            return False
        link = self._links.get(child)
        # The last case is a clock that was set back.
        if not link or link.parent != parent or not link.stamps or link.stamps[-1] > now + KEPT:
            link = self._links[child] = _Link(parent, [], [])
        i = bisect_left(link.stamps, stamp)
        same = slice(i, i + (link.stamps[i : i + 1] == [stamp]))
        link.stamps[same], link.poses[same] = [stamp], [pose.unit()]
        old = bisect_left(link.stamps, link.stamps[-1] - KEPT)
        del link.stamps[:old], link.poses[:old]
        return True

    def lookup(self, viewer: str, frame: str, time: float) -> tuple[Pose, float]:
        """Return a frame as seen from another, and the s by which its worst link is out of date."""
        theirs = self._ancestors(viewer.lstrip("/"), time)
        for name, (pose, age) in self._ancestors(frame.lstrip("/"), time).items():
            if name in theirs:
                return theirs[name][0].inverse().then(pose), max(age, theirs[name][1])
        raise NoTransformError(f"no transform leads from {viewer!r} to {frame!r}")

    def _ancestors(self, name: str, time: float) -> dict[str, tuple[Pose, float]]:
        """Return a frame as seen from itself and from each one above it, nearest first."""
        seen = {name: (Pose(), 0.0)}
        while (link := self._links.get(name)) and link.parent not in seen:
            (step, age), (pose, worst) = link.at(time), seen[name]
            name = link.parent
            seen[name] = step.then(pose), max(age, worst)
        return seen


class Located(NamedTuple):
    """Odometry in the junction's frame."""

    fix: Fix
    yaw_rate: float
    age: float
    """s by which the transforms that it rests on are out of date."""
    jump: float
    """m by which they have moved the vehicle since the last odometry."""


class Localiser:
    """Finds the footprint's centre, which is `centre_offset` m ahead of the vehicle's frame.

    That is `base_frame`, or else the odometry's child frame. A correction is passed on at once
    and whole: smoothing it would hide from the safety layer where the vehicle is.
    """

    def __init__(self, frame: str, base_frame: str = "", centre_offset: float = 0.0) -> None:
        self.transforms = Transforms()
        self._frame, self._base, self._offset = frame, base_frame, centre_offset
        self._last: tuple[str, Pose] | None = None
        """The frame of the last odometry, and where it was."""

    def locate(self, motion: Motion) -> Located:
        """Return the vehicle at the odometry's stamp. Raises `NoTransformError`."""
        origin, age = self.transforms.lookup(self._frame, motion.frame, motion.stamp)
        own, linear, angular = motion.pose.unit(), motion.linear, motion.angular
        if self._base:
            mount, mount_age = self.transforms.lookup(motion.child, self._base, motion.stamp)
            own, age, back = own.then(mount), max(age, mount_age), mount.inverse()
            linear = back.rotate(_sum(linear, _cross(angular, mount.place)))
            angular = back.rotate(angular)
        pose, jump = origin.then(own), 0.0
        if self._last and self._last[0] == motion.frame:
            jump = math.dist(pose.place[:2], self._last[1].then(own).place[:2])
        self._last = motion.frame, origin
        (x, y, _), yaw = pose.place, pose.yaw
        x, y = x + self._offset * math.cos(yaw), y + self._offset * math.sin(yaw)
        return Located(Fix(motion.stamp, x, y, yaw, linear[0]), angular[2], age, jump)
