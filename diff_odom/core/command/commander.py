"""From velocity commands to motor commands: the permission, the ramps, and the limiter."""

import dataclasses
import math

from diff_odom.core.command.limiter import FASTEST, STOP, Limiter, Twist, within_limits
from diff_odom.core.command.motors import Motors, Pair
from diff_odom.core.command.permission import MAX_PAUSE, QUEUE_TIME, EStop, Permission
from diff_odom.core.command.speed_control import SpeedControl
from diff_odom.core.command.twist_ramp import RampClock, TwistRamp
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

_MIN_MEANT_SPEED = 5e-4  # m/s; a slower command may be a planner's rounding


class Commander:
    """`wall` is a steady clock and `time` the robot's, which may be simulated; both in s.

    `discovery` is for how long, at first, a sender of e_stop may not have been found yet.
    """

    def __init__(
        self,
        settings: WheelSpeedSettings,
        problems: Problems,
        wall: float,
        time: float,
        discovery: float = 0.0,
    ) -> None:
        self._problems = problems
        self._clock = RampClock(wall, time)
        self._ramp = TwistRamp(settings)
        self._limiter = Limiter(settings)
        self.motors = Motors(settings)
        self.permission = Permission(wall, discovery)
        self.speed_control = None
        if settings.speed_control:
            self.speed_control = SpeedControl(self.motors, problems, time)
        self.twist = STOP  # of the last output
        self._command = STOP
        self._arrival = -math.inf
        self._ignore_commands_until = -math.inf
        self._awake = wall
        self.configure(settings)

    def configure(self, settings: WheelSpeedSettings) -> None:
        if settings.output_unit == "duty":  # no duty is faster than max_duty
            top = min(settings.max_wheel_speed or math.inf, self.motors.full_wheel_speed)
            settings = dataclasses.replace(settings, max_wheel_speed=top)
        self._settings = settings
        self.motors.configure(settings)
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
        e_stop = self.e_stop(wall)
        self.permission.note_command(wall)
        if e_stop in (EStop.PRESSED, EStop.EXPIRED) or wall < self._ignore_commands_until:
            return False
        if (linear, angular) != self._command:
            if not (abs(linear) < FASTEST and abs(angular) < FASTEST):
                return self._refuse(linear, angular, "is no velocity")
            target = within_limits((linear, angular), self._settings)
            top = self._settings.max_plausible_speed
            if top and max(map(abs, self._settings.drive.wheel_motion(*target))) > top:
                cause = f"needs a wheel faster than max_plausible_speed ({top:g} m/s)"
                return self._refuse(linear, angular, cause)
            self._command = (linear, angular)
            self._target = target
        self._arrival = wall
        return True

    def halt(self) -> None:
        """Forget the command and the ramps: the next output is a stop."""
        self._command = self._target = STOP
        self._come_to_rest()

    def e_stop(self, wall: float) -> EStop:
        """Whether it may drive now. Call it at least every `MAX_PAUSE`."""
        self._notice_stall(wall)
        state = self.permission.state(wall, self._settings.e_stop_timeout)
        if state is EStop.UNKNOWN:  # the command stands, and is followed once that is known
            self._come_to_rest()
        elif state is not EStop.RELEASED:
            self.halt()
        return state

    def output(self, wall: float, time: float) -> Pair:
        """The left and the right motor's command now, in `output_unit`."""
        may_drive = self.e_stop(wall) is EStop.RELEASED
        if wall >= self.deadline:
            self._command = self._target = STOP
        twist = self.twist = self._ramped(self._target if may_drive else STOP, wall, time)
        if self.speed_control:
            outputs = self._controlled(self.speed_control, twist, time)
        else:
            outputs = self._open_loop(twist)
        return self.motors.wired(outputs) if may_drive else self.motors.stop

    def _ramped(self, target: Twist, wall: float, time: float) -> Twist:
        seconds, braking = self._clock.elapsed(wall, time, self._settings.output_period)
        if target == STOP == self._ramp.twist == self.twist:  # parked
            self._ramp.scale(0.0)
            return STOP
        self._ramp.advance(target, seconds)
        if braking:
            self._ramp.slow_down(target, braking)
        twist = self._limiter.limit(self._ramp.twist, target == STOP, seconds + braking)
        self._ramp.go_on_from(twist)
        return twist

    def _controlled(self, control: SpeedControl, twist: Twist, time: float) -> Pair:
        if self._settings.single_channel_encoders:
            control.wheels.command(*twist)
        duties = control.duties(self.motors.speeds(twist), not self.stopping, time)
        if control.is_blocked:  # so that it starts again from rest
            self._ramp.scale(0.0)
            self.twist = STOP
        return duties

    def _open_loop(self, twist: Twist) -> Pair:
        if twist == STOP:
            return 0.0, 0.0
        speeds = self.motors.speeds(twist)
        unit = self._settings.output_unit
        outputs = self.motors.outputs(speeds)
        fastest = max(abs(speeds[0]), abs(speeds[1]))
        rounds_to_zero = outputs == (0, 0) and unit != "duty" and fastest > _MIN_MEANT_SPEED
        if rounds_to_zero and twist == self._target:
            self._problems.report(
                "rounded",
                f"The wheels should roll at {fastest:.3g} m/s, which is 0 in whole {unit}. "
                "Choose a finer output_unit, or a Float as output_type.",
            )
        return outputs

    def _come_to_rest(self) -> None:
        self._ramp.scale(0.0)
        if self.speed_control:
            self.speed_control.reset()

    def _refuse(self, linear: float, angular: float, cause: str) -> bool:
        self._problems.drop(
            "bad_command",
            f"The command ({linear:g} m/s, {angular:g} rad/s) {cause} and is ignored. "
            "The robot stops after cmd_vel_timeout. Check what publishes cmd_vel.",
        )
        return False

    def _notice_stall(self, wall: float) -> None:
        """After a stall the robot has stopped, or should have, and queued commands are old."""
        seconds = wall - self._awake
        self._awake = wall
        timeout = self._settings.cmd_vel_timeout
        if timeout and seconds > max(MAX_PAUSE, timeout + self._settings.output_period):
            self.halt()
            self._ignore_commands_until = wall + QUEUE_TIME
