"""From laser scans to a reference: the lidar's motion between scans, by matching them.

Scans that are close together match with no knowledge of the lidar's place, and give a rough
calibration and the lag. That is the start for scans far apart, whose matches measure far better.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.course import Correction
from diff_odom.core.calibration.drive import Drive
from diff_odom.core.calibration.icp import Cloud, Match, match
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array, reckon
from diff_odom.core.model.pose import Pose

_NEAR, _FAR = 0.12, 0.6  # metres plus half the radians between the scans of a pair
_NEAR_PAIRS = 400
_FAR_PAIRS = 120  # a drive with fewer is cut into pairs in several ways, up to
_CHAINS = 4
_FLOOR = np.array([0.005, 0.005, 0.005])  # m, m and rad that wheels and lidar never agree within
_FEWEST = 5  # pairs


class Matched(NamedTuple):
    drives: list[Drive]  # each with a chain of matches as its reference, on the wheels' clock
    guess: Correction
    lag: float  # s
    mirrored: bool  # the scans run clockwise, as those of a lidar that is upside down


class _Pair(NamedTuple):
    first: int
    second: int
    match: Match


def match_scans(drive: Drive, separation: float, progress: Callable[[float], object]) -> Matched:
    matcher = _Matcher(drive, separation)
    pairs = matcher.near_pairs(lambda share: progress(share / 3))
    if len(pairs) < _FEWEST:
        raise DiffOdomError(
            f"{drive.name}: too few scans could be matched while the wheels turned. Record a drive "
            "among walls; if the lidar's and the wheels' clocks differ, set stamp_source: arrival"
        )
    matcher.find_lag(pairs)
    if mirrored := matcher.turn_gains(pairs)[1] < 0:
        pairs = matcher.mirror(pairs)
    matcher.estimate(pairs)
    (trial,) = matcher.chains(1, lambda share: progress((1 + share) / 3), _FAR_PAIRS)
    if len(trial) >= _FEWEST:
        matcher.find_lag(pairs + trial)
        matcher.estimate(trial)
    count = int(np.clip(_FAR_PAIRS * _FAR / matcher.motion()[-1], 1, _CHAINS))
    chains = matcher.chains(count, lambda share: progress((2 + share) / 3))
    drives = [matcher.as_drive(chain) for chain in chains if chain]
    if not drives:
        raise DiffOdomError(f"{drive.name}: the robot hardly moves between scans that match")
    return Matched(drives, matcher.guess, matcher.lag, bool(mirrored))


class _Matcher:
    def __init__(self, drive: Drive, separation: float) -> None:
        self._drive, self._separation = drive, separation
        self._scans = sorted(drive.scans, key=lambda scan: scan.time)
        self._stamps = np.array([scan.time for scan in self._scans])
        self._cloud = functools.lru_cache(64)(lambda index: Cloud(self._scans[index].points()))
        self.guess, self.lag = Correction(), 0.0

    def motion(self) -> Array:
        """Up to each scan, by the wheels."""
        poses = self._poses()
        steps = np.hypot(np.diff(poses[0]), np.diff(poses[1])) + np.abs(np.diff(poses[2])) / 2
        return np.concatenate([[0.0], np.cumsum(steps)])

    def near_pairs(self, progress: Callable[[float], object]) -> list[_Pair]:
        motion, yaw = self.motion(), self._poses()[2]
        marks = np.linspace(0, motion[-1], _NEAR_PAIRS)
        firsts = np.unique(np.searchsorted(motion, marks, side="right") - 1)
        pairs = []
        for done, (a, b) in enumerate(zip(firsts, np.searchsorted(motion, motion[firsts] + _NEAR))):
            progress(done / len(firsts))
            if b < len(motion):
                turn = yaw[b] - yaw[a]
                turns = (turn, 0.0, -turn) if abs(turn) > _NEAR / 2 else (0.0,)
                tries = [match(self._cloud(a), self._cloud(b), Pose(yaw=each)) for each in turns]
                if found := [each for each in tries if each]:
                    pairs.append(_Pair(a, b, max(found, key=lambda each: each.overlap)))
        return pairs

    def chains(
        self, count: int, progress: Callable[[float], object], most: int | None = None
    ) -> list[list[_Pair]]:
        """`count` ways to cut the drive into pairs. With `most`, only a sample of each."""
        motion, poses = self.motion(), [Pose(*pose) for pose in zip(*self._poses())]
        sensor, chains = Pose(*self.guess[-3:]), list[list[_Pair]]()
        for chain in range(count):
            marks = np.arange(_FAR * chain / count, motion[-1], _FAR)
            keys = np.unique([0, *np.searchsorted(motion, marks), len(motion) - 1])
            ends = list(itertools.pairwise(keys))
            ends = ends[:: 1 + len(ends) // most] if most else ends
            chains.append([])
            for done, (a, b) in enumerate(ends):
                progress((chain + done / len(ends)) / count)
                guess = poses[a].then(sensor).inverse().then(poses[b].then(sensor))
                if found := match(self._cloud(a), self._cloud(b), guess):
                    chains[-1].append(_Pair(a, b, found))
        return chains

    def find_lag(self, pairs: list[_Pair]) -> None:
        starts, ends = self._stamps[np.array([(pair.first, pair.second) for pair in pairs]).T]
        x, y, yaw = np.array([pair.match.pose for pair in pairs]).T
        self.lag = self._drive.lag_of(starts, ends, x + 1j * y, yaw, self._separation, 0.98)

    def mirror(self, pairs: list[_Pair]) -> list[_Pair]:
        self._scans = [scan._replace(first=-scan.first, step=-scan.step) for scan in self._scans]
        self._cloud.cache_clear()
        flip = np.array([1, -1, -1])
        return [
            _Pair(a, b, Match(Pose(*(flip * pose)), information * np.outer(flip, flip), overlap))
            for a, b, (pose, information, overlap) in pairs
        ]

    def turn_gains(self, pairs: list[_Pair]) -> Array:
        """The lidar's turn for each metre forward, and for each rad by the wheels."""
        left, right = np.array(self._drive.travel_at(self._stamps - self.lag))
        first, second = np.array([pair[:2] for pair in pairs]).T
        left, right = left[second] - left[first], right[second] - right[first]
        rows = np.column_stack([(left + right) / 2, (right - left) / self._separation])
        turns = np.array([pair.match.pose.yaw for pair in pairs])
        return _robust_solve(rows[:, None] / 0.01, turns[:, None] / 0.01, [0, 1], [0.05, 0.1])[0]

    def estimate(self, pairs: list[_Pair]) -> None:
        """A rough calibration. The lidar's step is a * the axle's + b * (exp(i turn) - 1)."""
        veer, gain = self.turn_gains(pairs)
        if not 0.2 < gain < 5:
            raise DiffOdomError(
                f"{self._drive.name}: the lidar turns {gain:.2g} times as far as the wheels say; "
                "run `diff_odom check` on the wheels' unit and directions"
            )
        self.guess = Correction(
            0.0, float(np.clip(veer * self._separation / gain, -0.1, 0.1)), -np.log(gain)
        )
        x, y, yaw = self._poses()
        a, b = np.array([pair[:2] for pair in pairs]).T
        step, swing = (
            (x[b] - x[a] + 1j * (y[b] - y[a])) * np.exp(-1j * yaw[a]),
            np.exp(1j * (yaw[b] - yaw[a])) - 1,
        )
        columns = np.column_stack([step, 1j * step, swing, 1j * swing])
        roots = np.array([_root(pair.match.information)[:, :2] for pair in pairs])
        rows = roots @ np.stack([columns.real, columns.imag], axis=1)
        moves = (roots @ np.array([pair.match.pose[:2] for pair in pairs])[..., None])[..., 0]
        values, covariance = _robust_solve(rows, moves, [1, 0, 0, 0], [1, 1, 0.5, 0.5])
        along, lever = complex(*values[:2]), complex(*values[2:])
        scale = np.log(abs(along)) if np.trace(covariance[:2, :2]) < 0.01 and along else 0.0
        if not abs(scale) < np.log(5):
            raise DiffOdomError(
                f"{self._drive.name}: the lidar moves {np.exp(scale):.2g} times as far as the "
                "wheels say; run `diff_odom check` on the wheels' unit and directions"
            )
        place = lever * np.exp(-1j * np.angle(along))
        separation = self.guess.separation + scale
        self.guess = Correction(
            scale, self.guess.ratio, separation, 0.0, place.real, place.imag, -np.angle(along)
        )

    def as_drive(self, chain: list[_Pair]) -> Drive:
        """Where a match failed, the wheels bridge the chain, and the reference is broken."""
        poses = [Pose(*pose).then(Pose(*self.guess[-3:])) for pose in zip(*self._poses())]
        last, pose, breaks = chain[0].first, poses[chain[0].first], 0
        rows, roots, indices = [(*pose, breaks)], [np.zeros((3, 3))], [last]
        for first, second, found in chain:
            if first != last:
                pose, breaks = pose.then(poses[last].inverse().then(poses[first])), breaks + 1
                rows, roots, indices = (
                    [*rows, (*pose, breaks)],
                    [*roots, roots[0]],
                    [*indices, first],
                )
            last, pose = second, pose.then(found.pose)
            rows.append((*pose, breaks))
            roots.append(_root(found.information) * _FLOOR[0])
            indices.append(second)
        t = np.clip(self._stamps[indices] - self.lag, *self._drive.wheels[[0, -1], 0])
        return dataclasses.replace(
            self._drive,
            reference=np.column_stack([t, rows]),
            weights=np.array(roots),
            scans=[self._scans[index] for index in indices],
        )

    def _poses(self) -> list[Array]:
        """The axle's x, y and yaw at each scan, by the wheels and the present guess."""
        t, left, right, _ = self._drive.wheels.T
        of_left, of_right, separation = self.guess.factors()
        path = reckon(left * of_left, right * of_right, self._separation * separation)
        return [np.interp(self._stamps - self.lag, t, values) for values in path]


def _root(information: Array) -> Array:
    """What turns a match's error into standard deviations."""
    covariance = np.linalg.inv(information + 1e-4 * np.eye(3)) + np.diag(_FLOOR**2)
    return np.asarray(np.linalg.cholesky(np.linalg.inv(covariance)).T)


def _robust_solve(
    rows: Array, targets: Array, prior: list[float], spreads: list[float]
) -> tuple[Array, Array]:
    """Least squares over blocks of rows, in standard deviations; bad blocks lose their weight."""
    precision, weights = np.diag(1 / np.square(spreads)), np.ones(len(rows))
    for _ in range(10):
        covariance = np.linalg.inv(np.einsum("n,nki,nkj->ij", weights, rows, rows) + precision)
        values = covariance @ (np.einsum("n,nki,nk->i", weights, rows, targets) + precision @ prior)
        misses = np.linalg.norm(rows @ values - targets, axis=1)
        weights = 1 / (1 + (misses / max(2 * np.median(misses), 1.0)) ** 2)
    return values, covariance
