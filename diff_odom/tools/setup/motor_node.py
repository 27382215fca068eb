"""The node through which the setup drives. It sends zeros unless it is told otherwise just now."""

import math
import time
from typing import Any

from rclpy.duration import Duration

from diff_odom.core.command.permission import EStop, Permission
from diff_odom.core.command.schedule import Schedule
from diff_odom.core.settings.parameters import SerialBoard, WheelSpeedSettings
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.messages import twist_message
from diff_odom.nodes.topics import graph
from diff_odom.nodes.topics.e_stop_input import DISCOVERY, EStopInput
from diff_odom.nodes.topics.wheel_output import WheelOutput
from diff_odom.tools.setup.interfaces import Output, TwistInput

NAME = "diff_odom_setup"  # its nodes' names start with this
_TIMEOUT = 0.3  # s for which an output holds
_POLL_INTERVAL = 0.02  # s
_DELIVERY_TIMEOUT = 0.5  # s to wait for the last stop to be acknowledged


class MotorNode(ConfiguredNode[Any]):
    def __init__(
        self, settings: WheelSpeedSettings, twist_input: TwistInput | None, **options: Any
    ) -> None:
        quiet = {"enable_rosout": False, "start_parameter_services": False}
        super().__init__(f"{NAME}_motors", SerialBoard, **quiet, **options)
        self.settings = settings  # they are the setup's, and no parameters of this node
        self.fault = ""
        self.e_stop = EStop.UNKNOWN
        self._permission = Permission(time.monotonic(), DISCOVERY)
        self._schedule = Schedule(settings)
        self._e_stop_input = EStopInput(self, self._permission, self.poll)
        self._stop: Output = (0.0, 0.0) if twist_input else (settings.neutral_duty,) * 2
        self._output = self._sent = self._stop
        self._expiry = -math.inf
        self._wheels = None if twist_input else WheelOutput(self)
        if twist_input:
            message_type = graph.message_class(twist_input.message_type)
            self._twists = self.create_publisher(message_type, twist_input.topic, 10)
        self.start_polling()

    def send(self, output: Output) -> None:
        with self.lock:
            self._output = output
            self._expiry = time.monotonic() + _TIMEOUT
            self.poll()

    def poll(self) -> float:
        with self.lock:
            now = time.monotonic()
            self._e_stop_input.look_for_a_sender(now)
            self.e_stop = self._permission.state(now, self.settings.e_stop_timeout)
            may_drive = self.e_stop is EStop.RELEASED and now < self._expiry and not self.fault
            output = self._output if may_drive else self._stop
            is_stop = output == self._stop
            is_due = now >= self._schedule.due or is_stop != (self._sent == self._stop)
            if is_due and self._schedule.admits(now, is_stop):
                self._publish(output)
        return _POLL_INTERVAL

    def halt(self) -> None:
        with self.lock:
            self._expiry = -math.inf
            self._publish(self._stop)
            if self._wheels:
                self._wheels.wait_until_delivered(_DELIVERY_TIMEOUT)
            else:
                self._twists.wait_for_all_acked(
                    Duration(nanoseconds=round(_DELIVERY_TIMEOUT * 1e9))
                )

    def on_problem(self, kind: str, message: str) -> None:
        if kind in ("two_outputs", "bug"):
            self.fault = self.fault or message

    def _publish(self, output: Output) -> None:
        self._sent = output
        if self._wheels:
            self._wheels.send(*output)
            self._wheels.warn_of_other_publishers()
            return
        # A controller's timeout counts from the stamp, by its own clock, and takes zero for now.
        message = twist_message(self._twists.msg_type, *output, stamp=0)
        getattr(message, "twist", message).angular.x = -0.0  # see `is_ours`
        self._twists.publish(message)


def is_ours(message: Any) -> bool:
    """rclpy does not tell who sent a twist, so ours have a roll rate of minus zero."""
    return math.copysign(1.0, getattr(message, "twist", message).angular.x) < 0
