"""The robot of docs/board.md: ticks at 20 Hz from motors that follow their duties."""

import itertools
import math
import time

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Int16, Int32
from tf2_msgs.msg import TFMessage

RATE = 20  # Hz
PARAMETERS = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "left_encoder": "left_ticks",
    "right_encoder": "right_ticks",
    "ticks_per_revolution": 1440,
    "publish_joint_states": "true",
    "speed_control": "true",
    "output_type": "Int16",
    "output_unit": "duty",
    "min_duty": 55,
    "max_duty": 255,
    "max_wheel_speed": 10.0,
}
_numbers = itertools.count()


class BoardTraffic:
    """In a namespace of its own. A robot that is `parked` gets no cmd_vel.

    Without `counts`, another node is the board.
    """

    def __init__(self, parked, counts=True):
        self.namespace = f"/board{next(_numbers)}"
        self.outputs = 0  # of the odometry
        self.counts, self._duties = [0.0, 0.0], [0, 0]
        sides = ("left", "right") if counts else ()
        self._node = node = rclpy.create_node("traffic", namespace=self.namespace)
        self._ticks = [node.create_publisher(Int32, f"{s}_ticks", 10) for s in sides]
        self._commands = None if parked else node.create_publisher(Twist, "cmd_vel", 1)
        for index, side in enumerate(sides):
            node.create_subscription(
                Int16, f"{side}_wheel_command", lambda m, i=index: self._on_duty(i, m.data), 10
            )
        node.create_subscription(Odometry, "odom", self._on_odometry, 100, raw=True)
        for kind, topic in ((TFMessage, "/tf"), (JointState, "joint_states")):
            node.create_subscription(kind, topic, lambda _: None, 100, raw=True)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def run(self, seconds):
        """cmd_vel comes halfway between the counts."""
        start = time.monotonic()
        for step in range(2 * round(seconds * RATE)):
            if step % 2 == 0:
                self._count()
            elif self._commands:
                command = Twist()
                command.linear.x, command.angular.z = 0.15, 0.5 * math.sin(time.monotonic())
                self._commands.publish(command)
            while (left := start + (step + 1) / RATE / 2 - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)

    def close(self):
        self._executor.shutdown()
        self._node.destroy_node()

    def _count(self):
        for side, (publisher, duty) in enumerate(zip(self._ticks, self._duties)):
            speed = math.copysign(max(abs(duty) - 55, 0) / 20, duty)  # rad/s
            self.counts[side] += speed / RATE / math.tau * 1440
            publisher.publish(Int32(data=round(self.counts[side])))

    def _on_duty(self, side, duty):
        self._duties[side] = duty

    def _on_odometry(self, _):
        self.outputs += 1
