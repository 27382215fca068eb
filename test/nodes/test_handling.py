"""The odometry node in this process: its callbacks, a stock executor and its own wait set."""

import math
import threading
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from pytest import approx
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu

from diff_odom.nodes.fast_paths import wait_set
from diff_odom.nodes.odometry import OdometryNode

from support.bench import Bench
from support.messages import imus, joint_states
from support.odometry import ROBOT
from support.ros import wait_until


@contextmanager
def odometry_node(stage, **values):
    node = OdometryNode(context=stage.context, cli_args=stage.ros_arguments({**ROBOT, **values}))
    try:
        yield node
    finally:
        node.destroy_node()


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"heading_source": "imu_rate", "twist_source": "velocity", "encoder_wrap": 6.28},
        {"heading_source": "imu_orientation", "position_feedback": False},
        {"heading_source": "imu_rate", "max_plausible_speed": 0, "stamp_source": "arrival"},
    ],
)
def test_no_message_raises_or_makes_an_output_that_is_not_finite(stage, values):
    outputs = stage.listen(Odometry, "odom")

    @settings(max_examples=40)
    @given(st.lists(joint_states() | imus(), min_size=10, max_size=30))
    def feed(messages):
        for message in messages:
            (node.on_imu if isinstance(message, Imu) else node.on_joints)(
                serialize_message(message)
            )

    with odometry_node(stage, **values) as node:
        feed()
        wait_until(lambda: len(outputs) > 10)
    for output in list(outputs):
        pose, twist = output.pose, output.twist
        numbers = [pose.pose.position.x, pose.pose.orientation.w, twist.twist.angular.z]
        assert all(map(math.isfinite, [*numbers, *pose.covariance, *twist.covariance]))


def test_it_runs_in_a_stock_executor(stage):
    with odometry_node(stage) as node:
        stage.executor.add_node(node)
        bench = Bench(stage, start=False)
        bench.play("1:0,0 2:1,1")
        wait_until(stage.executor.create_task(stage.executor.remove_node, node).done)
    assert bench.pose == approx((0.1, 0, 0))


@pytest.mark.parametrize("fits", [True, False])
def test_the_stock_executor_takes_over_if_the_wait_set_fails_and_says_so(
    stage, monkeypatch, capfd, fits
):
    if not fits:
        monkeypatch.setattr(wait_set, "_IDLE_WAIT", 2e8)  # a float, which the wait set refuses
    stop = threading.Event()
    with odometry_node(stage) as node:
        thread = threading.Thread(target=wait_set.spin_until, args=(node, stop))
        thread.start()
        try:
            bench = Bench(stage, start=False)
            bench.play("1:0,0 2:1,1")
        finally:
            stop.set()
            thread.join()
    assert bench.pose == approx((0.1, 0, 0))
    assert ("A lasting wait set does not fit" not in capfd.readouterr().err) == fits
