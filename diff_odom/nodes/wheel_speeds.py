"""`wheel_speeds_node`: cmd_vel in, wheel speeds out. Whatever goes wrong, it stops."""

import time
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from diff_odom.core.command.commander import Commander
from diff_odom.core.command.senders import Alternation
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime import graph
from diff_odom.nodes.runtime.command_input import CommandInput
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.wheel_input import WheelInput
from diff_odom.nodes.runtime.wheel_output import WheelOutput

_DELIVERY = 0.5  # s to wait for the last zero to be acknowledged
_LONGEST_WAIT = 0.1  # s between polls
_LOOK = 2.0  # s between looks for another publisher of our output
# No one subscription hears every kind of sender, so e_stop has three.
_E_STOP = (
    QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE),
    QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
)


class WheelSpeedsNode(ConfiguredNode[WheelSpeedSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("wheel_speeds_node", WheelSpeedSettings, **options)
        now = time.monotonic()
        self._commander = Commander(self.settings, self.problems, now, self._time(now))
        self._alternation = Alternation(self.settings.separation)
        self._output = WheelOutput(self)
        self._halted = False
        self._due = 0.0  # s; when the next output is
        self._looked = now
        for qos in _E_STOP:
            self.listen(Bool, "e_stop", self._on_e_stop, qos, raw=False, hot=False)
        self._input = CommandInput(self, self._on_command, lambda: self._commander.stopping)
        topics = [self._input.topic]
        if control := self._commander.speed_control:
            topics += WheelInput(self, control.wheels, self._on_wheels).topics
        self.start_polling()
        self.get_logger().info(
            f"Reading {' and '.join(topics)}, publishing {' and '.join(self._output.topics)} "
            f"in {self.settings.output_unit}."
        )

    def reconfigure(self) -> None:
        self._commander.configure(self.settings)
        self._due = min(self._due, time.monotonic() + 1 / self.settings.command_rate)

    def poll(self) -> float:
        """On wall time, because a simulated clock may pause."""
        with self.lock:
            now = time.monotonic()
            if now >= min(self._due, self._commander.deadline):
                self._send(now)
            self._input.follow_publishers(now)
            if now - self._looked > _LOOK:
                self._looked = now
                self._output.warn_of_other_publishers()
            wait = min(self._due, self._commander.deadline) - now
            return min(wait, self.settings.cmd_vel_timeout or _LONGEST_WAIT, _LONGEST_WAIT)

    def pause(self) -> None:
        if self.context.ok():
            self._commander.halt()
            self._output.send(0.0, 0.0)
            self._output.wait_until_delivered(_DELIVERY)

    def halt(self) -> None:
        with self.lock:
            if not self._halted:
                self._halted = True
                self.pause()

    def destroy_node(self) -> None:
        self.halt()
        super().destroy_node()

    def _time(self, wall: float) -> float:
        return self.now() / 1e9 if self.simulated else wall

    def _on_command(self, linear: float, angular: float) -> None:
        with self.lock:
            now = time.monotonic()
            if not self._commander.command(linear, angular, now):
                return
            self._send(now)
            if self._alternation.add(linear, angular, now) and len(self._input.publishers) > 1:
                self.problems.report(
                    "two_senders",
                    f"The commands on {self._input.topic} leap to and fro, so several of its "
                    f"senders seem to drive at once: {graph.node_names(self._input.publishers)}. "
                    "Stop one, or put a twist_mux between them.",
                )

    def _on_wheels(self, reading: JointReading) -> None:
        if self._commander.speed_control:
            self._commander.speed_control.read(reading, self._time(time.monotonic()))

    def _on_e_stop(self, message: Bool) -> None:
        with self.lock:
            if message.data != self._commander.e_stop:
                self._commander.set_e_stop(message.data)
                self._send(time.monotonic())
                state = "true: the output is zero" if message.data else "false: commands count"
                self.get_logger().info(f"e_stop is {state}.")

    def _send(self, now: float) -> None:
        period = 1 / self.settings.command_rate
        self._due = (self._due if 0 <= now - self._due < period else now) + period
        if not self._halted:
            self._output.send(*self._commander.output(now, self._time(now)))
