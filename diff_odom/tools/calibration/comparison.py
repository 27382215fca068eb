"""The odometry against a reference, in memory that does not grow with the log."""

import cmath
from collections import deque
from typing import NamedTuple

from diff_odom.core.model.pose import Pose, wrap_angle

_MAX_WAITING_POSES = 20_000  # poses of one kind that may wait for the other
_STEP = 0.1  # m over which the directions of travel are compared,
_STRAIGHT = 0.2  # if the robot turns by no more than so many rad


class Reference(NamedTuple):
    stamp: int  # ns
    pose: Pose


class Comparison:
    """Compares at the reference's stamps, after moving it to start where the odometry starts."""

    def __init__(self) -> None:
        self._odometry: deque[Reference] = deque(maxlen=_MAX_WAITING_POSES)
        self._waiting: deque[Reference] = deque(maxlen=_MAX_WAITING_POSES)
        self._origin: Pose | None = None
        self._mark: tuple[Pose, Pose] | None = None  # ours and theirs, where a step began
        self._alignment = 0j  # the sum of our steps over theirs, each in its own frame
        self.references = self.compared = 0
        self.final_position_error = self.max_position_error = self.final_heading_error = 0.0

    @property
    def facing(self) -> float:
        """The angle by which the reference is turned on the robot; 0 until that shows."""
        return cmath.phase(self._alignment) if abs(self._alignment) > 3 * _STEP**2 else 0.0

    def add_odometry(self, stamp: int, pose: Pose) -> list[Pose]:
        """Returns the reference poses, as moved, that could now be compared."""
        if self._odometry and stamp < self._odometry[-1].stamp:  # the clock was set back
            self._odometry.clear()
            self._waiting = deque(
                (r for r in self._waiting if r.stamp <= stamp), _MAX_WAITING_POSES
            )
        self._odometry.append(Reference(stamp, pose))
        return self._compare() if self._waiting else []

    def add_reference(self, reference: Reference) -> list[Pose]:
        self.references += 1
        while self._waiting and self._waiting[-1].stamp > reference.stamp:
            self._waiting.pop()
        self._waiting.append(reference)
        return self._compare()

    def _compare(self) -> list[Pose]:
        moved = []
        while self._waiting and self._odometry and self._waiting[0][0] <= self._odometry[-1][0]:
            stamp, reference = self._waiting.popleft()
            if stamp < self._odometry[0].stamp:
                continue
            ours = self._odometry_at(stamp)
            self._origin = self._origin or ours.then(reference.inverse())
            theirs = self._origin.then(reference)
            self.final_position_error = ours.distance_to(theirs)
            self.max_position_error = max(self.max_position_error, self.final_position_error)
            self.final_heading_error = abs(wrap_angle(theirs.yaw - ours.yaw))
            self.compared += 1
            self._align(ours, theirs)
            moved.append(theirs)
        return moved

    def _align(self, ours: Pose, theirs: Pose) -> None:
        if self._mark is None:
            self._mark = ours, theirs
        own, other = (a.inverse().then(b) for a, b in zip(self._mark, (ours, theirs)))
        if abs(own.x) > _STEP or abs(own.yaw) > _STRAIGHT:
            self._mark = ours, theirs
            if abs(own.yaw) <= _STRAIGHT:
                self._alignment += complex(own.x, own.y) * complex(other.x, -other.y)

    def _odometry_at(self, stamp: int) -> Pose:
        poses = self._odometry
        while len(poses) > 1 and poses[1].stamp <= stamp:
            poses.popleft()
        if poses[0].stamp == stamp:
            return poses[0].pose
        (start, first), (end, second) = poses[0], poses[1]
        share = (stamp - start) / (end - start)
        return Pose(*(a + (b - a) * share for a, b in zip(first, second)))
