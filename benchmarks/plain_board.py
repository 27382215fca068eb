"""The plain nodes for the robot of docs/board.md: `plain_board.py odometry`, or `speeds`."""

import contextlib
import math
import sys
import time

import rclpy
from geometry_msgs.msg import Twist
from plain_node import PlainNode
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Int16, Int32

SIDES = ("left", "right")
TICK = math.tau / 1440  # rad


class PlainOdometry(PlainNode):
    def __init__(self):
        super().__init__()
        self.destroy_subscription(next(iter(self.subscriptions)))
        self.left = 0
        self.joints = self.create_publisher(JointState, "joint_states", 100)
        self.create_subscription(Int32, "left_ticks", self.on_left, 10)
        self.create_subscription(Int32, "right_ticks", self.on_right, 10)

    def on_left(self, message):
        self.left = message.data

    def on_right(self, message):
        joints = JointState(name=[f"{side}_wheel_joint" for side in SIDES])
        joints.header.stamp = self.get_clock().now().to_msg()
        joints.position = [self.left * TICK, message.data * TICK]
        self.on_joints(joints)
        self.joints.publish(joints)


class PlainSpeeds(Node):
    def __init__(self):
        super().__init__("plain_speeds")
        self.command, self.arrival = Twist(), 0.0
        self.counts, self.speeds, self.integrals = [0, 0], [0.0, 0.0], [0.0, 0.0]
        self.duties = [self.create_publisher(Int16, f"{s}_wheel_command", 10) for s in SIDES]
        for index, side in enumerate(SIDES):
            self.create_subscription(
                Int32, f"{side}_ticks", lambda m, i=index: self.on_count(i, m), 10
            )
        self.create_subscription(Twist, "cmd_vel", self.on_command, 1)
        self.create_timer(0.02, self.send)

    def on_count(self, side, message):
        self.speeds[side] = (message.data - self.counts[side]) * TICK * 20
        self.counts[side] = message.data

    def on_command(self, command):
        self.command, self.arrival = command, time.monotonic()

    def send(self):
        command = self.command if time.monotonic() - self.arrival < 0.5 else Twist()
        for side, publisher in enumerate(self.duties):
            target = (command.linear.x + command.angular.z * 0.16 * (side - 0.5)) / 0.033
            self.integrals[side] = max(
                -2.0, min(self.integrals[side] + (target - self.speeds[side]) / 50, 2.0)
            )
            duty = math.copysign(55, target) + 20 * (target + self.integrals[side]) if target else 0
            publisher.publish(Int16(data=round(max(-255, min(duty, 255)))))


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PlainOdometry() if sys.argv[1] == "odometry" else PlainSpeeds())
