"""A ceiling on the rate of the output."""

_LONGEST_REST = 0.02  # s; well within the jitter that arrivals are allowed


class Throttle:
    """Keeps to a schedule, so that jitter in the input cannot halve the rate."""

    def __init__(self, rate: float) -> None:
        self._period = round(1e9 / rate)  # ns
        self._due = 0
        # s after an output in which no other is due
        self.rest = min(0.85 * self._period / 1e9, _LONGEST_REST)

    def admits(self, stamp: int) -> bool:
        period = self._period
        early = self._due - stamp
        if period // 4 < early <= 2 * period:
            return False
        on_schedule = -period < early <= period
        self._due = (self._due if on_schedule else stamp) + period
        return True
