"""`cmd_vel`, as Twist or as TwistStamped, from reliable and from best-effort senders.

Fast DDS cannot subscribe to one topic with two types, so the subscription follows the publishers.
It is reliable, or a single stop could be lost. A best-effort one joins it when a sender needs it.
"""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy

from diff_odom.nodes.fast_paths.cdr import read_twist
from diff_odom.nodes.runtime.configured import ConfiguredNode, Priority

_TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}
_LOOK_INTERVAL = 0.1  # s between looks at the publishers
_STREAMING_LOOK_INTERVAL = 0.5  # s between them while commands are coming
# In s of silence after which the other type gets its turn, if both have publishers.
_TYPE_SWITCH_DELAY = 1.0


class CommandInput:
    def __init__(
        self,
        node: ConfiguredNode[Any],
        on_command: Callable[[float, float], None],
        is_stopping: Callable[[], bool],
    ) -> None:
        self._node = node
        self._on_command = on_command
        self._is_stopping = is_stopping
        self._fixed = node.settings.cmd_vel_type != "auto"
        self._type = node.settings.cmd_vel_type if self._fixed else "Twist"
        self._reliable = self._subscribe(ReliabilityPolicy.RELIABLE)
        self._best_effort: Any = None
        self._heard = time.monotonic()
        self._looked = 0.0  # s
        self._both = False  # had publishers at the last look
        self.topic: str = self._reliable.topic_name
        self.publishers: list[Any] = []  # at the last look

    def follow_publishers(self, now: float) -> None:
        """Call it often. It looks at the graph seldom while commands are coming."""
        if not self._reliable:  # only now, because the old one ends once nobody waits on it
            self._reliable = self._subscribe(ReliabilityPolicy.RELIABLE)
            self._heard = now
        streaming = now - self._heard < 2 * _LOOK_INTERVAL
        if now - self._looked < (
            _STREAMING_LOOK_INTERVAL if streaming and not self._both else _LOOK_INTERVAL
        ):
            return
        self._looked = now
        if not (self.publishers or self._node.count_publishers(self.topic)):  # which costs less
            return
        self.publishers = self._node.get_publishers_info_by_topic(self.topic)
        self._follow_reliability()
        self._follow_type(now)

    def _follow_reliability(self) -> None:
        needed = any(
            publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
            and publisher.topic_type.endswith(f"/{self._type}")
            for publisher in self.publishers
        )
        if needed and not self._best_effort:
            self._best_effort = self._subscribe(ReliabilityPolicy.BEST_EFFORT)
        elif self._best_effort and not needed:
            self._node.stop_listening(self._best_effort)
            self._best_effort = None

    def _follow_type(self, now: float) -> None:
        offered = {publisher.topic_type.rpartition("/")[2] for publisher in self.publishers}
        (other,) = _TYPES.keys() - {self._type}
        twice = self._both
        self._both = offered >= _TYPES.keys()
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
            if not self._is_stopping() or now - self._heard < _TYPE_SWITCH_DELAY:
                return
        for subscription in filter(None, (self._reliable, self._best_effort)):
            self._node.stop_listening(subscription)
        self._reliable = self._best_effort = None
        self._type = other

    def _subscribe(self, reliability: ReliabilityPolicy) -> Any:
        latest = QoSProfile(depth=1, reliability=reliability)  # no queue of old commands
        # If both have a sender's commands, the reliable one has the last word.
        priority = (
            Priority.EARLY if reliability == ReliabilityPolicy.BEST_EFFORT else Priority.USUAL
        )
        node, message_type = self._node, _TYPES[self._type]

        def on_message(data: bytes, _: Any) -> None:
            self._heard = time.monotonic()
            self._on_command(*read_twist(data, message_type))

        topic = node.settings.cmd_vel_topic
        return node.listen(message_type, topic, on_message, latest, raw=True, priority=priority)
