"""The way from each kind of reference to a fit: the lag, a first guess, and the increments."""

import dataclasses
from typing import NamedTuple

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.covariance import Z_95
from diff_odom.core.progress import Progress
from diff_odom.tools.calibration.first_guess import NO_FIT, first_guess, turns_the_other_way
from diff_odom.tools.calibration.fit import Fit, Problem
from diff_odom.tools.calibration.increments import Increments, short_pieces
from diff_odom.tools.calibration.lag import find_lags, track_lags
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.scans import NO_SWEEP, ScanMatcher, Sweep
from diff_odom.tools.calibration.slip import Slip, find_slip, without_slip
from diff_odom.tools.calibration.unknowns import Geometry, Unknowns

_MAX_GYRO_FACTOR = 20.0  # over the wheels' turns; a radian has 57 degrees
_MIN_SCAN_PAIRS = 5  # pairs of scans
_SAMPLE_PAIRS = 50
_MAX_INCREMENT_LENGTH = 100  # separations of travel in one increment of a track
_MIN_INCREMENTS = 60  # increments; a short track is cut into shorter ones
LIDAR_ERROR = 0.01  # the 95% half-width of a real lidar's ranges and angles, as a share
_POSE_ERROR = 0.002  # the same for poses; a tyre's load alone changes so much


class Fitted(NamedTuple):
    recording: Recording  # with its scans the right way round
    fit: Fit
    increments: Increments  # that were fitted
    repeats: int  # how often those go over the same motion
    chain: Increments  # short ones that go over it once, without the slip
    slip: Slip
    mirrored: bool = False  # the lidar is upside down
    sweep: Sweep = NO_SWEEP


def fit_to_track(recording: Recording) -> Fitted:
    """To the poses, or else to the gyro."""
    if not recording.has_positions:
        _require_radians(recording)
    lags = track_lags(recording)
    pieces = short_pieces(recording, lags)
    _require_motion(recording, pieces.rolled(recording, lags).sum())
    unknowns = _rough_fit(recording, pieces, lags)
    slip = find_slip(recording, pieces, unknowns)
    chain = without_slip(pieces, slip)
    if not len(chain):
        raise DiffOdomError(NO_FIT)
    # Long increments show the small errors that add up.
    count = np.clip(len(chain) / _MIN_INCREMENTS, 1, 2 * _MAX_INCREMENT_LENGTH)
    increments = chain.merged(np.arange(len(chain)) // count)
    fit = Problem(recording, increments).solve(unknowns)
    if recording.has_positions:
        fit = _widened(fit, Geometry(scale=_POSE_ERROR), Geometry(gain=_POSE_ERROR))
    else:
        fit = _widened(fit, Geometry(gain=Z_95 * recording.settings.gyro_multiplier_error))
    return Fitted(recording, fit, increments, 1, chain, slip)


def fit_to_scans(recording: Recording, progress: Progress) -> Fitted:
    """Scans close together give a rough fit. With that, scans far apart can be matched."""
    _require_motion(recording, recording.rolled[-1])
    none = np.zeros(len(recording.names))
    matcher = ScanMatcher(recording, Unknowns(Geometry(), none, none))
    near = matcher.match_blindly(matcher.near_pairs(), _part(progress, 0.0, 0.25))
    _require_matches(near)
    lags = find_lags(recording, near)
    mirrored = turns_the_other_way(recording, near, lags)
    if mirrored:
        scans = [scan.mirrored() for scan in recording.scans]
        recording = dataclasses.replace(recording, scans=scans)
        near = near.mirrored()
    unknowns = _rough_fit(recording, near, lags)

    matcher = ScanMatcher(recording, unknowns)
    sweep, *other_sweeps = matcher.likely_sweeps(_part(progress, 0.25, 0.3))[:3]
    near = matcher.match(matcher.near_pairs(), sweep, _part(progress, 0.3, 0.4))
    _require_matches(near)
    unknowns = Problem(recording, near).approach(unknowns)

    matcher = ScanMatcher(recording, unknowns)
    pairs, chains = matcher.far_pairs()
    increments = matcher.match(pairs, sweep, _part(progress, 0.4, 1.0))
    _require_matches(increments)
    fit = Problem(recording, increments, chains).solve(unknowns)
    fit = _widened(fit, Geometry(scale=LIDAR_ERROR), Geometry(gain=LIDAR_ERROR))
    if other_sweeps:
        fit = _widened(fit, *_shifts_by_sweep(recording, fit.unknowns, pairs, sweep, other_sweeps))
    chain = increments.first_chain()
    jitter = np.sqrt(fit.noise.stamp)
    chain = chain.where(~find_slip(recording, chain, fit.unknowns, jitter).pieces)
    # Scans far apart fail to match where the wheels slip, so only the near ones can count it.
    slip = find_slip(recording, near, fit.unknowns, jitter)
    return Fitted(recording, fit, increments, chains, chain, slip, mirrored, sweep)


def _shifts_by_sweep(
    recording: Recording, unknowns: Unknowns, pairs: Array, sweep: Sweep, others: list[Sweep]
) -> list[Geometry]:
    """How the geometry would change if the lidar swept another way, by a sample of the pairs."""
    matcher = ScanMatcher(recording, unknowns)
    pairs = pairs[:: 1 + len(pairs) // _SAMPLE_PAIRS]

    def geometry_under(sweep: Sweep) -> Geometry:
        sample = matcher.match(pairs, sweep, lambda share: None)
        _require_matches(sample)
        return Problem(recording, sample).approach(unknowns).geometry

    chosen = geometry_under(sweep)
    return [Geometry(*np.subtract(chosen, geometry_under(other))) for other in others]


def _widened(fit: Fit, *errors: Geometry) -> Fit:
    """The intervals allow for these independent errors of the reference."""
    return fit._replace(spread=fit.spread.plus(np.transpose(errors) @ np.array(errors)))


def _rough_fit(recording: Recording, pieces: Increments, lags: Array) -> Unknowns:
    guess = Unknowns(first_guess(recording, pieces, lags), lags, np.zeros(len(lags)))
    return Problem(recording, pieces).approach(guess)


def _require_motion(recording: Recording, rolled: float) -> None:
    if rolled < recording.separation / 2:
        raise DiffOdomError("the robot hardly moves while the reference runs; record a drive")


def _require_radians(recording: Recording) -> None:
    times = np.arange(recording.gyro[0, 0], recording.gyro[-1, 0], 1.0)
    by_gyro = np.diff(np.interp(times, *recording.gyro.T[:2]))
    left, right = np.diff(recording.travel_at(times))
    by_wheels = (right - left) / recording.separation
    if abs(by_gyro @ by_wheels) > _MAX_GYRO_FACTOR * (by_wheels @ by_wheels) > _MAX_GYRO_FACTOR:
        raise DiffOdomError(
            f"the gyro shows {abs(by_gyro @ by_wheels) / (by_wheels @ by_wheels):.0f} times the "
            "wheels' turns, so it reports degrees a second; its driver must publish rad/s"
        )


def _require_matches(increments: Increments) -> None:
    if len(increments) < _MIN_SCAN_PAIRS:
        raise DiffOdomError(
            "too few scans could be matched while the wheels turned. Record a drive among walls; "
            "if the lidar's and the wheels' clocks differ, set stamp_source: arrival"
        )


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda share: progress(start + (end - start) * share)
