"""Travel that the pose has made, on its way into the twist. Each metre comes out exactly once.

A count may be coarse or stale, so its change is first spread over the time until the next is
due. What comes of that is averaged over a window, which is longer the coarser the counts are.
"""

import math
from collections import deque

_MAX_TICK_INTERVAL = 1.5  # s between two changes of a count; with more, the wheel has stood
_STEPS = 19  # of the resolution that the window should hold, so that one is well below 10%
_LONGEST_WINDOW = 0.4  # s to which it grows for that
_RESOLUTION_TIME_CONSTANT = 20.0  # s of motion over which the resolution is forgotten
_REPEATED = 1.6  # periods between two changes of a count that has repeated
_REVIEW = 0.045  # s for which the window of a steady wheel is not chosen anew
_GENTLY = 0.06  # s of the window's length for each second, which alters the speed by 3%


class MovingMean:
    """What a position is ahead of its own mean over the latest window."""

    def __init__(self) -> None:
        self.window = 0.0  # s; it must not grow faster than time passes
        self._time = 0.0
        self._pieces: deque[tuple[float, float, float]] = deque()  # start, end and travel
        self._sum = self._moment = 0.0  # of their travel, and of that times their mean age

    def lead(self, travel: float, seconds: float) -> float:
        """After this travel in these seconds."""
        pieces = self._pieces
        window = self.window
        start = self._time
        self._time = now = start + seconds
        self._moment += (self._sum + travel / 2) * seconds
        if travel:
            self._sum += travel
            pieces.append((start, now, travel))
        oldest = now - window + 1e-9
        while pieces and pieces[0][1] <= oldest:
            start, end, travel = pieces.popleft()
            self._sum -= travel
            self._moment -= travel * (now - (start + end) / 2)
        if not pieces:
            self._sum = self._moment = self._time = 0.0
            return 0.0
        start, end, travel = pieces[0]
        outside = oldest - start
        overcounted = travel * outside * outside / (2 * (end - start)) if outside > 0 else 0.0
        return self._sum - (self._moment - overcounted) / window


class WheelSmoothing:
    def __init__(self) -> None:
        self.owed = 0.0  # m that the twist has not reported yet
        self.speed = 0.0  # m/s, as reported
        self.resolution = 0.0  # m; a tick, or the travel between two refreshes of the counter
        self._mean = MovingMean()
        self._coarse_window = 0.0  # s that the resolution asks for
        self._wanted = self._unreviewed = 0.0  # s of window, and s since that was chosen
        self._waiting = self._due = 0.0  # m still to be spread, and over so many s
        self._since = 0.0  # s since the count changed,
        self._interval = math.inf  # and between that change and the one before
        self._took = 0.0  # s that the last change is taken to have taken
        self._rate = self._rise = math.nan  # m/s in the last sample, and that less the one before
        self._outlier = 0.0  # m

    @property
    def span(self) -> float:
        """The seconds over which the speed is a mean."""
        return self._mean.window + self._took

    def add(self, step: float, seconds: float, period: float, window: float) -> None:
        """The wheel rolled `step` (m) in these seconds. `window` is the shortest, in s."""
        self._watch_rounding(step / seconds, period)
        self._unreviewed += seconds
        if step and not (self._since or self._waiting) and seconds < _REPEATED * period:
            spread = step  # the count changes with every sample
            self._interval = self._took = seconds
            if self._unreviewed > _REVIEW or not self.owed:
                self._review(step, period, window)
        else:
            spread = self._spread(step, seconds, period)
            self._review(step, period, window)
        if self._mean.window != self._wanted:
            self._resize(seconds)
        owed = self._waiting + self._mean.lead(spread, seconds)
        self.speed = (step + self.owed - owed) / seconds
        self.owed = owed

    def _spread(self, step: float, seconds: float, period: float) -> float:
        """The share of the waiting travel that falls in this sample."""
        self._since += seconds
        if step:
            self._note_change(abs(step), seconds, period)
            self._waiting = self._waiting + step
            self._due = self._took
        spread = self._waiting
        if self._due > seconds * 1.01:
            spread *= seconds / self._due
        self._waiting = self._waiting - spread
        self._due = self._due - seconds
        return spread

    def _review(self, step: float, period: float, window: float) -> None:
        """Choose the window for the present resolution and speed."""
        seconds = self._unreviewed
        self._unreviewed = 0.0
        if self.resolution and step:
            speed = max(abs(self.speed), (abs(step) - self.resolution) / self._took, 1e-9)
            blur = min(self.resolution / speed, period)  # a change is timed to one sample at worst
            self._coarse_window = min(_STEPS * blur, _LONGEST_WINDOW)
            self.resolution /= 1 + max(seconds, self._took) / _RESOLUTION_TIME_CONSTANT
        wanted = max(window, self._coarse_window, period) - period
        is_close = 0.95 * wanted <= self._mean.window <= 1.15 * wanted
        self._wanted = self._mean.window if is_close and self.owed else wanted

    def _resize(self, seconds: float) -> None:
        """A change of the window shows in the speed, so a small one is made gently."""
        window, wanted = self._mean.window, self._wanted
        if not self.owed:  # nothing is under way
            self._mean.window = wanted
            return
        most = _GENTLY * seconds if 0.75 * wanted < window < 1.5 * wanted else seconds
        self._mean.window = max(window - most, min(wanted, window + most))

    def _note_change(self, size: float, seconds: float, period: float) -> None:
        """It took the time since the change before, unless the wheel stood in between."""
        took = max(seconds, min(self._since, 1.5 * self._interval, _MAX_TICK_INTERVAL))
        if self._since > _MAX_TICK_INTERVAL and self._interval == math.inf:
            took = seconds
        if min(took, self._took) > _REPEATED * period:  # twice in a row, the count has repeated
            self.resolution = max(self.resolution, size)
        self._interval = self._since
        self._since = 0.0
        self._took = took

    def _watch_rounding(self, rate: float, period: float) -> None:
        """A real change of speed lasts. Rounding makes a step stand out from both neighbours."""
        rise, fall = self._rise, self._rate - rate
        self._rate = rate
        self._rise = -fall
        if rise * fall > 1e-12:
            size = abs(rise if rise * rise < fall * fall else fall) * period
            if size > self.resolution:
                # It may be a jolt, unless its size was seen before, or the very same step is back.
                is_back_at_the_same_speed = abs(rise - fall) < 0.01 * abs(rise)
                is_within_the_speed = abs(rise) <= 1.01 * abs(rate)
                is_rounding = is_back_at_the_same_speed and is_within_the_speed
                believed = size if is_rounding else min(size, self._outlier)
                self.resolution = max(self.resolution, believed)
            self._outlier = max(size, 0.9 * self._outlier)
