"""Bags of every kind, written with rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from support.odometry import WHEELS, ns


class BagWriter:
    """`kind` is mcap, db3 or bag."""

    def __init__(self, path, kind="mcap"):
        self._ros1 = kind == "bag"
        self._store = get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_JAZZY)
        plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
        self._writer = (
            rosbag1.Writer(path)
            if self._ros1
            else rosbag2.Writer(path, version=8, storage_plugin=plugin)
        )
        self._connections = {}

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *_):
        self._writer.close()

    def joints(self, time, positions, topic="/joint_states", names=WHEELS):
        arrays = np.array(positions, float), np.zeros(0), np.zeros(0)
        self._write(topic, time, "sensor_msgs/msg/JointState", list(names), *arrays)

    def pose(self, time, x, y, yaw, topic="/truth", kind="PoseStamped"):
        types = self._store.types
        turn = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
        pose = types["geometry_msgs/msg/Pose"](types["geometry_msgs/msg/Point"](x, y, 0.0), turn)
        if kind == "PoseWithCovarianceStamped":
            pose = types["geometry_msgs/msg/PoseWithCovariance"](pose, np.zeros(36))
        self._write(topic, time, f"geometry_msgs/msg/{kind}", pose)

    def _write(self, topic, time, name, *fields):
        types = self._store.types
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, name, typestore=self._store
            )
        stamp = types["builtin_interfaces/msg/Time"](*divmod(ns(time), 10**9))
        header = types["std_msgs/msg/Header"](*[0] * self._ros1, stamp, "")
        serialize = self._store.serialize_ros1 if self._ros1 else self._store.serialize_cdr
        data = serialize(types[name](header, *fields), name)
        self._writer.write(self._connections[topic], ns(time), data)
