"""From encoder readings to odometry. The node, `replay` and the Python API all run this."""

from typing import NamedTuple

from diff_odom.core.encoders.backlog import Backlog
from diff_odom.core.encoders.inspection import Inspection
from diff_odom.core.encoders.joints import JointReading, WheelJoints
from diff_odom.core.encoders.reported_velocity import ReportedVelocity
from diff_odom.core.encoders.selection import SourceSelector
from diff_odom.core.encoders.source import GAP
from diff_odom.core.encoders.speed import WheelSpeeds
from diff_odom.core.heading.gyro import Gyro
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.kinematics import body_motion
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.dead_reckoning import DeadReckoning
from diff_odom.core.odometry.twist import TwistNoise
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings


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
        self.sources = SourceSelector(settings, problems)
        self._backlog = Backlog()
        self._gyro = Gyro(settings, problems) if settings.heading_source != "wheels" else None
        self.dead_reckoning = DeadReckoning(settings)
        self._speeds = WheelSpeeds()
        self._twist_noise = TwistNoise(settings, self._speeds)
        uses_velocities = settings.twist_source == "velocity" or not settings.position_feedback
        self._reported = ReportedVelocity(settings, problems) if uses_velocities else None
        self._inspection = Inspection(settings, problems)
        self.stamp = 0  # ns; of the latest estimate
        self.samples = 0  # that were used

    def update(self, reading: JointReading) -> bool:
        """Take in a JointState. True if there is an estimate with a new stamp."""
        settings = self.settings
        sample = self.joints.sample(reading)
        travel = self.sources.travel(sample) if sample else None
        if self._reported:
            self._reported.observe(reading, travel)
        if travel is None:
            return False
        step = self._backlog.release(travel, settings.max_plausible_speed, self.sources.period)
        if step is None:
            return False
        _, turn = body_motion(step.left, step.right, settings.separation)
        gyro_seconds = None
        if self._gyro:
            turn += self._gyro.correction(step, reading.arrival, turn)
            if self._gyro.active:
                gyro_seconds = 0.0 if self._gyro.holding else step.seconds or 0.0
        if step.left or step.right or turn or gyro_seconds:
            self.dead_reckoning.move(step.left, step.right, turn, gyro_seconds)
        if step.unseen or step.gap:
            self.dead_reckoning.widen(
                step, turn, self.estimate().twist[::2], gyro_seconds is not None
            )
        self._speeds.add(travel, settings.velocity_window)
        self._inspection.look(reading, travel, self._speeds)
        self.samples += 1
        return self._restamp(step.time, reading.arrival)

    def update_imu(self, reading: ImuReading) -> None:
        if self._gyro:
            self._gyro.read(reading)

    def estimate(self) -> Estimate:
        settings = self.settings
        if self._reported and self._reported.speeds and settings.twist_source == "velocity":
            left, right = settings.sides(self._reported.speeds)
        else:
            left, right = self._speeds.measure(settings.velocity_window)
        linear, angular = body_motion(left, right, settings.separation)
        by_imu = self._gyro is not None and self._gyro.active
        if self._gyro and by_imu:
            angular = self._gyro.rate
        twist = linear, angular * settings.base_frame_offset + 0.0, angular
        noise = self._twist_noise.covariance(left, right, by_imu, 0.0)
        return Estimate(self.stamp, *self.dead_reckoning.base(), twist, noise)

    def configure(self, settings: OdometrySettings) -> None:
        """Apply new values of the live parameters, from the next step on."""
        self.settings = self.dead_reckoning.settings = settings
        self._twist_noise.settings = self._inspection.settings = settings
        self.sources.configure(settings)

    def _restamp(self, time: int, arrival: int) -> bool:
        """Stamps rise strictly, except when their clock itself was set back."""
        last = self.stamp
        if self.settings.stamp_source == "arrival":
            self.stamp = arrival if arrival < last - GAP * 1e9 else max(arrival, last + 1)
        else:
            self.stamp = time
        return self.stamp != last or self.samples == 1
