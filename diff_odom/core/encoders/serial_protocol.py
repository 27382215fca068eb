"""The text protocol of ros_arduino_bridge: `o` sets the motors, and `e` asks for the counts."""

import re

from diff_odom.core.settings.parameters import SERIAL_MAX_DUTY

Pair = tuple[int, int]  # the left and the right

COUNTS_REQUEST = b"e\r"
# The answer to `o` shows where the counts begin, so the tail of a cut line cannot pass for them.
_ANSWERS = re.compile(rb"OK\r\n(-?\d{1,10}) (-?\d{1,10})\r\n")
_COUNTER_SPAN = 2**32
_MIN_LEAP = 16  # ticks beyond the last step


def motor_request(duties: Pair) -> bytes:
    left, right = (max(-SERIAL_MAX_DUTY, min(duty, SERIAL_MAX_DUTY)) for duty in duties)
    return b"o %d %d\r" % (left, right)


def counts_in(answers: bytes) -> Pair | None:
    """The latest that are whole, in the answers to an `o` and then an `e`."""
    for left, right in reversed(_ANSWERS.findall(answers)):
        counts = int(left), int(right)
        if all(count == _signed(count) for count in counts):
            return counts
    return None


class LeapFilter:
    """There is no checksum, and a lost digit leaves a number. So a leap counts once it lasts."""

    def __init__(self, first: Pair) -> None:
        self._last = first
        self._steps = (0, 0)  # up to there
        self._doubted: Pair | None = None

    def accepts(self, counts: Pair) -> bool:
        if self._fits(0, counts) and self._fits(1, counts):
            before = self._doubted or self._last
            left, right = (
                min(_distance(a, new), _distance(b, new))
                for a, b, new in zip(before, self._last, counts)
            )
            self._steps = left, right
            self._last = counts
            self._doubted = None
            return True
        self._doubted = counts
        return False

    def _fits(self, side: int, counts: Pair) -> bool:
        step = _distance(self._last[side], counts[side])
        if step <= 2 * self._steps[side] + _MIN_LEAP:
            return True
        return (
            self._doubted is not None and _distance(self._doubted[side], counts[side]) < 0.8 * step
        )


def _distance(old: int, new: int) -> int:
    return abs(_signed(new - old))


def _signed(count: int) -> int:
    return (count + _COUNTER_SPAN // 2) % _COUNTER_SPAN - _COUNTER_SPAN // 2
