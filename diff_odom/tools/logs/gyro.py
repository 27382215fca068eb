"""An IMU's turns, added up."""

import dataclasses
from array import array

import numpy as np

from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.model.arrays import Array
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings


class GyroSum:
    """`source` is imu_rate or imu_orientation."""

    def __init__(self, settings: OdometrySettings, source: str) -> None:
        self._turns = ImuTurns(dataclasses.replace(settings, heading_source=source), Problems())
        self.mounting = self._turns.mounting
        self.angle = 0.0  # rad
        self._by_header = settings.stamp_source == "header"
        self._rows = array("d")
        self._end = 0  # ns
        self._interruptions = 0

    def add(self, reading: ImuReading) -> None:
        if not (self._by_header and reading.stamp):
            reading = reading._replace(stamp=reading.arrival)
        if turn := self._turns.turn(reading):
            if turn.start != self._end:
                self._interruptions += 1
            self._end = turn.end
            self.angle += turn.angle
            self._rows.extend((turn.end / 1e9, self.angle, self._interruptions))

    def take_rows(self) -> Array:
        """Of the time, the angle and the interruptions so far."""
        rows = np.reshape(self._rows, (-1, 3))
        self._rows = array("d")
        return rows
