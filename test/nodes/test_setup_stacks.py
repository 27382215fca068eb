"""`diff_odom setup` as a process, beside simulated bases with the topics of the usual stacks."""

import re
import sys

import pytest
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pytest import approx
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage
from unknown_robot import Robot, Rolling, Wiring

from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.messages.readings import link_of
from diff_odom.parameter_files.reading import read_parameters

from support.boards import SMALL
from support.live_robot import LiveRobot
from support.ros import wait_until
from support.stacks import CONTROLLER, Neighbour
from support.terminal import InTerminal

ERRORS = {"sim.left_wheel_error": 0.04, "sim.right_wheel_error": 0.03, "sim.separation_error": 0.07}
LIDAR = Pose(0.05, 0.0, 1.0)
FILE = """\
# My controllers.
controller_manager:
  ros__parameters:
    update_rate: 50
/**/diff_cont:
  ros__parameters:
    left_wheel_names: [m2]
    right_wheel_names: [m1]
    wheel_radius: 0.05  # by ruler
    wheel_separation: 0.3
    linear.x.min_acceleration: -0.7
"""


def live_robot(stage, kind="base", **options):
    robot = Robot(Rolling(SMALL | ERRORS | {"sim.lidar_place": list(LIDAR)}), kind, Wiring())
    robot.has_gyro = False
    return LiveRobot(stage.node, robot, stage.namespace, **{"command_type": None, **options})


def set_up(stage, folder, answer=lambda question: "yes", status=0, flags=()):
    """Returns the screen."""
    command = [sys.executable, "-m", "diff_odom", "setup", "--drive", "-o", "robot.yaml", *flags]
    with InTerminal([*command, "--namespace", stage.namespace], folder) as terminal:
        assert terminal.finish(answer) == status
    return terminal.text.replace("\r", "")


def run_on_the_file(stage, folder):
    """With `ros2 run`'s arguments. Returns the transforms that are heard from then on."""
    heard = stage.listen(TFMessage, "tf")
    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    stage.node.create_subscription(TFMessage, "tf_static", heard.append, latched)
    file = ["--params-file", folder / "robot.yaml"]
    return stage.start("odometry_node", {"use_sim_time": True}, {}, file), heard


def links(heard):
    return {link[:2]: link for m in list(heard) for link in map(link_of, m.transforms)}


@pytest.mark.long
def test_a_controllers_file_gets_its_multipliers_with_no_argument_but_the_file(stage, tmp_path):
    (tmp_path / "robot.yaml").write_text(FILE)
    with live_robot(stage) as live:
        controller = Neighbour(stage, "diff_cont", "~/odom", parameters=CONTROLLER)
        controller.takes_commands("~/cmd_vel_unstamped", live)
        live.on_step = lambda: controller.step(live.robot)
        screen = set_up(stage, tmp_path)
        assert f"by {stage.namespace}/diff_cont/cmd_vel_unstamped" in screen
        assert f"Restart {stage.namespace}/diff_cont" in screen
        assert max(linear for linear, _ in live.commands) <= CONTROLLER["linear.x.max_velocity"]

        old, new = yaml.safe_load(FILE), yaml.safe_load((tmp_path / "robot.yaml").read_text())
        theirs = new["/**/diff_cont"]["ros__parameters"]
        assert [theirs.pop(name) for name in MULTIPLIERS] == approx([1.04, 1.03, 1.07], rel=0.01)
        assert {name: new[name] for name in old} == old and "/**" not in new

        ours = stage.listen(Odometry, "odom")
        node, heard = run_on_the_file(stage, tmp_path)
        lidar = wait_until(lambda: links(heard).get(("base_link", "laser")))
        assert lidar.transform.planar() == approx(LIDAR, abs=0.02)
        assert stage.node.count_publishers(f"{stage.namespace}/tf_static")
        assert links(heard).keys() == {("odom", "base_link"), ("base_link", "laser")}
        wait_until(lambda: ours)
        assert not node.warnings


@pytest.mark.long
def test_beside_a_driver_and_a_filter_each_topic_and_frame_keeps_one_source(stage, tmp_path):
    """As on linorobot2, which has no counts; and nothing is given."""
    with live_robot(stage, "lidar only") as live:
        driver = Neighbour(stage, "board", "odom/unfiltered", "base_footprint", tf=False)
        driver.takes_commands("cmd_vel", live)
        ekf = Neighbour(stage, "ekf", "odom", "base_footprint", True, {"odom1": "odom/unfiltered"})
        ekf.reads("odom/unfiltered")
        ekf.places(("base_footprint", "base_link", Pose()), ("base_link", "laser", LIDAR))
        live.on_step = lambda: [each.step(live.robot) for each in (driver, ekf)]
        screen = set_up(stage, tmp_path)
        assert "odom1: wheel_odom" in screen and "where TF has it" in screen
        assert "<origin" not in screen and "-0.000" not in screen
        values = read_parameters(tmp_path / "robot.yaml")
        assert (values["odom_input"], values["base_frame_id"]) == (
            "odom/unfiltered",
            "base_footprint",
        )
        assert values["left_wheel_radius_multiplier"] == approx(1.04, rel=0.01)

        ours = stage.listen(Odometry, "wheel_odom")
        node, _ = run_on_the_file(stage, tmp_path)
        wait_until(lambda: len(ours) > 150)
        assert stage.node.count_publishers(f"{stage.namespace}/odom") == 1
        assert not node.warnings


def test_of_several_topics_that_take_commands_it_asks_or_lists(stage, tmp_path):
    with live_robot(stage, command_type=Twist, topic="a/cmd_vel", pace=1) as live:
        stage.node.create_subscription(Twist, "b/cmd_vel", live.on_command, 1)
        answers = iter(["2", "no"])
        screen = set_up(stage, tmp_path, lambda question: next(answers), status=2)
        assert re.search(r"driven by \S+/b/cmd_vel", screen) and "may not move" in screen
        screen = " ".join(set_up(stage, tmp_path, status=2, flags=["--yes"]).split())
        assert "a/cmd_vel" in screen and "b/cmd_vel" in screen and "cmd_vel_topic" in screen
    assert not live.commands and not list(tmp_path.glob("*.yaml"))


def test_a_second_publisher_of_the_odometry_is_named(stage):
    Neighbour(stage, "vendor", "odom")
    assert "odom_topic" in stage.start("odometry_node").wait_for_log("/vendor").log


@pytest.mark.parametrize("is_first", [True, False])
def test_a_lidar_that_another_node_places_is_left_to_it(stage, is_first):
    other, link = Neighbour(stage, "state_publisher", "unused"), ("mast", "laser", Pose())
    if is_first:
        other.places(link)
    node = stage.start("odometry_node", {"lidar_frame_id": "laser", "lidar_pose": [0.1, 0.0, 0.0]})
    topic = f"{stage.namespace}/tf_static"
    if not is_first:
        wait_until(lambda: stage.node.count_publishers(topic))
        other.places(link)
    node.wait_for_log("Another node places laser on mast")
    wait_until(lambda: stage.node.count_publishers(topic) == 1)


def test_a_simulated_time_without_a_clock_is_named(stage):
    node = stage.start("odometry_node", {"use_sim_time": True}, extra=["-r", "/clock:=no_clock"])
    assert "encoders" not in node.wait_for_log("nothing has come on /clock").log
