"""A log as the arrays that calibration works on."""

from array import array

import numpy as np

from diff_odom.core.model.frames import FrameTree, Link
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.drive import Drive, Scan
from diff_odom.tools.logs.gyro import GyroSum
from diff_odom.tools.logs.playing.log import Log, Played


class _Collector:
    def __init__(self, name: str, settings: OdometrySettings, heading_source: str) -> None:
        self.drives: list[Drive] = []
        self._name = name
        self._base_frame = settings.frames[1]
        self._static = FrameTree()
        self._gyro = GyroSum(settings, heading_source)
        self._wheels = array("d")
        self._poses = array("d")
        self._scans = list[Scan]()

    def add(self, event: Played) -> None:
        if isinstance(event, Estimator):
            if self._wheels and event.stamp / 1e9 < self._wheels[-4]:  # the clock was set back
                self.finish_drive()
            totals = event.dead_reckoning
            self._wheels.extend((event.stamp / 1e9, *totals.rolled, totals.interruptions))
        elif isinstance(event, Reference):
            self._poses.extend((event.stamp / 1e9, *event.pose))
        elif isinstance(event, Scan):
            self._scans.append(event)
        elif isinstance(event, Link):
            self._static.add(event)
            self._gyro.add_link(event)
        else:
            self._gyro.add(event)

    def finish_drive(self) -> None:
        wheels = np.reshape(self._wheels, (-1, 4))
        poses = np.reshape(self._poses, (-1, 4))
        turning = self._gyro.take_rows()
        lidar = self._scans and self._static.lookup(self._base_frame, self._scans[0].frame)
        lidar_by_tf = lidar.planar() if lidar else None
        self.drives.append(Drive(self._name, wheels, poses, turning, self._scans, lidar_by_tf))
        self._wheels = array("d")
        self._poses = array("d")
        self._scans = []


def read_drives(log: Log, progress: Progress, heading_source: str = "wheels") -> list[Drive]:
    """One drive, or one for each run of the clock if it was set back.

    Of an IMU it takes what `heading_source` names; or else its rate, or failing that its
    orientation.
    """
    collector = _Collector(log.name, log.estimator.settings, heading_source)
    for event in log.play(progress):
        collector.add(event)
    collector.finish_drive()
    return collector.drives
