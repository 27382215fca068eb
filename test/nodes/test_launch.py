"""The launch files, with the real `ros2 launch`."""

import importlib.util
import re
import shutil
import subprocess

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from tf2_msgs.msg import TFMessage

from support.data import ROOT
from support.ros import wait_until

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
    reason="`ros2 launch` is not installed; ROS 2's wheels lack it",
)

LAUNCH = ["ros2", "launch", "diff_odom"]
GEOMETRY = ["wheel_radius:=0.033", "wheel_separation:=1"]


def launch(stage, name, *arguments):
    return stage.run([*LAUNCH, f"{name}.launch.py", f"namespace:={stage.namespace}", *arguments])


def geometry(stage, node):
    names = ["wheel_radius", "wheel_separation"]
    answer = stage.call(GetParameters, f"{node}/get_parameters", names=names)
    return [value.double_value for value in answer.values]


@pytest.mark.parametrize(
    ("name", "nodes"),
    [("odometry", ["odometry_node"]), ("robot", ["odometry_node", "wheel_speeds_node"])],
)
def test_two_arguments_start_it_and_ctrl_c_stops_it(stage, name, nodes):
    process = launch(stage, name, *GEOMETRY)
    assert [geometry(stage, node) for node in nodes] == [[0.033, 1]] * len(nodes)
    assert process.stop() == 0
    assert process.log.count("process has finished cleanly") == len(nodes)


@pytest.mark.parametrize("key", ["/**", "/**/odometry_node", "{}/odometry_node"])
@pytest.mark.parametrize("name", ["wheel_separation", "base_width"])
def test_an_argument_overrides_the_file(stage, tmp_path, key, name):
    file = tmp_path / "robot.yaml"
    file.write_text(
        f"{key.format(stage.namespace)}: {{ros__parameters: {{wheel_radius: 0.2, {name}: 0.6}}}}"
    )
    launch(stage, "odometry", f"params_file:={file}", "wheel_separation:=0.7")
    assert geometry(stage, "odometry_node") == [0.2, 0.7]


def test_the_demo_can_be_steered(stage):
    odometry, transforms = stage.listen(Odometry, "odom"), stage.listen(TFMessage, "tf")
    process = launch(stage, "demo", "rviz:=false")
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x = 0.3
    stage.repeat(
        lambda: publisher.publish(command),
        until=lambda: odometry and odometry[-1].pose.pose.position.x > 0.1,
    )
    wait_until(lambda: transforms)
    assert process.stop() == 0


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("odometry", [], "wheel_radius and wheel_separation must be set"),
        ("robot", ["params_file:=nowhere.yaml"], "nowhere.yaml does not exist"),
        ("robot", ["wheel_radius:=3cm"], "wheel_radius must be a number"),
        ("demo", ["namespace:=/"], "needs a namespace"),
    ],
)
def test_a_mistake_is_named(stage, name, arguments, cause):
    process = launch(stage, name, *arguments)
    process.wait()
    assert cause in process.log


def test_every_argument_is_described():
    shown = subprocess.check_output([*LAUNCH, "demo.launch.py", "--show-args"], text=True)
    for name in ("params_file", "wheel_radius", "namespace", "use_sim_time", "rviz"):
        assert f"'{name}':" in shown
    assert "no description given" not in shown


def test_a_controllers_file_is_used_and_an_argument_beats_any_order_of_sections(stage, tmp_path):
    (tmp_path / "a.yaml").write_text(
        "/**/drive: {ros__parameters: {wheel_radius: 0.2, wheel_separation: 0.6}}"
    )
    (tmp_path / "b.yaml").write_text(
        f"{stage.namespace}/odometry_node: {{ros__parameters: {{wheel_separation: 0.6}}}}\n"
        "/**: {ros__parameters: {wheel_radius: 0.9}}"
    )
    for name, arguments in (("a", []), ("b", ["wheel_radius:=0.2"])):
        process = launch(stage, "odometry", f"params_file:={tmp_path / name}.yaml", *arguments)
        process.wait_for_log("Reading")
        assert geometry(stage, "odometry_node") == [0.2, 0.6]
        process.stop()


def test_a_file_that_gives_nothing_gets_a_warning(stage, tmp_path):
    (tmp_path / "a.yaml").write_text("amcl: {ros__parameters: {max_beams: 60}}")
    process = launch(stage, "odometry", f"params_file:={tmp_path / 'a.yaml'}", *GEOMETRY)
    assert "has no effect" in process.wait_for_log("Reading").log


def test_the_manuals_include_leaks_nothing_and_doubles_no_namespace(stage, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/connecting.md").read_text(), re.S)
    (tmp_path / "parent.launch.py").write_text(
        example.replace("my_robot.yaml", str(ROOT / "config/basic.yaml"))
        + """
from launch.actions import OpaqueFunction
from launch_ros.actions import PushRosNamespace
from launch.substitutions import LaunchConfiguration

inner = generate_launch_description
show = OpaqueFunction(function=lambda context: print("Seen:", *context.launch_configurations))
push = PushRosNamespace(LaunchConfiguration("namespace"))
generate_launch_description = lambda: LaunchDescription([push, *inner().entities, show])
"""
    )
    parent = ["ros2", "launch", tmp_path / "parent.launch.py", f"namespace:={stage.namespace[1:]}"]
    process = stage.run(parent).wait_for_log(f"publishing {stage.namespace}/wheel_controller")
    (seen,) = re.findall("Seen:.*", process.wait_for_log("Seen:").log)
    assert not {"params_file", "use_sim_time", "wheel_radius"} & set(seen.split())
