"""The robot's turn, from the wheels and the IMU together.

Each step first turns as the wheels say, with what has been learnt of their geometry. A confirmed
gyro then replaces that turn as soon as its readings have come. When a window of time closes, the
cross-check decides who was right, and any difference is applied gradually. So the IMU can fail,
be corrected and return without a jump.
"""

from diff_odom.core.encoders.selection import Travel
from diff_odom.core.heading import advice
from diff_odom.core.heading.alignment import Alignment, Span
from diff_odom.core.heading.check import TURN, CrossCheck, Trust, Verdict
from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.heading.kalman import ErrorFilter
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_WINDOW = 0.5  # s; single samples of healthy sensors differ too much to be compared
_STANDING = (2.0, 5.0)  # s without a tick that show a standstill, for fine and for coarse ticks
_SLOW = 0.02  # rad/s; a slower turn counts as none
_COARSE = 0.03  # rad; a tick that turns the robot further is spread over time
_SKEW = 0.05  # s by which the sensors' stamps may be apart
_CATCH_UP = 0.5  # rad/s at which a difference is applied
_SPIN = 10.0  # rad/s beyond the wheels' rate that nobody turns a robot at
_SCALE_ERROR = 0.02  # of a gyro
_SILENCE = 2.0  # s before a silent IMU is reported


# The angle (rad); whether it is the IMU's, so that the wheels' noise is not in it; and the other
# variance that the heading (rad^2) and the position (m^2) gain.
Rotation = tuple[float, bool, float, float]


class Heading:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self.imu = ImuTurns(settings, problems)
        self.check = CrossCheck(settings, problems)
        self.slip = 0.0  # m/s by which the wheels' speed may be wrong
        self._problems = problems
        self._alignment = Alignment()
        self._window = Span()
        self._alone = (0.0, 0.0, 0.0)  # s, rad and m that the wheels have covered without the IMU
        self._still = _WINDOW  # s since the wheels moved
        self._rates = self._opening_rates = (0.0, 0.0)  # rad/s by the gyro and by the wheels
        self._rate: float | None = None  # rad/s, smoothed, while the gyro gives the turn
        self._agreed = 0  # ns; when the two last agreed
        self._backlog = 0.0  # rad that are decided, but not yet applied
        self._deferred = 0.0  # rad of an unconfirmed gyro that wait for the next verdict
        self._unconfirmed = 0.0  # rad that the gyro has added and that a fault would take back
        self._slipped = (0.0, 0.0)  # m and rad in this slip

    @property
    def source(self) -> str:
        """Where the heading comes from at present."""
        heard = self._alignment.silence < 0.25 or self._alignment.silence < 3 * self.imu.period
        trusted = self.check.trust in (Trust.PLAUSIBLE, Trust.CONFIRMED)
        return "imu" if heard and trusted else "wheels"

    def configure(self, settings: OdometrySettings) -> None:
        old, self.check.settings = self.check.settings, settings
        if (old.separation, old.radii) != (settings.separation, settings.radii):
            self.check.filter, self._window = ErrorFilter(settings, self.check.filter.bias), Span()

    def learned(self) -> dict[str, float]:
        learnt = self.check.filter
        return {**learnt.multipliers(self.check.settings), "gyro_bias": learnt.bias}

    def read(self, reading: ImuReading) -> None:
        if not reading.stamp:
            reading = reading._replace(stamp=reading.arrival)
        self._alignment.add_imu(reading, self.imu.turn(reading))

    def rate(self, linear: float, angular: float) -> tuple[float, bool]:
        """The yaw rate, given the wheels' twist, and whether it is the gyro's."""
        if self._rate is not None:
            return self._rate, True
        return self.check.filter.gain * angular + self.check.filter.veer * linear, False

    def rotation(self, step: Travel, arrival: int, turn: float, resolution: float) -> Rotation:
        """`turn` is the wheels' by the parameters, and `resolution` that of their counts in m."""
        forward, seconds, learnt = (
            (step.left + step.right) / 2,
            step.seconds or 0.0,
            self.check.filter,
        )
        angle = learnt.gain * turn + learnt.veer * forward
        span = self._alignment.add_wheels(step.time, arrival, turn, forward, angle)
        by_imu, variance, slide = self.source == "imu", 0.0, 0.0
        if span:
            angle += self._follow(span)
            if self._window.seconds >= _WINDOW and self._is_complete(resolution):
                variance, slide = self._close(resolution)
        elif not by_imu:
            variance = self._without_imu(seconds, turn, forward)
        if self._backlog:
            most = _CATCH_UP * min(seconds, _WINDOW)
            part = max(-most, min(self._backlog, most))
            angle, self._backlog = angle + part, self._backlog - part
        return angle, by_imu, variance, slide

    def _follow(self, span: Span) -> float:
        """Add the span to the window. Returns what to add to the turn for now."""
        check, window, seconds = self.check, self._window, span.seconds
        gyro, wheels = check.turns(span)
        lone_tick = self._still > 0 and _COARSE < abs(span.applied - gyro) < TURN
        self._still = 0.0 if span.wheels or span.forward else self._still + seconds
        self._rates = rate, _ = gyro / seconds, wheels / seconds
        applied, spread = span.applied, 0.0
        if check.trust is not Trust.CONFIRMED or abs(gyro - wheels) > _SPIN * seconds:
            self._rate, spread = None, applied * (lone_tick and check.trust is not Trust.DROPPED)
            self._backlog += spread
        elif self._still >= _WINDOW and not self.slip and abs(check.turns(window)[0]) < _SLOW:
            self._rate = 0.0
        else:
            share = seconds / (seconds + check.settings.velocity_window / 4)
            last = rate if self._rate is None else self._rate
            applied, self._rate = gyro, last + (rate - last) * share
        self._window = Span(
            window.seconds + seconds,
            window.gyro + span.gyro,
            window.wheels + span.wheels,
            window.forward + span.forward,
            window.applied + applied,
        )
        return applied - span.applied - spread

    def _is_complete(self, resolution: float) -> bool:
        """A window ends as a count changes, so that a slow turn between ticks is not standing."""
        seconds, (gyro, wheels) = self._window.seconds, self.check.turns(self._window)
        slow_turn = _SLOW * seconds < abs(wheels) < TURN and seconds < _STANDING[1]
        if slow_turn and self.check.trust is not Trust.CONFIRMED:
            return False
        one_tick = 2 * resolution / self.check.settings.separation / _SLOW
        standing = min(max(_STANDING[0], one_tick), _STANDING[1])
        return not 0 < self._still < standing or abs(gyro - wheels) > TURN

    def _close(self, resolution: float) -> tuple[float, float]:
        """Settle the window. Returns the variances that the heading and the position gain."""
        check, window, settings = self.check, self._window, self.check.settings
        self._window, was_confirmed = Span(), check.trust is Trust.CONFIRMED
        noise = max(settings.imu_noise, self.imu.noise * check.scale**2) * window.seconds
        by_gyro, by_wheels = (abs(a - b) for a, b in zip(self._rates, self._opening_rates))
        skew, self._opening_rates = _SKEW * min(by_gyro, by_wheels + 0.5), self._rates
        rounding = (resolution / settings.separation) ** 2 / 3 + skew**2
        verdict = check.judge(window, noise, rounding, self._repeats(window))

        gyro, wheels = check.turns(window)
        follows = verdict is Verdict.GYRO or verdict is Verdict.SLIP
        added = gyro - wheels if follows and abs(gyro - wheels) < _SPIN * window.seconds else 0.0
        waited, self._deferred = self._deferred, 0.0
        if verdict is Verdict.SLIP and not was_confirmed:  # it may be the start of a fault
            added, self._deferred = 0.0, added
        added = -self._unconfirmed if verdict is Verdict.FAULT else added + waited
        self._backlog += wheels + added - window.applied
        # Of a confirmed gyro, only the last window can be the start of a fault.
        recent = was_confirmed and not check.other_scale
        self._unconfirmed = added + (0.0 if recent else self._unconfirmed)
        if verdict is Verdict.FAULT:
            self._unconfirmed = 0.0
        if verdict is Verdict.GYRO or verdict is Verdict.STANDING:
            self._agreed = self._alignment.covered

        variance = slide = 0.0
        if follows:
            variance = noise + check.filter.heading_variance((-window.seconds, 0.0, 0.0))
        elif check.geometry_known:
            variance = check.filter.heading_variance((0.0, window.wheels, window.forward))
        if verdict is Verdict.SLIP and (was_confirmed or waited):
            variance, slide = self._note_slip(window, gyro, wheels, variance)
        else:
            self.slip, self._slipped = 0.0, (0.0, 0.0)
        return variance, slide

    def _repeats(self, window: Span) -> bool:
        """A real sensor's readings vary. A simulator's repeat, but change when the motion does."""
        imu, offset = self.imu, self._alignment.offset
        opened = self._alignment.covered - offset - 0.9e9 * window.seconds
        if imu.noisy or imu.consistent < opened:
            return min(imu.changed, imu.consistent) < opened
        if self.check.trust is Trust.CONFIRMED and not window.gyro:
            return False  # as when the robot is held while its wheels start
        gyro, wheels = self.check.turns(window)
        return imu.changed + offset < self._agreed and abs(gyro - wheels) > TURN / 4

    def _note_slip(
        self, window: Span, gyro: float, wheels: float, variance: float
    ) -> tuple[float, float]:
        """The errors of one slip add up in full, so the variances grow with their squares."""
        seconds = window.seconds
        self._problems.report("slip", advice.slip(gyro / seconds, wheels / seconds))
        distance = abs(gyro - wheels) * self.check.settings.separation / 2 + abs(window.forward)
        angle, (distances, angles) = _SCALE_ERROR * abs(gyro), self._slipped
        self.slip, self._slipped = distance / seconds, (distances + distance, angles + angle)
        return variance + angle * (angle + 2 * angles), distance * (distance + 2 * distances)

    def _without_imu(self, seconds: float, turn: float, forward: float) -> float:
        """The variance that the heading gains from the uncertainty of the learnt geometry."""
        silence = self._alignment.silence
        if silence > _WINDOW / 2:
            self._rate, self.slip = None, 0.0
        total, turned, rolled = (a + b for a, b in zip(self._alone, (seconds, turn, forward)))
        if total < _WINDOW:
            self._alone = total, turned, rolled
            return 0.0
        self._alone = (0.0, 0.0, 0.0)
        if silence > _SILENCE:
            self._problems.report("no_imu", advice.silent(silence))
        known = self.check.geometry_known and silence > total / 2
        return self.check.filter.heading_variance((0.0, turned, rolled)) if known else 0.0
