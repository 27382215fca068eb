"""Robust least squares for the geometry, and how well it is determined."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array

_CHECKPOINTS = 4  # along each stretch, because a closed loop's end alone says little of its size
_LEVER = 1.5  # separations; a radian of heading weighs as much as this much of position
_GROWTH = 3  # of the stretches from one fit to the next
_PRECISION = 1e-3  # separations; no reference is taken to be better than this


def fit_gradually(
    course: Course, longest: float, guess: Correction, free: Sequence[int]
) -> Correction:
    """Fit to ever longer stretches, so that the error never grows beyond what a fit can follow."""
    lengths = [longest]
    while lengths[-1] > _GROWTH * course.separation:
        lengths.append(lengths[-1] / _GROWTH)
    for length in reversed(lengths):
        guess = fit(course, course.stretches(length), guess, free)
    return guess


def fit(course: Course, stretches: Spans, guess: Correction, free: Sequence[int]) -> Correction:
    """Only the values whose indices are in `free` change."""
    if not free:
        return guess
    problem = _Problem(course, stretches, guess, free)
    values = problem.start
    for loss in ("soft_l1", "cauchy"):  # the first has one minimum, the second ignores outliers
        # A weak pull keeps a value that the drive says nothing of from wandering off.
        values = least_squares(
            lambda v: np.append(problem.residuals(v), 1e-6 * (v - problem.start)),
            values,
            loss=loss,
            f_scale=1.5 * problem.spread(problem.residuals(values)),
            bounds=(problem.start - 2, problem.start + 2),
            xtol=1e-10,
            gtol=None,
            max_nfev=40,
        ).x
    return problem.correction(values)


def covariance(course: Course, stretches: Spans, best: Correction, free: Sequence[int]) -> Array:
    """Of the three values, scaled so that the root of a variance is a 95% half-width.

    The errors within a stretch hang together, so this is the scatter between stretches (a sandwich
    estimate) or, where that is less, what the size of the residuals implies.
    """
    result = np.zeros((3, 3))
    if not free:
        return result
    problem = _Problem(course, stretches, best, free)
    residuals = problem.residuals(problem.start)
    nudges = 1e-7 * np.eye(len(free))
    jacobian = np.column_stack([problem.residuals(problem.start + n) - residuals for n in nudges])
    jacobian /= 1e-7
    spread = problem.spread(residuals)
    weights = 1 / (1 + (residuals / (3 * spread)) ** 2)
    inverse = np.linalg.inv(jacobian.T @ (weights[:, None] * jacobian) + 1e-12 * np.eye(len(free)))

    count = len(stretches.start)
    pulls = (jacobian * (weights * residuals)[:, None]).reshape(-1, count, len(free)).sum(axis=0)
    between = inverse @ pulls.T @ pulls @ inverse * count / max(count - len(free), 1)
    within = inverse * _CHECKPOINTS * spread**2
    chosen = between + np.diag(np.maximum(np.diag(within - between), 0.0))
    result[np.ix_(free, free)] = chosen * stdtrit(max(count - len(free), 2), 0.975) ** 2
    return result


class _Problem:
    def __init__(
        self, course: Course, stretches: Spans, guess: Correction, free: Sequence[int]
    ) -> None:
        self._course, self._guess, self._free = course, guess, list(free)
        self.start = np.array(guess)[self._free]
        start, end = stretches
        shares = np.arange(1, _CHECKPOINTS + 1)[:, None] / _CHECKPOINTS
        checkpoints = start + np.ceil(shares * (end - start)).astype(int)
        self._spans = Spans(np.tile(start, _CHECKPOINTS), checkpoints.ravel())
        self._positions = course.has_positions

    def correction(self, values: Array) -> Correction:
        full = np.array(self._guess)
        full[self._free] = values
        return Correction(*full.tolist())

    def residuals(self, values: Array) -> Array:
        position, heading = self._course.errors(self._spans, self.correction(values))
        heading = heading * _LEVER * self._course.separation
        return (
            np.concatenate([position.real, position.imag, heading]) if self._positions else heading
        )

    def spread(self, residuals: Array) -> float:
        """A standard deviation that outliers do not move."""
        return max(1.48 * float(np.median(np.abs(residuals))), _PRECISION * self._course.separation)
