"""`wheel_speeds_node`: cmd_vel in, wheel speeds out. Every doubt ends in stopping."""

import time
from typing import Any

from diff_odom.core.command.commander import Commander
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.nodes.runtime.command_input import CommandInput
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.wheel_output import WheelOutput

_DELIVERY = 0.5  # s to wait for the last zero to be acknowledged


class WheelSpeedsNode(ConfiguredNode[WheelSpeedSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("wheel_speeds_node", WheelSpeedSettings, **options)
        self._commander = Commander(self.settings, self.problems, *self._times())
        self._output = WheelOutput(self)
        self._halted = False
        # Steady timers, because a simulated clock may pause. The watchdog has one of its own, so
        # that it is on time at any command_rate.
        self._ticker = self.create_timer(1.0, self._send, clock=self.steady_clock)
        self._watchdog = self.create_timer(1.0, self._on_timeout, clock=self.steady_clock)
        self.reconfigure()
        self._input = CommandInput(self, self._on_command, lambda: self._commander.stopping)
        self.get_logger().info(
            f"Reading {self._input.topic}, publishing {' and '.join(self._output.topics)} "
            f"in {self.settings.output_unit}."
        )

    def reconfigure(self) -> None:
        self._commander.configure(self.settings)
        period = round(1e9 / self.settings.command_rate)
        if period != self._ticker.timer_period_ns:
            self._ticker.timer_period_ns = period
            self._ticker.reset()
        self._watchdog.timer_period_ns = round((self.settings.cmd_vel_timeout or 1.0) * 1e9)

    def halt(self) -> None:
        if not self._halted and self.context.ok():
            self._halted = True
            self._output.send(0.0, 0.0)
            self._output.wait_until_delivered(_DELIVERY)

    def destroy_node(self) -> None:
        self.halt()
        super().destroy_node()

    def _times(self) -> tuple[float, float]:
        wall = time.monotonic()
        return wall, self.now() / 1e9 if self.simulated else wall

    def _on_command(self, linear: float, angular: float) -> None:
        if self._commander.command(linear, angular, time.monotonic()):
            self._watchdog.reset()
            self._send()

    def _on_timeout(self) -> None:
        self._watchdog.cancel()
        self._send()

    def _send(self) -> None:
        self._output.send(*self._commander.output(*self._times()))
