"""Wheel speeds as a tutorial would write them: the last command, a timer, a timeout, a PI."""

import contextlib
import time

import rclpy
from geometry_msgs.msg import Twist
from plain_node import RADIUS, SEPARATION
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState


class PlainWheelSpeeds(Node):
    def __init__(self):
        super().__init__("plain_wheel_speeds")
        self.command, self.arrival = Twist(), 0.0
        self.wheels = self.create_publisher(JointState, "wheel_commands", 10)
        self.create_subscription(Twist, "cmd_vel", self.on_command, 1)
        self.create_timer(0.02, self.send)
        self.last, self.speeds, self.integrals = None, [0.0, 0.0], [0.0, 0.0]
        if self.declare_parameter("speed_control", False).value:
            self.create_subscription(
                JointState, "joint_states", self.on_joints, qos_profile_sensor_data
            )

    def on_joints(self, message):
        now = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        if self.last and now > self.last[0]:
            pairs = zip(message.position, self.last[1])
            self.speeds = [(new - old) / (now - self.last[0]) for new, old in pairs]
        self.last = now, message.position

    def corrected(self, side, target):
        error = target - self.speeds[side]
        self.integrals[side] = max(-2.0, min(self.integrals[side] + error / 50, 2.0))
        return (target + error + 5 * self.integrals[side]) / 10

    def on_command(self, command):
        self.command, self.arrival = command, time.monotonic()

    def send(self):
        command = self.command if time.monotonic() - self.arrival < 0.5 else Twist()
        linear, swing = command.linear.x, command.angular.z * SEPARATION / 2
        message = JointState(name=["left_wheel_joint", "right_wheel_joint"])
        message.header.stamp = self.get_clock().now().to_msg()
        message.velocity = [(linear - swing) / RADIUS, (linear + swing) / RADIUS]
        if self.last:
            message.velocity = [self.corrected(*each) for each in enumerate(message.velocity)]
        self.wheels.publish(message)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PlainWheelSpeeds())
