"""Stands in for a CARLA server and its ros-bridge: the same topics, QoS, signs and ticking.

It reads what `carla-spawn` writes, and logs each tick's true poses and controls as a JSON line.
"""

import argparse
import json
import math
import time
from functools import partial
from itertools import count
from pathlib import Path

import rclpy
import yaml
from builtin_interfaces.msg import Time
from carla_car import BUILDS, CarlaCar
from carla_msgs.msg import CarlaEgoVehicleControl, CarlaEgoVehicleInfo, CarlaEgoVehicleInfoWheel
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from intersection_pdip.nodes.common.node import Executor

STEP = 0.05000000074505806  # 0.05 as a 32-bit float
BEGIN = 1234.5678
CONTROL_TIMEOUT = 1.0


def vehicle_info(role, build):
    wheels = [
        CarlaEgoVehicleInfoWheel(max_steer_angle=lock, position=Vector3(x=x, y=y, z=0.35))
        for x, lock in ((build.front, build.lock), (-build.rear, 0.0))
        for y in (0.8, -0.8)
    ]
    return CarlaEgoVehicleInfo(rolename=role, wheels=wheels, mass=1800.0)


def odometry(role, car, stamp):
    message = Odometry(child_frame_id=role)
    message.header.stamp, message.header.frame_id = stamp, "map"
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y, yaw = car.ros_pose()
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    twist.linear.x, twist.linear.y = car.speed * math.cos(car.slip), -car.speed * math.sin(car.slip)
    twist.angular.z = -car.yaw_rate
    return message


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path, help="holds objects.json and roles.txt")
    parser.add_argument("--wait", action="store_true", help="for controls, before each tick")
    parser.add_argument("--pace", type=float, default=4.0, help="at most, against the wall clock")
    parser.add_argument("--mute", help="a role whose odometry ends when it reaches 4 m/s")
    args = parser.parse_args()
    egos = yaml.safe_load((args.folder / "roles.txt").read_text())
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
    node = rclpy.create_node("carla_ros_bridge", enable_rosout=False)
    executor = Executor()
    executor.add_node(node)
    cars, sensors, awaited = {}, {}, set()

    def apply(role, control):
        car = cars[role]
        car.throttle, car.brake, car.steer = control.throttle, control.brake, control.steer
        assert 0 <= car.throttle <= 1 and 0 <= car.brake <= 1 and -1 <= car.steer <= 1
        assert not (control.reverse or control.manual_gear_shift or control.hand_brake)
        awaited.discard(role)

    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    for number, entry in enumerate(
        json.loads((args.folder / "objects.json").read_text())["objects"]
    ):
        role, build = entry["id"], BUILDS[number % len(BUILDS)]
        cars[role], prefix = CarlaCar(entry["spawn_point"], build), f"/carla/{role}"
        for sensor in entry["sensors"]:
            if sensor["type"] == "sensor.pseudo.odom":
                sensors[role] = node.create_publisher(Odometry, f"{prefix}/{sensor['id']}", 10)
        if role in egos:
            topic = f"{prefix}/vehicle_control_cmd"
            node.create_subscription(CarlaEgoVehicleControl, topic, partial(apply, role), 10)
            info = node.create_publisher(CarlaEgoVehicleInfo, f"{prefix}/vehicle_info", latched)
            info.publish(vehicle_info(role, build))
    clock = node.create_publisher(Clock, "clock", 10)

    with (args.folder / "truth.jsonl").open("w", buffering=1) as truth:
        for tick in count():
            began, now = time.monotonic(), BEGIN + tick * STEP
            awaited.update(role for role in cars if args.wait and role in egos)
            stamp = Time(sec=int(now), nanosec=int(now % 1 * 1e9))
            clock.publish(Clock(clock=stamp))
            if args.mute and cars[args.mute].speed > 4.0:
                sensors.pop(args.mute, None)
            for role, sensor in sensors.items():
                sensor.publish(odometry(role, cars[role], stamp))
            while True:
                patience = max(STEP / args.pace, CONTROL_TIMEOUT if awaited else 0.0)
                left = began + patience - time.monotonic()
                executor.spin_once(timeout_sec=max(left, 0.0))
                if left <= 0.0:
                    break
            rows = {
                role: {"pose": c.ros_pose(), "speed": c.speed, "pedals": (c.throttle, c.brake)}
                for role, c in cars.items()
            }
            print(json.dumps({"time": now, "cars": rows}), file=truth)
            for car in cars.values():
                car.tick(STEP)


if __name__ == "__main__":
    main()
