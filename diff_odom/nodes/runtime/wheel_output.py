"""Wheel speeds in the message type that the motor driver takes."""

from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs import msg as std_msgs

from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import time_message


class WheelOutput:
    def __init__(self, node: ConfiguredNode[WheelSpeedSettings]) -> None:
        self._node = node
        name = node.settings.output_type
        self._type = JointState if name == "JointState" else getattr(std_msgs, name)
        scalar = name in ("Float64", "Float32")
        topics = ["left_wheel_command", "right_wheel_command"] if scalar else ["wheel_commands"]
        self._publishers = [node.create_publisher(self._type, topic, 10) for topic in topics]
        self.topics = [publisher.topic_name for publisher in self._publishers]

    def send(self, left: float, right: float) -> None:
        if len(self._publishers) == 2:
            for publisher, speed in zip(self._publishers, (left, right)):
                publisher.publish(self._type(data=speed))
            return
        settings = self._node.settings
        speeds = settings.per_joint(left, right)
        if self._type is JointState:
            message = JointState(name=list(settings.wheel_names), velocity=speeds)
            message.header.stamp = time_message(self._node.now())
        else:
            message = self._type(data=speeds)
        self._publishers[0].publish(message)

    def wait_until_delivered(self, seconds: float) -> None:
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(nanoseconds=round(seconds * 1e9)))
