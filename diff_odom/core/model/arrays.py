"""Dead reckoning of whole arrays at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def reckon(
    left: Array, right: Array, separation: float, spin: float = 1.0
) -> tuple[Array, Array, Array]:
    """x, y and yaw along exact arcs from the origin, for the wheels' total travel (m).

    `spin` is the spin_separation_multiplier.
    """
    yaw = (right - left) / separation
    yaw -= yaw[0]
    if spin != 1:
        a, b = np.diff(left), np.diff(right)
        share = np.abs(b - a) / np.maximum(np.abs(a) + np.abs(b), 1e-300)
        np.cumsum((b - a) / (separation * spin**share), out=yaw[1:])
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
