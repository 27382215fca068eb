"""Speed control for motors that take a duty: it reads the wheels, and stops them on a fault.

The control law is in `speed_loop`. Times are the robot's, in s.
"""

import math

from diff_odom.core.command.motors import Motors, Pair
from diff_odom.core.command.speed_loop import Encoders, SpeedLoop
from diff_odom.core.command.wheel_loop import Motor
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.problems import Problems

_COUNT_TIMEOUT = 0.4  # s without counts, after which the motors stop,
_LINK_TIMEOUT = 1.0  # and after which they stay stopped
_BURST = 0.003  # s; counts that come so close together have waited on the way, and are one
_MAX_DELAY = 0.3  # s; a link is taken to be so slow, until a wheel has answered sooner
_DISCOVERY_TIME = 2.0  # s for which the first counts are waited for without a warning
_MAX_PAUSE = 0.2  # s beyond the period; after a longer one of this process, all is out of date
_MAX_FIRST_AGE = 0.03  # s; the counts that queued meanwhile are not the wheels' present speed
_COARSEST_TICK = math.tau / 20  # rad
_PROOF_TICKS = 1.5  # that show an encoder to be alive
_MAX_UNASKED_TURN = 1.1  # rad that the corrections may fail to stop
_SIDES = ("left", "right")
_CROSSED = "the encoders are in each other's sockets, or the motors are. Exchange them"


class SpeedControl:
    def __init__(self, motors: Motors, problems: Problems, time: float) -> None:
        settings = motors.settings
        self._motors = motors
        self._problems = problems
        self.wheels = WheelReader(settings, problems)
        self._time = self._started = time
        self._counted: float | None = None  # when counts last came
        self._period = 0.05  # s between them
        self._tick = settings.tick or _COARSEST_TICK * settings.radius()  # m
        self._rolled = [0.0, 0.0]  # m that each encoder has counted in the direction asked
        self._loop: SpeedLoop | None = None  # None at rest, so that nothing is owed after a stop
        self._failed = False
        self._delay = _MAX_DELAY
        self._unused = [0.0, 0.0]  # m of the latest burst,
        self._unused_seconds: float | None = None  # and the s since the one before

    @property
    def is_blocked(self) -> bool:
        return self._failed or not self._has_counts()

    def reset(self) -> None:
        self._loop = None

    def read(self, reading: JointReading, time: float, age: float = 0.0) -> None:
        """`age` is the s for which the reading has waited."""
        travel = self.wheels.read(reading)
        if self._counted is None or abs(time - self._counted) > _BURST:
            self._use_counts()
        self._advance(time)
        if travel is None or (self._counted is None and age > _MAX_FIRST_AGE):
            return
        before = self._counted
        self._counted = time
        if before is None:
            return
        of_left, of_right = self._motors.settings.radius_multipliers
        self._unused[0] += travel.left / of_left
        self._unused[1] += travel.right / of_right
        self._unused_seconds = (self._unused_seconds or 0.0) + time - before

    def duties(self, speeds: Pair, commanded: bool, time: float) -> Pair:
        """After a failure they are 0 until nothing is `commanded`."""
        self._use_counts()
        self._advance(time)
        if commanded and not self._failed and (failure := self._failure()):
            self._failed = True
            self._problems.report(
                "speed_control",
                f"Both motors are stopped until cmd_vel has been zero, because {failure}",
            )
        left, right = (0.0 if abs(each) < self._motors.creep_speed else each for each in speeds)
        if self.is_blocked or not (left or right):
            self._failed = self._failed and commanded
            self._loop = None
            return 0.0, 0.0
        loop = self._loop = self._loop or SpeedLoop(self._motor(), self._delay)
        loop.aim((left, right))
        left, right = (
            wheel.direction * self._motors.duty_for(loop.effort(wheel)) if wheel.target else 0.0
            for wheel in loop.wheels
        )
        return left, right

    def _motor(self) -> Motor:
        settings, full_speed = self._motors.settings, self._motors.full_speed
        dead_band = settings.min_duty / (settings.max_duty - settings.min_duty or math.inf)
        return Motor(full_speed, -dead_band * full_speed)

    def _advance(self, time: float) -> None:
        seconds = time - self._time
        self._time = time
        if not 0 <= seconds < self._motors.settings.output_period + _MAX_PAUSE:
            # It was held up, or its clock was set. The encoders are not to blame.
            self._loop = None
            self._counted = None
            self._started = time
        elif self._loop and seconds:
            self._loop.advance(seconds, self._period)

    def _use_counts(self) -> None:
        (left, right), seconds = self._unused, self._unused_seconds
        if seconds is not None:
            self._unused, self._unused_seconds = [0.0, 0.0], None
            self._period += (seconds - self._period) / 10
            self._count((left, right), seconds)

    def _count(self, travel: Pair, seconds: float) -> None:
        if not self._loop:
            return
        for side, wheel in enumerate(self._loop.wheels):
            self._rolled[side] += max(travel[side] * wheel.direction, 0.0)
            if travel[side]:
                self._tick = min(self._tick, abs(travel[side]))
        proof = _PROOF_TICKS * self._tick
        have_counted = self._rolled[0] > proof, self._rolled[1] > proof
        self._loop.count(travel, seconds, Encoders(self._period, self._tick, have_counted))
        self._delay = self._loop.delay

    def _has_counts(self) -> bool:
        return self._counted is not None and self._time - self._counted <= _COUNT_TIMEOUT

    def _failure(self) -> str | None:
        if not self._has_counts():
            return self._silence()
        if not (loop := self._loop):
            return None
        turned = abs(loop.turn_error) / self._motors.settings.separation
        wheels_fail = any(w.counts_backward or w.has_stalled(self._tick) for w in loop.wheels)
        if wheels_fail or (turned > _MAX_UNASKED_TURN and loop.turns_against_the_efforts):
            return self._cause(loop)
        return None

    def _cause(self, loop: SpeedLoop) -> str:
        wheels = dict(zip(_SIDES, loop.wheels))
        backward = [side for side, w in wheels.items() if w.too_slow > 1.3 * abs(w.target) > 0]
        standing = [side for side, w in wheels.items() if w.has_stalled(self._tick, 0.5)]
        races = any(-wheel.too_slow > abs(wheel.target) / 4 for wheel in loop.wheels)
        if len(backward) == 2:
            return (
                "both encoders count against their motors. Change invert_left_encoder and "
                f"invert_right_encoder; or, if it was turning on the spot, {_CROSSED}."
            )
        if loop.turns_against_the_efforts and races and not backward:
            return f"the wheel that gets less duty counts faster: {_CROSSED}."
        if backward:
            return (
                f"the {backward[0]} encoder counts against its motor. If the wheel turns the right "
                f"way, change invert_{backward[0]}_encoder, and else invert_{backward[0]}_motor."
            )
        if not standing:
            return f"the robot turns against the corrections. A wheel is held back, or {_CROSSED}."
        return (
            f"the {' and the '.join(standing)} wheel is driven and does not turn. It is blocked, "
            "the motors have no power, its encoder is dead, or min_duty is far too low."
        )

    def _silence(self) -> str | None:
        """Before the first counts it only waits, because they may just not be discovered yet."""
        sides = " and the ".join(self.wheels.joints.silent_sides())
        text = (
            f"no counts come from the {sides} encoder. Check the "
            "board, and left_encoder and right_encoder or the wheels' names."
        )
        if self._counted is not None:
            return text if self._time - self._counted > _LINK_TIMEOUT else None
        if self._time - self._started > _DISCOVERY_TIME + self._motors.settings.start_delay:
            self._problems.report("no_counts", f"speed_control does not drive, because {text}")
        return None
