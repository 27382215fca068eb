"""What else tells how the robot moved: its commands, a gyro, and a driver's odometry."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.model.arrays import Array, wrap_angles
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading_of
from diff_odom.tools.check.observation import Observation, Series
from diff_odom.tools.check.timeline import BIN, Timeline

COMMANDS, GYRO, ODOMETRY = "the commands", "the gyro", "the driver's odometry"
_HOLD = 0.6  # s for which a command stands
_RESPONSE = 0.15  # s by which a robot follows it
# The speed that may be noise, and the least motion that tells anything.
_FORWARD = (0.01, 0.1)  # m/s and m
_TURN = (0.05, 0.3)  # rad/s and rad
_BIAS = 0.1  # rad/s that a gyro may show at rest


class Witness(NamedTuple):
    """Its speeds in each bin. None where it cannot tell that motion, or saw too little."""

    kind: str
    topic: str
    forward: Array | None  # m/s
    turn: Array | None  # rad/s

    @property
    def motions(self) -> list[Array]:
        return [each for each in (self.forward, self.turn) if each is not None]


def witnesses_of(
    observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> list[Witness]:
    found = []
    for topic, series in list(observation.commands.items()):  # a listener may be adding more
        found.append(_commands(topic, series, timeline))
    for topic, series in list(observation.odometries.items()):
        found.append(_odometry(topic, series, timeline))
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


def _witness(kind: str, topic: str, forward: Array, turn: Array) -> Witness:
    return Witness(kind, topic, _if_enough(forward, *_FORWARD), _if_enough(turn, *_TURN))


def _if_enough(speeds: Array, noise: float, least: float) -> Array | None:
    sizes = np.abs(speeds)
    return speeds if sizes[sizes > noise].sum() * BIN > least else None


def _commands(topic: str, series: Series, timeline: Timeline) -> Witness:
    times, rows = held_commands(series, timeline)
    held = np.diff(times, append=times[-1] + _HOLD)
    if np.median(held) < _HOLD:  # or it sends only on a change, as a keyboard does
        held = np.minimum(held, _HOLD)
    ends = np.column_stack([times, times + held]).ravel() + _RESPONSE
    steps = (np.column_stack([0 * times, speed * held]).ravel() for speed in rows.T)
    return _witness(COMMANDS, topic, *(timeline.rates(ends, each) for each in steps))


def _odometry(topic: str, series: Series, timeline: Timeline) -> Witness:
    _, arrivals, rows = series.columns()
    times, (x, y, yaw) = timeline.times(arrivals), rows.T
    turn = wrap_angles(np.diff(yaw, prepend=yaw[0]))
    place = x + 1j * y
    step = np.diff(place, prepend=place[0]) * np.exp(-1j * (yaw - turn / 2))
    jumped = np.abs(step) > 0.2 + 5 * np.diff(times, prepend=times[0])
    speeds = (timeline.rates(times, np.where(jumped, 0, each)) for each in (step.real, turn))
    return _witness(ODOMETRY, topic, *speeds)


def _gyro(
    topic: str, observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> Witness:
    """From its rate, unless the parameters ask for its orientation or it has only that."""
    _, arrivals, rows = observation.imus[topic].columns()
    has_rate = rows[0, 8] != -1 and rows[:, 5:8].any()
    by_rate = has_rate and settings.heading_source != "imu_orientation"
    source = "imu_rate" if by_rate else "imu_orientation"
    imu = ImuTurns(dataclasses.replace(settings, heading_source=source), Problems())
    for link in list(observation.static.links.values()):
        imu.mounting.add(link)
    angles = np.zeros(len(rows))
    for index, reading in zip(range(len(rows)), imu_readings(observation, topic)):
        turn = imu.turn(reading if reading.stamp else reading._replace(stamp=reading.arrival))
        angles[index] = turn.angle if turn else 0.0
    rates = timeline.rates(timeline.times(arrivals), angles)
    calm = rates[np.abs(rates) < _BIAS]
    bias = np.median(calm) if len(calm) else 0.0
    return Witness(GYRO, topic, None, _if_enough(rates - bias, *_TURN))
