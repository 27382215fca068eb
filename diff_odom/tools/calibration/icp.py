"""Point-to-line ICP between two laser scans, and how well the match is determined."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose

_CELL = 0.05  # m; points are averaged in cells, so that near walls do not outweigh far ones
_NEIGHBOURS = 5  # that give a point's normal,
_FLAT = 0.03  # if their variance across is at most this share of that along
_GATES = (0.6, 0.6, 0.4, 0.4, 0.25, 0.25, 0.15, 0.15, 0.15, 0.15)  # m between partners
_SETTLED = 0.004  # m and rad; after a smaller step, the wide gates have done their work,
_CONVERGED = 0.0002  # and the last
_NOISE = 0.01  # m; no lidar is taken to be better
_INLIER_DISTANCE = 0.04  # m from its line
_MIN_INLIERS = 20  # inliers, which must also be
_MIN_OVERLAP = 0.3  # of the points
# A direction that a smaller share of the normals face is not measured at all.
_MIN_NORMAL_SHARE = 0.015
_GOOD_OVERLAP = 0.7  # a match that needs no second guess
_MAX_SURE_ERROR = 0.02  # m; the standard deviation of a match in its worst direction


class Match(NamedTuple):
    pose: Pose  # of the second scan, in the frame of the first
    information: Array  # the inverse covariance of x, y and yaw
    overlap: float  # the share of the points that found a line

    @property
    def is_sure(self) -> bool:
        """Whether the walls show every direction, as a corridor's do not."""
        covariance = np.linalg.inv(self.information + 1e-6 * np.eye(3))
        return bool(np.linalg.eigvalsh(covariance[:2, :2])[1] < _MAX_SURE_ERROR**2)


class Cloud:
    """The points of a scan that lie on a wall, as x + iy, and their normals."""

    def __init__(self, points: Array) -> None:
        cells, members = np.unique(np.round(points / _CELL), return_inverse=True)
        counts = np.bincount(members, minlength=len(cells))
        xy = np.column_stack(
            [np.bincount(members, part, len(cells)) / counts for part in (points.real, points.imag)]
        )
        self.points = self.normals = np.zeros(0, complex)
        if len(xy) >= _MIN_INLIERS:
            points = xy[:, 0] + 1j * xy[:, 1]
            near = points[cKDTree(xy).query(xy, _NEIGHBOURS)[1]]
            near -= near.mean(axis=1, keepdims=True)
            stretch = (near**2).sum(axis=1)
            size = (np.abs(near) ** 2).sum(axis=1)
            flat = size - np.abs(stretch) < _FLAT * (size + np.abs(stretch))
            self.points = points[flat]
            self.normals = 1j * np.exp(0.5j * np.angle(stretch[flat]))
        self.tree = cKDTree(_columns(self.points))


def match(first: Cloud, second: Cloud, guess: Pose) -> Match | None:
    if min(len(first.points), len(second.points)) < _MIN_INLIERS:
        return None
    x, y, yaw = guess
    moved = math.inf
    for gate in _GATES:
        if moved < _SETTLED and gate > _GATES[-1]:
            continue
        turn = np.exp(1j * yaw)
        arms = second.points * turn
        distances, partners = first.tree.query(
            _columns(arms + complex(x, y)), distance_upper_bound=gate
        )
        found = np.flatnonzero(np.isfinite(distances))
        normals = first.normals[partners[found]]
        parallel = np.abs((second.normals[found] * turn * normals.conj()).real) > 0.8
        found, normals = found[parallel], normals[parallel]
        if len(found) < _MIN_INLIERS:
            return None
        misses = (
            (arms[found] + complex(x, y) - first.points[partners[found]]) * normals.conj()
        ).real
        jacobian = np.column_stack(
            [normals.real, normals.imag, (1j * arms[found] * normals.conj()).real]
        )
        spread = max(1.48 * float(np.sort(np.abs(misses))[len(misses) // 2]), _NOISE)
        # The wide gates keep far points in play, or most walls would outvote the few across.
        weights = 1 / (1 + (misses / max(2 * spread, gate - _GATES[-1])) ** 2) ** 2
        weighted = jacobian.T * weights
        hessian = weighted @ jacobian
        seen = _seen_directions(hessian)
        step = -np.linalg.solve(seen @ hessian @ seen + 1e-3 * np.eye(3), seen @ weighted @ misses)
        x = x + step[0]
        y = y + step[1]
        yaw = yaw + step[2]
        moved = np.abs(step).max()
        if moved < _CONVERGED and gate == _GATES[-1]:
            break
    inliers = int(np.sum(np.abs(misses) < _INLIER_DISTANCE))
    overlap = inliers / min(len(first.points), len(second.points))
    if inliers < _MIN_INLIERS or overlap < _MIN_OVERLAP:
        return None
    # The errors of neighbouring points hang together, so not each of them counts.
    return Match(Pose(x, y, yaw), seen @ hessian @ seen / (_NEIGHBOURS * spread**2), overlap)


def best_match(
    first: Cloud, second: Cloud, guesses: Iterable[Pose], tries_all: bool = False
) -> Match | None:
    """The guesses are tried until one is good."""
    best = None
    for guess in guesses:
        found = match(first, second, guess)
        if found and (best is None or found.overlap > best.overlap):
            best = found
        if best and best.overlap > _GOOD_OVERLAP and not tries_all:
            break
    return best


def _seen_directions(hessian: Array) -> Array:
    """The projection that leaves out the direction along a corridor."""
    (xx, xy), (_, yy) = hessian[:2, :2].tolist()
    weakest = (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
    projection = np.eye(3)
    if weakest < _MIN_NORMAL_SHARE * (xx + yy):
        along = np.linalg.eigh(hessian[:2, :2])[1][:, 0]
        projection[:2, :2] -= np.outer(along, along)
    return projection


def _columns(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])
