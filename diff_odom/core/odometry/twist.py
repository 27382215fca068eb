"""The twist is the pose's motion, less what the smoothing still holds. So its sum is the pose's."""

import operator
from typing import NamedTuple

from diff_odom.core.odometry.smoothing import MovingMean, WheelSmoothing
from diff_odom.core.settings.parameters import OdometrySettings

_PERIOD_TIME_CONSTANT = 0.2  # s over which the period is averaged
_PAUSE = 0.5  # s; a longer one counts for no more in it
_HANDOVER = 0.5  # s in which the yaw rate passes between the wheels' smoothing and the gyro's
_ROUNDING = 1e-7  # m or rad


class _Motion(NamedTuple):
    seconds: float = 0.0
    left: float = 0.0  # m
    right: float = 0.0  # m
    turn: float = 0.0  # rad


class TwistMeter:
    def __init__(self, settings: OdometrySettings) -> None:
        self.settings = settings
        self.left = WheelSmoothing()
        self.right = WheelSmoothing()
        self.linear = self.angular = 0.0  # m/s and rad/s, at the axle
        self.period = 0.0  # s between samples, or between bursts of them
        self.time = 0.0  # s in all
        self._burst: _Motion | None = None  # that waits for the next sample
        # The m and rad that the twist still owes, because it stood during a burst.
        self._unreported: tuple[float, float] | None = None
        self._gyro = MovingMean()
        self._gyro_share = 0.0
        self._owed_turn = 0.0  # rad
        self._sums = (0.0, 0.0, 0.0)  # s, m and rad since `mean` was called

    def add(self, seconds: float, left: float, right: float, turn: float, by_imu: bool) -> None:
        """The pose has made this step: the wheels' travel in m, and its turn in rad."""
        if self._burst or seconds <= self.period / 3:
            self._add_to_burst(seconds, left, right, turn, by_imu)
        else:
            self._measure(seconds, left, right, turn, by_imu)
        if self.settings.publish_rate:
            time, forward, angle = self._sums
            self._sums = (
                time + seconds,
                forward + self.linear * seconds,
                angle + self.angular * seconds,
            )

    def latest(self) -> tuple[float, float]:
        """Until the second measurement, it is all the travel over all the time."""
        if not (self._burst and self._burst.seconds) or self.time > self.period:
            return self.linear, self.angular
        seconds, left, right, turn = self._burst
        forward = self.linear * self.time + (self.left.owed + self.right.owed + left + right) / 2
        turn += self.angular * self.time + self._owed_turn
        return forward / (self.time + seconds), turn / (self.time + seconds)

    def mean(self) -> tuple[float, float]:
        """Since the last call, for an output that leaves samples out."""
        (seconds, forward, angle), self._sums = self._sums, (0.0, 0.0, 0.0)
        return (forward / seconds, angle / seconds) if seconds else self.latest()

    def _add_to_burst(
        self, seconds: float, left: float, right: float, turn: float, by_imu: bool
    ) -> None:
        """Samples that come together are one measurement."""
        held = self._burst or _Motion()
        self._burst = _Motion(*map(operator.add, held, (seconds, left, right, turn)))
        if self._burst.seconds <= self.period / 3:
            return
        linear, angular = self.linear, self.angular
        self._measure(*self._burst, by_imu)
        self._burst = None
        forward = (self.linear - linear) * held.seconds
        angle = (self.angular - angular) * held.seconds
        if abs(forward) + abs(angle) > _ROUNDING:
            self._unreported = forward, angle

    def _measure(
        self, seconds: float, left: float, right: float, turn: float, by_imu: bool
    ) -> None:
        self.time += seconds
        if not self.period:
            self.period = seconds
        elif (
            seconds < _PERIOD_TIME_CONSTANT / 2
        ):  # by time, so that the pauses between bursts count the most
            self.period += (seconds - self.period) * seconds / _PERIOD_TIME_CONSTANT
        else:
            self.period += min(seconds - self.period, _PAUSE) / 2
        window = self.settings.velocity_window
        self.left.add(left, seconds, self.period, window)
        self.right.add(right, seconds, self.period, window)
        owed = self._turn_under_way(turn, seconds, by_imu)
        self.linear = (self.left.speed + self.right.speed) / 2
        self.angular = (turn + self._owed_turn - owed) / seconds
        self._owed_turn = owed
        if self._unreported:
            self.linear += self._unreported[0] / seconds
            self.angular += self._unreported[1] / seconds
            self._unreported = None

    def _turn_under_way(self, turn: float, seconds: float, by_imu: bool) -> float:
        settings = self.settings
        if settings.heading_source == "wheels":
            return settings.drive.turn(self.left.owed, self.right.owed)
        wanted = max(settings.velocity_window - self.period, 0.0)
        self._gyro.window = min(wanted, self._gyro.window + seconds)
        by_gyro = self._gyro.lead(turn, seconds)
        if by_imu and self._gyro_share == 1:
            return by_gyro
        change = seconds / _HANDOVER if by_imu else -seconds / _HANDOVER
        self._gyro_share = share = max(0.0, min(self._gyro_share + change, 1.0))
        return share * by_gyro + (1 - share) * settings.drive.turn(self.left.owed, self.right.owed)
