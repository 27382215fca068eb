"""How much time a ramp may use, by a clock that may be simulated: coarse, pausing and jumping."""

_STANDING = 0.25  # s of wall time without a tick of the clock
_CRAWL = 0.01  # of the wall's pace; a slower clock stands too
_MAX_STEP_TIME = 0.1  # s; no hiccup or jump may release more than this, or two periods, at once


class RampClock:
    def __init__(self, wall: float, time: float) -> None:
        self._wall = self._ticked = wall
        self._time = time

    def elapsed(self, wall: float, time: float, period: float) -> tuple[float, float]:
        """The seconds since the last call, and further seconds that serve only to slow down."""
        longest = max(_MAX_STEP_TIME, 2 * period)
        step = time - self._time
        waited = wall - self._wall
        silence = wall - self._ticked
        self._wall = wall
        self._time = time
        if step > _CRAWL * waited:
            self._ticked = wall
            seconds = min(step, longest)
            return seconds, max(min(step, silence, _STANDING) - seconds, 0.0)
        return 0.0, min(waited, longest) if silence > _STANDING else 0.0
