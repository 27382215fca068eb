"""An IMU's turns, added up."""

import dataclasses
from array import array
from collections.abc import Iterable

import numpy as np

from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import Link
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings


class GyroSum:
    """From what `source` names; for wheels from its rate, or failing that its orientation."""

    def __init__(self, settings: OdometrySettings, source: str, links: Iterable[Link] = ()) -> None:
        sources = ["imu_rate", "imu_orientation"] if source == "wheels" else [source]
        self._sums = [_Sum(dataclasses.replace(settings, heading_source=each)) for each in sources]
        self._by_header = settings.stamp_source == "header"
        for link in links:
            self.add_link(link)

    @property
    def angle(self) -> float:
        """In rad."""
        return self._sums[0].angle or self._sums[-1].angle

    def add_link(self, link: Link) -> None:
        for each in self._sums:
            each.turns.mounting.add(link)

    def add(self, reading: ImuReading) -> None:
        if not (self._by_header and reading.stamp):
            reading = reading._replace(stamp=reading.arrival)
        for each in self._sums:
            each.add(reading)

    def take_rows(self) -> Array:
        """Of the time, the angle and the interruptions so far."""
        tables = [np.reshape(each.rows, (-1, 3)) for each in self._sums]
        for each in self._sums:
            each.rows = array("d")
        return next((rows for rows in tables if rows[:, 1].any()), np.zeros((0, 3)))


class _Sum:
    def __init__(self, settings: OdometrySettings) -> None:
        self.turns = ImuTurns(settings, Problems())
        self.angle = 0.0
        self.rows = array("d")
        self._end = 0  # ns
        self._interruptions = 0

    def add(self, reading: ImuReading) -> None:
        if turn := self.turns.turn(reading):
            if turn.start != self._end:
                self._interruptions += 1
            self._end = turn.end
            self.angle += turn.angle
            self.rows.extend((turn.end / 1e9, self.angle, self._interruptions))
