"""All drives end to end, with knots: the places where the reference is compared."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.drive import Drive
from diff_odom.core.model.arrays import Array, reckon, wrap_angles

_PIECE = 0.5  # separations of wheel travel between knots: half a radian to a radian on the spot


class Correction(NamedTuple):
    """Logarithms of factors on the geometry. Each shows in another kind of motion."""

    scale: float = 0.0  # of both radii
    ratio: float = 0.0  # of the right radius over the left
    separation: float = 0.0

    def factors(self) -> tuple[float, float, float]:
        """For the left radius, the right radius and the separation."""
        logs = self.scale - self.ratio / 2, self.scale + self.ratio / 2, self.separation
        left, right, separation = np.exp(logs).tolist()
        return left, right, separation


class Spans(NamedTuple):
    """Pairs of knots."""

    start: Array
    end: Array

    def where(self, chosen: Array) -> "Spans":
        return Spans(self.start[chosen], self.end[chosen])


@dataclasses.dataclass(frozen=True, eq=False)
class Course:
    separation: float  # m, as configured
    left: Array  # m in total, at each sample
    right: Array
    # At each knot:
    sample: Array  # its index among the samples
    travel: Array  # m that the wheels have rolled, whichever way
    position: Array  # of the reference, as x + iy; NaN from an IMU
    yaw: Array
    drive: Array  # the index of its drive
    joined: Array  # nothing has broken the record since the knot before

    @classmethod
    def of(cls, drives: Sequence[Drive], separation: float) -> "Course":
        parts, samples, rolled = [], 0, 0.0
        for index, drive in enumerate(drives):
            reference = drive.reference
            t = np.union1d(drive.wheels[:, 0], reference[:, 0])
            left, right = drive.travel_at(t)
            travel = rolled + _rolled(left, right)
            at = np.searchsorted(t, reference[:, 0])
            after = np.searchsorted(drive.wheels[:, 0], reference[:, 0])
            breaks = reference[:, 4] + drive.wheels[after, 3]
            new_piece = np.diff(travel[at] // (_PIECE * separation), prepend=-1) != 0
            knots = (
                new_piece | (np.diff(breaks, prepend=-1) != 0) | (np.diff(breaks, append=-1) != 0)
            )
            at, reference, breaks = at[knots], reference[knots], breaks[knots]
            position = reference[:, 1] + 1j * reference[:, 2]
            owner, joined = np.full(len(at), index), np.diff(breaks, prepend=-1) == 0
            parts.append(
                (left, right, at + samples, travel[at], position, reference[:, 3], owner, joined)
            )
            samples, rolled = samples + len(t), travel[-1]
        return cls(separation, *map(np.concatenate, zip(*parts)))

    @property
    def has_positions(self) -> bool:
        return bool(np.isfinite(self.position).any())

    def thinned(self) -> "Course":
        """With just enough samples for a rough fit."""
        coarse = _rolled(self.left, self.right) // (_PIECE * self.separation)
        kept = np.union1d(np.flatnonzero(np.diff(coarse)), self.sample)
        sample = np.searchsorted(kept, self.sample)
        return dataclasses.replace(
            self, left=self.left[kept], right=self.right[kept], sample=sample
        )

    def pieces(self) -> Spans:
        """From each knot to the next."""
        end = np.flatnonzero(self.joined)
        pieces = Spans(end - 1, end)
        return pieces.where(self.length(pieces) > 0)

    def stretches(self, length: float) -> Spans:
        """Each unbroken run of knots, cut into equal parts of at most about `length` m."""
        firsts = np.flatnonzero(~self.joined)
        starts, ends = [], []
        for first, last in zip(firsts, [*(firsts[1:] - 1), len(self.joined) - 1]):
            travel = self.travel[first : last + 1]
            parts = int(np.ceil((travel[-1] - travel[0]) / length))
            inner = np.searchsorted(travel, np.linspace(travel[0], travel[-1], parts + 1)[1:-1])
            cuts = np.unique([first, *(first + inner), last])
            starts += list(cuts[:-1])
            ends += list(cuts[1:])
        stretches = Spans(np.array(starts, int), np.array(ends, int))
        return stretches.where(self.length(stretches) > 0)

    def length(self, spans: Spans) -> Array:
        return np.asarray(self.travel[spans.end] - self.travel[spans.start])

    def path(self, correction: Correction) -> tuple[Array, Array]:
        """The odometry at each sample: x + iy, and yaw."""
        left, right, separation = correction.factors()
        x, y, yaw = reckon(self.left * left, self.right * right, self.separation * separation)
        return x + 1j * y, yaw

    def odometry(self, spans: Spans, correction: Correction) -> tuple[Array, Array]:
        """Each span's displacement, in the frame of its start, and its turn."""
        position, yaw = self.path(correction)
        return _between(position[self.sample], yaw[self.sample], spans)

    def truth(self, spans: Spans) -> tuple[Array, Array]:
        """The same by the reference. Its turn is known only up to whole revolutions."""
        return _between(self.position, self.yaw, spans)

    def errors(self, spans: Spans, correction: Correction) -> tuple[Array, Array]:
        """The reference less the odometry: of position (0 without one) and of heading."""
        (moved, turned), (truly_moved, truly_turned) = (
            self.odometry(spans, correction),
            self.truth(spans),
        )
        return np.nan_to_num(truly_moved - moved), wrap_angles(truly_turned - turned)


def _rolled(left: Array, right: Array) -> Array:
    steps = (np.abs(np.diff(left)) + np.abs(np.diff(right))) / 2
    return np.concatenate([[0.0], np.cumsum(steps)])


def _between(position: Array, yaw: Array, spans: Spans) -> tuple[Array, Array]:
    start, end = spans
    return (position[end] - position[start]) * np.exp(-1j * yaw[start]), yaw[end] - yaw[start]
