"""All drives end to end, with knots: the places where the reference is compared."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.calibration.drive import Drive
from diff_odom.core.model.arrays import Array, reckon, wrap_angles
from diff_odom.core.settings.parameters import OdometrySettings

_PIECE = 0.5  # separations of wheel travel between knots: half a radian to a radian on the spot


class Correction(NamedTuple):
    """Logarithms of factors on the geometry, and the place of the reference in the base frame."""

    scale: float = 0.0  # of both radii
    ratio: float = 0.0  # of the right radius over the left
    separation: float = 0.0
    spin: float = 0.0  # of the separation on the spot
    x: float = 0.0  # m
    y: float = 0.0  # m
    yaw: float = 0.0  # rad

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
    spin: float  # the spin_separation_multiplier, as configured
    base: float  # m from the axle to the base frame
    repeats: float  # how often the drives go over the same travel, with other pairs of scans
    by_scans: bool
    left: Array  # m in total, at each sample
    right: Array
    # At each knot:
    sample: Array  # its index among the samples
    travel: Array  # m that the wheels have rolled, whichever way
    position: Array  # of the reference, as x + iy; NaN from an IMU
    yaw: Array
    drive: Array  # the index of its drive
    joined: Array  # nothing has broken the record since the knot before
    log: Array  # the index of its log
    along: Array  # its travel, not counting the repeats
    weights: Array  # from scans: what to multiply the error since the knot before by

    @classmethod
    def of(cls, drives: Sequence[Drive], settings: OdometrySettings) -> "Course":
        parts, samples, rolled, separation = [], 0, 0.0, settings.separation
        by_scans = drives[0].weights is not None
        logs: dict[int, tuple[int, float]] = {}  # the index and the start of each
        for index, drive in enumerate(drives):
            reference = drive.reference
            t = np.union1d(drive.wheels[:, 0], reference[:, 0])
            left, right = drive.travel_at(t)
            travel = rolled + _rolled(left, right)
            log, start = logs.setdefault(id(drive.wheels), (len(logs), rolled))
            at = np.searchsorted(t, reference[:, 0])
            after = np.searchsorted(drive.wheels[:, 0], reference[:, 0])
            breaks = reference[:, 4] + drive.wheels[after, 3]
            new_piece = np.diff(travel[at] // (_PIECE * separation), prepend=-1) != 0
            new_piece |= by_scans
            knots = (
                new_piece | (np.diff(breaks, prepend=-1) != 0) | (np.diff(breaks, append=-1) != 0)
            )
            at, reference, breaks = at[knots], reference[knots], breaks[knots]
            position = reference[:, 1] + 1j * reference[:, 2]
            owner, joined = np.full(len(at), index), np.diff(breaks, prepend=-1) == 0
            weights = np.zeros((len(at), 0, 0)) if drive.weights is None else drive.weights
            knots = at + samples, travel[at], position, reference[:, 3], owner, joined
            parts.append(
                (left, right, *knots, np.full(len(at), log), travel[at] - rolled + start, weights)
            )
            samples, rolled = samples + len(t), travel[-1]
        robot = separation, settings.spin_separation_multiplier, settings.base_frame_offset
        return cls(*robot, len(drives) / len(logs), by_scans, *map(np.concatenate, zip(*parts)))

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

    def total(self) -> float:
        """The travel that the reference has watched, in m."""
        return float(self.length(self.pieces()).sum()) / self.repeats

    def path(self, correction: Correction) -> tuple[Array, Array]:
        """The axle at each sample: x + iy, and yaw."""
        left, right, separation = correction.factors()
        spin = self.spin * np.exp(correction.spin)
        x, y, yaw = reckon(self.left * left, self.right * right, self.separation * separation, spin)
        return x + 1j * y, yaw

    def sensor_path(self, correction: Correction, samples: Array) -> tuple[Array, Array]:
        """The same for the reference's place on the robot, at some samples."""
        position, yaw = (values[samples] for values in self.path(correction))
        place = complex(self.base + correction.x, correction.y)
        return position + place * np.exp(1j * yaw), yaw + correction.yaw

    def odometry(self, spans: Spans, correction: Correction) -> tuple[Array, Array]:
        """Each span's displacement, in the frame of its start, and its turn."""
        return _between(*self.sensor_path(correction, self.sample), spans)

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
