"""From a fit to what is written: each value that has a narrow interval. All else stays."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.references import Fitted
from diff_odom.core.calibration.unknowns import GAIN, SCALE, SPIN, VEER, Geometry
from diff_odom.core.model.arrays import Array

NARROW = 0.033  # a 95% half-width; a value that is less certain is no better than a ruler's
_NARROW_RATIO = 0.015  # a ruler does better here, since both wheels come from one mould
# With much slip, the part that fits could as well be the slip, unless there is plenty of it.
_MUCH_SLIP, _MOSTLY_SLIP = 0.25, 0.5
_PLENTY = 20  # separations of travel


class Determined(NamedTuple):
    geometry: Geometry  # as it is written
    single: Geometry  # the best with one separation for all turns
    widths: list[float]  # 95%, as shares: both radii, the separation and the spin; 0 if it stays
    undetermined: list[str]  # of scale, ratio and separation
    intervals: Geometry  # the 95% half-widths of the fit, whether written or not


def determine(fitted: Fitted) -> Determined:
    best, covariance = fitted.fit.unknowns.geometry, fitted.fit.covariance
    one_separation = -math.log(fitted.recording.settings.spin_separation_multiplier)
    single, _ = _with_spin(best, covariance, one_separation)
    spin_width = math.sqrt(covariance[SPIN, SPIN])
    if not spin_width < min(abs(best.spin), NARROW):  # then the others must be right without it
        (best, covariance), spin_width = _with_spin(best, covariance, 0.0), 0.0

    covariance = covariance + np.diag(np.square(fitted.reference_error))
    width = Geometry(*np.sqrt(np.diag(covariance)))
    rolled = fitted.chain.rolled(fitted.recording, fitted.fit.unknowns.lags).sum()
    most_slip = _MOSTLY_SLIP if rolled > _PLENTY * fitted.recording.separation else _MUCH_SLIP
    rolls, turns = fitted.slip.of_the_way < most_slip, fitted.slip.of_the_turning < most_slip
    known = {
        "scale": rolls and width.scale < NARROW,
        "ratio": rolls and width.veer < _NARROW_RATIO * math.exp(best.gain),
        "separation": turns and width.gain < NARROW,
    }
    if not known["separation"]:
        best, spin_width = best._replace(spin=0.0), 0.0
    return Determined(
        geometry=_written(best, known),
        single=_written(single if best.spin or one_separation else best, known),
        widths=[*_widths(best, covariance, known), spin_width],
        undetermined=[name for name, is_known in known.items() if not is_known],
        intervals=width,
    )


def _with_spin(best: Geometry, covariance: Array, spin: float) -> tuple[Geometry, Array]:
    """The fit and its covariance, if the spin has this value."""
    slopes = covariance[SPIN] / covariance[SPIN, SPIN]
    moved = Geometry(*(best + slopes * (spin - best.spin)).tolist())
    rest = covariance - np.outer(slopes, covariance[SPIN])
    rest[SPIN, SPIN] = 0.0
    return moved._replace(spin=spin), rest


def _written(best: Geometry, known: dict[str, bool]) -> Geometry:
    """Without the scale, the separation alone makes the turns right."""
    scale = best.scale if known["scale"] else 0.0
    return best._replace(
        scale=scale,
        gain=best.gain if known["separation"] else scale,
        veer=best.veer if known["ratio"] else 0.0,
    )


def _widths(best: Geometry, covariance: Array, known: dict[str, bool]) -> list[float]:
    """Of the radii and the separation. A radius is no surer than a ratio that stays as given."""
    unit = np.eye(len(best))
    scale = unit[SCALE] if known["scale"] else 0 * unit[SCALE]
    half_ratio = unit[VEER] * math.exp(-best.gain) / 2
    left, right, separation = (
        math.sqrt(slopes @ covariance @ slopes)
        for slopes in (scale - half_ratio, scale + half_ratio, scale - unit[GAIN])
    )
    if known["scale"] and not known["ratio"]:
        left, right = (each + abs(half_ratio @ best) for each in (left, right))
    elif not known["ratio"]:
        left = right = 0.0
    return [left, right, separation if known["separation"] else 0.0]
