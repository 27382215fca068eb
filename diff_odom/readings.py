"""From JointState, Imu and Pose to the core's values, for rclpy's messages and a bag's alike."""

import math
from collections.abc import Sequence
from typing import Any

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.pose import Pose
from diff_odom.quaternions import roll_and_yaw


def nanoseconds(sec: int, nanosec: int) -> int:
    """A stamp in ns. One that is no valid time is 0, like one that was never set."""
    stamp = sec * 1_000_000_000 + nanosec
    return stamp if 0 < stamp < 2**31 * 1_000_000_000 else 0


def stamp_of(message: Any) -> int:
    return nanoseconds(message.header.stamp.sec, message.header.stamp.nanosec)


def planar_pose(pose: Any) -> Pose:
    """The yaw is NaN if the quaternion is no rotation."""
    q = pose.orientation
    return Pose(pose.position.x, pose.position.y, roll_and_yaw((q.x, q.y, q.z, q.w))[1])


def joint_reading(message: Any, arrival: int) -> JointReading:
    positions, velocities = tuple(message.position.tolist()), tuple(message.velocity.tolist())
    return JointReading(stamp_of(message), arrival, tuple(message.name), positions, velocities)


def imu_reading(message: Any, arrival: int) -> ImuReading:
    q = message.orientation
    return imu_reading_of(
        stamp_of(message),
        arrival,
        (q.x, q.y, q.z, q.w),
        message.orientation_covariance[0],
        message.angular_velocity.z,
        message.angular_velocity_covariance[0],
    )


def imu_reading_of(
    stamp: int,
    arrival: int,
    orientation: Sequence[float],
    orientation_variance: float,
    rate: float,
    rate_variance: float,
) -> ImuReading:
    """A first variance of -1 is how an IMU says that it does not measure that quantity."""
    roll, yaw = (math.nan, math.nan) if orientation_variance == -1 else roll_and_yaw(orientation)
    return ImuReading(stamp, arrival, roll, yaw, math.nan if rate_variance == -1 else rate)
