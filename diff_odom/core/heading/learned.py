"""The multipliers under which the wheels would agree with the gyro, as far as they are known."""

from collections import deque
from statistics import median

from diff_odom.core.heading.filter import BIAS, GAIN, VEER, HeadingFilter
from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.core.settings.parameters import OdometrySettings

LEFT, RIGHT, SEPARATION = MULTIPLIERS
_TURNING = 0.1  # rad/s
_TURN = 0.4  # rad; a smaller turn says too little
_AGREE = 0.1  # the share within which turns agree
_KNOWN_BIAS = 0.003  # rad/s, and
_KNOWN_RATIO = 0.005  # of the radii, as standard deviations


class Turns:
    """Separate turns, because one alone may have been slip all along."""

    def __init__(self) -> None:
        self._turns: deque[tuple[float, float]] = deque(maxlen=30)  # by the wheels, and truly
        self._wheels = self.present = 0.0  # rad in the one under way, by the wheels and truly

    def add(self, wheels: float, true: float, seconds: float, slipped: bool) -> None:
        if slipped:
            self._wheels = self.present = 0.0
            return
        if abs(true) < _TURNING * seconds or true * self.present < 0:
            self._wheels, self.present = self._wheels + wheels, self.present + true  # its last part
            if abs(self.present) > _TURN:
                self._turns.append((self._wheels, self.present))
            self._wheels = self.present = 0.0
        else:
            self._wheels += wheels
            self.present += true

    def gain(self) -> float | None:
        """The wheels' turn over the true one, if most turns agree on it."""
        turns = [
            *self._turns,
            *([(self._wheels, self.present)] if abs(self.present) > _TURN else []),
        ]
        middle = median([wheels / true for wheels, true in turns] or [1.0])
        agreeing = [(w, t) for w, t in turns if abs(w / t - middle) < _AGREE * middle]
        if len(agreeing) < 2 or len(agreeing) <= len(turns) / 2:
            return None
        return sum(abs(w) for w, _ in agreeing) / sum(abs(t) for _, t in agreeing)


def learned(
    estimate: HeadingFilter, turns: Turns, settings: OdometrySettings
) -> dict[str, float | None]:
    """The radii's scale stays as it is."""
    values: dict[str, float | None] = dict.fromkeys([SEPARATION, LEFT, RIGHT, "gyro_bias"])
    if gain := turns.gain():
        values[SEPARATION] = settings.wheel_separation_multiplier * gain
    if estimate.variance(VEER) * settings.separation**2 < _KNOWN_RATIO**2:
        half = estimate.mean[VEER] / estimate.mean[GAIN] * settings.separation / 2
        left, right = settings.radius_multipliers
        values[LEFT], values[RIGHT] = left * (1 + half), right * (1 - half)
    if estimate.variance(BIAS) < _KNOWN_BIAS**2:
        values["gyro_bias"] = estimate.mean[BIAS] / settings.gyro_multiplier
    return values
