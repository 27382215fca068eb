"""Why wheels and a reference disagree even under the right geometry.

Each kind of noise has one unknown variance, and a known shape in each increment. Noise at an end
is shared with the next increment, so the covariance of all errors is a banded matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.increments import Increments, between
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import Unknowns

_VELOCITY_INTERVAL = 0.1  # s over which the sensor's velocity at an end is measured


class Noise(NamedTuple):
    """Variances. The defaults are an ordinary robot's, and only a start."""

    # Along the way:
    wheel: float = 2e-6  # m^2/m of each wheel, as the parameter wheel_noise
    slip: float = 5e-6  # m^2/m of the position in every direction, as slip_noise
    forward: float = 1e-5  # m^2/m of the distance
    scrub: float = 1e-5  # rad^2/rad of a turn
    # At each end:
    stamp: float = 0.01**2  # s^2
    position: float = 0.002**2  # m^2
    heading: float = 0.002**2  # rad^2


NO_NOISE = Noise(*[0.0] * len(Noise._fields))


def usual_noise(recording: Recording) -> Noise:
    """With the rounding to whole ticks, which does not add up along the way."""
    steps = np.abs(np.diff(recording.left))
    tick = steps[steps > 1e-9].min(initial=recording.separation / 10)
    usual, rounding = Noise(), tick**2 / 12
    return usual._replace(
        position=usual.position + rounding / 2,
        heading=usual.heading + 2 * rounding / recording.separation**2,
    )


class ErrorModel:
    def __init__(self, recording: Recording, increments: Increments, unknowns: Unknowns) -> None:
        ends = _at_the_ends(recording, increments, unknowns)
        along = _along_the_way(recording, increments, unknowns)
        own = [sum(_outer(a, a) + _outer(b, b) for a, b in kind) for kind in ends]
        shared = [sum(_outer(np.roll(a, -1, axis=0), b) for a, b in kind) for kind in ends]
        has_next = np.roll(increments.follows, -1)[:, None, None]
        self._has_next = has_next[:, 0, 0]
        ((self._late_start, self._late_end),) = ends[0]
        self._own = np.array(along + own)
        self._with_next = np.array([0 * each for each in along] + shared) * has_next

    def covariance(self, noise: Noise) -> Array:
        """Of each increment's error."""
        return np.tensordot(noise, self._own, 1)

    def whiten(self, noise: Noise, more: Array, columns: Array) -> tuple[Array, float]:
        """Errors as independent standard deviations; and half the covariance's log determinant.

        `more` is added to each increment's covariance. `columns` has three rows for each.
        """
        root = self._root(noise, more)
        return dtbtrs(root, columns, uplo="L")[0], float(np.log(root[0]).sum())

    def stamp_errors(self, noise: Noise, more: Array, errors: Array) -> tuple[Array, Array]:
        """The likeliest ones in s, at the start and at the end of each increment."""
        pulls = cho_solve_banded((self._root(noise, more), True), errors.ravel()).reshape(-1, 3)
        at_start, at_end = (
            noise.stamp * np.sum(effect * pulls, axis=1)
            for effect in (self._late_start, self._late_end)
        )
        return (
            at_start + np.roll(at_end * self._has_next, 1),
            at_end + np.roll(at_start, -1) * self._has_next,
        )

    def _root(self, noise: Noise, more: Array) -> Array:
        """The Cholesky factor of the covariance of all errors, as its diagonals."""
        own = self.covariance(noise) + more
        with_next = np.tensordot(noise, self._with_next, 1)
        bands = np.zeros((6, len(own), 3))
        for column in range(3):
            bands[: 3 - column, :, column] = own[:, column:, column].T
            bands[3 - column : 6 - column, :, column] = with_next[:, :, column].T
        return np.asarray(cholesky_banded(bands.reshape(6, -1), lower=True, check_finite=False))


def _along_the_way(recording: Recording, increments: Increments, unknowns: Unknowns) -> list[Array]:
    """The shapes of wheel, slip, forward and scrub: sums over the samples of each increment."""
    position, yaw = recording.axle_path(unknowns.geometry)
    times = np.array([increments.start, increments.end])
    (_, end), (start_yaw, _) = recording.sensor_path(unknowns, times)
    times = recording.wheel_time(times, unknowns.lags)
    to_start = np.exp(-1j * start_yaw)
    rolled = np.diff(recording.rolled) * np.exp(unknowns.geometry.scale)
    place = (position[1:] + position[:-1]) / 2

    def total(steps: Array) -> Array:
        before, after = np.interp(times, recording.time, np.concatenate([[0], np.cumsum(steps)]))
        return np.asarray(after - before)

    def swing(weights: Array) -> Array:
        """An error of heading moves the end by i * (end - place)."""
        count, first = total(weights), total(weights * place)
        norm = count * abs(end) ** 2 - 2 * (end * first.conj()).real
        norm += total(weights * abs(place) ** 2)
        square = count * end**2 - 2 * end * first + total(weights * place**2)
        shape = _of_position(norm, -square * to_start**2)
        with_heading = _columns(1j * (count * end - first) * to_start, count)
        shape[:, 2, :] = shape[:, :, 2] = with_heading
        return shape

    length = total(rolled)
    forward = _of_position(length, total(rolled * np.exp(1j * (yaw[1:] + yaw[:-1]))) * to_start**2)
    separation = recording.separation * unknowns.geometry.factors()[2]
    wheel = forward / 2 + swing(rolled) * 2 / separation**2
    return [wheel, _of_position(2 * length, 0 * length), forward, swing(np.abs(np.diff(yaw)))]


def _at_the_ends(
    recording: Recording, increments: Increments, unknowns: Unknowns
) -> list[list[tuple[Array, Array]]]:
    """For stamp, position and heading: what an error at the start, and at the end, does."""
    times = np.array([increments.start, increments.end])

    def motion(start: float = 0.0, end: float = 0.0) -> Array:
        return between(*recording.sensor_path(unknowns, times + np.array([[start], [end]])))

    x, y, turn = motion().T
    late_start = (motion(start=_VELOCITY_INTERVAL) - motion(start=-_VELOCITY_INTERVAL)) / (
        2 * _VELOCITY_INTERVAL
    )
    late_end = (motion(end=_VELOCITY_INTERVAL) - motion(end=-_VELOCITY_INTERVAL)) / (
        2 * _VELOCITY_INTERVAL
    )
    zero = np.zeros(len(x))
    one = np.ones(len(x))
    rotation = np.exp(1j * turn)
    return [
        [(late_start, late_end)],
        [(_columns(-way * one, zero), _columns(way * rotation, zero)) for way in (1, 1j)],
        [(_columns(y - 1j * x, -one), _columns(zero, one))],
    ]


def _of_position(norm: Array, square: Array) -> Array:
    """The covariance of an error z = x + iy, from the means of |z|^2 and of z^2."""
    shape = np.zeros((len(norm), 3, 3))
    shape[:, 0, 0], shape[:, 1, 1] = (norm + square.real) / 2, (norm - square.real) / 2
    shape[:, 0, 1] = shape[:, 1, 0] = square.imag / 2
    return shape


def _columns(position: Array, yaw: Array) -> Array:
    return np.column_stack([position.real, position.imag, yaw])


def _outer(a: Array, b: Array) -> Array:
    return np.asarray(a[:, :, None] * b[:, None, :])
