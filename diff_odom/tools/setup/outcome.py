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
_GOOD_SQUARE_ERROR = 0.1  # m
_MAX_TAPE_WIDTH = 0.035  # of the scale and the gain
_MEDIAN = 0.674  # standard deviations
_LENGTHS = {"separation": "separation", "ratio": "ratio of the radii"}


class Outcome(NamedTuple):
    parameters: dict[str, float]
    intervals: Geometry  # 95% half-widths
    single: float  # the best separation for all turns, over that in gentle curves
    undetermined: list[str]
    gyro_agrees: bool
    notes: list[str]
    calibration: Calibration | None = None  # if the reference was a sensor

    def likely_square_error(self, settings: OdometrySettings) -> float:
        """The m by which the odometry with these settings misses a square's end, as a median."""
        return math.hypot(*self._square_errors(settings).values())

    def judged(self, settings: OdometrySettings) -> "Outcome":
        """If it will likely miss the square, the length that is most to blame is undetermined."""
        errors = self._square_errors(settings)
        error = math.hypot(*errors.values())
        if self.undetermined or error < _GOOD_SQUARE_ERROR:
            return self
        name = max(errors, key=lambda name: errors[name])
        note = (
            f"The {_LENGTHS[name]} is written, but only roughly known: a {SQUARE:g} m square will "
            f"end about {error:.2f} m off. Drive for a few minutes, straight and turning both "
            "ways, and run calibrate."
        )
        return self._replace(undetermined=[name], notes=[*self.notes, note])

    def _square_errors(self, settings: OdometrySettings) -> dict[str, float]:
        """By each length. A square closes whatever the scale is."""
        gain, veer = (_MEDIAN * width / Z_95 for width in self.intervals[1:3])
        if settings.heading_source != "wheels":
            gain, veer = _MEDIAN * settings.gyro_multiplier_error, 0.0
        return {
            "separation": square_error(Geometry(gain=gain), settings.separation),
            "ratio": square_error(Geometry(veer=veer), settings.separation),
        }


def of_calibration(calibration: Calibration) -> Outcome:
    if objection := remarks.objection(calibration):
        scans = " The lidar may see too few walls." if calibration.fitted.recording.scans else ""
        raise DiffOdomError(objection + scans)
    determined = calibration.determined
    single, written = (each.factors()[2] for each in (determined.single, determined.geometry))
    return Outcome(
        calibration.parameters(),
        determined.intervals,
        single / written,
        determined.undetermined,
        gyro_agrees=calibration.gyro_agrees or not calibration.fitted.recording.has_positions,
        notes=[
            *remarks.doubts(calibration),
            *remarks.what_to_drive(calibration),
            *remarks.observations(calibration),
        ],
        calibration=calibration,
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
    single = parameters["spin_separation_multiplier"]  # the tape's turns are all on the spot
    return Outcome(parameters, fit.intervals, single, [], bool(fit.gyro_factor), [])


def error_of(old: OdometrySettings, true: OdometrySettings) -> Geometry:
    """The corrections that lead from one robot's lengths to the other's."""
    left, right = (abs(a / b) for a, b in zip(true.metres_per_unit, old.metres_per_unit))
    wider = true.separation / old.separation
    if true.odom_input:  # whose wheels' travel goes by the given separation
        wider = true.wheel_separation_multiplier / old.wheel_separation_multiplier
    scale = (left + right) / 2
    spin = true.spin_separation_multiplier / old.spin_separation_multiplier
    return Geometry(
        math.log(scale), math.log(scale / wider), (right - left) / wider, math.log(spin)
    )


def square_error(geometry: Geometry, separation: float) -> float:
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
