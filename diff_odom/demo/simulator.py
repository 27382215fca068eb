"""`simulator_node`: a stand-in base, for trying things without a robot."""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu, LaserScan
from visualization_msgs.msg import Marker

from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import SimulatorSettings
from diff_odom.demo import room
from diff_odom.demo.board import Board
from diff_odom.demo.simulation import Simulation
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import odometry_message, quaternion_message, time_message

_WATCHDOG = 1_000_000_000  # ns; a good motor driver stops when its commands do
_GRAVITY = 9.80665
_SCAN_PERIOD = 0.1  # s
_RANGE_NOISE = 0.008  # m


class SimulatorNode(ConfiguredNode[SimulatorSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("simulator_node", SimulatorSettings, **options)
        self._simulation = Simulation(self.settings)
        self._time = self._commanded = self.now()
        self._board = Board(self, self._on_command)
        self._imu = self.create_publisher(Imu, "imu", 100)
        self._truth = self.create_publisher(Odometry, "ground_truth", 100)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._body = self.create_publisher(Marker, "body", latched)
        self.create_timer(1 / self.settings.sim.rate, self._tick)
        self._scans = self.create_publisher(LaserScan, "scan", 10)
        self._random = np.random.default_rng(self.settings.sim.seed)
        self.create_timer(_SCAN_PERIOD, self._scan)
        self.create_timer(0.05, self._show_body)
        self._show_body()
        self.get_logger().info(f"Reading {self._board.inputs}, publishing {self._board.outputs}.")

    def reconfigure(self) -> None:
        self._simulation.settings = self.settings

    def _on_command(self, side: int, value: float) -> None:
        left, right = self._simulation.targets
        self._simulation.targets = (left, value) if side else (value, right)
        self._commanded = self.now()

    def _tick(self) -> None:
        now, simulation = self.now(), self._simulation
        seconds = (now - self._time) / 1e9
        self._time = now
        if seconds <= 0:
            return
        if now - self._commanded > _WATCHDOG:
            simulation.targets = (0.0, 0.0)
        simulation.advance(min(seconds, 1.0))

        linear, angular = simulation.twist
        imu = Imu(orientation=quaternion_message(simulation.pose.yaw))
        imu.header.frame_id = self.settings.frames[1]
        imu.angular_velocity.z = angular + self.settings.sim.gyro_bias
        imu.linear_acceleration.z = _GRAVITY
        imu.linear_acceleration_covariance[0] = -1.0  # not simulated
        imu.header.stamp = time_message(now)
        self._imu.publish(imu)
        self._board.report(*simulation.encoders(), now)
        self._truth.publish(
            odometry_message(now, self.settings.frames, simulation.pose, (linear, 0.0, angular))
        )

    def _scan(self) -> None:
        if not self._scans.get_subscription_count():
            return
        ranges = room.ranges(self._simulation.pose.then(Pose(*self.settings.sim.lidar_place)))
        ranges += self._random.normal(0.0, _RANGE_NOISE, room.RAYS)
        step = math.tau / room.RAYS
        scan = LaserScan(angle_max=math.tau - step, angle_increment=step, scan_time=_SCAN_PERIOD)
        scan.header.stamp = time_message(self._time)
        scan.header.frame_id = "laser"
        scan.range_min = 0.05
        scan.range_max = 12.0
        scan.ranges.extend(ranges.tolist())
        self._scans.publish(scan)

    def _show_body(self) -> None:
        radius = self.settings.radius()
        width = self.settings.wheel_separation
        body = Marker(ns="body", type=Marker.CUBE, action=Marker.ADD)
        x, y, yaw = self._simulation.pose  # the truth, which the odometry drifts away from
        body.header.frame_id = self.settings.frames[0]
        body.pose.orientation = quaternion_message(yaw)
        body.pose.position.x = x
        body.pose.position.y = y
        body.pose.position.z = radius
        body.scale.x = 1.2 * width
        body.scale.y = width
        body.scale.z = 2 * radius
        body.color.r = 0.94
        body.color.g = 0.89
        body.color.b = 0.26
        body.color.a = 0.6
        self._body.publish(body)
