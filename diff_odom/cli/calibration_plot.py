"""The paths before and after a calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from diff_odom.cli.plots import BEFORE, OURS, TRUTH, as_chart, as_map, grid, tail
from diff_odom.core.model.arrays import Array
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.increments import Increments
from diff_odom.tools.calibration.scans import deskewed
from diff_odom.tools.calibration.unknowns import Unknowns

_PANELS = 6
_MAPPED = 25.0  # m of travel; after more, the best wheels blur a map


def before_and_after(calibration: Calibration) -> Figure:
    """A panel for each drive's longest unbroken run; of many, those that were furthest off."""
    recording = calibration.fitted.recording
    chain = calibration.fitted.chain
    if recording.scans:
        return _maps(calibration)
    (before, _, _), _ = _both(calibration)
    runs = chain.merged(np.zeros(len(chain)))
    longest_first = np.argsort(-runs.rolled(recording, before.lags), kind="stable")
    _, first_of_each = np.unique(recording.drive_at(runs.start[longest_first]), return_index=True)
    runs = runs.where(longest_first[first_of_each])
    misses = runs.lengths(runs.errors(recording, before), recording.separation)
    runs = runs.where(np.sort(np.argsort(-misses)[:_PANELS]))
    figure, all_axes = grid(len(runs))
    draw = _draw_paths if recording.has_positions else _draw_headings
    for axes, start, end in zip(all_axes, runs.start, runs.end):
        run = chain.where((chain.start >= start) & (chain.end <= end))
        draw(axes, calibration, run, tail(recording.names[int(recording.drive_at(start))]))
    all_axes[0].legend(fontsize=9)
    return figure


def _both(calibration: Calibration) -> list[tuple[Unknowns, str, str]]:
    unknowns = calibration.fitted.fit.unknowns
    written = calibration.determined.geometry
    return [
        (unknowns._replace(geometry=written.as_given()), "before", BEFORE),
        (unknowns._replace(geometry=written), "after", OURS),
    ]


def _path(calibration: Calibration, unknowns: Unknowns, times: Array) -> tuple[Array, Array]:
    """By the wheels, from where the sensor is at first."""
    position, yaw = calibration.fitted.recording.sensor_path(unknowns, times)
    return (position - position[0]) * np.exp(-1j * yaw[0]), yaw - yaw[0]


def _maps(calibration: Calibration) -> Figure:
    """The scans at the start of the first drive, placed by the wheels alone."""
    fitted = calibration.fitted
    recording = fitted.recording
    times = np.unique(fitted.increments.start)
    drive = recording.drive_at(times)
    rolled = recording.rolled_at(times)
    times = times[(drive == drive[0]) & (rolled < rolled[0] + _MAPPED)]
    indices = np.searchsorted(recording.scan_times, times)
    seen = deskewed(recording, fitted.fit.unknowns, indices, fitted.sweep)
    figure, all_axes = grid(2)
    figure.set_size_inches(10, 5)
    for axes, (unknowns, label, colour) in zip(all_axes, _both(calibration)):
        position, yaw = _path(calibration, unknowns, times)
        placed = [at + seen(i) * np.exp(1j * angle) for i, at, angle in zip(indices, position, yaw)]
        points = np.concatenate(placed)
        axes.plot(points.real, points.imag, ".", color=TRUTH, markersize=1, alpha=0.4)
        axes.plot(position.real, position.imag, color=colour, linewidth=1.6)
        as_map(axes, f"Scans placed by the wheels, {label} calibration")
    low, high = (np.quantile([points.real, points.imag], q, axis=1) for q in (0.02, 0.98))
    for axes in all_axes:
        axes.set_aspect("equal", adjustable="box")
        axes.set(xlim=(low[0] - 0.6, high[0] + 0.6), ylim=(low[1] - 0.6, high[1] + 0.6))
    return figure


def _draw_paths(axes: Any, calibration: Calibration, run: Increments, title: str) -> None:
    times = np.linspace(run.start[0], run.end[-1], max(1000, 4 * len(run)))
    for unknowns, label, colour in _both(calibration):
        path, _ = _path(calibration, unknowns, times)
        axes.plot(path.real, path.imag, color=colour, label=label, linewidth=1.3)
        axes.plot(path[-1].real, path[-1].imag, "o", color=colour, markersize=5)
    truth, _ = run.track()
    axes.plot(
        truth.real, truth.imag, ".", color="#bbbbbb", label="reference", markersize=9, zorder=1
    )
    axes.plot(truth[-1].real, truth[-1].imag, "+", color=TRUTH, markersize=14, zorder=3)
    as_map(axes, title)


def _draw_headings(axes: Any, calibration: Calibration, run: Increments, title: str) -> None:
    recording = calibration.fitted.recording
    for unknowns, label, colour in _both(calibration):
        travel = np.cumsum(run.rolled(recording, unknowns.lags))
        error = np.cumsum(run.errors(recording, unknowns)[:, 2])
        axes.plot(travel, np.degrees(error), color=colour, label=label)
    axes.axhline(0, color=TRUTH, linewidth=0.8)
    as_chart(axes, title, "wheel travel (m)", "the IMU's heading less the wheels' (deg)")
