"""The `wheel_speeds_node` through which the setup drives, with all its limits and stops."""

import math
from collections.abc import Mapping
from typing import Any

from rclpy.duration import Duration
from rclpy.parameter import Parameter

from diff_odom.nodes.runtime import graph
from diff_odom.nodes.runtime.messages import twist_message
from diff_odom.nodes.wheel_speeds import WheelSpeedsNode
from diff_odom.tools.setup.interfaces import TwistInput

NAME = "diff_odom_setup"  # its nodes' names and its own topics start with this
_STOPPING_PROBLEMS = ("speed_control", "no_counts", "two_outputs", "e_stop_timeout", "bug")
_OWN = {"cmd_vel_topic": f"{NAME}/cmd_vel", "cmd_vel_timeout": 0.3}
_FOR_TWISTS = {"output_topics": [f"{NAME}/wheel_commands"], "command_rate": 20.0}


class DriverNode(WheelSpeedsNode):
    def __init__(
        self, values: Mapping[str, Any], twist_input: TwistInput | None, **options: Any
    ) -> None:
        values = {**values, **_OWN, **(_FOR_TWISTS if twist_input else {})}
        remappings = [f"__node:={NAME}_driver"]
        if twist_input:
            remappings.append(f"cmd_vel_out:={NAME}/cmd_vel_out")
        self.fault = ""
        self._twists: Any = None
        super().__init__(
            cli_args=["--ros-args", *(part for each in remappings for part in ("-r", each))],
            parameter_overrides=[
                Parameter(name, value=value) for name, value in values.items() if value is not None
            ],
            enable_rosout=False,
            start_parameter_services=False,
            **options,
        )
        if twist_input:
            message_type = graph.message_class(twist_input.message_type)
            self._twists = self.create_publisher(message_type, twist_input.topic, 10)

    def publish_twist(self, twist: tuple[float, float]) -> None:
        if not self._twists:
            super().publish_twist(twist)
            return
        message = twist_message(self._twists.msg_type, *twist, self.now())
        getattr(message, "twist", message).angular.x = -0.0  # see `is_ours`
        self._twists.publish(message)

    def pause(self) -> None:
        super().pause()
        if self._twists and self.context.ok():
            self._twists.wait_for_all_acked(Duration(nanoseconds=500_000_000))

    def on_problem(self, kind: str, message: str) -> None:
        if kind in _STOPPING_PROBLEMS:
            self.fault = self.fault or message


def is_ours(message: Any) -> bool:
    """rclpy does not tell who sent a twist, so ours have a roll rate of minus zero."""
    return math.copysign(1.0, getattr(message, "twist", message).angular.x) < 0
