"""From velocity commands to wheel speeds: limits, ramps and the watchdog."""

import math

from diff_odom.core.command.ramp import Ramp
from diff_odom.core.command.ramp_clock import RampClock
from diff_odom.core.model.kinematics import wheel_motion
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import AxisLimits, WheelSpeedSettings

_ABSURD = 1e6  # m/s or rad/s; such a command is corrupt, like NaN


class Commander:
    """`wall` is a steady clock and `time` the robot's, which may be simulated; both in s."""

    def __init__(
        self, settings: WheelSpeedSettings, problems: Problems, wall: float, time: float
    ) -> None:
        self._problems = problems
        self._linear, self._angular = Ramp(settings.linear), Ramp(settings.angular)
        self._clock = RampClock(wall, time)
        self._command = (0.0, 0.0)
        self._arrival = -math.inf
        self.configure(settings)

    def configure(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        self._linear.configure(settings.linear)
        self._angular.configure(settings.angular)
        for prefix, limits in (("linear.x", settings.linear), ("angular.z", settings.angular)):
            if limits.max_velocity == 0:
                self._problems.report(
                    prefix,
                    f"{prefix}.max_velocity is 0, so a command that needs this axis stops the "
                    "robot. Leave it out for no limit.",
                )

    @property
    def stopping(self) -> bool:
        return self._command == (0.0, 0.0)

    def command(self, linear: float, angular: float, wall: float) -> bool:
        """Take in a command (m/s, rad/s). False if it is refused."""
        if not (abs(linear) < _ABSURD and abs(angular) < _ABSURD):
            self._problems.drop(
                "bad_command",
                f"The command ({linear:g} m/s, {angular:g} rad/s) is no velocity and is ignored. "
                "The robot stops after cmd_vel_timeout. Check what publishes cmd_vel.",
            )
            return False
        self._command, self._arrival = (linear, angular), wall
        return True

    def output(self, wall: float, time: float) -> tuple[float, float]:
        """The left and the right motor's command now, in `output_unit`."""
        settings = self._settings
        if 0 < settings.cmd_vel_timeout <= wall - self._arrival:
            self._command = (0.0, 0.0)
        linear, angular = self._within_limits(*self._command)
        stopping = not (linear or angular)
        seconds = self._clock.elapsed(wall, time, 1 / settings.command_rate, stopping)
        self._ramp_to(linear, angular, seconds)
        left, right = self._wheel_speeds(self._linear.velocity, self._angular.velocity)
        share = self._saturation(left, right)
        return self._for_motors(left * share, right * share)

    def _within_limits(self, linear: float, angular: float) -> tuple[float, float]:
        """The command, slowed on both axes alike, so that its curve holds."""
        share = min(
            _allowed_share(linear, self._settings.linear),
            _allowed_share(angular, self._settings.angular),
            self._saturation(*self._wheel_speeds(linear, angular)),
        )
        return linear * share, angular * share

    def _ramp_to(self, linear: float, angular: float, seconds: float) -> None:
        """Each axis ramps on its own, but speeds up only into what the other leaves the wheels."""
        settings = self._settings
        arm = settings.separation / 2
        top = (settings.max_wheel_speed or math.inf) * min(settings.radii)
        top = max(top, abs(linear) + abs(angular) * arm) * (1 + 1e-12)  # m/s at the rim
        axes = [(self._linear, linear, 1.0), (self._angular, angular, arm)]
        if not self._linear.limited:
            axes.reverse()
        other, _, other_arm = axes[1]
        taken = other.committed * other_arm if other.limited else 0.0
        for ramp, target, lever in axes:
            room = max(0.0, top - taken) / lever
            ramp.advance(max(-room, min(target, room)), seconds)
            taken = ramp.committed * lever

    def _wheel_speeds(self, linear: float, angular: float) -> tuple[float, float]:
        left, right = wheel_motion(linear, angular, self._settings.separation)
        return left / self._settings.radii[0], right / self._settings.radii[1]

    def _saturation(self, left: float, right: float) -> float:
        fastest, top = max(abs(left), abs(right)), self._settings.max_wheel_speed or math.inf
        return top / fastest if fastest > top else 1.0

    def _for_motors(self, left: float, right: float) -> tuple[float, float]:
        settings = self._settings
        # A driver turns m/s back into rad/s with the nominal radius, which keeps the calibration.
        factor = {
            "rad/s": 1.0,
            "m/s": settings.wheel_radius,
            "rpm": 60 / math.tau,
            "ticks/s": settings.ticks_per_revolution / math.tau,
        }[settings.output_unit]
        return (
            left * (-factor if settings.invert_left_motor else factor) + 0.0,  # never -0.0
            right * (-factor if settings.invert_right_motor else factor) + 0.0,
        )


def _allowed_share(velocity: float, limits: AxisLimits) -> float:
    highest = math.inf if limits.max_velocity is None else limits.max_velocity
    lowest = -highest if limits.min_velocity is None else limits.min_velocity
    return max(lowest, min(velocity, highest)) / velocity if velocity else 1.0
