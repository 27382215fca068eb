"""Wheel odometry as a tutorial would write it: the arc, new messages each time, `rclpy.spin`."""

import contextlib
import math

import rclpy
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState
from tf2_msgs.msg import TFMessage

RADIUS, SEPARATION = 0.1, 0.5


class PlainNode(Node):
    def __init__(self):
        super().__init__("plain_node")
        self.x = self.y = self.yaw = 0.0
        self.last = self.rate = None
        self.odom = self.create_publisher(Odometry, "odom", 100)
        self.tf = self.create_publisher(TFMessage, "/tf", 100)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(JointState, "joint_states", self.on_joints, qos)
        if self.declare_parameter("heading_source", "wheels").value != "wheels":
            self.create_subscription(Imu, "imu", self.on_imu, qos)

    def on_imu(self, imu):
        self.rate = imu.angular_velocity.z

    def on_joints(self, joints):
        left = joints.position[joints.name.index("left_wheel_joint")] * RADIUS
        right = joints.position[joints.name.index("right_wheel_joint")] * RADIUS
        now = joints.header.stamp.sec + joints.header.stamp.nanosec / 1e9
        (then, old_left, old_right), self.last = self.last or (now, left, right), (now, left, right)
        forward = (left - old_left + right - old_right) / 2
        turn = (right - old_right - left + old_left) / SEPARATION
        if self.rate is not None:
            turn = self.rate * (now - then)
        chord = forward * math.sin(turn / 2) / (turn / 2) if turn else forward
        self.x += chord * math.cos(self.yaw + turn / 2)
        self.y += chord * math.sin(self.yaw + turn / 2)
        self.yaw += turn

        odometry = Odometry()
        odometry.header.stamp = joints.header.stamp
        odometry.header.frame_id, odometry.child_frame_id = "odom", "base_link"
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = self.x, self.y
        odometry.pose.pose.orientation.z = math.sin(self.yaw / 2)
        odometry.pose.pose.orientation.w = math.cos(self.yaw / 2)
        if now > then:
            odometry.twist.twist.linear.x = forward / (now - then)
            odometry.twist.twist.angular.z = turn / (now - then)
        self.odom.publish(odometry)

        transform = TransformStamped()
        transform.header, transform.child_frame_id = odometry.header, "base_link"
        transform.transform.translation.x, transform.transform.translation.y = self.x, self.y
        transform.transform.rotation = odometry.pose.pose.orientation
        self.tf.publish(TFMessage(transforms=[transform]))


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PlainNode())
