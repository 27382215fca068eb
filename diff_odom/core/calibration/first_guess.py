"""A rough geometry from the short pieces of a course, however far off the configured one is."""

import dataclasses
import itertools

import numpy as np

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import wrap_angles

_WIDENINGS = np.linspace(-1.4, 1.4, 71)  # logarithms: a quarter to four times
_PIECES = 3000  # are plenty for a first guess
_DECISIVE = 3.0  # times smaller must the misfit of another wiring be


def first_guess(course: Course) -> Correction:
    """Raises if the wheels are swapped or inverted, which no multiplier should hide."""
    course = course.thinned()
    pieces = course.pieces()
    pieces = pieces.where(np.arange(len(pieces.start))[:_PIECES])
    last = course.sample[pieces.end[-1]] + 1
    course = dataclasses.replace(
        course,
        left=course.left[:last],
        right=course.right[:last],
        sample=course.sample[: pieces.end[-1] + 1],
    )
    wirings = sorted(itertools.product((False, True), repeat=3), key=sum)
    fits = [_search(_rewired(course, *wiring), pieces) for wiring in wirings]
    least = min(misfit for misfit, _ in fits)
    # Of the wirings that explain the drive, the one with the fewest changes.
    plausible = [i for i, (misfit, _) in enumerate(fits) if misfit <= _DECISIVE * least]
    if plausible[0]:
        nearly_best = next(i for i in plausible if fits[i][0] <= 1.2 * least)
        raise DiffOdomError(_advice(wirings[nearly_best], course.has_positions))
    return fits[0][1]


def _rewired(course: Course, flip_left: bool, flip_right: bool, swap: bool) -> Course:
    left = -course.left if flip_left else course.left
    right = -course.right if flip_right else course.right
    return dataclasses.replace(course, left=right if swap else left, right=left if swap else right)


def _search(course: Course, pieces: Spans) -> tuple[float, Correction]:
    """Try each rate of turning. The scale then follows, because the path is linear in it."""
    truly_moved, truly_turned = course.truth(pieces)
    length = course.length(pieces)
    fits = []
    for widening in _WIDENINGS:
        moved, turned = course.odometry(pieces, Correction(separation=widening))
        telling = (np.abs(moved) > length / 4) & (np.abs(truly_moved) > 0)
        ratios = np.abs(truly_moved[telling] / moved[telling])
        scale = float(np.median(ratios)) if telling.any() else 1.0
        miss = np.abs(np.nan_to_num(truly_moved - scale * moved)) / scale
        miss += course.separation * np.abs(wrap_angles(truly_turned - turned))
        # No piece may weigh more than its length, or one jump of the reference would decide.
        misfit = float(np.minimum(miss / length, 1.0).mean()) + 0.005
        guess = Correction(float(np.log(scale)), 0.0, float(widening + np.log(scale)))
        fits.append((misfit * (1 + abs(widening) / 10), guess))
    return min(fits)


def _advice(wiring: tuple[bool, ...], has_positions: bool) -> str:
    flip_left, flip_right, swap = wiring
    faults, cures = [], []
    for flipped, side in ((flip_left, "left"), (flip_right, "right")):
        if flipped:
            faults.append(f"the {side} encoder is inverted")
            cures.append(f"change invert_{side}_encoder")
    if swap:
        faults.append("the sides are swapped")
        cures.append("exchange left_wheel_names and right_wheel_names (or a table's columns)")
    other = "" if has_positions else " (or the IMU is upside down: invert_imu)"
    return (
        f"the drive fits the reference only if {' and '.join(faults)}{other}; "
        f"{' and '.join(cures)}, and calibrate again"
    )
