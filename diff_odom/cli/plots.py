"""Paths with their ellipses, and what all plots share."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from diff_odom.cli.trail import Trail
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.covariance import ELLIPSE_95, Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.files.output import check_output, whole_file
from diff_odom.tools.observation.tracks import FORWARD, Track

OURS, TRUTH, BEFORE = "#0072b2", "#222222", "#d55e00"
_ELLIPSES = 8
_TITLE = 44  # characters


def check_format(path: Path) -> str:
    check_output(path)
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise DiffOdomError(f"cannot tell the format of {path}; end its name in .png, .svg or .pdf")
    return suffix


def save(figure: Figure, path: Path) -> None:
    suffix = check_format(path)
    with whole_file(path) as file:
        figure.savefig(file, format=suffix, dpi=110)


def tail(path: str) -> str:
    """As many of a path's last parts as fit above a panel."""
    while len(path) > _TITLE and "/" in path:
        path = path.partition("/")[2]
    return path[-_TITLE:]


def as_chart(axes: Any, title: str, xlabel: str, ylabel: str) -> None:
    axes.set_title(title.replace("$", r"\$"), fontsize=10)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)


def as_map(axes: Any, title: str) -> None:
    as_chart(axes, title, "x (m)", "y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def grid(count: int) -> tuple[Figure, list[Any]]:
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    width, height = (7.5, 5.5) if count == 1 else (4.2, 3.8)
    figure = Figure(figsize=(width * columns, height * rows), constrained_layout=True)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def trails(panels: Sequence[tuple[str, Trail, Trail]], truth_label: str) -> Figure:
    """A panel for each title, odometry and truth."""
    figure, all_axes = grid(len(panels))
    for axes, (title, odometry, truth) in zip(all_axes, panels):
        for trail, label, colour, style in (
            (truth, truth_label, TRUTH, "--"),
            (odometry, "odometry", OURS, "-"),
        ):
            if trail.points:
                x, y, _ = np.array([pose for pose, _ in trail.points]).T
                axes.plot(x, y, style, color=colour, label=label, linewidth=1.4)
                axes.plot(x[-1], y[-1], "o", color=colour, markersize=5)
        if seen := [
            complex(p.x, p.y) + scan * np.exp(1j * p.yaw)
            for (p, _), scan in zip(truth.points, truth.scans)
        ]:
            points = np.concatenate(seen[:: 1 + len(seen) // 300])
            axes.plot(points.real, points.imag, ".", color="#999999", markersize=1, zorder=0)
        start = odometry.points[0][0]
        axes.plot(start.x, start.y, "s", color="#009e73", label="start")
        _draw_ellipses(axes, odometry)
        as_map(axes, title)
    all_axes[0].legend(fontsize=9)
    return figure


def tracks(all_tracks: Sequence[Track]) -> Figure:
    """Each source's path and heading. Of those that coincide, the later ones are thinner."""
    figure = Figure(figsize=(11, 4.8), constrained_layout=True)
    paths, headings = figure.subplots(1, 2)
    for index, track in enumerate(all_tracks):
        path, heading = track.path()
        style = {"color": f"C{index}", "linewidth": 1 + 0.7 * (len(all_tracks) - 1 - index)}
        headings.plot(track.times, np.degrees(heading), label=track.topic, **style)
        if np.isfinite(track.steps[:, FORWARD]).any():
            paths.plot(path.real, path.imag, **style)
    as_map(paths, "Paths")
    as_chart(headings, "Headings", "time (s)", "degrees")
    if all_tracks:
        headings.legend(fontsize=9)
    return figure


def _draw_ellipses(axes: Any, trail: Trail) -> None:
    """Evenly along the way, and at its end."""
    points = trail.points
    x, y, _ = np.array([pose for pose, _ in points]).T
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    marks = np.searchsorted(along, np.linspace(0, along[-1], _ELLIPSES + 1)[1:-1])
    for index in {*marks.tolist(), len(points) - 1}:
        pose, covariance = points[index]
        if covariance:
            label = "95% ellipse" if index == len(points) - 1 else None
            axes.add_patch(_ellipse(pose, covariance, label))


def _ellipse(pose: Pose, covariance: Covariance, label: str | None) -> Ellipse:
    variances, directions = np.linalg.eigh(np.array(covariance.matrix())[:2, :2])
    width, height = 2 * np.sqrt(ELLIPSE_95 * np.maximum(variances, 0))
    angle = math.degrees(math.atan2(directions[1, 0], directions[0, 0]))
    colours: dict[str, Any] = {"facecolor": OURS + "14", "edgecolor": OURS + "70"}
    return Ellipse((pose.x, pose.y), width, height, angle=angle, label=label, **colours)
