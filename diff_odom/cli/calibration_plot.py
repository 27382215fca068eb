"""The paths before and after a calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from diff_odom.cli.plots import BEFORE, OURS, TRUTH, as_chart, as_map, grid, tail
from diff_odom.core.calibration.calibrate import Calibration
from diff_odom.core.calibration.course import Correction, Course, Spans
from diff_odom.core.model.arrays import Array

_PANELS = 6


def before_and_after(calibration: Calibration) -> Figure:
    """A panel for each drive's longest unbroken run; of many, those that were furthest off."""
    course = calibration.course
    runs = course.stretches(2 * float(course.travel[-1]))
    order = np.argsort(-course.length(runs), kind="stable")
    _, longest_of_each = np.unique(course.drive[runs.start[order]], return_index=True)
    runs = runs.where(order[longest_of_each])
    position, heading = course.errors(runs, Correction())
    shown = np.sort(np.argsort(-np.abs(position if course.has_positions else heading))[:_PANELS])
    figure, all_axes = grid(len(shown))
    for axes, start, end in zip(all_axes, *runs.where(shown)):
        knots = np.arange(start, end + 1)
        spans = Spans(np.full_like(knots, start), knots)
        name = tail(calibration.names[course.drive[start]])
        draw = _draw_paths if course.has_positions else _draw_headings
        draw(axes, course, spans, calibration.correction, name)
    all_axes[0].legend(fontsize=9)
    return figure


def _draw_paths(axes: Any, course: Course, spans: Spans, best: Correction, title: str) -> None:
    first, last = course.sample[spans.end[[0, -1]]]
    for correction, label, colour in ((Correction(), "before", BEFORE), (best, "after", OURS)):
        position, yaw = course.path(correction)
        path = (position[first : last + 1] - position[first]) * np.exp(-1j * yaw[first])
        axes.plot(path.real, path.imag, color=colour, label=label, linewidth=1.3)
        axes.plot(path[-1].real, path[-1].imag, "o", color=colour, markersize=5)
    truth = course.truth(spans)[0]
    axes.plot(truth.real, truth.imag, ".", color=TRUTH, label="reference", markersize=3)
    axes.plot(truth[-1].real, truth[-1].imag, "+", color=TRUTH, markersize=10)
    as_map(axes, title)


def _draw_headings(axes: Any, course: Course, spans: Spans, best: Correction, title: str) -> None:
    for correction, label, colour in ((Correction(), "before", BEFORE), (best, "after", OURS)):
        error: Array = np.unwrap(course.errors(spans, correction)[1])
        axes.plot(course.length(spans), np.degrees(error), color=colour, label=label)
    axes.axhline(0, color=TRUTH, linewidth=0.8)
    as_chart(axes, title, "wheel travel (m)", "the IMU's heading less the wheels' (deg)")
