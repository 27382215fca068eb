"""The simulated motor board's topics.

With `output_unit: duty` they are those that the parameters describe, and otherwise JointStates.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import JointState
from std_msgs import msg as std_msgs

from diff_odom.core.encoders.fields import encoder_fields
from diff_odom.core.settings.parameters import SimulatorSettings
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import time_message
from diff_odom.nodes.topics.wheel_output import output_class


class Board:
    """`on_command` gets a side, 0 for the left, and that motor's command."""

    def __init__(
        self, node: ConfiguredNode[SimulatorSettings], on_command: Callable[[int, float], None]
    ) -> None:
        self._node = node
        self._on_command = on_command
        takes_duty = node.settings.output_unit == "duty"
        kind = output_class(node.settings.output_type if takes_duty else "JointState")
        topics = node.settings.motor_topics if takes_duty else ["wheel_commands"]
        inputs = [
            node.create_subscription(kind, topic, functools.partial(self._on_message, side), 10)
            for side, topic in enumerate(topics)
        ]
        fields = encoder_fields(node.settings)
        self._count = std_msgs.Int32 if node.settings.tick else std_msgs.Float64
        if takes_duty and fields and all(field.path == ("data",) for field in fields):
            self._outputs = [node.create_publisher(self._count, f.topic, 100) for f in fields]
        else:
            self._outputs = [node.create_publisher(JointState, "joint_states", 100)]
        self.inputs = " and ".join(each.topic_name for each in inputs)
        self.outputs = " and ".join(each.topic_name for each in self._outputs)

    def report(self, positions: list[float], velocities: list[float], stamp: int) -> None:
        settings = self._node.settings
        if len(self._outputs) == 2:
            for publisher, count in zip(self._outputs, positions):
                if self._count is std_msgs.Int32:
                    count = (round(count) + 2**31) % 2**32 - 2**31
                publisher.publish(self._count(data=count))
            return
        message = JointState(
            name=list(settings.wheel_names),
            position=settings.per_joint(*positions),
            velocity=settings.per_joint(*velocities),
        )
        message.header.stamp = time_message(stamp)
        self._outputs[0].publish(message)

    def _on_message(self, side: int, message: Any) -> None:
        settings = self._node.settings
        wheels = settings.left_wheel_names[0], settings.right_wheel_names[0]
        if isinstance(message, JointState):
            speeds = dict(zip(message.name, message.velocity))
            values = {side: speeds.get(name, math.nan) for side, name in enumerate(wheels)}
        elif isinstance(message.data, int | float):
            values = {side: message.data}
        else:
            values = {0: message.data[0], 1: message.data[-1]}
        if not all(map(math.isfinite, values.values())):
            self._node.problems.drop(
                "bad_command",
                f"A wheel command has no finite velocity for {list(wheels)}. "
                "Check left_wheel_names and right_wheel_names.",
            )
            return
        for side, value in values.items():
            self._on_command(side, value - settings.neutral_duty)
