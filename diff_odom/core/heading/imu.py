"""From IMU messages to turns about the vertical. An interval with a bad end yields none."""

import math
from typing import NamedTuple

from diff_odom.core.model.frames import (
    FrameTree,
    Link,
    Quaternion,
    Vector,
    conjugate,
    multiply,
    rotate,
)
from diff_odom.core.model.pose import wrap_angle
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_MAX_RATE = 4000.0  # beyond the range of any gyro, even in degrees a second
_MAX_YAW_JUMP = 0.1  # rad by which an orientation may differ from the expected one, plus
_ANGULAR_ACCELERATION = 20.0  # rad/s^2
_MAX_LATENESS = 0.5  # s; an older stamp belongs to a clock that was reset
_MAX_PAUSE = 0.2  # s, and three periods; what happened in a longer one is not known
_MAX_FIRST_PERIOD = 1.5  # s between the first two readings
_TURNING = 0.1  # rad/s at which an orientation must change
_COARSEST_RATE = 0.021  # rad/s; a gyro that is printed in whole degrees
_FLOAT_ERROR = 1e-6  # rad/s
_SPIKE_RATE = 0.8  # rad/s from one reading to the next
_GRAVITY = (7.0, 13.0)  # m/s^2; a mean acceleration outside this range is not gravity
_EVERY = 10  # readings from one look at the accelerometer to the next
_GRAVITY_SAMPLES = 1000  # that the mean is taken over, so that slopes and speeding up cancel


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
        self._held = 0.0  # rad/s of the last reading that were held back as a possible spike
        self.multiplier = settings.gyro_multiplier
        self.mounting = Mounting(settings)
        self.period = 0.0  # s, or 0 while it is unknown
        self.changed = 0  # ns; the stamp of the last reading that was not a repeat
        self.contradictory = False  # its orientation stands while its rate says that it turns
        self.noise = 0.0  # rad^2/s, as measured in the rate
        self._finest_rise = math.inf  # rad/s

    @property
    def mounting_is_known(self) -> bool:
        """Whether TF or gravity vouch for the axis and the sign of its turns."""
        return self._by_rate and self.mounting.origin in ("TF", "gravity")

    @property
    def resolution(self) -> float:
        """The rad/s to which the rate is rounded, once noise has shown that."""
        return self._finest_rise if self.noise and self._finest_rise < _COARSEST_RATE else 0.0

    def turn(self, reading: ImuReading) -> Turn | None:
        """The turn since the reading before, if both are good."""
        rate = self._vertical_rate(reading)
        is_usable = abs(rate) < _MAX_RATE if self._by_rate else reading.orientation is not None
        if not is_usable:
            self._refuse()
            return None
        last = self._last
        seconds = (reading.stamp - last.stamp) / 1e9 if last else math.inf
        if -_MAX_LATENESS < seconds <= 0:
            return None
        self._last = reading
        if last is None or not self._keeps_pace(seconds):
            self._rate = rate
            self._held = 0.0
            return None
        if not self._by_rate:
            return self._turn_by_orientation(last, reading, rate, seconds)
        if reading.rates != last.rates:
            self.changed = reading.stamp
        return Turn(last.stamp, reading.stamp, self._integral(rate, seconds) * self.multiplier)

    def _vertical_rate(self, reading: ImuReading) -> float:
        """NaN if it has none."""
        x, y, z = self.mounting.up(reading.frame, reading.acceleration)
        if not (rates := reading.rates):
            return math.nan
        return x * rates[0] + y * rates[1] + z * rates[2]

    def _turn_by_orientation(
        self, last: ImuReading, reading: ImuReading, rate: float, seconds: float
    ) -> Turn | None:
        if reading.orientation != last.orientation:
            self.changed = reading.stamp
        self.contradictory = self.changed != reading.stamp and abs(rate) > _TURNING
        angle = self._between(last.orientation or (), reading.orientation or (), rate, seconds)
        if angle is None:
            return None
        return Turn(last.stamp, reading.stamp, angle * self.multiplier)

    def _keeps_pace(self, seconds: float) -> bool:
        """Learns the period. False after a pause, or if the clock was set back."""
        if seconds < 0:
            return False
        period = self.period
        if not period:
            self.period = min(seconds, _MAX_FIRST_PERIOD)
            return seconds <= _MAX_FIRST_PERIOD
        self.period += (min(seconds, 3 * period) - period) / 5
        return seconds <= _MAX_PAUSE or seconds <= 3 * period

    def _integral(self, rate: float, seconds: float) -> float:
        """A leap of the rate waits for the next reading, and counts only if that bears it out."""
        before, late = self._rate, 0.0
        if self._held:
            if (rate - before) / self._held > 0.25:
                before, late = before + self._held, self._held * seconds / 2
            self._held = 0.0
        elif abs(rate - before) > _SPIKE_RATE and (rate - before) ** 2 * seconds > 50 * self.noise:
            self._held = rate - before
            rate = before
        if rate != before:
            self._measure_noise(rate - before, seconds)
        self._rate = rate
        return (before + rate) / 2 * seconds + late

    def _measure_noise(self, rise: float, seconds: float) -> None:
        # Noise makes a reading stand out from both neighbours, by 0.7 of its variance on average.
        ripple = min(rise * rise, self._rise * self._rise) if rise * self._rise < 0 else 0.0
        if _FLOAT_ERROR < abs(rise) < self._finest_rise:
            self._finest_rise = abs(rise)
        self._rise = rise
        self._ripples = self._ripples + 1
        self.noise += (ripple / 0.7 * seconds - self.noise) / min(self._ripples, 100)

    def _refuse(self) -> None:
        self._last = None
        lacking = "angular velocity" if self._by_rate else "orientation"
        other = "imu_orientation" if self._by_rate else "imu_rate"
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
        allowed = _MAX_YAW_JUMP if new[2] else _MAX_YAW_JUMP / 10
        allowed += _ANGULAR_ACCELERATION * took * took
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


class Mounting:
    """Which way is up in the IMU's frame: from invert_imu, else from TF, else from gravity."""

    def __init__(self, settings: OdometrySettings) -> None:
        self._inverted = settings.invert_imu
        self._bases = settings.frames[1], settings.base_frame_id.strip("/")
        self._tree = FrameTree()
        self._frame: str | None = None  # that was last looked up
        self._gravity = [0.0, 0.0, 0.0]
        self._readings = self._looks = 0
        self._up: Vector = (0.0, 0.0, -1.0 if self._inverted else 1.0)
        self.origin = "invert_imu" if self._inverted else "default"  # or "TF" or "gravity"

    def add(self, link: Link) -> None:
        self._tree.add(link)
        self._frame = None

    def up(self, frame: str, acceleration: Vector | None) -> Vector:
        """A unit vector."""
        if frame != self._frame and not self._inverted:
            self._look_up(frame)
        if acceleration and not self._readings % _EVERY and self.origin in ("default", "gravity"):
            self._follow_gravity(acceleration)
        self._readings += 1
        return self._up

    def _look_up(self, frame: str) -> None:
        self._frame = frame
        frame = frame.strip("/")
        for base in self._bases:
            # Drivers put base_link in the header by default, however the chip is mounted.
            if frame != base and (transform := self._tree.lookup(base, frame)):
                self._up = rotate(conjugate(transform.rotation), (0, 0, 1.0))
                self.origin = "TF"
                return

    def _follow_gravity(self, acceleration: Vector) -> None:
        if not math.hypot(*acceleration) < 2 * _GRAVITY[1]:
            return
        self._looks = min(self._looks + 1, _GRAVITY_SAMPLES)
        self._gravity = [g + (a - g) / self._looks for g, a in zip(self._gravity, acceleration)]
        size = math.hypot(*self._gravity)
        if _GRAVITY[0] < size < _GRAVITY[1]:
            self._up = [g / size for g in self._gravity]
            self.origin = "gravity"
