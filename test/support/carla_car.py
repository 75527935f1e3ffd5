"""The stand-in's vehicle: a bicycle in CARLA's left-handed frame, unknown to the bridge."""

import math
from dataclasses import dataclass

LENGTH, WIDTH = 4.8, 2.2


@dataclass(frozen=True)
class Build:
    """What the bridge is not told, apart from the axles and the lock."""

    drive: float = 4.5  # m/s^2 at full throttle, from rest
    power: float = 45.0  # W/kg
    curve: float = 1.4  # the throttle's exponent
    engine_brake: float = 0.7
    brakes: float = 8.0
    drive_lag: float = 0.3
    brake_lag: float = 0.15
    steer_lag: float = 0.12
    steer_share: float = 0.85  # of the lock that the bicycle's one wheel gets
    front: float = 1.55
    rear: float = 1.35
    lock: float = math.radians(70)


BUILDS = (
    Build(),
    Build(drive=3.2, power=30, curve=1.0, engine_brake=0.3, brakes=6.0, drive_lag=0.35),
    Build(drive=6.0, power=70, curve=1.7, engine_brake=1.2, brakes=9.0, drive_lag=0.2),
    Build(curve=0.8, brake_lag=0.25, steer_lag=0.2, steer_share=0.7, front=1.3, rear=1.5),
    Build(drive=3.8, curve=1.2, steer_lag=0.06, steer_share=1.0, lock=math.radians(50)),
    Build(drive=5.2, brakes=6.5, drive_lag=0.25, brake_lag=0.1, front=1.2, rear=1.2),
)


class CarlaCar:
    """y points south and yaw turns clockwise, so positive `steer` turns right."""

    def __init__(self, spawn_point, build):
        self.build = build
        self.x, self.y = spawn_point["x"], -spawn_point["y"]
        self.yaw = -math.radians(spawn_point["yaw"])
        self.speed = self.slip = self.yaw_rate = 0.0
        self.throttle = self.brake = self.steer = 0.0
        self._drive = self._braking = self._angle = 0.0

    def tick(self, seconds):
        b, count = self.build, math.ceil(seconds / 0.0125)
        step = seconds / count
        for _ in range(count):
            pedal = max(self.throttle - 0.03, 0.0) / 0.97
            drive = pedal**b.curve * min(b.drive, b.power / max(self.speed, 0.1))
            drive -= (1 - pedal) * b.engine_brake * min(self.speed / 4, 1.0)
            angle = self.steer * b.lock * b.steer_share * (1 - 0.012 * self.speed)
            self._drive += (drive - self._drive) * -math.expm1(-step / b.drive_lag)
            self._braking += (self.brake * b.brakes - self._braking) * -math.expm1(
                -step / b.brake_lag
            )
            self._angle += (angle - self._angle) * -math.expm1(-step / b.steer_lag)
            resistance = 0.15 + 3e-4 * self.speed**2
            speed = max(self.speed + step * (self._drive - self._braking - resistance), 0.0)
            mean, self.speed = (self.speed + speed) / 2, speed
            self.slip = math.atan(math.tan(self._angle) * b.rear / (b.front + b.rear))
            self.yaw_rate = mean * math.sin(self.slip) / b.rear
            course = self.yaw + self.slip + self.yaw_rate * step / 2
            self.x += step * mean * math.cos(course)
            self.y += step * mean * math.sin(course)
            self.yaw += step * self.yaw_rate

    def ros_pose(self):
        """x, y and yaw as the ros-bridge reports them."""
        return self.x, -self.y, -self.yaw
