"""The three nodes together."""

import json
import math
import os
import signal
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pytest import approx
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu
from visualization_msgs.msg import Marker

from diff_odom.core.settings.parameters import NODE_SETTINGS
from diff_odom.nodes.runtime.messages import read_pose

from support.ros import wait_until

DEMO = [sys.executable, "-m", "diff_odom", "demo"]


def children(process):
    pid = process.popen.pid
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_without_slip_the_odometry_ends_within_an_encoder_step_of_the_truth(stage, tmp_path):
    picture = tmp_path / "demo.png"
    demo = stage.run([*DEMO, "--seconds", 4, "-p", "sim.slip:=0", "--json", "--plot", picture])
    assert demo.wait_for_log("left corner").wait() == 0
    result = json.loads(demo.log.splitlines()[-1])
    assert result["distance"] > 1
    # A step on each wheel, and the angle that it makes over the distance.
    step = math.tau * 0.033 / 4096
    assert result["final_position_error"] < step * (1 + result["distance"] / 0.16)
    assert result["odom_messages"] == approx(result["tf_messages"], rel=0.05)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_demo_leaves_no_process_behind(stage, number):
    demo = stage.run([*DEMO, "--seconds", 600, "--json"]).wait_for_log("straight")
    nodes = children(demo)
    assert len(nodes) == 3
    (os.killpg if number == signal.SIGINT else os.kill)(demo.popen.pid, number)
    assert demo.wait() == (-number if number == signal.SIGKILL else 130)
    wait_until(lambda: not any(map(alive, nodes)))


def test_a_commanded_arc_is_the_arc_reported_and_the_robot_next_door_stands(stage):
    here, there = stage.namespace, f"{stage.namespace}/other"
    ours, theirs = stage.listen(Odometry, "odom"), stage.listen(Odometry, "other/odom")
    imu, bodies = stage.listen(Imu, "imu"), []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    stage.node.create_subscription(Marker, "body", bodies.append, latched)
    values = {"wheel_separation_multiplier": 1.2, "left_wheel_radius_multiplier": 0.9}
    for namespace in (here, there):
        for node in NODE_SETTINGS:
            stage.start(node, {**values, "velocity_window": 0.3}, namespace=namespace)
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x, command.angular.z = 0.3, 0.5

    def follows():
        twist = ours[-1].twist.twist if ours and theirs else Twist()
        return (twist.linear.x, twist.angular.z) == approx((0.3, 0.5), abs=0.003)

    stage.repeat(lambda: publisher.publish(command), follows)
    assert read_pose(theirs[-1])[0] == (0, 0, 0)
    wait_until(lambda: imu and imu[-1].angular_velocity.z > 0, "the turn on the IMU")
    assert wait_until(lambda: bodies)[-1].header.frame_id == "odom"


def test_the_autopilot_drives_until_somebody_else_steers(stage):
    truth, bodies = stage.listen(Odometry, "ground_truth"), stage.listen(Marker, "body")
    *_, autopilot = map(stage.start, ("simulator_node", "wheel_speeds_node", "demo_autopilot"))
    wait_until(lambda: truth and bodies and bodies[-1].pose.position.x > 0.1)
    assert "teleop_twist_keyboard" in autopilot.log
    stage.node.create_publisher(Twist, "cmd_vel", 1)
    wait_until(lambda: not truth[-1].twist.twist.linear.x)
    autopilot.wait_for_log("autopilot is off")


def test_it_refuses_a_middleware_that_it_cannot_keep_on_loopback(command, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    assert "rmw_zenoh" in command.refusal("demo", "--json")
