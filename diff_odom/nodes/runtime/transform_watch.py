"""Notices what gives our base frame a second parent, or a second pose."""

from collections import deque
from typing import Any

from tf2_msgs.msg import TFMessage

from diff_odom.core.model.frames import FrameTree, Link
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.wheel_input import SENSOR

_LISTENING_LOOKS = 3  # for which it listens after /tf has gained a publisher; listening costs CPU
_MIN_FOREIGN_TRANSFORMS = 3  # transforms that show another publisher


class TransformWatch:
    def __init__(self, node: ConfiguredNode[OdometrySettings], topic: str) -> None:
        self._node = node
        self._topic = topic
        self._publishers = 1  # at the last look
        self._looks_left = self._foreign = 0
        self._subscription: Any = None
        self._static = FrameTree()
        self.sent: deque[int] | None = None  # while it listens: our stamps that it has not heard

    def add_static(self, link: Link) -> None:
        self._static.add(link)

    def look(self, drivers_frame: str) -> None:
        """Call it about once a second, with the lock held, and the child frame of odom_input."""
        self._check_frames(drivers_frame.strip("/"))
        publishers = self._node.count_publishers(self._topic)
        if publishers > self._publishers and self._node.settings.enable_odom_tf:
            self._looks_left = _LISTENING_LOOKS + 1
        self._publishers = publishers
        self._looks_left = max(self._looks_left - 1, 0)
        if self._looks_left and not self._subscription:
            self.sent = deque(maxlen=5000)
            self._foreign = 0
            self._subscription = self._node.create_subscription(
                TFMessage, "/tf", self._on_transforms, SENSOR
            )
        elif self._subscription and not self._looks_left:
            self._node.destroy_subscription(self._subscription)
            self._subscription = self.sent = None

    def _check_frames(self, drivers_frame: str) -> None:
        settings, problems = self._node.settings, self._node.problems
        odom, base = settings.frames
        _, *parents = self._static.path(base)
        if parents and settings.enable_odom_tf:
            root = next((frame for frame in reversed(parents) if frame != odom), odom)
            problems.report(
                "static_parent",
                f"/tf_static already joins {base} to {parents[0]}, so our transform from {odom} "
                f"gives it two parents. Set base_frame_id to the robot's root, {root}.",
            )
        elif drivers_frame not in ("", base, settings.base_frame_id.strip("/")):
            problems.report(
                "drivers_frame",
                f"odom_input is the motion of {drivers_frame}, and we publish it as that of "
                f"{base}. Set base_frame_id: {drivers_frame}.",
            )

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
                if self._foreign == _MIN_FOREIGN_TRANSFORMS:
                    self._node.problems.report(
                        "second_transform",
                        f"Another node also publishes a transform to {base}, so the robot will "
                        "flicker between two poses. Turn it off there, or set enable_odom_tf: "
                        "false.",
                    )
