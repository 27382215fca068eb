"""Is this a working gyro, in which unit and with which sign?

It is taken to be one until evidence against it has gathered over time. A gyro that merely differs
from the wheels is no fault: that is slip, and the filter's business.
"""

import math

from diff_odom.core.heading import advice
from diff_odom.core.heading.bias import MAX_BIAS
from diff_odom.core.heading.window import TURNING, Window
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

MAX_SLIP_RATE = 10.0  # rad/s beyond the wheels' rate; nobody turns a robot faster
_SCALES = (1.0, -1.0, math.pi / 180, -math.pi / 180)  # right, or the usual mistakes
_NO_SCALE = 0.0
_MIN_RATIO, _MAX_RATIO = 0.35, 2.5  # of the true turn to the wheels', by a wrong geometry,
_MAX_NEW_RATIO = 1.8  # and the most that speaks for another scale
_MIN_TURN = 0.12  # rad that the wheels must show for a vote
_MAX_NOISE = 3e-4  # rad^2/s; no gyro in rad/s is noisier
_MIN_EVIDENCE = 0.7  # s, for what slip cannot mimic
_USUAL_SLIP_DURATION = 2.6  # s
_MAX_SLIP_DURATION = 3 * _USUAL_SLIP_DURATION
_MAX_RATE_WOBBLE = 0.05  # rad/s by which the wheels' rate varies in a steady turn
_MIN_MISSED_TURN = 0.15  # rad that a repeating IMU must miss, to be frozen


class FreezeWatch:
    """Readings may repeat, as a simulator's do. They are frozen if they do as the turn changes."""

    def __init__(self) -> None:
        self._repeating = False
        self.frozen = False
        self.rate = 0.0  # that it repeats
        self._wheels = 0.0  # rad/s when the repeats began
        self._missed = 0.0  # rad
        self._at_rest: float | None = None  # what it has repeated before, with no turn to show

    def add(self, window: Window, confirmed: bool) -> None:
        if not window.repeats:
            if self._repeating and not self.frozen and abs(self._wheels) < TURNING:
                self._at_rest = self.rate
            self._repeating = self.frozen = False
            return
        if not self._repeating:
            self.rate = round(window.rate, 6)
            self._missed = 0.0
            self._wheels = window.wheels / window.seconds
        self._repeating = True
        change = abs(window.wheels - self._wheels * window.seconds) - 2 * window.tick
        self._missed = max(self._missed + change - _MAX_RATE_WOBBLE * window.seconds, 0.0)
        is_held = confirmed and self.rate == self._at_rest  # as against a wall
        self.frozen |= window.contradictory or (self._missed > _MIN_MISSED_TURN and not is_held)


class ImuHealth:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._settings = settings
        self._problems = problems
        self.scale = 1.0  # that turns the IMU's numbers into rad
        self.usable = False
        self.confirmed = False  # it has agreed with the wheels in a turn
        self._implausible: float | None = 0.0  # s without any agreement; None after the first
        self._freeze = FreezeWatch()
        self._stretch = Window()  # what has gathered toward the next vote
        self._vote: float | None = None  # the scale that fitted the last turns,
        self._evidence = 0.0  # and for how many s it has
        self._unexplained = 0.0  # s of turning since the last agreement that no scale fitted

    @property
    def may_be_slip(self) -> bool:
        """Whether the turns for which it was dropped could as well have been slip."""
        if self._freeze.frozen:  # a quiet gyro reads exactly zero on wheels that slip
            return not (self.confirmed or self._freeze.rate)
        return not self.confirmed and self._unexplained < _MAX_SLIP_DURATION

    def judge(self, window: Window, bias: float, mounting_known: bool) -> bool:
        """Take in a window. True if it ends a turn in which the gyro agreed with the wheels."""
        self._freeze.add(window, self.confirmed)
        agreed = not self._freeze.frozen and self._gather(window, bias, mounting_known)
        fault = self._fault(window, mounting_known)
        other_scale_fits = not self.confirmed and self._vote not in (None, _NO_SCALE, self.scale)
        self.usable = self._implausible is None and not (fault or other_scale_fits)
        if fault:
            self._problems.report("imu_dropped", fault)
        elif self.scale != 1:
            self._problems.report("imu_scale", advice.rescaled(self.scale, self._settings))
        return agreed

    def _gather(self, window: Window, bias: float, mounting_known: bool) -> bool:
        if self._implausible is not None:
            is_quiet = window.noise < max(_MAX_NOISE, 2 * self._settings.imu_noise)
            is_near = abs(window.gyro - window.wheels) < MAX_BIAS * window.seconds + 2 * window.tick
            self._implausible = None if is_quiet and is_near else self._implausible + window.seconds
        least = _MIN_TURN + 2 * window.tick
        if abs(window.wheels) > least:  # it is a turn by itself; what came before is no evidence
            self._stretch = Window()
        stretch = self._stretch
        stretch.seconds += window.seconds
        stretch.wheels += window.wheels
        stretch.gyro += window.gyro - bias / self.scale * window.seconds
        if abs(stretch.wheels) > least:
            self._stretch = Window()
            return self._count_vote(stretch, mounting_known)
        if abs(stretch.wheels) + 2 * window.tick < TURNING / 3 * stretch.seconds:
            self._stretch = Window()  # too slow to be a turn
        return False

    def _count_vote(self, stretch: Window, mounting_known: bool) -> bool:
        """Only turns in a row count for another scale: a robot that is carried is erratic."""
        ratio = stretch.gyro / stretch.wheels
        vote = next((scale for scale in _SCALES if self._fits(scale, ratio)), _NO_SCALE)
        if vote != self.scale:
            if abs(stretch.wheels) <= TURNING * stretch.seconds:
                return False
            self._evidence = stretch.seconds + (self._evidence if vote == self._vote else 0.0)
            self._vote = vote
            if vote == _NO_SCALE:
                self._unexplained += stretch.seconds
            if vote == _NO_SCALE or self._evidence <= self._needed(vote, mounting_known):
                return False
        self.scale = self._vote = vote
        self.confirmed = True
        self._implausible = None
        self._evidence = self._unexplained = 0.0
        return True

    def _fits(self, scale: float, ratio: float) -> bool:
        return _MIN_RATIO < scale * ratio < (_MAX_RATIO if scale == self.scale else _MAX_NEW_RATIO)

    def _needed(self, scale: float, mounting_known: bool) -> float:
        """Seconds of evidence. A robot that is carried can turn against its wheels."""
        if scale == 1:
            return _MIN_EVIDENCE
        if self.confirmed:
            return math.inf if scale == -1 and mounting_known else _MAX_SLIP_DURATION
        return _USUAL_SLIP_DURATION if scale == -1 and mounting_known else _MIN_EVIDENCE

    def _fault(self, window: Window, mounting_known: bool) -> str | None:
        gyro = window.gyro * self.scale / window.seconds
        wheels = window.wheels / window.seconds
        is_absurd = self._unexplained > _MIN_EVIDENCE and abs(gyro - wheels) > MAX_SLIP_RATE
        axis_unverified = not (self.confirmed or mounting_known)
        misses_turns = axis_unverified and self._unexplained > _USUAL_SLIP_DURATION
        never_agrees = (self._implausible or 0.0) > 10 * _USUAL_SLIP_DURATION
        if self._freeze.frozen or is_absurd or misses_turns or never_agrees:
            return advice.dropped(gyro, wheels, self._freeze.frozen, self._settings)
        return None
