"""From the wheels' speeds to the numbers that the motor driver takes.

Speeds are in m/s at the rim of a wheel of the nominal radius.
"""

import itertools
import math

from diff_odom.core.command.limiter import Twist, allowed_share
from diff_odom.core.settings.parameters import WheelSpeedSettings

Pair = tuple[float, float]  # the left and the right

_CREEP_SHARE = 0.01  # of the speed at max_duty, and at most
_CREEP_SPEED = 0.01  # m/s: a slower wheel gets no duty, and not min_duty
_ROUNDING_SHARES = (1.0, 0.99, 0.97, 0.93, 0.85, 0.7, 0.4)  # of a speed, at which integers may fit


class Motors:
    def __init__(self, settings: WheelSpeedSettings) -> None:
        self._takes_duty = settings.output_unit == "duty"
        # In rad/s at max_duty. That is a fact about the motors, so a new limit does not change it.
        self.full_wheel_speed = settings.max_wheel_speed or math.inf
        self.configure(settings)
        self.stop = self.wired((0.0, 0.0))

    def configure(self, settings: WheelSpeedSettings) -> None:
        self.settings = settings
        self.full_speed = math.inf
        if self._takes_duty:
            self.full_speed = self.full_wheel_speed * settings.radius()
        self.creep_speed = min(_CREEP_SHARE * self.full_speed, _CREEP_SPEED)

    def speeds(self, twist: Twist) -> Pair:
        left, right = self.settings.drive.wheel_motion(*twist)
        of_left, of_right = self.settings.radius_multipliers
        return left / of_left, right / of_right

    def outputs(self, speeds: Pair) -> Pair:
        """In `output_unit`. Integers are the nearest that are within the limits."""
        if not self.settings.whole_output:
            return self._output(speeds[0]), self._output(speeds[1])
        for share in _ROUNDING_SHARES:
            exact = self._output(share * speeds[0]), self._output(share * speeds[1])
            left, right = (dict.fromkeys([round(x), math.floor(x), math.ceil(x)]) for x in exact)
            for whole in itertools.product(left, right):
                if self._allows(whole):
                    return whole
        return 0, 0

    def duty_for(self, speed: float) -> float:
        """What turns a motor so fast, if it is as the parameters say. Below 0, the dead band."""
        low, high = self.settings.min_duty, self.settings.max_duty
        return max(0.0, low + (high - low) * (speed / self.full_speed))

    def wired(self, values: Pair) -> Pair:
        """The last stage: within max_duty, in the motors' directions, and about neutral_duty."""
        settings = self.settings
        left = -values[0] if settings.invert_left_motor else values[0]
        right = -values[1] if settings.invert_right_motor else values[1]
        return self._final(left), self._final(right)

    def _final(self, value: float) -> float:
        settings = self.settings
        if not math.isfinite(value):
            value = 0.0
        if self._takes_duty:
            top = math.floor(settings.max_duty) if settings.whole_output else settings.max_duty
            value = max(-top, min(value, top))
        value += settings.neutral_duty  # which also leaves no -0.0
        return round(value) if settings.whole_output else value

    def _output(self, speed: float) -> float:
        if not self._takes_duty:
            return speed / self.unit_speed()
        if abs(speed) < self.creep_speed:
            return 0.0
        return math.copysign(self.duty_for(abs(speed)), speed)

    def _speed(self, output: float) -> float:
        """The inverse."""
        if not self._takes_duty:
            return output * self.unit_speed()
        low, high = self.settings.min_duty, self.settings.max_duty
        share = max(abs(output) - low, 0.0) / (high - low or math.inf)
        return math.copysign(share * self.full_speed, output)

    def _allows(self, outputs: Pair) -> bool:
        of_left, of_right = self.settings.radius_multipliers
        left = self._speed(outputs[0]) * of_left
        right = self._speed(outputs[1]) * of_right
        return allowed_share(self.settings.drive.body_motion(left, right), self.settings) > 1 - 1e-9

    def unit_speed(self) -> float:
        """A driver that takes m/s divides by the nominal radius, which keeps the calibration."""
        match self.settings.output_unit:
            case "m/s":
                return 1.0
            case "rpm":
                return self.settings.radius() * math.tau / 60
            case "ticks/s":
                return self.settings.unit_length
        return self.settings.radius()
