"""Counts on any topic, no encoders at all, and `diff_odom check`, over DDS."""

import json
import re
import sys

import pytest
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pytest import approx
from std_msgs.msg import Int16, Int32, Int32MultiArray

from support.data import ROOT
from support.ros import wait_until


def test_two_topics_that_roll_over_give_a_straight_line(stage):
    odometry, sides = stage.listen(Odometry, "odom"), ("left", "right")
    values = {"ticks_per_meter": 1000, **{f"{side}_encoder": f"{side}_ticks" for side in sides}}
    process = stage.start("odometry_node", values)
    publishers, counts = [stage.publisher(Int16, f"{side}_ticks") for side in sides], [32700]

    def send():
        counts.append(counts[-1] + 5 * bool(odometry and len(odometry) > 10 and counts[-1] < 32900))
        for publisher in publishers:
            publisher.publish(Int16(data=(counts[-1] + 32768) % 65536 - 32768))

    stage.repeat(send, until=lambda: odometry and odometry[-1].pose.pose.position.x > 0.199)
    assert odometry[-1].pose.pose.position.x == approx(0.2, abs=1e-3)
    assert "encoder_wrap" not in process.log


def test_it_names_the_fields_that_would_do(stage):
    stage.node.create_publisher(Int32, "left_ticks", 1)
    stage.node.create_publisher(Int32MultiArray, "board", 1)
    unset = stage.start("odometry_node", extra=["-r", "joint_states:=left_ticks"])
    wrong = stage.start("odometry_node", {"left_encoder": "board.a", "right_encoder": "board.b"})
    unset.wait_for_log(
        "is published as std_msgs/msg/Int32. If the counts are elsewhere, set left_enc"
    )
    wrong.wait_for_log("left_encoder is 'board.a', which is no number")
    assert "board.data[0]" in wrong.log


def test_the_manuals_recipe_gives_odometry_with_no_encoders(stage):
    recipe = (ROOT / "docs/connecting.md").read_text().partition("## No encoders")[2]
    values = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", recipe, re.S)[0])
    odometry = stage.listen(Odometry, "odom")
    stage.start("odometry_node", values)
    stage.start("wheel_speeds_node")
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x, command.angular.z = 0.5, 1.0
    stage.repeat(
        lambda: publisher.publish(command),
        until=lambda: odometry and odometry[-1].pose.pose.position.y > 0.3,
    )
    position = odometry[-1].pose.pose.position
    assert position.x**2 + (position.y - 0.5) ** 2 == approx(0.25)


@pytest.mark.long
def test_the_check_finds_a_live_robot_and_publishes_nothing(stage, tmp_path):
    robot = {"left_wheel_names": "port", "right_wheel_names": "starboard"}
    stage.start("simulator_node", robot)
    stage.start("wheel_speeds_node", robot)
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    arguments = ["check", "--namespace", stage.namespace, "--seconds", 14, "--json"]
    arguments += ["-o", tmp_path / "out.yaml"]
    process = stage.run([sys.executable, "-m", "diff_odom", *arguments]).wait_for_log(
        "Still needed"
    )
    wait_until(lambda: "diff_odom_check" in stage.node.get_node_names())
    published = stage.node.get_publisher_names_and_types_by_node
    assert [name for name, _ in wait_until(lambda: published("diff_odom_check", "/"))] == [
        "/parameter_events"
    ]
    moves = iter([(0.3, 0.0)] * 150 + [(0.0, 1.0)] * 150)

    def drive():
        command.linear.x, command.angular.z = next(moves, (0.3, -0.5))
        publisher.publish(command)

    stage.repeat(drive, until=lambda: process.popen.poll() is not None)
    found = json.loads(re.search(r"^\{.*", process.log, re.M)[0])["parameters"]
    assert (found["left_wheel_names"], found["right_wheel_names"]) == (["port"], ["starboard"])
    assert (found["wheel_radius"], found["wheel_separation"]) == approx((0.1, 0.5), rel=0.1)
    node = stage.start("odometry_node", robot={}, extra=["--params-file", tmp_path / "out.yaml"])
    odometry = stage.listen(Odometry, "odom")
    wait_until(lambda: odometry, node.log)
