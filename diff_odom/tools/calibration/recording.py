"""All drives end to end on one clock, and the wheels' path under any values of the unknowns."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array, reckon, segment_starts
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.drive import Drive, Scan
from diff_odom.tools.calibration.unknowns import Geometry, Unknowns

LONGEST_LAG = 2.0  # s, either way
_PAUSE = 10.0  # s between two drives, so that no lag reaches into the next


@dataclasses.dataclass(frozen=True, eq=False)
class Recording:
    settings: OdometrySettings  # as given
    names: list[str]  # of each drive
    starts: Array  # s; where each drive's part of the clock begins
    clocks: Array  # s; each drive's own time less the common one
    # At each sample of the wheels:
    time: Array  # s
    left: Array  # m in total
    right: Array
    interruptions: Array  # so far; the travel across one is not known
    # The references, as in a drive:
    poses: Array
    gyro: Array
    scans: list[Scan]

    @classmethod
    def of(cls, drives: Sequence[Drive], settings: OdometrySettings) -> "Recording":
        wheels = [np.zeros((1, 4))]
        poses = []
        gyro = []
        scans = list[Scan]()
        starts, clocks = [], []
        for drive in drives:
            last = wheels[-1][-1]
            shift = last + np.array([_PAUSE, 0, 0, 1]) - drive.wheels[0]
            wheels.append(drive.wheels + shift)
            starts.append(last[0] + _PAUSE / 2)
            clocks.append(-shift[0])
            poses.append(_moved(drive.poses, drive, shift[0]))
            gyro.append(_moved(drive.gyro, drive, shift[0]))
            stamps = np.array([(scan.time, index) for index, scan in enumerate(drive.scans)])
            for time, index in _moved(stamps.reshape(-1, 2), drive, shift[0]):
                scans.append(drive.scans[int(index)]._replace(time=time))
        wheels.append(wheels[-1][-1:] + np.array([_PAUSE, 0, 0, 1]))
        time, left, right, interruptions = np.concatenate(wheels).T.copy()
        return cls(
            settings,
            names=[drive.name for drive in drives],
            starts=np.array(starts),
            clocks=np.array(clocks),
            time=time,
            left=left,
            right=right,
            interruptions=interruptions,
            poses=np.concatenate(poses),
            gyro=np.concatenate(gyro),
            scans=scans,
        )

    @property
    def separation(self) -> float:
        return self.settings.separation

    @property
    def has_positions(self) -> bool:
        return bool(self.scans) or len(self.poses) > 0

    @cached_property
    def rolled(self) -> Array:
        """At each sample: the mean of both wheels' travel so far, whichever way, in m."""
        steps = (np.abs(np.diff(self.left)) + np.abs(np.diff(self.right))) / 2
        return np.concatenate([[0.0], np.cumsum(steps)])

    @cached_property
    def scan_times(self) -> Array:
        return np.array([scan.time for scan in self.scans])

    @cached_property
    def _segment_starts(self) -> Array:
        """As given, so that the path changes smoothly with the unknowns."""
        length = self.settings.drive.segment_length(self.settings.tick)
        return segment_starts(self.left, self.right, length)

    def drive_at(self, times: Array) -> Array:
        return np.asarray(np.searchsorted(self.starts, times) - 1)

    def wheel_time(self, times: Array, lags: Array) -> Array:
        """For times on the reference's clock."""
        return np.asarray(times - lags[self.drive_at(times)])

    def travel_at(self, times: Array) -> tuple[Array, Array]:
        return np.interp(times, self.time, self.left), np.interp(times, self.time, self.right)

    def rolled_at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.time, self.rolled))

    def is_unbroken(self, start: Array, end: Array) -> Array:
        before, after = np.interp([start, end], self.time, self.interruptions)
        return np.asarray(after - before < 1e-6)

    def axle_path(self, geometry: Geometry) -> tuple[Array, Array]:
        """At each sample: x + iy, and yaw."""
        left, right, separation = geometry.factors()
        spin = self.settings.spin_separation_multiplier * np.exp(geometry.spin)
        drive = DifferentialDrive(self.separation * separation, spin)
        x, y, yaw = reckon(drive, self.left * left, self.right * right, self._segment_starts)
        return x + 1j * y, yaw

    def sensor_path(self, unknowns: Unknowns, times: Array) -> tuple[Array, Array]:
        """Where the wheels put the reference's sensor, at times on its clock."""
        geometry = unknowns.geometry
        times = self.wheel_time(times, unknowns.lags)
        position, yaw = (np.interp(times, self.time, v) for v in self.axle_path(geometry))
        return position + complex(geometry.x, geometry.y) * np.exp(1j * yaw), yaw + geometry.yaw


def _moved(rows: Array, drive: Drive, shift: float) -> Array:
    """Those that fall within the wheels' time, in order and on the common clock."""
    first, last = drive.wheels[[0, -1], 0]
    rows = rows[(rows[:, 0] > first - LONGEST_LAG) & (rows[:, 0] < last + LONGEST_LAG)]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    rows[:, 0] += shift
    return np.asarray(rows)


def _reference_stamps(drive: Drive) -> Array:
    if drive.scans:
        return np.array([scan.time for scan in drive.scans])
    return drive.poses[:, 0] if len(drive.poses) else drive.gyro[:, 0]


def require_reference(drive: Drive, drives: Sequence[Drive]) -> None:
    """Each log needs one, in any run of its clock."""
    runs = [run for run in drives if run.name == drive.name]
    if any(len(_moved(_reference_stamps(run)[:, None], run, 0.0)) >= 2 for run in runs):
        return
    if len(_reference_stamps(drive)) >= 2:
        raise DiffOdomError(
            f"{drive.name}: fewer than two of the reference's stamps fall within the wheels'; if "
            "their clocks differ, set stamp_source: arrival"
        )
    raise DiffOdomError(
        f"{drive.name}: it has no reference in motion; a table needs x, y and yaw in two rows or "
        "more"
    )
