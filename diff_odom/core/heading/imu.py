"""From IMU messages to turns about the vertical. An interval with a bad end yields none."""

import math
from typing import NamedTuple

from diff_odom.core.heading.mounting import Mounting
from diff_odom.core.model.frames import Quaternion, Vector, conjugate, multiply
from diff_odom.core.model.pose import wrap_angle
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_FASTEST = 4000.0  # beyond the range of any gyro, even in degrees a second
_JUMP = 0.1  # rad by which an orientation may differ from the expected one, plus
_ANGULAR_ACCELERATION = 20.0  # rad/s^2
_LATE = 0.5  # s; an older stamp belongs to a clock that was reset
_TURNING = 0.1  # rad/s at which an orientation must change


class ImuReading(NamedTuple):
    """The contents of an Imu message, with None for what it does not measure. Times are in ns."""

    stamp: int
    arrival: int
    orientation: Quaternion | None
    rates: Vector | None  # rad/s
    acceleration: Vector | None = None  # m/s^2
    frame: str = ""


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
        self._rate = self._rise = 0.0  # rad/s in the last reading, and that less the one before
        self._accepted_rate = self._seen_rate = 0.0  # rad/s, between orientations
        self._ripples = 0
        self.mounting = Mounting(settings)
        self.period = 0.0  # s, or 0 while it is unknown
        self.changed = 0  # ns; the stamp of the last reading that was not a repeat
        self.consistent = (
            0  # ns; and of the last whose orientation did not stand as its rate turned
        )
        self.noise = 0.0  # rad^2/s, as measured in the rate

    @property
    def noisy(self) -> bool:
        """Whether its readings vary, as a real sensor's do."""
        return self._ripples > 10

    def turn(self, reading: ImuReading) -> Turn | None:
        """The turn since the reading before, if both are good."""
        stamp, _, orientation, rates, acceleration, frame = reading
        x, y, z = self.mounting.up(frame, acceleration)
        rate = x * rates[0] + y * rates[1] + z * rates[2] if rates else math.nan
        if not (-_FASTEST < rate < _FASTEST if self._by_rate else orientation):
            self._refuse()
            return None
        last, last_rate, period = self._last, self._rate, self.period
        seconds = (stamp - last.stamp) / 1e9 if last else math.inf
        if -_LATE < seconds <= 0:
            return None
        self._last, self._rate = reading, rate
        if last is None or seconds < 0:
            return None
        self.period += (min(seconds, 3 * period) - period) / 5 if period else min(seconds, 1.5)
        if seconds > 0.2 and seconds > 3 * (period or 0.5):
            return None
        if self._by_rate or orientation != last.orientation or not abs(rate) > _TURNING:
            self.consistent = stamp
        if reading[2:] != last[2:]:
            self.changed = stamp
            self._measure_noise(rate - last_rate, seconds)
        if self._by_rate:
            return Turn(last.stamp, stamp, (last_rate + rate) / 2 * seconds)
        angle = self._between(last.orientation or (), orientation or (), rate, seconds)
        return None if angle is None else Turn(last.stamp, stamp, angle)

    def _measure_noise(self, rise: float, seconds: float) -> None:
        # Noise makes a reading stand out from both neighbours, by 0.7 of its variance on average.
        ripple = min(rise * rise, self._rise * self._rise) if rise * self._rise < 0 else 0.0
        self._rise, self._ripples = rise, self._ripples + (ripple > 1e-12)
        if self._by_rate:
            self.noise += (ripple / 0.7 * seconds - self.noise) / min(self._ripples + 1, 100)

    def _refuse(self) -> None:
        self._last = None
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

    def _between(self, old: Quaternion, new: Quaternion, rate: float, took: float) -> float | None:
        """The turn about the world's vertical, which does not depend on the mounting."""
        _, _, sine, cosine = multiply(new, conjugate(old))
        angle = wrap_angle(2 * math.atan2(sine, cosine))
        rates = (self._accepted_rate, self._seen_rate, rate)
        self._seen_rate = angle / took
        # A restarted filter reports exactly zero, which needs less of a jump to be noticed.
        allowed = (_JUMP if new[2] else _JUMP / 10) + _ANGULAR_ACCELERATION * took * took
        if not any(abs(angle - rate * took) <= allowed for rate in rates):
            self._problems.drop(
                "imu_jump",
                f"The IMU's yaw jumped by {angle:.2f} rad in {took:.3f} s, which was not counted. "
                "It restarted, or a magnet disturbs it; heading_source: imu_rate minds neither.",
            )
            return None
        self._accepted_rate = self._seen_rate
        # An orientation that knows that it is upside down already turns the right way.
        upright = new[0] ** 2 + new[1] ** 2 < 0.5
        return -angle if self._inverted and upright else angle
