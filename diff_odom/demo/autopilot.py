"""Drives the launched demo's robot in a figure of eight, until somebody else publishes cmd_vel."""

import math
import time
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import Robot
from diff_odom.messages.readings import planar_pose
from diff_odom.nodes.runtime.configured import ConfiguredNode

_START_DELAY = 4.0  # s for a program that wants to steer from the start
_SPEED = 0.3  # m/s
_LOOK_AHEAD = 0.2  # m
_SIZE = 0.9  # m from the middle of the eight to either end


class Autopilot(ConfiguredNode[Robot]):
    def __init__(self, **options: Any) -> None:
        super().__init__("demo_autopilot", Robot, **options)
        if self.get_namespace() == "/":
            raise DiffOdomError("it needs a namespace, so that it cannot drive a real robot")
        self._start = time.monotonic() + _START_DELAY
        self._pose: Pose | None = None
        self._phase = 0.0  # rad along the eight
        self._commands: Any = None
        self.create_subscription(Odometry, "ground_truth", self._on_truth, qos_profile_sensor_data)
        self._timer = self.create_timer(0.05, self._steer, clock=self.steady_clock)

    def _on_truth(self, message: Odometry) -> None:
        self._pose = planar_pose(message.pose.pose)

    def _steer(self) -> None:
        topic = f"{self.get_namespace()}/cmd_vel"
        if any(p.node_name != self.get_name() for p in self.get_publishers_info_by_topic(topic)):
            self._timer.cancel()
            if self._commands:
                self.destroy_publisher(self._commands)
                self._commands = None
            self.get_logger().info("Somebody else publishes cmd_vel, so the autopilot is off.")
        elif self._pose and time.monotonic() > self._start:
            if not self._commands:
                self._commands = self.create_publisher(Twist, "cmd_vel", 1)
                self.get_logger().info(
                    "Driving a figure of eight. To steer it yourself: ros2 run "
                    "teleop_twist_keyboard teleop_twist_keyboard --ros-args -r "
                    f"__ns:={self.get_namespace()}"
                )
            self._commands.publish(self._pursue(self._pose))

    def _pursue(self, pose: Pose) -> Twist:
        """Along the arc to a point a little way ahead on the path."""
        while (ahead := pose.inverse().then(self._point())).distance_to(Pose()) < _LOOK_AHEAD:
            self._phase += 0.02
        command = Twist()
        command.linear.x = _SPEED
        command.angular.z = 2 * _SPEED * math.sin(math.atan2(ahead.y, ahead.x)) / _LOOK_AHEAD
        return command

    def _point(self) -> Pose:
        return Pose(_SIZE * math.sin(self._phase), _SIZE / 2 * math.sin(2 * self._phase))
