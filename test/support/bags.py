"""Bags of every kind, written with rosbags."""

import numpy as np
import pytest

from support.odometry import WHEELS, ns


class BagWriter:
    """`kind` is mcap, db3 or bag. Without rosbags, the test that makes one skips."""

    def __init__(self, path, kind="mcap", compression=None):
        pytest.importorskip("rosbags")
        from rosbags import rosbag1, rosbag2
        from rosbags.typesys import Stores, get_typestore

        self._ros1 = kind == "bag"
        self._store = get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_JAZZY)
        plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
        self._writer = (
            rosbag1.Writer(path)
            if self._ros1
            else rosbag2.Writer(path, version=8, storage_plugin=plugin)
        )
        if compression:
            mode, zstd = rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            self._writer.set_compression(mode, zstd)
        self._connections = {}
        self.delay = 0  # s from a stamp to its recording

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *_):
        self._writer.close()

    def joints(self, time, positions, topic="/joint_states", names=WHEELS, velocities=()):
        arrays = np.array(positions, float), np.array(velocities, float), np.zeros(0)
        self._write(topic, time, "sensor_msgs/msg/JointState", list(names), *arrays)

    def pose(self, time, x, y, yaw, topic="/truth", kind="PoseStamped"):
        types = self._store.types
        turn = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
        pose = types["geometry_msgs/msg/Pose"](types["geometry_msgs/msg/Point"](x, y, 0.0), turn)
        if kind == "PoseWithCovarianceStamped":
            pose = types["geometry_msgs/msg/PoseWithCovariance"](pose, np.zeros(36))
        self._write(topic, time, f"geometry_msgs/msg/{kind}", pose)

    def imu(self, time, rate, topic="/imu"):
        none, zeros = np.full(9, -1.0), np.zeros(9)
        level = self.make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
        fields = level, none, self.vector(0, 0, rate), zeros, self.vector(0, 0, 9.8), zeros
        self._write(topic, time, "sensor_msgs/msg/Imu", *fields)

    def twist(self, time, linear, angular, topic="/cmd_vel"):
        fields = self.vector(linear, 0, 0), self.vector(0, 0, angular)
        self.write(topic, time, self.make("geometry_msgs/Twist", *fields))

    def odometry(self, time, x, y, yaw, topic="/odom", twist_variances=(0,) * 6):
        turn = self.make("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
        pose = self.make("geometry_msgs/Pose", self.make("geometry_msgs/Point", x, y, 0.0), turn)
        still = self.make("geometry_msgs/Twist", self.vector(0, 0, 0), self.vector(0, 0, 0))
        parts = [self.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))]
        parts += [
            self.make(
                "geometry_msgs/TwistWithCovariance",
                still,
                np.diag(np.array(twist_variances, float)).ravel(),
            )
        ]
        message = self.make("nav_msgs/Odometry", self.header(time, "odom"), "base_link", *parts)
        self.write(topic, time, message)

    def scan(self, time, first, step, ranges):
        limits = first, first + step * (len(ranges) - 1), step, 0.0, 0.1, 0.1, 20.0
        arrays = np.array(ranges, "float32"), np.zeros(0, "float32")
        self.write(
            "/scan",
            time,
            self.make("sensor_msgs/LaserScan", self.header(time, "laser"), *limits, *arrays),
        )

    def transform(self, time, parent, child, x, y, yaw):
        turn = self.make("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
        step = self.make("geometry_msgs/Transform", self.vector(x, y, 0), turn)
        return self.make("geometry_msgs/TransformStamped", self.header(time, parent), child, step)

    def define(self, name, text):
        from rosbags.typesys import get_types_from_msg

        self._store.register(get_types_from_msg(text, name.replace("/", "/msg/")))

    def make(self, name, *fields):
        return self._store.types[name.replace("/", "/msg/")](*fields)

    def vector(self, *values):
        return self.make("geometry_msgs/Vector3", *map(float, values))

    def header(self, time, frame=""):
        stamp = self.make("builtin_interfaces/Time", *divmod(ns(time), 10**9))
        return self.make("std_msgs/Header", *[0] * self._ros1, stamp, frame)

    def write(self, topic, time, message):
        name = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, name, typestore=self._store
            )
        serialize = self._store.serialize_ros1 if self._ros1 else self._store.serialize_cdr
        self._writer.write(
            self._connections[topic], ns(time + self.delay), serialize(message, name)
        )

    def _write(self, topic, time, name, *fields):
        self.write(topic, time, self._store.types[name](self.header(time), *fields))
