"""`cmd_vel`, as Twist or as TwistStamped.

Fast DDS cannot subscribe to one topic with two types, so the subscription follows the publishers.
"""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy

from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime.cdr import read_twist
from diff_odom.nodes.runtime.configured import ConfiguredNode

_TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # no queue of old orders
_LOOK = 0.1  # s between looks at the publishers
_SELDOM = 0.5  # s between them while commands are coming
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
        self._subscription: Any = None
        self._wanted = ""  # the type to subscribe to next
        self._looked = 0.0  # s
        self._both = False  # had publishers at the last look
        self._subscribe(node.settings.cmd_vel_type if self._fixed else "Twist")
        self.topic: str = node.hot_subscriptions[0].topic_name

    def follow_publishers(self, now: float) -> None:
        """Call it often. It looks at the graph seldom while commands are coming."""
        if self._wanted:  # only now, because the old subscription ends once nobody waits on it
            self._subscribe(self._wanted)
        streaming = self._fixed or now - self._heard < 2 * _LOOK
        if now - self._looked < (_SELDOM if streaming and not self._both else _LOOK):
            return
        self._looked = now
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        offered = {publisher.topic_type.rpartition("/")[2] for publisher in publishers}
        (other,) = _TYPES.keys() - {self._type}
        twice, self._both = self._both, offered >= _TYPES.keys()
        if other not in offered:
            return
        if self._fixed:
            self._node.problems.report(
                "cmd_vel_type",
                f"{self.topic} is published as {other}, but cmd_vel_type is {self._type}, so those "
                f"commands are not heard. Set cmd_vel_type to {other} or auto.",
            )
            return
        if self._both:  # perhaps only by a killed process, which lingers in the graph
            if twice:
                self._node.problems.report(
                    "cmd_vel_type",
                    f"{self.topic} has publishers of both Twist and TwistStamped. Only "
                    f"{self._type} is heard now, so a stop sent as {other} has no effect. Make "
                    "them agree, or set cmd_vel_type.",
                )
            if not self._is_stopping() or now - self._heard < _DWELL:
                return
        self._node.destroy_subscription(self._subscription)
        self._subscription = None
        self._node.hot_subscriptions, self._wanted = [], other

    def _subscribe(self, name: str) -> None:
        self._type, self._heard, self._wanted = name, time.monotonic(), ""
        self._subscription = self._node.create_subscription(
            _TYPES[name], "cmd_vel", self._on_message, _LATEST, raw=True
        )
        self._node.hot_subscriptions = [self._subscription]

    def _on_message(self, data: bytes) -> None:
        self._heard = time.monotonic()
        self._on_command(*read_twist(data, _TYPES[self._type]))
