"""From velocity commands to wheel speeds: limits, ramps and the watchdog."""

import math

from diff_odom.core.command.motors import motor_commands
from diff_odom.core.command.ramp import Ramp
from diff_odom.core.command.ramp_clock import RampClock
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import AxisLimits, WheelSpeedSettings

_ABSURD = 1e6  # m/s or rad/s; such a command is corrupt, like NaN
_STALL = 0.5  # s; no shorter pause of this process is a stall
_QUEUED = 0.1  # s after a stall in which the commands that waited come in


class Commander:
    """`wall` is a steady clock and `time` the robot's, which may be simulated; both in s."""

    def __init__(
        self, settings: WheelSpeedSettings, problems: Problems, wall: float, time: float
    ) -> None:
        self._problems = problems
        self._linear, self._angular = Ramp(settings.linear), Ramp(settings.angular)
        self._clock = RampClock(wall, time)
        self._command = (0.0, 0.0)
        self._arrival = self._deaf_until = -math.inf
        self._awake = wall
        self.configure(settings)

    def configure(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        # A command whose ramps have ended, and its output.
        self._steady: tuple[tuple[float, float], tuple[float, float]] | None = None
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

    @property
    def deadline(self) -> float:
        """The wall time at which the command runs out."""
        timeout = self._settings.cmd_vel_timeout
        return self._arrival + timeout if timeout and not self.stopping else math.inf

    def command(self, linear: float, angular: float, wall: float) -> bool:
        """Take in a command (m/s, rad/s). False if it is refused."""
        self._notice_stall(wall)
        if wall < self._deaf_until:
            return False
        settings, problem = self._settings, ""
        if not (abs(linear) < _ABSURD and abs(angular) < _ABSURD):
            problem = "is no velocity"
        elif top := settings.max_plausible_speed:
            limited = self._within_limits(linear, angular)
            if abs(limited[0]) + abs(limited[1]) * settings.separation / 2 > top:
                problem = f"needs a wheel faster than max_plausible_speed ({top:g} m/s)"
        if problem:
            self._problems.drop(
                "bad_command",
                f"The command ({linear:g} m/s, {angular:g} rad/s) {problem} and is ignored. "
                "The robot stops after cmd_vel_timeout. Check what publishes cmd_vel.",
            )
            return False
        self._command, self._arrival = (linear, angular), wall
        return True

    def halt(self) -> None:
        """Forget the command and the ramps: the next output is zero."""
        self._command, self._steady = (0.0, 0.0), None
        self._linear.scale(0.0)
        self._angular.scale(0.0)

    def output(self, wall: float, time: float) -> tuple[float, float]:
        """The left and the right motor's command now, in `output_unit`."""
        self._notice_stall(wall)
        if wall >= self.deadline:
            self._command = (0.0, 0.0)
        period = 1 / self._settings.command_rate
        if self._steady and self._steady[0] == self._command:
            self._clock.elapsed(wall, time, period, False)
            return self._steady[1]
        target = self._within_limits(*self._command)
        self._ramp_to(*target, self._clock.elapsed(wall, time, period, not any(target)))
        velocity = self._linear.velocity, self._angular.velocity
        left, right = self._wheel_speeds(*velocity)
        share = self._saturation(left, right)
        if share < 1 - 1e-9:  # the limit was lowered, and the ramps go on from what is sent
            self._linear.scale(share)
            self._angular.scale(share)
        speeds = motor_commands(left * share, right * share, self._settings)
        self._steady = (self._command, speeds) if velocity == target else None
        return speeds

    def _notice_stall(self, wall: float) -> None:
        """After a stall the robot has stopped, or should have, and queued commands are old."""
        settings, seconds, self._awake = self._settings, wall - self._awake, wall
        if settings.cmd_vel_timeout and seconds > max(
            settings.cmd_vel_timeout + 1 / settings.command_rate, _STALL
        ):
            self.halt()
            self._deaf_until = wall + _QUEUED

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
        if settings.preserve_turning_radius:
            self._linear.advance_with(self._angular, (linear, angular), seconds)
            return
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
        left, right = self._settings.wheel_travel(linear, angular)
        return left / self._settings.radii[0], right / self._settings.radii[1]

    def _saturation(self, left: float, right: float) -> float:
        fastest, top = max(abs(left), abs(right)), self._settings.max_wheel_speed or math.inf
        return top / fastest if fastest > top else 1.0


def _allowed_share(velocity: float, limits: AxisLimits) -> float:
    highest = math.inf if limits.max_velocity is None else limits.max_velocity
    lowest = -highest if limits.min_velocity is None else limits.min_velocity
    return max(lowest, min(velocity, highest)) / velocity if velocity else 1.0
