"""One Kalman filter for the heading. docs/model.md explains it.

In each window the robot makes one unknown turn, which two sensors measure:

    the gyro's angle  = turn + bias * seconds
    the wheels' angle = gain * turn + veer * forward, read through rounding and a delay

Neither can show the error of the gyro's scale, so that only widens the heading's variance.
"""

import math

from diff_odom.core.heading.health import LARGEST_BIAS
from diff_odom.core.heading.kalman import Kalman
from diff_odom.core.heading.window import Window
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.settings.parameters import OdometrySettings

# What is known of an ordinary robot, as standard deviations.
_GYRO_BIAS = 0.02  # rad/s at the start
_ORIENTATION_DRIFT = 0.003  # the same, for an IMU that fuses its own orientation
_BIAS_DRIFT = 1e-4  # rad/s/sqrt(s), as the chip warms
_RADII = 0.012  # of the ratio of the radii
_TRACK = 0.4  # of the effective separation; a skid-steer's is up to twice the built one
_SCRUB = 0.05  # of that again: from one window to the next, and as a drift for each sqrt(rad)
_NARROWEST = 0.35  # of the wheels' turn over the true one; with less, they do not see it
_ROLL = 3e-3  # m/sqrt(m), of a wheel's travel
_LAG = 0.04  # s between the two sensors; a quarter of that varies from sample to sample
_GATE = 4.0  # standard deviations beyond which the wheels slip
_CREEP = 0.02  # rad/s; a slower turn between two ticks is taken for a standstill,
_STANDING = 2.0  # as are so many s without a tick
_ZEROED = 0.17  # the share of IMUs that take out their own bias,
_ZEROED_BIAS = 7e-4  # and the rad/s that they leave
_PATIENCE = 10.0  # s; a slow turn that the wheels do not see for so long is bias,
_TRUST = 3.0  # as is one that lasts so many times as long as the two have agreed

# OFFSET is the wheels' expected total angle less their counted one. X, Y and YAW are the errors of
# the pose; the estimate of YAW is handed to the pose, and the position is never corrected.
BIAS, GAIN, VEER, SCALE, DELAY, OFFSET, TURN, YAW, X, Y = range(10)
_POSITION = slice(X, Y + 1)


class HeadingFilter(Kalman):
    def __init__(self, settings: OdometrySettings) -> None:
        self.settings, separation = settings, settings.separation
        bias = _GYRO_BIAS if settings.heading_source == "imu_rate" else _ORIENTATION_DRIFT
        self._usual_bias = bias
        deviations = [bias, _TRACK, _RADII / separation, settings.gyro_multiplier_error, _LAG]
        super().__init__([0.0, 1.0] + [0.0] * 8, deviations + [0.0] * 5)
        self.resting = True
        self.slipped = 0.0  # rad by which the wheels were wrong in the last window
        self.outlier = False  # the last window did not agree
        self._agreed = 0.0  # s in all
        self._disputed = (0.0, 0.0)  # s and rad of a slow turn that the wheels do not see
        self._tick = 0.0  # rad; the rounding in the window before
        self._no_bias = 0.0  # rad that the pose has turned for the chance that there is no bias

    @property
    def bias(self) -> float:
        return self.mean[BIAS]

    def renewed(self) -> "HeadingFilter":
        """One that has learnt nothing, but knows the pose's errors so far."""
        new = HeadingFilter(self.settings)
        new.covariance[YAW:, YAW:] = self.covariance[YAW:, YAW:]
        return new

    def by_wheels(self, turn: float, forward: float) -> float:
        return (turn - self.mean[VEER] * forward) / self.mean[GAIN]

    def by_gyro(self, angle: float, seconds: float) -> float:
        return angle - self.mean[BIAS] * seconds

    def step(self, window: Window, scale: float | None) -> float:
        """Returns the window's turn. `scale` makes rad of the gyro's angle; None leaves it out."""
        stands = window.still >= max(window.seconds, min(2 * window.tick / _CREEP, _STANDING))
        turn = self._predict(window, scale)
        calm = turn**2 < _GATE**2 * self.variance(TURN)
        agrees = self._compare(window, turn, scale, 0.0 if stands else window.tick)
        was_bias = self._take_back_bias(window, agrees)
        self.resting = (stands or not window.has_moved) and calm and agrees
        if self.resting:
            return 0.0
        turn, correction = self.mean[TURN], self.mean[YAW] - was_bias
        self.assign(YAW, 0.0, {YAW: 1.0, TURN: 1.0, SCALE: -turn})
        before, self._no_bias = self._no_bias, self._if_no_bias()
        return turn + correction + self._no_bias - before

    def move(self, dx: float, dy: float) -> None:
        """The pose has moved so in the odom frame, which an error of heading swings."""
        self.assign(X, 0.0, {X: 1.0, YAW: -dy})
        self.assign(Y, 0.0, {Y: 1.0, YAW: dx})

    def forget_pose(self) -> None:
        self._no_bias = 0.0
        for state in (X, Y, YAW):
            self.assign(state, 0.0, {})

    def pose_covariance(self, rate: float) -> Covariance:
        """What the heading's errors cause, at this rate of turn."""
        (aa, xa, ya), (_, xx, xy), (_, _, yy) = self.covariance[YAW:, YAW:].tolist()
        return Covariance(
            xx, xy, xa, yy, ya, aa + self.mean[YAW] ** 2 + self._no_bias**2 + (_LAG * rate) ** 2
        )

    def _predict(self, window: Window, scale: float | None) -> float:
        """The turn by the gyro; without one, it could be anything."""
        seconds = window.seconds
        self.add_noise(BIAS, _BIAS_DRIFT**2 * seconds)
        if scale is None:
            turn = self.by_wheels(window.wheels, window.forward)
            self.assign(TURN, turn, {}, 1.0)
            return turn
        turn = self.by_gyro(window.gyro * scale, seconds)
        noise = max(self.settings.imu_noise, window.noise * scale**2, 1e-9) * seconds
        self.assign(TURN, turn, {BIAS: -seconds}, noise)
        return turn

    def _compare(self, window: Window, turn: float, scale: float | None, tick: float) -> bool:
        """With the wheels. Rounding and delay do not add up, so they are noise of the reading.

        `tick` is 0 at a standstill, where the rounding stays as it is.
        """
        if tick != self._tick:
            self.add_noise(OFFSET, abs(tick**2 - self._tick**2) / 6)
            self._tick = tick
        mean, separation = self.mean, self.settings.separation
        gain, clear = mean[GAIN], self._clear_turn(window, turn, tick)
        self.add_noise(GAIN, (_SCRUB * gain) ** 2 * abs(clear))
        rolled = max(2 * abs(window.forward), abs(window.wheels) * separation)
        noise = rolled * (_ROLL / separation) ** 2 + (_SCRUB * gain * clear) ** 2
        offset = mean[OFFSET] + gain * turn + mean[VEER] * window.forward - window.wheels
        self.assign(
            OFFSET, offset, {OFFSET: 1, TURN: gain, GAIN: clear, VEER: window.forward}, noise
        )

        usual_rate = gain * turn / window.seconds
        rate = usual_rate if scale is None else gain * (window.rate * scale - mean[BIAS])
        noise = tick**2 / 6 + _LAG**2 * ((rate / 4) ** 2 + (rate - usual_rate) ** 2) + 1e-12
        innovation = -offset - mean[DELAY] * rate
        agrees = self.observe({OFFSET: 1.0, DELAY: rate}, innovation, noise, _GATE, _POSITION)
        mean[GAIN] = max(mean[GAIN], _NARROWEST)
        self.slipped = 0.0
        if self.outlier and not agrees:  # one outlier may be a late sample; two are slip
            self.slipped = abs(innovation)
            self.assign(OFFSET, offset + innovation, {DELAY: -rate}, noise)
        self.outlier = not agrees
        return agrees

    def _clear_turn(self, window: Window, turn: float, tick: float) -> float:
        """Only a turn that stands out of the noise, and that the wheels see, teaches the gain."""
        noise = max(self.settings.imu_noise, window.noise) * window.seconds
        seen = window.wheels if turn > 0 else -window.wheels
        is_seen = window.has_moved and abs(turn) <= (seen + tick) / _NARROWEST
        return turn if is_seen and turn**2 >= _GATE**2 * noise else 0.0

    def _if_no_bias(self) -> float:
        """What the heading would gain if the IMU takes out its bias, times the chance of that."""
        variance = self.variance(BIAS) + _ZEROED_BIAS**2
        fit = math.exp(-(self.bias**2) / variance / 2) * self._usual_bias / math.sqrt(variance)
        chance = _ZEROED * fit / (_ZEROED * fit + 1 - _ZEROED)
        return -chance * self.bias * float(self.covariance[YAW, BIAS]) / variance

    def _take_back_bias(self, window: Window, agrees: bool) -> float:
        """A gate must not lock out a wrong bias for ever. Returns the turn that was bias."""
        seconds, by_wheels = window.seconds, self.by_wheels(window.wheels, window.forward)
        unseen = self.mean[TURN] - by_wheels
        usual_bias = _GATE * _GYRO_BIAS * seconds
        if agrees and abs(unseen) < usual_bias:  # not only thanks to the rounding
            self._agreed += seconds
        straight = abs(by_wheels) < usual_bias + window.tick
        if agrees or not straight or abs(self.mean[TURN]) > LARGEST_BIAS * seconds:
            self._disputed = (0.0, 0.0)
            return 0.0
        lasted, angle = self._disputed[0] + seconds, self._disputed[1] + unseen
        self._disputed = lasted, angle
        if lasted <= min(_TRUST * self._agreed, _PATIENCE):
            return 0.0
        self.add_noise(BIAS, (angle / lasted) ** 2)
        self._disputed, self.outlier = (0.0, 0.0), False
        self.assign(OFFSET, 0.0, {}, window.tick**2 / 6)
        return angle
