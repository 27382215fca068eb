"""The Python API: where wheel speeds take a robot, and which speeds make a turn. It needs no ROS.

These names are kept from release to release. The package's other modules are its inside.
"""

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.corner import Corner, corner
from diff_odom.core.model.pose import Pose
from diff_odom.core.model.prediction import Path, predict

__all__ = ["Corner", "DiffOdomError", "Path", "Pose", "corner", "predict"]
