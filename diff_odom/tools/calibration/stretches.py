"""Long stretches of the drive, at whose ends the errors are stated."""

from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.increments import Increments
from diff_odom.tools.calibration.stages import Fitted
from diff_odom.tools.calibration.unknowns import Geometry

_MAX_STRETCH_LENGTH = 100  # separations of travel


class Stretches(NamedTuple):
    """Errors are rows of x, y and yaw."""

    increments: Increments
    before: Array
    after: Array
    held_out: Array | None  # each by a fit without its own part of the drive


def score_stretches(fitted: Fitted, written: Geometry) -> Stretches:
    recording = fitted.recording
    fit = fitted.fit
    chain = fitted.chain
    lags = fit.unknowns.lags

    def block_of(increments: Increments) -> Array:
        return np.maximum(np.searchsorted(fit.block_starts, increments.start, "right") - 1, 0)

    def errors(increments: Increments, geometry: Geometry) -> Array:
        return increments.errors(recording, fit.unknowns._replace(geometry=geometry))

    along = np.cumsum(chain.rolled(recording, lags)) // (_MAX_STRETCH_LENGTH * recording.separation)
    stretches = chain.merged(along + block_of(chain))
    rolled = stretches.rolled(recording, lags)
    stretches = stretches.where(rolled >= np.median(rolled) / 4)  # not the leftovers
    held_out = None
    if len(fit.left_out) > 2:
        held_out = np.zeros((len(stretches), 3))
        for block, without in enumerate(fit.left_out):
            own = block_of(stretches) == block
            shift = Geometry(*np.subtract(without, fit.unknowns.geometry))
            if not written.spin:  # the others must not make up for a spin that is not written
                shift = fit.spread.at_spin(shift, 0.0)
            stays_as_given = np.equal(written, 0)
            shifted = np.where(stays_as_given, 0.0, np.add(written, shift))
            held_out[own] = errors(stretches.where(own), Geometry(*shifted))
    before = errors(stretches, written.as_given())
    after = errors(stretches, written)
    return Stretches(stretches, before, after, held_out)
