"""The robot's path by its scans, to compare the odometry with."""

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.pose import Pose
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.increments import Increments
from diff_odom.tools.calibration.scans import deskewed


def scan_track(calibration: Calibration) -> tuple[list[Reference], list[Array]]:
    """The base frame's poses in the first drive, and what was seen from each, as x + iy."""
    fitted = calibration.fitted
    recording, unknowns = fitted.recording, fitted.fit.unknowns
    chain = fitted.increments.first_chain()
    drive = recording.drive_at(chain.start)
    chain = chain.where(drive == drive[0])
    times = np.union1d(chain.start, chain.end)
    steps = Increments(times[:-1], times[1:], np.zeros((len(times) - 1, 3)), np.zeros(0))
    steps.motion[:] = steps.by_wheels(recording, unknowns)  # where a match failed
    steps.motion[np.searchsorted(times, chain.start)] = chain.motion

    place = calibration.place
    stamps = recording.wheel_time(times, unknowns.lags) + recording.clocks[drive[0]]
    track = [
        Reference(round(stamp * 1e9), Pose(at.real, at.imag, yaw).then(place.inverse()))
        for stamp, at, yaw in zip(*(values.tolist() for values in (stamps, *steps.track())))
    ]
    indices = np.searchsorted(recording.scan_times, times)
    points = deskewed(recording, unknowns, indices, fitted.sweep)
    origin = complex(place.x, place.y)
    rotation = np.exp(1j * place.yaw)
    return track, [origin + points(index) * rotation for index in indices]
