"""The gyro and the wheels check and teach each other, one window of time after another."""

import math
from enum import Enum, auto

from diff_odom.core.heading import advice
from diff_odom.core.heading.alignment import Span
from diff_odom.core.heading.kalman import ErrorFilter
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

TURN = 0.2  # rad; a turn of the wheels that is enough to confirm a gyro
_SLIP = 0.1  # rad/s, and the share of a turn, by which healthy wheels never differ from a gyro
_SCRUB = 0.02  # the same for their usual difference
_GATE = 3.3  # standard deviations
_RATIOS = (0.4, 2.0)  # of the gyro's turn to the wheels', that a wrong geometry explains
_SCALES = (1.0, -1.0, math.pi / 180, -math.pi / 180)  # the usual mistakes of sign and unit
_NOISY = 3e-4  # rad^2/s; a gyro that is noisier than wheels must be confirmed before it is used
_LARGEST_BIAS = 0.35  # rad/s
_RESCALE = 5.0  # s for which a confirmed gyro must fit another scale
_RELEARN = 10.0  # s of mild disagreement, after which the estimates are learnt anew
_CREEP = 0.0005  # m; wheels that roll less are standing


class Trust(Enum):
    UNCHECKED = auto()
    PLAUSIBLE = auto()  # it has agreed with the wheels, but not yet in a turn
    CONFIRMED = auto()  # it has agreed in a turn, so a disagreement is slip
    DROPPED = auto()


class Verdict(Enum):
    STANDING = auto()  # both say so: the heading holds
    GYRO = auto()
    SLIP = auto()  # the gyro is right, and the wheels are not
    WHEELS = auto()
    FAULT = auto()  # the wheels are right, and the gyro has been wrong since it last agreed


class CrossCheck:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self.settings = settings
        self.filter = ErrorFilter(settings)
        self.trust = Trust.UNCHECKED
        self.scale = 1.0  # that turns the IMU's numbers into rad
        self.geometry_known = False
        self._problems = problems
        self.other_scale = self._mild = 0.0  # s of each kind of disagreement

    def turns(self, span: Span) -> tuple[float, float]:
        """By the gyro and by the wheels, with what was learnt."""
        learnt = self.filter
        return (
            self.scale * span.gyro - learnt.bias * span.seconds,
            learnt.gain * span.wheels + learnt.veer * span.forward,
        )

    def judge(self, span: Span, noise: float, rounding: float, repeats: bool) -> Verdict:
        """`noise` is the gyro's variance and `rounding` that of the wheels' counts and timing.

        `repeats`: the IMU has sent one reading for longer than it would if it worked.
        """
        seconds, (gyro, wheels) = span.seconds, self.turns(span)
        motion, error = (seconds, span.wheels, span.forward), gyro - wheels
        rolled = abs(span.forward) + abs(span.wheels) * self.settings.separation / 2
        moving, turning = rolled > _CREEP, abs(wheels) >= TURN
        confirmed = self.trust is Trust.CONFIRMED
        if self.trust is Trust.UNCHECKED and not turning and abs(error) < _LARGEST_BIAS * seconds:
            self.filter.reopen_bias(
                0.0 if moving and abs(error) < 0.05 * seconds else error / seconds
            )
        if abs(error) < _GATE * rounding**0.5 and rounding > noise:
            # Rounding in the wheels' turn would draw the gain toward zero.
            motion = (seconds, (span.wheels + error / self.filter.gain) * moving, span.forward)
        quiet = noise < _NOISY * seconds or self.settings.imu_noise >= _NOISY
        noise += rounding * moving + 1e-12
        allowed = _GATE**2 * (noise + self.filter.variance(motion))
        extent = seconds**2 + wheels**2
        if turning and not confirmed:
            agrees = fits = _RATIOS[0] < gyro / wheels < _RATIOS[1]
        else:
            agrees = error**2 < allowed + _SLIP**2 * extent
            fits = error**2 < allowed + (_GATE * _SCRUB) ** 2 * extent * moving

        if not agrees:
            return self._disagreement(span, repeats, turning)
        self.other_scale = 0.0
        if repeats and (moving or self.trust is Trust.DROPPED):
            return Verdict.WHEELS
        if fits:
            roll = self.settings.wheel_noise * rolled / self.settings.separation**2
            self.filter.learn(motion, error, noise + (_SCRUB**2 * extent + roll) * moving)
            self._mild = max(self._mild - seconds, 0.0)
            if turning:
                self.trust, self.geometry_known = Trust.CONFIRMED, True
            elif self.trust is Trust.UNCHECKED and quiet:
                self.trust = Trust.PLAUSIBLE
        else:
            self._count_mild(seconds, gyro, wheels)
        if self.scale != 1:
            self._problems.report("imu_scale", advice.rescaled(self.scale, self.settings))
        if self.trust in (Trust.UNCHECKED, Trust.DROPPED):
            return Verdict.WHEELS
        return Verdict.STANDING if fits and not moving and self.filter.has_bias else Verdict.GYRO

    def _disagreement(self, span: Span, repeats: bool, turning: bool) -> Verdict:
        seconds, (gyro, wheels) = span.seconds, self.turns(span)
        confirmed = self.trust is Trust.CONFIRMED
        scale = None if repeats or abs(wheels) < TURN / 4 else self._scale_that_fits(gyro, wheels)
        self.other_scale = self.other_scale + seconds if scale else 0.0
        patient = confirmed and scale != 1 and self.other_scale < _RESCALE
        if scale and (confirmed or turning) and not patient:
            self.filter = ErrorFilter(self.settings, self.filter.bias * scale / self.scale)
            self.scale, self.trust, self.other_scale = scale, Trust.UNCHECKED, 0.0
            self.geometry_known = False
            if scale != 1:
                self._problems.report("imu_scale", advice.rescaled(scale, self.settings))
            return Verdict.FAULT
        if not repeats and (confirmed or (self.trust is Trust.PLAUSIBLE and not turning)):
            self._count_mild(seconds, gyro, wheels)
            return Verdict.SLIP
        if self.trust is Trust.UNCHECKED and not (turning or repeats):
            cause = advice.dropped(gyro / seconds, wheels / seconds, False, self.settings)
            self._problems.report("imu_dropped", cause)
            return Verdict.WHEELS
        self.trust = Trust.DROPPED
        cause = advice.dropped(gyro / seconds, wheels / seconds, repeats, self.settings)
        self._problems.report("imu_dropped", cause)
        return Verdict.FAULT

    def _scale_that_fits(self, gyro: float, wheels: float) -> float | None:
        ratio = gyro / self.scale / wheels
        fitting = (scale for scale in _SCALES if _RATIOS[0] < scale * ratio < _RATIOS[1])
        return next((scale for scale in fitting if scale != self.scale), None)

    def _count_mild(self, seconds: float, gyro: float, wheels: float) -> None:
        """A lasting disagreement that a wrong estimate would explain is taken for one."""
        turns = abs(wheels) > _SLIP * seconds
        if (
            _RATIOS[0] < gyro / wheels < _RATIOS[1]
            if turns
            else abs(gyro) < _LARGEST_BIAS * seconds
        ):
            self._mild += seconds
        if self._mild > _RELEARN:
            self._mild = 0.0
            if turns:
                self.filter.reopen_geometry()
            else:
                self.filter.reopen_bias((gyro - wheels) / seconds)
