"""The noise that makes the published covariance true, on motion that the fit has not seen.

`wheel_noise` comes from the errors of heading, which nothing else in the node's model causes.
`slip_noise` is what must be added for the ellipse to hold the end positions.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from diff_odom.core.model.arrays import Array, squared_distances
from diff_odom.core.model.covariance import ELLIPSE_95, Z_95
from diff_odom.tools.calibration.error_model import NO_NOISE, ErrorModel
from diff_odom.tools.calibration.stages import Fitted
from diff_odom.tools.calibration.stretches import Stretches
from diff_odom.tools.calibration.unknowns import Geometry

_MIN_STRETCHES = 4  # stretches
_MIN_NOISE = 1e-7  # m^2/m; a wheel is never perfect, whatever a clean recording suggests
_MARGIN = 2.4  # for kinds of motion that the drive lacks
_OF_HEADINGS, _OF_POSITIONS = 0.95, 0.9  # the shares of the errors that the noise must cover
# A usual drive between two corrections of the pose:
_WAY = 50  # separations of travel
_REACH = 20  # separations from its start to its end
_TURN = 2 * np.pi  # rad more to one side than to the other


def fit_noise(
    fitted: Fitted, stretches: Stretches, intervals: Geometry
) -> tuple[float, float] | None:
    """`wheel_noise` and `slip_noise`, or None if the drive is too short to tell."""
    increments, errors = stretches.increments, stretches.held_out
    if errors is None or len(errors) < _MIN_STRETCHES:
        return None
    model = ErrorModel(fitted.recording, increments, fitted.fit.unknowns)
    learnt = fitted.fit.noise
    at_the_ends = learnt._replace(wheel=0.0, slip=0.0, forward=0.0, scrub=0.0)
    of_reference = increments.covariance + model.covariance(at_the_ends)
    of_wheels = model.covariance(NO_NOISE._replace(wheel=1.0))
    of_slip = model.covariance(NO_NOISE._replace(slip=1.0))

    heading, position = np.s_[..., 2:, 2:], np.s_[..., :2, :2]
    wheel_noise = _least_noise(
        errors[:, 2:], of_reference[heading], of_wheels[heading], _OF_HEADINGS
    )
    least_wheel, least_slip = _from_intervals(intervals, fitted.recording.separation)
    wheel_noise = max(wheel_noise, learnt.wheel, _MIN_NOISE)
    wheel_noise = max(_MARGIN * wheel_noise, wheel_noise + least_wheel)
    expected = (of_reference + wheel_noise * of_wheels)[position]
    slip_noise = _least_noise(errors[:, :2], expected, of_slip[position], _OF_POSITIONS)
    # No robot turns exactly about the axle's midpoint: a wheel slides as much as it errs ahead.
    return wheel_noise, max(slip_noise + least_slip, wheel_noise)


def _from_intervals(intervals: Geometry, separation: float) -> tuple[float, float]:
    """The noise that covers the error of the calibration itself, over a usual drive."""
    heading = ((intervals.veer * _WAY) ** 2 + (intervals.gain * _TURN) ** 2) / Z_95**2
    position = (intervals.scale * _REACH * separation) ** 2 / ELLIPSE_95
    return heading * separation / (2 * _WAY), position / (_WAY * separation)


def _least_noise(errors: Array, known: Array, unit: Array, share: float) -> float:
    """The factor on `unit` that, added to `known`, covers this share of the errors."""
    bound = chdtri(errors.shape[1], 1 - share)

    def excess(noise: float) -> float:
        covariance = known + (noise + _MIN_NOISE / 1000) * unit
        squares = squared_distances(errors, covariance)
        return float(np.quantile(squares, share) - bound)

    if excess(0.0) <= 0:
        return 0.0
    return float(brentq(excess, 0.0, 1.0, xtol=1e-14)) if excess(1.0) < 0 else 1.0
