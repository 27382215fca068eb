"""Travel that becomes known all at once is applied no faster than wheels move."""

from diff_odom.core.encoders.continuity import JITTER
from diff_odom.core.encoders.selection import Travel
from diff_odom.core.encoders.source import GAP


class Backlog:
    def __init__(self) -> None:
        self._time: int | None = None  # ns, of the last step
        self._left = self._right = 0.0  # m that are counted, but not yet applied

    def release(self, travel: Travel, top_speed: float, period: float) -> Travel | None:
        """The step to take now. None while a new source's stamps are behind the old one's."""
        time, left, right, seconds, _, _ = travel
        last = time if self._time is None else self._time
        if seconds is not None and time >= last and not (self._left or self._right):
            self._time = time
            return travel
        left, right = left + self._left, right + self._right
        seconds = (time - last) / 1e9
        if -GAP <= seconds < 0:
            self._left, self._right = left, right
            return None
        allowed = top_speed * ((seconds if seconds >= 0 else period) + JITTER)
        longest = max(abs(left), abs(right))
        share = allowed / longest if longest > allowed > 0 else 1.0
        self._time, self._left, self._right = time, left * (1 - share), right * (1 - share)
        return travel._replace(left=left * share, right=right * share)
