"""What a window means for the heading: the IMU's health, then the filter, then what follows."""

import math

from diff_odom.core.heading import advice
from diff_odom.core.heading.bias import BiasWatch
from diff_odom.core.heading.filter import (
    BIAS,
    DOUBT,
    GAIN,
    SCALE,
    VEER,
    YAW,
    Comparison,
    HeadingFilter,
    X,
    Y,
)
from diff_odom.core.heading.health import MAX_SLIP_RATE, ImuHealth
from diff_odom.core.heading.learned import Turns
from diff_odom.core.heading.slip import Slip
from diff_odom.core.heading.window import Window
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_MAX_GAIN = 1.43  # no robot turns further, over what its wheels say
_MIN_CORRECTION_AT_REST = 0.01  # rad; a smaller one waits until the robot moves


class Judgement:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._problems = problems
        self.filter = HeadingFilter(settings)
        self.health = ImuHealth(settings, problems)
        self.slip = Slip(problems)
        self.turns = Turns()
        self._bias = BiasWatch()
        # Since the two last agreed in a turn: the gyro's rad less the wheels'. The pose has all of
        # that time from one of them, so a new verdict on the gyro turns it by this.
        self._dispute = 0.0

    @property
    def is_filtered(self) -> bool:
        """Whether the filter holds the heading's error. Otherwise the wheels' noise must."""
        return self.health.usable or self.health.confirmed

    def forget_sensors(self) -> None:
        self.filter.forget_sensors()
        self.turns = Turns()

    def forget_pose(self) -> None:
        self.filter.forget_pose()
        self._bias.forget_pose()
        self._dispute = 0.0

    def move(self, dx: float, dy: float) -> None:
        doubted = self._dispute if self.filter.variance(DOUBT) else 0.0
        self.filter.move(dx, dy, doubted, self.is_filtered)

    def add(self, window: Window, mounting_known: bool) -> float:
        """Returns the rad by which the pose is to turn, beyond what it has for this window."""
        estimate, health = self.filter, self.health
        agreed = window.heard and self._judge_the_imu(window, mounting_known)
        gyro = estimate.by_gyro(window.gyro * health.scale, window.seconds, window.moving)
        margin = MAX_SLIP_RATE * window.seconds + 2 * window.tick
        is_possible = window.heard and abs(gyro - window.wheels) < margin
        was_resting = estimate.resting
        seen = Comparison(window.wheels, None)
        if is_possible and health.usable:
            seen = self._follow_up(window, estimate.step(window, health.scale))
        elif self.is_filtered:
            estimate.step(window, None)
        else:
            estimate.mean[YAW] += window.wheels
        if agreed or not (health.usable or health.may_be_slip):
            self._dispute = 0.0
        elif is_possible and (window.moving or not health.usable):
            self._dispute += gyro - self._by_wheels(window)
        elif is_possible and seen.agrees is False:
            self._dispute += gyro
        estimate.mean[YAW] -= window.applied
        is_small = seen.agrees is None or abs(estimate.mean[YAW]) < _MIN_CORRECTION_AT_REST
        if estimate.resting and was_resting and is_small and not window.moving:
            return 0.0
        turn = estimate.mean[YAW]
        estimate.mean[YAW] = 0.0
        return turn

    def _by_wheels(self, window: Window) -> float:
        if self.health.confirmed:
            return self.filter.by_wheels(window.wheels, window.forward)
        return window.wheels

    def _judge_the_imu(self, window: Window, mounting_known: bool) -> bool:
        estimate, health = self.filter, self.health
        scale, was_usable = health.scale, health.usable
        agreed = health.judge(window, estimate.mean[BIAS], mounting_known)
        if health.scale != scale:
            estimate.mean[YAW] -= self._dispute * was_usable
            self.forget_sensors()
        elif health.usable != was_usable:
            estimate.mean[YAW] += self._dispute if health.usable else -self._dispute
        is_in_doubt = not health.usable and health.may_be_slip
        if estimate.variance(DOUBT) and not is_in_doubt:
            estimate.end_doubt()
        elif is_in_doubt and was_usable:
            estimate.doubt(self._dispute)
        return agreed

    def _follow_up(self, window: Window, seen: Comparison) -> Comparison:
        """Of a window in which both sensors were compared."""
        estimate = self.filter
        if self._bias.add(window, seen, estimate):
            seen = Comparison(seen.turn, None)
        variance = self.slip.add(window, seen, estimate.settings.separation)
        estimate.add_noise(X, variance)
        estimate.add_noise(Y, variance)
        if seen.slipped or seen.agrees is not False:
            wheels = window.wheels - estimate.mean[VEER] / estimate.mean[GAIN] * window.forward
            self.turns.add(wheels, seen.turn, window.seconds, bool(seen.slipped))
        self._check_range()
        return seen

    def _check_range(self) -> None:
        """A gyro whose range is set wrong looks like a separation that no robot has."""
        estimate = self.filter
        gain = estimate.mean[GAIN]
        deviation = math.sqrt(estimate.variance(GAIN))
        if gain - 2 * deviation > _MAX_GAIN and abs(self.turns.present) > 1:
            self._problems.report("imu_range", advice.too_far(gain))
            estimate.add_noise(SCALE, max((1 - 1 / gain) ** 2 - estimate.variance(SCALE), 0.0))
