"""Dead reckoning of whole arrays at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from diff_odom.core.model.kinematics import DifferentialDrive

Array = NDArray[Any]


def segment_starts(left: Array, right: Array, length: float) -> Array:
    """For each step of these totals, the sample at which its segment begins."""
    rolled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(left)) + np.abs(np.diff(right)))])
    segment = rolled[:-1] // length
    return np.asarray(np.searchsorted(segment, segment))


def turns(drive: DifferentialDrive, left: Array, right: Array) -> Array:
    """`drive.turn` of each pair."""
    share = np.abs(right - left) / np.maximum(np.abs(left) + np.abs(right), 1e-300)
    return np.asarray((right - left) / (drive.separation * drive.spin_multiplier**share))


def reckon(
    drive: DifferentialDrive, left: Array, right: Array, starts: Array | None = None
) -> tuple[Array, Array, Array]:
    """x, y and yaw along exact arcs from the origin, for the wheels' total travel (m).

    With the `segment_starts`, the turns are those of `SegmentedTurn`.
    """
    yaw = (right - left) / drive.separation
    yaw -= yaw[0]
    if drive.spin_multiplier != 1:
        starts = np.arange(len(left) - 1) if starts is None else starts
        so_far = turns(drive, left[1:] - left[starts], right[1:] - right[starts])
        goes_on = starts != np.arange(len(starts))
        np.cumsum(so_far - np.roll(so_far, 1) * goes_on, out=yaw[1:])
    half = np.diff(yaw) / 2
    chord = np.diff(left + right) / 2
    chord *= np.divide(np.sin(half), half, out=np.ones_like(half), where=half != 0)
    direction = yaw[:-1] + half
    x, y = np.zeros_like(yaw), np.zeros_like(yaw)
    np.cumsum(chord * np.cos(direction), out=x[1:])
    np.cumsum(chord * np.sin(direction), out=y[1:])
    return x, y, yaw


def wrap_angles(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def squared_distances(errors: Array, covariances: Array) -> Array:
    """Mahalanobis's, of each row under its own covariance."""
    pulls = np.linalg.solve(covariances, errors[..., None])[..., 0]
    return np.asarray(np.sum(errors * pulls, axis=1))
