"""Simulated neighbours of our nodes, with the topics and parameters of the real ones.

None is the real package: each only integrates the simulated robot's wheels with its own lengths.
"""

import rclpy
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose
from diff_odom.nodes.runtime.messages import odometry_message, quaternion_message, time_message

CONTROLLER = {
    "left_wheel_names": ["m2"],
    "right_wheel_names": ["m1"],
    "wheel_radius": 0.05,
    "wheel_separation": 0.3,
    "wheel_separation_multiplier": 1.0,
    "left_wheel_radius_multiplier": 1.0,
    "right_wheel_radius_multiplier": 1.0,
    "enable_odom_tf": True,
    "use_stamped_vel": False,
    "pose_covariance_diagonal": [0.0] * 6,
    "linear.x.has_velocity_limits": True,
    "linear.x.max_velocity": 0.2,
    "linear.x.min_velocity": float("nan"),
    "angular.z.has_velocity_limits": False,
    "angular.z.max_velocity": 0.1,
}


def transform(parent, child, pose, stamp=0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, time_message(stamp)
    message.transform.translation.x, message.transform.translation.y = map(float, pose[:2])
    message.transform.rotation = quaternion_message(pose.yaw)
    return message


class Neighbour:
    """A node that publishes odometry, and with `tf` its transform."""

    def __init__(self, stage, name, topic, base="base_link", tf=True, parameters=()):
        self.node = rclpy.create_node(name, namespace=stage.namespace, context=stage.context)
        for parameter, value in dict(parameters).items():
            self.node.declare_parameter(parameter, value)
        stage.executor.add_node(self.node)
        self._frames = "odom", base
        self._odometry = self.node.create_publisher(Odometry, topic, 100)
        self._tf = tf and self.node.create_publisher(TFMessage, "tf", 100)
        self._pose, self._angles = Pose(), None

    def takes_commands(self, topic, live):
        self.node.create_subscription(Twist, topic, live.on_command, 10)

    def reads(self, topic):
        self.node.create_subscription(Odometry, topic, lambda message: None, 1, raw=True)

    def places(self, *links):
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        message = TFMessage(transforms=[transform(*link) for link in links])
        self.node.create_publisher(TFMessage, "tf_static", latched).publish(message)

    def step(self, robot):
        if round(robot.time * 50) % 3:
            return
        angles = robot.physics.angles()
        left, right = (angles - (angles if self._angles is None else self._angles)) * 0.05
        self._angles = angles
        self._pose = advance(self._pose, float(left + right) / 2, float(right - left) / 0.3)
        self._odometry.publish(odometry_message(robot.stamp, self._frames, self._pose, (0.0,) * 3))
        if self._tf:
            message = transform(*self._frames, self._pose, robot.stamp)
            self._tf.publish(TFMessage(transforms=[message]))
