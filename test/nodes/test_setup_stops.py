"""`diff_odom setup` as a process: what stops it, and when it never starts."""

import signal
import subprocess
import sys

import pytest
from geometry_msgs.msg import Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from unknown_robot import Robot, Rolling, Wiring

from support.boards import SMALL
from support.live_robot import LiveRobot
from support.ros import wait_until
from support.terminal import InTerminal

OLD = "/**: {ros__parameters: {wheel_radius: 0.05, wheel_separation: 0.3}}\n"


@pytest.fixture
def live(stage, tmp_path):
    (tmp_path / "old.yaml").write_text(OLD)
    with LiveRobot(
        stage.node, Robot(Rolling(SMALL), "base", Wiring()), stage.namespace, pace=1
    ) as live:
        yield live
    assert (tmp_path / "old.yaml").read_text() == OLD


def command_for(stage, *flags):
    program = [sys.executable, "-m", "diff_odom", "setup"]
    return [*program, "--namespace", stage.namespace, "-o", "old.yaml", *flags]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("key", "a key was pressed"),
        ("Ctrl-S", "a key was pressed"),
        ("Ctrl-C", "Interrupted"),
        ("SIGTERM", "Interrupted"),
        ("closed terminal", ""),
        ("e_stop", "e_stop is true"),
        ("another sender", "another node sends"),
    ],
)
def test_it_ends_with_a_stop_and_leaves_the_file(stage, tmp_path, live, event, cause):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    e_stop = stage.node.create_publisher(Bool, "e_stop", latched)
    e_stop.publish(Bool(data=False))
    other = stage.node.create_publisher(Twist, "cmd_vel", 1)
    with InTerminal(command_for(stage, "--drive"), tmp_path) as terminal:
        assert terminal.finish(lambda _: "y", until=lambda: any(live.robot.command)) is None
        {
            "key": lambda: terminal.type("x"),
            "Ctrl-S": lambda: terminal.type("\x13"),
            "Ctrl-C": lambda: terminal.type("\x03"),
            "SIGTERM": lambda: terminal.send_signal(signal.SIGTERM),
            "closed terminal": terminal.hang_up,
            "e_stop": lambda: e_stop.publish(Bool(data=True)),
            "another sender": lambda: other.publish(Twist()),
        }[event]()
        assert terminal.finish() and cause in " ".join(terminal.text.split())
    wait_until(lambda: not any(live.robot.command), "a stop")
    assert max(pose.distance_to(live.robot.path[0]) for pose in live.robot.path) < 0.05


def test_with_nobody_to_confirm_it_never_commands(stage, tmp_path, live):
    done = subprocess.run(
        command_for(stage, "--drive"),
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "--yes" in done.stderr and not live.commands
    assert "No key stops it" in done.stderr


def test_no_is_an_answer(stage, tmp_path, live):
    with InTerminal(command_for(stage, "--drive"), tmp_path) as terminal:
        assert terminal.finish(lambda question: "no") == 2
    assert "May it move now?" in terminal.text and not live.commands


def test_without_drive_it_has_no_publisher_and_shows_what_is_missing(stage, tmp_path, live):
    with InTerminal(command_for(stage, "--yes"), tmp_path) as terminal:
        assert terminal.finish(until=lambda: "Still needed: drive forward" in terminal.text) is None
        assert not stage.node.count_publishers(f"{stage.namespace}/cmd_vel")
