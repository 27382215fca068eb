"""Dead reckoning of whole arrays at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def reckon(left: Array, right: Array, separation: float) -> tuple[Array, Array, Array]:
    """x, y and yaw along exact arcs from the origin, for the wheels' total travel (m)."""
    yaw = (right - left) / separation
    yaw -= yaw[0]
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
