"""A ceiling on the rate of the output."""

_LONGEST_REST = 0.02  # s; well within the jitter that arrivals are allowed


class Throttle:
    """Keeps to a schedule, so that jitter in the input cannot halve the rate."""

    def __init__(self, rate: float) -> None:
        self._period = round(1e9 / rate) if rate else 0  # ns
        self._due = 0
        self.rest = min(
            0.85 * self._period / 1e9, _LONGEST_REST
        )  # s after an output until the next

    def admits(self, stamp: int) -> bool:
        period = self._period
        early = self._due - stamp
        if period // 4 < early <= 2 * period:
            return False
        on_schedule = -period < early <= period
        self._due = (self._due if on_schedule else stamp) + period
        return True
