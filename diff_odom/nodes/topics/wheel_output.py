"""Wheel speeds in the message type that the motor driver takes."""

from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs import msg as std_msgs

from diff_odom.nodes.fast_paths.template import TemplatePublisher
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import time_message
from diff_odom.nodes.topics.graph import node_names

# Each type's code in `struct`, and the largest value that it holds.
_NUMBERS = {"Float32": ("f", 3e38), "Int32": ("i", 2**31 - 1), "Int16": ("h", 2**15 - 1)}


def output_class(output_type: str) -> Any:
    return JointState if output_type == "JointState" else getattr(std_msgs, output_type)


class WheelOutput:
    def __init__(self, node: ConfiguredNode[Any]) -> None:
        self._node = node
        name = node.settings.output_type
        topics = node.settings.motor_topics
        self._type = output_class(name)
        self._scalar = len(topics) == 2
        code, self._largest = _NUMBERS.get(name.removesuffix("MultiArray"), ("d", 1e308))
        self._number = round if name.startswith("Int") else float
        self._publishers = [node.create_publisher(self._type, topic, 10) for topic in topics]
        self.topics = [publisher.topic_name for publisher in self._publishers]
        count = 1 if self._scalar else len(node.settings.wheel_names)
        self._senders = [
            TemplatePublisher(each, self._message, code, count) for each in self._publishers
        ]

    def send(self, left: float, right: float) -> None:
        top, number = self._largest, self._number
        left = number(max(-top, min(left, top)))
        right = number(max(-top, min(right, top)))
        if self._scalar:
            self._senders[0].publish((left,), 0)
            self._senders[1].publish((right,), 0)
        else:
            self._senders[0].publish(self._node.settings.per_joint(left, right), self._node.now())

    def warn_of_other_publishers(self) -> None:
        if self._node.count_publishers(self.topics[0]) > 1:
            names = node_names(self._node.get_publishers_info_by_topic(self.topics[0]))
            self._node.problems.report(
                "two_outputs",
                f"{self.topics[0]} has several publishers, whose commands the motors get in turn: "
                f"{names}. Stop all but one. A node that was killed stays listed for a while.",
            )

    def wait_until_delivered(self, seconds: float) -> None:
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(nanoseconds=round(seconds * 1e9)))

    def _message(self, values: Sequence[Any], stamp: int) -> Any:
        if self._type is not JointState:
            return self._type(data=values[0] if self._scalar else values)
        message = JointState(name=list(self._node.settings.wheel_names), velocity=values)
        message.header.stamp = time_message(stamp)
        return message
