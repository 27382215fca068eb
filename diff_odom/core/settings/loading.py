"""From the keys that a user wrote, ours or diff_drive_controller's, to validated settings."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar

from diff_odom.core.errors import DiffOdomError, MissingParameter
from diff_odom.core.settings.declaration import REQUIRED, build, declarations
from diff_odom.core.settings.parameters import NODE_SETTINGS, Robot, SerialBoard

Settings = TypeVar("Settings", bound=Robot | SerialBoard)

DECLARED = {d.name: d for cls in NODE_SETTINGS.values() for d in declarations(cls)}
ALIASES = {"base_width": "wheel_separation"}  # other names, and the parameter that each stands for
ROS_NAMES = ("use_sim_time", "start_type_description_service", "qos_overrides.")
# Below zero, these stand for a wheel whose motor and encoder are both reversed.
SIGNED = {"left_wheel_radius_multiplier": "left", "right_wheel_radius_multiplier": "right"}
_UNKNOWN = (None, REQUIRED)
AXES = ("linear.x.", "angular.z.")
# diff_drive_controller's switches, and what each turns off when it is false.
_SWITCHES = {"tf_frame_prefix_enable": ["tf_frame_prefix"]}
_AXIS_SWITCHES = {
    "has_velocity_limits": ["max_velocity", "min_velocity"],
    "has_acceleration_limits": [
        "max_acceleration",
        "min_acceleration",
        "max_deceleration",
        "max_acceleration_reverse",
        "max_deceleration_reverse",
    ],
    "has_jerk_limits": ["max_jerk"],
}
# The ends of its keys that are not ours. Some would else be taken for slips of the pen.
CONTROLLER_KEYS = (
    "min_acceleration",
    "min_jerk",
    "_limits",
    "tf_frame_prefix_enable",
    "velocity_rolling_window_size",
    "use_stamped_vel",
    "publish_limited_velocity",
    "wheels_per_side",
    "open_loop",
)


def own_name(name: str) -> str:
    """Of the parameter that is so called."""
    return ALIASES.get(name, name)


def names_of(name: str) -> list[str]:
    """All names of the parameter that is so called, its own first."""
    own = own_name(name)
    return [own, *(alias for alias in ALIASES if ALIASES[alias] == own)]


def declared_by(cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values, under any of their names, that are parameters of `cls`."""
    names = {declaration.name for declaration in declarations(cls)}
    return {name: value for name, value in values.items() if own_name(name) in names}


def translate(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values under our own names, and warnings about the other keys."""
    values = {name: value for name, value in given.items() if not name.startswith(ROS_NAMES)}
    _resolve_aliases(values)
    idle = _apply_controller_keys(values)
    warnings = []
    for name in sorted(values.keys() - DECLARED.keys()):
        if meant := respell(name):
            warnings.append(f"'{name}' is not a parameter and is ignored; did you mean '{meant}'?")
        else:
            idle.append(name)
    if idle:
        warnings.append(f"These keys have no effect here: {', '.join(sorted(idle))}.")
    return {name: value for name, value in values.items() if name in DECLARED}, warnings


def _resolve_aliases(values: dict[str, Any]) -> None:
    for alias in ALIASES.keys() & values.keys():
        name, value = ALIASES[alias], values.pop(alias)
        if values.setdefault(name, value) not in (value,):
            raise DiffOdomError(
                f"{name} is {values[name]!r:.40} and {alias} is {value!r:.40}, but they are one "
                "parameter; give only one of them"
            )


def _apply_controller_keys(values: dict[str, Any]) -> list[str]:
    """As diff_drive_controller reads them. Returns the limits that are switched off."""
    idle = _apply_switches(values, _SWITCHES, "")
    for name, side in SIGNED.items():
        if is_negative(values.get(name)):
            values[name] = -values[name]
            values.setdefault(f"invert_{side}_motor", True)
            values.setdefault(f"invert_{side}_encoder", True)
    for axis in AXES:
        idle += _apply_switches(values, _AXIS_SWITCHES, axis)
        # Humble's name for the braking limit
        if is_negative(values.get(axis + "min_acceleration")):
            values.setdefault(axis + "max_deceleration", values.pop(axis + "min_acceleration"))
    return idle


def is_negative(value: Any) -> bool:
    return isinstance(value, int | float) and value < 0


def _apply_switches(
    values: dict[str, Any], switches: Mapping[str, list[str]], prefix: str
) -> list[str]:
    """Takes out the values that are switched off, and returns their names."""
    removed = []
    for switch, names in switches.items():
        if values.get(prefix + switch) is not False:
            continue
        for name in names:
            if values.pop(prefix + name, None) is not None:
                removed.append(prefix + name)
    return removed


def respell(name: str) -> str | None:
    """The parameter that `name` is probably a misspelling of."""
    if name.endswith((*CONTROLLER_KEYS, "_reverse")):
        return None
    known = [*DECLARED, *ALIASES, "use_sim_time"]
    return next(iter(difflib.get_close_matches(name.lower()[:100], known, 1, cutoff=0.85)), None)


def parse(cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of `cls`, checked, with defaults for those that `values` lacks."""
    parsed = {
        d.name: d.parse(values[d.name]) if d.name in values else d.default
        for d in declarations(cls)
    }
    if not issubclass(cls, Robot):
        return parsed
    unset = [name for name in ("wheel_radius", "wheel_separation") if parsed[name] in _UNKNOWN]
    parsed |= dict.fromkeys(unset)
    if missing := [name for name in unset if name != "wheel_radius" or cls.needs_radius(parsed)]:
        raise MissingParameter(f"{' and '.join(missing)} must be set")
    return parsed


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Every node's values, valid and in the order of their declaration."""
    return {name: d.parse(values[name]) for name, d in DECLARED.items() if name in values}


def load(cls: type[Settings], values: Mapping[str, Any]) -> Settings:
    return build(cls, parse(cls, values))
