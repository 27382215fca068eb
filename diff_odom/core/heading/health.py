"""Is this a working gyro, in which unit and with which sign?

It is taken to be one until evidence against it has gathered over time. A gyro that merely differs
from the wheels is no fault: that is slip, and the filter's business.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from diff_odom.core.heading import advice
from diff_odom.core.heading.freeze import FreezeWatch
from diff_odom.core.heading.window import TURNING, Window
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

LARGEST_BIAS = 0.35  # rad/s
FASTEST_SLIP = 10.0  # rad/s beyond the wheels' rate; nobody turns a robot faster
_SCALES = (1.0, -1.0, math.pi / 180, -math.pi / 180)  # right, or the usual mistakes
_RATIOS = (0.35, 2.5)  # of the true turn to the wheels', that a wrong geometry explains
_TURN = 0.12  # rad that the wheels must show for a vote
_NOISY = 3e-4  # rad^2/s; no gyro in rad/s is noisier
_QUICK, _SLOW = 0.7, 2.6  # s of evidence, for what slip cannot mimic and for what it can
_CERTAIN = 3 * _SLOW  # s of evidence that hardly any slip lasts for


class _Verdict(NamedTuple):
    scale: float
    usable: bool
    confirmed: bool
    frozen: bool


class ImuHealth:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._settings, self._problems = settings, problems
        self.scale = 1.0  # that turns the IMU's numbers into rad
        self.usable = False
        self.confirmed = False  # it has agreed with the wheels in a turn
        self._plausible = False  # it has agreed with them at all
        self._freeze = FreezeWatch()
        self._stretch = Window()  # what has gathered toward the next vote
        self._vote: float | None = None  # the scale that fitted the last one; 0 if none did
        self._evidence = defaultdict[float, float](float)  # s for each other scale, and for none
        self._unexplained = 0.0  # rad of the wheels' turn that no scale made the gyro show
        self._unconfirmed = 0  # windows since the last turn that confirmed it
        self._unused = 0  # windows since it was last usable

    @property
    def disputed_turn(self) -> float:
        """The rad for which the gyro was dropped, while they could as well have been slip."""
        if self.usable or self.confirmed:
            return 0.0
        return self._unexplained if _SLOW < self._evidence[0.0] < _CERTAIN else 0.0

    def judge(self, window: Window, bias: float, mounting_known: bool) -> int:
        """Take in a window. Returns how many before it were taken wrongly, as it now turns out."""
        before = _Verdict(self.scale, self.usable, self.confirmed, self._freeze.frozen)
        unconfirmed, unused = self._unconfirmed, self._unused
        self._unconfirmed += 1
        self._freeze.add(window, self.confirmed)
        if not self._freeze.frozen:
            self._gather(window, bias, mounting_known)
        fault = self._fault(window, mounting_known)
        doubted = not self.confirmed and self._vote not in (None, 0.0, self.scale)
        self.usable = self._plausible and not (fault or doubted)
        if fault:
            self._problems.report("imu_dropped", fault)
        elif self.scale != 1:
            self._problems.report("imu_scale", advice.rescaled(self.scale, self._settings))

        self._unused = 0 if self.usable else unused + 1

        if abs(self.scale) != abs(before.scale) and before.confirmed:  # the unit has just changed
            return math.ceil(_QUICK / window.seconds)
        return self._taken_wrongly(before, bool(fault), unconfirmed, unused)

    def _taken_wrongly(self, before: _Verdict, fault: bool, unconfirmed: int, unused: int) -> int:
        """How many windows back a new verdict reaches."""
        if self.scale != before.scale:
            return unconfirmed
        if self._freeze.frozen and not before.frozen:
            return self._freeze.windows
        if before.frozen and not self._freeze.frozen:
            # An exact zero before any turn was a quiet gyro's, on wheels that slipped.
            was_only_quiet = not (before.confirmed or self._freeze.rate)
            return unconfirmed if was_only_quiet else 0
        if self.usable == before.usable:
            return 0
        if fault or self.confirmed != before.confirmed:
            return unconfirmed
        return unused + 1

    def _gather(self, window: Window, bias: float, mounting_known: bool) -> None:
        is_quiet = window.noise < max(_NOISY, 2 * self._settings.imu_noise)
        allowed = LARGEST_BIAS * window.seconds + 2 * window.tick
        self._plausible |= is_quiet and abs(window.gyro - window.wheels) < allowed

        least = _TURN + 2 * window.tick
        if abs(window.wheels) > least:  # it is a turn by itself; what came before is no evidence
            self._stretch = Window()
        stretch = self._stretch
        stretch.seconds += window.seconds
        stretch.wheels += window.wheels
        stretch.gyro += window.gyro - bias / self.scale * window.seconds
        if abs(stretch.wheels) > least:
            self._count_vote(stretch, mounting_known)
            self._stretch = Window()
        elif abs(stretch.wheels) + 2 * window.tick < TURNING / 3 * stretch.seconds:
            self._vote, self._stretch = None, Window()  # too slow to be a turn

    def _count_vote(self, stretch: Window, mounting_known: bool) -> None:
        ratio = stretch.gyro / stretch.wheels
        vote = next((s for s in _SCALES if _RATIOS[0] < s * ratio < _RATIOS[1]), 0.0)
        if vote == self.scale:
            self._confirm(vote)
            if self.scale > 0:  # a reversed sign stays open to revision
                self._unconfirmed = 0
        elif abs(stretch.wheels) > TURNING * stretch.seconds:
            self._vote = vote
            self._evidence[vote] += stretch.seconds
            if not vote:
                self._unexplained += stretch.wheels
            elif self._evidence[vote] > self._needed(vote, mounting_known):
                self._confirm(vote)

    def _confirm(self, scale: float) -> None:
        self.scale = self._vote = scale
        self._plausible = self.confirmed = True
        self._evidence.clear()
        self._unexplained = 0.0

    def _needed(self, scale: float, mounting_known: bool) -> float:
        """Seconds of evidence. A robot that is carried can turn against its wheels."""
        if scale == 1:
            return _QUICK
        if self.confirmed:
            return math.inf if scale == -1 and mounting_known else _CERTAIN
        return _SLOW if scale == -1 and mounting_known else _QUICK

    def _fault(self, window: Window, mounting_known: bool) -> str | None:
        gyro, wheels = window.gyro * self.scale / window.seconds, window.wheels / window.seconds
        unexplained = self._evidence[0.0]
        is_absurd = unexplained > _QUICK and abs(gyro - wheels) > FASTEST_SLIP
        is_blind = unexplained > _SLOW and not (self.confirmed or mounting_known)
        is_hopeless = not self._plausible and self._unused * window.seconds > 10 * _SLOW
        if self._freeze.frozen or is_absurd or is_blind or is_hopeless:
            return advice.dropped(gyro, wheels, self._freeze.frozen, self._settings)
        return None
