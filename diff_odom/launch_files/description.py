"""What the three launch files share."""

import atexit
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import own_name, translate
from diff_odom.demo import robot as demo_robot
from diff_odom.demo.isolation import loopback_environment
from diff_odom.parameter_files.editing import with_changes
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.sections import OUR_NODES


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
    if demo:
        arguments["autopilot"] = ("true", "true: drive until somebody else publishes cmd_vel.")
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    # The group keeps our defaults from the file that includes ours.
    group = GroupAction([*declared, OpaqueFunction(function=_actions, args=[nodes, demo])])
    return LaunchDescription([group])


def _actions(context: LaunchContext, nodes: Sequence[str], demo: bool) -> list[Any]:
    given = context.launch_configurations
    own, namespace = _namespaces(given)
    remappings = [("/tf", given["tf_topic"]), ("/tf_static", given["tf_topic"] + "_static")]
    common: dict[str, Any] = {"namespace": own, "output": "screen", "remappings": remappings}
    clock = {"use_sim_time": _flag(given, "use_sim_time")} if given["use_sim_time"] else {}
    changes = _geometry(given) | clock
    source, notes = _source(given["params_file"], namespace)
    values = source.values() if source and not notes else {}
    if demo:
        changes = _for_the_demo(values, changes, namespace)
        common["additional_env"] = loopback_environment()
        if _flag(given, "autopilot"):
            nodes = [*nodes, "demo_autopilot"]
    elif _reads_odom(values, namespace):
        # A remapping of odom alone would move the input along with the output.
        changes["odom_input"] = "driver_odom"
        remappings += [("driver_odom", f"{namespace}/odom"), ("odom", "wheel_odom")]
        notes = ["odom is the driver's and our odom_input, so we publish on wheel_odom."]

    if not demo and "wheel_speeds_node" in nodes and _has_a_serial_board(source, values):
        nodes = [*nodes, "serial_board_node"]

    parameters = _parameters(source, changes, nodes)
    actions = [LogInfo(msg=note) for note in notes]
    for name in nodes:
        node = {"package": "diff_odom", "executable": name, "name": name}
        actions.append(Node(**node, parameters=parameters, **common))
    if _flag(given, "rviz"):
        actions.append(_rviz([clock] if clock else [], common))
    return actions


def _geometry(given: dict[str, str]) -> dict[str, Any]:
    names = ("wheel_radius", "wheel_separation")
    return {name: _metres(given, name) for name in names if given[name]}


def _for_the_demo(
    values: dict[str, Any], changes: dict[str, Any], namespace: str
) -> dict[str, Any]:
    """The changes, with a small robot's values where the user's file has none."""
    if not namespace:
        raise DiffOdomError("the demo needs a namespace, so that it cannot drive a real robot")
    theirs = set(map(own_name, values))
    defaults = {name: value for name, value in demo_robot.LAUNCHED.items() if name not in theirs}
    return defaults | changes | demo_robot.wiring(values)


def _parameters(
    source: ParameterFile | None, changes: dict[str, Any], nodes: Sequence[str]
) -> list[Any]:
    """An edited copy, because ROS lets a later section of the user's file beat an override."""
    if not (source or changes):
        return []
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", newline="", suffix=".yaml", delete=False
    ) as file:
        file.write(with_changes(source, changes, [n for n in nodes if n in OUR_NODES]).text)
    copy = Path(file.name)
    atexit.register(copy.unlink, missing_ok=True)
    overrides = {name: value for name, value in changes.items() if value is not None}
    return [copy, overrides] if overrides else [copy]


def _has_a_serial_board(source: ParameterFile | None, values: dict[str, Any]) -> bool:
    own = source.given_to("serial_board_node") if source else {}
    return bool((values | own).get("serial_port"))


def _reads_odom(values: dict[str, Any], namespace: str) -> bool:
    names = ("odom", f"{namespace}/odom")
    return values.get("odom_input") in names and values.get("odom_topic", "odom") in names


def _namespaces(given: dict[str, str]) -> tuple[str, str]:
    """The one to ask for, and the whole one. A parent that has pushed ours has done it for us."""
    own = given["namespace"]
    pushed = (given.get("ros_namespace") or "").rstrip("/")
    if own.startswith("/"):
        return own, own.rstrip("/")
    if not own or pushed.endswith(f"/{own}"):
        return "", pushed
    return own, f"{pushed}/{own}"


def _source(name: str, namespace: str) -> tuple[ParameterFile | None, list[str]]:
    """The user's file, and a warning if it gives our nodes nothing."""
    if not name:
        return None, []
    path = Path(name).expanduser()
    if not path.is_file():  # launch would only warn, and go on without it
        raise DiffOdomError(f"params_file {path} does not exist")
    source = ParameterFile(path, namespace)
    try:
        if translate(source.values())[0]:
            return source, []
        problem = f"{path} holds none of our parameters"
    except DiffOdomError as error:
        problem = str(error)
    return source, [f"Warning: params_file has no effect on diff_odom: {problem}."]


def _rviz(parameters: list[Any], common: dict[str, Any]) -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return LogInfo(
            msg="rviz2 is not installed; `sudo apt install ros-$ROS_DISTRO-rviz2` brings it."
        )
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
