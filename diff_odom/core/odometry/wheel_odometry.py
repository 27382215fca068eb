"""The estimator for a program that reads the encoders itself."""

from typing import Any

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.checks import require_finite
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimate, Estimator
from diff_odom.core.problems import Problems
from diff_odom.core.settings import loading
from diff_odom.core.settings.parameters import OdometrySettings


class WheelOdometry:
    """The odometry node's estimator, without ROS. It takes any of the node's parameters."""

    def __init__(self, **parameters: Any) -> None:
        for name in parameters.keys() - loading.DECLARED.keys() - loading.ALIASES.keys():
            meant = loading.respell(name)
            hint = f"; did you mean '{meant}'?" if meant else ""
            raise DiffOdomError(f"'{name}' is not a parameter{hint}")
        self._settings = loading.load(OdometrySettings, loading.translate(parameters)[0])
        self._problems = Problems()
        self._estimator = Estimator(self._settings, self._problems)
        self._now: int | None = None  # ns; by the encoders

    def update(self, t: float, left: float, right: float) -> Estimate:
        """Take in the encoders' totals at the time `t` (s), and return the latest estimate.

        With `position_feedback=False`, `left` and `right` are velocities.
        """
        settings = self._settings
        stamp = self._now = _stamp(t)
        values = settings.per_joint(float(left), float(right))
        fields = (values, ()) if settings.position_feedback else ((), values)
        self._estimator.update(JointReading(stamp, stamp, settings.wheel_names, *fields))
        estimate = self._estimator.estimate()
        if fixed := settings.pose_covariance_diagonal:
            estimate = estimate._replace(pose_covariance=_planar(fixed))
        if fixed := settings.twist_covariance_diagonal:
            estimate = estimate._replace(twist_covariance=_planar(fixed))
        return estimate

    def update_gyro(self, t: float, yaw_rate: float) -> None:
        """Take in the rate of turn (rad/s, counter-clockwise) at the time `t` (s)."""
        if self._settings.heading_source != "imu_rate":
            raise DiffOdomError('to use a gyro, pass heading_source="imu_rate"')
        stamp = _stamp(t)
        arrival = stamp if self._now is None else self._now
        self._estimator.update_imu(ImuReading(stamp, arrival, None, (0.0, 0.0, float(yaw_rate))))

    def reset(self, pose: tuple[float, float, float] | None = None) -> None:
        """Go to x, y (m) and yaw (rad), or to `initial_pose`, with no uncertainty."""
        place = Pose(*(self._settings.initial_pose if pose is None else pose))
        require_finite(**place._asdict())
        self._estimator.place(place, Covariance())

    @property
    def warnings(self) -> list[str]:
        """What has gone wrong so far: one message for each kind of problem."""
        return self._problems.summary()


def _stamp(t: float) -> int:
    if not abs(t) < 9e9:
        raise DiffOdomError(f"t must be a time in seconds, not {t}")
    return round(t * 1e9)


def _planar(diagonal: tuple[float, ...]) -> Covariance:
    return Covariance(xx=diagonal[0], yy=diagonal[1], aa=diagonal[5])
