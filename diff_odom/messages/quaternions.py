"""Quaternion conversions. Quaternions are (x, y, z, w), as in ROS."""

import math
from collections.abc import Sequence

try:
    from tf_transformations import euler_from_quaternion, quaternion_from_euler
except ImportError:  # No wheel of it exists; the library beneath it puts w first.
    from transforms3d.euler import euler2quat, quat2euler

    def quaternion_from_euler(roll: float, pitch: float, yaw: float) -> Sequence[float]:
        w, x, y, z = euler2quat(roll, pitch, yaw).tolist()
        return x, y, z, w

    def euler_from_quaternion(quaternion: Sequence[float]) -> Sequence[float]:
        x, y, z, w = quaternion
        return tuple(quat2euler((w, x, y, z)))


def quaternion_from_yaw(yaw: float) -> Sequence[float]:
    """The rotation by `yaw` (rad) about the vertical."""
    quaternion: Sequence[float] = quaternion_from_euler(0.0, 0.0, yaw)
    return quaternion


def roll_and_yaw(quaternion: Sequence[float]) -> tuple[float, float]:
    """Both in rad; both NaN if the quaternion is too far from unit length to be a rotation."""
    if not 0.1 < math.hypot(*quaternion) < 10.0:
        return math.nan, math.nan
    roll, _, yaw = euler_from_quaternion(quaternion)
    return float(roll), float(yaw)
