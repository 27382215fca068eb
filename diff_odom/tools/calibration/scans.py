"""From laser scans to increments: the lidar's motion between two scans, by matching them."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose
from diff_odom.core.progress import Progress
from diff_odom.tools.calibration.icp import Cloud, Match, match
from diff_odom.tools.calibration.increments import UNSEEN, Increments, between
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import Unknowns

# The distance between the scans of a pair is its metres plus half its radians.
_NEAR_DISTANCE = 0.12  # so close that they match with no knowledge of the robot
_FAR_DISTANCES = (0.3, 0.6)  # in a short drive, and in a long one
_NEAR_PAIRS = 200
_CHAIN_PAIRS = 40  # pairs, below which they get shorter
_WANTED_PAIRS = 300  # pairs; a drive with fewer is cut in several ways, up to
_MAX_CHAINS = 4
_SWEEP_PAIRS = 24  # that decide the direction of the sweep
_STARTS = (0.0, 0.25, 0.5, 0.75)  # a driver may put the first ray at any side
_SIGNIFICANT = 2.0  # standard errors
_PHASES = np.linspace(-0.5, 0.5, 9)  # of a sweep, at which the lidar's pose is worked out


class Sweep(NamedTuple):
    """When a lidar takes each ray of a scan."""

    duration: float  # s; negative if it goes down the array
    start: float = 0.0  # the share of the array at which it begins


NO_SWEEP = Sweep(0.0)


class ScanMatcher:
    """Under these `unknowns`. A pair is two indices of scans."""

    def __init__(self, recording: Recording, unknowns: Unknowns) -> None:
        self._recording = recording
        self._unknowns = unknowns
        self._stamps = recording.scan_times
        self._position, self._yaw = recording.sensor_path(unknowns, self._stamps)
        steps = np.abs(np.diff(self._position)) + np.abs(np.diff(self._yaw)) / 2
        self._motion = np.concatenate([[0.0], np.cumsum(steps)])

    def near_pairs(self) -> Array:
        """Spread over the motion."""
        marks = np.linspace(0, self._motion[-1], _NEAR_PAIRS)
        marks = marks[:: 1 + int(_NEAR_DISTANCE / 2 / max(marks[1], 1e-3))]
        first = np.unique(np.searchsorted(self._motion, marks, side="right") - 1)
        second = np.searchsorted(self._motion, self._motion[first] + _NEAR_DISTANCE)
        return self._unbroken(np.column_stack([first, second])[second < len(self._stamps)])

    def far_pairs(self) -> tuple[Array, int]:
        """Chains of pairs that follow one another, each over all the motion; and how many."""
        total = self._motion[-1]
        step = float(np.clip(total / _CHAIN_PAIRS, *_FAR_DISTANCES))
        chains = int(np.clip(np.ceil(_WANTED_PAIRS * step / total), 1, _MAX_CHAINS))
        times = self._recording.wheel_time(self._stamps, self._unknowns.lags)
        goes_on = self._recording.is_unbroken(times[:-1], times[1:])
        at_breaks = np.flatnonzero(np.diff(goes_on, prepend=False, append=False))
        pairs: dict[tuple[int, int], None] = {}
        for chain in range(chains):
            marks = np.arange(step * chain / chains, total, step)
            keys = np.union1d(np.searchsorted(self._motion, marks), at_breaks)
            pairs |= dict.fromkeys(itertools.pairwise(keys.tolist()))
        return self._unbroken(np.array(list(pairs), int).reshape(-1, 2)), chains

    def match_blindly(self, pairs: Array, progress: Progress) -> Increments:
        """The lidar may face any way, be upside down, or stand still while the wheels turn."""
        cloud, matches = self._clouds(pairs, NO_SWEEP), []
        for done, (a, b) in enumerate(pairs):
            progress(done / len(pairs))
            turn = self._yaw[b] - self._yaw[a]
            turns = (turn, 0.0, -turn) if abs(turn) > _NEAR_DISTANCE / 2 else (0.0,)
            tries = [match(cloud(a), cloud(b), Pose(yaw=each)) for each in turns]
            matches.append(max(filter(None, tries), key=lambda each: each.overlap, default=None))
        return self._increments(pairs, matches)

    def match(self, pairs: Array, sweep: Sweep, progress: Progress) -> Increments:
        return self._increments(pairs, self._matches(pairs, sweep, progress))

    def likely_sweeps(self, progress: Progress) -> list[Sweep]:
        """The best first, and any that is not clearly worse.

        Drivers state it wrongly, so it is the one under which distorted scans overlap best.
        """
        scan, (pairs, _) = self._recording.scans[0], self.far_pairs()
        share_of_a_turn = min(abs(scan.step) * len(scan.ranges) / (2 * np.pi), 1.0)
        duration = float(np.median(np.diff(self._stamps))) * share_of_a_turn
        times = self._stamps + np.array([[-duration / 2], [duration / 2]])
        first, second = between(*self._recording.sensor_path(self._unknowns, times))[pairs.T, 2]
        distortion = np.abs(first - second) + (np.abs(first) + np.abs(second)) / 8
        pairs = pairs[np.argsort(-distortion)[: 2 * _SWEEP_PAIRS : 2]]
        starts = _STARTS if share_of_a_turn > 0.95 else (0.0,)
        sweeps = [NO_SWEEP, *map(Sweep._make, itertools.product((duration, -duration), starts))]
        overlaps = {}
        for done, sweep in enumerate(sweeps):
            progress(done / len(sweeps))
            matches = self._matches(pairs, sweep, lambda share: None)
            overlaps[sweep] = np.array([each.overlap if each else 0.0 for each in matches])
        ranked = sorted(overlaps, key=lambda sweep: -np.sum(overlaps[sweep]))
        best = overlaps[ranked[0]]
        likely = [sweep for sweep in ranked if not _is_clearly_positive(best - overlaps[sweep])]
        return sorted(likely, key=lambda sweep: sweep == NO_SWEEP)  # only simulated ones have none

    def _matches(self, pairs: Array, sweep: Sweep, progress: Progress) -> list[Match | None]:
        cloud = self._clouds(pairs, sweep)
        guesses = between(self._position[pairs.T], self._yaw[pairs.T]).tolist()
        found: list[Match | None] = [None] * len(pairs)
        for done, index in enumerate(np.argsort(pairs[:, 0])):  # so that the clouds are reused
            progress(done / len(pairs))
            first, second = pairs[index]
            found[index] = match(cloud(first), cloud(second), Pose(*guesses[index]))
        return found

    def _clouds(self, pairs: Array, sweep: Sweep) -> Callable[[int], Cloud]:
        indices = np.unique(pairs)
        points = deskewed(self._recording, self._unknowns, indices, sweep)
        return functools.lru_cache(32)(lambda index: Cloud(points(index)))

    def _unbroken(self, pairs: Array) -> Array:
        times = self._recording.wheel_time(self._stamps[pairs.T], self._unknowns.lags)
        return np.asarray(pairs[self._recording.is_unbroken(*times)])

    def _increments(self, pairs: Array, matches: list[Match | None]) -> Increments:
        start, end = self._stamps[pairs[[each is not None for each in matches]].T]
        found = [each for each in matches if each]
        information = np.reshape([each.information for each in found], (-1, 3, 3))
        motion = np.reshape([each.pose for each in found], (-1, 3))
        return Increments(start, end, motion, np.linalg.inv(information + np.eye(3) / UNSEEN))


def deskewed(
    recording: Recording, unknowns: Unknowns, indices: Array, sweep: Sweep
) -> Callable[[int], Array]:
    """For one of these scans: its points, as if all were seen at the time of the middle ray."""
    stamps = recording.scan_times[indices]
    position, yaw = recording.sensor_path(unknowns, stamps[:, None] + _PHASES * sweep.duration)
    middle = [len(_PHASES) // 2]
    shifts = (position - position[:, middle]) * np.exp(-1j * yaw[:, middle])
    turns = yaw - yaw[:, middle]

    def points(index: int) -> Array:
        scan = recording.scans[index]
        row = np.searchsorted(indices, index)
        phase = (np.flatnonzero(scan.ranges) / len(scan.ranges) - sweep.start) % 1 - 0.5
        turn, shift = (np.interp(phase, _PHASES, values[row]) for values in (turns, shifts))
        return np.asarray(scan.points() * np.exp(1j * turn) + shift)

    return points


def _is_clearly_positive(values: Array) -> bool:
    values = np.clip(values, -0.1, 0.1)  # a match that fails counts, but not for many
    if len(values) < 3:
        return False
    return bool(values.mean() > _SIGNIFICANT * values.std(ddof=1) / np.sqrt(len(values)))
