"""Joint states at a steady rate over DDS, and what comes back."""

import itertools
import math
import random
import struct
import time

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from diff_odom.nodes.runtime.messages import read_pose

_STAMP = struct.Struct("<iI")  # at byte 4 of a message that starts with a stamp
_numbers = itertools.count()


class Traffic:
    """In a namespace of its own. It handles bytes, so that it can keep up with any node."""

    def __init__(self, joints=2, clock=False, whole_robot=False):
        self.namespace = f"/round{next(_numbers)}"
        self.sent = []  # stamp, left, right
        self.latencies = {}  # s, by stamp
        self._first = self._last = None
        self._node = node = rclpy.create_node("traffic", namespace=self.namespace)
        self._joints = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
        self._clock = clock and node.create_publisher(Clock, "/clock", qos_profile_sensor_data)
        node.create_subscription(Odometry, "odom", self._on_odometry, 1000, raw=True)
        node.create_subscription(TFMessage, "/tf", lambda _: None, 1000, raw=True)
        self._imu = whole_robot and node.create_publisher(Imu, "imu", qos_profile_sensor_data)
        if whole_robot:
            self._commands = node.create_publisher(Twist, "cmd_vel", 1)
            node.create_subscription(JointState, "wheel_commands", lambda _: None, 100, raw=True)
        self._reset = node.create_client(Trigger, "odometry_node/reset")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        names = [f"arm_joint_{i}" for i in range(joints - 2)]
        names += ["left_wheel_joint", "right_wheel_joint"]
        positions = [0.0] * (joints - 2) + [1.25, 2.5]
        message = JointState(name=names, position=positions, velocity=[0.0] * joints)
        self._template = bytearray(serialize_message(message))
        self._wheels_at = self._template.index(struct.pack("<2d", 1.25, 2.5))

    def run(self, rate, seconds):
        """A clock ticks at 1 kHz. An IMU has twice the wheels' rate, and cmd_vel a fifth."""
        ticks = round(1000 / rate) if self._clock else 2 if self._imu else 1
        start = time.monotonic()
        for tick in range(round(seconds * rate) * ticks):
            if self._clock:
                self._clock.publish(b"\0\1\0\0" + _STAMP.pack(*divmod(time.time_ns(), 10**9)))
            if self._imu:
                self._send_imu_and_command((len(self.sent) - tick % 2 / 2) / rate, not tick % 10)
            if not tick % ticks:
                self._send(len(self.sent) / rate)
            self.listen_until(start + (tick + 1) / ticks / rate)

    def listen_until(self, deadline):
        self._executor.spin_once(timeout_sec=0)
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def service_time(self, rate):
        """Seconds until a service answers, while the load goes on."""
        start, future = time.monotonic(), self._reset.call_async(Trigger.Request())
        while not future.done():
            self.run(rate, 1 / rate)
        return time.monotonic() - start

    def displacement(self):
        """Since the first output that was heard, which need not be the node's first."""
        first, last = (
            read_pose(deserialize_message(data, Odometry))[0] for data in (self._first, self._last)
        )
        return first.inverse().then(last)[:2]

    def close(self):
        self._executor.shutdown()
        self._node.destroy_node()

    def _send(self, t):
        stamp, left, right = time.time_ns(), 4 * t + math.sin(t), 5 * t + math.cos(t)
        _STAMP.pack_into(self._template, 4, *divmod(stamp, 10**9))
        struct.pack_into("<2d", self._template, self._wheels_at, left, right)
        self._joints.publish(bytes(self._template))
        self.sent.append((stamp, left, right))

    def _send_imu_and_command(self, t, commands):
        imu, command = Imu(), Twist()
        imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
        command.linear.x, command.angular.z = 0.45, (1 - math.sin(t) - math.cos(t)) / 5
        imu.angular_velocity.z = command.angular.z + random.gauss(0, 0.003)
        imu.linear_acceleration.z = 9.8
        self._imu.publish(imu)
        if commands:
            self._commands.publish(command)

    def _on_odometry(self, data, info):
        """By the time at which DDS received it, so that this process's own delay is left out."""
        self._first = self._first or data
        sec, nanosec = _STAMP.unpack_from(data, 4)
        stamp = sec * 10**9 + nanosec
        self.latencies[stamp], self._last = (info["received_timestamp"] - stamp) / 1e9, data
