"""A steady turn that the wheels do not see: is the robot being turned, or is the bias wrong?

A bias moves only as fast as warming moves it, so the gate keeps such a turn out of the filter. But
a gate must not lock in a wrong bias for ever.
"""

from diff_odom.core.heading.filter import BIAS, YAW, Comparison, HeadingFilter
from diff_odom.core.heading.window import TURNING, Window

MAX_BIAS = 0.35  # rad/s
_KNOWN_BIAS = 0.005  # rad/s, as a standard deviation
_CLEARLY_SMALLER = 0.02  # rad/s; of two biases that differ so, the smaller is the likelier
_MIN_DURATION = 1.0  # s for which a turn must be steady, to be a bias
_MAX_VEER_DURATION = 6.0  # s for which a robot turns steadily while its wheels drive straight,
_MAX_HAND_DURATION = 40.0  # and while they stand


class BiasWatch:
    def __init__(self) -> None:
        self._age = 0.0  # s since the bias was first learnt
        self._seconds = self._angle = 0.0  # of the turn that the wheels have not seen
        self._wheels = 0.0  # rad that they have seen meanwhile
        self._agreed = 0.0  # s since the last disagreement

    def forget_pose(self) -> None:
        self._age = _MAX_HAND_DURATION
        self._seconds = self._angle = 0.0

    def add(self, window: Window, seen: Comparison, estimate: HeadingFilter) -> bool:
        """Gives up a wrong bias. True while the disagreement is likely to be the bias."""
        self._age += window.seconds
        self._gather(window, seen, estimate.by_wheels(window.wheels, window.forward))
        wheels_turn = abs(self._wheels) > abs(self._angle) / 3 + 2 * window.tick
        if wheels_turn or not self._seconds:
            return False
        old = estimate.mean[BIAS]
        new = old + self._angle / self._seconds
        if abs(new) > MAX_BIAS:
            return False
        before = self._age - self._seconds
        is_unknown = estimate.variance(BIAS) > _KNOWN_BIAS**2
        was_a_turn = before < _MAX_HAND_DURATION and abs(new) < abs(old) - _CLEARLY_SMALLER
        patience = _MAX_VEER_DURATION if window.moving else _MAX_HAND_DURATION
        if is_unknown or was_a_turn:
            patience = _MIN_DURATION
        if self._seconds >= patience and abs(self._angle) > 3 * window.tick:
            missed = (old - new) * before if was_a_turn and not is_unknown else 0.0
            estimate.replace_bias(new, window.tick)
            estimate.mean[YAW] += missed * (not window.has_moved) - self._angle
            estimate.add_noise(YAW, missed**2 + window.tick**2)
            self._age = self._seconds
            self._seconds = 0.0
            self._angle = 0.0
        return is_unknown or was_a_turn

    def _gather(self, window: Window, seen: Comparison, by_wheels: float) -> None:
        """With coarse ticks, a steady disagreement shows only now and then."""
        unseen = seen.turn - by_wheels
        rate = self._angle / self._seconds if self._seconds else 0.0
        self._agreed = 0.0 if seen.agrees is False else self._agreed + window.seconds
        rounding = 2 * window.tick * window.moving
        is_steady = abs(unseen - rate * window.seconds) < abs(rate) * window.seconds / 2 + rounding
        has_ended = self._agreed > _MIN_DURATION and abs(rate) * self._agreed > 4 * window.tick
        wheels_turn = abs(by_wheels) > TURNING * window.seconds + rounding
        if wheels_turn or has_ended or not is_steady or (seen.agrees and not window.moving):
            self._seconds = self._angle = 0.0
        if not wheels_turn and (self._seconds or seen.agrees is False):
            self._wheels = by_wheels + (self._wheels if self._seconds else 0.0)
            self._seconds += window.seconds
            self._angle += unseen
