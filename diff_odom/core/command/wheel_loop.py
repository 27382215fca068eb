"""One wheel under speed control: what a model motor would do, and what its encoder shows.

Speeds are in m/s and travel in m, both at the rim.
"""

import math
from typing import NamedTuple

_MIN_SMOOTHING, _MAX_SMOOTHING = 0.065, 0.35  # s over which the speed is measured,
_SMOOTHING_TICKS = 1.3  # and between those, the time of so many ticks
_RECENT_TIME = 0.4  # s over which it is judged how the wheel has been running
_ROLLING_SHARE = 0.5  # of the model's speed, that a wheel must have reached to be rolling
_MIN_ROLLING_SPEED = 0.1  # m/s; a slower wheel may stick and slip by itself,
_MIN_ROLLING_SHARE = 0.2  # unless that is over this share of its full speed
_OVERDUE_TICKS = 3.0  # that a rolling wheel must miss, to have stopped suddenly
_RELEASE_TICKS, _RELEASE_TIME = 2.5, 0.04  # ticks, and s of travel, that show it to move again
_HELD_TIMEOUT = 0.7  # s for which such a wheel keeps its duty,
_STALL_TIMEOUT = 1.6  # and for which one at rest is pushed
_SILENT_SHARE = 0.8  # of the model's travel; with less, a silent board has restarted
_MIN_BACKWARD_SHARE = 0.1  # of the full speed, that a reversed encoder must show,
_MIN_BACKWARD_TIME = 0.3  # after so many s


class Motor(NamedTuple):
    """As the parameters have it."""

    full_speed: float  # at max_duty
    lowest_effort: float  # the speed, below 0, that stands for no duty at all


class WheelLoop:
    def __init__(self, motor: Motor) -> None:
        self._motor = motor
        self.slowest_rolling = min(_MIN_ROLLING_SPEED, _MIN_ROLLING_SHARE * motor.full_speed)
        self.target = 0.0
        self.direction = 1.0  # of the last target
        self.model_target = 0.0  # an earlier one, by the link's delay
        self.model_speed = 0.0
        self.speed = 0.0  # as measured
        self.behind = 0.0  # the model's travel less the wheel's
        self.load = 0.0  # what this motor needs beyond the parameters, as a speed
        self.correction = 0.0  # all that feedback adds, likewise
        self.standing = 0.0  # s since it last counted in its direction
        self.is_held = False  # it was rolling, and has suddenly stopped counting
        self._unread = 0.0  # s since the last count that was used,
        self._expected = self._unread_travel = 0.0  # and the model's and the wheel's travel since
        self._recent_speed = self._recent_correction = 0.0
        self._best_speed = -math.inf  # in its direction, since that was set

    @property
    def too_slow(self) -> float:
        """In its direction."""
        return (self.model_speed - self.speed) * self.direction

    @property
    def counts_backward(self) -> bool:
        """Faster than it did before, so it is not just slow to reverse."""
        margin = max(abs(self.target) / 2, _MIN_BACKWARD_SHARE * self._motor.full_speed)
        is_faster = self.speed * self.direction < min(self._best_speed, 0.0) - margin
        return is_faster and self.standing > _MIN_BACKWARD_TIME

    def has_stalled(self, tick: float, share_of_timeout: float = 1.0) -> bool:
        if not self.target:
            return False
        timeout = _HELD_TIMEOUT if self.is_held else _STALL_TIMEOUT
        return self.standing > share_of_timeout * timeout + _OVERDUE_TICKS * tick / abs(self.target)

    def feedback(self) -> float:
        """In its direction. More duty is wrong both for an obstacle and for a dead encoder."""
        return (self._recent_correction if self.is_held else self.correction) * self.direction

    def aim(self, target: float) -> None:
        if target * self.direction < 0:
            self.direction = -self.direction
            self._best_speed = -math.inf
            self.standing = 0.0
        self.target = target

    def shrink(self, share: float) -> None:
        """What was needed for a faster target is too much for this one."""
        self.behind *= share
        self.load *= share
        self.correction *= share
        self._recent_correction *= share
        self._best_speed = min(self._best_speed, 0.0)

    def advance(self, seconds: float, lag: float) -> None:
        """The model follows the target with this time constant."""
        change = (self.model_target - self.model_speed) * -math.expm1(-seconds / lag)
        self._expected += self.model_target * seconds - change * lag
        self.model_speed += change
        if self.model_target * self.direction < 0:  # it cannot have reversed yet
            self._best_speed = -math.inf

    def count(
        self, travel: float, seconds: float, tick: float, after_silence: bool = False
    ) -> None:
        """The encoder shows this travel, `seconds` after its last report."""
        if not self.target:
            self._expected = self.speed = self._recent_speed = 0.0
            self.is_held = False
            return
        self._unread += seconds
        self._unread_travel += travel
        travel = self._unread_travel
        creep = max(_RELEASE_TICKS * tick, _RELEASE_TIME * abs(self.target))
        is_quiet = abs(travel) < creep if self.is_held else not travel
        self.standing += seconds
        if travel * self.direction > 0 and not is_quiet:
            self.standing = 0.0
        if is_quiet and (self.is_held or self._is_rolling()):  # nothing changes until it counts
            missed = self._unread * min(abs(self._recent_speed), abs(self.target))
            self.is_held |= missed > _OVERDUE_TICKS * tick
            return
        share = _SILENT_SHARE if after_silence else 0.5 if self.is_held else -math.inf
        was_blocked = travel * self.direction < share * (abs(self._expected) + 1e-9)
        if was_blocked:  # it starts again from rest, and the lost travel is not owed
            self.model_speed = self.speed = self._recent_speed = self._best_speed = 0.0
        else:
            self._measure(travel, self._unread, tick)
        self._expected = self._unread = self._unread_travel = 0.0
        self.is_held = False

    def _is_rolling(self) -> bool:
        has_rolled = self._best_speed > _ROLLING_SHARE * abs(self.model_speed)
        return abs(self.target) > self.slowest_rolling and has_rolled

    def _measure(self, travel: float, seconds: float, tick: float) -> None:
        smoothing = _SMOOTHING_TICKS * tick / abs(self.target)
        smoothing = max(_MIN_SMOOTHING, min(smoothing, _MAX_SMOOTHING))
        self.speed += (travel - self.speed * seconds) / (smoothing + seconds)
        self._best_speed = max(self._best_speed, self.speed * self.direction)
        self.behind += self._expected - travel
        self._recent_speed += (travel - self._recent_speed * seconds) / (_RECENT_TIME + seconds)
        weight = seconds / (_RECENT_TIME + seconds)
        self._recent_correction += (self.correction - self._recent_correction) * weight
