"""Where the robot is and what is around it, by the lidar. It needs no length, and no TF.

Points are x + iy in the lidar's frame. With no lidar, or no match, the wheels stand in.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose
from diff_odom.tools.calibration.drive import Scan
from diff_odom.tools.calibration.icp import Cloud, Match, best_match, match
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.topics.references import is_a_scan, scan_of

_OWN_RANGE = 0.6  # m within which an echo may be of the robot itself,
_OWN_TOLERANCE = 0.04  # if it stays within so many m
_OWN_RAYS = 2  # and rays of where it was at the start
_MEMORY_RANGE = 2.0  # m
_MEMORY_CELL = 0.03  # m
_SURE_TURN = 0.4  # rad; a guess that is farther off may fit the walls a quarter turn on
_MIN_POINTS = 3  # fewer are noise


class Mounting(NamedTuple):
    """The robot, as the lidar's motion has shown it."""

    axle: complex | None = None  # its midpoint
    forward: complex | None = None  # of unit length
    handedness: int = 1  # -1: the lidar is upside down


class View(NamedTuple):
    """What a lidar cannot see."""

    nearest: float  # m
    angle: float  # rad that it does see


class Snapshot(NamedTuple):
    pose: Pose  # of the lidar
    cloud: Cloud | None


class Sighting(NamedTuple):
    """The lidar's motion between two snapshots."""

    moved: complex
    turned: float
    is_sure: bool  # the walls show every direction, as a corridor's do not


class Surroundings:
    def __init__(self, capture: Capture, topic: str | None, ahead: complex = 1) -> None:
        """`ahead` stands in for the mounting's forward, until that is measured."""
        self._ahead = ahead
        self.topic = topic
        self.mounting = Mounting()
        self.view: View | None = None
        self.heard = capture.now() / 1e9  # the last scan's arrival
        self.on_the_spot = False  # it turns so; distorted scans, or one wall, would show it to move
        self.unsure_steps = 0  # so far: those that the lidar did not show in full
        self._capture = capture
        self._mark = capture.mark
        self._pose = self._step = Pose()  # of the lidar, at the last scan and up to it
        self._by_wheels = Pose()  # since then
        self._cloud: Cloud | None = None
        self._points = np.zeros(0, complex)  # the latest, and those it can no longer see
        self._scan: Scan | None = None
        self._own = np.zeros(0)  # for each ray, the range of the robot's own echo, or NaN
        self._own_is_proven = False
        self._find_near_echoes()

    @property
    def pose(self) -> Pose:
        """Of the lidar, in its frame at the start."""
        return self._pose.then(self._by_wheels)

    @property
    def position(self) -> complex:
        """Of the axle's midpoint, from where it started."""
        x, y, yaw = self.pose
        return complex(x, y) + (self.mounting.axle or 0j) * (cmath.exp(1j * yaw) - 1)

    @property
    def own_echoes(self) -> int:
        """How many parts of the robot stand in the lidar's view."""
        is_own = np.isfinite(self._own) & self._own_is_proven
        return int(np.sum(is_own & ~np.roll(is_own, 1)))

    def turn_to(self, goal: complex) -> float:
        """The rad to the left after which the robot faces that position."""
        heading = (self.mounting.forward or self._ahead) * cmath.exp(1j * self.pose.yaw)
        return self.mounting.handedness * cmath.phase((goal - self.position) / heading)

    def update(self, forward: float, turn: float) -> None:
        """The wheels have shown so many m and rad since the last call."""
        axle, ahead, handedness = self.mounting
        rotation = cmath.exp(1j * handedness * turn)
        moved = (ahead or self._ahead) * forward + (axle or 0j) * (1 - rotation)
        self._by_wheels = self._by_wheels.then(Pose(moved.real, moved.imag, handedness * turn))
        first = self._mark
        self._mark = self._capture.mark
        if scans := self._scans(first):
            self.heard = scans[-1][0]
            self._track(scans[-1][1])

    def snapshot(self) -> Snapshot:
        return Snapshot(self._pose, self._cloud)

    def since(self, before: Snapshot) -> Sighting | None:
        """Call it at rest. Neither scan is distorted then, so this also corrects the pose."""
        if not (before.cloud and self._cloud):
            return None
        found = match(before.cloud, self._cloud, before.pose.inverse().then(self._pose))
        if not found:
            return None
        self._pose = before.pose.then(found.pose)
        return Sighting(complex(found.pose.x, found.pose.y), found.pose.yaw, found.is_sure)

    def free_way(self, direction: complex, radius: float) -> float:
        """The m that a round robot can go in this direction."""
        points = (self._points - (self.mounting.axle or 0j)) * direction.conjugate()
        ahead = points[(points.real > 0) & (np.abs(points.imag) < radius)]
        return _nearest(ahead.real - np.sqrt(radius**2 - ahead.imag**2))

    def nearest(self) -> float:
        """The m from the axle's midpoint to what is nearest."""
        return _nearest(np.abs(self._points - (self.mounting.axle or 0j)))

    def confirm_own_echoes(self) -> None:
        """Call it after a turn. What has stayed in its place is the robot's."""
        if self._scan and not self._own_is_proven:
            stayed = self._is_own(self._scan)
            self._own[~_widened(stayed, _OWN_RAYS)] = math.nan
            self._own_is_proven = True

    def without_own_echoes(self, scan: Scan) -> Scan:
        return scan._replace(ranges=np.where(self._is_own(scan), 0, scan.ranges))

    def _scans(self, first: int) -> list[tuple[float, Scan]]:
        scans = []
        for _, arrival, message in self._capture.between(first, self._mark, [self.topic or ""]):
            if is_a_scan(message):
                angle = abs(message.angle_increment) * len(message.ranges)
                self.view = View(message.range_min, angle)
                scans.append((arrival / 1e9, scan_of(message, arrival)))
        return scans

    def _find_near_echoes(self) -> None:
        """In all scans so far, for which the robot has stood."""
        scans = [scan for _, scan in self._scans(0)]
        if not scans:
            return
        ranges = np.array([_resampled(each.ranges, len(scans[-1].ranges)) for each in scans])
        nearest = np.where(ranges > 0, ranges, np.inf).min(axis=0)
        self._own = np.where(nearest < _OWN_RANGE, nearest, math.nan)
        self._track(scans[-1])

    def _is_own(self, scan: Scan) -> Array:
        """A driver that puts each sample into the nearest ray makes the edges flicker."""
        is_own = np.zeros(len(scan.ranges), bool)
        if len(self._own):
            own = _resampled(self._own, len(scan.ranges))
            for shift in range(-_OWN_RAYS, _OWN_RAYS + 1):
                is_own |= np.abs(scan.ranges - np.roll(own, shift)) < _OWN_TOLERANCE
        return is_own

    def _track(self, scan: Scan) -> None:
        points = self.without_own_echoes(scan).points()
        cloud = Cloud(points)
        found = self._match(cloud)
        is_sure = found is not None and found.is_sure
        if not is_sure:
            self.unsure_steps += 1
        self._step = found.pose if found else self._by_wheels
        if self.on_the_spot and not (is_sure and self.mounting.axle is None):
            moved = (self.mounting.axle or 0j) * (1 - cmath.exp(1j * self._step.yaw))
            self._step = Pose(moved.real, moved.imag, self._step.yaw)
        self._pose = self._pose.then(self._step)
        self._by_wheels = Pose()
        self._points = np.concatenate([points, self._out_of_sight(scan)])
        self._cloud = cloud
        self._scan = scan

    def _match(self, cloud: Cloud) -> Match | None:
        """The wheels may be later than the lidar, so the turn of the last step is tried too."""
        turns = dict.fromkeys([self._by_wheels.yaw, self._step.yaw, 0.0])
        guesses = (self._by_wheels._replace(yaw=turn) for turn in turns)
        tries_all = max(turns) - min(turns) > _SURE_TURN  # as after a pause of the counts
        return best_match(self._cloud, cloud, guesses, tries_all) if self._cloud else None

    def _out_of_sight(self, scan: Scan) -> Array:
        """What was seen before, and now lies where no echo could come from."""
        assert self.view
        x, y, yaw = self._step
        points = (self._points - complex(x, y)) * cmath.exp(-1j * yaw)
        bearings = (np.angle(points) - scan.first) * np.sign(scan.step) % math.tau
        is_hidden = (np.abs(points) < self.view.nearest) | (bearings > self.view.angle)
        points = points[is_hidden & (np.abs(points) < _MEMORY_RANGE)]
        return np.asarray(points[np.unique(np.round(points / _MEMORY_CELL), return_index=True)[1]])


def _nearest(distances: Array) -> float:
    return float(np.sort(distances)[_MIN_POINTS - 1]) if len(distances) >= _MIN_POINTS else math.inf


def _resampled(values: Array, count: int) -> Array:
    """Some lidars' scans differ in length."""
    return np.asarray(values[np.arange(count) * len(values) // count])


def _widened(chosen: Array, rays: int) -> Array:
    return np.asarray(np.any([np.roll(chosen, shift) for shift in range(-rays, rays + 1)], axis=0))
