"""The robot's turn, from the wheels and the IMU: conversion, then its health, then one filter.

A step turns by a provisional angle at once. When a window closes, the filter says what the turn
was, and the difference is applied gradually. So the IMU can fail and return without a jump.
"""

import math
from collections import deque

from diff_odom.core.encoders.values import Travel
from diff_odom.core.heading import advice
from diff_odom.core.heading.alignment import Alignment, Span
from diff_odom.core.heading.filter import GAIN, SCALE, VEER, HeadingFilter
from diff_odom.core.heading.health import FASTEST_SLIP, ImuHealth
from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.heading.learned import Turns, learned
from diff_odom.core.heading.slip import Slip
from diff_odom.core.heading.window import LENGTH, Window
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_CATCH_UP = 0.5  # rad/s at which a difference is applied, at most
_EASING = LENGTH / 4  # s; the time constant with which it is applied,
_SMALL = 1e-4  # unless it is below so many rad
_LATE = 0.5  # s, or three of its periods, for which the IMU is waited for
_SILENCE = 2.0  # s before a silent IMU is reported
_HISTORY = 480  # windows that can be revised, which are two minutes
_FIRST_REST = 8  # windows, after which any encoder counts as standing
_COARSEST = 0.016  # m; the tick of a slotted disc on a toy wheel
_ROUNDING = 1e-5  # m; a smaller change is that of floating-point numbers
_FINE = 2e-5  # m; a tick that is too small to matter
_NARROWEST = 0.7  # no robot's effective separation is smaller, as a share of the built one


class Heading:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._settings, self._problems = settings, problems
        self.imu = ImuTurns(settings, problems)
        self.health = ImuHealth(settings, problems)
        self.slip = Slip(problems)
        self.follows_imu = False
        self.covariance = Covariance()  # what the heading's errors add to the pose's
        self._alignment = Alignment()
        self._filter, self._turns = HeadingFilter(settings), Turns()
        self._window = Window()
        self._history: deque[Window] = deque(maxlen=_HISTORY)
        self._opened = 0  # ns; the stamp of the IMU's last change, when the window opened
        self._origin = self._last = Pose(*settings.initial_pose)  # at the start, and last window
        self._undisputed = self._origin  # the last pose before a turn that may have been slip
        self._still = 0.0  # s since a count changed
        self._has_moved = False
        self._finest_step = 0.0 if settings.tick else _COARSEST  # m; no tick is longer
        self._last_step = (0.0, 0.0)  # m
        self._rate = 0.0  # rad/s by the gyro, as last applied
        self._backlog = 0.0  # rad that are decided, but not yet applied

    @property
    def is_filtered(self) -> bool:
        """Whether `covariance` holds the heading's error. Otherwise the wheels' noise must."""
        return self.follows_imu or self.health.confirmed

    def configure(self, settings: OdometrySettings) -> None:
        old, self._settings = self._settings, settings
        self.imu.multiplier = settings.gyro_multiplier
        self._filter.settings = settings
        if _calibration(old) != _calibration(settings):
            self._forget_what_was_learnt()

    def place(self, pose: Pose) -> None:
        """The pose was set, and owes nothing to the errors so far."""
        self._origin = self._last = self._undisputed = pose
        self._backlog, self.covariance, self.slip.variance = 0.0, Covariance(), 0.0
        self._filter.forget_pose()
        self._history.clear()

    def learned(self) -> dict[str, float | None]:
        return learned(self._filter, self._turns, self._settings)

    def read(self, reading: ImuReading) -> None:
        if not reading.stamp:
            reading = reading._replace(stamp=reading.arrival)
        self._alignment.add_imu(reading, self.imu.turn(reading))

    def turn(self, step: Travel, arrival: int, by_wheels: float, tick: float, pose: Pose) -> float:
        """The step's turn. `tick` is the counts' resolution in m; `pose` is that before it."""
        seconds, forward = step.seconds or 0.0, (step.left + step.right) / 2
        if step.left or step.right:
            self._has_moved = True
        if self._finest_step > _FINE:
            self._watch_counts(step)
        patience = max(_LATE, 3 * self.imu.period)
        self.follows_imu = self.health.usable and self._alignment.silence < patience / 2
        if self.follows_imu and seconds < patience:
            angle = self._rate * seconds
        else:
            angle = self._by_the_wheels(by_wheels, forward)
        self._alignment.add_wheels(step.time, arrival, by_wheels, forward, angle)

        while span := self._alignment.next_span(patience):
            angle += self._add_span(span, max(tick, self._finest_step), pose)
            if self._alignment.is_settled:
                break
        return angle + self._catch_up(seconds)

    def _by_the_wheels(self, turn: float, forward: float) -> float:
        """With the geometry that a confirmed gyro has taught the filter."""
        return self._filter.by_wheels(turn, forward) if self.health.confirmed else turn

    def _add_span(self, span: Span, tick: float, pose: Pose) -> float:
        """Returns by how much more than before the pose is to turn for it."""
        is_heard = span.gyro is not None
        if self._window.heard != is_heard:
            self._close(tick, pose, is_heard)
        self._still = 0.0 if span.wheels or span.forward else self._still + span.seconds
        applied = self._provisional(span, tick)
        self._window.add(span, applied)
        if self._window.seconds >= LENGTH:
            self._close(tick, pose, is_heard)
        return applied - span.applied

    def _watch_counts(self, step: Travel) -> None:
        """Each step is a whole number of ticks, and so is its difference from the last."""
        changes = step.left - self._last_step[0], step.right - self._last_step[1]
        self._last_step = step.left, step.right
        for change in changes:
            if _ROUNDING < abs(change) < self._finest_step:
                self._finest_step = abs(change)

    def _provisional(self, span: Span, tick: float) -> float:
        """The span's turn until its window closes."""
        if span.gyro is None or not self.health.usable:
            return span.applied
        if self._filter.resting and (self._still >= LENGTH or not self._has_moved):
            self._rate = 0.0
            return 0.0
        by_gyro = self._filter.by_gyro(span.gyro * self.health.scale, span.seconds)
        by_wheels = self._filter.by_wheels(span.wheels, span.forward)
        # Until it has agreed in a turn, it may be in any unit, and may stray only slowly.
        leeway = (FASTEST_SLIP if self.health.confirmed else _CATCH_UP) * span.seconds
        leeway += 2 * tick / self._settings.separation
        if abs(by_gyro - by_wheels) > leeway:
            return by_wheels + math.copysign(leeway, by_gyro - by_wheels)
        self._rate = by_gyro / span.seconds
        return by_gyro

    def _catch_up(self, seconds: float) -> float:
        if not self._backlog:
            return 0.0
        most = _CATCH_UP * min(seconds, LENGTH)
        part = self._backlog
        if abs(part) > _SMALL and seconds < _EASING:
            part *= seconds / _EASING
        if abs(part) > most:
            part = math.copysign(most, part)
        self._backlog -= part
        return part

    def _close(self, tick: float, pose: Pose, next_is_heard: bool) -> None:
        window, self._window = self._window, Window(next_is_heard)
        if not window.seconds:
            return
        window.still = self._still
        window.has_moved = self._has_moved
        window.tick = tick / self._settings.separation
        window.noise = self.imu.noise
        window.repeats = self.imu.changed == self._opened
        window.contradictory = self.imu.contradictory
        self._opened = self.imu.changed
        was_confirmed = self.health.confirmed
        if window.heard:
            self._judge(window)
        elif self._alignment.silence > _SILENCE:
            self._problems.report("no_imu", advice.silent(self._alignment.silence))
        if window.has_moved and self._history and not self._history[-1].has_moved:
            self._revise_first_rest(window.tick)
        self._filter.move(pose.x - self._last.x, pose.y - self._last.y)
        self._decide(window)
        if self.health.confirmed and not was_confirmed:
            self._revise_unheard()
        self._history.append(window)
        self._last = pose
        self._note(window)

    def _judge(self, window: Window) -> None:
        scale, known = self.health.scale, self.imu.mounting_is_known
        wrong = self.health.judge(window, self._filter.bias, known)
        if self.health.scale != scale:
            self._forget_what_was_learnt()
        if wrong:
            judged = [earlier for earlier in self._history if earlier.heard]
            for earlier in judged[-wrong:]:
                self._decide(earlier)

    def _forget_what_was_learnt(self) -> None:
        self._filter, self._turns = self._filter.renewed(), Turns()

    def _revise_first_rest(self, tick: float) -> None:
        """The first motion shows how fine the counts are, and so how still the robot stood."""
        for earlier in list(self._history)[-_FIRST_REST:]:
            if earlier.tick > tick:
                earlier.tick = tick
                self._decide(earlier)

    def _revise_unheard(self) -> None:
        """The first turn has shown the wheels' gain, which corrects those that the IMU missed."""
        for earlier in self._history:
            if not earlier.heard:
                self._decide(earlier)

    def _decide(self, window: Window) -> None:
        """Run the filter on the window, and owe the pose whatever it has not yet turned for it."""
        possible = (
            abs(window.gyro * self.health.scale - window.wheels)
            < FASTEST_SLIP * window.seconds + 2 * window.tick
        )
        if window.heard and self.health.usable and possible:
            turn = self._filter.step(window, self.health.scale)
        elif self.health.confirmed:
            turn = self._filter.step(window, None)
        else:
            turn = window.wheels
        self._backlog += turn - window.applied
        window.applied = turn

    def _note(self, window: Window) -> None:
        """What follows from the filter's step: slip, the separation, and the covariance."""
        settings, estimate = self._settings, self._filter
        compared = window.heard and self.health.usable
        self.slip.add(window, estimate.slipped if compared else 0.0, settings.separation)
        if compared:
            wheels = window.wheels - estimate.mean[VEER] * window.forward
            true = estimate.by_gyro(window.gyro * self.health.scale, window.seconds)
            if estimate.slipped or not estimate.outlier:
                self._turns.add(wheels, true, window.seconds, bool(estimate.slipped))
            self._check_range()

        total = estimate.pose_covariance(self._rate if compared else 0.0)
        total = total.plus(self._error_of_the_size()).plus(self._error_of_a_disputed_turn())
        self.covariance = total.widened(self.slip.variance, self._backlog**2)

    def _error_of_the_size(self) -> Covariance:
        """That of the wheels repeats with every metre, and stretches the whole path."""
        dx, dy = self._last.x - self._origin.x, self._last.y - self._origin.y
        size = 1.5 * self._settings.wheel_noise if self.is_filtered else 0.0
        return Covariance(xx=size * dx * dx, xy=size * dx * dy, yy=size * dy * dy)

    def _error_of_a_disputed_turn(self) -> Covariance:
        """It is no small angle, so it swings the path since then in every direction."""
        if not (turn := self.health.disputed_turn):
            self._undisputed = self._last
        swing = turn * self._last.distance_to(self._undisputed)
        return Covariance().widened(swing**2, turn**2)

    def _check_range(self) -> None:
        """A gyro whose range is set wrong looks like a separation that no robot has."""
        estimate = self._filter
        gain, deviation = estimate.mean[GAIN], math.sqrt(estimate.variance(GAIN))
        if gain + 2 * deviation < _NARROWEST and abs(self._turns.present) > 1:
            self._problems.report("imu_range", advice.too_far(1 / gain))
            estimate.add_noise(SCALE, max((1 - gain) ** 2 - estimate.variance(SCALE), 0.0))


def _calibration(settings: OdometrySettings) -> tuple[float, ...]:
    """What the filter learns is relative to these."""
    return (
        settings.separation,
        *settings.metres_per_unit,
        settings.gyro_multiplier,
        settings.gyro_multiplier_error,
    )
