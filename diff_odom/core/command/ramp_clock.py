"""How much time a ramp may use, by a clock that may be simulated: pausing and jumping."""

_STALLED = 0.25  # s of wall time without a tick of the clock
_LONGEST = 0.1  # s; no hiccup or jump may release more than this, or two periods, at once


class RampClock:
    def __init__(self, wall: float, time: float) -> None:
        self._wall = self._ticked = wall
        self._time = time

    def elapsed(self, wall: float, time: float, period: float, stopping: bool) -> float:
        """Seconds since the last call. A stop goes ahead on wall time if the clock stands."""
        seconds = time - self._time
        if seconds:
            self._ticked = wall
        elif stopping and wall - self._ticked > _STALLED:
            seconds = wall - self._wall
        self._wall, self._time = wall, time
        return min(max(seconds, 0.0), max(_LONGEST, 2 * period))
