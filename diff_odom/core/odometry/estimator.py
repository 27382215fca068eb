"""From encoder readings to odometry. The node, `replay` and the Python API all run this."""

from typing import NamedTuple

from diff_odom.core.encoders.backlog import Backlog
from diff_odom.core.encoders.inspection import Inspection
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.encoders.reported_velocity import ReportedVelocity
from diff_odom.core.encoders.values import GAP, Travel
from diff_odom.core.heading.fusion import Heading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.frames import Link
from diff_odom.core.model.kinematics import SegmentedTurn
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.dead_reckoning import DeadReckoning
from diff_odom.core.odometry.twist import TwistMeter
from diff_odom.core.odometry.twist_noise import TwistNoise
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
        self.wheels = WheelReader(settings, problems)
        self._backlog = Backlog()
        self._turn = SegmentedTurn()
        self.heading = Heading(settings, problems) if settings.heading_source != "wheels" else None
        self.dead_reckoning = DeadReckoning(settings)
        self.place(Pose(*settings.initial_pose), Covariance())
        self._twist = TwistMeter(settings)
        self._time = 0  # ns; of the latest step, by the encoders' clock
        self._twist_noise = TwistNoise(settings, self._twist)
        uses_velocities = settings.twist_source == "velocity" or not settings.position_feedback
        self._reported = None
        if uses_velocities:
            self._reported = ReportedVelocity(settings, self.wheels, problems)
        self._inspection = Inspection(settings, problems)
        self.stamp = 0  # ns; of the latest estimate
        self.samples = 0  # that were used

    def update(self, reading: JointReading) -> bool:
        """Take in a JointState. True if there is an estimate with a new stamp."""
        settings = self.settings
        travel = self.wheels.read(reading)
        if self._reported:
            self._reported.observe(reading, travel)
        if travel is None:
            return False
        step = self._backlog.release(travel, settings.max_plausible_speed, self.wheels.period)
        if step is None:
            return False
        self._move(step, reading.arrival)
        self._inspection.look(reading, travel, self._twist.linear)
        self.samples += 1
        return self._restamp(step.time, reading.arrival)

    def update_imu(self, reading: ImuReading) -> None:
        if self.heading:
            self.heading.read(reading)

    def update_frames(self, link: Link) -> None:
        """Take in a static transform, which may tell how the IMU is mounted."""
        if self.heading:
            self.heading.imu.mounting.add(link)

    def estimate(self, skips_samples: bool = False) -> Estimate:
        """If the caller `skips_samples`, the twist is the mean since its last call."""
        settings, twist = self.settings, self._twist
        linear, angular = twist.mean() if skips_samples else twist.latest()
        by_imu, slip = False, 0.0
        if self.heading:
            by_imu = self.heading.follows_imu
            slip = self.heading.slip_speed
        if self._reported and self._reported.speeds and settings.twist_source == "velocity":
            linear, by_wheels = settings.drive.body_motion(*self._reported.speeds)
            angular = angular if by_imu else by_wheels
        noise = self._twist_noise.covariance(by_imu, slip)
        at_base = linear, angular * settings.base_frame_offset + 0.0, angular
        return Estimate(self.stamp, *self.pose(), at_base, noise)

    def pose(self) -> tuple[Pose, Covariance]:
        return self.dead_reckoning.base(self.heading.covariance if self.heading else None)

    def place(self, pose: Pose, covariance: Covariance) -> None:
        """Put the base frame here."""
        self.dead_reckoning.place(pose, covariance)
        if self.heading:
            self.heading.place(self.dead_reckoning.axle)

    def joint_states(self) -> tuple[list[float], list[float]]:
        """Each joint's angle (rad) and speed (rad/s), forward."""
        settings, (left, right) = self.settings, self.settings.radii
        rolled = self.dead_reckoning.rolled
        speeds = (self._twist.left.speed, self._twist.right.speed)
        return (
            settings.per_joint(rolled[0] / left, rolled[1] / right),
            settings.per_joint(speeds[0] / left, speeds[1] / right),
        )

    def configure(self, settings: OdometrySettings) -> None:
        """Apply new values of the live parameters, from the next step on."""
        self.settings = self.dead_reckoning.settings = settings
        self._twist.settings = self._twist_noise.settings = self._inspection.settings = settings
        self.wheels.configure(settings)
        if self._reported:
            self._reported.configure(settings)
        if self.heading:
            self.heading.configure(settings)

    def _duration(self, step: Travel) -> float:
        """By the output's stamps, unless their clock was set."""
        seconds = (step.time - self._time) / 1e9
        self._time = step.time
        if not self.samples:
            return 0.0
        if step.seconds is None and not 0 <= seconds < step.unseen + GAP + 5 * self.wheels.period:
            return self.wheels.period or self._twist.period
        return max(seconds, 0.0)

    def _move(self, step: Travel, arrival: int) -> None:
        reckoning = self.dead_reckoning
        twist = self._twist
        heading = self.heading
        turn = self._turn.add(self.settings.drive, step.left, step.right, self.settings.tick)
        by_imu = filtered = False
        if heading:
            resolution = max(twist.left.resolution, twist.right.resolution)
            turn, by_imu, filtered = heading.step(step, arrival, turn, resolution, reckoning.axle)
        reckoning.move(step.left, step.right, turn, filtered)
        if step.unseen or step.gap:
            reckoning.widen(step, turn, by_imu, *twist.latest())
        twist.add(self._duration(step), step.left, step.right, turn, by_imu)

    def _restamp(self, time: int, arrival: int) -> bool:
        """Stamps rise strictly, except when their clock itself was set back."""
        last = self.stamp
        if self.settings.stamp_source == "arrival":
            self.stamp = arrival if arrival < last - GAP * 1e9 else max(arrival, last + 1)
        else:
            self.stamp = time
        return self.stamp != last or self.samples == 1
