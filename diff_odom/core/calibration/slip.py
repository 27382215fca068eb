"""Short pieces that no geometry explains: slip, handling, and jumps of the reference."""

from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.increments import Increments
from diff_odom.core.calibration.recording import Recording
from diff_odom.core.calibration.unknowns import Unknowns
from diff_odom.core.model.arrays import Array

_SLIP = 0.2  # of a piece's motion, beyond
_USUAL = 4.0  # times what the better pieces miss by


class Slip(NamedTuple):
    pieces: Array  # whether each has slipped
    of_the_way: float  # the share of the wheels' travel in those
    of_the_turning: float


def find_slip(recording: Recording, pieces: Increments, unknowns: Unknowns) -> Slip:
    separation, predicted = recording.separation, pieces.by_wheels(recording, unknowns)
    rolled = pieces.rolled(recording, unknowns.lags)
    size = np.maximum(
        pieces.lengths(predicted, separation), rolled * np.exp(unknowns.geometry.scale)
    )
    miss = pieces.lengths(pieces.errors(recording, unknowns), separation)
    # A low quantile, because most of a short recording may be slip.
    usual = np.quantile(miss[rolled > np.quantile(rolled, 0.9) / 10], 0.3)
    slipped = miss > _USUAL * usual + _SLIP * np.maximum(size, separation / 2)
    turning = np.abs(pieces.by_wheels(recording, unknowns.changed(gain=0.0))[:, 2])
    return Slip(slipped, _share(rolled, slipped), _share(turning, slipped))


def without_slip(pieces: Increments, slip: Slip) -> Increments:
    """Slip begins and ends gradually, so the pieces on both sides go too, if others are left."""
    widened = np.convolve(slip.pieces, [1, 1, 1])[1:-1] > 0
    return pieces.where(~slip.pieces if widened.all() else ~widened)


def _share(amounts: Array, chosen: Array) -> float:
    return float(amounts[chosen].sum() / max(amounts.sum(), 1e-9))
