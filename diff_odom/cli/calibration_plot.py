"""The paths before and after a calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from diff_odom.cli.plots import BEFORE, OURS, TRUTH, as_chart, as_map, grid, tail
from diff_odom.core.calibration.calibrate import Calibration
from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.calibration.geometry import placed
from diff_odom.core.model.arrays import Array

_PANELS = 6
_MAPPED = 25.0  # m of travel; after more, the best wheels blur a map


def before_and_after(calibration: Calibration) -> Figure:
    """A panel for each drive's longest unbroken run; of many, those that were furthest off."""
    course = calibration.course
    if course.by_scans:
        return _maps(calibration)
    runs = course.stretches(2 * float(course.travel[-1]))
    order = np.argsort(-course.length(runs), kind="stable")
    _, longest_of_each = np.unique(course.drive[runs.start[order]], return_index=True)
    runs = runs.where(order[longest_of_each])
    position, heading = course.errors(runs, placed(calibration.correction, Correction()))
    shown = np.sort(np.argsort(-np.abs(position if course.has_positions else heading))[:_PANELS])
    figure, all_axes = grid(len(shown))
    for axes, start, end in zip(all_axes, *runs.where(shown)):
        knots = np.arange(start, end + 1)
        spans = Spans(np.full_like(knots, start), knots)
        name = tail(calibration.drives[course.drive[start]].name)
        draw = _draw_paths if course.has_positions else _draw_headings
        draw(axes, course, spans, calibration.correction, name)
    all_axes[0].legend(fontsize=9)
    return figure


def _both(best: Correction) -> list[tuple[Correction, str, str]]:
    return [(placed(best, Correction()), "before", BEFORE), (best, "after", OURS)]


def _maps(calibration: Calibration) -> Figure:
    """The scans at the start of the first log, placed by the wheels alone."""
    course = calibration.course
    scans = [scan for drive in calibration.drives for scan in drive.scans]
    near = course.along < course.along[0] + _MAPPED
    knots = np.flatnonzero((course.log == 0) & near)
    # Each chain of scans goes over the same samples again.
    samples = course.sample[knots]
    firsts = np.searchsorted(course.drive, course.drive[knots])
    figure, all_axes = grid(2)
    figure.set_size_inches(10, 5)
    for axes, (correction, label, colour) in zip(all_axes, _both(calibration.correction)):
        position, yaw = course.sensor_path(correction, samples)
        origin, heading = course.sensor_path(correction, course.sample[firsts])
        position, yaw = (position - origin) * np.exp(-1j * heading), yaw - heading
        points = np.concatenate(
            [p + scans[k].points() * np.exp(1j * a) for k, p, a in zip(knots, position, yaw)]
        )
        axes.plot(points.real, points.imag, ".", color=TRUTH, markersize=1, alpha=0.4)
        path = position[np.argsort(course.along[knots])]
        axes.plot(path.real, path.imag, color=colour, linewidth=1.6)
        as_map(axes, f"Scans placed by the wheels, {label} calibration")
    low, high = (np.quantile([points.real, points.imag], q, axis=1) for q in (0.02, 0.98))
    for axes in all_axes:
        axes.set_aspect("equal", adjustable="box")
        axes.set(xlim=(low[0] - 0.6, high[0] + 0.6), ylim=(low[1] - 0.6, high[1] + 0.6))
    return figure


def _draw_paths(axes: Any, course: Course, spans: Spans, best: Correction, title: str) -> None:
    first, last = course.sample[spans.end[[0, -1]]]
    for correction, label, colour in _both(best):
        position, yaw = course.sensor_path(correction, np.arange(first, last + 1))
        path = (position - position[0]) * np.exp(-1j * yaw[0])
        axes.plot(path.real, path.imag, color=colour, label=label, linewidth=1.3)
        axes.plot(path[-1].real, path[-1].imag, "o", color=colour, markersize=5)
    truth = course.truth(spans)[0]
    axes.plot(
        truth.real, truth.imag, ".", color="#bbbbbb", label="reference", markersize=9, zorder=1
    )
    axes.plot(truth[-1].real, truth[-1].imag, "+", color=TRUTH, markersize=14, zorder=3)
    as_map(axes, title)


def _draw_headings(axes: Any, course: Course, spans: Spans, best: Correction, title: str) -> None:
    for correction, label, colour in _both(best):
        error: Array = np.unwrap(course.errors(spans, correction)[1])
        axes.plot(course.length(spans), np.degrees(error), color=colour, label=label)
    axes.axhline(0, color=TRUTH, linewidth=0.8)
    as_chart(axes, title, "wheel travel (m)", "the IMU's heading less the wheels' (deg)")
