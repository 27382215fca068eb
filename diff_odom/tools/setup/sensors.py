"""What the wheels, the lidar and the gyro show while the robot drives."""

import itertools
from typing import NamedTuple

import numpy as np

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import FrameTree, Transform, rotate
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading, link_of
from diff_odom.tools.calibration.drive import Scan
from diff_odom.tools.calibration.icp import Cloud, match
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.gyro import GyroSum
from diff_odom.tools.logs.topics.references import scan_of
from diff_odom.tools.logs.topics.wheels import wheel_readers
from diff_odom.tools.setup.survey import SensorTopics

_MIN_APPROACH = 0.03  # m; an echo that has come less near may be the robot's own
_MIN_RAYS = 3  # fewer are noise
_MAX_GYRO_RATE = 10.0  # rad/s; a gyro that shows more reports degrees


class Wheels:
    """Their travel, read as `settings` say from a `mark` of the capture on."""

    def __init__(
        self, capture: Capture, settings: OdometrySettings, namespace: str, mark: int
    ) -> None:
        self.settings = settings
        self.reader = WheelReader(settings, Problems())
        readers, span = wheel_readers(capture, settings, Selection(namespace))
        self.reader.assume_rollover(span)
        self.rolled = np.zeros(2)  # m, of the left and the right
        self.time = 0.0  # s; of the last sample, on their own clock
        self._capture = capture
        self._readers = dict(readers)
        self._mark = mark

    def update(self) -> None:
        first = self._mark
        self._mark = self._capture.mark
        for topic, arrival, message in self._capture.between(first, self._mark, self._readers):
            for reading in self._readers[topic](message, arrival):
                if isinstance(reading, JointReading) and (travel := self._read(reading)):
                    self.rolled = self.rolled + travel

    def _read(self, reading: JointReading) -> tuple[float, float] | None:
        if self.settings.stamp_source == "arrival":
            reading = reading._replace(stamp=0)
        if not (travel := self.reader.read(reading)):
            return None
        self.time = travel.time / 1e9
        return travel.left, travel.right


class Motion(NamedTuple):
    """By other sensors than the wheels. None for what they do not show."""

    moved: complex | None  # m, as x + iy: in the base frame if TF has the lidar, else in its own
    turned: float | None  # rad


class Sensors:
    def __init__(self, capture: Capture, topics: SensorTopics, settings: OdometrySettings) -> None:
        self.topics = topics
        self.scan: Scan | None = None  # the latest, timed by its arrival
        self._capture = capture
        self._settings = settings
        self._mark = 0
        self._static = FrameTree()
        for _, _, message in capture.messages(
            [t for t in capture.types if t.endswith("tf_static")]
        ):
            for link in filter(None, map(link_of, message.transforms)):
                self._static.add(link)
        self.update()

    @property
    def lidar_by_tf(self) -> Transform | None:
        return self._static.lookup(self._settings.frames[1], self.scan.frame) if self.scan else None

    def update(self) -> None:
        first = self._mark
        self._mark = self._capture.mark
        self.scan = next(reversed(self._scans(first)), self.scan)

    def approaches(self, before: Scan | None, clearance: float) -> bool:
        """Whether something has come nearer than that since, on whichever side."""
        if not (before and self.scan):
            return False
        now, then = _ranges(self.scan), _ranges(before)
        then = then[np.arange(len(now)) * len(then) // len(now)]
        # A ray that had no echo may be one of the robot's own, which is not always seen.
        then = np.where(np.isfinite(then), then, np.minimum(np.roll(then, 1), np.roll(then, -1)))
        return int(np.sum((now < clearance) & (now < then - _MIN_APPROACH))) >= _MIN_RAYS

    def motion_since(self, mark: int) -> Motion:
        by_lidar, by_gyro = self._by_lidar(mark), self._by_gyro(mark)
        return by_lidar if by_gyro is None else by_lidar._replace(turned=by_gyro)

    def _scans(self, mark: int) -> list[Scan]:
        messages = self._capture.between(mark, self._capture.mark, [self.topics.lidar or ""])
        return [
            scan_of(message, arrival) for _, arrival, message in messages if len(message.ranges)
        ]

    def _by_lidar(self, mark: int) -> Motion:
        clouds = [Cloud(scan.points()) for scan in self._scans(mark)]
        pose, step = Pose(), Pose()
        for first, second in itertools.pairwise(clouds):
            if not (found := match(first, second, step)):
                return Motion(None, None)
            step = found.pose
            pose = pose.then(step)
        if len(clouds) < 2:
            return Motion(None, None)
        rotation = (self.lidar_by_tf or Transform()).rotation
        x, y, _ = rotate(rotation, (pose.x, pose.y, 0.0))
        return Motion(complex(x, y), pose.yaw * rotate(rotation, (0.0, 0.0, 1.0))[2])

    def _by_gyro(self, mark: int) -> float | None:
        gyro = GyroSum(self._settings, "imu_rate")
        for link in self._static.links.values():
            gyro.mounting.add(link)
        for _, arrival, message in self._capture.between(
            mark, self._capture.mark, [self.topics.imu or ""]
        ):
            gyro.add(imu_reading(message, arrival))
        time, angle, _ = gyro.take_rows().T
        if not angle.any() or np.ptp(angle) > _MAX_GYRO_RATE * np.ptp(time):
            return None
        return gyro.angle


def _ranges(scan: Scan) -> Array:
    return np.where(scan.ranges > 0, scan.ranges, np.inf)
