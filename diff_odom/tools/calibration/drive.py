"""What was recorded: the wheels' travel, and the references beside it."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose


class Scan(NamedTuple):
    time: float  # s; of the middle ray
    first: float  # rad; the direction of the first ray
    step: float  # rad
    ranges: Array  # m; 0 for no echo
    frame: str = ""

    def points(self) -> Array:
        """As x + iy."""
        hits = np.flatnonzero(self.ranges)
        return np.asarray(self.ranges[hits] * np.exp(1j * (self.first + self.step * hits)))

    def mirrored(self) -> "Scan":
        return self._replace(first=-self.first, step=-self.step)


@dataclasses.dataclass(frozen=True, eq=False)
class Drive:
    """One log, or one run of its clock. Times are in s."""

    name: str
    wheels: Array  # rows of t, left and right (m in total), and the interruptions so far
    poses: Array  # rows of t, x, y and yaw
    gyro: Array  # rows of t, the angle in total, and the interruptions so far
    scans: Sequence[Scan]
    lidar_by_tf: Pose | None = None  # in the base frame
