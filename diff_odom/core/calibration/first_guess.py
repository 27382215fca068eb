"""A rough geometry from the short pieces of a course, however far off the configured one is."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array, wrap_angles

_WIDENINGS = np.linspace(-1.4, 1.4, 71)  # logarithms: a quarter to four times
_PIECES = 3000  # are plenty for a first guess
_DECISIVE = 3.0  # times smaller must the misfit of another wiring be
_HOPELESS = 0.7  # a misfit, as a share of the way
_SCALE = 5.0  # no radius is wrong by a larger factor
NO_FIT = (
    "the reference does not follow the wheels under any geometry. It needs positions in metres, "
    "z up, and angles in radians, not degrees (a gyro: rad/s); or else the wheels mostly slip"
)


class _Fit(NamedTuple):
    misfit: float
    guess: Correction


def first_guess(course: Course) -> Correction:
    """Raises if the wheels are swapped or inverted, which no multiplier should hide."""
    course, base = course.thinned(), course.base
    pieces = course.pieces()
    pieces = pieces.where(np.arange(len(pieces.start))[:_PIECES])
    last = course.sample[pieces.end[-1]] + 1
    course = dataclasses.replace(
        course,
        base=0.0,
        left=course.left[:last],
        right=course.right[:last],
        sample=course.sample[: pieces.end[-1] + 1],
    )
    wirings = sorted(itertools.product((False, True), repeat=3), key=sum)
    fits = [_search(_rewired(course, *wiring), pieces) for wiring in wirings]
    least = min(fit.misfit for fit in fits)
    if least > _HOPELESS:
        raise DiffOdomError(NO_FIT)
    if fits[0].misfit > _DECISIVE * least:
        # Of the wirings that explain the drive, one that faces forward, with the fewest changes.
        nearly_best = [i for i, fit in enumerate(fits) if fit.misfit <= 1.2 * least]
        best = min(nearly_best, key=lambda i: abs(fits[i].guess.yaw) > np.pi / 2)
        raise DiffOdomError(_advice(wirings[best], course.has_positions))
    if not 1 / _SCALE < (scale := np.exp(fits[0].guess.scale)) < _SCALE:
        raise DiffOdomError(
            f"the reference moves {scale:.3g} times as far as the wheels. Its positions must be in "
            "metres, not millimetres; also check wheel_radius and ticks_per_revolution"
        )
    return fits[0].guess._replace(x=fits[0].guess.x - base)


def _rewired(course: Course, flip_left: bool, flip_right: bool, swap: bool) -> Course:
    left = -course.left if flip_left else course.left
    right = -course.right if flip_right else course.right
    return dataclasses.replace(course, left=right if swap else left, right=left if swap else right)


def _search(course: Course, pieces: Spans) -> _Fit:
    """Try each rate of turning. The scale and the sensor's place then follow, linearly."""
    truly_moved, truly_turned = course.truth(pieces)
    length = course.length(pieces)
    fits = []
    for widening in _WIDENINGS:
        moved, turned = course.odometry(pieces, Correction(separation=widening))
        miss = course.separation * np.abs(wrap_angles(truly_turned - turned))
        along, lever = 1 + 0j, 0j
        if course.has_positions:
            along, lever, off = _place(moved, turned, np.nan_to_num(truly_moved), length)
            miss += off
        # No piece may weigh more than its length, or one jump of the reference would decide.
        shares = np.minimum(miss / length, 1.0)
        # The logarithm prefers a geometry that some pieces fit well to one that none does.
        score = np.log(shares + 0.03).mean() + abs(widening) / 100
        scale, place = np.log(abs(along)), lever * abs(along) / along
        guess = Correction(
            scale, 0.0, widening + scale, 0.0, place.real, place.imag, -np.angle(along)
        )
        fits.append((score, _Fit(float(shares.mean()) + 0.005, Correction(*map(float, guess)))))
    return min(fits)[1]


def _place(
    moved: Array, turned: Array, truth: Array, length: Array
) -> tuple[complex, complex, Array]:
    """The a and b of: truth = a * moved + b * (exp(i turned) - 1); and each piece's miss."""
    rows = np.column_stack([moved, np.exp(1j * turned) - 1])
    drives = np.sum(np.abs(moved) > length / 4) > 0
    weights, pull = 1 / length**2, np.diag([1e-9 if drives else 1e9, 1e-3])
    for _ in range(4):
        weighted = rows.conj().T * weights
        along, lever = np.linalg.solve(weighted @ rows + pull, weighted @ truth + pull[0])
        miss = np.abs(truth - rows @ (along, lever)) / abs(along)
        weights = 1 / (length**2 + (miss / (2 * np.median(miss / length) + 0.01)) ** 2)
    return along, lever, miss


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
