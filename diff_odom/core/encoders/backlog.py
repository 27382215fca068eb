"""Travel that becomes known all at once is applied no faster than wheels move."""

from diff_odom.core.encoders.values import GAP, JITTER, Travel


class Backlog:
    def __init__(self) -> None:
        self._time: int | None = None  # ns, of the last step
        self._left = self._right = 0.0  # m that are counted, but not yet applied

    def release(self, travel: Travel, top_speed: float, period: float) -> Travel | None:
        """The step to take now. None while a new source's stamps are behind the old one's."""
        last = travel.time if self._time is None else self._time
        is_in_order = travel.seconds is not None and travel.time >= last
        if is_in_order and not (self._left or self._right):
            self._time = travel.time
            return travel
        self._left += travel.left
        self._right += travel.right
        seconds = (travel.time - last) / 1e9
        if -GAP <= seconds < 0:
            return None
        if seconds < 0:  # the clock was set back
            seconds = period
        self._time = travel.time
        return self._take(travel, top_speed * (seconds + JITTER))

    def _take(self, travel: Travel, allowed: float) -> Travel:
        """As much as is `allowed` (m) of what has gathered; all of it if that is 0."""
        left, right = self._left, self._right
        longest = max(abs(left), abs(right))
        share = allowed / longest if longest > allowed > 0 else 1.0
        self._left = left * (1 - share)
        self._right = right * (1 - share)
        return travel._replace(left=left * share, right=right * share)
