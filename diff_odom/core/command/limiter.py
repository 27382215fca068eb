"""The last stage before the motors. Whatever it is given, its output is within the limits."""

import math

from diff_odom.core.settings.parameters import AxisLimits, WheelSpeedSettings

Twist = tuple[float, float]  # m/s and rad/s
STOP: Twist = (0.0, 0.0)
FASTEST = 1e6  # m/s or rad/s; a faster command is corrupt, like NaN
_MAX_LATE_OUTPUTS = 4  # by which a ramp in steps may end later than a smooth one


class Limiter:
    def __init__(self, settings: WheelSpeedSettings) -> None:
        self.configure(settings)
        self._last = STOP

    def configure(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        self._braking_left: float | None = None  # s, during a stop

    def limit(self, twist: Twist, stopping: bool, seconds: float) -> Twist:
        """`seconds` have passed since the last call."""
        if not stopping:
            self._braking_left = None
        elif self._braking_left is None:
            self._braking_left = longest_stop(self._last, self._settings)
        else:
            self._braking_left -= seconds
        overdue = self._braking_left is not None and self._braking_left <= 0
        if overdue or not (abs(twist[0]) < FASTEST and abs(twist[1]) < FASTEST):
            twist = STOP
        self._last = within_limits(twist, self._settings)
        return self._last


def within_limits(twist: Twist, settings: WheelSpeedSettings) -> Twist:
    """Slowed on both axes alike, so that its curve holds."""
    share = allowed_share(twist, settings)
    return twist[0] * share + 0.0, twist[1] * share + 0.0


def allowed_share(twist: Twist, settings: WheelSpeedSettings) -> float:
    """The largest factor, up to 1, that keeps both axes and both wheels within their limits."""
    linear, angular = twist
    left, right = settings.wheel_speeds(linear, angular) if settings.max_wheel_speed else STOP
    share = 1.0
    for speed, top in (
        (abs(linear), settings.linear.top_speed(linear)),
        (abs(angular), settings.angular.top_speed(angular)),
        (max(abs(left), abs(right)), settings.max_wheel_speed or math.inf),
    ):
        if speed > top:
            share = min(share, top / speed)
    return share


def longest_stop(twist: Twist, settings: WheelSpeedSettings) -> float:
    """The seconds after which a stop must be over, even if one axis waits for the other."""
    rim = settings.max_plausible_speed or FASTEST
    seconds = _longest_stop(twist[0], rim, settings.linear)
    seconds += _longest_stop(twist[1], 2 * rim / settings.separation, settings.angular)
    return seconds + _MAX_LATE_OUTPUTS * max(settings.output_period, 0.1) if seconds else 0.0


def _longest_stop(velocity: float, plausible: float, limits: AxisLimits) -> float:
    braking = min(limits.slowing(1), limits.slowing(-1))
    if limits.jerk == math.inf:
        return abs(velocity) / braking
    # The axis may be speeding up, and gains more until the jerk limit has ended that.
    top = min(max(limits.top_speed(1), limits.top_speed(-1)), plausible)
    rates = limits.speeding(1), limits.speeding(-1)
    acceleration = min(max(rates), math.sqrt(4 * limits.jerk * top))
    peak = abs(velocity) + acceleration**2 / (2 * limits.jerk)
    return acceleration / limits.jerk + peak / braking + 2 * math.sqrt(peak / limits.jerk)
