"""The way from drives to a calibration. docs/calibration.md has the method."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.covariance import Z_95
from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.determined import Determined, determine
from diff_odom.tools.calibration.drive import Drive
from diff_odom.tools.calibration.first_guess import NO_FIT
from diff_odom.tools.calibration.gyro import GyroFit, fit_gyro
from diff_odom.tools.calibration.noise import fit_noise
from diff_odom.tools.calibration.parameters import GYRO, corrected
from diff_odom.tools.calibration.recording import Recording, require_reference
from diff_odom.tools.calibration.stages import Fitted, fit_to_scans, fit_to_track
from diff_odom.tools.calibration.stretches import Stretches, score_stretches
from diff_odom.tools.calibration.unknowns import CORRECTIONS

_CLEARLY_WORSE = 1.2  # the factor by which two mean errors differ for more than chance
_MAX_PLACE_WIDTH = 0.1  # m and rad; the 95% half-width of a sensor's place that is stated
_MAX_MISFIT = 0.25  # the median miss of the increments, as a share of their length
_MAX_SLIP_SHARE = 0.4  # of the way; if so much does not fit, the reference's axes may be wrong
_MIN_REAL_ERROR = 1e-4  # m and rad; no real wheels and sensor agree so well
_MIN_SINGULAR_RATIO = 0.2  # two directions that differ by less are one
_MAX_GYRO_WIDTH = 0.02  # a 95% half-width; a data sheet gives little more
_MIN_GYRO_AGREEMENT = 0.75  # of the turning
_GYRO_RANGE = (0.8, 1.25)  # a gyro that is further off is set up wrongly


class MeanError(NamedTuple):
    """At the ends of the stretches."""

    position: float  # m
    heading: float  # rad


@dataclasses.dataclass(frozen=True)
class Calibration:
    fitted: Fitted
    determined: Determined
    stretches: Stretches
    misfit: float  # the median miss of the increments, as a share of their length
    circular: bool  # the reference is wheel odometry itself
    is_worse: bool  # than the given parameters, on data left out
    lidar_by_tf: Pose | None
    noise: tuple[float, float] | None  # wheel_noise and slip_noise
    gyro: GyroFit | None  # of an IMU beside the reference

    @property
    def place(self) -> Pose:
        """Of the reference's sensor, in the base frame."""
        best = self.fitted.fit.unknowns.geometry
        base = self.fitted.recording.settings.base_frame_offset
        return Pose(best.x - base, best.y, wrap_angle(best.yaw))

    @property
    def place_is_determined(self) -> bool:
        widths = self.determined.intervals
        return max(widths.x, widths.y, widths.yaw) < _MAX_PLACE_WIDTH

    @property
    def gyro_agrees(self) -> bool:
        gyro, (low, high) = self.gyro, _GYRO_RANGE
        return (
            gyro is not None and gyro.agreement > _MIN_GYRO_AGREEMENT and low < gyro.factor < high
        )

    @property
    def gyro_is_determined(self) -> bool:
        if self.gyro is None or self.circular or not self.gyro_agrees:
            return False
        return self.gyro.width < _MAX_GYRO_WIDTH

    def parameters(self) -> dict[str, float]:
        """Their new values."""
        recording = self.fitted.recording
        settings = recording.settings
        values = corrected(settings, self.determined.geometry)
        wheel_noise, slip_noise = self.noise or (settings.wheel_noise, settings.slip_noise)
        values["wheel_noise"] = _rounded(wheel_noise)
        values["slip_noise"] = _rounded(
            slip_noise if recording.has_positions else settings.slip_noise
        )
        if self.gyro and self.gyro_is_determined:
            values[GYRO] = round(settings.gyro_multiplier * self.gyro.factor, 8)
            values["gyro_multiplier_error"] = _rounded(self.gyro.width / Z_95)
        return values

    def mean_error(self, errors: Array) -> MeanError:
        seen = self.stretches.increments.sees_position
        position = np.hypot(errors[seen, 0], errors[seen, 1]).sum() / max(seen.sum(), 1)
        return MeanError(float(position), float(np.abs(errors[:, 2]).mean()))


def calibrate(
    drives: Sequence[Drive], settings: OdometrySettings, progress: Progress
) -> Calibration:
    for drive in drives:
        require_reference(drive, drives)
    recording = Recording.of(drives, settings)
    fitted = fit_to_scans(recording, progress) if recording.scans else fit_to_track(recording)
    misfit = _misfit(fitted)
    if misfit > _MAX_MISFIT or fitted.slip.of_the_way > _MAX_SLIP_SHARE:
        raise DiffOdomError(NO_FIT)
    determined = determine(fitted)
    stretches = score_stretches(fitted, determined.geometry)
    circular = _is_circular(fitted)
    tried = stretches.after if stretches.held_out is None else stretches.held_out
    before, after = (_size(stretches, rows, settings) for rows in (stretches.before, tried))
    is_worse = after > _CLEARLY_WORSE * before and not _confirms(determined)
    if after > before and _confirms(determined):  # the given geometry is as good, and stays
        given = determined.geometry.as_given()
        determined = determined._replace(geometry=given, single=given)
        stretches = stretches._replace(after=stretches.before, held_out=stretches.before)
    # Straights alone say little of the noise, for most of it comes in the turns.
    shows_noise = not circular and "separation" not in determined.undetermined
    noise = fit_noise(fitted, stretches, determined.intervals) if shows_noise else None
    return Calibration(
        fitted,
        determined,
        stretches,
        misfit,
        circular,
        is_worse,
        drives[0].lidar_by_tf,
        noise,
        fit_gyro(fitted),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _size(stretches: Stretches, errors: Array, settings: OdometrySettings) -> float:
    """Of the mean error, in m."""
    return float(stretches.increments.lengths(errors, settings.separation).mean())


def _confirms(determined: Determined) -> bool:
    """Whether every correction lies within its own interval."""
    corrections = np.abs(determined.geometry[:CORRECTIONS])
    return bool(np.all(corrections <= determined.intervals[:CORRECTIONS]))


def _misfit(fitted: Fitted) -> float:
    recording = fitted.recording
    unknowns = fitted.fit.unknowns
    steps = fitted.increments
    miss = steps.lengths(steps.errors(recording, unknowns), recording.separation)
    length = steps.rolled(recording, unknowns.lags) * np.exp(unknowns.geometry.scale)
    size = np.maximum(length, steps.lengths(steps.motion, recording.separation))
    return float(np.median(miss / (size + recording.separation / 10)))


def _is_circular(fitted: Fitted) -> bool:
    """Whether the wheels and the reference differ in nothing but their stamps."""
    recording = fitted.recording
    unknowns = fitted.fit.unknowns
    chain = fitted.chain
    if len(chain) <= 10 or recording.scans:
        return False
    errors = chain.errors(recording, unknowns)
    if not recording.has_positions:
        return bool(np.median(np.abs(errors[:, 2])) < _MIN_REAL_ERROR)
    # A wrong stamp moves a pose along the path, which changes an increment in two ways at most.
    on_time = chain.by_wheels(recording, unknowns)
    late = chain.delayed(start=0.02), chain.delayed(end=0.02)
    ways = np.stack([each.by_wheels(recording, unknowns) - on_time for each in late], axis=2)
    rest = errors[..., None] - ways @ np.linalg.pinv(ways, _MIN_SINGULAR_RATIO) @ errors[..., None]
    return bool(np.median(np.linalg.norm(rest, axis=1)) < _MIN_REAL_ERROR / 2)
