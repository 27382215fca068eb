"""Heading from an IMU, as a correction to the wheels'.

For each stretch of time that the IMU vouches for, its turn replaces the wheels' turn. All other
time is left to the wheels, so the IMU can fail and return without a jump.
"""

import math
from collections import deque

from diff_odom.core.encoders.selection import Travel
from diff_odom.core.heading.imu import ImuReading, ImuTurns, Turn
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_MEMORY = 10_000  # samples of one sensor that may wait for the other
_OTHER_CLOCK = 2.0  # s between the two sensors' stamps that show at once that the clocks differ
_LAG, _LAGGING = 0.5, 20  # s that show it when they last for this many readings
_SETTLED = 0.5  # s for which the wheels must stay within
_CREEP = 0.0005  # m for the robot to be standing
_BIAS_HORIZON = 10.0  # s of standing that the bias is a mean over
_BIAS_GATE = 0.1  # rad/s; a standing robot whose gyro says more is being turned by hand,
_WIDE_GATE, _PATIENCE = 0.35, 5.0  # unless it has said no less for this many s since the start


class Gyro:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._source = ImuTurns(settings, problems)
        self._learns_bias = settings.heading_source == "imu_rate"
        self._turns: deque[Turn] = deque(maxlen=_MEMORY)
        self._wheels: deque[tuple[int, float]] = deque(maxlen=_MEMORY)  # ns, the wheels' yaw
        self._wheel_latency: int | None = None  # of a sample that no reading was compared with
        self._offset = 0  # ns from the IMU's clock to the wheels'
        self._lagging = 0
        self._covered: float = -math.inf  # ns; the IMU has had its say up to here
        self._crept = (0.0, 0.0)
        self._standing = _SETTLED  # s
        self._bias = self._learned = 0.0  # rad/s, and the s that it is a mean over
        self.silence = 0.0  # s of the wheels' time since the IMU last had its say
        self.rate = 0.0  # rad/s
        self.holding = False  # the robot stands, and the gyro's drift is left out

    @property
    def active(self) -> bool:
        return self._covered > -math.inf and self.silence < max(0.25, 3 * self._source.period)

    def read(self, reading: ImuReading) -> None:
        reading = reading._replace(stamp=reading.stamp or reading.arrival)
        self._match_clocks(reading)
        if turn := self._source.turn(reading):
            self._turns.append(Turn(turn.start + self._offset, turn.end + self._offset, turn.angle))

    def correction(self, travel: Travel, arrival: int, wheel_turn: float) -> float:
        """What to add (rad) to the turn that the wheels show in this travel."""
        now = travel.time
        before, yaw = self._wheels[-1] if self._wheels else (now, 0.0)
        if now < before:
            self._wheels.clear()
            self._turns.clear()
            self._covered, before = -math.inf, now
        self._wheels.append((now, yaw + wheel_turn))
        self._wheel_latency = arrival - now
        self._note_standing(travel, (now - before) / 1e9)
        self.silence += (now - before) / 1e9

        correction = 0.0
        while self._turns and self._turns[0].start < now:
            turn = self._turns[0]
            start = max(turn.start, self._wheels[0][0], self._covered)
            end = min(turn.end, now)
            if start < end:
                correction += self._replace(turn, int(start), end)
                self._covered, self.silence = end, 0.0
            if turn.end > now:
                break
            self._turns.popleft()
        return correction

    def _replace(self, turn: Turn, start: int, end: int) -> float:
        """The IMU's turn less the wheels', over a part of `turn`."""
        seconds = (end - start) / 1e9
        rate = turn.angle / ((turn.end - turn.start) / 1e9) - self._bias
        wheels = -self._wheel_yaw(start) + self._wheel_yaw(end)
        gate = _WIDE_GATE if self._standing > _PATIENCE and not self._learned else _BIAS_GATE
        self.holding = self._learns_bias and self._standing >= _SETTLED and abs(rate) < gate
        self.rate = 0.0 if self.holding else rate
        if not self.holding:
            return rate * seconds - wheels
        self._learned = min(self._learned + seconds, _BIAS_HORIZON)
        self._bias += (rate - wheels / seconds) * seconds / self._learned
        return 0.0

    def _wheel_yaw(self, time: int) -> float:
        """Interpolated. It forgets what came before, so ask in the order of time."""
        wheels = self._wheels
        while len(wheels) > 1 and wheels[1][0] <= time:
            wheels.popleft()
        if len(wheels) == 1:
            return wheels[0][1]
        (start, first), (end, second) = wheels[0], wheels[1]
        return first + (second - first) * (time - start) / (end - start)

    def _note_standing(self, travel: Travel, seconds: float) -> None:
        self._crept = left, right = self._crept[0] + travel.left, self._crept[1] + travel.right
        self._standing += seconds
        if max(abs(left), abs(right)) > _CREEP or travel.unseen:
            self._crept, self._standing = (0.0, 0.0), 0.0

    def _match_clocks(self, reading: ImuReading) -> None:
        """Trust the stamps, unless the times of arrival show that they are of different clocks."""
        latency, self._wheel_latency = self._wheel_latency, None
        if latency is None:
            return
        skew = reading.arrival - reading.stamp - latency
        error = abs(skew - self._offset) / 1e9
        self._lagging = self._lagging + 1 if error > _LAG else 0
        if error > _OTHER_CLOCK or self._lagging >= _LAGGING:
            self._offset, self._lagging = skew if abs(skew) / 1e9 > _LAG else 0, 0
            self._turns.clear()
