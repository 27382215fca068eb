"""Every kind of wheel data becomes totals here, and all later stages see only those."""

import math

from diff_odom.core.encoders.values import GAP, STUCK, longest_pause
from diff_odom.core.settings.parameters import Encoders

_MAX_BRIDGED_PAUSE = 2.0  # s; of a longer pause between two speeds nothing is known


class Totals:
    """Of one joint that reports steps or speeds, or counts without a direction."""

    def __init__(self, settings: Encoders) -> None:
        self.direction = 1.0  # of a single channel's counts
        self.wrap = settings.encoder_wrap
        self._settings = settings
        self._total = 0.0
        self._count: float | None = None
        self._stamp = self._first_arrival = 0  # ns; the last stamp, and when it first came
        self._time: int | None = None  # ns; speeds are integrated up to here
        self._period = 0.0  # s
        self._speed = 0.0

    def add(self, value: float, stamp: int, arrival: int) -> float:
        if not self._settings.position_feedback:
            step = self._integral(value, self._seconds(stamp, arrival))
        elif self._settings.encoder_increments:
            step = value
        else:
            step = self._rise(value)
        if self._settings.single_channel_encoders:
            step = abs(step) * self.direction
        self._total += step
        return self._total

    def _rise(self, count: float) -> float:
        """A count that falls has rolled over, or was reset."""
        rise = count - (count if self._count is None else self._count)
        self._count = count
        if self.wrap:
            rise = math.remainder(rise, self.wrap)
        return max(rise, 0.0)

    def _integral(self, speed: float, seconds: float) -> float:
        """A speed has held since the one before. Across a pause, only what both show counts."""
        before = self._speed
        self._speed = speed
        if self._period and seconds > longest_pause(self._period):
            common = sorted((0.0, before, speed))[1] if seconds < _MAX_BRIDGED_PAUSE else 0.0
            return speed * self._period + common * (seconds - self._period)
        self._period = max(seconds, 0.9 * self._period)  # in bursts, that of the bursts
        return speed * seconds

    def _seconds(self, stamp: int, arrival: int) -> float:
        """Since the message before."""
        if stamp != self._stamp:
            self._stamp = stamp
            self._first_arrival = arrival
        elif arrival - self._first_arrival > STUCK:
            stamp += arrival - self._first_arrival
        seconds = 0.0 if self._time is None else (stamp - self._time) / 1e9
        if -GAP < seconds < 0:  # it is late, and a later speed has covered its time
            return 0.0
        self._time = stamp
        return self._period if seconds < 0 else seconds
