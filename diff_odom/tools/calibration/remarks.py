"""What the user must be told of a calibration."""

import math

import numpy as np

from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.tools.calibration.calibrate import Calibration

_MAX_TF_ERROR = (0.1, math.radians(10))  # m and rad by which a lidar may lie from its frame
_FAR_RADIUS = 0.08  # more than wear and load explain
_FAR_SEPARATION = 0.3  # a logarithm; more than the tyres' width explains
_POOR_FIT = 0.1  # the median miss, as a share of the way
_NOTABLE_SLIP = 0.001  # of the way
_WHAT_TO_DRIVE = {
    "scale": "The scale of the wheels is undetermined, and stays as it was. Drive straight for a "
    "few metres, with a reference that has positions; with a lidar, not only along a corridor.",
    "ratio": "The ratio of the radii is undetermined, and stays as it was. Drive straight for a "
    "few metres, and curves to both sides.",
    "separation": "The separation is undetermined, so the turns stay as they were. Drive a few "
    "full turns each way.",
}


def objection(calibration: Calibration) -> str | None:
    """Why it is no calibration to launch with."""
    if len(calibration.determined.undetermined) == len(_WHAT_TO_DRIVE):
        return "Nothing was determined, so this is no calibration."
    if calibration.circular:
        return (
            "The reference follows the wheels exactly, so it is wheel odometry itself and no "
            "independent measurement. The result only copies its geometry, and the noise stays."
        )
    if calibration.is_worse:
        return (
            "On data that was left out, the fit is worse than the parameters that you gave, so "
            "this is no calibration. Keep them, or record a longer drive."
        )
    return None


def doubts(calibration: Calibration) -> list[str]:
    """Reasons to check the result before trusting it."""
    said = []
    scale = math.exp(calibration.fitted.fit.unknowns.geometry.scale)
    if abs(scale - 1) > max(_FAR_RADIUS, calibration.determined.intervals.scale):
        said.append(
            f"The radius comes out {scale - 1:+.0%} from the given one, which is more than wear "
            "explains. Check wheel_radius, the ticks and the reference's distances with a tape "
            "measure."
        )
    separation = calibration.determined.geometry.factors()[2]
    if abs(math.log(separation)) > _FAR_SEPARATION:
        said.append(
            f"The separation comes out {separation:.2f} times the given one. A skid-steer's may be "
            "up to twice the built one; on any other robot, check wheel_separation, and that the "
            "wheels did not slip throughout the turns."
        )
    if calibration.misfit > _POOR_FIT:
        said.append(
            f"The fit is poor: wheels and reference still differ by {calibration.misfit:.0%} of "
            "the way. The reference is noisy or distorted, or the wheels slip."
        )
    return said


def what_to_drive(calibration: Calibration) -> list[str]:
    said = [_WHAT_TO_DRIVE[name] for name in calibration.determined.undetermined]
    if calibration.noise is None and not calibration.circular:
        said.append("The noise is undetermined, and stays as it was. It needs a longer drive.")
    return said


def observations(calibration: Calibration) -> list[str]:
    fitted, said = calibration.fitted, []
    if max(fitted.slip.of_the_way, fitted.slip.of_the_turning) > _NOTABLE_SLIP:
        said.append(
            f"The reference jumped, or the wheels slipped, on {fitted.slip.of_the_way:.1%} of the "
            f"way and {fitted.slip.of_the_turning:.1%} of the turning; that was left out."
        )
    for name in _outvoted(calibration):
        said.append(f"{name} fits far worse than the rest, and has next to no say.")
    if fitted.mirrored:
        said.append("The lidar is upside down, or else the sides are exchanged.")
    if calibration.place_is_determined:
        said += _on_the_place(calibration.place, calibration.lidar_by_tf)
    if calibration.gyro and not calibration.gyro_agrees:
        said.append(
            "The IMU does not follow the reference, so gyro_multiplier stays as it was. "
            "`diff_odom check` tells whether its unit, sign or axis is wrong."
        )
    if topic := fitted.recording.settings.odom_input:
        said.append(
            f"The wheel data is the driver's odometry, on '{topic}'. "
            "If that turns by a gyro, as a TurtleBot3's does, then the separation and the ratio of "
            "the radii correct that gyro, say nothing of the wheels, and hold only with odom_input."
        )
    return said


def _on_the_place(place: Pose, by_tf: Pose | None) -> list[str]:
    said = []
    if abs(wrap_angle(place.yaw - (by_tf.yaw if by_tf else 0.0))) > 0.75 * math.pi:
        said.append(
            f"The reference faces {'the other way than TF says' if by_tf else 'backward'}. If it "
            "is not mounted so, both encoders are inverted and the sides are exchanged."
        )
    if by_tf:
        errors = place.distance_to(by_tf), abs(wrap_angle(place.yaw - by_tf.yaw))
        if errors[0] > _MAX_TF_ERROR[0] or errors[1] > _MAX_TF_ERROR[1]:
            said.append(
                f"The lidar lies {errors[0]:.2f} m and {math.degrees(errors[1]):.0f} deg from "
                "where TF has it. Correct its joint in the URDF, or SLAM will be wrong."
            )
    return said


def _outvoted(calibration: Calibration) -> list[str]:
    """The logs that have lost most of their weight, to slip or as outliers."""
    fitted = calibration.fitted
    recording, lags = fitted.recording, fitted.fit.unknowns.lags
    weighted = fitted.increments.rolled(recording, lags) * fitted.fit.weights / fitted.repeats
    drive = recording.drive_at(fitted.increments.start)
    counted = np.bincount(drive, weighted, len(recording.names))
    rolled = np.diff(recording.rolled_at(np.append(recording.starts, recording.time[-1])))
    shares = counted / np.maximum(rolled, 1e-9)
    return sorted(
        {name for name, share in zip(recording.names, shares) if share < shares.max() / 2}
    )
