"""All of the setup's motion. Time, the counts and the lidar bound each move.

The user's limits hold in each. A move starts at rest and ends at rest.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from diff_odom.core.command.ramp import Ramp
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.progress import Progress
from diff_odom.tools.setup.interfaces import Base, Output, User
from diff_odom.tools.setup.motors import Aim, BoardMotors, TwistMotors
from diff_odom.tools.setup.pace import Leg, Limits
from diff_odom.tools.setup.sensors import RawCounts, Wheels
from diff_odom.tools.setup.surroundings import Sighting, Snapshot, Surroundings

_SILENCE = 0.8  # s without a scan or a count, at which the robot stops,
_MAX_SILENCE = 6.0  # and for which it then waits
_MAX_HICCUPS = 5
_STALL_TIME = 2.5  # s for which a driven wheel may show no count
_MAX_PUSHES = 3  # for a turn on the spot, in which tracks scrub
_MIN_REST, _MAX_REST = 0.6, 6.0  # s after each move,
_QUIET_TIME = 0.3  # until the counts have stood for so long
_MARGIN = 0.1  # m that stay free, beyond the way to stop
_MIN_SHIFT = 0.03  # m of the lidar that show in which direction it goes
_SLIP_WAY, _MIN_GRIP = 0.15, 0.3  # m by the wheels, and the share of it that the lidar must show
_TIME_MARGIN = 4.0  # over the s that a leg should take; a base may have limits of its own
_SIDES = ("left", "right")


class End(Enum):
    DONE = auto()
    OBSTACLE = auto()
    SLIP = auto()  # the wheels turn, and the lidar shows no motion
    STALL = auto()
    SILENCE = auto()


class Move(NamedTuple):
    """What happened from one rest to the next."""

    end: End
    marks: tuple[int, int]  # of the capture
    commanded: Output  # m and rad
    changes: list[float]  # s; when the raw counts changed
    sighting: Sighting | None
    counts: Array  # of each wheel; zeros until they are known
    seconds: float = 0.0  # of its leg that it has driven

    @property
    def sure_sighting(self) -> Sighting | None:
        return self.sighting if self.sighting and self.sighting.is_sure else None


@dataclass
class Response:
    """How the robot has answered so far."""

    stop_time: float = 1.0  # s from the decision to stop until the counts show rest
    coast: float = 0.0  # s at its speed that make the way in that time


@dataclass
class _Start:
    """Of a move."""

    mark: int
    snapshot: Snapshot
    counts: Array
    changes: int
    commanded: Array


class Pilot:
    def __init__(
        self,
        base: Base,
        user: User,
        motors: TwistMotors | BoardMotors,
        limits: Limits,
        raw: RawCounts,
        surroundings: Surroundings,
        radius: float,
    ) -> None:
        self.base = base
        self.motors = motors
        self.limits = limits
        self.raw = raw
        self.surroundings = surroundings
        self.radius = radius  # m; of the robot
        self.wheels: Wheels | None = None  # once they are known,
        self.metres_per_count = math.nan  # and with them the scale as it seems so far
        self.response = Response()
        self.seconds = 0.0  # spent in moves and rests
        self.on_time: Progress = lambda seconds: None  # is told `seconds` as they pass
        self._user = user
        self._hiccups = 0
        self._move_start = self._start()

    def now(self) -> float:
        return self.base.capture.now() / 1e9

    def changes(self) -> list[float]:
        """Of the raw counts, in the present move."""
        return self.raw.changes[self._move_start.changes :]

    def seen(self) -> tuple[float, float]:
        """The m and rad that the lidar has moved and turned in the present move."""
        before, now = self._move_start.snapshot.pose, self.surroundings.snapshot().pose
        return before.distance_to(now), abs(now.yaw - before.yaw)

    def pulse(self, efforts: Callable[[float], tuple[float, float] | None], rests: bool) -> Move:
        """Of a board whose wheels are unknown. `efforts` gets the s since the start."""
        assert isinstance(self.motors, BoardMotors)
        start, began = self._begin(), self.now()
        while (end := self._hindrance(None)) is None and (now := efforts(self.now() - began)):
            self._step(self.motors.pulse(*now))
        if end is End.SILENCE:
            self._wait_for_sensors()
        if rests:
            self.rest()
        return self._finish(start, end or End.DONE)

    def follow(
        self, leg: Leg, until: Callable[[], bool] = lambda: False, may_scrub: bool = False
    ) -> Move:
        """It goes on after a hiccup, and raises if the wheels do not turn.

        `may_scrub`: the wiring is unknown, so a straight may be a turn on the spot.
        """
        start, pushes = self._begin(), 0
        is_a_curve = leg.linear and leg.angular  # whose inner wheel may be too slow to turn
        while True:
            end = self._drive(leg, until)
            if end is End.SILENCE:
                self._wait_for_sensors()
            elif end is not End.STALL or is_a_curve:
                break
            elif pushes < _MAX_PUSHES and (may_scrub or self._is_a_spin_that_never_started(leg)):
                pushes += 1
            else:
                raise DiffOdomError(self._why_no_counts())
        move = self._finish(start, end)._replace(seconds=self._done(leg))
        if end is End.SLIP:
            self._back_off(leg)
        return move

    def rest(self, at_least: float = _MIN_REST) -> None:
        began = self.now()
        while (elapsed := abs(self.now() - began)) < _MAX_REST + at_least:
            if elapsed > at_least and self.now() - self._last_count() > _QUIET_TIME:
                return
            self._step(self.motors.stop)

    def _begin(self) -> _Start:
        while not self.base.send(self.motors.stop):
            self._step(self.motors.stop)
        self._step(self.motors.stop)
        self._move_start = self._start()
        return self._move_start

    def _start(self) -> _Start:
        snapshot, changes = self.surroundings.snapshot(), len(self.raw.changes)
        return _Start(self.base.capture.mark, snapshot, self._counts(), changes, np.zeros(2))

    def _finish(self, start: _Start, end: End) -> Move:
        metres, radians = start.commanded.tolist()
        return Move(
            end,
            (start.mark, self.base.capture.mark),
            (metres, radians),
            self.changes(),
            self.surroundings.since(start.snapshot),
            self._counts() - start.counts,
        )

    def _drive(self, leg: Leg, until: Callable[[], bool]) -> End:
        """One attempt, up to the rest after it."""
        rates = self._wheel_speeds(leg) / self.metres_per_count
        self.motors.begin(Aim(leg[:2], rates, leg.share_of_pace))
        self.surroundings.on_the_spot = not leg.linear
        ramp = Ramp(self.limits.ramp_for(leg))
        slip = _SlipWatch(self.surroundings, self._done(leg) * abs(leg.linear))
        began = self.now()
        while (end := self._hindrance(leg)) is None:
            elapsed = abs(self.now() - began)
            done = self._done(leg)
            if until() or done + self.response.coast >= leg.seconds:
                end = End.DONE
            elif self.wheels and self._has_stalled(began):
                end = End.STALL
            elif elapsed > _TIME_MARGIN * leg.seconds + _STALL_TIME:
                end = End.DONE
            elif leg.linear and self.wheels and slip.shows(done * abs(leg.linear)):
                end = End.SLIP
            if end:
                break
            self._advance(leg, ramp, 1.0)
        self._stop(leg, ramp)
        return end

    def _advance(self, leg: Leg, ramp: Ramp, target: float) -> None:
        before = self._counts()
        seconds = self._step(None)
        ramp.advance(target, seconds)
        self.base.send(self.motors.output(ramp.velocity, self._counts() - before, seconds))
        self._move_start.commanded += np.array(leg[:2]) * ramp.velocity * seconds
        if self.wheels:
            self.wheels.reader.command(leg.linear, leg.angular)

    def _stop(self, leg: Leg, ramp: Ramp) -> None:
        began, done, was_steady = self.now(), self._done(leg), ramp.velocity == 1
        while ramp.velocity:
            self._advance(leg, ramp, 0.0)
        self.rest()
        if was_steady and self._last_count() > began:
            coast = self._done(leg) - done if self.wheels else 0.0
            self.response = Response(self._last_count() - began, min(coast, leg.seconds / 3))

    def _wheel_speeds(self, leg: Leg) -> Array:
        return np.array(self.limits.drive.wheel_motion(leg.linear, leg.angular))

    def _done(self, leg: Leg) -> float:
        """The s of the leg that it has driven: by the wheels, or else by the commands."""
        if self.wheels:
            speeds = self._wheel_speeds(leg)
            return float(self._rolled() @ np.sign(speeds) / np.abs(speeds).sum())
        return float(
            np.abs(self._move_start.commanded).sum() / (abs(leg.linear) + abs(leg.angular))
        )

    def _hindrance(self, leg: Leg | None) -> End | None:
        if self._silent_sensor(_SILENCE):
            return End.SILENCE
        around = self.surroundings
        if leg and not leg.linear:
            # Until the axle's place is known, only half the radius is sure to be the robot.
            radius = self.radius / 2 if around.mounting.axle is None else self.radius
            return End.OBSTACLE if around.nearest() < radius else None
        if direction := self._direction(leg):
            speed = abs(leg.linear) if leg else self.limits.speed
            stopping = speed * self.response.stop_time
            if around.free_way(direction, self.radius) < _MARGIN + stopping:
                return End.OBSTACLE
        return None

    def _direction(self, leg: Leg | None) -> complex | None:
        """In which the robot goes, in the lidar's frame."""
        if leg and (forward := self.surroundings.mounting.forward):
            return math.copysign(1.0, leg.linear) * forward
        before, now = self._move_start.snapshot.pose, self.surroundings.pose
        moved = complex(now.x - before.x, now.y - before.y) * cmath.exp(-1j * now.yaw)
        return moved / abs(moved) if abs(moved) > _MIN_SHIFT else None

    def _has_stalled(self, since: float) -> bool:
        assert self.wheels
        return self.now() - max(since, float(self.wheels.counted.min())) > _STALL_TIME

    def _is_a_spin_that_never_started(self, leg: Leg) -> bool:
        return not leg.linear and not self._rolled().any()

    def _why_no_counts(self) -> str:
        assert self.wheels
        standing = self.now() - self.wheels.counted > _STALL_TIME
        sides = " and the ".join(side for side, stands in zip(_SIDES, standing) if stands)
        text = f"the {sides or 'one'} wheel is driven, and shows no count"
        return (
            f"{text}. It may be held, a bumper or a stop button may be pressed, the motors may "
            "have no power, or the encoder may be unplugged"
        )

    def _back_off(self, leg: Leg) -> None:
        """It pushes against something, so it is as large as that is far."""
        self._count_hiccup(
            "the wheels keep turning while the lidar shows no motion. The robot pushes against "
            "something, or its wheels slip; put it in the open, and give --robot-radius"
        )
        if (nearest := self.surroundings.nearest()) < 1.0:
            self.radius = max(self.radius, nearest)
        if leg.linear > 0 and (speed := min(leg.linear, self.limits.linear.top_speed(-1))):
            self._begin()
            self._drive(Leg(-speed, 0.0, _MARGIN / speed, leg.share_of_pace), lambda: False)

    def _silent_sensor(self, seconds: float) -> str | None:
        heard = {"the counts have": (self.wheels or self.raw).heard}
        if self.surroundings.topic:
            heard[f"{self.surroundings.topic} has"] = self.surroundings.heard
        return next((name for name, time in heard.items() if self.now() - time > seconds), None)

    def _wait_for_sensors(self) -> None:
        began, silent = self.now(), self._silent_sensor(0.0)
        while late := self._silent_sensor(_SILENCE / 2):
            silent = late
            self._step(self.motors.stop)
            if abs(self.now() - began) > _MAX_SILENCE:
                break
        cause = "check that node and its link"
        if self.base.capture.stalled:
            cause = f"this computer has fallen behind, so stop other programs, or else {cause}"
        if late:
            raise DiffOdomError(f"{silent} fallen silent; {cause}")
        self._count_hiccup(f"{silent} paused again and again; {cause}")

    def _count_hiccup(self, complaint: str) -> None:
        self._hiccups += 1
        if self._hiccups > _MAX_HICCUPS:
            raise DiffOdomError(complaint)

    def _step(self, output: Output | None) -> float:
        """Returns the s that have passed."""
        if output:
            self.base.send(output)
        began, before = self.now(), self._counts()
        try:
            self.base.wait()
            if self._user.wants_a_stop():
                raise DiffOdomError("a key was pressed")
        except BaseException:
            self.base.send(self.motors.stop)
            raise
        (self.wheels or self.raw).update()
        left, right = ((self._counts() - before) * self.metres_per_count).tolist()
        motion = self.limits.drive.body_motion(left, right)
        self.surroundings.update(*(motion if self.wheels else (0.0, 0.0)))
        seconds = abs(self.now() - began)
        self.seconds += seconds
        self.on_time(self.seconds)
        return seconds

    def _counts(self) -> Array:
        return self.wheels.counts if self.wheels else np.zeros(2)

    def _rolled(self) -> Array:
        """The m of each wheel in the present move."""
        return np.asarray((self._counts() - self._move_start.counts) * self.metres_per_count)

    def _last_count(self) -> float:
        if self.wheels:
            return float(self.wheels.counted.max())
        return self.raw.changes[-1] if self.raw.changes else -math.inf


class _SlipWatch:
    def __init__(self, surroundings: Surroundings, way: float) -> None:
        self._surroundings = surroundings
        self._restart(way)

    def shows(self, way: float) -> bool:
        """Whether the robot stands, although the wheels have now made this way."""
        around = self._surroundings
        if not around.mounting.forward or way - self._way < _SLIP_WAY:
            return False
        moved = around.pose.distance_to(self._pose)  # a silent lidar shows no slip
        stands = around.unsure_steps == self._unsure_steps and moved < _MIN_GRIP * (way - self._way)
        self._restart(way)
        return stands

    def _restart(self, way: float) -> None:
        self._way = way
        self._pose = self._surroundings.pose
        self._unsure_steps = self._surroundings.unsure_steps
