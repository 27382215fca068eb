"""wheel_speeds_node as a process, over DDS. Its timing is tested on the core, with no clock."""

import itertools
import math
import os
import pty
import signal
import subprocess
import termios
from contextlib import closing

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from pytest import approx
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs import msg as std_msgs

from diff_odom.nodes.runtime.messages import time_message
from diff_odom.nodes.wheel_speeds import WheelSpeedsNode

from support.odometry import ROBOT, WHEELS, ns
from support.ros import Stage, installed, wait_until


class Base:
    def __init__(self, stage, values=(), extra=()):
        self.stage = stage
        self.heard = stage.listen(JointState, "wheel_commands")
        self.process = stage.start("wheel_speeds_node", values, extra=extra)
        self.process.wait_for_log("Reading")

    def drive(self, publisher, linear, angular, until):
        message = publisher.msg_type()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z = float(linear), float(angular)
        condition = until if callable(until) else lambda: self.runs_at(until)
        self.stage.repeat(lambda: publisher.publish(message), condition)

    def runs_at(self, speeds):
        return self.heard and list(self.heard[-1].velocity) == approx(speeds, abs=1e-4)


@pytest.mark.parametrize("reliability", [ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT])
def test_it_follows_a_publisher_that_is_replaced_by_one_of_the_other_type(stage, reliability):
    base = Base(stage)
    for speed, message_type in enumerate((TwistStamped, Twist, TwistStamped), 2):
        with closing(Stage(None, stage.namespace)) as sender:
            publisher = sender.publisher(message_type, "cmd_vel", reliability=reliability)
            base.drive(publisher, speed / 10, 0, until=[speed, speed])
            del publisher
    assert tuple(base.heard[-1].name) == WHEELS
    assert "WARN" not in base.process.log


def test_a_fixed_type_that_nobody_publishes_is_named_with_the_other(stage):
    base = Base(stage, {"cmd_vel_type": "TwistStamped"})
    stage.node.create_publisher(Twist, "cmd_vel", 1)
    base.process.wait_for_log("published as Twist, but cmd_vel_type is TwistStamped")
    wait_until(lambda: base.heard, "an output")
    assert base.runs_at([0, 0])


def test_it_stops_when_commands_end_or_turn_to_nan_and_then_drives_again(stage):
    base = Base(stage)
    publisher = stage.publisher(Twist, "cmd_vel")
    base.drive(publisher, 0.5, 0, until=[5, 5])
    wait_until(lambda: base.runs_at([0, 0]))
    base.drive(publisher, 0.2, 0, until=[2, 2])
    base.drive(publisher, math.nan, 0, until=[0, 0])
    assert {speed for message in base.heard for speed in message.velocity} == {0, 2, 5}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_the_last_message_before_a_signal_ends_it_is_a_zero(stage, number):
    base = Base(stage, {"cmd_vel_timeout": 0, "linear.x.max_deceleration": 0.01})
    publisher = stage.publisher(Twist, "cmd_vel")
    base.drive(publisher, 0.5, 0, until=[5, 5])
    base.process.popen.send_signal(number)  # `ros2 launch` delivers it twice
    assert base.process.stop(number) == 0
    wait_until(lambda: not stage.node.count_publishers("wheel_commands") and base.runs_at([0, 0]))


def test_limits_can_be_changed_while_it_drives(stage):
    base = Base(stage, {"cmd_vel_timeout": 0})
    base.drive(stage.publisher(Twist, "cmd_vel"), 1, 2, until=[5, 15])
    for values, speeds in [
        ({"max_wheel_speed": 10}, [3.3333, 10]),
        ({"linear.x.max_velocity": 0.5}, [2.5, 7.5]),
        ({"cmd_vel_timeout": 0.1}, [0, 0]),
    ]:
        assert stage.set_parameters("wheel_speeds_node", values).successful
        wait_until(lambda speeds=speeds: base.runs_at(speeds))


def test_the_watchdog_fires_while_simulated_time_is_paused(stage):
    base = Base(stage, {"use_sim_time": True, "linear.x.max_acceleration": 1.0})
    publisher, clock = stage.publisher(Twist, "cmd_vel"), stage.publisher(Clock, "/clock")
    times = iter(range(ns(5), ns(5000), ns(0.02)))
    ticking = stage.node.create_timer(
        0.02, lambda: clock.publish(Clock(clock=time_message(next(times))))
    )
    base.drive(publisher, 0.3, 0, until=[3, 3])
    ticking.cancel()
    wait_until(lambda: base.runs_at([0, 0]))
    speeds = [message.velocity[0] for message in base.heard]
    assert max(abs(b - a) for a, b in itertools.pairwise(speeds)) <= 1.0 + 1e-9


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Float64MultiArray", {"wheel_commands": [8, 8, 12]}),
        ("Float32MultiArray", {"wheel_commands": [8, 8, 12]}),
        ("Int16MultiArray", {"wheel_commands": [8, 8, 12]}),
        ("Int32", {"left_wheel_command": 8, "right_wheel_command": 12}),
        ("Float64", {"left_wheel_command": 8, "right_wheel_command": 12}),
        ("Float32", {"left_wheel_command": 8, "right_wheel_command": 12}),
    ],
)
def test_the_output_is_of_the_type_that_the_driver_takes(stage, name, expected):
    heard = {topic: stage.listen(getattr(std_msgs, name), topic) for topic in expected}
    values = {"output_type": name, "left_wheel_names": ["a", "b"], "wheel_separation": 0.4}
    stage.start("wheel_speeds_node", values)
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x = command.angular.z = 1.0
    stage.repeat(
        lambda: publisher.publish(command),
        until=lambda: all(heard[t] and heard[t][-1].data == approx(expected[t]) for t in heard),
    )


def test_a_block_pasted_from_diff_drive_controller_drives(stage, tmp_path):
    (tmp_path / "pasted.yaml").write_text("""
/**:
  ros__parameters:
    wheels_per_side: 1
    linear:
      x:
        has_velocity_limits: true
        max_velocity: 0.4
        min_velocity: .NAN
        max_acceleration: 2.7
        max_deceleration: -2.7
        max_jerk: 0.0
""")
    base = Base(stage, extra=["--params-file", tmp_path / "pasted.yaml"])
    base.drive(stage.publisher(Twist, "cmd_vel"), -1, 0, until=[-4, -4])
    assert "no effect here: linear.x.has_velocity_limits, wheels_per_side." in base.process.log


def test_a_held_terminal_does_not_keep_a_command_standing(stage):
    heard, (master, terminal) = stage.listen(JointState, "wheel_commands"), pty.openpty()
    command = [*installed("wheel_speeds_node"), *stage.ros_arguments(ROBOT)]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal) as process:
        try:
            publisher, message = stage.publisher(Twist, "cmd_vel"), Twist()
            termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
            for speed, wheels in ((0.5, 5), (math.nan, 0)):  # the second is logged
                message.linear.x = speed
                stage.repeat(
                    lambda: publisher.publish(message),
                    until=lambda wheels=wheels: heard and heard[-1].velocity[0] == wheels,
                )
            termios.tcflow(terminal, termios.TCOON)
            shown = b""
            while b"no velocity" not in shown:
                shown += os.read(master, 4096)
        finally:
            process.terminate()
    assert process.returncode == 0


def test_ctrl_z_sends_a_zero_first_and_the_old_command_does_not_return(stage):
    base = Base(stage, {"cmd_vel_timeout": 0, "linear.x.max_deceleration": 0.01})
    base.drive(stage.publisher(Twist, "cmd_vel"), 0.5, 0, until=[5, 5])
    count = len(base.heard)
    wait_until(lambda: len(base.heard) > count + 5)
    base.process.popen.send_signal(signal.SIGTSTP)
    assert os.WIFSTOPPED(os.waitpid(base.process.popen.pid, os.WUNTRACED)[1])
    wait_until(lambda: base.runs_at([0, 0]))
    count = len(base.heard)
    base.process.popen.send_signal(signal.SIGCONT)
    wait_until(lambda: len(base.heard) > count + 5)
    assert base.runs_at([0, 0])


def test_a_second_type_is_reported_while_the_first_is_streaming(stage):
    base = Base(stage)
    publisher = stage.publisher(TwistStamped, "cmd_vel")
    base.drive(publisher, 0.2, 0, until=[2, 2])
    with closing(Stage(None, stage.namespace)) as keyboard:
        keyboard.node.create_publisher(Twist, "cmd_vel", 1)
        base.drive(publisher, 0.2, 0, until=lambda: "both Twist and" in base.process.log)


def test_it_drives_and_stops_in_a_stock_executor(stage):
    heard = stage.listen(JointState, "wheel_commands")
    node = WheelSpeedsNode(context=stage.context, cli_args=stage.ros_arguments(ROBOT))
    stage.executor.add_node(node)
    publisher, message = stage.publisher(Twist, "cmd_vel"), Twist()
    message.linear.x = 0.5
    stage.repeat(lambda: publisher.publish(message), lambda: heard and heard[-1].velocity[0] == 5)
    wait_until(lambda: heard[-1].velocity[0] == 0)
    wait_until(stage.executor.create_task(stage.executor.remove_node, node).done)
    node.destroy_node()


def test_a_reliable_sender_is_read_reliably_beside_a_best_effort_one(stage):
    base = Base(stage, {"cmd_vel_timeout": 0})
    stream = stage.publisher(Twist, "cmd_vel", reliability=ReliabilityPolicy.BEST_EFFORT)
    base.drive(stream, 0.5, 0, until=[5, 5])

    def reliabilities():
        readers = stage.node.get_subscriptions_info_by_topic(f"{stage.namespace}/cmd_vel")
        return [reader.qos_profile.reliability for reader in readers]

    wait_until(lambda: ReliabilityPolicy.RELIABLE in reliabilities(), "a reliable reader")


def test_a_stop_that_is_sent_once_by_a_new_process_is_never_lost(stage):
    base = Base(stage, {"cmd_vel_timeout": 0})
    publisher = stage.publisher(Twist, "cmd_vel")
    for _ in range(6):
        base.drive(publisher, 0.5, 0, until=[5, 5])
        with closing(Stage(None, stage.namespace)) as sender:
            sender.publisher(Twist, "cmd_vel").publish(Twist())
            wait_until(lambda: base.runs_at([0, 0]))


@pytest.mark.parametrize(
    "qos",
    [
        {},
        {"reliability": ReliabilityPolicy.BEST_EFFORT},
        {"durability": DurabilityPolicy.TRANSIENT_LOCAL},
    ],
)
def test_any_e_stop_holds_the_output_at_zero_until_it_is_released(stage, qos):
    base = Base(stage, {"linear.x.max_deceleration": 0.001})
    publisher, button = (
        stage.publisher(Twist, "cmd_vel"),
        stage.publisher(std_msgs.Bool, "e_stop", **qos),
    )
    for pressed, speeds in ((False, [5, 5]), (True, [0, 0]), (False, [5, 5])):

        def sent(pressed=pressed, speeds=speeds):
            button.publish(std_msgs.Bool(data=pressed))
            return base.runs_at(speeds)

        base.drive(publisher, 0.5, 0, until=sent)


def test_an_e_stop_that_was_latched_before_the_start_is_heard(stage):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    stage.node.create_publisher(std_msgs.Bool, "e_stop", latched).publish(std_msgs.Bool(data=True))
    base = Base(stage)
    base.process.wait_for_log("e_stop is true")
    base.drive(stage.publisher(Twist, "cmd_vel"), 0.5, 0, until=lambda: len(base.heard) > 50)
    assert {speed for message in base.heard for speed in message.velocity} == {0}


def test_senders_that_drive_at_once_and_a_second_node_are_named(stage):
    base = Base(stage)
    with closing(Stage(None, stage.namespace)) as joystick:
        zeros = joystick.publisher(Twist, "cmd_vel")
        joystick.node.create_timer(0.02, lambda: zeros.publish(Twist()))
        planner = stage.publisher(Twist, "cmd_vel")
        base.drive(planner, 0.5, 0, until=lambda: f"{stage.namespace}/probe" in base.process.log)
    assert "to and fro" in base.process.log
    stage.start("wheel_speeds_node", extra=["-r", "__node:=twin"])
    base.process.wait_for_log(f"{stage.namespace}/twin")
