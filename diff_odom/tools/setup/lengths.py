"""A robot's lengths as they are measured, and as parameters. The given ones are only hints."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.parameters import LEFT, RIGHT, SEPARATION
from diff_odom.tools.check.report import Report, rounded

RADII = (0.005, 0.5)  # m; those of any wheel,
SEPARATIONS = (0.03, 3.0)  # and of any robot
AGREEMENT = 1.3  # the factor within which a rough measurement bears a given length out
_SKID = 2.5  # the most that an effective separation is wider than the built one
_MAX_RADIUS_ERROR = 5.0  # a larger factor comes from the counts' unit
_SCALE_PARAMETERS = {"wheel_radius": 1, "ticks_per_revolution": -1, "ticks_per_meter": -1}  # powers


class Lengths(NamedTuple):
    """None for what is not known."""

    metres_per_count: float | None = None
    separation: float | None = None  # m; the effective one


def require_possible(values: Mapping[str, Any]) -> None:
    for name, (low, high) in (("wheel_radius", RADII), ("wheel_separation", SEPARATIONS)):
        if (value := values.get(name)) and not low <= value <= high:
            raise DiffOdomError(
                f"{name} is {value:g} m, and no robot's is outside {low:g} to {high:g} m. Give it "
                "in metres, or leave it out"
            )


def given_lengths(values: Mapping[str, Any], counts_are_whole: bool) -> Lengths:
    report = Report(values)
    settings = report.settings()
    has_a_unit = report.has_ticks or not counts_are_whole
    return Lengths(
        settings.mean_metres_per_unit if report.has_scale and has_a_unit else None,
        settings.separation if report["wheel_separation"] else None,
    )


def agree(a: float | None, b: float | None, factor: float = AGREEMENT) -> bool:
    return bool(a and b and 1 / factor < a / b < factor)


def parameters_for(
    measured: Lengths, values: Mapping[str, Any], counts_are_whole: bool
) -> dict[str, Any]:
    """New values for those lengths that are missing, or that the measurement refutes."""
    given = given_lengths(values, counts_are_whole)
    changes: dict[str, Any] = {}
    metres, separation = measured
    if metres and not agree(metres, given.metres_per_count):
        changes |= _scale(metres, given.metres_per_count, values, counts_are_whole)
    if separation and not agree(separation, given.separation):
        built = values.get("wheel_separation") or math.nan
        if values.get("odom_input") or 1 / AGREEMENT < separation / built < _SKID:
            changes[SEPARATION] = rounded(separation / built)
        else:
            changes |= {"wheel_separation": rounded(separation), SEPARATION: 1.0}
    return changes


def refined(rough: Mapping[str, Any], settings: OdometrySettings) -> dict[str, Any]:
    """The `rough` lengths take over their calibrated multipliers, so that they can be read."""
    changes: dict[str, Any] = {}
    left, right = settings.radius_multipliers
    for name, power in _SCALE_PARAMETERS.items():
        if old := rough.get(name):
            changes[name] = rounded(old * ((left + right) / 2) ** power)
            taken = (changes[name] / old) ** power
            changes |= {LEFT: round(left / taken, 8), RIGHT: round(right / taken, 8)}
    if "wheel_separation" in rough:
        changes["wheel_separation"] = rounded(settings.separation)
        changes[SEPARATION] = round(settings.separation / changes["wheel_separation"], 8)
    return changes


def _scale(
    metres: float, given: float | None, values: Mapping[str, Any], counts_are_whole: bool
) -> dict[str, Any]:
    """Counts show the radius and the ticks only together. Anybody can measure a radius."""
    if values.get("odom_input"):
        return {LEFT: rounded(metres), RIGHT: rounded(metres)}
    ones = {LEFT: 1.0, RIGHT: 1.0}
    radius = values.get("wheel_radius")
    may_be_radians = not (counts_are_whole or Report(values).has_ticks)
    is_a_radius = RADII[0] < metres < RADII[1] and agree(metres, given or metres, _MAX_RADIUS_ERROR)
    if may_be_radians and is_a_radius:
        return ones | {"wheel_radius": rounded(metres)}
    if radius and not values.get("ticks_per_meter"):
        return ones | {"ticks_per_revolution": rounded(math.tau * radius / metres)}
    return ones | {"ticks_per_meter": rounded(1 / metres), "ticks_per_revolution": 0.0}
