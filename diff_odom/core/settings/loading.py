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
_UNKNOWN = (None, REQUIRED)
_AXES = ("linear.x.", "angular.z.")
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
# Not ours, but so like ours that they would be taken for slips of the pen.
_LOOKALIKES = (
    "min_acceleration",
    "min_jerk",
    "_reverse",
    "_limits",
    "tf_frame_prefix_enable",
    "velocity_rolling_window_size",
)


def own_name(name: str) -> str:
    """Of the parameter that is so called."""
    return ALIASES.get(name, name)


def names_of(name: str) -> list[str]:
    """All names of the parameter that is so called, its own first."""
    own = own_name(name)
    return [own, *(alias for alias in ALIASES if ALIASES[alias] == own)]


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
    for axis in _AXES:
        idle += _apply_switches(values, _AXIS_SWITCHES, axis)
        # Humble's name for the braking limit
        braking = values.get(axis + "min_acceleration")
        if isinstance(braking, int | float) and braking < 0:
            values.setdefault(axis + "max_deceleration", values.pop(axis + "min_acceleration"))
    return idle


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
    if name.endswith(_LOOKALIKES):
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
