"""The robot of docs/board.md: all three nodes as processes, with the manual's own file."""

import math

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pytest import approx
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Int16, Int32

from diff_odom.messages.readings import planar_pose, stamp_of
from diff_odom.nodes.runtime.messages import time_message

from support.manual import BOARD
from support.odometry import WHEELS, ns
from support.ros import wait_until


def drive(stage, publisher, linear, until):
    command = Twist()
    command.linear.x = linear
    stage.repeat(lambda: publisher.publish(command), until)


@pytest.mark.parametrize("simulated", [False, True])
def test_unequal_motors_drive_straight_and_stop_when_their_power_fails(stage, simulated):
    if simulated:
        clock = stage.node.create_publisher(Clock, "/clock", 10)
        times = iter(range(ns(5), ns(5000), ns(0.01)))
        stage.node.create_timer(
            0.015, lambda: clock.publish(Clock(clock=time_message(next(times))))
        )
    truth, duties = (
        stage.listen(Odometry, "ground_truth"),
        stage.listen(Int16, "left_wheel_command"),
    )
    stage.start("simulator_node", {"use_sim_time": simulated}, BOARD)
    node = stage.start("wheel_speeds_node", {"use_sim_time": simulated}, BOARD)
    publisher = stage.publisher(Twist, "cmd_vel")
    # DDS can match a listener seconds late, and the robot must not have set off by then.
    wait_until(lambda: truth and duties, "both nodes' outputs")
    drive(stage, publisher, 0.15, lambda: truth[-1].pose.pose.position.x > 0.7)
    first, last = next(each for each in truth if each.pose.pose.position.x > 0.4), truth[-1]
    start, end = planar_pose(first.pose.pose), planar_pose(last.pose.pose)
    seconds = (stamp_of(last) - stamp_of(first)) / 1e9
    assert start.distance_to(end) / seconds == approx(0.15, rel=0.05)
    assert end.yaw == approx(start.yaw, abs=0.05)  # open loop, it turns by 0.5 rad

    assert stage.set_parameters("simulator_node", {"sim.battery": 0.0}).successful
    drive(stage, publisher, 0.15, lambda: "does not turn" in node.log and not duties[-1].data)
    assert stage.set_parameters("simulator_node", {"sim.battery": 1.0}).successful
    count = len(duties)
    drive(stage, publisher, 0.15, lambda: len(duties) > count + 30)
    assert not any(message.data for message in duties[count:])


def test_without_speed_control_the_encoders_are_not_read(stage):
    stage.node.create_publisher(Int32, "left_ticks", 1)
    duties = stage.listen(Int16, "left_wheel_command")
    stage.start("wheel_speeds_node", {"speed_control": False}, BOARD)
    publisher = stage.publisher(Twist, "cmd_vel")
    drive(stage, publisher, 0.165, lambda: [m.data for m in duties[-30:]] == [155] * 30)
    assert not stage.node.count_subscribers("left_ticks")


def test_the_wheels_are_published_as_joints(stage):
    joints = stage.listen(JointState, "joint_states")
    stage.start("odometry_node", {"publish_joint_states": True}, BOARD)
    left, right = (stage.publisher(Int32, f"{side}_ticks") for side in ("left", "right"))
    count = 0

    def send():
        nonlocal count
        count = min(count + 20 * bool(joints), 360)
        left.publish(Int32(data=count))
        right.publish(Int32(data=-count))

    quarter = approx([math.pi / 2, -math.pi / 2])
    stage.repeat(send, lambda: joints and list(joints[-1].position) == quarter)
    assert tuple(wait_until(lambda: joints)[-1].name) == WHEELS
