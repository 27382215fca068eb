"""The flags by which every subcommand learns of the robot."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diff_odom.cli.console import warn
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.core.settings.loading import Settings
from diff_odom.logs.parameter_file import parse_yaml, read_parameters, write_parameters

_GEOMETRY = ["wheel_radius", *loading.names_of("wheel_separation")]


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the robot (of two, the later in this list wins)")
    group.add_argument(
        "--params", type=Path, metavar="FILE", help="ours, or diff_drive_controller's"
    )
    for name in _GEOMETRY:
        same = f"the same as {loading.ALIASES[name]}" if name in loading.ALIASES else None
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="M", help=same)
    group.add_argument(
        "-p",
        action="append",
        default=[],
        dest="assignments",
        metavar="NAME:=VALUE",
        help="any parameter; the value is YAML",
    )


def robot_values(options: argparse.Namespace) -> dict[str, Any]:
    """What the user gave, under our names."""
    flags = {
        name: getattr(options, name) for name in _GEOMETRY if getattr(options, name) is not None
    }
    from_file = read_parameters(options.params) if options.params else {}
    values: dict[str, Any] = {}
    for layer in (from_file, flags, dict(map(_assignment, options.assignments))):
        translated, warnings = loading.translate(layer)
        values.update(translated)
        for warning in warnings:
            warn(warning)
    return values


def settings_of(
    cls: type[Settings], values: Mapping[str, Any], options: argparse.Namespace
) -> Settings:
    try:
        return loading.load(cls, values)
    except loading.MissingParameter as error:
        where = f"{options.params} lacks this geometry; " if options.params else ""
        raise DiffOdomError(
            f"{error}: {where}give --wheel-radius and --wheel-separation (m), or --params FILE"
        ) from None


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Every node's values, valid and in the order of their declaration."""
    return {name: d.parse(values[name]) for name, d in loading.DECLARED.items() if name in values}


def write_robot(path: Path, values: Mapping[str, Any], comment: str) -> None:
    write_parameters(path, checked(values), comment)


def _assignment(text: str) -> tuple[str, Any]:
    name, found, value = text.partition(":=")
    if not (found and name.strip()):
        raise DiffOdomError(f"-p takes NAME:=VALUE, not '{text}'")
    return name.strip(), parse_yaml(value, f"-p {name}") if value.strip() else ""
