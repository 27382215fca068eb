"""Short pieces that no geometry explains: slip, handling, and jumps of the reference."""

from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.increments import Increments, in_motion
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import Geometry, Unknowns

_SLIP_SHARE = 0.2  # of a piece's motion, beyond
_USUAL_MISS_FACTOR = 4.0  # times what the better pieces miss by;
_JITTERS = 2.0  # standard deviations of the stamps, which are no slip
_CERTAIN_SLIP_SHARE = 0.6  # of its motion, however badly the others fit


class Slip(NamedTuple):
    pieces: Array  # whether each has slipped
    of_the_way: float  # the share of the travel forward in those
    of_the_turning: float  # by the wheels or by the reference, whichever is more


def find_slip(
    recording: Recording, pieces: Increments, unknowns: Unknowns, jitter: float = 0.0
) -> Slip:
    """`jitter` is the standard deviation of the stamps, in s."""
    separation = recording.separation
    predicted = pieces.by_wheels(recording, unknowns)
    rolled = pieces.rolled(recording, unknowns.lags)
    size = np.maximum(
        pieces.lengths(predicted, separation), rolled * np.exp(unknowns.geometry.scale)
    )
    miss = pieces.lengths(pieces.errors(recording, unknowns), separation)
    # A low quantile, because most of a short recording may be slip.
    usual = np.quantile(miss[in_motion(rolled)], 0.3)
    miss -= _JITTERS * jitter * size / (pieces.end - pieces.start)
    size = np.maximum(size, separation / 2)
    slipped = miss > np.minimum(
        _SLIP_SHARE * size + _USUAL_MISS_FACTOR * usual, _CERTAIN_SLIP_SHARE * size
    )
    at_the_axle = unknowns._replace(geometry=Geometry(), biases=0 * unknowns.biases)
    x, y, turn = pieces.by_wheels(recording, at_the_axle).T
    turning = max(_share(np.abs(each), slipped, np.pi) for each in (turn, pieces.turned))
    return Slip(slipped, _share(np.hypot(x, y), slipped, 2 * separation), turning)


def without_slip(pieces: Increments, slip: Slip) -> Increments:
    """Slip begins and ends gradually, so the pieces on both sides go too, if others are left."""
    widened = np.convolve(slip.pieces, [1, 1, 1])[1:-1] > 0
    return pieces.where(~slip.pieces if widened.all() else ~widened)


def _share(amounts: Array, chosen: Array, least: float) -> float:
    """A total below `least` is mostly noise, and a share of it would mean nothing."""
    return float(amounts[chosen].sum() / max(amounts.sum(), least))
