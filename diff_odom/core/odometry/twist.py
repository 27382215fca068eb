"""The robot's velocity, and how far to trust it."""

from collections import deque

from diff_odom.core.model.covariance import Covariance, step_noise
from diff_odom.core.model.kinematics import wheel_motion
from diff_odom.core.settings.parameters import OdometrySettings

# (m/s)^2. A robot that stands can still creep or be pushed, and filters divide by the variance.
VARIANCE_FLOOR = 1e-6
_LONGEST = 100_000  # entries; stamps that barely advance must not fill the memory


class TwistWindow:
    """Travel over time, across the fewest latest steps that span the window."""

    def __init__(self) -> None:
        self._totals = deque([(0.0, 0.0, 0.0)], maxlen=_LONGEST)  # s, m, rad

    def add(self, seconds: float, forward: float, turn: float, window: float) -> None:
        totals = self._totals
        time, distance, angle = totals[-1]
        time += seconds
        totals.append((time, distance + forward, angle + turn))
        start = time - window + 1e-7  # a sum of periods falls short of the window by rounding
        while totals[1][0] <= start and totals[1][0] < time:
            totals.popleft()

    def measure(self) -> tuple[float, float, float]:
        """Linear (m/s) and angular (rad/s) velocity, and the time (s) that they are a mean over."""
        first, last = self._totals[0], self._totals[-1]
        span = last[0] - first[0]
        if not span:
            return 0.0, 0.0, 0.0
        return (last[1] - first[1]) / span, (last[2] - first[2]) / span, span


def twist_covariance(
    linear: float, angular: float, span: float, settings: OdometrySettings, by_imu: bool
) -> Covariance:
    """The covariance of vx, vy and yaw rate at the base frame, for a mean over `span` seconds."""
    span = span or 0.05  # before the second sample
    left, right = wheel_motion(linear, angular, settings.separation)
    floor = VARIANCE_FLOOR
    if settings.ticks_per_revolution:  # both ends of the window are rounded to a tick
        floor += (settings.metres_per_unit[0] / span) ** 2 / 6
    left, right = abs(left) / span, abs(right) / span
    of_linear, mixed, of_angular = step_noise(
        floor + settings.wheel_noise * left,
        floor + settings.wheel_noise * right,
        settings.separation,
    )
    if by_imu:
        mixed, of_angular = 0.0, VARIANCE_FLOOR + settings.imu_noise / span
    slide = settings.slip_noise * (left + right) / 2
    at_axle = Covariance(of_linear + slide, 0.0, mixed, VARIANCE_FLOOR + slide, 0.0, of_angular)
    offset = settings.base_frame_offset
    return at_axle.shifted(offset, 0.0) if offset else at_axle
