"""Notices another node that publishes our transform, which makes the robot flicker."""

from collections import deque
from typing import Any

from tf2_msgs.msg import TFMessage

from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.wheel_input import SENSOR

_LOOKS = 3  # for which it listens after /tf has gained a publisher; listening costs CPU
_FOREIGN = 3  # transforms that show another publisher


class TransformWatch:
    def __init__(self, node: ConfiguredNode[OdometrySettings], topic: str) -> None:
        self._node, self._topic = node, topic
        self._publishers = 1  # at the last look
        self._looks_left = self._foreign = 0
        self._subscription: Any = None
        self.sent: deque[int] | None = None  # while it listens: our stamps that it has not heard

    def look(self) -> None:
        """Call it about once a second, with the node's lock held."""
        publishers = self._node.count_publishers(self._topic)
        if publishers > self._publishers and self._node.settings.enable_odom_tf:
            self._looks_left = _LOOKS + 1
        self._publishers, self._looks_left = publishers, max(self._looks_left - 1, 0)
        if self._looks_left and not self._subscription:
            self.sent, self._foreign = deque(maxlen=5000), 0
            self._subscription = self._node.listen(
                TFMessage, "/tf", self._on_transforms, SENSOR, raw=False, hot=False
            )
        elif self._subscription and not self._looks_left:
            self._node.destroy_subscription(self._subscription)
            self._subscription = self.sent = None

    def _on_transforms(self, message: TFMessage) -> None:
        base = self._node.settings.frames[1]
        with self._node.lock:
            for transform in message.transforms:
                if self.sent is None or transform.child_frame_id.strip("/") != base:
                    continue
                if (stamp := stamp_of(transform)) in self.sent:
                    self.sent.remove(stamp)
                    continue
                self._foreign += 1
                if self._foreign == _FOREIGN:
                    self._node.problems.report(
                        "second_transform",
                        f"Another node also publishes a transform to {base}, so the robot will "
                        "flicker between two poses. Turn it off there, or set enable_odom_tf: "
                        "false.",
                    )
