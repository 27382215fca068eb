"""The way from drives to a calibration."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration import geometry
from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.calibration.drive import Drive
from diff_odom.core.calibration.first_guess import first_guess
from diff_odom.core.calibration.noise import fit_noise
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array

SCALE, RATIO, SEPARATION = range(3)
_LONGEST = 100  # separations of travel in a stretch; beyond, noise swamps what the fit can follow
_STRETCHES = 6  # at least, so that they can be compared with one another
_FOLDS = 5
_USEFUL = np.array([0.02, 0.01, 0.02])  # a value less certain than this is no better than a ruler's
_UNDETERMINED = (
    "The scale of the wheels was not seen, and stays as it was. Drive straight for a few metres, "
    "with a reference that has positions.",
    "The ratio of the radii is undetermined, and stays as it was. Drive straight for a few metres, "
    "and curves to both sides.",
    "The separation is undetermined, and stays as it was. Drive a few full turns each way.",
)


class MeanError(NamedTuple):
    """At the ends of the stretches."""

    position: float  # m
    heading: float  # rad


@dataclasses.dataclass(frozen=True)
class Calibration:
    correction: Correction
    uncertainty: tuple[float, float, float]  # of its three factors: relative 95% half-widths
    undetermined: list[str]  # names of the correction's values
    noise: tuple[float, float] | None  # wheel_noise and slip_noise
    before: MeanError
    after: MeanError
    held_out: MeanError | None
    lag: float  # s by which the reference is late; the median of the drives'
    notes: list[str]
    names: list[str]  # of the course's drives
    course: Course
    stretches: Spans


def calibrate(drives: Sequence[Drive], separation: float) -> Calibration:
    drives, lag = _synchronised(drives, separation)
    course = Course.of(drives, separation)
    if course.length(course.pieces()).sum() < separation / 2:
        raise DiffOdomError("the robot hardly moves while the reference runs; record a drive")

    guess = first_guess(course)
    course, jumps = _cut_at_jumps(course, guess)
    total = float(course.length(course.pieces()).sum())
    longest = min(_LONGEST * separation, total / _STRETCHES)
    stretches = course.stretches(longest)
    best, free, covariance = _fit_what_is_determined(course, stretches, longest, guess)
    bad = _bad_stretches(course, stretches, best)
    good = stretches.where(~bad)

    notes = [text for index, text in enumerate(_UNDETERMINED) if index not in free]
    if jumps:
        notes.append(f"The reference jumped, or the wheels slipped, in {jumps} places; left out.")
    for index in np.unique(course.drive[stretches.start[bad]]):
        notes.append(f"{drives[index].name} fits far worse than the rest, and has next to no say.")
    noise = fit_noise(course, good, best)
    if noise is None:
        notes.append("The noise is undetermined, and stays as it was. Record more drives.")

    to_factors = np.array([[1, -0.5, 0], [1, 0.5, 0], [0, 0, 1]])
    left, right, width = np.sqrt(np.diag(to_factors @ covariance @ to_factors.T)).tolist()
    return Calibration(
        correction=best,
        uncertainty=(left, right, width),
        undetermined=[name for index, name in enumerate(best._fields) if index not in free],
        noise=noise,
        before=_mean_error([course.errors(good, Correction())]),
        after=_mean_error([course.errors(good, best)]),
        held_out=_cross_validate(course, good, best, free),
        lag=lag,
        notes=notes,
        names=[drive.name for drive in drives],
        course=course,
        stretches=stretches,
    )


def _synchronised(drives: Sequence[Drive], separation: float) -> tuple[list[Drive], float]:
    usable, lags = [], []
    for drive in drives:
        synchronised, lag = drive.synchronised(separation)
        if len(synchronised.reference) >= 2:
            usable.append(synchronised)
            lags.append(lag)
    for drive in drives:
        if all(other.name != drive.name for other in usable):
            cause = (
                "fewer than two of the reference's stamps fall within the wheels'; if their clocks "
                "differ, set stamp_source: arrival"
                if len(drive.reference) >= 2
                else "it has no reference; a table needs x, y and yaw in at least two rows"
            )
            raise DiffOdomError(f"{drive.name}: {cause}")
    return usable, float(np.median(lags))


def _misses(course: Course, spans: Spans, correction: Correction) -> Array:
    """Each span's errors of position and of heading, as one length."""
    position, heading = course.errors(spans, correction)
    return np.asarray(np.abs(position) + course.separation * np.abs(heading))


def _cut_at_jumps(course: Course, guess: Correction) -> tuple[Course, int]:
    """Break the course at pieces that no geometry explains."""
    pieces = course.pieces()
    miss = _misses(course, pieces, guess)
    length = course.length(pieces) * np.exp(guess.scale)
    jumps = miss > 6 * np.median(miss) + 0.25 * np.maximum(length, course.separation / 2)
    joined = course.joined.copy()
    joined[pieces.end[jumps]] = False
    return dataclasses.replace(course, joined=joined), int(jumps.sum())


def _fit_what_is_determined(
    course: Course, stretches: Spans, longest: float, guess: Correction
) -> tuple[Correction, list[int], Array]:
    """Fit, and while some value is too uncertain to be of use, hold the worst and fit again."""
    free = _excited(course)
    while True:
        # Without the scale, the separation alone has to give the rate of turning.
        turning = guess if SCALE in free else Correction(separation=guess.separation - guess.scale)
        start = Correction(*(value if i in free else 0.0 for i, value in enumerate(turning)))
        best = geometry.fit_gradually(course, longest, start, free)
        covariance = geometry.covariance(course, stretches, best, free)
        width = np.sqrt(np.diag(covariance))
        useless = (width > _USEFUL) & (width > np.minimum(np.abs(best) / 2, 0.2))
        if not useless.any():
            return best, free, covariance
        free.remove(int(np.argmax(useless * width / _USEFUL)))


def _excited(course: Course) -> list[int]:
    """The values that the drive has the right kind of motion for."""
    coarse = course.thinned()
    left, right = np.diff(coarse.left), np.diff(coarse.right)
    piece = np.searchsorted(coarse.sample, np.arange(len(left)), side="right")
    watched = np.append(coarse.joined, False)[piece]
    forward, swing = np.abs(left + right)[watched] / 2, np.abs(right - left)[watched] / 2
    drives = forward[forward > swing / 5].sum() > course.separation
    turns = swing[swing > forward / 50].sum() > course.separation / 4
    seen = {SCALE: drives and course.has_positions, RATIO: drives, SEPARATION: turns}
    return [index for index, excited in seen.items() if excited]


def _bad_stretches(course: Course, stretches: Spans, best: Correction) -> Array:
    miss = _misses(course, stretches, best)
    length = course.length(stretches)
    miss /= np.maximum(length / np.median(length), 1.0)
    return np.asarray(miss > 8 * np.median(miss) + course.separation / 20)


def _cross_validate(
    course: Course, stretches: Spans, best: Correction, free: Sequence[int]
) -> MeanError | None:
    """Leave out whole drives in turn if there are several, or else parts of the one."""
    drive = course.drive[stretches.start]
    groups = np.unique(drive if len(set(drive)) >= 3 else stretches.start, return_inverse=True)[1]
    if groups.max() < 2:
        return None
    folds = groups * min(_FOLDS, groups.max() + 1) // (groups.max() + 1)
    errors = []
    for fold in np.unique(folds):
        without = geometry.fit(course, stretches.where(folds != fold), best, free)
        errors.append(course.errors(stretches.where(folds == fold), without))
    return _mean_error(errors)


def _mean_error(errors: Sequence[tuple[Array, Array]]) -> MeanError:
    return MeanError(*(float(np.abs(np.concatenate(part)).mean()) for part in zip(*errors)))
