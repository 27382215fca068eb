"""The odometry node among others: one publisher for its topic, and one parent for each frame."""

from collections import deque
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from diff_odom.core.model.frames import Link
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import stamp_of
from diff_odom.messages.stack import Stack
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import quaternion_message, time_message
from diff_odom.nodes.topics import graph
from diff_odom.nodes.topics.wheel_input import SENSOR

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LISTENING_LOOKS = 3  # for which it listens after /tf has gained a publisher; listening costs CPU
_MIN_FOREIGN_TRANSFORMS = 3  # transforms that show another publisher
_DISCOVERY_LOOKS = 2  # in which another's transform to the lidar has usually come


class StackWatch:
    def __init__(self, node: ConfiguredNode[OdometrySettings], odom: str, tf: str) -> None:
        self._node = node
        self._odom_topic = odom
        self._topic = tf
        self._stack = Stack()
        self._looks = 0
        self._publishers = 1  # of /tf, at the last look
        self._looks_left = self._foreign = 0
        self._subscription: Any = None
        self.sent: deque[int] | None = None  # while it listens: our stamps that it has not heard
        self._lidar = node.settings.lidar_frame_id.strip("/")  # empty if it is not ours to place
        self._lidar_publisher: Any = None
        self._lidar_stamp: int | None = None  # of our transform to it

    def add_static(self, link: Link, stamp: int) -> None:
        self._stack.static.add(link)
        if link.child == self._lidar and stamp != self._lidar_stamp:
            self._leave_the_lidar(link.parent)

    def look(self, drivers_frame: str) -> None:
        """Call it about once a second, with the lock held, and the child frame of odom_input."""
        self._looks += 1
        self._check_frames(drivers_frame.strip("/"))
        self._check_topic()
        self._listen_to_new_publishers()
        if self._lidar and self._looks == _DISCOVERY_LOOKS:
            self._place_the_lidar()

    def _check_topic(self) -> None:
        if self._node.count_publishers(self._odom_topic) > 1:
            names = graph.node_names(self._node.get_publishers_info_by_topic(self._odom_topic))
            self._node.problems.report(
                "second_publisher",
                f"{self._odom_topic} has several publishers, whose poses its readers get in turn: "
                f"{names}. Set odom_topic to another, such as wheel_odom. A node that was killed "
                "stays listed for a while.",
            )

    def _place_the_lidar(self) -> None:
        settings = self._node.settings
        x, y, yaw = settings.lidar_pose or (0.0, 0.0, 0.0)
        transform = TransformStamped(child_frame_id=self._lidar)
        transform.header.frame_id = settings.frames[1]
        transform.header.stamp = time_message(self._node.now())
        transform.transform.translation.x = x
        transform.transform.translation.y = y
        transform.transform.rotation = quaternion_message(yaw)
        self._lidar_stamp = stamp_of(transform)
        self._lidar_publisher = self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._lidar_publisher.publish(TFMessage(transforms=[transform]))

    def _leave_the_lidar(self, parent: str) -> None:
        self._node.get_logger().warning(
            f"Another node places {self._lidar} on {parent}, so lidar_pose is not published. Take "
            "lidar_frame_id and lidar_pose out of the file."
        )
        self._lidar = ""
        if self._lidar_publisher:
            self._node.destroy_publisher(self._lidar_publisher)

    def _listen_to_new_publishers(self) -> None:
        publishers = self._node.count_publishers(self._topic)
        if publishers > self._publishers and (self._node.settings.enable_odom_tf or self._lidar):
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
        _, *parents = self._stack.static.path(base)
        if parents and settings.enable_odom_tf:
            root = self._stack.root(base, odom)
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
        with self._node.lock:
            settings = self._node.settings
            base = settings.frames[1]
            for transform in message.transforms:
                child = transform.child_frame_id.strip("/")
                if child and child == self._lidar:
                    self._leave_the_lidar(transform.header.frame_id)
                if self.sent is None or child != base or not settings.enable_odom_tf:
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
