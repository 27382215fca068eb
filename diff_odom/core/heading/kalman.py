"""A Kalman filter for the gyro's bias and the wheels' geometry. docs/model.md explains it.

gyro's turn = bias * seconds + gain * wheels' turn + veer * forward
"""

import numpy as np

from diff_odom.core.settings.parameters import OdometrySettings

_BIAS = 0.03  # rad/s; the standard deviations before anything is known
_GAIN = 0.25  # a skid-steer base turns half as far as its wheels say
_RATIO = 0.01  # between the radii
_TINY_BIAS = 5e-4  # rad/s
_BIAS_DRIFT = 1e-8  # (rad/s)^2 each second, as the chip warms
_GAIN_DRIFT = 2e-6  # for each rad, as the floor and the load change
_VEER_DRIFT = 1e-7  # (rad/m)^2 for each m

Motion = tuple[float, float, float]  # seconds, the wheels' turn (rad) and forward (m)


class ErrorFilter:
    def __init__(self, settings: OdometrySettings, bias: float = 0.0) -> None:
        self.has_bias = settings.heading_source == "imu_rate"
        self.bias, self.gain, self.veer = bias, 1.0, 0.0
        self._state = np.array([bias, 1.0, 0.0])
        self._prior = np.square([_BIAS * self.has_bias, _GAIN, _RATIO / settings.separation])
        self._covariance = np.diag(self._prior)
        self._with_heading = np.zeros(3)  # the covariance of each with the heading's error

    def variance(self, motion: Motion) -> float:
        """Of the predicted turn."""
        return float(np.dot(motion, self._covariance @ motion))

    def learn(self, motion: Motion, innovation: float, noise: float) -> None:
        seconds, turn, forward = motion
        drift = _BIAS_DRIFT * seconds * self.has_bias, _GAIN_DRIFT * abs(turn)
        self._covariance += np.diag([*drift, _VEER_DRIFT * abs(forward)])
        shared = self._covariance @ motion
        gain = shared / (shared @ motion + noise)
        self._state += gain * (innovation - (self._state[0] - self.bias) * seconds)
        self._covariance -= np.outer(gain, shared)
        self.bias, self.gain, self.veer = self._state.tolist()
        # Many IMUs take out their own bias, so a tiny one is not applied until it is significant.
        if self.bias**2 < min(self._covariance[0, 0], _TINY_BIAS**2):
            self.bias = 0.0
        self._with_heading -= gain * (self._with_heading @ motion)

    def heading_variance(self, sensitivity: Motion) -> float:
        """What the heading's variance gains from a turn that depends so on the three estimates."""
        shared = self._covariance @ sensitivity
        gained = float(np.dot(sensitivity, 2 * self._with_heading + shared))
        self._with_heading += shared
        return max(gained, 0.0)

    def reopen_bias(self, size: float) -> None:
        """Allow that the bias is off by `size` (rad/s)."""
        self._covariance[0, 0] += size * size * self.has_bias

    def reopen_geometry(self) -> None:
        self._covariance[1:, 1:] += np.diag(self._prior[1:])

    def multipliers(self, settings: OdometrySettings) -> dict[str, float]:
        """The parameters under which the wheels agree with the gyro. Their scale stays."""
        half_ratio = self.veer * settings.separation / self.gain / 2
        return {
            "wheel_separation_multiplier": settings.wheel_separation_multiplier / self.gain,
            "left_wheel_radius_multiplier": settings.left_wheel_radius_multiplier
            * (1 - half_ratio),
            "right_wheel_radius_multiplier": settings.right_wheel_radius_multiplier
            * (1 + half_ratio),
        }
