"""The flags by which every subcommand learns of the robot."""

import argparse
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diff_odom.cli.console import warn
from diff_odom.core.errors import DiffOdomError, MissingParameter
from diff_odom.core.settings import loading
from diff_odom.core.settings.loading import Settings
from diff_odom.files.output import check_output
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.ros_yaml import parse_yaml
from diff_odom.parameter_files.sections import absolute
from diff_odom.parameter_files.writing import existing_file, write_parameters
from diff_odom.tools.logs.trajectory import refuse_to_replace_a_log

_GEOMETRY = ["wheel_radius", *loading.names_of("wheel_separation")]


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the robot (of two, the later in this list wins)")
    group.add_argument(
        "--params", type=Path, metavar="FILE", help="ours, or diff_drive_controller's"
    )
    group.add_argument("--namespace", metavar="NS", help="which robot, if there are several")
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
    values: dict[str, Any] = {}
    source = source_file(options)
    for warning in source.warnings if source else ():
        warn(warning)
    for layer in (source.values() if source else {}, *_overrides(options)):
        translated, warnings = loading.translate(layer)
        values.update(translated)
        for warning in warnings:
            warn(warning)
    return values


def start_from_the_output(options: argparse.Namespace) -> None:
    """If that exists, and there is no --params."""
    if options.output and not options.params and existing_file(options.output, options.namespace):
        print(f"Starting from what {options.output} holds.", file=sys.stderr)
        options.params = options.output


def settings_of(
    cls: type[Settings], values: Mapping[str, Any], options: argparse.Namespace
) -> Settings:
    try:
        return loading.load(cls, values)
    except MissingParameter as error:
        where = f"{options.params} lacks this geometry; " if options.params else ""
        raise DiffOdomError(
            f"{error}: {where}give --wheel-radius and --wheel-separation (m), or --params FILE"
        ) from None


def write_robot(
    options: argparse.Namespace,
    changes: Mapping[str, Any],
    comment: str,
    for_the_controller: Mapping[str, float] | None = None,
) -> None:
    """To --output: the user's own file, with the flags' values and `changes` put in."""
    flags, assignments = (loading.translate(layer)[0] for layer in _overrides(options))
    values = {**flags, **assignments, **changes}
    if is_the_controllers_file(options):  # whose fixed variances would hide the true ones
        values = dict.fromkeys(["pose_covariance_diagonal", "twist_covariance_diagonal"]) | values
    write_parameters(
        options.output,
        loading.checked(values),
        comment,
        source_file(options),
        options.namespace,
        for_the_controller,
    )


def is_the_controllers_file(options: argparse.Namespace) -> bool:
    """Whether the robot's values are those of a controller's section."""
    source = source_file(options)
    if not source or source.has_own_section(source.namespace):
        return False
    return bool(source.controllers(source.namespace))


def check_outputs(options: argparse.Namespace) -> None:
    """Before any long work. Only a parameter file may be both an input and an output."""
    output, plot = (getattr(options, name, None) for name in ("output", "plot"))
    inputs = [*getattr(options, "logs", ()), *getattr(options, "msg", ())]
    inputs += filter(None, (getattr(options, name, None) for name in ("log", "urdf")))
    with_params = [*inputs, *filter(None, [options.params])]
    if output and plot and output.resolve() == plot.resolve():
        raise DiffOdomError(f"-o and --plot are both {plot}; give each a name of its own")
    if plot:
        check_output(plot, with_params)
    if output and getattr(options, "writes_parameters", False):
        check_output(output, inputs)
        existing_file(output, options.namespace)
    elif output:
        check_output(output, with_params)
    if output:
        refuse_to_replace_a_log(output)


def add_parameter_output(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=required,
        metavar="OUT.yaml",
        help="the parameter file; one that exists is updated",
    )
    parser.set_defaults(writes_parameters=True)


def how_to_launch(options: argparse.Namespace) -> str:
    return f"Launch with {launch_arguments(options)}"


def launch_arguments(options: argparse.Namespace) -> str:
    arguments = f"params_file:={shlex.quote(str(options.output))}"
    if namespace := namespace_of(options):
        arguments += f" namespace:={namespace}"
    return arguments


def namespace_of(options: argparse.Namespace) -> str:
    """Such as /r1, or empty."""
    source = source_file(options)
    return source.namespace if source else absolute(options.namespace or "")


def source_file(options: argparse.Namespace) -> ParameterFile | None:
    """Read once, because it may be a pipe."""
    if options.params and not hasattr(options, "source"):
        options.source = ParameterFile(options.params, options.namespace)
    return getattr(options, "source", None)


def _overrides(options: argparse.Namespace) -> list[dict[str, Any]]:
    flags = {name: value for name in _GEOMETRY if (value := getattr(options, name)) is not None}
    return [flags, dict(map(_assignment, options.assignments))]


def _assignment(text: str) -> tuple[str, Any]:
    name, found, value = text.partition(":=")
    if not (found and name.strip()):
        raise DiffOdomError(f"-p takes NAME:=VALUE, not '{text}'")
    return name.strip(), parse_yaml(value, f"-p {name}") if value.strip() else ""
