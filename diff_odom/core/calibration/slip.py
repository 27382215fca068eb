"""Cut out of a course what no geometry explains: slip, handling, and jumps of the reference."""

import dataclasses

import numpy as np

from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array, wrap_angles

_STALLED = 0.15  # of the wheels' motion; a robot that makes less is stuck
_SHORT = 3.0  # separations; a longer piece may be a loop, or a whole turn


def without_stalls(course: Course) -> Course:
    """This needs no geometry, so it comes before the first guess, which a stall would mislead."""
    pieces = course.pieces()
    (moved, turned), (truly_moved, truly_turned) = (
        course.odometry(pieces, Correction()),
        course.truth(pieces),
    )
    arm, length = course.separation / 2, course.length(pieces)
    claimed = np.abs(moved) * course.has_positions + arm * np.abs(turned)
    made = np.nan_to_num(np.abs(truly_moved)) + arm * np.abs(wrap_angles(truly_turned))
    stalled = (
        (made < _STALLED * claimed) & (claimed > length / 4) & (length < _SHORT * course.separation)
    )
    return _cut(course, pieces, stalled) if stalled.mean() < 0.9 else course


def without_outliers(course: Course, guess: Correction) -> Course:
    pieces = course.pieces()
    miss = misses(course, pieces, guess)
    length = np.maximum(course.length(pieces) * np.exp(guess.scale), course.separation / 2)
    # A low quantile, because most of a short recording may be slip.
    return _cut(course, pieces, miss > 8 * np.quantile(miss, 0.3) + 0.15 * length)


def misses(course: Course, spans: Spans, correction: Correction) -> Array:
    """Each span's errors of position and of heading, as one length."""
    position, heading = course.errors(spans, correction)
    return np.asarray(np.abs(position) + course.separation * np.abs(heading))


def _cut(course: Course, pieces: Spans, bad: Array) -> Course:
    """Slip begins and ends gradually, so a short piece beside a bad one goes too."""
    beside = np.convolve(bad, [1, 1, 1])[1:-1] > 0
    bad = bad | (beside & (course.length(pieces) < course.separation))
    joined = course.joined.copy()
    joined[pieces.end[bad]] = False
    return dataclasses.replace(course, joined=joined)
