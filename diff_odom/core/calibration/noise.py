"""The noise that makes the published covariance true.

`wheel_noise` comes from the errors of heading, which nothing else in the model causes. It is the
likeliest value, beside an error of the reference's own that does not grow with the distance.
`slip_noise` is what must be added for the 95% ellipse to hold 95% of the end positions.
"""

import math

import numpy as np
from scipy.optimize import brentq, minimize

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.covariance import ELLIPSE_95

_ENOUGH = 20  # stretches from which to read off a 95% bound
_FEWEST = 4  # spans to say anything of the noise
_LEAST = 1e-7  # m^2/m; a wheel is never perfect, whatever a clean recording suggests


def fit_noise(course: Course, stretches: Spans, best: Correction) -> tuple[float, float] | None:
    """`wheel_noise` and `slip_noise`, or None if the drive is too short to tell."""
    plenty = len(stretches.start) >= _ENOUGH
    spans = stretches if plenty else _with_parts(course, stretches)
    if len(spans.start) < _FEWEST:
        return None
    wheel_noise, heading_noise = _from_headings(course, spans, best)
    if not course.has_positions:
        return wheel_noise, 0.0

    error, _ = course.errors(spans, best)
    expected = wheel_noise * _unit_covariances(course, spans, best)
    if (
        course.by_scans or not plenty
    ):  # short spans stand in, and in them the reference's own noise looms large
        expected += _reference_noise(course, spans, best, heading_noise)
    sliding = course.length(spans)[:, None, None] * np.eye(2)
    vectors = np.column_stack([error.real, error.imag])

    def excess(slip_noise: float) -> float:
        inverse = np.linalg.inv(expected + (slip_noise + _LEAST / 1000) * sliding)
        distances = np.einsum("ni,nij,nj->n", vectors, inverse, vectors)
        return float(np.quantile(distances, 0.95)) - ELLIPSE_95

    most = float((np.abs(error) ** 2 / course.length(spans)).max())
    return wheel_noise, brentq(excess, 0.0, most, xtol=1e-14) if excess(0.0) > 0 else 0.0


def _with_parts(course: Course, stretches: Spans) -> Spans:
    """The stretches, their halves and their quarters."""
    start, end = stretches
    pairs = [
        np.column_stack(
            [start + (end - start) * i // parts, start + (end - start) * (i + 1) // parts]
        )
        for parts in (1, 2, 4)
        for i in range(parts)
    ]
    spans = Spans(*np.unique(np.concatenate(pairs), axis=0).T)
    return spans.where(course.length(spans) > 0)


def _heading_errors(course: Course, spans: Spans, best: Correction) -> tuple[Array, Array]:
    """Their squares, and their variances for a wheel noise of 1."""
    separation = course.separation * best.factors()[2]
    growth = 2 * course.length(spans) * math.exp(best.scale) / separation**2
    return course.errors(spans, best)[1] ** 2, growth


def _from_headings(course: Course, spans: Spans, best: Correction) -> tuple[float, float]:
    """The most likely wheel noise, and the variance that the reference adds to any span."""
    squares, growth = _heading_errors(course, spans, best)
    start = np.log([np.mean(squares / growth) + _LEAST, np.median(squares) / 10 + 1e-12])

    def surprise(logs: Array) -> float:
        variance = (np.exp(logs[0]) + _LEAST) * growth + np.exp(logs[1])
        return float(np.sum(np.log(variance) + squares / variance))

    bounds = [(value - 5, value + 5) for value in start]
    wheel_noise, constant = np.exp(minimize(surprise, start, bounds=bounds).x).tolist()
    return wheel_noise + _LEAST, constant


def _unit_covariances(course: Course, spans: Spans, best: Correction) -> Array:
    """The covariance of each span's end position for a wheel noise of 1, in its start's frame."""
    position, yaw = course.path(best)
    left, right, separation = best.factors()
    result = np.zeros((len(spans.start), 2, 2))
    for index, (first, last) in enumerate(
        zip(course.sample[spans.start], course.sample[spans.end])
    ):
        part = slice(first, last + 1)
        to_end = position[last] - (position[part][1:] + position[part][:-1]) / 2
        swing = 1j * to_end / (course.separation * separation)
        push = np.exp(0.5j * (yaw[part][1:] + yaw[part][:-1])) / 2
        for wheel, factor, sign in ((course.left, left, -1), (course.right, right, 1)):
            effect = (push + sign * swing) * np.exp(-1j * yaw[first])
            columns = np.array([effect.real, effect.imag])
            result[index] += (columns * np.abs(np.diff(wheel[part])) * factor) @ columns.T
    return result


def _reference_noise(course: Course, spans: Spans, best: Correction, heading_noise: float) -> Array:
    """Its scatter at both ends, and its error of heading at the start, which swings the end."""
    pieces = course.pieces()
    short = pieces.where(course.length(pieces) < 2 * course.separation)
    errors = np.abs(course.errors(short, best)[0])
    scatter = float(np.median(errors**2)) / math.log(4) if len(errors) else 0.0
    moved, _ = course.odometry(spans, best)
    across = np.column_stack([-moved.imag, moved.real])
    return np.asarray(
        scatter * np.eye(2) + heading_noise / 2 * across[:, :, None] * across[:, None]
    )
