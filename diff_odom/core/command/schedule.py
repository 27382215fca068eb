"""When an output is sent: for each command, at command_rate, and within max_command_rate."""

import math

from diff_odom.core.settings.parameters import WheelSpeedSettings


class Schedule:
    """Times are in s, on a steady clock."""

    def __init__(self, settings: WheelSpeedSettings) -> None:
        self.due = -math.inf  # of the next output, if no command comes before
        self._settings = settings
        self._sent = -math.inf
        self._sent_a_stop = False

    def configure(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        self.due = min(self.due, self._sent + settings.output_period)

    def admits(self, wall: float, is_stop: bool) -> bool:
        """Whether to send the output now. One that stops the motors is never held back."""
        rate = self._settings.max_command_rate
        period = self._settings.output_period
        spacing = 1 / rate if rate else 0.0
        if wall < self._sent + spacing and (self._sent_a_stop or not is_stop):
            self.due = self._sent + spacing
            return False
        self._sent = wall
        self._sent_a_stop = is_stop
        # The answer to a command stands in for an output that was nearly due.
        slot = min(self.due, wall + period / 2) if wall - self.due < period else wall
        self.due = max(slot + period, wall + spacing)
        return True
