"""The robot's turn, from the wheels and the IMU.

A step turns by a provisional angle at once. When a window closes, `judgement` says what the turn
was, and the difference is applied gradually. So the IMU can fail and return without a jump.
"""

import math
from typing import NamedTuple

from diff_odom.core.encoders.values import Travel
from diff_odom.core.heading import advice
from diff_odom.core.heading.alignment import Alignment, Span
from diff_odom.core.heading.health import MAX_SLIP_RATE
from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.heading.judgement import Judgement
from diff_odom.core.heading.learned import learned
from diff_odom.core.heading.window import LENGTH, Window
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_CATCH_UP_RATE = 0.5  # rad/s at which a difference is applied, at most
_CATCH_UP_TIME = LENGTH / 4  # s; the time constant with which it is applied,
_NEGLIGIBLE_ANGLE = 1e-4  # unless it is below so many rad
_IMU_TIMEOUT = 0.5  # s, or three of its periods, for which the IMU is waited for
_SILENCE_WARNING = 2.0  # s before a silent IMU is reported
_COARSEST_TICK = 0.016  # m; of a slotted disc on a toy wheel
_FINEST_TICK = 2e-5  # m; a smaller one does not matter
_MAX_COUNT_AGE = 0.2  # s; of a counter that is refreshed less often than it is sent
_FLOAT_ERROR = 1e-5  # m


class HeadingStep(NamedTuple):
    turn: float  # rad
    follows_imu: bool
    is_filtered: bool  # the heading's error is in `Heading.covariance`, not in the wheels' noise


class Heading:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._settings = settings
        self._problems = problems
        self.imu = ImuTurns(settings, problems)
        self._judgement = Judgement(settings, problems)
        self.health = self._judgement.health
        self._filter = self._judgement.filter
        self.follows_imu = False
        self.covariance = Covariance()  # what the heading's errors add to the pose's
        self._alignment = Alignment()
        self._window = Window()
        self._opened = 0  # ns; the stamp of the IMU's last change, when the window opened
        self._last = Pose(*settings.initial_pose)  # at the last window
        self._finest_step: float | None = None  # m; no tick is longer. None until it moves
        self._last_step = (0.0, 0.0)  # m
        self._resolution = 0.0  # m; a tick, or the travel between two refreshes of a counter
        self._rate = 0.0  # rad/s by the gyro, as last applied
        self._backlog = 0.0  # rad that are decided, but not yet applied

    @property
    def slip_speed(self) -> float:
        """The m/s by which the wheels may be wrong at present."""
        return self._judgement.slip.speed if self.follows_imu else 0.0

    @property
    def _tick(self) -> float:
        return self._settings.tick or self._finest_step or 0.0

    def configure(self, settings: OdometrySettings) -> None:
        old = self._settings
        self._settings = settings
        self.imu.multiplier = settings.gyro_multiplier
        self._filter.settings = settings
        if _calibration(old) != _calibration(settings):
            self._judgement.forget_sensors()

    def place(self, pose: Pose) -> None:
        """The pose was set, and owes nothing to the errors so far."""
        self._last = pose
        self._backlog = 0.0
        self.covariance = Covariance()
        self._judgement.forget_pose()

    def learned(self) -> dict[str, float | None]:
        return learned(self._filter, self._judgement.turns, self._settings)

    def read(self, reading: ImuReading) -> None:
        placed = self._alignment.on_wheels_clock(reading, self.imu.period)
        if placed and (turn := self.imu.turn(placed)):
            self._alignment.turns.append(turn)

    def step(
        self, step: Travel, arrival: int, by_wheels: float, resolution: float, pose: Pose
    ) -> HeadingStep:
        """`resolution` is the m in which the counts seem to move; `pose` is that before."""
        seconds = step.seconds or 0.0
        forward = (step.left + step.right) / 2
        if self._finest_step is None or (not self._settings.tick and self._tick > _FINEST_TICK):
            self._watch_counts(step)
        self._resolution = resolution
        timeout = max(_IMU_TIMEOUT, 3 * self.imu.period)
        self.follows_imu = self.health.usable and self._alignment.silence < timeout / 2
        if self.follows_imu and seconds < timeout:
            angle = self._rate * seconds
        elif self.health.confirmed:  # with the geometry that the gyro has taught the filter
            angle = self._filter.by_wheels(by_wheels, forward)
        else:
            angle = by_wheels
        self._alignment.add_wheels(step.time, arrival, by_wheels, forward, angle)
        while span := self._alignment.next_span(timeout):
            angle += self._add_span(span, pose)
            if self._alignment.is_settled:
                break
        angle += self._catch_up(seconds)
        return HeadingStep(angle, self.follows_imu, self._judgement.is_filtered)

    def _add_span(self, span: Span, pose: Pose) -> float:
        """Returns by how much more than before the pose is to turn for it."""
        is_heard = span.gyro is not None
        if self._window.heard != is_heard:
            self._close(pose, is_heard)
        applied = self._provisional(span)
        self._window.add(span, applied)
        if self._window.seconds >= LENGTH:
            self._close(pose, is_heard)
        return applied - span.applied

    def _watch_counts(self, step: Travel) -> None:
        """Each step is a whole number of ticks, and so is its difference from the last."""
        changes = step.left - self._last_step[0], step.right - self._last_step[1]
        self._last_step = step.left, step.right
        for change in changes:
            if abs(change) > _FLOAT_ERROR:
                self._finest_step = min(abs(change), self._finest_step or _COARSEST_TICK)

    def _provisional(self, span: Span) -> float:
        """The span's turn until its window closes."""
        if span.gyro is None or not self.health.usable:
            return span.applied
        moving = self._window.moving or bool(span.wheels or span.forward)
        if self._filter.resting and not moving:
            self._rate = 0.0
            return 0.0
        by_gyro = self._filter.by_gyro(span.gyro * self.health.scale, span.seconds, moving)
        by_wheels = self._filter.by_wheels(span.wheels, span.forward)
        # Until it has agreed in a turn, it may be in any unit, and may stray only slowly.
        leeway = (MAX_SLIP_RATE if self.health.confirmed else _CATCH_UP_RATE) * span.seconds
        leeway += 2 * max(self._tick, self._resolution) / self._settings.separation
        if abs(by_gyro - by_wheels) > leeway:
            return by_wheels + math.copysign(leeway, by_gyro - by_wheels)
        self._rate = by_gyro / span.seconds
        return by_gyro

    def _catch_up(self, seconds: float) -> float:
        if not self._backlog:
            return 0.0
        most = _CATCH_UP_RATE * min(seconds, LENGTH)
        part = self._backlog
        if abs(part) > _NEGLIGIBLE_ANGLE and seconds < _CATCH_UP_TIME:
            part *= seconds / _CATCH_UP_TIME
        if abs(part) > most:
            part = math.copysign(most, part)
        self._backlog -= part
        return part

    def _close(self, pose: Pose, next_is_heard: bool) -> None:
        window = self._window
        self._window = Window(next_is_heard)
        if not window.seconds:
            return
        self._complete(window)
        if not window.heard and self._alignment.silence > _SILENCE_WARNING:
            self._problems.report("no_imu", advice.silent(self._alignment.silence))
        if window.forward:
            self._judgement.move(pose.x - self._last.x, pose.y - self._last.y)
            self._last = pose
        self._backlog += self._judgement.add(window, self.imu.mounting_is_known)
        rate = self._rate if self.follows_imu else 0.0
        self.covariance = self._filter.pose_covariance(rate, self._backlog)

    def _complete(self, window: Window) -> None:
        imu = self.imu
        window.has_moved = self._finest_step is not None
        separation = self._settings.separation
        speed = (abs(window.forward) + abs(window.wheels) * separation / 2) / window.seconds
        stale = min(self._resolution, speed * _MAX_COUNT_AGE)
        window.tick = max(self._tick, stale) / separation
        window.noise = imu.noise
        window.vibration = math.sqrt(imu.noise / imu.period) if imu.period else 0.0
        window.resolution = imu.resolution
        window.repeats = imu.changed == self._opened
        window.contradictory = imu.contradictory
        self._opened = imu.changed


def _calibration(settings: OdometrySettings) -> tuple[float, ...]:
    """What the filter learns is relative to these."""
    of_gyro = settings.gyro_multiplier, settings.gyro_multiplier_error
    return (*settings.drive, *settings.metres_per_unit, *of_gyro)
