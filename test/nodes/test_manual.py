"""The commands of the README and the board's page, word for word, on simulated robots."""

import importlib.util
import math
import re
import shlex
import shutil
import sys

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from pytest import approx
from sensor_msgs.msg import JointState
from unknown_robot import Person, Robot, Rolling, Wiring

from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import planar_pose
from diff_odom.parameter_files.reading import read_parameters

from support.live_robot import LiveRobot
from support.manual import blocks
from support.odometry import WHEELS
from support.ros import installed, wait_until
from support.terminal import InTerminal

HAS_LAUNCH = shutil.which("ros2") and importlib.util.find_spec("launch_ros")
needs_launch = pytest.mark.skipif(not HAS_LAUNCH, reason="`ros2 launch` is not installed")
ERRORS = {"sim.left_wheel_error": 0.04, "sim.right_wheel_error": 0.03, "sim.separation_error": 0.07}
TRUE = (1.04 * 0.033, 1.03 * 0.033, 1.07 * 0.16)


def command_in(page, words):
    """The page's one command that has these words. Without `ros2`, we do what `ros2 run` does."""
    lines = "".join(blocks(page, "bash")).replace("\\\n", "").splitlines()
    (command,) = [shlex.split(line, comments=True) for line in lines if words in line.split("#")[0]]
    if command[:2] == ["ros2", "run"] and not shutil.which("ros2"):
        return [sys.executable, "-m", "diff_odom", *command[4:]]
    return command


def launch_robot(stage, page, nodes):
    """Without `ros2 launch`, the nodes that it would start."""
    if HAS_LAUNCH:
        return [stage.run(command_in(page, "robot.launch.py"))]
    arguments = ["--ros-args", "--params-file", "my_robot.yaml"]
    return [stage.run([*installed(node), *arguments]) for node in nodes]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.long
def test_a_serial_board_of_unknown_wiring_gets_through_a_tape_to_a_square(
    stage, serial_board, tmp_path
):
    board = serial_board(deaf=2.0, motors=((1, -1), (0, 1)), encoders=((0, -1), (1, -1)), **ERRORS)
    path = []
    stage.node.create_timer(0.02, lambda: path.append(board.simulation.pose))
    command = command_in("docs/board.md", " setup ")
    port = command.index("serial_port:=/dev/serial/by-id/YOUR_BOARD")
    command[port] = f"serial_port:={board.link}"
    person = Person(lambda: path, 0.16 * 1.07)
    with InTerminal(command, tmp_path) as terminal:
        assert terminal.finish(person.ask) == 0
    assert len(person.readings) == 6  # with no ticks given, the first straight is short
    assert "robot.launch.py params_file:=my_robot.yaml" in terminal.text

    odometry = stage.listen(Odometry, "/odom")
    launch_robot(
        stage, "docs/board.md", ["odometry_node", "wheel_speeds_node", "serial_board_node"]
    )
    publisher, start = stage.publisher(Twist, "/cmd_vel"), board.simulation.pose
    wait_until(lambda: odometry)
    for corner in (Pose(1, 0), Pose(1, 1), Pose(0, 1), Pose(0, 0)):
        drive_to(stage, publisher, lambda: planar_pose(odometry[-1].pose.pose), corner)
    assert board.simulation.pose.distance_to(start) < 0.1


def drive_to(stage, publisher, pose, goal):
    def steer():
        ahead, command = pose().inverse().then(goal), Twist()
        bearing = wrap_angle(math.atan2(ahead.y, ahead.x))
        command.linear.x = min(0.25, 2 * ahead.x + 0.03) * (abs(bearing) < 0.2)
        command.angular.z = max(-1.5, min(3 * bearing, 1.5))
        publisher.publish(command)

    stage.repeat(steer, lambda: pose().distance_to(goal) < 0.02)


@pytest.mark.long
def test_the_readmes_setup_calibrates_a_base_with_a_lidar(stage, tmp_path):
    physics = Rolling({"wheel_radius": 0.033, "wheel_separation": 0.16, **ERRORS})
    robot = Robot(physics, "base", Wiring())
    robot.wiring.encoders = [(1, 1), (0, -1)]
    with LiveRobot(stage.node, robot, "", TwistStamped) as live:
        with InTerminal(
            [*command_in("README.md", " setup "), "--plot", "a.png"], tmp_path
        ) as terminal:
            assert terminal.finish(lambda question: "yes") == 0
        values = read_parameters(tmp_path / "my_robot.yaml")
        settings = load(OdometrySettings, values)
        assert (*settings.radii, settings.separation) == approx(TRUE, rel=0.01)
        assert (values["left_wheel_names"], values["heading_source"]) == (["m1"], "imu_rate")
        assert values["lidar_pose"] == approx([0.04, 0, 0], abs=0.02) and live.stamps == {0}
        assert (tmp_path / "a.png").exists()
        assert max(abs(linear) for linear, _ in live.commands) <= 0.25 and not any(robot.command)
        assert max(pose.distance_to(robot.path[0]) for pose in robot.path) < 1.2

        odometry = stage.listen(Odometry, "/odom")
        launch_robot(stage, "README.md", ["odometry_node"])
        wait_until(lambda: odometry)
        robot.command = (0.2, 0.0)
        wait_until(lambda: odometry[-1].pose.pose.position.x > 0.2)


@pytest.mark.long
def test_the_demo_of_the_setup_finds_the_simulated_errors(tmp_path):
    with InTerminal(command_in("README.md", "demo --setup"), tmp_path) as terminal:
        assert terminal.finish() == 0
    found, true = re.findall(r"separation is ([\d.]+) m", terminal.text)
    assert float(found) == approx(float(true), rel=0.01) and (tmp_path / "demo.png").exists()


@needs_launch
def test_the_readmes_first_command_turns_joint_states_into_odometry(stage):
    odometry = stage.listen(Odometry, "/odom")
    stage.run(command_in("README.md", "odometry.launch.py"))
    publisher, angles = stage.publisher(JointState, "/joint_states"), iter(range(10**6))

    def send():
        publisher.publish(JointState(name=WHEELS, position=[next(angles) / 10] * 2))

    stage.repeat(send, lambda: odometry and odometry[-1].pose.pose.position.x > 0.1)


@needs_launch
@pytest.mark.parametrize("page", ["README.md", "docs/board.md"])
def test_the_launched_demo_drives_by_itself(stage, tmp_path, page):
    (tmp_path / "my_robot.yaml").write_text(blocks("docs/board.md", "yaml")[0])
    odometry = stage.listen(Odometry, "/diff_odom_demo/odom")
    stage.run(command_in(page, "demo.launch.py"))
    wait_until(lambda: odometry and odometry[-1].pose.pose.position.x > 0.1)
