"""What the other nodes need of the calibration, and what ours must leave to them."""

import math
from collections.abc import Mapping
from typing import Any

from diff_odom.core.model.frames import Transform
from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.stack import Stack
from diff_odom.tools.calibration.calibrate import Calibration

_PLACE_TOLERANCE = 0.02  # m and rad, beyond the intervals


def controller_values(
    running: Mapping[str, Any], settings: OdometrySettings, single: float
) -> dict[str, float]:
    """Its new lengths and multipliers. `single` is as the outcome has it."""
    ours = *settings.radius_multipliers, settings.wheel_separation_multiplier * single
    if settings.odom_input:  # which has its multipliers in it
        factors = [abs(running.get(name, 1.0)) * each for name, each in zip(MULTIPLIERS, ours)]
        return {name: round(factor, 6) for name, factor in zip(MULTIPLIERS, factors)}
    lengths = {"wheel_radius": settings.unit_length, "wheel_separation": settings.wheel_separation}
    values = lengths | dict(zip(MULTIPLIERS, ours))
    return {name: round(value, 6) for name, value in values.items()}


def after_the_controller(settings: OdometrySettings, single: float) -> dict[str, float]:
    """Our lengths for reading its odometry, once that has the calibration."""
    left, right, separation = MULTIPLIERS
    return {
        "wheel_separation": round(settings.separation * single, 6),
        left: 1.0,
        right: 1.0,
        separation: round(1 / single, 8),
    }


def lidar_frame(calibration: Calibration | None) -> str:
    scans = calibration.fitted.recording.scans if calibration else []
    return scans[0].frame if scans else ""


def tf_agrees(calibration: Calibration, by_tf: Transform) -> bool:
    place, widths, said = calibration.place, calibration.determined.intervals, by_tf.planar()
    return (
        place.distance_to(said) < _PLACE_TOLERANCE + math.hypot(widths.x, widths.y)
        and abs(wrap_angle(place.yaw - said.yaw)) < _PLACE_TOLERANCE + widths.yaw
        and by_tf.is_upright != calibration.fitted.mirrored
    )


def lidar_parameters(
    stack: Stack, calibration: Calibration | None, settings: OdometrySettings
) -> dict[str, Any]:
    """Those that join the lidar's frames to the robot, if nothing else does."""
    frame = lidar_frame(calibration)
    if not (calibration and frame and calibration.place_is_determined):
        return {}
    path, ours = stack.static.path(frame), settings.lidar_frame_id.strip("/")
    top = ours if ours in path else path[-1]  # our own node may be running
    chain = stack.static.lookup(top, frame) or Transform()
    is_placed = top != ours and stack.reaches(frame, settings.frames[1])
    if is_placed or top in settings.frames or chain.is_upright == calibration.fitted.mirrored:
        return {}
    pose: Pose = calibration.place.then(chain.planar().inverse())
    numbers = pose.x, pose.y, wrap_angle(pose.yaw)
    return {"lidar_frame_id": top, "lidar_pose": tuple(round(each, 4) + 0.0 for each in numbers)}
