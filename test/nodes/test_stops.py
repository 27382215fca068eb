"""What stops wheel_speeds_node, as a process over DDS."""

import os
import signal
import sys
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from pytest import approx
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Int16, Int32

from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.messages import twist_message

from support.motors import BOARD
from support.odometry import ROBOT
from support.ros import wait_until

WITH_A_BUG = """
import sys
from diff_odom.core.command.commander import Commander
from diff_odom.nodes.main import run
real = Commander.{method}
def broken(self, *arguments):
    broken.calls += bool(self.twist[0]) or broken.calls > 0
    if broken.calls > 10:
        raise KeyError("on purpose")
    return real(self, *arguments)
broken.calls, Commander.{method} = 0, broken
sys.exit(run("wheel_speeds_node"))
"""


def stream(stage, message_type, topic, message, period=0.02, **qos):
    publisher = stage.node.create_publisher(message_type, topic, QoSProfile(depth=1, **qos))
    return stage.node.create_timer(period, lambda: publisher.publish(message))


def commands(stage, linear=0.5, topic="cmd_vel"):
    return stream(stage, Twist, topic, twist_message(Twist, linear, 0, 0))


def speeds(heard):
    return [message.velocity[0] for message in heard]


@pytest.mark.parametrize("latched", [True, False])
def test_a_node_that_starts_while_e_stop_is_pressed_never_drives(stage, latched):
    heard = stage.listen(JointState, "wheel_commands")
    if latched:
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        stage.node.create_publisher(Bool, "e_stop", qos).publish(Bool(data=True))
    else:
        stream(stage, Bool, "e_stop", Bool(data=True), 1, reliability=ReliabilityPolicy.BEST_EFFORT)
    commands(stage)
    stage.start("wheel_speeds_node").wait_for_log("e_stop is true")
    wait_until(lambda: len(heard) > 50)
    assert set(speeds(heard)) == {0}


def test_e_stop_and_the_services_work_beside_a_board_that_was_there_first(stage):
    for side in ("left", "right"):
        stream(stage, Int32, f"{side}_ticks", Int32())
    encoders = {"left_encoder": "left_ticks", "right_encoder": "right_ticks"}
    node = stage.start("wheel_speeds_node", encoders, BOARD)
    wait_until(lambda: stage.node.count_subscribers("right_ticks"))
    stream(stage, Bool, "e_stop", Bool(data=True))
    node.wait_for_log("e_stop is true")
    assert stage.set_parameters("wheel_speeds_node", {"cmd_vel_timeout": 0.3}).successful


def test_an_e_stop_that_came_while_it_was_suspended_holds_on_resuming(stage):
    heard, node = stage.listen(JointState, "wheel_commands"), stage.start("wheel_speeds_node")
    button = stage.publisher(Bool, "e_stop")
    commands(stage)
    stage.repeat(lambda: button.publish(Bool(data=False)), lambda: 5 in speeds(heard))
    node.popen.send_signal(signal.SIGSTOP)
    os.waitpid(node.popen.pid, os.WUNTRACED)
    time.sleep(2)  # the pause itself, after which DDS takes the node for gone
    button.publish(Bool(data=True))
    resumed = time.time_ns()
    node.popen.send_signal(signal.SIGCONT)
    node.wait_for_log("e_stop is true")
    after = [message for message in heard if stamp_of(message) > resumed]
    assert not any(speeds(after)[1:])  # one may have been on its way


def test_with_a_timeout_it_drives_only_while_e_stop_says_false(stage):
    heard = stage.listen(JointState, "wheel_commands")
    commands(stage)
    node = stage.start("wheel_speeds_node", {"e_stop_timeout": 0.5})
    node.wait_for_log("raise e_stop_timeout")
    assert not any(speeds(heard))
    sender = stream(stage, Bool, "e_stop", Bool(data=False))
    wait_until(lambda: 5 in speeds(heard))
    sender.cancel()
    wait_until(lambda: not any(speeds(heard)[-20:]))


def test_the_output_keeps_its_ceiling_and_the_limited_command_is_published(stage):
    heard, limited = stage.listen(JointState, "motors"), stage.listen(TwistStamped, "cmd_vel_out")
    commands(stage, 1, "go")
    values = {"max_command_rate": 10, "linear.x.max_velocity": 0.3}
    stage.start("wheel_speeds_node", values | {"cmd_vel_topic": "go", "output_topics": ["motors"]})
    wait_until(lambda: speeds(heard).count(approx(3)) > 10 and limited)
    assert (stamp_of(heard[-1]) - stamp_of(heard[0])) / 1e9 > 0.1 * (len(heard) - 3)
    wait_until(lambda: limited[-1].twist.linear.x == approx(0.3))


def test_the_last_word_to_an_rc_driver_is_its_neutral(stage):
    heard = stage.listen(Int16, "left_wheel_command")
    commands(stage)
    values = {"output_type": "Int16", "output_unit": "duty", "max_wheel_speed": 10}
    node = stage.start("wheel_speeds_node", values | {"neutral_duty": 1500, "max_duty": 500})
    wait_until(lambda: heard and heard[-1].data == 1750)
    assert node.stop(signal.SIGTERM) == 0
    wait_until(lambda: heard[-1].data == 1500)
    assert {message.data for message in heard} == {1500, 1750}


@pytest.mark.parametrize("method", ["command", "output"])
def test_a_bug_stops_the_motors_and_its_traceback_is_logged_once(stage, method):
    heard = stage.listen(JointState, "wheel_commands")
    arguments = stage.ros_arguments(ROBOT | {"cmd_vel_timeout": 0})
    node = stage.run([sys.executable, "-c", WITH_A_BUG.format(method=method), *arguments])
    stage.processes.remove(node)  # or the fixture would fail this test, as it does any other
    try:
        wait_until(lambda: heard)
        commands(stage)
        node.wait_for_log("on purpose")
        wait_until(lambda: speeds(heard)[-30:] == [0] * 30)
    finally:
        assert node.stop() == 0
    assert node.log.count("Traceback") == 1
