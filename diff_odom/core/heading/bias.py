"""A steady turn that the wheels do not see: is the robot being turned, or is the bias wrong?

The filter's gate keeps such a turn out, and must not lock in a wrong bias. So the rate that has
lasted longer is the bias, and of two that have lasted alike, the smaller.
"""

import math

from diff_odom.core.heading.filter import GYRO_BIAS, Comparison, HeadingFilter
from diff_odom.core.heading.window import TURNING, Window

MAX_BIAS = 0.35  # rad/s
_MIN_DURATION = 1.0  # s for which a turn must be steady, to be a bias
_TRIAL_TIME = 3.0  # s of rest for which a new bias may still be a touch of the robot
_MAX_VEER_DURATION = 6.0  # s for which a robot turns steadily while its wheels drive straight,
_MAX_HAND_DURATION = 40.0  # and while they stand,
_SLOWEST_HAND = 0.04  # at so many rad/s or more


class BiasWatch:
    def __init__(self) -> None:
        self._age = 0.0  # s since the bias was taken up
        self._seconds = self._angle = 0.0  # of the turn that the wheels have not seen
        self._wheels = 0.0  # rad that they have seen meanwhile
        self._agreed = 0.0  # s since the last disagreement
        self._held = 0.0  # s for which the bias had held before that turn

    def forget_pose(self) -> None:
        self._age = self._seconds = self._angle = 0.0

    def add(self, window: Window, seen: Comparison, estimate: HeadingFilter) -> bool:
        """Gives up a wrong bias. True while the disagreement is likely to be the bias."""
        self._age += window.seconds
        self._gather(window, seen, estimate.by_wheels(window.wheels, window.forward))
        is_on_trial = self._held < _TRIAL_TIME
        if not self._seconds:
            # Driving is no trial, for then a wrong bias passes for a veer.
            if seen.agrees and not (is_on_trial and window.moving):
                self._held += window.seconds
            return False
        rate = self._angle / self._seconds
        new = estimate.bias + rate
        if abs(self._wheels) > abs(self._angle) / 3 + 2 * window.tick or abs(new) > MAX_BIAS:
            return False
        may_be_a_hand = not window.moving and abs(rate) > _SLOWEST_HAND
        patience = longest = _MAX_HAND_DURATION if may_be_a_hand else _MAX_VEER_DURATION
        if not estimate.knows_bias:
            patience = _MIN_DURATION
        elif self._held < _MAX_HAND_DURATION:
            odds = math.exp((abs(new) - abs(estimate.bias)) / GYRO_BIAS)
            shortest = 0.0 if is_on_trial and not window.moving else _MIN_DURATION
            patience = max(shortest, min(self._held * odds, longest))
        if self._seconds >= patience and abs(self._angle) > 3 * window.tick:
            age = self._age if patience < longest else 0.0
            estimate.replace_bias(rate, self._seconds, age, window)
            self._age = self._held = self._seconds
            self._seconds = self._angle = 0.0
        return patience <= _MIN_DURATION

    def _gather(self, window: Window, seen: Comparison, by_wheels: float) -> None:
        """With coarse ticks, a steady disagreement shows only now and then."""
        unseen = seen.turn - by_wheels
        rate = self._angle / self._seconds if self._seconds else 0.0
        self._agreed = 0.0 if seen.agrees is False else self._agreed + window.seconds
        rounding = 2 * window.tick if window.moving else 0.0
        is_steady = abs(unseen - rate * window.seconds) < abs(rate) * window.seconds / 2 + rounding
        has_ended = self._agreed > _MIN_DURATION and abs(rate) * self._agreed > 4 * window.tick
        wheels_turn = abs(by_wheels) > TURNING * window.seconds + rounding
        if wheels_turn or has_ended or not is_steady or (seen.agrees and not window.moving):
            self._seconds = self._angle = 0.0
        if not wheels_turn and (self._seconds or seen.agrees is False):
            self._wheels = by_wheels + (self._wheels if self._seconds else 0.0)
            self._seconds += window.seconds
            self._angle += unseen
