"""Fit only what the drive determines. All else stays as it was given."""

import numpy as np

from diff_odom.core.calibration import geometry
from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array

SCALE, RATIO, SEPARATION, SPIN, X, Y, YAW = range(7)
_PLACE = [X, Y, YAW]
_USEFUL = np.array([0.02, 0.01, 0.02])  # a value less certain than this is no better than a ruler's
_OFF = {RATIO: 0.02, SEPARATION: 0.1}  # how wrong a value from a ruler may be
_NEGLIGIBLE = np.array([0.005, 0.005, 0.01])  # m, m and rad of a marker's place
_AMID_SLIP = 20  # separations; if less is left after much was cut out, it may be slip as well
_TURN = 2.0  # rad of each kind of turn that show the spin's separation
_CLEAR = 1.5  # half-widths by which a marker's place must stand out, since chance has three tries


def fit_determined(
    course: Course, whole: Course, longest: float, guess: Correction
) -> tuple[Correction, list[int], Array]:
    """The fit, the indices of its free values, and its covariance. `whole` still has the slip."""
    free, stretches = _excited(course, whole), course.stretches(longest)
    while True:
        # Without the scale, the separation alone has to give the rate of turning.
        if SCALE not in free:
            guess = guess._replace(scale=0.0, separation=guess.separation - guess.scale)
        start = Correction(*(value if i in free else 0.0 for i, value in enumerate(guess)))
        best = geometry.fit_gradually(course, longest, start, free)
        covariance = geometry.covariance(course, stretches, best, free)
        if not (
            held := _to_hold(np.abs(best), np.sqrt(np.diag(covariance)), free, course.by_scans)
        ):
            return best, free, covariance + _from_held(course, stretches, best, free)
        free = [index for index in free if index not in held]


def _from_held(course: Course, stretches: Spans, best: Correction, free: list[int]) -> Array:
    """The covariance that comes of taking an undetermined value as given, though it may be off."""
    shifts = np.zeros((len(best), len(best)))
    for index in _OFF.keys() - free:
        other = best._replace(**{best._fields[index]: _OFF[index]})
        shifts[index, free] = np.subtract(geometry.fit(course, stretches, other, free), best)[free]
    return np.asarray(shifts.T @ shifts)


def _to_hold(size: Array, width: Array, free: list[int], by_scans: bool) -> list[int]:
    """A refinement must show itself. Of the three main values, the least certain one goes first."""
    if SPIN in free and not width[SPIN] < min(size[SPIN] / 1.2, _USEFUL[RATIO]):
        return [SPIN]
    if (
        X in free
        and not by_scans
        and np.all(size[_PLACE] < np.maximum(_CLEAR * width[_PLACE], _NEGLIGIBLE))
    ):
        return _PLACE
    size, width = size[:SPIN], width[:SPIN]
    useless = (width > _USEFUL) & (width > np.minimum(size / 2, 0.2))
    return [int(np.argmax(useless * width / _USEFUL))] if useless.any() else []


def _excited(course: Course, whole: Course) -> list[int]:
    """The values that the drive has the right kind of motion for."""
    if course.total() < min(whole.total() * 2 / 3, _AMID_SLIP * course.separation):
        return []
    forward, turn = _steps(course)
    swing = turn * course.separation / 2
    drives = forward[forward > swing / 5].sum() > course.separation
    turned, all_turned = (
        t[t * course.separation > f / 25].sum() for f, t in map(_steps, (course, whole))
    )
    # If much turning had to be cut out, less than a full turn that is left may be slip too.
    turns = turned > (0.5 if turned > 0.75 * all_turned else 2 * np.pi)
    spins, curves = (
        turn[swing > 0.8 * forward].sum(),
        turn[(swing < forward / 2) & (swing > forward / 50)].sum(),
    )
    seen = {
        SCALE: drives and course.has_positions,
        RATIO: drives,
        SEPARATION: turns,
        SPIN: min(spins, curves) > _TURN,
        **dict.fromkeys(_PLACE, course.has_positions),
    }
    return [index for index, excited in seen.items() if excited]


def _steps(course: Course) -> tuple[Array, Array]:
    """The sizes of forward (m) and turn (rad), in coarse steps that the reference has watched."""
    coarse = course.thinned()
    left, right = np.diff(coarse.left), np.diff(coarse.right)
    piece = np.searchsorted(coarse.sample, np.arange(len(left)), side="right")
    watched = np.append(coarse.joined, False)[piece] / course.repeats
    return np.abs(left + right) * watched / 2, np.abs(right - left) * watched / course.separation
