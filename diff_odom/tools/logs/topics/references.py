"""The kinds of reference in a bag: poses, transforms, two TF frames, and laser scans."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import FrameTree
from diff_odom.core.problems import Problems
from diff_odom.messages.readings import link_of, planar_pose, stamp_of
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.drive import Scan

KINDS = ("LaserScan", "Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TransformStamped")
_MAX_RAYS = 720  # of a scan; more add nothing
_MAX_RANGE = 30.0  # m
_MAX_SWEEP_TIME = 0.5  # s for a sweep


class ReferenceReader:
    """`by_header`: the stamps are on the wheels' clock."""

    def __init__(self, by_header: bool, problems: Problems) -> None:
        self._by_header = by_header
        self._problems = problems

    def topic(self, message: Any, arrival: int) -> Iterator[Reference | Scan]:
        stamp = self._stamp(message, arrival)
        if hasattr(message, "ranges"):
            if is_a_scan(message):
                yield scan_of(message, stamp)
            return
        if hasattr(message, "transform"):
            pose = link.transform.planar() if (link := link_of(message)) else None
        else:
            pose = planar_pose(getattr(message.pose, "pose", message.pose))
        if pose and all(abs(value) < 1e12 for value in pose):
            yield Reference(stamp, pose)
        else:
            self._problems.drop(
                "bad_reference", "A reference pose is not finite, or has no orientation."
            )

    def _stamp(self, message: Any, arrival: int) -> int:
        return (stamp_of(message) if self._by_header else 0) or arrival


class FrameReader(ReferenceReader):
    """The pose of one TF frame in another, given as parent:child.

    Between two corrections of a chain like map, odom, base, the pose is only odometry. So it is
    read once after each correction, with the stamp of the link nearest to the robot.
    """

    def __init__(self, frames: str, by_header: bool, problems: Problems) -> None:
        super().__init__(by_header, problems)
        self._parent, _, self._child = (frame.strip("/ ") for frame in frames.partition(":"))
        self._tree = FrameTree()
        self._moving = set[str]()
        self._corrections: list[Any] | None = None

    def static(self, message: Any, arrival: int) -> Iterator[Reference]:
        for link in filter(None, map(link_of, message.transforms)):
            self._tree.add(link)
        yield from ()

    def moving(self, message: Any, arrival: int) -> Iterator[Reference]:
        stamps = {}
        for transform in message.transforms:
            if link := link_of(transform):
                self._tree.add(link)
                stamps[link.child] = self._stamp(transform, arrival)
        self._moving.update(stamps)
        chain = self._moving_links()
        if not chain or chain[0] not in stamps:
            return
        corrections = [self._tree.links[frame] for frame in chain[1:]]
        if corrections and corrections == self._corrections:
            return
        if pose := self._tree.lookup(self._parent, self._child):
            self._corrections = corrections
            yield Reference(stamps[chain[0]], pose.planar())

    def _moving_links(self) -> list[str]:
        """Between the two frames, each by its child. The one nearest to the robot is first."""
        ours = self._tree.path(self._child)
        theirs = self._tree.path(self._parent)
        between = set(ours) ^ set(theirs)
        return [frame for frame in ours + theirs if frame in between and frame in self._moving]

    def require_a_pose(self) -> None:
        if self._corrections is None:
            frames = {frame for link in self._tree.links.values() for frame in link[:2]}
            raise DiffOdomError(
                f"no moving transform joins '{self._parent}' and '{self._child}'; the frames are "
                f"{', '.join(sorted(frames)) or 'none'}"
            )


def reader_of(reference: str, by_header: bool, problems: Problems) -> ReferenceReader:
    if ":" in reference:
        return FrameReader(reference, by_header, problems)
    return ReferenceReader(by_header, problems)


def is_a_scan(message: Any) -> bool:
    return len(message.ranges) > 0 and abs(message.angle_min) + abs(message.angle_increment) < 100


def scan_of(message: Any, stamp: int) -> Scan:
    stride = max(1 + (len(message.ranges) - 1) // _MAX_RAYS, 1)
    ranges = np.array(message.ranges[::stride], np.float32)
    top = min(0.999 * message.range_max or _MAX_RANGE, _MAX_RANGE)
    ranges[~((ranges > max(message.range_min, 0.01)) & (ranges < top))] = 0
    sweep = message.time_increment * len(message.ranges)
    middle = stamp / 1e9 + (sweep / 2 if 0 < sweep < _MAX_SWEEP_TIME else 0.0)
    frame = message.header.frame_id.strip("/")
    return Scan(middle, message.angle_min, message.angle_increment * stride, ranges, frame)
