"""One Kalman filter, which holds all that is uncertain of the heading. docs/model.md explains it.

In each window the robot makes one unknown turn, which two sensors measure:

    turn = the gyro's angle - bias * seconds
    turn = gain * the wheels' angle - veer * forward, read through rounding and a delay

While no count changes, the wheels say only that the turn stays within a tick. If the gyro then
shows no more than its bias, the robot stands. Each window enters once, in order. Only the
filter's own steps change its state.
"""

import math
from typing import NamedTuple

from diff_odom.core.heading.kalman import Kalman
from diff_odom.core.heading.window import Window
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.settings.parameters import OdometrySettings

# What is known of an ordinary robot, as standard deviations.
GYRO_BIAS = 0.02  # rad/s at the start
_ORIENTATION_DRIFT = 0.0015  # the same, for an IMU that fuses its own orientation
_BIAS_WALK = 7e-5  # rad/s/sqrt(s)
_DRIFT_WALK = 2.5e-4  # the same for an orientation, whose own filter keeps changing its bias
_WARMING_RATE = 2e-5  # rad/s^2 by which the bias moves as the chip warms,
_WARMING_TIME = 300.0  # for about so many s
_VIBRATION_BIAS = 0.04  # of the gyro's noise in motion, that shows as a bias
_KNOWN_BIAS = 0.005  # rad/s
_RADIUS_RATIO = 0.012
_GAIN = 0.4  # a skid-steer turns as little as half of what its wheels say
_SCRUB = 0.05  # of a turn: from one window to the next, and as a drift for each sqrt(rad)
_ROLLING_NOISE = 3e-3  # m/sqrt(m), of a wheel's travel
_SENSOR_DELAY = 0.04  # s between the two sensors; a quarter of that varies from sample to sample
_GAIN_RANGE = (0.3, 2.9)  # beyond it, the wheels do not see the turn, or the gyro does not
_MAX_GAIN = 1.43  # no robot turns further, over what its wheels say
_SLIP_GATE = 4.0  # standard deviations beyond which the wheels slip,
_REST_GATE = 3.0  # and beyond which a robot with no ticks does not stand
_USUAL_MISFIT = 0.7  # wheels that have lately fitted worse have less say,
_MISFIT_TIME = 3.0  # for about so many s
_ANY_ANGLE = 0.1  # rad; more than the coarsest tick
_MAX_CREEP = 0.02  # rad/s; a rest counts once a turn of this rate would have ticked,
_MIN_REST = 2.0  # or after so many s

(
    BIAS,  # rad/s
    WARMING,  # rad/s^2
    MOTION_BIAS,  # rad/s more while it drives, from vibration and from the rate's rounding
    GAIN,
    VEER,  # rad/m
    DELAY,  # s
    NOISE,  # rad; of the gyro in this window
    OFFSET,  # rad; the true total turn, less that by the wheels' counts
    REST,  # rad turned while it seems to stand
    SCALE,  # the error of the gyro's scale, and
    SIZE,  # of the wheels' size. Nothing shows these two, and they only widen the covariance
    DOUBT,  # rad that the pose lacks, if the gyro was dropped for what was only slip
    YAW,  # rad that the pose has still to turn, and its error
    X,  # m; the errors of the position, which is never corrected
    Y,
) = range(15)
_POSITION = slice(X, Y + 1)


class Comparison(NamedTuple):
    """What one window has shown."""

    turn: float  # rad, by the gyro if it has one
    agrees: bool | None  # None if it cannot be told yet
    slipped: float = 0.0  # rad by which the wheels were wrong


class HeadingFilter(Kalman):
    def __init__(self, settings: OdometrySettings) -> None:
        super().__init__(Y + 1)
        self.settings = settings
        self.resting = True
        self._rest_seconds = 0.0  # in REST
        self._was_outlier = False
        self._misfit = 0.0  # the recent mean of the squared innovation, over the expected one
        self._motion_bias = 0.0  # the standard deviation that MOTION_BIAS has been given
        self.forget_sensors()

    def forget_sensors(self) -> None:
        """All that was learnt of them. The pose's errors stay."""
        settings = self.settings
        is_raw = settings.heading_source == "imu_rate"
        self.restart(BIAS, 0.0, (GYRO_BIAS if is_raw else _ORIENTATION_DRIFT) ** 2)
        self.restart(WARMING, 0.0, _WARMING_RATE**2 if is_raw else 0.0)
        self.restart(GAIN, 1.0, _GAIN**2)
        self.restart(VEER, 0.0, (_RADIUS_RATIO / settings.separation) ** 2)
        self.restart(DELAY, 0.0, _SENSOR_DELAY**2)
        self.restart(SCALE, 0.0, settings.gyro_multiplier_error**2)
        self.restart(SIZE, 0.0, 1.5 * settings.wheel_noise)
        self.restart(OFFSET, 0.0, _ANY_ANGLE**2)  # nothing tells where within a tick it starts
        self.restart(MOTION_BIAS)
        self.restart(REST)
        self._motion_bias = 0.0

    def forget_pose(self) -> None:
        for state in (DOUBT, YAW, X, Y):
            self.restart(state)

    @property
    def bias(self) -> float:
        return self.mean[BIAS]

    @property
    def knows_bias(self) -> bool:
        return self.variance(BIAS) < _KNOWN_BIAS**2

    def replace_bias(self, error: float, seen: float, held: float, window: Window) -> None:
        """It was wrong by so many rad/s: surely in the last `seen` s, and perhaps in `held` s."""
        missed = error * max(held - seen, 0.0) if self.knows_bias else 0.0
        self.turn_pose(-error * seen - (0.0 if window.has_moved else missed))
        self.add_noise(YAW, missed**2 + window.tick**2)
        self.restart(BIAS, self.bias + error, GYRO_BIAS**2)
        self.restart(VEER, 0.0, (_RADIUS_RATIO / self.settings.separation) ** 2)
        self.restart(OFFSET, 0.0, window.tick**2 / 6)
        self._end_rest()

    def turn_pose(self, angle: float) -> None:
        self.mean[YAW] += angle

    def take_turn(self, least: float) -> float:
        """What the pose has still to turn, unless that is less than `least`."""
        turn = self.mean[YAW] if abs(self.mean[YAW]) >= least else 0.0
        self.turn_pose(-turn)
        return turn

    def slide(self, variance: float) -> None:
        self.add_noise(X, variance)
        self.add_noise(Y, variance)

    def doubt_scale(self) -> float | None:
        """A gain that no robot has, as a gyro with a wrong range shows. It widens the scale."""
        gain = self.mean[GAIN]
        if gain - 2 * math.sqrt(self.variance(GAIN)) <= _MAX_GAIN:
            return None
        self.add_noise(SCALE, max((1 - 1 / gain) ** 2 - self.variance(SCALE), 0.0))
        return gain

    def by_wheels(self, turn: float, forward: float) -> float:
        return self.mean[GAIN] * turn - self.mean[VEER] * forward

    def by_gyro(self, angle: float, seconds: float, moving: bool) -> float:
        return angle - (self.mean[BIAS] + (self.mean[MOTION_BIAS] if moving else 0.0)) * seconds

    def move(self, dx: float, dy: float, doubted_turn: float, with_size: bool) -> None:
        """The pose has moved so in the odom frame, which an error of heading swings."""
        along = across = 0.0
        if doubted_turn and self.variance(DOUBT):  # it is no small angle
            along = (math.cos(doubted_turn) - 1) / doubted_turn
            across = math.sin(doubted_turn) / doubted_turn - 1
        self.propagate(
            {
                X: {YAW: -dy, SIZE: dx * with_size, DOUBT: along * dx - across * dy},
                Y: {YAW: dx, SIZE: dy * with_size, DOUBT: along * dy + across * dx},
            }
        )

    def doubt(self, turn: float) -> None:
        """The pose may lack this turn."""
        self.restart(DOUBT, 0.0, turn**2)
        self.propagate({YAW: {DOUBT: 1.0}})

    def end_doubt(self) -> None:
        if self.variance(DOUBT):
            self.observe({DOUBT: 1.0}, 0.0, 1e-12)
            self.restart(DOUBT)

    def pose_covariance(self, rate: float, backlog: float) -> Covariance:
        """At this rate of turn, and with so many rad taken from YAW but not applied yet."""
        (aa, xa, ya), (_, xx, xy), (_, _, yy) = self.covariance[YAW:, YAW:].tolist()
        late = (self.mean[YAW] + backlog) ** 2 + (_SENSOR_DELAY * rate) ** 2
        return Covariance(xx, xy, xa, yy, ya, max(aa, 0.0) + late)

    def step(self, window: Window, scale: float | None) -> Comparison:
        """`scale` makes rad of the gyro's angle; None leaves it out."""
        turn = self._predict(window, scale)
        if scale is None and not window.moving:
            return Comparison(turn, None)
        rate = turn / window.seconds
        if scale is not None:
            rate = self.by_gyro(window.rate * scale, 1.0, window.moving)
        agrees, slipped = self._compare_with_wheels(window, turn, rate)
        if window.moving:
            self.resting = False
            self._end_rest()
            return Comparison(turn, agrees, slipped)
        return Comparison(turn, self._compare_with_rest(window), slipped)

    def _predict(self, window: Window, scale: float | None) -> float:
        seconds = window.seconds
        mean = self.mean
        separation = self.settings.separation
        by_wheels = self.by_wheels(window.wheels, window.forward)
        if scale is None:  # the turn could be anything, until the wheels are compared
            turn = by_wheels
            wheels = window.wheels
            error = {NOISE: 1.0}
            self.restart(NOISE, 0.0, float(window.moving))
        else:
            turn = self.by_gyro(window.gyro * scale, seconds, window.moving)
            error = {NOISE: 1.0, BIAS: -seconds, MOTION_BIAS: -seconds * window.moving}
            noise = max(self.settings.imu_noise, window.noise * scale**2, 1e-9) * seconds
            self.restart(NOISE, 0.0, noise)
            self._allow_for_motion_bias(window, abs(scale))
            wheels = self._clear_turn(window, turn, noise)
        fading = min(seconds / _WARMING_TIME, 1.0)
        self.propagate(
            {
                BIAS: {WARMING: seconds},
                WARMING: {WARMING: -fading},
                OFFSET: {**error, GAIN: -wheels, VEER: window.forward},
                REST: error,
                YAW: {**error, SCALE: turn},
            }
        )
        mean[BIAS] += mean[WARMING] * seconds
        mean[WARMING] *= 1 - fading
        mean[OFFSET] += turn - by_wheels
        mean[REST] += turn
        mean[YAW] += turn
        walk = _BIAS_WALK if self.settings.heading_source == "imu_rate" else _DRIFT_WALK
        self.add_noise(BIAS, walk**2 * seconds)
        self.add_noise(WARMING, (_WARMING_RATE / 3) ** 2 * fading)
        self.add_noise(GAIN, (_SCRUB * mean[GAIN]) ** 2 * abs(wheels))
        rolled = max(2 * abs(window.forward), abs(window.wheels) * separation)
        scrub = _SCRUB * mean[GAIN] * wheels
        self.add_noise(OFFSET, rolled * (_ROLLING_NOISE / separation) ** 2 + scrub**2)
        return turn

    def _allow_for_motion_bias(self, window: Window, scale: float) -> None:
        """A rounded rate hides a part of the bias at rest, until the noise of driving."""
        deviation = scale * math.hypot(window.resolution / 4, _VIBRATION_BIAS * window.vibration)
        if window.moving and deviation > self._motion_bias:
            self.add_noise(MOTION_BIAS, deviation**2 - self._motion_bias**2)
            self._motion_bias = deviation

    def _clear_turn(self, window: Window, turn: float, noise: float) -> float:
        """The wheels' angle without its rounding, if both sensors see a turn. It shows the gain."""
        by_bias = self.variance(BIAS) * window.seconds**2
        if turn**2 < _SLIP_GATE**2 * noise + 4 * by_bias:
            return 0.0
        low = window.wheels - window.tick
        high = window.wheels + window.tick
        wheels = max(low, min(turn / self.mean[GAIN], high))
        return wheels if wheels and _GAIN_RANGE[0] < turn / wheels < _GAIN_RANGE[1] else 0.0

    def _compare_with_wheels(self, window: Window, turn: float, rate: float) -> tuple[bool, float]:
        """Whether they agree, and their slip. Rounding and delay are noise of the reading."""
        mean, row = self.mean, {OFFSET: 1.0, DELAY: rate}
        jitter = _SENSOR_DELAY**2 * ((rate / 4) ** 2 + (rate - turn / window.seconds) ** 2)
        noise = (mean[GAIN] * window.tick) ** 2 / 6 + jitter + 1e-12
        innovation = -mean[OFFSET] - mean[DELAY] * rate
        expected = self.variance_of(row) + noise
        agrees = innovation**2 <= _SLIP_GATE**2 * expected
        was_outlier = self._was_outlier
        self._was_outlier = not agrees
        if window.moving:
            misfit = min(innovation**2 / expected, _SLIP_GATE**2)
            self._misfit += (misfit - self._misfit) * min(window.seconds / _MISFIT_TIME, 1.0)
        if agrees and window.moving:  # the same count again is no new measurement
            distrust = max(self._misfit / _USUAL_MISFIT - 1, 0.0) * expected
            self.observe(row, innovation, noise + distrust, _POSITION)
            mean[GAIN] = max(_GAIN_RANGE[0], min(mean[GAIN], _GAIN_RANGE[1]))
        if agrees or not was_outlier:  # one outlier may be a late sample; two are slip
            return agrees, 0.0
        self.restart(OFFSET, -mean[DELAY] * rate, noise + self.variance(DELAY) * rate**2)
        return False, abs(innovation)

    def _compare_with_rest(self, window: Window) -> bool | None:
        self._rest_seconds += window.seconds
        noise = (window.tick / 100) ** 2 + 1e-12
        if self.mean[REST] ** 2 > _REST_GATE**2 * (self.variance(REST) + noise):
            self.resting = False
        elif self._rest_seconds >= min(2 * window.tick / _MAX_CREEP, _MIN_REST):
            self.observe({REST: 1.0}, -self.mean[REST], noise, _POSITION)
            self.resting = True
        else:
            return None
        self._end_rest()
        return self.resting

    def _end_rest(self) -> None:
        self._rest_seconds = 0.0
        self.restart(REST)
