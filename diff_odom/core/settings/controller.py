"""What we share with diff_drive_controller, which has many of our parameters' names."""

from collections.abc import Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.core.settings.declaration import declarations
from diff_odom.core.settings.parameters import AxisLimits

MULTIPLIERS = (
    "left_wheel_radius_multiplier",
    "right_wheel_radius_multiplier",
    "wheel_separation_multiplier",
)
CONTROLLER_LENGTHS = ("wheel_radius", "wheel_separation", *MULTIPLIERS)  # all that we may change
_OF_THE_ROBOT = {
    *CONTROLLER_LENGTHS,
    "left_wheel_names",
    "right_wheel_names",
    "position_feedback",
    "invert_left_encoder",
    "invert_right_encoder",
    *(each.name for axis in loading.AXES for each in declarations(AxisLimits, axis)),
}


def is_a_controller(parameters: Mapping[str, Any]) -> bool:
    return parameters.keys() >= {"left_wheel_names", "wheel_radius", "wheel_separation"}


def robot_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A running controller's lengths, joints and limits, as our values. Its frames show in TF."""
    values = {}
    for name, value in loading.translate(parameters)[0].items():
        try:
            value = loading.DECLARED[name].parse(value)
        except DiffOdomError:  # it has zeros and empty lists for what is not set
            continue
        if name in _OF_THE_ROBOT and value not in (loading.DECLARED[name].default, float("inf")):
            values[name] = value
    return values


def on_top_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """Our lengths for reading the odometry of a controller with these: it has applied them."""
    lengths: dict[str, Any] = dict.fromkeys(MULTIPLIERS, 1.0)
    if separation := values.get("wheel_separation"):
        multiplier = values.get("wheel_separation_multiplier", 1.0)
        lengths["wheel_separation"] = round(separation * multiplier, 8)
    return lengths
