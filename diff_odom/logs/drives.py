"""A log as the arrays that calibration works on."""

from array import array

import numpy as np

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.calibration.drive import Drive
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.logs.events import Progress
from diff_odom.logs.log import Log


def read_drives(log: Log, progress: Progress) -> list[Drive]:
    """One drive, or one for each run of the clock if it was set back."""
    settings = log.estimator.settings
    to_axle = Pose(-settings.base_frame_offset)
    runs = [(array("d"), array("d"), list[ImuReading]())]
    latest = None
    for event in log.play(progress):
        if isinstance(event, Estimator):
            if latest is not None and event.stamp < latest:
                runs.append((array("d"), array("d"), []))
            latest = event.stamp
            totals = event.dead_reckoning
            runs[-1][0].extend((event.stamp / 1e9, *totals.rolled, totals.interruptions))
        elif isinstance(event, Reference):
            runs[-1][1].extend((event.stamp / 1e9, *event.pose.then(to_axle), 0))
        else:
            stamp = event.stamp if settings.stamp_source == "header" else 0
            runs[-1][2].append(event._replace(stamp=stamp or event.arrival))

    drives = []
    for wheels, poses, imu in runs:
        drive = Drive(log.name, np.reshape(wheels, (-1, 4)), np.reshape(poses, (-1, 5)))
        drives.append(drive.with_imu(imu, settings) if imu else drive)
    return drives
