"""The text protocol of ros_arduino_bridge: `o` sets the motors, and `e` asks for the counts."""

import re

from diff_odom.core.settings.parameters import SERIAL_MAX_DUTY

Pair = tuple[int, int]  # the left and the right

COUNTS_REQUEST = b"e\r"
# The answer to `o` shows where the counts begin, so the tail of a cut line cannot pass for them.
# Lines that do not start as a number does are the firmware's own talk.
_ANSWERS = re.compile(rb"OK\r?\n(?:[^\d\n-].*\n){0,3}(-?\d{1,10}) (-?\d{1,10})\r?\n")
_COUNTER_SPAN = 2**32
_MIN_LEAP = 16  # ticks beyond the last step
_MIN_FALL = 4  # ticks; a wheel may rock by so many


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


class Totals:
    """The counts, carried on over the restarts of a board, each of which sets its own to 0."""

    def __init__(self) -> None:
        self.restarts = 0
        self._before = self._last = self._steps = (0, 0)  # the totals at the restart; its own

    def add(self, counts: Pair, missed: int) -> Pair:
        """`missed` is the number of periods before these in which no counts came."""
        steps = _signed(counts[0] - self._last[0]), _signed(counts[1] - self._last[1])
        if missed and self._has_restarted(counts, steps, missed):
            self.restarts += 1
            self._before = self._before[0] + self._last[0], self._before[1] + self._last[1]
            steps = (0, 0)
        self._last, self._steps = counts, steps
        return _signed(self._before[0] + counts[0]), _signed(self._before[1] + counts[1])

    def _has_restarted(self, counts: Pair, steps: Pair, missed: int) -> bool:
        """They have fallen most of the way to 0, as no wheel that rolled on would have."""
        has_fallen = max(map(abs, counts)) <= max(map(abs, self._last)) / 2
        for step, usual in zip(steps, self._steps):
            least, most = sorted((0, 2 * usual * (missed + 1)))
            if has_fallen and not least - _MIN_FALL <= step <= most + _MIN_FALL:
                return True
        return False


def _distance(old: int, new: int) -> int:
    return abs(_signed(new - old))


def _signed(count: int) -> int:
    return (count + _COUNTER_SPAN // 2) % _COUNTER_SPAN - _COUNTER_SPAN // 2
