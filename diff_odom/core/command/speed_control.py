"""Speed control for motors that take a duty. docs/model.md has the reasons.

Each wheel is compared with a model motor that follows the target a little late. The loop acts on
the travel by which the wheel is behind the model, so two unequal motors still drive straight.
"""

import math

from diff_odom.core.command.motors import CREEP, Motors, Pair
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.problems import Problems

_LAG = 0.14  # s by which a usual motor and its link follow a new duty
_SMOOTHING = 0.05  # s over which the counts' rounding and jitter are averaged
_SPEED_GAIN = 0.85  # rad/s more for each rad/s too slow
_TRAVEL_GAIN = 4.8  # rad/s more for each rad behind
_LEARNING = 1.5  # rad/s more, for good, for each rad behind and each second
_MOST = 0.25  # of the full speed: the bound on each of the last two corrections
_COASTING = 0.5  # s after a stop in which a wheel's travel still counts
_MEMORY = 0.3  # s over which it is judged whether a wheel turns
_TURNING = 0.2  # of the model's speed; a slower wheel does not turn
_PATIENCE = 0.6  # s for which a wheel that does not turn is pushed
_SILENCE = 0.4  # s without counts
_DISCOVERY = 2.0  # s for which the first counts are waited for without a warning
SIDES = ("left", "right")


class WheelLoop:
    """Speeds are in rad/s, and travel in rad."""

    def __init__(self, full_speed: float) -> None:
        self.target = 0.0
        self.model_speed = 0.0
        self.behind = 0.0
        self.stuck = 0.0  # s for which it has been pushed and has not turned
        self._most = _MOST * full_speed
        self._expected = 0.0  # by the model, since the last count
        self._smoothed = self._too_slow = 0.0  # `behind`, and the rate at which that grows
        self._extra = 0.0  # what this motor needs beyond the parameters, in either direction
        self._idle = math.inf  # s since it had a target
        self._pace = 0.0  # its recent speed over the model's

    @property
    def excess(self) -> float:
        """What it is behind, or ahead, beyond what will ever be made up."""
        bound = self._most / _TRAVEL_GAIN
        return self.behind - max(-bound, min(self.behind, bound))

    @property
    def is_stalled(self) -> bool:
        return self.effort() > abs(self.target) / 2 > 0 and self._pace <= _TURNING

    @property
    def is_reversed(self) -> bool:
        return self._pace < -_TURNING

    def advance(self, seconds: float) -> None:
        """The model's motion."""
        change = (self.target - self.model_speed) * -math.expm1(-seconds / _LAG)
        self._expected += self.target * seconds - change * _LAG
        self.model_speed += change
        self._idle = 0.0 if self.target else self._idle + seconds

    def count(self, travel: float, seconds: float) -> None:
        """The encoder shows this travel, `seconds` after its last report."""
        expected, self._expected = self._expected, 0.0
        if self._idle > _COASTING:  # whatever moves it now is not the motor
            self.stuck = 0.0
            return
        self.behind += expected - travel
        if expected:
            pace = max(-3.0, min(travel / expected, 10.0))
            self._pace += (pace - self._pace) * min(seconds / _MEMORY, 1.0)

    def learn(self, seconds: float, saturated: bool) -> None:
        self._too_slow = (self.behind - self._smoothed) / (_SMOOTHING + seconds)
        self._smoothed += self._too_slow * seconds
        if not self.target:
            return
        behind = self.behind if self.target > 0 else -self.behind
        turns = self._pace > _TURNING
        pushed = behind * _TRAVEL_GAIN > self._most / 2
        self.stuck = self.stuck + seconds if pushed and not turns else 0.0
        if turns and not (saturated and behind > 0):
            extra = self._extra + _LEARNING * behind * seconds
            self._extra = max(-self._most, min(extra, self._most))

    def effort(self) -> float:
        """The speed to ask the motor for, in the target's direction."""
        correction = _SPEED_GAIN * self._too_slow + _TRAVEL_GAIN * self._smoothed
        return abs(self.target) + self._extra + (correction if self.target > 0 else -correction)


class SpeedControl:
    """Times are the robot's, in s."""

    def __init__(self, motors: Motors, problems: Problems, time: float) -> None:
        self._motors, self._problems = motors, problems
        self._time = self._started = time
        self._counted: float | None = None  # when counts last came
        self._failed = False
        self.wheels = WheelReader(motors.settings, problems)
        self.reset()

    def reset(self) -> None:
        self._loops = WheelLoop(self._motors.full_speed), WheelLoop(self._motors.full_speed)

    def read(self, reading: JointReading, time: float) -> None:
        travel = self.wheels.read(reading)
        if travel is None:
            return
        self._advance(time)
        seconds = 0.0 if self._counted is None else time - self._counted
        self._counted = time
        left, right = self._motors.settings.radii
        self._loops[0].count(travel.left / left, seconds)
        self._loops[1].count(travel.right / right, seconds)
        self._forgive()
        for loop in self._loops:
            loop.learn(seconds, loop.effort() >= self._motors.full_speed)

    def duties(self, targets: Pair, commanded: bool, time: float) -> Pair:
        """For targets in rad/s. After a failure they are 0 until nothing is `commanded`."""
        self._advance(time)
        if commanded and not self._failed and (failure := self._failure()):
            self._failed = True
            self._problems.report(
                "speed_control",
                f"Both motors are stopped until cmd_vel has been zero, because {failure}",
            )
        if self._failed or not self._has_counts():
            self._failed = self._failed and commanded
            self.reset()
            return 0.0, 0.0
        return self._duty(self._loops[0], targets[0]), self._duty(self._loops[1], targets[1])

    @property
    def is_blocked(self) -> bool:
        return self._failed or not self._has_counts()

    def _advance(self, time: float) -> None:
        seconds, self._time = time - self._time, time
        if not 0 <= seconds < _DISCOVERY and self._counted is not None:  # the clock was set
            self._counted += seconds
        elif seconds > 0:
            self._loops[0].advance(seconds)
            self._loops[1].advance(seconds)

    def _forgive(self) -> None:
        """Travel that one wheel cannot make is dropped on both alike, so that the curve holds."""
        for loop, other in (self._loops, self._loops[::-1]):
            if excess := loop.excess:
                loop.behind -= excess
                if excess * loop.target > 0 and abs(loop.target) >= abs(other.target) / 4:
                    other.behind -= excess * other.target / loop.target
        self._loops[0].behind -= self._loops[0].excess

    def _duty(self, loop: WheelLoop, target: float) -> float:
        loop.target = target if abs(target) >= CREEP * self._motors.full_speed else 0.0
        if not loop.target:
            return 0.0
        return math.copysign(self._motors.duty_for(loop.effort()), target)

    def _has_counts(self) -> bool:
        return self._counted is not None and self._time - self._counted <= _SILENCE

    def _failure(self) -> str | None:
        if not self._has_counts():
            return self._silence()
        if max(self._loops[0].stuck, self._loops[1].stuck) <= _PATIENCE:
            return None
        stuck = [(side, loop) for side, loop in zip(SIDES, self._loops) if loop.is_stalled]
        for side, loop in stuck:
            if loop.is_reversed:
                return (
                    f"the {side} encoder counts against its motor. If the wheel turns the right "
                    f"way, change invert_{side}_encoder, and otherwise invert_{side}_motor."
                )
        sides = " and the ".join(side for side, _ in stuck)
        return (
            f"the {sides} wheel is driven and does not turn. It is blocked, the motors have no "
            "power, its encoder is dead, or min_duty is far too low."
        )

    def _silence(self) -> str | None:
        """Before the first counts it only waits, because they may just not be discovered yet."""
        sides = " and the ".join(self.wheels.joints.silent_sides())
        text = (
            f"no counts come from the {sides} encoder. Check the "
            "board, and left_encoder and right_encoder or the wheels' names."
        )
        if self._counted is not None:
            return text
        if self._time - self._started > _DISCOVERY:
            self._problems.report("no_counts", f"speed_control does not drive, because {text}")
        return None
