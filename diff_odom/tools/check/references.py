"""What else tells how the robot moved: its commands, a gyro, and a driver's odometry.

That odometry is made from the same wheels. It shows which numbers they are, and proves no more.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diff_odom.core.encoders.driver_odometry import DriverOdometry
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading_of
from diff_odom.tools.logs.gyro import GyroSum
from diff_odom.tools.observation.observation import Observation, Series
from diff_odom.tools.observation.timeline import BIN, Timeline

COMMANDS, GYRO, ODOMETRY = "the commands", "the gyro", "the driver's odometry"
_HOLD = 0.6  # s for which a command stands
_RESPONSE = 0.15  # s by which a robot follows it
# The speed that may be noise, and the least motion that tells anything.
_FORWARD = (0.01, 0.1)  # m/s and m
_TURN = (0.05, 0.3)  # rad/s and rad
_BIAS = 0.1  # rad/s that a gyro may show at rest


class MotionReference(NamedTuple):
    """Its speeds in each bin. None where it cannot tell that motion, or saw too little."""

    kind: str
    topic: str
    forward: Array | None  # m/s
    turn: Array | None  # rad/s

    @property
    def motions(self) -> list[Array]:
        return [each for each in (self.forward, self.turn) if each is not None]


def references_of(
    observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> list[MotionReference]:
    found = []
    for topic, series in list(observation.commands.items()):  # a listener may be adding more
        found.append(_commands(topic, series, timeline))
    for topic, series in list(observation.odometries.items()):
        found.append(_odometry(topic, series, timeline, settings))
    for topic in list(observation.imus):
        found.append(_gyro(topic, observation, timeline, settings))
    return [each for each in found if each.motions]


def held_commands(series: Series, timeline: Timeline) -> tuple[Array, Array]:
    """The times of the commands, and rows of m/s and rad/s."""
    _, arrivals, rows = series.columns()
    return timeline.times(arrivals), rows


def imu_readings(observation: Observation, topic: str) -> Iterator[ImuReading]:
    stamps, arrivals, rows = observation.imus[topic].columns()
    for stamp, arrival, row in zip(stamps.tolist(), arrivals.tolist(), rows):
        yield imu_reading_of(stamp, arrival, row.tolist(), observation.frames[topic][0])


def driver_readings(series: Series, settings: OdometrySettings) -> Iterator[JointReading]:
    driver = DriverOdometry(settings)
    stamps, arrivals, rows = series.columns()
    for stamp, arrival, (x, y, yaw, *twist) in zip(
        stamps.tolist(), arrivals.tolist(), rows.tolist()
    ):
        yield driver.reading(stamp, arrival, Pose(x, y, yaw), (twist[0], twist[1]))


def _reference(kind: str, topic: str, forward: Array, turn: Array) -> MotionReference:
    return MotionReference(kind, topic, _if_enough(forward, *_FORWARD), _if_enough(turn, *_TURN))


def _if_enough(speeds: Array, noise: float, least: float) -> Array | None:
    sizes = np.abs(speeds)
    return speeds if sizes[sizes > noise].sum() * BIN > least else None


def _commands(topic: str, series: Series, timeline: Timeline) -> MotionReference:
    times, rows = held_commands(series, timeline)
    held = np.diff(times, append=times[-1] + _HOLD)
    if np.median(held) < _HOLD:  # or it sends only on a change, as a keyboard does
        held = np.minimum(held, _HOLD)
    ends = np.column_stack([times, times + held]).ravel() + _RESPONSE
    steps = (np.column_stack([0 * times, speed * held]).ravel() for speed in rows.T)
    return _reference(COMMANDS, topic, *(timeline.rates(ends, each) for each in steps))


def _odometry(
    topic: str, series: Series, timeline: Timeline, settings: OdometrySettings
) -> MotionReference:
    by_pose = dataclasses.replace(settings, position_feedback=True, encoder_increments=False)
    readings = list(driver_readings(series, by_pose))
    times = timeline.times(np.array([reading.arrival for reading in readings]))
    travel = np.array([reading.positions for reading in readings])[:, [0, -1]]
    steps = np.nan_to_num(np.diff(travel, axis=0, prepend=travel[:1]))
    jumped = np.abs(steps).max(axis=1) > 0.2 + 5 * np.diff(times, prepend=times[0])
    left, right = (timeline.rates(times, np.where(jumped, 0, each)) for each in steps.T)
    return _reference(
        ODOMETRY, topic, (left + right) / 2, (right - left) / settings.wheel_separation
    )


def _gyro(
    topic: str, observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> MotionReference:
    """From its rate, unless the parameters ask for its orientation or it has only that."""
    _, arrivals, rows = observation.imus[topic].columns()
    has_rate = rows[0, 8] != -1 and rows[:, 5:8].any()
    by_rate = has_rate and settings.heading_source != "imu_orientation"
    gyro = GyroSum(settings, "imu_rate" if by_rate else "imu_orientation")
    for link in list(observation.static.links.values()):
        gyro.mounting.add(link)
    angles = np.zeros(len(rows))
    for index, reading in zip(range(len(rows)), imu_readings(observation, topic)):
        gyro.add(reading)
        angles[index] = gyro.angle
    rates = timeline.rates(timeline.times(arrivals), np.diff(angles, prepend=0.0))
    calm = rates[np.abs(rates) < _BIAS]
    bias = np.median(calm) if len(calm) else 0.0
    return MotionReference(GYRO, topic, None, _if_enough(rates - bias, *_TURN))
