"""The gyro's scale, by the same fit: the gyro takes the wheels' place against the reference."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from diff_odom.tools.calibration.fit import Problem
from diff_odom.tools.calibration.lag import find_lags
from diff_odom.tools.calibration.stages import LIDAR_ERROR, Fitted
from diff_odom.tools.calibration.unknowns import GAIN, PRIOR, SHARED, Geometry, Unknowns

_MIN_INCREMENTS = 5  # increments
_WARMING_ERROR = 0.002  # a 95% half-width that no drive shows: a gyro's scale changes as it warms


class GyroFit(NamedTuple):
    factor: float  # the true turn over the gyro's
    width: float  # its 95% half-width, as a share
    agreement: float  # the share of the turning in which the gyro follows the reference


def fit_gyro(fitted: Fitted) -> GyroFit | None:
    """None if there is no gyro beside a lidar or a pose."""
    recording = fitted.recording
    if not (recording.has_positions and len(recording.gyro)):
        return None
    time, angle, interruptions = recording.gyro.T
    travel = angle * recording.separation / 2
    # Wheels that turn on the spot exactly as the gyro says.
    turning = dataclasses.replace(
        recording,
        settings=dataclasses.replace(recording.settings, spin_separation_multiplier=1.0),
        time=time,
        left=-travel,
        right=travel,
        interruptions=interruptions + recording.drive_at(time),
        poses=recording.poses[:0],
        scans=[],
    )
    headings = (fitted.increments if recording.scans else fitted.chain).headings_only()
    headings = headings.where((headings.start > time[0]) & (headings.end < time[-1]))
    lags = find_lags(turning, headings)
    headings = headings.unbroken(turning, lags)
    if len(headings) < _MIN_INCREMENTS:
        return None
    problem = Problem(turning, headings, fitted.repeats, PRIOR._replace(spin=1e-9))
    fit = problem.solve(Unknowns(Geometry(), lags, np.zeros(len(lags))))
    unseen = LIDAR_ERROR if recording.scans else _WARMING_ERROR
    width = math.hypot(fit.spread.width(np.eye(SHARED)[GAIN]), unseen)
    agreement = np.average(fit.weights, weights=np.abs(headings.turned) + 1e-9)
    return GyroFit(math.exp(fit.unknowns.geometry.gain), width, float(agreement))
