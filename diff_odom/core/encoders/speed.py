"""The wheels' speeds, from counts that may be coarse, stale or badly timed.

A measurement is a count and the time at which it was new. Two kinds of sample are no measurement:
one that comes in a burst with the sample before, and a repeated count while the wheel's next
change is not yet due. A speed is travel over time between two measurements, far enough apart for
the counts' resolution to matter little.
"""

import math
from collections import deque

from diff_odom.core.encoders.selection import Travel

_BURST = 0.008  # s; samples that are closer, or closer than a third of the period, came together
_SLOWEST = 1.5  # s between two changes of a count; with more, the wheel has stood
_STEPS = 12  # of the resolution that the window should hold, so that one is below 10%
_LONGEST_WINDOW = 0.4  # s to which it grows for that
_MEMORY = 20.0  # s of motion over which the resolution is forgotten


class WheelSpeed:
    def __init__(self) -> None:
        self.speed = 0.0  # m/s
        self.span = 0.0  # s over which that is the mean
        self.resolution = 0.0  # m; a tick, or the travel between two refreshes of the counter
        self._measurements = deque([(0.0, 0.0)])  # s, m
        self._changed = 0.0  # s; when the count last changed,
        self._interval = _SLOWEST  # how long after the change before,
        self._due = 0.0  # and until when a repeat of it says nothing
        self._rate = self._rise = math.nan  # m/s in the last sample, and that less the one before
        self._window = 0.0  # s that the resolution asks for
        self._outlier = 0.0  # m

    def add(self, time: float, step: float, seconds: float, period: float, window: float) -> None:
        """The wheel rolled `step` (m) in the `seconds` up to `time`."""
        rate, measurements = step / seconds, self._measurements
        # A real change of speed lasts. Rounding makes a step stand out from both neighbours.
        rise, fall = self._rise, self._rate - rate
        self._rate, self._rise = rate, -fall
        if rise * fall > 1e-12:
            self._note_outlier(min(abs(rise), abs(fall)) * period)
        if step:
            took = (
                seconds
                if time - self._changed < seconds * 1.01
                else self._end_repeats(time, seconds)
            )
            self._interval, self._changed = time - self._changed, time
            size, resolution = abs(step), self.resolution
            repeats = took > 1.6 * period or 2 * resolution > size
            self._due = time + 1.5 * took + period if repeats else time
            if resolution:
                # A change is timed to one sample, however coarse the count.
                blur = period if resolution * took > size * period else resolution * took / size
                self._window = _STEPS * blur if _STEPS * blur < _LONGEST_WINDOW else _LONGEST_WINDOW
                self.resolution = resolution / (1 + took / _MEMORY)
        elif time < self._due:
            return
        total = measurements[-1][1] + step
        measurements.append((time, total))
        # A sum of periods falls short of the window by rounding.
        start = time - (window if window > self._window else self._window) + 1e-7
        while measurements[1][0] <= start and len(measurements) > 2:
            measurements.popleft()
        then, before = measurements[0]
        self.span = span = time - then
        self.speed = (total - before) / span

    def _note_outlier(self, size: float) -> None:
        """One may be a jolt. A size that has been seen twice is the resolution."""
        self.resolution = max(self.resolution, min(size, self._outlier))
        self._outlier = max(size, 0.9 * self._outlier)

    def _end_repeats(self, time: float, seconds: float) -> float:
        """The time that this change took: since the one before, unless the wheel stood between."""
        interval, took = time - self._changed, seconds
        if interval < _SLOWEST or self._changed:
            took = max(seconds, min(interval, 1.5 * self._interval, _SLOWEST))
        measurements, total = self._measurements, self._measurements[-1][1]
        while measurements and measurements[-1][0] > time - took - 1e-7:
            measurements.pop()
        measurements.append((time - took, total))
        return took


class WheelSpeeds:
    def __init__(self) -> None:
        self.left, self.right = WheelSpeed(), WheelSpeed()
        self.period = 0.0  # s between bursts
        self.time = 0.0  # s, without the steps whose duration is not known
        self._pending: tuple[float, float, float] | None = None  # s, m, m in this burst

    def add(self, travel: Travel, window: float) -> None:
        _, left, right, seconds, _, _ = travel
        if seconds is None:
            return
        if pending := self._pending:
            seconds, left, right = seconds + pending[0], left + pending[1], right + pending[2]
        period = self.period or seconds
        if seconds < _BURST or seconds < period / 3:
            self._pending = seconds, left, right
            return
        self._pending = None
        self.time = time = self.time + seconds
        self.period = period = period + (seconds - period if seconds < period + 0.5 else 0.5) / 8
        self.left.add(time, left, seconds, period, window)
        self.right.add(time, right, seconds, period, window)

    def measure(self, window: float) -> tuple[float, float]:
        """The left and the right wheel's speed, in m/s."""
        if self.time >= window:
            return self.left.speed, self.right.speed
        # At the very start every sample counts, unless all are of one burst.
        seconds, left, right = self._pending or (0.0, 0.0, 0.0)
        seconds += self.time
        if seconds < _BURST * 1.2:
            return 0.0, 0.0
        left += self.left.speed * self.left.span
        right += self.right.speed * self.right.span
        return left / seconds, right / seconds
