"""What a calibration gives the setup, whatever its reference was."""

import math
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.covariance import Z_95
from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration import remarks
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.parameters import GYRO, corrected
from diff_odom.tools.calibration.tape import TapeFit
from diff_odom.tools.calibration.unknowns import Geometry

SQUARE = 2.0  # m along each side
_MAX_SCALE_ERROR = 1.4  # a factor that only a wrong parameter explains
_MAX_TAPE_WIDTH = 0.035  # of the scale and the gain


class Outcome(NamedTuple):
    parameters: dict[str, float]
    geometry: Geometry
    intervals: Geometry  # 95% half-widths
    undetermined: list[str]
    gyro_agrees: bool
    notes: list[str]
    calibration: Calibration | None = None  # if the reference was a sensor

    def square_errors(self, separation: float) -> tuple[float, float]:
        """The m by which the odometry misses the end of a square: before, and at most now."""
        scale, gain, veer = self.intervals[:3]
        each = Geometry(scale=scale), Geometry(gain=gain), Geometry(veer=veer)
        return _square_error(self.geometry, separation), math.hypot(
            *(_square_error(error, separation) for error in each)
        )


def of_calibration(calibration: Calibration) -> Outcome:
    if objection := remarks.objection(calibration):
        raise DiffOdomError(" ".join([objection, *remarks.what_to_drive(calibration)]))
    determined = calibration.determined
    require_likely_scale(calibration.fitted.fit.unknowns.geometry)
    notes = [
        *remarks.doubts(calibration),
        *remarks.what_to_drive(calibration),
        *remarks.observations(calibration),
    ]
    gyro_agrees = calibration.gyro_agrees or not calibration.fitted.recording.has_positions
    return Outcome(
        calibration.parameters(),
        determined.geometry,
        determined.intervals,
        determined.undetermined,
        gyro_agrees,
        notes,
        calibration,
    )


def of_tape(fit: TapeFit, settings: OdometrySettings) -> Outcome:
    if max(fit.intervals.scale, fit.intervals.gain) > _MAX_TAPE_WIDTH:
        raise DiffOdomError(
            "the tape's readings contradict each other. Check their signs, and that the wheels "
            "grip and the robot is not moved between a mark and its reading"
        )
    parameters = corrected(settings, fit.geometry)
    if fit.gyro_factor:
        parameters[GYRO] = round(settings.gyro_multiplier * fit.gyro_factor, 8)
        parameters["gyro_multiplier_error"] = float(f"{fit.gyro_width / Z_95:.3g}")
    return Outcome(parameters, fit.geometry, fit.intervals, [], bool(fit.gyro_factor), [])


def require_likely_scale(geometry: Geometry) -> None:
    if abs(geometry.scale) > math.log(_MAX_SCALE_ERROR):
        raise DiffOdomError(
            f"the robot moves {math.exp(geometry.scale):.2g} times as far as its wheels say. Check "
            "wheel_radius, which is in metres and no diameter, and ticks_per_revolution"
        )


def _square_error(geometry: Geometry, separation: float) -> float:
    """The worse of both ways round, for a robot that is off by this."""
    errors = []
    for corner in (math.pi / 2, -math.pi / 2):
        pose = Pose()
        for _ in range(4):
            pose = advance(
                pose, SQUARE * math.exp(geometry.scale), geometry.veer * SQUARE / separation
            )
            pose = advance(pose, 0.0, corner * math.exp(geometry.gain - geometry.spin))
        errors.append(pose.distance_to(Pose()))
    return max(errors)
