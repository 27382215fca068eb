"""A reference as increments: how its sensor moved from one time to another."""

import dataclasses

import numpy as np

from diff_odom.core.model.arrays import Array, wrap_angles
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import Unknowns

UNSEEN = 1e4  # m^2; the variance of a position that is not measured
_SEEN = 0.1**2  # m^2
_PIECE = 0.5  # separations of wheel travel: half a radian to a radian on the spot
_PIECE_AT_REST = 2.0  # s; only a gyro needs them, for its bias


@dataclasses.dataclass(frozen=True, eq=False)
class Increments:
    start: Array  # s on the reference's clock
    end: Array
    motion: Array  # rows of x, y and yaw, in the sensor's frame at the start
    covariance: Array  # of each, as far as the sensor knows it

    def __len__(self) -> int:
        return len(self.start)

    @property
    def moved(self) -> Array:
        """As x + iy."""
        return np.asarray(self.motion[:, 0] + 1j * self.motion[:, 1])

    @property
    def turned(self) -> Array:
        return self.motion[:, 2]

    @property
    def sees_position(self) -> Array:
        """False for a gyro, and for a lidar in a corridor."""
        return np.asarray(self.covariance[:, 0, 0] + self.covariance[:, 1, 1] < _SEEN)

    @property
    def follows(self) -> Array:
        """Whether each begins where the one before ended."""
        return np.concatenate([[False], self.start[1:] == self.end[:-1]])

    def where(self, chosen: Array) -> "Increments":
        return Increments(*(values[chosen] for values in vars(self).values()))

    def delayed(self, start: Array | float = 0.0, end: Array | float = 0.0) -> "Increments":
        """With their stamps later by so many s."""
        return dataclasses.replace(self, start=self.start + start, end=self.end + end)

    def first_chain(self) -> "Increments":
        """Up to where they begin to go over the same time again."""
        return self.where(np.cumsum(np.diff(self.start, prepend=-np.inf) < 0) == 0)

    def headings_only(self) -> "Increments":
        turn_variance = self.covariance[:, 2, 2]
        return heading_increments(self.start, self.end, self.turned, turn_variance)

    def mirrored(self) -> "Increments":
        flip = np.array([1, -1, -1])
        return Increments(
            self.start, self.end, self.motion * flip, self.covariance * np.outer(flip, flip)
        )

    def track(self) -> tuple[Array, Array]:
        """The poses that they add up to, one more than they are: x + iy, and yaw."""
        yaw = np.concatenate([[0.0], np.cumsum(self.turned)])
        return np.concatenate([[0.0], np.cumsum(self.moved * np.exp(1j * yaw[:-1]))]), yaw

    def merged(self, groups: Array) -> "Increments":
        """Those that follow one another within a group become one."""
        begins = ~self.follows | (np.diff(groups, prepend=groups[0]) != 0)
        first = np.flatnonzero(begins)
        after = np.append(first[1:], len(self))
        owner = np.cumsum(begins) - 1
        position, yaw = self.track()
        to_start = np.exp(-1j * yaw[first])[owner]
        rotation = np.exp(1j * yaw[:-1]) * to_start
        swing = 1j * (position[after][owner] - position[1:]) * to_start
        effect = np.zeros((len(self), 3, 3))  # of each one's error on the whole
        for column, shift in enumerate([rotation, 1j * rotation, swing]):
            effect[:, 0, column], effect[:, 1, column] = shift.real, shift.imag
        effect[:, 2, 2] = 1.0
        return Increments(
            self.start[first],
            self.end[after - 1],
            between(position[[first, after],], yaw[[first, after],]),
            np.add.reduceat(effect @ self.covariance @ effect.transpose(0, 2, 1), first),
        )

    def by_wheels(self, recording: Recording, unknowns: Unknowns) -> Array:
        """The motion that the wheels predict."""
        motion = between(*recording.sensor_path(unknowns, np.array([self.start, self.end])))
        motion[:, 2] += unknowns.biases[recording.drive_at(self.start)] * (self.end - self.start)
        return motion

    def errors(self, recording: Recording, unknowns: Unknowns) -> Array:
        """The reference less the wheels."""
        errors = self.motion - self.by_wheels(recording, unknowns)
        errors[:, 2] = wrap_angles(errors[:, 2])
        return np.asarray(errors)

    def wheel_times(self, recording: Recording, lags: Array) -> Array:
        """Two rows: the starts and the ends, on the wheels' clock."""
        return recording.wheel_time(np.array([self.start, self.end]), lags)

    def rolled(self, recording: Recording, lags: Array) -> Array:
        """The wheels' travel in each, in m."""
        before, after = recording.rolled_at(self.wheel_times(recording, lags))
        return np.asarray(after - before)

    def unbroken(self, recording: Recording, lags: Array) -> "Increments":
        """Those of which the wheels have missed nothing."""
        return self.where(recording.is_unbroken(*self.wheel_times(recording, lags)))

    def lengths(self, motion: Array, separation: float) -> Array:
        """The size in m of each row of x, y and yaw, as far as the sensor sees it."""
        position = np.hypot(motion[:, 0], motion[:, 1]) * self.sees_position
        return np.asarray(position + separation * np.abs(motion[:, 2]))


def between(position: Array, yaw: Array) -> Array:
    """Rows of x, y and yaw: the second row of poses, in the frames of the first."""
    moved = (position[1] - position[0]) * np.exp(-1j * yaw[0])
    return np.column_stack([moved.real, moved.imag, yaw[1] - yaw[0]])


def in_motion(rolled: Array) -> Array:
    """Which pieces are no standstill, by the wheels' travel in each."""
    return np.asarray(rolled > np.quantile(rolled, 0.9) / 10)


def heading_increments(start: Array, end: Array, turned: Array, variance: Array) -> Increments:
    motion = np.zeros((len(start), 3))
    covariance = np.zeros((len(start), 3, 3))
    motion[:, 2] = turned
    covariance[:, 0, 0] = covariance[:, 1, 1] = UNSEEN
    covariance[:, 2, 2] = variance
    return Increments(start, end, motion, covariance)


def track_times(recording: Recording) -> Array:
    return recording.poses[:, 0] if recording.has_positions else recording.gyro[:, 0]


def along_track(recording: Recording, rows: Array) -> Increments:
    """From each of these rows of the poses, or else of the gyro, to the next."""
    ends = np.array([rows[:-1], rows[1:]])
    if recording.has_positions:
        time, x, y, yaw = recording.poses.T
        motion = between((x + 1j * y)[ends], yaw[ends])
        motion[:, 2] = wrap_angles(motion[:, 2])
        return Increments(time[ends[0]], time[ends[1]], motion, np.zeros((len(motion), 3, 3)))
    time, angle, interruptions = recording.gyro.T
    first, second = ends[:, interruptions[ends[0]] == interruptions[ends[1]]]
    variance = recording.settings.imu_noise * (time[second] - time[first])
    return heading_increments(time[first], time[second], angle[second] - angle[first], variance)


def short_pieces(recording: Recording, lags: Array) -> Increments:
    """Of the poses or the gyro."""
    times = track_times(recording)
    wheel_times = recording.wheel_time(times, lags)
    progress = recording.rolled_at(wheel_times) / (_PIECE * recording.separation)
    breaks = np.interp(wheel_times, recording.time, recording.interruptions)
    if not recording.has_positions:
        progress += times / _PIECE_AT_REST
        breaks += recording.gyro[:, 2]
    is_end = np.diff(progress // 1, prepend=-1) != 0
    is_end |= (np.diff(breaks, prepend=-1) != 0) | (np.diff(breaks, append=-1) != 0)
    return along_track(recording, np.flatnonzero(is_end)).unbroken(recording, lags)
