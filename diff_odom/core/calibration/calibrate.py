"""The way from drives to a calibration."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration import geometry, slip
from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.calibration.determined import RATIO, SCALE, SEPARATION, fit_determined
from diff_odom.core.calibration.drive import Drive
from diff_odom.core.calibration.first_guess import NO_FIT, first_guess
from diff_odom.core.calibration.noise import fit_noise
from diff_odom.core.calibration.scans import match_scans
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.settings.parameters import OdometrySettings

_LONGEST = 100  # separations of travel in a stretch; beyond, noise swamps what the fit can follow
_STRETCHES = 6  # at least, so that they can be compared with one another
_FOLDS = 5
_WORSE = 1.2  # the factor by which two mean errors differ for more than chance
_EXACT = (1e-4, 1e-4)  # m and rad; no real wheels and sensor agree so well in most pieces
_UNDETERMINED = {
    SCALE: "The scale of the wheels is undetermined, and stays as it was. Drive straight for a few "
    "metres, with a reference that has positions; with a lidar, not only along a corridor.",
    RATIO: "The ratio of the radii is undetermined, and stays as it was. Drive straight for a few "
    "metres, and curves to both sides.",
    SEPARATION: "The separation is undetermined, and stays as it was. Drive a few full turns "
    "each way.",
}


class MeanError(NamedTuple):
    """At the ends of the stretches."""

    position: float  # m
    heading: float  # rad


@dataclasses.dataclass(frozen=True)
class Calibration:
    correction: Correction
    single: Correction  # the best with one separation for all turns
    uncertainty: list[float]  # relative 95% half-widths: the radii, the separation, the spin
    undetermined: list[str]  # of scale, ratio and separation
    noise: tuple[float, float] | None  # wheel_noise and slip_noise
    before: MeanError
    after: MeanError
    held_out: MeanError | None
    lag: float  # s by which the reference is late; the median of the drives'
    objection: str | None  # why it is no calibration to launch with
    circular: bool  # the reference is wheel odometry itself
    notes: list[str]
    drives: list[Drive]  # those of the course
    course: Course
    stretches: Spans


def calibrate(
    drives: Sequence[Drive], settings: OdometrySettings, progress: Callable[[float], object]
) -> Calibration:
    drives, guess, lag, notes = references(drives, settings, progress)
    whole = Course.of(drives, settings)
    _require_motion(whole, "the robot hardly moves while the reference runs; record a drive")
    course = slip.without_stalls(whole)
    _require_motion(course, NO_FIT)
    guess = guess or first_guess(course)
    course = slip.without_outliers(course, guess)
    _require_motion(course, NO_FIT)

    longest = min(_LONGEST * course.separation, course.total() / _STRETCHES)
    stretches = course.stretches(longest)
    best, free, covariance = fit_determined(course, whole, longest, guess)
    bad = _bad_stretches(course, stretches, best)
    good = stretches.where(~bad)
    as_given = geometry.placed(best, Correction())
    before, after = (_mean_error([course.errors(good, each)]) for each in (as_given, best))
    if after.heading > 0.7 or after.position > 0.25 * course.length(good).mean() * np.exp(
        best.scale
    ):
        raise DiffOdomError(NO_FIT)
    held_out = _cross_validate(course, good, best, free)
    circular = _is_circular(course, best)
    noise = None if circular else fit_noise(course, good, best)

    undetermined = [index for index in _UNDETERMINED if index not in free]
    notes = [_UNDETERMINED[index] for index in undetermined] + notes
    if (cut := 1 - course.total() / whole.total()) > 0:
        notes.append(
            f"The reference jumped, or the wheels slipped, on {cut:.1%} of the way; left out."
        )
    for name in sorted({drives[index].name for index in course.drive[stretches.start[bad]]}):
        notes.append(f"A part of {name} fits far worse than the rest, and has next to no say.")
    if abs(best.yaw) > 0.75 * np.pi:
        notes.append(
            "The reference faces backward. If it is not mounted so, both encoders are inverted and "
            "the sides are exchanged."
        )
    if noise is None and not circular:
        notes.append("The noise is undetermined, and stays as it was. Record more drives.")

    to_factors = np.array([[1, -0.5, 0, 0], [1, 0.5, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    one_separation = best._replace(spin=-np.log(course.spin))
    return Calibration(
        correction=best,
        single=geometry.fit(course, good, one_separation, [i for i in free if i == SEPARATION])
        if any([best.spin, course.spin != 1])
        else best,
        uncertainty=np.sqrt(np.diag(to_factors @ covariance[:4, :4] @ to_factors.T)).tolist(),
        undetermined=[best._fields[index] for index in undetermined],
        noise=noise,
        before=before,
        after=after,
        held_out=held_out,
        lag=lag,
        objection=_objection(
            len(undetermined) == 3, circular, (before, after, held_out), course.separation
        ),
        circular=circular,
        notes=notes,
        drives=drives,
        course=course,
        stretches=stretches,
    )


def references(
    drives: Sequence[Drive], settings: OdometrySettings, progress: Callable[[float], object]
) -> tuple[list[Drive], Correction | None, float, list[str]]:
    """The drives with a reference on the wheels' clock; a guess from scans, the lag, and notes."""
    usable, guess, lags, notes = [], None, [], set()
    for done, drive in enumerate(drives):
        if len(drive.scans) >= 2:
            chains, guess, lag, mirrored = match_scans(
                drive,
                settings.separation,
                lambda share, done=done: progress((done + share) / len(drives)),  # type: ignore[misc]
            )
            guess = guess._replace(x=guess.x - settings.base_frame_offset)
            notes |= (
                {"The lidar is upside down, or else the sides are exchanged."}
                if mirrored
                else set()
            )
        else:
            synchronised, lag = drive.synchronised(settings.separation)
            chains = [synchronised] if len(synchronised.reference) >= 2 else []
        usable += chains
        lags += [lag] * bool(chains)
    for drive in drives:
        if all(other.name != drive.name for other in usable):
            cause = (
                "fewer than two of the reference's stamps fall within the wheels'; if their clocks "
                "differ, set stamp_source: arrival"
                if len(drive.reference) >= 2
                else "it has no reference in motion; a table needs x, y and yaw in two rows or more"
            )
            raise DiffOdomError(f"{drive.name}: {cause}")
    return usable, guess, float(np.median(lags)), list(notes)


def _require_motion(course: Course, otherwise: str) -> None:
    if course.total() < course.separation / 2:
        raise DiffOdomError(otherwise)


def _is_circular(course: Course, best: Correction) -> bool:
    pieces = course.pieces()
    errors = [np.median(np.abs(error)) for error in course.errors(pieces, best)]
    return len(pieces.start) > 10 and all(error < bound for error, bound in zip(errors, _EXACT))


def _objection(
    nothing: bool, circular: bool, errors: Sequence[MeanError | None], separation: float
) -> str | None:
    if nothing:
        return "Nothing was determined, so this is no calibration."
    if circular:
        return (
            "The reference follows the wheels exactly, so it is wheel odometry itself and no "
            "independent measurement. The result only copies its geometry, and the noise stays."
        )
    before, after, held_out = (np.dot(error or (0, 0), (1, separation)) for error in errors)
    if held_out > _WORSE * before and before > _WORSE * after:  # or it merely confirms them
        return (
            "On data that was left out, the fit is worse than the parameters that you gave, so "
            "this is no calibration. Keep them, or record a longer drive."
        )
    return None


def _bad_stretches(course: Course, stretches: Spans, best: Correction) -> Array:
    miss = slip.misses(course, stretches, best)
    length = course.length(stretches)
    miss /= np.maximum(length / np.median(length), 1.0)
    return np.asarray(miss > 8 * np.median(miss) + course.separation / 20)


def _cross_validate(
    course: Course, stretches: Spans, best: Correction, free: list[int]
) -> MeanError | None:
    """Leave out whole logs in turn if there are several, or else parts of the drive."""
    log = course.log[stretches.start]
    groups = np.unique(
        log if len(set(log)) >= 3 else course.along[stretches.start], return_inverse=True
    )[1]
    if groups.max() < 2:
        return None
    folds = groups * min(_FOLDS, groups.max() + 1) // (groups.max() + 1)
    if len(set(log)) >= 3:  # logs that follow one another are often of one kind of motion
        folds = groups % _FOLDS
    errors = []
    for fold in np.unique(folds):
        without = geometry.fit(course, stretches.where(folds != fold), best, free)
        errors.append(course.errors(stretches.where(folds == fold), without))
    return _mean_error(errors)


def _mean_error(errors: Sequence[tuple[Array, Array]]) -> MeanError:
    return MeanError(*(float(np.abs(np.concatenate(part)).mean()) for part in zip(*errors)))
