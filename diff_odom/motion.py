"""The Python API: the odometry, predictions and corners. It needs no ROS.

These names are kept from release to release. The package's other modules are its inside.
"""

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.corner import Corner, corner
from diff_odom.core.model.pose import Pose
from diff_odom.core.model.prediction import Path, predict
from diff_odom.core.odometry.estimator import Estimate
from diff_odom.core.odometry.wheel_odometry import WheelOdometry

__all__ = [
    "Corner",
    "DiffOdomError",
    "Estimate",
    "Path",
    "Pose",
    "WheelOdometry",
    "corner",
    "predict",
]
