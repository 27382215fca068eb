"""What the three launch files share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import names_of
from diff_odom.demo import robot as demo_robot
from diff_odom.logs.parameter_file import read_parameters


def describe(nodes: Sequence[str], demo: bool = False) -> LaunchDescription:
    arguments = {
        "params_file": ("", "A parameter file; config/basic.yaml is one to start from."),
        "wheel_radius": ("", "In metres. Overrides params_file."),
        "wheel_separation": ("", "In metres. Overrides params_file."),
        "namespace": (demo_robot.NAMESPACE if demo else "", "For the nodes and their topics."),
        "tf_topic": ("tf", "Inside the namespace, as Nav2 has it; /tf for one tree of all robots."),
        "use_sim_time": ("", "true: follow /clock. Overrides params_file."),
        "rviz": ("true" if demo else "false", "true: also start rviz2."),
    }
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in arguments.items()
            ),
            OpaqueFunction(function=_actions, args=[nodes, demo]),
        ]
    )


def _actions(context: LaunchContext, nodes: Sequence[str], demo: bool) -> list[Any]:
    given = context.launch_configurations
    common: dict[str, Any] = {"namespace": given["namespace"], "output": "screen"}
    common["remappings"] = [
        ("/tf", given["tf_topic"]),
        ("/tf_static", given["tf_topic"] + "_static"),
    ]
    clock = {"use_sim_time": _flag(given, "use_sim_time")} if given["use_sim_time"] else {}
    overrides = {
        alias: _metres(given, name)
        for name in ("wheel_radius", "wheel_separation")
        for alias in names_of(name)  # by whichever name the file gives it
        if given[name]
    }
    files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    if files and not files[0].is_file():  # launch would only warn, and go on without it
        raise DiffOdomError(f"params_file {files[0]} does not exist")
    parameters: list[Any] = [*files, overrides | clock]
    if demo:
        if not given["namespace"].strip("/"):
            raise DiffOdomError("the demo needs a namespace, so that it cannot drive a real robot")
        common["additional_env"] = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        parameters = [_demo_defaults(files), *parameters, demo_robot.WIRING]

    actions = [
        Node(
            package="diff_odom",
            executable=name,
            name=name,
            parameters=[source for source in parameters if source],
            **common,
        )
        for name in nodes
    ]
    if _flag(given, "rviz"):
        actions.append(_rviz([clock] if clock else [], common))
    return actions


def _demo_defaults(files: Sequence[Path]) -> dict[str, Any]:
    """Only those that the file lacks, because ROS lets a node's own section beat `/**`."""
    theirs = {names_of(name)[0] for file in files for name in read_parameters(file)}
    return {name: value for name, value in demo_robot.DEFAULTS.items() if name not in theirs}


def _rviz(parameters: list[Any], common: dict[str, Any]) -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="rviz2 is not installed, so it is not started.")
    config = Path(get_package_share_directory("diff_odom"), "config", "diff_odom.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(config)],
        parameters=parameters,
        **common,
    )


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise DiffOdomError(f"{name} must be true or false, not '{given[name]}'")
    return given[name].lower() in ("true", "1")


def _metres(given: dict[str, str], name: str) -> float:
    try:
        return float(given[name])
    except ValueError:
        raise DiffOdomError(f"{name} must be a number in metres, not '{given[name]}'") from None
