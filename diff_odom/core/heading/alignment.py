"""Pairs the IMU's turns with the wheels' over the same time, whatever their rates and clocks."""

from collections import deque
from typing import NamedTuple

from diff_odom.core.heading.imu import ImuReading, Turn

_MAX_WAITING_SAMPLES = 10_000  # samples of one sensor that may wait for the other
_OTHER_CLOCK = 2.0  # s between the two sensors' stamps that show at once that the clocks differ
_MIN_STEP = 0.04  # s; a smaller step of the IMU's clock is jitter
_LAG, _LAGGING = 0.5, 20  # s that show it when they last for this many readings


class Span(NamedTuple):
    """A stretch of time that is settled: the IMU has reported on it, or no longer will."""

    seconds: float
    gyro: float | None  # rad, as the IMU gave it
    wheels: float  # rad, by the parameters
    forward: float  # m
    applied: float  # rad by which the pose has turned for it so far


class Alignment:
    def __init__(self) -> None:
        self.turns: deque[Turn] = deque(maxlen=_MAX_WAITING_SAMPLES)
        # The time in ns, and the totals of a span's wheels, forward and applied.
        self._wheels: deque[tuple[int, float, float, float]] = deque(maxlen=_MAX_WAITING_SAMPLES)
        self._wheel_latency: int | None = None  # of a sample that no reading was compared with
        self._lagging = 0
        self._last, self._was_stray = (0, 0), False  # the IMU's stamp and arrival
        self._least_step = 0.0  # ns of the IMU's clock that the wheels' samples can show
        self._settled = 0  # ns; spans have been made up to here,
        self._totals = (0.0, 0.0, 0.0)  # and these were the totals then
        self.offset = 0  # ns from the IMU's clock to the wheels'
        self.silence = 0.0  # s of the wheels' time since the IMU last reported

    def on_wheels_clock(self, reading: ImuReading, period: float) -> ImuReading | None:
        """None for the first of another clock, which may be a stray. `period` is in s."""
        stamp, arrival = reading.stamp or reading.arrival, reading.arrival
        due = round(period * 1e9) * (1 + self._was_stray)
        step, waited = stamp - self._last[0] - due, arrival - self._last[1] - due
        if period and abs(step) > max(2 * abs(waited), 2e9 * period, self._least_step):
            self._was_stray = not self._was_stray
            if self._was_stray:
                return None
            self.offset -= step  # no such time has passed, so its clock was set
        self._last, self._was_stray = (stamp, arrival), False
        if self._wheel_latency is not None:
            self._match_clocks(arrival - stamp - self._wheel_latency)
        stamp += self.offset
        return reading if stamp == reading.stamp else reading._replace(stamp=stamp)

    def add_wheels(
        self, now: int, arrival: int, turn: float, forward: float, applied: float
    ) -> None:
        before, turns, forwards, applieds = (
            self._wheels[-1] if self._wheels else (now, 0.0, 0.0, 0.0)
        )
        if now < before or not self._wheels:  # the clock was set back
            self._wheels.clear()
            self._settled = before = now
            if self.turns and self.turns[0].start > now + _OTHER_CLOCK * 1e9:
                self.turns.clear()
        self._wheels.append((now, turns + turn, forwards + forward, applieds + applied))
        self._wheel_latency = arrival - now
        self._least_step = max(1.5 * (now - before), _MIN_STEP * 1e9)
        self.silence += (now - before) / 1e9

    @property
    def is_settled(self) -> bool:
        """Whether it is no use to ask for another span."""
        return not self.turns or self._settled == self._wheels[-1][0]

    def next_span(self, patience: float) -> Span | None:
        """`patience` is the seconds for which the IMU's readings are waited for."""
        turns, now = self.turns, self._wheels[-1][0]
        end, angle = self._settled, 0.0
        while turns and turns[0].start <= end < now:
            first, last, whole = turns[0]
            if (until := last if last < now else now) > end:
                angle = angle + whole * (until - end) / (last - first)
                end = until
            if last <= now:
                turns.popleft()
        if end > self._settled:
            self.silence = 0.0
            return self._settle(end, angle)
        end = min(turns[0].start, now) if turns else now - round(patience * 1e9)
        return self._settle(end, None) if end > self._settled else None

    def _settle(self, end: int, gyro: float | None) -> Span:
        wheels = self._wheels
        while len(wheels) > 1 and wheels[1][0] <= end:
            wheels.popleft()
        time, turn, forward, applied = wheels[0]
        if len(wheels) > 1 and end > time:
            later = wheels[1]
            share = (end - time) / (wheels[1][0] - time)
            turn += (later[1] - turn) * share
            forward += (later[2] - forward) * share
            applied += (later[3] - applied) * share
        before, seconds = self._totals, (end - self._settled) / 1e9
        self._settled = end
        self._totals = (turn, forward, applied)
        return Span(seconds, gyro, turn - before[0], forward - before[1], applied - before[2])

    def _match_clocks(self, skew: int) -> None:
        """Trust the stamps, unless the times of arrival show that they are of different clocks."""
        self._wheel_latency = None
        error = abs(skew - self.offset) / 1e9
        self._lagging = self._lagging + 1 if error > min(_LAG, 2 * abs(skew) / 1e9) else 0
        if error > _OTHER_CLOCK or self._lagging >= _LAGGING:
            self.offset = skew if abs(skew) / 1e9 > _LAG else 0
            self._lagging = 0
            self.turns.clear()
