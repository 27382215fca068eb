"""How late the reference is, roughly. It needs no geometry, and not even the right wiring."""

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.increments import Increments, along_track, track_times
from diff_odom.tools.calibration.recording import LONGEST_LAG, Recording

_INTERVAL = 0.25  # s over which a track's motion is compared
_MAX_INCREMENT_TIME = 1.5  # s; a longer increment hides the changes of speed
_MIN_INCREMENTS, _MAX_INCREMENTS = 12, 2000  # increments
_STEP = 0.04  # s; the fit refines it
_MAX_MISFIT_SHARE = 0.95  # of the misfit without a lag


def track_lags(recording: Recording) -> Array:
    """For each drive, by the poses or the gyro."""
    _, rows = np.unique(track_times(recording) // _INTERVAL, return_index=True)
    steps = along_track(recording, rows)
    return find_lags(recording, steps.where(steps.end - steps.start < _MAX_INCREMENT_TIME))


def find_lags(recording: Recording, steps: Increments) -> Array:
    drive = recording.drive_at(steps.start)
    return np.array([_lag(recording, steps.where(drive == i)) for i in range(len(recording.names))])


def _lag(recording: Recording, steps: Increments) -> float:
    """The delay at which the reference's steps are most nearly linear in the wheels'."""
    if len(steps) < _MIN_INCREMENTS:
        return 0.0
    size = steps.lengths(steps.motion, recording.separation)
    without_jumps = np.flatnonzero(size <= 3 * np.quantile(size, 0.9))
    steps = steps.where(without_jumps[:: 1 + len(without_jumps) // _MAX_INCREMENTS])
    chord = steps.moved * np.exp(-0.5j * steps.turned)
    motion = np.column_stack([chord.real, chord.imag, steps.turned * recording.separation])

    def misfit(lag: float) -> float:
        before, after = (recording.travel_at(times - lag) for times in (steps.start, steps.end))
        wheels = np.subtract(after, before).T
        gains = np.linalg.lstsq(wheels, motion, rcond=None)[0]
        # Of equal fits, as a drive that repeats itself has, the shortest lag wins.
        return float(np.abs(wheels @ gains - motion).sum()) * (1 + abs(lag) / 20)

    best = min(np.arange(-LONGEST_LAG, LONGEST_LAG, _STEP).tolist(), key=misfit)
    return float(best) if misfit(best) < _MAX_MISFIT_SHARE * misfit(0.0) else 0.0
