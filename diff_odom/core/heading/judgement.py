"""What a window means for the heading: the IMU's health, then the filter, then what follows."""

import math

from diff_odom.core.heading import advice
from diff_odom.core.heading.bias import BiasWatch
from diff_odom.core.heading.filter import Comparison, HeadingFilter
from diff_odom.core.heading.health import MAX_SLIP_RATE, ImuHealth
from diff_odom.core.heading.learned import Turns
from diff_odom.core.heading.window import Window
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_MIN_CORRECTION_AT_REST = 0.01  # rad; a smaller one waits until the robot moves
_SLIDING_SPEED = 0.1  # m/s at which a robot whose wheels spin may move,
_CARRYING_SPEED = 0.45  # and one that turns while its wheels stand
_MIN_SLIP_ANGLE = 0.06  # rad, in one slip; less is a bump or the gears' play
_MAX_PAUSE = 1.0  # s of agreement within one slip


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
        self.filter.move(dx, dy, self._dispute, self.is_filtered)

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
            estimate.turn_pose(window.wheels)
        if agreed or not (health.usable or health.may_be_slip):
            self._dispute = 0.0
        elif is_possible and (window.moving or not health.usable):
            self._dispute += gyro - self._by_wheels(window)
        elif is_possible and seen.agrees is False:
            self._dispute += gyro
        estimate.turn_pose(-window.applied)
        if window.moving or not (estimate.resting and was_resting):
            return estimate.take_turn(0.0)
        return estimate.take_turn(math.inf if seen.agrees is None else _MIN_CORRECTION_AT_REST)

    def _by_wheels(self, window: Window) -> float:
        if self.health.confirmed:
            return self.filter.by_wheels(window.wheels, window.forward)
        return window.wheels

    def _judge_the_imu(self, window: Window, mounting_known: bool) -> bool:
        estimate, health = self.filter, self.health
        scale, was_usable = health.scale, health.usable
        agreed = health.judge(window, estimate.bias, mounting_known)
        if health.scale != scale:
            estimate.turn_pose(-self._dispute if was_usable else 0.0)
            self.forget_sensors()
        elif health.usable != was_usable:
            estimate.turn_pose(self._dispute if health.usable else -self._dispute)
        if health.usable or not health.may_be_slip:
            estimate.end_doubt()
        elif was_usable:
            estimate.doubt(self._dispute)
        return agreed

    def _follow_up(self, window: Window, seen: Comparison) -> Comparison:
        """Of a window in which both sensors were compared."""
        estimate = self.filter
        if self._bias.add(window, seen, estimate):
            seen = Comparison(seen.turn, None)
        estimate.slide(self.slip.add(window, seen, estimate.settings.separation))
        if seen.slipped or seen.agrees is not False:
            wheels = estimate.by_wheels(window.wheels, window.forward) / estimate.by_wheels(1, 0)
            self.turns.add(wheels, seen.turn, window.seconds, bool(seen.slipped))
        if abs(self.turns.present) > 1 and (gain := estimate.doubt_scale()):
            self._problems.report("imu_range", advice.too_far(gain))
        return seen


class Slip:
    """What slip, or being carried, means for the position. The heading just follows the gyro."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self.speed = 0.0  # m/s by which the wheels may be wrong at present
        self._angle = self._distance = 0.0  # rad and m in this slip
        self._pause = 0.0  # s since the wheels last slipped

    def add(self, window: Window, seen: Comparison, separation: float) -> float:
        """Returns the variance that this window adds to the position, in m^2."""
        self._pause += window.seconds
        if not seen.slipped:
            self.speed = 0.0
            if self._pause > _MAX_PAUSE:
                self._angle = self._distance = 0.0
            return 0.0
        seconds = self._pause if self._angle else window.seconds
        self._pause = 0.0
        self._angle += seen.slipped
        distance = seen.slipped * separation / 2
        if self._angle > _MIN_SLIP_ANGLE:
            rates = seen.turn / window.seconds, window.wheels / window.seconds
            self._problems.report("slip", advice.slip(*rates))
            unseen_speed = _SLIDING_SPEED if window.moving else _CARRYING_SPEED
            distance += abs(window.forward) + unseen_speed * seconds
        self.speed = distance / seconds
        # The errors of one slip add up in full, so the variance grows with the square of their sum.
        before = self._distance
        self._distance = self._distance + distance
        return self._distance**2 - before**2
