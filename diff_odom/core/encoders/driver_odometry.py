"""The wheels' travel that lies behind another driver's poses, or behind its twists."""

import dataclasses
import math

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.totals import Totals
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.core.settings.parameters import Encoders

Pair = tuple[float, float]

_MAX_SIDEWAYS_STEP = 0.05  # m, beyond which a pose has jumped
_ORIGIN_TOLERANCE = 0.002  # m of wheel travel
_MIN_RESET_JUMP = 0.01  # m of wheel travel, beyond four usual steps
_MIN_TWIST_SPEED = 0.01  # m/s at a wheel; a slower twist beside a pose of 0 may be noise,
_MIN_TWIST_TRAVEL = 0.02  # and so may one that has not added up to so many m


class DriverOdometry:
    """Its poses count, unless it has only ever sent twists, or `position_feedback` is false."""

    def __init__(self, settings: Encoders) -> None:
        self.settings = settings
        self._drive = DifferentialDrive(settings.wheel_separation)  # as the driver has it
        by_speed = dataclasses.replace(settings, position_feedback=False)
        self._integrals = Totals(by_speed), Totals(by_speed)
        self._follows_twist = False
        self._last: Pose | None = None
        self._by_poses: Pair | None = None  # m; None while the pose has always been 0
        self._usual_step = 0.0  # m

    def reading(self, stamp: int, arrival: int, pose: Pose | None, twist: Pair) -> JointReading:
        """Of joints that count metres. `twist` is in m/s and rad/s."""
        settings = self.settings
        if not settings.position_feedback:
            speeds = settings.per_joint(*self._speeds(twist))
            return JointReading(stamp, arrival, settings.wheel_names, (), speeds)
        travel = self._pose_travel(pose) if pose else None
        if travel is None:
            travel = self._twist_travel(twist, stamp or arrival, arrival, beside_a_pose=bool(pose))
        return JointReading(stamp, arrival, settings.wheel_names, settings.per_joint(*travel))

    def _speeds(self, twist: Pair) -> Pair:
        """Our own commands are what the multipliers have been applied to already."""
        if not self.settings.is_open_loop:
            return self._drive.wheel_motion(*twist)
        left, right = self.settings.drive.wheel_motion(*twist)
        of_left, of_right = self.settings.radius_multipliers
        return left / of_left, right / of_right

    def _twist_travel(self, twist: Pair, stamp: int, arrival: int, beside_a_pose: bool) -> Pair:
        left, right = self._speeds(twist)
        if not abs(left) + abs(right) < 1e12:
            return math.nan, math.nan
        is_doubted = beside_a_pose and not self._follows_twist
        if is_doubted and max(abs(left), abs(right)) < _MIN_TWIST_SPEED:
            left = right = 0.0
        left = self._integrals[0].add(left, stamp, arrival)
        right = self._integrals[1].add(right, stamp, arrival)
        if is_doubted and max(abs(left), abs(right)) < _MIN_TWIST_TRAVEL:
            return 0.0, 0.0
        self._follows_twist = True
        return left, right

    def _pose_travel(self, pose: Pose) -> Pair | None:
        """None while the pose has always been 0. One that is not filled in has no valid yaw."""
        if self._by_poses is None and not (pose.x or pose.y or abs(pose.yaw) > 0):
            self._last = Pose()
            return None
        if not all(abs(value) < 1e12 for value in pose):
            return math.nan, math.nan
        left, right = self._by_poses or (0.0, 0.0)
        step = self._step(self._last or pose, pose)
        self._last = pose
        self._by_poses = (left + step[0], right + step[1])
        return self._by_poses

    def _step(self, start: Pose, end: Pose) -> Pair:
        """A leap to the origin is the driver's reset, and no motion."""
        step = self._drive.wheel_motion(*_arc(start, end))
        if _longer(step) > 4 * self._usual_step + _MIN_RESET_JUMP:
            from_origin = self._drive.wheel_motion(*_arc(Pose(), end))
            distance = max(_longer(from_origin), math.hypot(end.x, end.y))
            if distance < 2 * self._usual_step + _ORIGIN_TOLERANCE:
                step = from_origin
        self._usual_step = max(_longer(step), 0.8 * self._usual_step)
        return step


def _longer(travel: Pair) -> float:
    return max(abs(travel[0]), abs(travel[1]))


def _arc(start: Pose, end: Pose) -> Pair:
    """Forward (m) and turn (rad). A jump to the side counts in full, so that it is noticed."""
    turn = wrap_angle(end.yaw - start.yaw)
    along, across, _ = Pose(start.x, start.y, start.yaw + turn / 2).inverse().then(end)
    if abs(across) > _MAX_SIDEWAYS_STEP + abs(along) / 4:
        along = math.copysign(math.hypot(along, across), along)
    return along * (turn / 2 / math.sin(turn / 2) if turn else 1.0), turn
