"""`cmd_vel`, as Twist or as TwistStamped.

Fast DDS cannot subscribe to one topic with two types, so the subscription follows the publishers.
"""

import time
from collections.abc import Callable

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy

from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime.configured import ConfiguredNode

_TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # no queue of old orders
_LOOK = 0.1  # s between looks at the publishers
_DWELL = 1.0  # s of silence after which the other type gets its turn, if both have publishers


class CommandInput:
    def __init__(
        self,
        node: ConfiguredNode[WheelSpeedSettings],
        on_command: Callable[[float, float], None],
        is_stopping: Callable[[], bool],
    ) -> None:
        self._node = node
        self._on_command = on_command
        self._is_stopping = is_stopping
        self._fixed = node.settings.cmd_vel_type != "auto"
        self._subscribe(node.settings.cmd_vel_type if self._fixed else "Twist")
        self.topic: str = self._subscription.topic_name
        node.create_timer(1.0 if self._fixed else _LOOK, self._follow, clock=node.steady_clock)

    def _subscribe(self, name: str) -> None:
        self._type, self._heard = name, time.monotonic()
        self._subscription = self._node.create_subscription(
            _TYPES[name], "cmd_vel", self._on_message, _LATEST
        )

    def _on_message(self, message: Twist | TwistStamped) -> None:
        self._heard = time.monotonic()
        twist = getattr(message, "twist", message)
        self._on_command(twist.linear.x, twist.angular.z)

    def _follow(self) -> None:
        if not self._fixed and time.monotonic() - self._heard < 2 * _LOOK:
            return
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        offered = {publisher.topic_type.rpartition("/")[2] for publisher in publishers}
        (other,) = _TYPES.keys() - {self._type}
        if other not in offered:
            return
        if self._fixed:
            self._node.problems.report(
                "cmd_vel_type",
                f"{self.topic} is published as {other}, but cmd_vel_type is {self._type}, so those "
                f"commands are not heard. Set cmd_vel_type to {other} or auto.",
            )
            return
        if self._type in offered:  # perhaps only by a killed process, which lingers in the graph
            if not self._is_stopping() or time.monotonic() - self._heard < _DWELL:
                return
            self._node.problems.report(
                "cmd_vel_type",
                f"{self.topic} has publishers of both Twist and TwistStamped, and only one type "
                "is heard at a time. Make them agree, or set cmd_vel_type.",
            )
        self._node.destroy_subscription(self._subscription)
        del self._subscription
        self._subscribe(other)
