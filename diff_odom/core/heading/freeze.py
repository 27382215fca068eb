"""Readings may repeat, as a simulator's do. They are frozen if they do as the turn changes."""

from diff_odom.core.heading.window import TURNING, Window

_MAX_RATE_WOBBLE = 0.05  # rad/s by which the wheels' rate varies in a steady turn
_MIN_MISSED_TURN = 0.15  # rad that a repeating IMU must miss, to be frozen


class FreezeWatch:
    def __init__(self) -> None:
        self._repeating = False
        self.frozen = False
        self.rate = 0.0  # that it repeats
        self._wheels = 0.0  # rad/s when the repeats began
        self._missed = 0.0  # rad
        self._at_rest: float | None = None  # what it has repeated before, with no turn to show

    def add(self, window: Window, confirmed: bool) -> None:
        if not window.repeats:
            if self._repeating and not self.frozen and abs(self._wheels) < TURNING:
                self._at_rest = self.rate
            self._repeating = self.frozen = False
            return
        if not self._repeating:
            self.rate = round(window.rate, 6)
            self._missed = 0.0
            self._wheels = window.wheels / window.seconds
        self._repeating = True
        change = abs(window.wheels - self._wheels * window.seconds) - 2 * window.tick
        self._missed = max(self._missed + change - _MAX_RATE_WOBBLE * window.seconds, 0.0)
        is_held = confirmed and self.rate == self._at_rest  # as against a wall
        self.frozen |= window.contradictory or (self._missed > _MIN_MISSED_TURN and not is_held)
