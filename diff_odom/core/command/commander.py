"""From velocity commands to motor commands: the watchdog, the ramps, and last the limiter."""

import dataclasses
import math

from diff_odom.core.command.limiter import FASTEST, STOP, Limiter, within_limits
from diff_odom.core.command.motors import Motors, Pair
from diff_odom.core.command.ramp_clock import RampClock
from diff_odom.core.command.speed_control import SpeedControl
from diff_odom.core.command.twist_ramp import TwistRamp
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

_STALL = 0.5  # s; no shorter pause of this process is a stall
_MEANT = 5e-4  # m/s; a slower command may be a planner's rounding
_QUEUED = 0.1  # s after a stall in which the commands that waited come in


class Commander:
    """`wall` is a steady clock and `time` the robot's, which may be simulated; both in s."""

    def __init__(
        self, settings: WheelSpeedSettings, problems: Problems, wall: float, time: float
    ) -> None:
        self._problems = problems
        self._clock = RampClock(wall, time)
        self._ramp = TwistRamp(settings)
        self._limiter = Limiter(settings)
        self._motors = Motors(settings)
        self.speed_control = None
        if settings.speed_control:
            self.speed_control = SpeedControl(self._motors, problems, time)
        self.e_stop = False
        self._command = STOP
        self._arrival = self._deaf_until = -math.inf
        self._awake = wall
        self.configure(settings)

    def configure(self, settings: WheelSpeedSettings) -> None:
        if settings.output_unit == "duty":  # no duty is faster than max_duty
            top = min(settings.max_wheel_speed or math.inf, self._motors.full_speed)
            settings = dataclasses.replace(settings, max_wheel_speed=top)
        self._settings = self._motors.settings = settings
        self._ramp.configure(settings)
        self._limiter.configure(settings)
        if self.speed_control:
            self.speed_control.wheels.configure(settings)
        self._target = within_limits(self._command, settings)
        for prefix, limits in (("linear.x", settings.linear), ("angular.z", settings.angular)):
            if limits.max_velocity == 0:
                self._problems.report(
                    prefix,
                    f"{prefix}.max_velocity is 0, so a command that needs this axis stops the "
                    "robot. Leave it out for no limit.",
                )

    @property
    def stopping(self) -> bool:
        return self._command == STOP

    @property
    def deadline(self) -> float:
        """The wall time at which the command runs out."""
        timeout = self._settings.cmd_vel_timeout
        return self._arrival + timeout if timeout and not self.stopping else math.inf

    def command(self, linear: float, angular: float, wall: float) -> bool:
        """Take in a command (m/s, rad/s). False if it is refused."""
        self._notice_stall(wall)
        if self.e_stop or wall < self._deaf_until:
            return False
        if (linear, angular) != self._command:
            if not (abs(linear) < FASTEST and abs(angular) < FASTEST):
                return self._refuse(linear, angular, "is no velocity")
            target = within_limits((linear, angular), self._settings)
            top = self._settings.max_plausible_speed
            if top and abs(target[0]) + abs(target[1]) * self._settings.separation / 2 > top:
                cause = f"needs a wheel faster than max_plausible_speed ({top:g} m/s)"
                return self._refuse(linear, angular, cause)
            self._command, self._target = (linear, angular), target
        self._arrival = wall
        return True

    def halt(self) -> None:
        """Forget the command and the ramps: the next output is zero."""
        self._command = self._target = STOP
        self._ramp.scale(0.0)
        if self.speed_control:
            self.speed_control.reset()

    def set_e_stop(self, pressed: bool) -> None:
        """While it is pressed, commands are not taken in."""
        self.e_stop = pressed
        if pressed:
            self.halt()

    def output(self, wall: float, time: float) -> Pair:
        """The left and the right motor's command now, in `output_unit`."""
        self._notice_stall(wall)
        if wall >= self.deadline:
            self._command = self._target = STOP
        seconds, braking = self._clock.elapsed(wall, time, 1 / self._settings.command_rate)
        self._ramp.advance(self._target, seconds)
        if braking:
            self._ramp.slow_down(self._target, braking)
        twist = self._limiter.limit(self._ramp.twist, self._target == STOP, seconds + braking)
        self._ramp.go_on_from(twist)
        speeds = self._settings.wheel_speeds(*twist)
        if self.speed_control:
            if self._settings.single_channel_encoders:
                self.speed_control.wheels.command(*twist)
            return self._controlled(self.speed_control, speeds, time)
        commands = self._motors.commands(speeds)
        if commands == (0, 0) and twist == self._target != STOP:
            self._warn_of_rounding(speeds)
        return commands

    def _controlled(self, control: SpeedControl, speeds: Pair, time: float) -> Pair:
        duties = control.duties(speeds, not self.stopping, time)
        if control.is_blocked:  # so that it starts again from rest
            self._ramp.scale(0.0)
        return self._motors.wired(duties)

    def _warn_of_rounding(self, speeds: Pair) -> None:
        settings = self._settings
        rim = max(abs(speeds[0]), abs(speeds[1])) * settings.wheel_radius
        if settings.output_unit != "duty" and rim > _MEANT:
            self._problems.report(
                "rounded",
                f"The wheels should roll at {rim:.3g} m/s, which is 0 in whole "
                f"{settings.output_unit}. Choose a finer output_unit, or a Float as output_type.",
            )

    def _refuse(self, linear: float, angular: float, cause: str) -> bool:
        self._problems.drop(
            "bad_command",
            f"The command ({linear:g} m/s, {angular:g} rad/s) {cause} and is ignored. "
            "The robot stops after cmd_vel_timeout. Check what publishes cmd_vel.",
        )
        return False

    def _notice_stall(self, wall: float) -> None:
        """After a stall the robot has stopped, or should have, and queued commands are old."""
        seconds, self._awake = wall - self._awake, wall
        timeout = self._settings.cmd_vel_timeout
        if seconds > _STALL and timeout and seconds > timeout + 1 / self._settings.command_rate:
            self.halt()
            self._deaf_until = wall + _QUEUED
