"""The twist's covariance.

The variances follow the fastest recent speed, not the present one. A filter that was told of a
small variance at rest and a large one in motion would lag each start and take each stop at once,
and so lose a little of every move.
"""

from diff_odom.core.model.covariance import Covariance, step_noise
from diff_odom.core.odometry.smoothing import WheelSmoothing
from diff_odom.core.odometry.twist import TwistMeter
from diff_odom.core.settings.parameters import OdometrySettings

# (m/s)^2. A robot that stands can still creep or be pushed, and filters divide by the variance.
VARIANCE_FLOOR = 1e-6
_SLOW = 0.1  # m/s; the least speed that the variances allow for
_MEMORY = 60.0  # s over which a fast speed is forgotten
_REFRESH = 0.1  # s for which a covariance is kept, unless the robot speeds up


class TwistNoise:
    def __init__(self, settings: OdometrySettings, wheels: TwistMeter) -> None:
        self.settings = settings
        self._wheels = wheels
        self._peak = _SLOW  # m/s
        self._time = 0.0  # s, at which `_covariance` was made,
        self._conditions: tuple[bool, float, bool] | None = None  # and for these conditions
        self._covariance = Covariance()

    def covariance(self, by_imu: bool, slip: float) -> Covariance:
        """Of vx, vy and yaw rate at the base frame. `slip` is in m/s."""
        left, right, time = self._wheels.left, self._wheels.right, self._wheels.time
        conditions = by_imu, slip, left.is_settling or right.is_settling
        fastest, age = max(abs(left.speed), abs(right.speed)), time - self._time
        is_fresh = age < _REFRESH < self._time and fastest < self._peak * 1.05
        if not (is_fresh and conditions == self._conditions):
            self._peak = max(self._peak / (1 + age / _MEMORY), fastest, _SLOW)
            self._time, self._conditions = time, conditions
            self._covariance = self._model(by_imu, slip)
        return self._covariance

    def _rounding(self, wheel: WheelSmoothing, window: float) -> float:
        """Both ends of the window are rounded."""
        variance = (max(self.settings.tick, wheel.resolution) / max(wheel.span, window)) ** 2 / 6
        return variance + wheel.speed**2 / 4 if wheel.is_settling else variance

    def _model(self, by_imu: bool, slip: float) -> Covariance:
        settings, wheels = self.settings, self._wheels
        window = max(settings.velocity_window, wheels.period) or 0.05
        noise = VARIANCE_FLOOR + settings.wheel_noise * self._peak / window
        of_linear, mixed, of_angular = step_noise(
            noise + self._rounding(wheels.left, window),
            noise + self._rounding(wheels.right, window),
            settings.separation,
        )
        if by_imu:
            mixed, of_angular = 0.0, VARIANCE_FLOOR + settings.imu_noise / window
        slide = settings.slip_noise * self._peak / window + slip * slip
        at_axle = Covariance(of_linear + slide, 0.0, mixed, VARIANCE_FLOOR + slide, 0.0, of_angular)
        offset = settings.base_frame_offset
        return at_axle.shifted(offset, 0.0) if offset else at_axle
