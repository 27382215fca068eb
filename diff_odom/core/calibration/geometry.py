"""Robust least squares for the geometry, and how well it is determined."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array

_CHECKPOINTS = 4  # along each stretch, because a closed loop's end alone says little of its size
_LEVER = 1.5  # separations; a radian of heading weighs as much as this much of position
_GROWTH = 3  # of the stretches from one fit to the next
_PULL = np.array([1e-6] * 4 + [1e-3] * 3)  # m for a unit of each value
_PRECISION = 1e-3  # separations; no reference is taken to be better than this


def placed(place: Correction, geometry: Correction) -> Correction:
    """The geometry, with the reference where `place` has it."""
    return geometry._replace(x=place.x, y=place.y, yaw=place.yaw)


def fit_gradually(course: Course, longest: float, guess: Correction, free: list[int]) -> Correction:
    """Fit to ever longer stretches, so that the error never grows beyond what a fit can follow."""
    lengths = [longest]
    while lengths[-1] > _GROWTH * course.separation and not course.by_scans:
        lengths.append(lengths[-1] / _GROWTH)
    for length in reversed(lengths):
        guess = fit(course, course.stretches(length), guess, free)
    return guess


def fit(course: Course, stretches: Spans, guess: Correction, free: list[int]) -> Correction:
    """Only the values whose indices are in `free` change."""
    if not free:
        return guess
    problem = _Problem(course, stretches, guess, free)
    values = problem.start
    for loss in ("soft_l1", "cauchy"):  # the first has one minimum, the second ignores outliers
        # A weak pull keeps a value that the drive says nothing of from wandering off.
        values = least_squares(
            lambda v: np.append(problem.residuals(v), _PULL[free] * (v - problem.start)),
            values,
            loss=loss,
            f_scale=1.5 * problem.spread(problem.residuals(values)),
            bounds=(problem.start - 2, problem.start + 2),
            xtol=1e-10,
            gtol=None,
            max_nfev=40,
        ).x
    return problem.correction(values)


def covariance(course: Course, stretches: Spans, best: Correction, free: list[int]) -> Array:
    """Of all values, scaled so that the root of a variance is a 95% half-width.

    The errors within a stretch hang together, so this is the scatter of the fits that each leave
    one stretch out (a jackknife) or, where that is less, what the size of the residuals implies.
    """
    result = np.zeros((len(best), len(best)))
    if not free:
        return result
    problem = _Problem(course, stretches, best, free)
    residuals = problem.residuals(problem.start)
    nudges = 1e-7 * np.eye(len(free))
    jacobian = np.column_stack([problem.residuals(problem.start + n) - residuals for n in nudges])
    jacobian /= 1e-7
    spread = problem.spread(residuals)
    weights = 1 / (1 + (residuals / (3 * spread)) ** 2)
    count, groups = problem.groups.max() + 1, np.resize(problem.groups, len(residuals))
    weighted = weights[:, None] * jacobian
    shares, pulls = np.zeros((count, len(free), len(free))), np.zeros((count, len(free)))
    np.add.at(shares, groups, weighted[:, :, None] * jacobian[:, None, :])
    np.add.at(pulls, groups, weighted * residuals[:, None])
    information = shares.sum(axis=0) + np.diag(_PULL[free] ** 2)
    shifts = np.linalg.solve(information - 0.98 * shares, pulls[..., None])[..., 0]
    between = shifts.T @ shifts * max(count - 1, 1) / count
    within = np.linalg.inv(information) * _CHECKPOINTS * spread**2
    chosen = between + np.diag(np.maximum(np.diag(within - between), 0.0))
    result[np.ix_(free, free)] = chosen * stdtrit(max(count - 1, 2), 0.975) ** 2
    return result


class _Problem:
    def __init__(
        self, course: Course, stretches: Spans, guess: Correction, free: list[int]
    ) -> None:
        self._course, self._guess, self._free = course, guess, list(free)
        self.start = np.array(guess)[self._free]
        start, end = stretches
        self._positions = course.has_positions
        if course.by_scans:  # each match has its own error, so each counts by itself
            ends = np.concatenate([np.arange(a, b) + 1 for a, b in zip(start, end)])
            self._spans = Spans(ends - 1, ends)
            parts = course.along[ends] // course.length(stretches).max()
            self.groups = np.unique(parts, return_inverse=True)[1]
        else:
            shares = np.arange(1, _CHECKPOINTS + 1)[:, None] / _CHECKPOINTS
            checkpoints = start + np.ceil(shares * (end - start)).astype(int)
            self._spans = Spans(np.tile(start, _CHECKPOINTS), checkpoints.ravel())
            self.groups = np.arange(len(start))

    def correction(self, values: Array) -> Correction:
        full = np.array(self._guess)
        full[self._free] = values
        return Correction(*full.tolist())

    def residuals(self, values: Array) -> Array:
        position, heading = self._course.errors(self._spans, self.correction(values))
        if self._course.by_scans:
            errors = np.array([position.real, position.imag, heading])
            return np.asarray(
                np.einsum("nij,jn->in", self._course.weights[self._spans.end], errors).ravel()
            )
        heading = heading * _LEVER * self._course.separation
        return (
            np.concatenate([position.real, position.imag, heading]) if self._positions else heading
        )

    def spread(self, residuals: Array) -> float:
        """A standard deviation that outliers do not move."""
        return max(1.48 * float(np.median(np.abs(residuals))), _PRECISION * self._course.separation)
