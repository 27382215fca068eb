"""Between ROS messages and the core's values, the obvious way."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimate
from diff_odom.core.odometry.twist_noise import VARIANCE_FLOOR
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.quaternions import quaternion_from_yaw
from diff_odom.messages.readings import imu_reading, planar_pose

PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a 6x6 covariance
_END_OF_TIME = 2**31 * 10**9 - 1


class Messages:
    """What the odometry node reads and writes, as message objects."""

    raw = False

    def __init__(self, settings: OdometrySettings) -> None:
        self.settings = settings

    def read_imu(self, message: Imu, arrival: int) -> ImuReading:
        return imu_reading(message, arrival)

    def sender(self, publisher: Any) -> Any:
        """What publishes a result of `write`."""
        return publisher.publish

    def write(self, estimate: Estimate) -> tuple[Any, Any]:
        """The Odometry and the TFMessage, ready to publish."""
        settings = self.settings
        odometry = odometry_message(estimate.stamp, settings.frames, estimate.pose, estimate.twist)
        # rviz2 draws the flat ellipse only if z, roll and pitch have no variance.
        odometry.pose.covariance = _six_by_six(
            estimate.pose_covariance, 0.0, settings.pose_covariance_diagonal
        )
        odometry.twist.covariance = _six_by_six(
            estimate.twist_covariance, VARIANCE_FLOOR, settings.twist_covariance_diagonal
        )
        transform = TransformStamped(header=odometry.header, child_frame_id=settings.frames[1])
        transform.transform.translation.x, transform.transform.translation.y, _ = estimate.pose
        transform.transform.rotation = odometry.pose.pose.orientation
        return odometry, TFMessage(transforms=[transform])


def split_stamp(stamp: int) -> tuple[int, int]:
    """Seconds and nanoseconds, within what a message can hold."""
    return divmod(stamp if stamp < _END_OF_TIME else _END_OF_TIME, 1_000_000_000)


def time_message(stamp: int) -> Time:
    sec, nanosec = split_stamp(stamp)
    return Time(sec=sec, nanosec=nanosec)


def quaternion_message(yaw: float) -> Quaternion:
    x, y, z, w = map(float, quaternion_from_yaw(yaw))
    return Quaternion(x=x, y=y, z=z, w=w)


def odometry_message(
    stamp: int, frames: tuple[str, str], pose: Pose, twist: tuple[float, float, float]
) -> Odometry:
    message = Odometry(child_frame_id=frames[1])
    message.header.stamp = time_message(stamp)
    message.header.frame_id = frames[0]
    message.pose.pose.position.x, message.pose.pose.position.y, _ = pose
    message.pose.pose.orientation = quaternion_message(pose.yaw)
    linear = message.twist.twist.linear
    angular = message.twist.twist.angular
    linear.x, linear.y, angular.z = twist
    return message


def twist_message(message_type: Any, linear: float, angular: float, stamp: int) -> Any:
    """A Twist or a TwistStamped."""
    message = twist = message_type()
    if hasattr(message, "header"):
        message.header.stamp = time_message(stamp)
        twist = message.twist
    twist.linear.x = float(linear)
    twist.angular.z = float(angular)
    return message


def read_pose(message: PoseWithCovarianceStamped | Odometry) -> tuple[Pose, Covariance]:
    pose = planar_pose(message.pose.pose)
    if not (math.hypot(pose.x, pose.y) < 1e9 and math.isfinite(pose.yaw)):
        raise DiffOdomError("its position must be finite, and its quaternion of unit length")
    matrix = np.reshape(message.pose.covariance, (6, 6))[PLANAR]
    if not np.all(np.abs(matrix) < 1e100):
        raise DiffOdomError("its covariance must be finite")
    matrix = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(matrix)[0] < -1e-9 * np.abs(matrix).max():
        raise DiffOdomError("its covariance must have no negative variance")
    return pose, Covariance(*matrix[np.triu_indices(3)].tolist())


def _six_by_six(planar: Covariance, other: float, diagonal: Sequence[float] | None) -> Any:
    matrix = np.diag(diagonal or [other] * 6)
    if not diagonal:
        matrix[PLANAR] = planar.matrix()
    return matrix.ravel()
