"""A log as the arrays that calibration works on."""

import dataclasses
from array import array

import numpy as np

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.calibration.drive import Drive, Scan
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.logs.events import Progress
from diff_odom.logs.playing.log import Log


@dataclasses.dataclass
class _Run:
    """Of the clock."""

    wheels: "array[float]" = dataclasses.field(default_factory=lambda: array("d"))
    poses: "array[float]" = dataclasses.field(default_factory=lambda: array("d"))
    imu: list[ImuReading] = dataclasses.field(default_factory=list)
    scans: list[Scan] = dataclasses.field(default_factory=list)


def read_drives(log: Log, progress: Progress) -> list[Drive]:
    """One drive, or one for each run of the clock if it was set back."""
    settings, runs, links = log.estimator.settings, [_Run()], list[Link]()
    for event in log.play(progress):
        if isinstance(event, Estimator):
            if runs[-1].wheels and event.stamp / 1e9 < runs[-1].wheels[-4]:
                runs.append(_Run())
            totals = event.dead_reckoning
            runs[-1].wheels.extend((event.stamp / 1e9, *totals.rolled, totals.interruptions))
        elif isinstance(event, Reference):
            runs[-1].poses.extend((event.stamp / 1e9, *event.pose, 0))
        elif isinstance(event, Scan):
            runs[-1].scans.append(event)
        elif isinstance(event, Link):
            links.append(event)
        else:
            stamp = event.stamp if settings.stamp_source == "header" else 0
            runs[-1].imu.append(event._replace(stamp=stamp or event.arrival))

    drives = []
    for run in runs:
        wheels, poses = np.reshape(run.wheels, (-1, 4)), np.reshape(run.poses, (-1, 5))
        drive = Drive(log.name, wheels, poses, run.scans)
        drives.append(drive.with_imu(run.imu, links, settings) if run.imu else drive)
    return drives
