"""The launch files, with the real `ros2 launch`."""

import shutil
import subprocess

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from tf2_msgs.msg import TFMessage

from support.ros import wait_until

pytest.importorskip("launch_ros", reason="launch_ros is not installed; ROS 2's wheels lack it")
pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="the ros2 command is not installed"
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
