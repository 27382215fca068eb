"""Two senders that command at the same time make the command leap to and fro."""

from collections import deque

from diff_odom.core.command.limiter import STOP

_MIN_LEAP_SPEED = 0.02  # m/s at a wheel, and
_MIN_LEAP_SHARE = 0.2  # of the faster command: a smaller change is no leap
_MIN_REVERSALS = 8  # of direction between leaps, which no single driver makes
_REVERSAL_WINDOW = 2.5  # s


class Alternation:
    def __init__(self, separation: float) -> None:
        self._arm = separation / 2
        self._last = self._leap = STOP  # both in m/s at a wheel
        self._reversals: deque[float] = deque(maxlen=_MIN_REVERSALS)  # s

    def add(self, linear: float, angular: float, time: float) -> bool:
        """Take in a command. True if the commands alternate."""
        (old_linear, old_swing), swing = self._last, angular * self._arm
        self._last = linear, swing
        leap = linear - old_linear, swing - old_swing
        faster = max(abs(linear) + abs(swing), abs(old_linear) + abs(old_swing))
        if not abs(leap[0]) + abs(leap[1]) > max(_MIN_LEAP_SPEED, _MIN_LEAP_SHARE * faster):
            return False
        if leap[0] * self._leap[0] + leap[1] * self._leap[1] < 0:
            self._reversals.append(time)
        self._leap = leap
        return (
            len(self._reversals) == _MIN_REVERSALS and time - self._reversals[0] < _REVERSAL_WINDOW
        )
