"""From a fit to what is written: each correction that its interval bears out."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.fit import Spread
from diff_odom.tools.calibration.stages import Fitted
from diff_odom.tools.calibration.unknowns import GAIN, SCALE, SHARED, SPIN, VEER, Geometry

# A 95% half-width; a value that is less certain is no better than a ruler's.
_MAX_NARROW_WIDTH = 0.035
_MAX_NARROW_RATIO_WIDTH = 0.015  # for the radii's ratio and the spin, which are seldom far from 1
_USUAL_SPIN_ERROR = 0.01
_MAX_WIDTH = 0.15  # of any value that is written
# With much slip, the part that fits could as well be the slip, unless there is plenty of it.
_MUCH_SLIP, _MOSTLY_SLIP = 0.15, 0.5
_LONG_DRIVE = 20  # separations of travel


class Determined(NamedTuple):
    geometry: Geometry  # as it is written
    single: Geometry  # the best with one separation for all turns
    widths: list[float]  # 95%, as shares: both radii, the separation and the spin; 0 if it stays
    undetermined: list[str]  # of scale, ratio and separation
    intervals: Geometry  # the 95% half-widths of the fit, whether written or not


def determine(fitted: Fitted) -> Determined:
    best = fitted.fit.unknowns.geometry
    spread = fitted.fit.spread
    slopes = np.eye(SHARED)  # of each written value with the fit
    spin, spin_width = abs(best.spin), spread.width(slopes[SPIN])
    if not spin_width < min(spin, max(_MAX_NARROW_RATIO_WIDTH, spin / 3)):
        # The spin stays as given, so the others must be right together with that. Unless the drive
        # bears it out, their intervals allow for as much as a given spin is usually off.
        best = spread.at_spin(best, 0.0)
        allowed_for = _USUAL_SPIN_ERROR / spin_width if spin_width > _MAX_NARROW_RATIO_WIDTH else 0
        slopes = slopes - (1 - allowed_for) * np.outer(spread.with_spin, slopes[SPIN])
    width = Geometry(*map(spread.width, slopes))

    rolled = fitted.chain.rolled(fitted.recording, fitted.fit.unknowns.lags).sum()
    most_slip = _MOSTLY_SLIP if rolled > _LONG_DRIVE * fitted.recording.separation else _MUCH_SLIP
    can_tell = max(fitted.slip.of_the_way, fitted.slip.of_the_turning) < most_slip
    known = {
        "scale": can_tell and _is_known(best.scale, width.scale, _MAX_NARROW_WIDTH),
        "ratio": can_tell
        and _is_known(best.veer, width.veer, _MAX_NARROW_RATIO_WIDTH * math.exp(best.gain)),
        "separation": can_tell and _is_known(best.gain, width.gain, _MAX_NARROW_WIDTH),
    }
    if not known["separation"]:
        best = best._replace(spin=0.0)
    one_separation = -math.log(fitted.recording.settings.spin_separation_multiplier)
    return Determined(
        geometry=_written(best, known),
        single=_written(spread.at_spin(fitted.fit.unknowns.geometry, one_separation), known),
        widths=[*_widths(best, slopes, spread, known), width.spin if best.spin else 0.0],
        undetermined=[name for name, is_known in known.items() if not is_known],
        intervals=width,
    )


def _is_known(correction: float, width: float, narrow: float) -> bool:
    """A wide interval will do for a correction that is far larger still."""
    return width < max(narrow, min(abs(correction) / 2, _MAX_WIDTH))


def _written(best: Geometry, known: dict[str, bool]) -> Geometry:
    """What is undetermined keeps its effect: the distances, the turns or the veer stay."""
    return best._replace(
        scale=best.scale if known["scale"] else 0.0,
        gain=best.gain if known["separation"] else 0.0,
        veer=best.veer if known["ratio"] else 0.0,
    )


def _widths(best: Geometry, slopes: Array, spread: Spread, known: dict[str, bool]) -> list[float]:
    """Of the radii and the separation. A radius is no surer than a ratio that stays as given."""
    scale = slopes[SCALE] if known["scale"] else np.zeros(SHARED)
    to_radius = math.exp(-best.gain) / 2
    left, right = (spread.width(scale + side * to_radius * slopes[VEER]) for side in (-1, 1))
    if known["scale"] and not known["ratio"]:
        left, right = (each + abs(best.veer) * to_radius for each in (left, right))
    elif not known["ratio"]:
        left = right = 0.0
    return [left, right, spread.width(scale - slopes[GAIN]) if known["separation"] else 0.0]
