"""What the counts and the gyro show while the robot drives."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import FrameTree
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading
from diff_odom.tools.check.encoder_faults import is_named_as_an_encoder
from diff_odom.tools.check.preference import is_given
from diff_odom.tools.check.report import Report
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.gyro import GyroSum
from diff_odom.tools.logs.topics.wheels import wheel_readers
from diff_odom.tools.observation.observation import Observation, Series

_MAX_JITTER = 1.0  # in a count's own unit, while the robot stands
_SPEED_OF_NO_WHEEL = 3.0  # m/s, while the setup drives


class RawCounts:
    """When the numbers that may be counts change. It needs to know nothing else of them.

    They are those that stand still at rest: the given ones, or else those named so, or else all.
    """

    def __init__(self, capture: Capture, at_rest: Observation, values: Mapping[str, Any]) -> None:
        self.changes: list[float] = []  # s; the arrival of each sample that had one
        self.heard = capture.now() / 1e9  # the last arrival
        self._capture = capture
        self._observation = at_rest
        self._mark = capture.mark
        self._topics: set[str] = set()
        self._numbers: list[_Number] = []
        report = Report(values)
        channels = [each for each in at_rest.channels.values() if len(each.series)]
        given = [
            each for each in channels if is_given(each, 0, report) or is_given(each, 1, report)
        ]
        for each in given or list(filter(is_named_as_an_encoder, channels)) or channels:
            self._watch(each.topic, each.series, {each.column_of(False), each.column_of(True)})
        for topic, series in at_rest.odometries.items():
            self._watch(topic, series, {0, 1, 2, 3, 4})
        if not self._numbers:
            raise DiffOdomError(
                "no topic has numbers that could be counts; start the robot's driver"
            )

    def update(self) -> None:
        first = self._mark
        self._mark = self._capture.mark
        for topic, arrival, message in self._capture.between(first, self._mark, self._topics):
            self._observation.add(topic, message, arrival)
            self.heard = arrival / 1e9
            changed = [number.has_changed() for number in self._numbers]
            if any(changed) and self.changes[-1:] != [self.heard]:
                self.changes.append(self.heard)

    def _watch(self, topic: str, series: Series, columns: set[int]) -> None:
        for column in columns:
            values = series.columns()[2][:, column]
            if np.ptp(values) <= _MAX_JITTER:
                self._numbers.append(_Number(series, column, float(np.ptp(values))))
                self._topics.add(topic)


class _Number:
    def __init__(self, series: Series, column: int, jitter: float) -> None:
        self._series = series
        self._column = column
        self._jitter = jitter
        self._value = series.last()[column]

    def has_changed(self) -> bool:
        value = self._series.last()[self._column]
        if abs(value - self._value) > 1.5 * self._jitter:
            self._value = value
            return True
        return False


class Wheels:
    """Their counts, read as `settings` say from a `mark` of the capture on. No length is used."""

    def __init__(
        self, capture: Capture, settings: OdometrySettings, namespace: str, mark: int
    ) -> None:
        self.settings = dataclasses.replace(settings, max_plausible_speed=0.0)
        self.reader = WheelReader(self.settings, Problems())
        readers, span = wheel_readers(capture, settings, Selection(namespace))
        self.reader.assume_rollover(span)
        self.counts = np.zeros(2)  # forward, of the left and the right, in their own unit
        self.time = 0.0  # s; of the last sample, on their own clock,
        self.heard = capture.now() / 1e9  # and its arrival
        self.counted = np.full(2, -math.inf)  # the arrival at which each last changed
        self._capture = capture
        self._readers = dict(readers)
        self._mark = mark

    def expect(self, metres_per_count: float) -> None:
        """With that, a restart or a rollover is told from motion."""
        unit = 1.0 if self.settings.odom_input else self.settings.unit_length
        self.settings = dataclasses.replace(
            self.settings,
            left_wheel_radius_multiplier=metres_per_count / unit,
            right_wheel_radius_multiplier=metres_per_count / unit,
            max_plausible_speed=_SPEED_OF_NO_WHEEL,
        )
        self.reader.configure(self.settings)

    def update(self, end: int | None = None) -> None:
        """Up to this mark, or else to the latest."""
        first = self._mark
        self._mark = self._capture.mark if end is None else end
        for topic, arrival, message in self._capture.between(first, self._mark, self._readers):
            for reading in self._readers[topic](message, arrival):
                if isinstance(reading, JointReading):
                    self._read(reading)

    def _read(self, reading: JointReading) -> None:
        if self.settings.stamp_source == "arrival":
            reading = reading._replace(stamp=0)
        if travel := self.reader.read(reading):
            steps = np.array([travel.left, travel.right]) / np.abs(self.settings.metres_per_unit)
            self.counts = self.counts + steps
            self.time = travel.time / 1e9
            self.heard = reading.arrival / 1e9
            self.counted = np.where(steps != 0, self.heard, self.counted)


def gyro_turn(
    capture: Capture,
    topic: str,
    marks: tuple[int, int],
    settings: OdometrySettings,
    tree: FrameTree,
) -> float:
    """In rad, between two marks."""
    gyro = GyroSum(settings, "wheels", tree.links.values())
    for _, arrival, message in capture.between(*marks, [topic]):
        gyro.add(imu_reading(message, arrival))
    return gyro.angle
