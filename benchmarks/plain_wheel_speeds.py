"""Wheel speeds as a tutorial would write them: the last command, a timer and a timeout."""

import contextlib
import time

import rclpy
from geometry_msgs.msg import Twist
from plain_node import RADIUS, SEPARATION
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState


class PlainWheelSpeeds(Node):
    def __init__(self):
        super().__init__("plain_wheel_speeds")
        self.command, self.arrival = Twist(), 0.0
        self.wheels = self.create_publisher(JointState, "wheel_commands", 10)
        self.create_subscription(Twist, "cmd_vel", self.on_command, 1)
        self.create_timer(0.02, self.send)

    def on_command(self, command):
        self.command, self.arrival = command, time.monotonic()

    def send(self):
        command = self.command if time.monotonic() - self.arrival < 0.5 else Twist()
        linear, swing = command.linear.x, command.angular.z * SEPARATION / 2
        message = JointState(name=["left_wheel_joint", "right_wheel_joint"])
        message.header.stamp = self.get_clock().now().to_msg()
        message.velocity = [(linear - swing) / RADIUS, (linear + swing) / RADIUS]
        self.wheels.publish(message)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PlainWheelSpeeds())
