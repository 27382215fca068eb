"""The walls around the simulated base, as a lidar sees them."""

import itertools
from collections.abc import Sequence

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose

RAYS = 360
Wall = tuple[complex, complex]  # its ends, as x + iy


def outline(*corners: complex) -> list[Wall]:
    return list(itertools.pairwise([*corners, corners[0]]))


ROOM = [
    *outline(-2.6 - 2j, 3 - 2j, 3 + 0.8j, 2.2 + 0.8j, 2.2 + 2.2j, -2.6 + 2.2j),
    *outline(-2.2 + 1.3j, -1.5 + 1.1j, -1.35 + 1.6j, -2.05 + 1.8j),
    *outline(1.6 - 1.7j, 2.1 - 1.7j, 2.1 - 1.3j, 1.6 - 1.3j),
]


def ranges(lidar: Pose, walls: Sequence[Wall] = ROOM) -> Array:
    """In m, counter-clockwise from the lidar's x axis; infinite where there is no wall."""
    starts, ends = np.array(walls).T[:, :, None]
    rays = np.exp(1j * (lidar.yaw + np.arange(RAYS) * 2 * np.pi / RAYS))
    to_start = starts - complex(lidar.x, lidar.y)
    along_wall = ends - starts
    facing = (rays.conj() * along_wall).imag + 1e-12
    distance = (to_start.conj() * along_wall).imag / facing
    share = (to_start.conj() * rays).imag / facing
    is_hit = (distance > 0) & (share >= 0) & (share <= 1)
    return np.asarray(np.where(is_hit, distance, np.inf).min(axis=0))
