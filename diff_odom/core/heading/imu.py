"""From IMU messages to the turns that they vouch for. A doubtful interval yields none."""

import math
from typing import NamedTuple

from diff_odom.core.model.pose import wrap_angle
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_FASTEST = 35.0  # rad/s; the widest range of common gyros is 2000 degrees a second
_JUMP = 0.1  # rad by which an orientation may differ from the expected one, plus
_ANGULAR_ACCELERATION = 20.0  # rad/s^2
_LATE = 0.5  # s; an older stamp belongs to a clock that was reset


class ImuReading(NamedTuple):
    """The contents of an Imu message. Times are in ns."""

    stamp: int
    arrival: int
    roll: float  # rad; NaN, like yaw, if the message has no orientation
    yaw: float
    rate: float  # rad/s about the IMU's z axis; NaN if the message has none


class Turn(NamedTuple):
    start: int  # ns
    end: int
    angle: float  # rad


class ImuTurns:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._by_rate = settings.heading_source == "imu_rate"
        self._inverted = settings.invert_imu
        self._problems = problems
        self._last: ImuReading | None = None
        self._believed_rate = self._seen_rate = 0.0
        self.period = 0.5  # s; a guess until the second reading
        self._period_known = False

    def turn(self, reading: ImuReading) -> Turn | None:
        """The turn since the reading before, if both can be trusted."""
        if not self._usable(reading):
            self._last = None
            return None
        last = self._last
        seconds = (reading.stamp - last.stamp) / 1e9 if last else math.inf
        if -_LATE < seconds <= 0:
            return None
        self._last = reading
        if last is None or seconds < 0:
            return None
        silent = seconds > max(0.2, 3 * self.period)
        self.period += (min(seconds, 3 * self.period) - self.period) / (
            5 if self._period_known else 1
        )
        self._period_known = True
        if silent:
            return None
        if self._by_rate:
            angle = (last.rate + reading.rate) / 2 * seconds
            return Turn(last.stamp, reading.stamp, -angle if self._inverted else angle)
        return self._between_orientations(last, reading, seconds)

    def _usable(self, reading: ImuReading) -> bool:
        if abs(reading.rate) < _FASTEST if self._by_rate else math.isfinite(reading.yaw):
            return True
        lacking, other = (
            ("angular velocity", "imu_orientation")
            if self._by_rate
            else ("orientation", "imu_rate")
        )
        self._problems.drop(
            "bad_imu",
            f"An IMU message has no usable {lacking}, so the heading comes from the wheels. "
            f"If the IMU never gives one, set heading_source: {other}.",
        )
        return False

    def _between_orientations(self, old: ImuReading, new: ImuReading, took: float) -> Turn | None:
        # An orientation that knows that it is upside down already turns the right way.
        upright = abs(new.roll) < math.pi / 2
        angle = wrap_angle(new.yaw - old.yaw)
        rates = (self._believed_rate, self._seen_rate, new.rate if upright else -new.rate)
        self._seen_rate = angle / took
        # A restarted filter reports exactly zero, which needs less of a jump to be noticed.
        allowed = (_JUMP if new.yaw else _JUMP / 10) + _ANGULAR_ACCELERATION * took * took
        if not any(abs(angle - rate * took) <= allowed for rate in rates):
            self._problems.drop(
                "imu_jump",
                f"The IMU's yaw jumped by {angle:.2f} rad in {took:.3f} s, which was not counted. "
                "It restarted, or a magnet disturbs it; heading_source: imu_rate minds neither.",
            )
            return None
        self._believed_rate = self._seen_rate
        return Turn(old.stamp, new.stamp, -angle if self._inverted and upright else angle)
