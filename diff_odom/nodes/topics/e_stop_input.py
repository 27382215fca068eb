"""`e_stop`, from every kind of sender."""

import functools
import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from diff_odom.core.command.permission import Permission
from diff_odom.nodes.runtime.configured import ConfiguredNode, Priority

DISCOVERY = 0.55  # s in which a sender is usually found; DDS gives no bound
# No one subscription hears every kind of sender, so there are three.
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_RELIABLE = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)


class EStopInput:
    """`on_news` is called after each message, with the node's lock held."""

    def __init__(
        self, node: ConfiguredNode[Any], permission: Permission, on_news: Callable[[], object]
    ) -> None:
        self._node = node
        self._permission = permission
        self._on_news = on_news
        for qos in (_LATCHED, _BEST_EFFORT, _RELIABLE):
            callback = functools.partial(self._on_message, qos is _LATCHED)
            subscription = node.listen(Bool, "e_stop", callback, qos, False, Priority.STOP)
        self._topic = subscription.topic_name

    def look_for_a_sender(self, now: float) -> None:
        if self._permission.is_listening(now) and self._node.count_publishers(self._topic):
            self._permission.has_sender = True

    def _on_message(self, latched: bool, message: Bool, _: Any) -> None:
        with self._node.lock:
            self._permission.hear(message.data, time.monotonic(), latched)
            self._on_news()
