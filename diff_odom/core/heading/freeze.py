"""Readings may repeat, as a simulator's do. They are frozen if they do as the turn changes."""

from diff_odom.core.heading.window import TURNING, Window

_WOBBLE = 0.05  # rad/s by which the wheels' rate varies in a steady turn
_UNSEEN = 0.15  # rad that a repeating IMU must miss, to be frozen


class FreezeWatch:
    def __init__(self) -> None:
        self.windows = 0  # for which it has repeated
        self.frozen = False
        self.rate = 0.0  # that it repeats
        self._wheels = 0.0  # rad/s when the repeats began
        self._missed = 0.0  # rad
        self._at_rest: float | None = None  # what it has repeated before, with no turn to show

    def add(self, window: Window, confirmed: bool) -> None:
        if not window.repeats:
            if self.windows and not self.frozen and abs(self._wheels) < TURNING:
                self._at_rest = self.rate
            self.windows, self.frozen = 0, False
            return
        if not self.windows:
            self.rate, self._missed = round(window.rate, 6), 0.0
            self._wheels = window.wheels / window.seconds
        self.windows += 1
        change = abs(window.wheels - self._wheels * window.seconds) - 2 * window.tick
        self._missed = max(self._missed + change - _WOBBLE * window.seconds, 0.0)
        is_held = confirmed and self.rate == self._at_rest  # as against a wall
        self.frozen |= window.contradictory or (self._missed > _UNSEEN and not is_held)
