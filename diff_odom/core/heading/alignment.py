"""Pairs the IMU's turns with the wheels' over the same time, whatever their rates and clocks."""

from collections import deque
from typing import NamedTuple

from diff_odom.core.heading.imu import ImuReading, Turn

_MEMORY = 10_000  # samples of one sensor that may wait for the other
_OTHER_CLOCK = 2.0  # s between the two sensors' stamps that show at once that the clocks differ
_LAG, _LAGGING = 0.5, 20  # s that show it when they last for this many readings


class Span(NamedTuple):
    """A stretch of time that both sensors have seen."""

    seconds: float = 0.0
    gyro: float = 0.0  # rad, as the IMU gave it
    wheels: float = 0.0  # rad, by the parameters
    forward: float = 0.0  # m
    applied: float = 0.0  # rad by which the pose has turned for it so far


class Alignment:
    def __init__(self) -> None:
        self._turns: deque[Turn] = deque(maxlen=_MEMORY)
        # The time in ns, and the totals of a span's wheels, forward and applied.
        self._wheels: deque[tuple[int, float, float, float]] = deque(maxlen=_MEMORY)
        self._wheel_latency: int | None = None  # of a sample that no reading was compared with
        self._lagging = 0
        self.offset = 0  # ns from the IMU's clock to the wheels'
        self.covered = -(2**63)  # ns; spans have been made up to here
        self.silence = 0.0  # s of the wheels' time since the last span

    def add_imu(self, reading: ImuReading, turn: Turn | None) -> None:
        if self._wheel_latency is not None:
            self._match_clocks(reading.arrival - reading.stamp - self._wheel_latency)
        if turn:
            offset = self.offset
            self._turns.append(
                Turn(turn.start + offset, turn.end + offset, turn.angle) if offset else turn
            )

    def add_wheels(
        self, now: int, arrival: int, turn: float, forward: float, applied: float
    ) -> Span | None:
        """Note the wheels' step. Returns the time that has now been seen by both, if any."""
        wheels, turns = self._wheels, self._turns
        before, *totals = wheels[-1] if wheels else (now, 0.0, 0.0, 0.0)
        if now < before:
            wheels.clear()
            turns.clear()
            self.covered = before = now
        wheels.append((now, totals[0] + turn, totals[1] + forward, totals[2] + applied))
        self._wheel_latency = arrival - now
        self.silence += (now - before) / 1e9

        start = end = max(self.covered, wheels[0][0])
        angle = 0.0
        while turns:
            first, last, whole = turns[0]
            if first >= now or start < end < first:  # what follows a hole is the next span
                break
            if first > end:
                start = end = first
            if (until := last if last < now else now) > end:
                angle, end = angle + whole * (until - end) / (last - first), until
            if last > now:
                break
            turns.popleft()
        if end == start:
            return None
        self.covered, self.silence = end, 0.0
        (a, b, c), (x, y, z) = self._totals_at(start), self._totals_at(end)
        return Span((end - start) / 1e9, angle, x - a, y - b, z - c)

    def _totals_at(self, time: int) -> tuple[float, float, float]:
        """Interpolated. It forgets what came before, so ask in the order of time."""
        wheels = self._wheels
        while len(wheels) > 1 and wheels[1][0] <= time:
            wheels.popleft()
        start, a, b, c = wheels[0]
        if len(wheels) == 1 or time == start:
            return a, b, c
        end, x, y, z = wheels[1]
        share = (time - start) / (end - start)
        return a + (x - a) * share, b + (y - b) * share, c + (z - c) * share

    def _match_clocks(self, skew: int) -> None:
        """Trust the stamps, unless the times of arrival show that they are of different clocks."""
        self._wheel_latency = None
        error = abs(skew - self.offset) / 1e9
        self._lagging = self._lagging + 1 if error > _LAG else 0
        if error > _OTHER_CLOCK or self._lagging >= _LAGGING:
            self.offset, self._lagging = skew if abs(skew) / 1e9 > _LAG else 0, 0
            self._turns.clear()
