"""Findings from the robot's description. A given length stays unless the drive refutes it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.tools.check.ratios import DIFFERS, WRONG, Evidence
from diff_odom.tools.check.report import Report
from diff_odom.tools.observation.urdf import Description

_OFF_THE_AXLE = 0.005  # m that are worth a base_frame_offset


def read_description(description: Description, evidence: Evidence, report: Report) -> None:
    wheels = description.wheels(report["left_wheel_names"], report["right_wheel_names"])
    if wheels is None:
        report.add("Read", "The description has no pair of wheels.")
        return
    (left_x, left_y, _), (right_x, right_y, _) = map(description.position, wheels)
    _read_length("wheel_radius", description.radius(wheels[0]), evidence, report)
    _read_length("wheel_separation", abs(left_y - right_y), evidence, report)
    if len(report["left_wheel_names"]) == 1 and not report["odom_input"]:
        _read_offset(round(-(left_x + right_x) / 2, 4), report)


def described_values(text: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """What a published description adds to the given values."""
    report = Report(given)
    with suppress(DiffOdomError):
        read_description(Description(text or ""), Evidence({}, {}, whole=False), report)
    return report.parameters


def described_reach(text: str | None, values: Mapping[str, Any]) -> float:
    """The m from the axle's midpoint to the robot's farthest point; 0 if it does not tell."""
    try:
        return Description(text or "").reach(axle=-values.get("base_frame_offset", 0.0))
    except DiffOdomError:
        return 0.0


def _read_offset(offset: float, report: Report) -> None:
    if abs(offset - report["base_frame_offset"]) > _OFF_THE_AXLE:
        report.add(
            "Read", f"The root lies {offset:g} m ahead of the axle.", base_frame_offset=offset
        )


def _read_length(name: str, length: float | None, evidence: Evidence, report: Report) -> None:
    if not length:
        return
    text = f"The description has a {name} of {length:.4g} m"
    changes = {name: round(length, 6)}
    if given := report[name]:
        error = abs(given / length - 1)
        if error > DIFFERS:
            text += f", which contradicts the given {given:g} m"
        if error <= WRONG or not _is_borne_out(name, length / given, evidence, report):
            changes = {}
    report.add("Read", f"{text}.", **changes)


def _is_borne_out(name: str, factor: float, evidence: Evidence, report: Report) -> bool:
    """Whether every reference fits the length better with this factor than as given."""
    if name == "wheel_radius":
        shown = [each.value / report.metres_per_unit for each in evidence.forward.values()]
    else:
        turn = report.metres_per_unit / report.settings().separation
        shown = [turn / each.value for each in evidence.turn.values()]
    return bool(shown) and all(abs(math.log(s / factor)) < abs(math.log(s)) for s in shown)
