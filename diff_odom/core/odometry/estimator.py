"""From encoder readings to odometry. The node and `replay` both run this."""

from typing import NamedTuple

from diff_odom.core.encoders import advice
from diff_odom.core.encoders.continuity import JITTER
from diff_odom.core.encoders.encoders import Encoders, Travel
from diff_odom.core.encoders.joints import JointReading, Sample, WheelJoints
from diff_odom.core.encoders.reported_velocity import ReportedVelocity
from diff_odom.core.encoders.track import GAP
from diff_odom.core.heading.gyro import Gyro
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.kinematics import body_motion, wheel_motion
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.reckoner import Reckoner
from diff_odom.core.odometry.twist import TwistWindow, twist_covariance
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_CLOCK_OFFSET = 2.0  # s between a stamp and its arrival that no link explains
_IMU_SILENCE = 2.0  # s
_INSPECTION = 1_000_000_000  # ns between looks at the problems that last


class Estimate(NamedTuple):
    """The base frame's pose in the odom frame, and its twist in its own."""

    stamp: int  # ns
    pose: Pose
    pose_covariance: Covariance
    twist: tuple[float, float, float]  # vx, vy (m/s) and yaw rate (rad/s)
    twist_covariance: Covariance


class Estimator:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self.settings = settings
        field = "positions" if settings.position_feedback else "velocities"
        self.joints = WheelJoints(settings, field, problems)
        self.encoders = Encoders(settings, problems)
        self.reckoner = Reckoner(settings)
        self.stamp = 0  # ns; of the latest estimate
        self.samples = 0  # that were believed
        self.rolled = (0.0, 0.0)  # m; the left and the right wheel's travel so far
        self.distance = 0.0  # m; the length of the axle's path so far
        self.interruptions = 0  # steps whose travel or path is not known
        self._problems = problems
        self._gyro = Gyro(settings, problems) if settings.heading_source != "wheels" else None
        uses_velocities = settings.twist_source == "velocity" or not settings.position_feedback
        self._reported = ReportedVelocity(settings, problems) if uses_velocities else None
        self._window = TwistWindow()
        self._time = self._inspected = 0  # ns, by the encoders' clock
        self._owed = (0.0, 0.0)  # m that are believed, but not yet in the pose

    def update(self, reading: JointReading) -> bool:
        """Take in a JointState. True if there is an estimate with a new stamp."""
        sample = self.joints.sample(reading)
        travel = self.encoders.judge(sample) if sample else None
        if self._reported:
            self._reported.observe(reading, travel)
        if sample is None or travel is None:
            return False
        seconds = self._elapsed(travel)
        left, right = self._release(travel, seconds)
        if seconds < 0:
            return False
        self._move(travel, left, right, sample.arrival)
        self.samples += 1
        if self.samples == 2 or abs(travel.time - self._inspected) > _INSPECTION:
            self._inspect(sample, travel)
        return self._restamp(travel, sample, seconds)

    def update_imu(self, reading: ImuReading) -> None:
        if self._gyro:
            self._gyro.read(reading)

    def estimate(self) -> Estimate:
        settings = self.settings
        by_imu = self._gyro is not None and self._gyro.active
        linear, angular, span = self._window.measure()
        if self._reported and self._reported.speeds and settings.twist_source == "velocity":
            speeds = self.encoders.sides(self._reported.speeds)
            linear, by_wheels = body_motion(*speeds, settings.separation)
            angular = angular if by_imu else by_wheels
        pose, covariance = self.reckoner.base()
        twist = linear, angular * settings.base_frame_offset + 0.0, angular
        doubt = twist_covariance(linear, angular, span, settings, by_imu)
        return Estimate(self.stamp, pose, covariance, twist, doubt)

    def configure(self, settings: OdometrySettings) -> None:
        """Apply new values of the live parameters, from the next step on."""
        self.settings = self.reckoner.settings = settings
        self.encoders.configure(settings)

    def _elapsed(self, travel: Travel) -> float:
        """Seconds since the last step; negative while a new source catches up with the old."""
        seconds = (travel.time - self._time) / 1e9 if self.samples else 0.0
        return self.encoders.period or JITTER if seconds < -GAP else seconds

    def _release(self, travel: Travel, seconds: float) -> tuple[float, float]:
        """The travel to apply now. What was held back is paid out no faster than wheels move."""
        left, right = travel.left + self._owed[0], travel.right + self._owed[1]
        if travel.seconds is not None and self._owed == (0.0, 0.0) and seconds >= 0:
            return left, right
        longest = max(abs(left), abs(right))
        allowed = self.settings.max_plausible_speed * (seconds + JITTER) or longest
        share = 0.0 if seconds < 0 else allowed / longest if longest > allowed else 1.0
        self._owed = left * (1 - share), right * (1 - share)
        return left * share, right * share

    def _move(self, travel: Travel, left: float, right: float, arrival: int) -> None:
        forward, turn = body_motion(left, right, self.settings.separation)
        correction, gyro_seconds = 0.0, None
        if gyro := self._gyro:
            correction = gyro.correction(travel, arrival, turn)
            if gyro.active:
                gyro_seconds = 0.0 if gyro.holding else travel.seconds or 0.0
        if left or right or correction or gyro_seconds:
            self.reckoner.move(left, right, turn + correction, gyro_seconds)
        if travel.unseen or travel.gap:
            linear, angular, _ = self._window.measure()
            self.reckoner.doubt_travel(travel.unseen, linear, angular, gyro_seconds is not None)
            self.reckoner.doubt_path(left, right, turn + correction)
            self.interruptions += 1
        if travel.seconds is not None:
            if left != travel.left or right != travel.right:  # catching up is not speed
                forward, turn = body_motion(travel.left, travel.right, self.settings.separation)
            self._window.add(
                travel.seconds, forward, turn + correction, self.settings.velocity_window
            )
        self.rolled = self.rolled[0] + left, self.rolled[1] + right
        self.distance += abs(left + right) / 2

    def _restamp(self, travel: Travel, sample: Sample, seconds: float) -> bool:
        """Stamps rise strictly, except when their clock itself was set back."""
        self._time = travel.time
        if self.settings.stamp_source == "arrival":
            set_back = sample.arrival < self.stamp - GAP * 1e9
            self.stamp = sample.arrival if set_back else max(sample.arrival, self.stamp + 1)
            return True
        self.stamp = travel.time
        return seconds > 0 or self.samples == 1

    def _inspect(self, sample: Sample, travel: Travel) -> None:
        self._inspected = travel.time
        settings = self.settings
        offset = (travel.time - sample.arrival) / 1e9
        if abs(offset) > _CLOCK_OFFSET and settings.stamp_source == "header" and self.samples > 1:
            self._problems.report("clock_offset", advice.clock_offset(offset))
        linear, angular, span = self._window.measure()
        fastest = max(map(abs, wheel_motion(linear, angular, settings.separation)))
        if 0 < settings.max_plausible_speed < fastest * 0.99 and span >= JITTER * 0.99:
            self._problems.report("too_fast", advice.too_fast(settings))
        if self._gyro and self._gyro.silence > _IMU_SILENCE:
            self._problems.report(
                "no_imu",
                f"The IMU has given nothing usable for {self._gyro.silence:.0f} s, so the heading "
                "comes from the wheels. Remap imu to its topic, or set heading_source: wheels.",
            )
