"""Each source of motion as a track: how far the robot went and turned, up to each message."""

import dataclasses
import math
from collections.abc import Iterator
from enum import Enum
from functools import cached_property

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

FORWARD, TURN = 0, 1  # the columns of a track
NOISE = (0.01, 0.05)  # m/s and rad/s that may be no motion,
_LEAST = (0.1, 0.3)  # and the m and rad that tell anything
_TIMEOUT = 0.6  # s for which a command stands, on a base that does not keep it
_RESPONSE = 0.15  # s by which a robot follows it
_MAX_WISH = 4.0  # times the usual fast command; a base limits one that is wilder
_BIAS = 0.1  # rad/s that a gyro may show at rest
_LEAP, _TOP_SPEED = 0.2, 5.0  # m and m/s at a wheel, beyond which a pose has jumped


class Source(Enum):
    LIDAR = "the lidar"
    GYRO = "the gyro"
    WHEELS = "the wheels"
    ODOMETRY = "the odometry"  # a driver's, a filter's, or a transform
    COMMANDS = "the commands"


@dataclasses.dataclass(frozen=True, eq=False)
class Track:
    source: Source
    topic: str
    timeline: Timeline
    times: Array  # s; of each message's arrival
    steps: Array  # rows of m and rad up to each; NaN for what it does not show
    rate: float = math.nan  # Hz
    clock: float = math.nan  # s by which its stamps are ahead of their arrival

    def speeds(self, delay: float = 0.0) -> Array:
        """Rows of m/s and rad/s, in each bin moved later by so many s."""
        edges = self.timeline.edges + delay
        sums, gaps = (
            np.diff([np.interp(edges, self.times, column) for column in totals]).T
            for totals in self._totals
        )
        is_outside = (edges[:-1] < self.times[0]) | (edges[1:] > self.times[-1])
        return np.asarray(np.where((gaps > 0) | is_outside[:, None], np.nan, sums / BIN))

    @cached_property
    def forward(self) -> Array | None:
        """The m/s in each bin. None if it cannot tell that motion, or saw too little."""
        return if_enough(self._rates(FORWARD), FORWARD)

    @cached_property
    def turn(self) -> Array | None:
        """The same in rad/s, less a gyro's bias."""
        rates = self._rates(TURN)
        calm = rates[np.abs(rates) < _BIAS]
        if self.source is Source.GYRO and len(calm):
            rates = rates - np.median(calm)
        return if_enough(rates, TURN)

    @property
    def motions(self) -> list[Array]:
        return [each for each in (self.forward, self.turn) if each is not None]

    def scaled(self, forward: float, turn: float) -> "Track":
        return dataclasses.replace(self, steps=self.steps * (forward, turn))

    def path(self) -> tuple[Array, Array]:
        """At each message: x + iy, and the heading."""
        forward, turn = np.nan_to_num(self.steps).T
        heading = np.cumsum(turn)
        return np.cumsum(forward * np.exp(1j * (heading - turn / 2))), heading

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        return np.nancumsum(self.steps, axis=0).T, np.cumsum(np.isnan(self.steps), axis=0).T

    def _rates(self, column: int) -> Array:
        return self.timeline.rates(self.times, np.nan_to_num(self.steps[:, column]))


def if_enough(speeds: Array, column: int) -> Array | None:
    sizes = np.abs(speeds)
    return speeds if sizes[sizes > NOISE[column]].sum() * BIN > _LEAST[column] else None


def tracks_of(
    observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> list[Track]:
    """Of the commands, the odometry topics and the IMUs."""
    tracks: list[Track] = []
    for topic, series in list(observation.commands.items()):  # a listener may be adding more
        tracks += _commands(topic, series, timeline)
    for topic, series in list(observation.odometries.items()):
        track = pose_track(topic, series, timeline, settings)
        tracks.append(dataclasses.replace(track, rate=observation.rate(topic)))
    for topic in list(observation.imus):
        tracks.append(_gyro(topic, observation, timeline, settings))
    return tracks


def pose_track(topic: str, series: Series, timeline: Timeline, settings: OdometrySettings) -> Track:
    by_pose = dataclasses.replace(settings, position_feedback=True, encoder_increments=False)
    readings = list(driver_readings(series, by_pose))
    travel = np.array([each.positions for each in readings])[:, [0, -1]]
    times = timeline.times(np.array([each.arrival for each in readings]))
    rolled = np.nan_to_num(np.diff(travel, axis=0, prepend=travel[:1]))
    rolled[np.abs(rolled).max(axis=1) > _LEAP + _TOP_SPEED * np.diff(times, prepend=times[0])] = 0
    left, right = rolled.T
    steps = np.column_stack([(left + right) / 2, (right - left) / settings.wheel_separation])
    rate = (len(times) - 1) / (np.ptp(times) or math.nan)
    return Track(Source.ODOMETRY, topic, timeline, times, steps, rate, timeline.clock(series))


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


def _commands(topic: str, series: Series, timeline: Timeline) -> Iterator[Track]:
    """A command is what was wished. The base may limit it, drop it after a time, or keep it."""
    _, arrivals, rows = series.columns()
    times = timeline.times(arrivals)
    usual = [np.quantile(np.abs(each[each != 0]), 0.9) if each.any() else 0.0 for each in rows.T]
    rows = np.clip(rows, -_MAX_WISH * np.array(usual), _MAX_WISH * np.array(usual))
    kept = np.diff(times, append=max(timeline.edges[-1], times[-1]))
    rate = (len(times) - 1) / (np.ptp(times) or math.nan)
    for held in [np.minimum(kept, _TIMEOUT), kept][: 1 + bool(np.any(rows[kept > 2 * _TIMEOUT]))]:
        ends = np.column_stack([times, times + held]).ravel() + _RESPONSE
        steps = np.zeros((2 * len(times), 2))
        steps[1::2] = rows * held[:, None]
        yield Track(Source.COMMANDS, topic, timeline, ends, steps, rate)


def _gyro(
    topic: str, observation: Observation, timeline: Timeline, settings: OdometrySettings
) -> Track:
    series = observation.imus[topic]
    source = "imu_orientation" if settings.heading_source == "imu_orientation" else "wheels"
    gyro = GyroSum(settings, source, list(observation.static.links.values()))
    times, angles = timeline.times(series.columns()[1]), []
    for _, reading in zip(times, imu_readings(observation, topic)):
        gyro.add(reading)
        angles.append(gyro.angle)
    steps = np.column_stack([np.full(len(times), np.nan), np.diff(angles, prepend=0.0)])
    rate, clock = observation.rate(topic), timeline.clock(series)
    return Track(Source.GYRO, topic, timeline, times, steps, rate, clock)
