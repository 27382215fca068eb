"""From ROS messages to the core's values, for rclpy's and a bag's alike."""

import math
from collections.abc import Sequence
from typing import Any

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link, Transform, normalised
from diff_odom.core.model.pose import Pose
from diff_odom.messages.quaternions import roll_and_yaw

_STANDARD = ("geometry_msgs", "nav_msgs", "sensor_msgs", "std_msgs", "tf2_msgs")


def nanoseconds(sec: int, nanosec: int) -> int:
    """A stamp in ns. One that is no valid time is 0, like one that was never set."""
    stamp = sec * 1_000_000_000 + nanosec
    return stamp if 0 < stamp < 2**31 * 1_000_000_000 else 0


def stamp_of(message: Any) -> int:
    """0 if it has no header."""
    try:
        stamp = message.header.stamp
        return nanoseconds(stamp.sec, stamp.nanosec)
    except AttributeError:
        return 0


def planar_pose(pose: Any) -> Pose:
    """The yaw is NaN if the quaternion is no rotation."""
    q = pose.orientation
    return Pose(pose.position.x, pose.position.y, roll_and_yaw((q.x, q.y, q.z, q.w))[1])


def planar_twist(message: Any) -> tuple[float, float]:
    """linear.x and angular.z of a Twist or a TwistStamped."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.angular.z


def joint_reading(message: Any, arrival: int) -> JointReading:
    positions = tuple(message.position.tolist())
    velocities = tuple(message.velocity.tolist())
    return JointReading(stamp_of(message), arrival, tuple(message.name), positions, velocities)


def imu_reading(message: Any, arrival: int) -> ImuReading:
    return imu_reading_of(stamp_of(message), arrival, imu_numbers(message), message.header.frame_id)


def imu_numbers(message: Any) -> tuple[float, ...]:
    q = message.orientation
    w = message.angular_velocity
    a = message.linear_acceleration
    return (
        *(q.x, q.y, q.z, q.w, float(message.orientation_covariance[0])),
        *(w.x, w.y, w.z, message.angular_velocity_covariance[0]),
        *(a.x, a.y, a.z, message.linear_acceleration_covariance[0]),
    )


def imu_reading_of(stamp: int, arrival: int, numbers: Sequence[float], frame: str) -> ImuReading:
    """`numbers` has each quantity, then its first variance: -1 if the IMU does not measure it."""
    return ImuReading(
        stamp,
        arrival,
        None if numbers[4] == -1 else normalised(numbers[:4]),
        None if numbers[8] == -1 else numbers[5:8],
        None if numbers[12] == -1 else numbers[9:12],
        frame,
    )


def link_of(message: Any) -> Link | None:
    """From a TransformStamped; None if it is no rigid transform."""
    t = message.transform.translation
    q = message.transform.rotation
    rotation = normalised((q.x, q.y, q.z, q.w))
    if not (rotation and math.hypot(t.x, t.y, t.z) < 1e12):
        return None
    parent = message.header.frame_id.strip("/")
    child = message.child_frame_id.strip("/")
    return Link(parent, child, Transform((t.x, t.y, t.z), rotation))


def standard_name(message_type: str) -> str:
    """Such as Imu; empty for a vendor's type, which may have the name but other fields."""
    package, *_, name = message_type.split("/") if "/" in message_type else ("", "")
    return name if package in _STANDARD else ""
