"""How fast the setup drives: slowly, and within the user's limits."""

import math
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.settings.parameters import AxisLimits, WheelSpeedSettings

SPEED = 0.2  # m/s
_MAX_RIM_SPEED = 0.24  # m/s in a turn on the spot
_TURN_RATE = 1.0  # rad/s
_RAMP_TIME = 0.25  # s, unless the limits need longer
_SHARE_OF_LIMIT = 0.9  # that is aimed at, as the speed is held only roughly
_SMALLEST_RADIUS = 0.015  # m; taken for max_wheel_speed until the radius is known


class Leg(NamedTuple):
    linear: float  # m/s
    angular: float  # rad/s
    seconds: float  # that it takes at those speeds
    share_of_pace: float = 1.0


class Limits:
    """`radius` (m) and `separation` (m) change as they are measured."""

    def __init__(self, settings: WheelSpeedSettings, radius: float | None) -> None:
        self.linear = settings.linear
        self.angular = settings.angular
        self.radius = radius or _SMALLEST_RADIUS
        self.separation = settings.wheel_separation
        self.own_separation: float | None = None  # m; by which a base sets its wheels' speeds
        self.slowest_turn_rate = 0.0  # rad/s; a small base may not turn at less
        self._wheel_speed = settings.max_wheel_speed or math.inf
        if not (self.speed and self.turn_rate):
            raise DiffOdomError("it must drive forward and turn both ways, which the limits forbid")

    @property
    def drive(self) -> DifferentialDrive:
        return DifferentialDrive(self.separation)

    @property
    def speed(self) -> float:
        return min(SPEED, _SHARE_OF_LIMIT * min(self.linear.top_speed(1), self._rim_speed))

    @property
    def top_turn_rate(self) -> float:
        by_wheels = self._rim_speed / (self.separation / 2)
        return _SHARE_OF_LIMIT * min(by_wheels, *map(self.angular.top_speed, (1, -1)))

    @property
    def turn_rate(self) -> float:
        """To command. A base that skids makes less of it."""
        usual = min(_TURN_RATE, _MAX_RIM_SPEED / ((self.own_separation or self.separation) / 2))
        return min(max(usual, self.slowest_turn_rate), self.top_turn_rate)

    def straight(self, metres: float, share: float = 1.0) -> Leg:
        return Leg(share * self.speed, 0.0, metres / (share * self.speed), share)

    def curve(self, metres: float, angle: float) -> Leg:
        """The outer wheel keeps to the pace."""
        outer = metres + abs(angle) * self.separation / 2
        seconds = max(outer / self.speed, abs(angle) / self.turn_rate)
        return Leg(metres / seconds, angle / seconds, seconds, metres / seconds / self.speed)

    def spin(self, angle: float, share: float = 1.0) -> Leg:
        rate = min(share * self.turn_rate, self.top_turn_rate)
        return Leg(0.0, math.copysign(rate, angle), abs(angle) / rate, rate / self.turn_rate)

    def ramp_for(self, leg: Leg) -> AxisLimits:
        """For the share of the leg's speeds, from 0 to 1 and back."""
        speeding = slowing = 1 / _RAMP_TIME
        jerk = math.inf
        for speed, limits in ((leg.linear, self.linear), (leg.angular, self.angular)):
            if speed:
                speeding = min(speeding, limits.speeding(speed) / abs(speed))
                slowing = min(slowing, limits.slowing(speed) / abs(speed))
                jerk = min(jerk, limits.jerk / abs(speed))
        return AxisLimits(max_acceleration=speeding, max_deceleration=slowing, max_jerk=jerk)

    @property
    def _rim_speed(self) -> float:
        return self._wheel_speed * self.radius
