"""`wheel_speeds_node`: cmd_vel in, wheel speeds out. Whatever goes wrong, it stops."""

import time
from typing import Any

from diff_odom.core.command.commander import Commander
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime.command_input import CommandInput
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.wheel_output import WheelOutput

_DELIVERY = 0.5  # s to wait for the last zero to be acknowledged
_LONGEST_WAIT = 0.1  # s between polls


class WheelSpeedsNode(ConfiguredNode[WheelSpeedSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("wheel_speeds_node", WheelSpeedSettings, **options)
        now = time.monotonic()
        self._commander = Commander(self.settings, self.problems, now, self._time(now))
        self._output = WheelOutput(self)
        self._halted = False
        self._due = 0.0  # s; when the next output is
        self._input = CommandInput(self, self._on_command, lambda: self._commander.stopping)
        self.start_polling()
        self.get_logger().info(
            f"Reading {self._input.topic}, publishing {' and '.join(self._output.topics)} "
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
            if self._commander.command(linear, angular, now):
                self._send(now)

    def _send(self, now: float) -> None:
        period = 1 / self.settings.command_rate
        self._due = (self._due if 0 <= now - self._due < period else now) + period
        if not self._halted:
            self._output.send(*self._commander.output(now, self._time(now)))
