"""A predicted path with its wheel tracks and approximations, still or with sliders."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.widgets import Slider

from diff_odom.cli.console import length
from diff_odom.cli.plots import BEFORE, OURS, TRUTH, as_map, grid
from diff_odom.cli.scenario import Scenario
from diff_odom.core.errors import DiffOdomError

_STYLES = {
    "point_and_shoot": (BEFORE, "s"),
    "staged": ("#e69f00", "^"),
    "midpoint": ("#009e73", "D"),
    "exact": (OURS, "o"),
    "simpson": ("#cc79a7", "v"),
}


def still(scenario: Scenario) -> Figure:
    figure, (axes,) = grid(1)
    _draw(axes, scenario)
    return figure


def with_sliders(figure: Figure, scenario: Scenario) -> dict[str, Slider]:
    """Keep the sliders: they stop working when nothing refers to them."""
    axes = figure.add_axes((0.09, 0.38, 0.87, 0.57))
    left, right = ([*wheel, 0.0][: max(2, len(wheel))] for wheel in (scenario.left, scenario.right))
    ranges = {
        "left speed (m/s)": (-1.0, left[0], 1.0),
        "right speed (m/s)": (-1.0, right[0], 1.0),
        "left acceleration (m/s²)": (-0.5, left[1], 0.5),
        "right acceleration (m/s²)": (-0.5, right[1], 0.5),
        "base width (m)": (min(0.05, scenario.separation), scenario.separation, 1.0),
        "duration (s)": (0.0, scenario.duration, 20.0),
        "step (s)": (min(0.01, scenario.step), scenario.step, 2.0),
    }
    sliders = {}
    for row, (label, (low, value, high)) in enumerate(ranges.items()):
        place = figure.add_axes((0.27, 0.27 - 0.04 * row, 0.6, 0.03))
        low, high = min(low, 2 * value), max(high, 2 * value)
        sliders[label] = Slider(place, label, low, high, valinit=value, valfmt="%.3f")

    def redraw(_: float) -> None:
        left[0], right[0], left[1], right[1], separation, duration, step = (
            float(slider.val) for slider in sliders.values()
        )
        changed = dataclasses.replace(
            scenario, left=left, right=right, separation=separation, duration=duration, step=step
        )
        axes.clear()
        try:
            _draw(axes, changed)
        except DiffOdomError as error:
            axes.set_title(str(error), fontsize=9)
        figure.canvas.draw_idle()

    for slider in sliders.values():
        slider.on_changed(redraw)
    _draw(axes, scenario)
    return sliders


def show_with_sliders(scenario: Scenario) -> None:
    from matplotlib import pyplot

    try:
        figure = pyplot.figure("diff_odom predict", figsize=(9, 8))
    except ImportError:
        figure = None
    if figure is None or figure.canvas.required_interactive_framework is None:
        raise DiffOdomError(
            "--interactive needs a screen and a toolkit (`sudo apt install python3-tk`, or "
            "`pip install PySide6-Essentials`); --plot PNG needs neither"
        )
    sliders = with_sliders(figure, scenario)
    pyplot.show()
    del sliders


def _draw(axes: Any, scenario: Scenario) -> None:
    truth = scenario.truth
    centre = truth.x + 1j * truth.y
    to_left = 0.5j * scenario.separation * np.exp(1j * truth.yaw)
    for track, label, style in ((centre + to_left, "left", "--"), (centre - to_left, "right", ":")):
        axes.plot(track.real, track.imag, style, color="#888888", label=f"{label} wheel")
    for end in (0, -1):
        axle = centre[end] + np.array([1, -1]) * to_left[end]
        axes.plot(axle.real, axle.imag, color="#888888", linewidth=2.5)
    axes.plot(truth.x, truth.y, color=TRUTH, linewidth=2, label="true path")
    for name, path in scenario.approximations.items():
        colour, marker = _STYLES[name]
        axes.plot(
            path.x,
            path.y,
            color=colour,
            linewidth=1,
            marker=marker,
            markersize=4,
            markevery=None if len(path.t) < 60 else [-1],
            label=f"{name}: off by {length(path.end.distance_to(truth.end))}",
        )
    x, y, yaw = truth.end
    sampled = f"; sampled every {scenario.step:.3g} s" if scenario.methods else ""
    as_map(axes, f"Ends at x {x:.3f} m, y {y:.3f} m, yaw {np.degrees(yaw):.1f}°{sampled}")
    axes.legend(fontsize=8)
