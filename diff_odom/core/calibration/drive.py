"""One recording: the wheels' travel, and a reference on the same clock."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diff_odom.core.heading.imu import ImuReading, ImuTurns
from diff_odom.core.model.arrays import Array, wrap_angles
from diff_odom.core.model.frames import Link
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_LONGEST_LAG = 2.0  # s, either way
_INTERVAL = 0.25  # s over which motion is compared to find the lag


class Scan(NamedTuple):
    time: float  # s
    first: float  # rad; the direction of the first ray
    step: float  # rad
    ranges: Array  # m; 0 for no echo

    def points(self) -> Array:
        """As x + iy."""
        hits = np.flatnonzero(self.ranges)
        return np.asarray(self.ranges[hits] * np.exp(1j * (self.first + self.step * hits)))


@dataclasses.dataclass(frozen=True, eq=False)
class Drive:
    name: str
    wheels: Array  # rows of t (s), left and right (m in total), interruptions so far
    reference: Array  # rows of t, x, y, yaw, interruptions so far; x and y are NaN from an IMU
    scans: Sequence[Scan] = ()  # once they are matched, the one at each row of the reference
    weights: Array | None = None  # from scans: what to multiply the error up to each row by

    def travel_at(self, times: Array) -> tuple[Array, Array]:
        t, left, right, _ = self.wheels.T
        return np.interp(times, t, left), np.interp(times, t, right)

    def with_imu(
        self, readings: Sequence[ImuReading], links: Sequence[Link], settings: OdometrySettings
    ) -> "Drive":
        """With an IMU's heading as the reference: its orientation, or else its integrated rate."""
        oriented = len({reading.orientation for reading in readings} - {None}) > 1
        source = "imu_orientation" if oriented else "imu_rate"
        imu = ImuTurns(dataclasses.replace(settings, heading_source=source), Problems())
        for link in links:
            imu.mounting.add(link)
        turns = np.array([turn for turn in map(imu.turn, readings) if turn], float).reshape(-1, 3)
        start, end, angle = turns[:, 0] / 1e9, turns[:, 1] / 1e9, turns[:, 2]
        moved = np.abs(np.subtract(self.travel_at(end + 0.5), self.travel_at(start - 0.5)))
        standing = moved.max(axis=0, initial=0) < 1e-4
        if not oriented and standing.any():
            angle = angle - (end - start) * angle[standing].sum() / (end - start)[standing].sum()
        breaks = np.cumsum(start != np.concatenate([start[:1], end[:-1]]))
        unknown = np.full_like(end, np.nan)
        reference = np.column_stack([end, unknown, unknown, np.cumsum(angle), breaks])
        return dataclasses.replace(self, reference=reference)

    def synchronised(self, separation: float) -> tuple["Drive", float]:
        """With the reference in order, moved back by its lag (s) and cut to the wheels' time."""
        reference = self.reference[np.argsort(self.reference[:, 0], kind="stable")]
        lag = self._lag(reference, separation)
        reference[:, 0] -= lag
        t = reference[:, 0]
        inside = (t >= self.wheels[0, 0]) & (t <= self.wheels[-1, 0])
        return dataclasses.replace(self, reference=reference[inside]), lag

    def lag_of(
        self, starts: Array, ends: Array, moved: Array, turn: Array, separation: float, gain: float
    ) -> float:
        """The delay at which these steps of the reference are most nearly linear in the wheels'.

        It is 0 unless it makes the misfit smaller by the factor `gain`.
        """
        chord = np.nan_to_num(moved * np.exp(-0.5j * turn))
        motion = np.column_stack([chord.real, chord.imag, turn * separation])

        def misfit(lag: float) -> float:
            wheels = np.subtract(self.travel_at(ends - lag), self.travel_at(starts - lag)).T
            gains = np.linalg.lstsq(wheels, motion, rcond=None)[0]
            # Of equal fits, as a drive that repeats itself has, the shortest lag wins.
            return float(np.abs(wheels @ gains - motion).sum()) * (1 + abs(lag) / 20)

        coarse = min(np.arange(-_LONGEST_LAG, _LONGEST_LAG, 0.1), key=misfit)
        best = float(min(coarse + np.arange(-0.1, 0.1, 0.005), key=misfit))
        return round(best, 3) + 0.0 if misfit(best) < gain * misfit(0.0) else 0.0

    def _lag(self, reference: Array, separation: float) -> float:
        _, firsts = np.unique(reference[:, 0] // _INTERVAL, return_index=True)
        t, x, y, yaw, _ = reference[firsts].T
        moved, turn = np.diff(x + 1j * y) * np.exp(-1j * yaw[:-1]), wrap_angles(np.diff(yaw))
        size = np.fmax(np.abs(moved), np.abs(turn) * separation)
        usable = np.flatnonzero(np.diff(t) < 1.5)
        if len(usable) < 12:
            return 0.0
        usable = usable[size[usable] <= 3 * np.quantile(size[usable], 0.9)]  # not the jumps
        usable = usable[:: len(usable) // 4000 + 1]
        return self.lag_of(t[usable], t[usable + 1], moved[usable], turn[usable], separation, 0.9)
