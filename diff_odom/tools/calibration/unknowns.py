"""What a calibration looks for, and the little that is known of it beforehand."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array


class Geometry(NamedTuple):
    """Corrections to the given geometry, in a form that drives tell apart well."""

    scale: float = 0.0  # the logarithm of the factor on each distance
    gain: float = 0.0  # the same for each turn: the scale over the separation
    veer: float = 0.0  # rad for each separation of travel forward, from unequal radii
    spin: float = 0.0  # the logarithm of the factor on the separation on the spot
    x: float = 0.0  # m; the reference's sensor, from the axle's midpoint
    y: float = 0.0  # m
    yaw: float = 0.0  # rad

    def factors(self) -> tuple[float, float, float]:
        """For the left radius, the right radius and the separation."""
        scale = math.exp(self.scale)
        unequal = self.veer * math.exp(-self.gain) / 2
        return scale * (1 - unequal), scale * (1 + unequal), math.exp(self.scale - self.gain)

    def as_given(self) -> "Geometry":
        """No corrections, but the sensor in its place."""
        return Geometry(x=self.x, y=self.y, yaw=self.yaw)


SCALE, GAIN, VEER, SPIN = range(4)
CORRECTIONS = 4  # those are of the robot, and the others of the sensor
SHARED = len(Geometry._fields)  # so many unknowns are the same for all drives

# Standard deviations, wider than any robot needs.
PRIOR = Geometry(scale=0.3, gain=0.3, veer=0.05, spin=0.05, x=0.3, y=0.15, yaw=1.0)
LAG_PRIOR = 0.2  # s, about the lag that a search has found
BIAS_PRIOR = 0.02  # rad/s


class Unknowns(NamedTuple):
    geometry: Geometry
    lags: Array  # s by which the reference is late, for each drive
    biases: Array  # rad/s by which a gyro reads high, for each drive

    def vector(self) -> Array:
        return np.concatenate(self)

    def plus(self, change: Array) -> "Unknowns":
        values = self.vector() + change
        lags, biases = np.split(values[SHARED:], 2)
        return Unknowns(Geometry(*values[:SHARED].tolist()), lags, biases)
