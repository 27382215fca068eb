"""From the wheels' speeds to the numbers that the motor driver takes."""

import math

from diff_odom.core.command.limiter import allowed_share
from diff_odom.core.settings.parameters import WheelSpeedSettings

Pair = tuple[float, float]  # the left and the right

CREEP = 0.01  # of the speed at max_duty; a slower wheel gets no duty, and not min_duty


class Motors:
    def __init__(self, settings: WheelSpeedSettings) -> None:
        self.settings = settings
        # rad/s at max_duty. That is a fact about the motors, so a new limit does not change it.
        self.full_speed = settings.max_wheel_speed or math.inf

    def commands(self, speeds: Pair) -> Pair:
        """For speeds in rad/s, in `output_unit`."""
        if self.settings.output_unit == "duty":
            return self.wired((self.duty(speeds[0]), self.duty(speeds[1])))
        factor = self._units_per_radian()
        left, right = speeds[0] * factor, speeds[1] * factor
        if self.settings.whole_output and not self._allows(round(left), round(right)):
            left, right = math.trunc(left), math.trunc(right)
        return self.wired((left, right))

    def duty(self, speed: float) -> float:
        if abs(speed) < CREEP * self.full_speed:
            return 0.0
        return math.copysign(self.duty_for(abs(speed)), speed)

    def duty_for(self, speed: float) -> float:
        """From 0 to max_duty: what turns a motor so fast, if it is as the parameters say."""
        low, high = self.settings.min_duty, self.settings.max_duty
        return max(0.0, min(low + (high - low) * (speed / self.full_speed), high))

    def wired(self, values: Pair) -> Pair:
        """With the motors' directions, and whole if the message holds integers."""
        settings = self.settings
        left = -values[0] if settings.invert_left_motor else values[0]
        right = -values[1] if settings.invert_right_motor else values[1]
        if settings.whole_output:
            return self._whole(left), self._whole(right)
        return left + 0.0, right + 0.0  # never -0.0

    def _whole(self, value: float) -> float:
        if self.settings.output_unit == "duty" and abs(round(value)) > self.settings.max_duty:
            return math.trunc(value)
        return round(value)

    def _allows(self, left: float, right: float) -> bool:
        """Whether these outputs are within the limits."""
        settings, factor = self.settings, self._units_per_radian()
        left, right = left / factor * settings.radii[0], right / factor * settings.radii[1]
        return allowed_share(((left + right) / 2, settings.turn(left, right)), settings) > 1 - 1e-9

    def _units_per_radian(self) -> float:
        match self.settings.output_unit:
            case "m/s":  # a driver divides by the nominal radius again, which keeps the calibration
                return self.settings.wheel_radius
            case "rpm":
                return 60 / math.tau
            case "ticks/s":
                return 1 / self.settings.radians_per_unit
        return 1.0
