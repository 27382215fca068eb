"""The twist's covariance.

It is nearly constant: both wheels have the largest variance that either has lately needed. A filter
that was told of a small variance at rest and a large one in motion would lag each start and take
each stop at once, and so lose a little of every move.
"""

from diff_odom.core.model.covariance import Covariance, step_noise
from diff_odom.core.odometry.smoothing import WheelSmoothing
from diff_odom.core.odometry.twist import TwistMeter
from diff_odom.core.settings.parameters import OdometrySettings

# (m/s)^2. A robot that stands can still creep or be pushed, and filters divide by the variance.
VARIANCE_FLOOR = 1e-6
_MIN_SPEED = 0.15  # m/s that the variances allow for, so that the first start changes them little
_RISE_TIME = 15.0  # s over which they come to allow for a higher speed,
_DECAY_TIME = 600.0  # and over which a large variance is forgotten
_REFRESH_INTERVAL = 0.1  # s for which a covariance is kept


class TwistNoise:
    def __init__(self, settings: OdometrySettings, wheels: TwistMeter) -> None:
        self.settings = settings
        self._wheels = wheels
        self._speed = _MIN_SPEED  # m/s; the fastest of late
        self._rounding = 0.0  # (m/s)^2; the largest of late
        self._time = 0.0  # s, at which `_covariance` was made,
        self._conditions: tuple[bool, float] | None = None  # and for these conditions
        self._covariance = Covariance()

    def covariance(self, by_imu: bool, slip: float) -> Covariance:
        """Of vx, vy and yaw rate at the base frame. `slip` is in m/s."""
        left = self._wheels.left
        right = self._wheels.right
        time = self._wheels.time
        age = time - self._time
        if age < _REFRESH_INTERVAL < self._time and (by_imu, slip) == self._conditions:
            return self._covariance
        self._time = time
        self._conditions = by_imu, slip
        fastest = max(abs(left.speed), abs(right.speed), _MIN_SPEED)
        follow_time = _RISE_TIME if fastest > self._speed else _DECAY_TIME
        self._speed += (fastest - self._speed) * age / (follow_time + age)
        window = max(self.settings.velocity_window, self._wheels.period) or 0.05
        self._rounding = max(
            self._rounding / (1 + age / _DECAY_TIME),
            self._rounding_of(left, window),
            self._rounding_of(right, window),
        )
        self._covariance = self._model(window, by_imu, slip)
        return self._covariance

    def _rounding_of(self, wheel: WheelSmoothing, window: float) -> float:
        """Both ends of the span are rounded. While that grows, only about half of it counts."""
        span = max(wheel.span / 2, window)
        return (max(self.settings.tick, wheel.resolution) / span) ** 2 / 6

    def _model(self, window: float, by_imu: bool, slip: float) -> Covariance:
        settings = self.settings
        of_a_wheel = VARIANCE_FLOOR + settings.wheel_noise * self._speed / window + self._rounding
        of_linear, _, of_angular = step_noise(of_a_wheel, of_a_wheel, settings.separation)
        if by_imu:
            of_angular = VARIANCE_FLOOR + settings.imu_noise / window
        slide = settings.slip_noise * self._speed / window + slip * slip
        at_axle = Covariance(of_linear + slide, 0.0, 0.0, VARIANCE_FLOOR + slide, 0.0, of_angular)
        offset = settings.base_frame_offset
        return at_axle.shifted(offset, 0.0) if offset else at_axle
