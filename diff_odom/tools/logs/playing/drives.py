"""A log as the arrays that calibration works on."""

import dataclasses
from array import array

import numpy as np

from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import Link
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.drive import Drive, Scan
from diff_odom.tools.logs.playing.log import Log, Played


class _Gyro:
    """An IMU's turns, added up."""

    def __init__(self, settings: OdometrySettings, source: str) -> None:
        self.turns = ImuTurns(dataclasses.replace(settings, heading_source=source), Problems())
        self._by_header = settings.stamp_source == "header"
        self._rows = array("d")
        self._end, self._angle, self._interruptions = 0, 0.0, 0

    def add(self, reading: ImuReading) -> None:
        if not (self._by_header and reading.stamp):
            reading = reading._replace(stamp=reading.arrival)
        if turn := self.turns.turn(reading):
            if turn.start != self._end:
                self._interruptions += 1
            self._end, self._angle = turn.end, self._angle + turn.angle
            self._rows.extend((turn.end / 1e9, self._angle, self._interruptions))

    def take_rows(self) -> Array:
        rows, self._rows = np.reshape(self._rows, (-1, 3)), array("d")
        return rows


class _Collector:
    def __init__(self, name: str, settings: OdometrySettings, heading_source: str) -> None:
        self.drives: list[Drive] = []
        self._name = name
        sources = (
            ["imu_rate", "imu_orientation"] if heading_source == "wheels" else [heading_source]
        )
        self._gyros = [_Gyro(settings, source) for source in sources]
        self._wheels, self._poses, self._scans = array("d"), array("d"), list[Scan]()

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
        else:
            for gyro in self._gyros:
                if isinstance(event, Link):
                    gyro.turns.mounting.add(event)
                else:
                    gyro.add(event)

    def finish_drive(self) -> None:
        wheels, poses = np.reshape(self._wheels, (-1, 4)), np.reshape(self._poses, (-1, 4))
        angles = [gyro.take_rows() for gyro in self._gyros]
        turning = next((rows for rows in angles if rows[:, 1].any()), np.zeros((0, 3)))
        self.drives.append(Drive(self._name, wheels, poses, turning, self._scans))
        self._wheels, self._poses, self._scans = array("d"), array("d"), []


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
