"""odometry_node as a process, over DDS."""

import math
import signal
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from pytest import approx
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.messages import quaternion_message, time_message

from support.bench import Bench, joint_state
from support.odometry import ns
from support.ros import wait_until


def test_odometry_and_tf_carry_the_samples_stamp_and_the_same_pose(stage):
    bench = Bench(stage, reliability=ReliabilityPolicy.BEST_EFFORT)
    odometry = bench.play("1:0,0 2:0,7.853981634")
    wait_until(lambda: len(bench.transforms) == 2)
    (transform,) = bench.transforms[-1].transforms
    assert bench.pose == approx((0.25, 0.25, math.pi / 2))
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("odom", "base_link")
    assert (transform.header, transform.child_frame_id) == (odometry.header, "base_link")
    position, translation = odometry.pose.pose.position, transform.transform.translation
    assert (translation.x, translation.y, translation.z) == (position.x, position.y, 0)
    assert transform.transform.rotation == odometry.pose.pose.orientation
    assert min(odometry.pose.covariance[[0, 7, 35]]) > 0
    assert not odometry.pose.covariance[[14, 21, 28]].any()  # or rviz2 draws no flat ellipse
    assert min(odometry.twist.covariance[::7]) > 0


@pytest.mark.parametrize(
    ("prefix", "frames"), [("", ("odom", "base_link")), ("/r1/", ("r1/odom", "r1/base_link"))]
)
def test_frames_have_no_stray_slash_and_no_prefix_unless_asked(stage, prefix, frames):
    bench = Bench(stage, {"odom_frame_id": "/odom", "tf_frame_prefix": prefix})
    odometry = bench.play("1:0,0")
    (transform,) = wait_until(lambda: bench.transforms)[0].transforms
    for message in (odometry, transform):
        assert (message.header.frame_id, message.child_frame_id) == frames


def test_the_transform_can_be_left_to_a_filter_and_variances_can_be_fixed(stage):
    fixed = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
    bench = Bench(stage, {"enable_odom_tf": False, "pose_covariance_diagonal": fixed})
    assert list(bench.play("1:0,0 2:1,1").pose.covariance[::7]) == fixed
    assert stage.set_parameters("odometry_node", {"enable_odom_tf": True}).successful
    bench.play("3:2,2")
    assert stamp_of(wait_until(lambda: bench.transforms)[0].transforms[0]) == ns(3)


def test_a_reset_returns_to_the_initial_pose_and_keeps_the_counters(stage):
    bench = Bench(stage, {"initial_pose": [1, 0, 0]})
    bench.play("1:0,0 2:10,10")
    assert stage.call(Trigger, "odometry_node/reset").success
    bench.play("3:11,11")
    assert bench.pose == approx((1.1, 0, 0))


def test_a_pose_can_be_set_and_a_bad_one_is_ignored(stage):
    bench = Bench(stage)
    publisher = stage.publisher(PoseWithCovarianceStamped, "odometry_node/set_pose")
    bench.play("1:0,0")
    good, bad = PoseWithCovarianceStamped(), PoseWithCovarianceStamped()
    good.pose.pose.position.x, good.pose.covariance[0] = 5.0, 0.25
    good.pose.pose.orientation = quaternion_message(math.pi / 2)
    bad.pose.pose.position.x = math.nan
    publisher.publish(good)
    publisher.publish(bad)
    bench.process.wait_for_log("set_pose is ignored")
    assert bench.play("2:1,1").pose.covariance[0] == approx(0.25, abs=1e-3)
    assert bench.pose == approx((5, 0.1, math.pi / 2))


def test_under_a_rate_ceiling_every_sample_counts_and_the_last_is_published(stage):
    bench = Bench(stage, {"publish_rate": 10})
    bench.play(" ".join(f"{1 + i / 100}:{i / 10},{i / 10}" for i in range(105)))
    assert bench.pose.x == approx(1.04)
    assert len(bench.odometry) == 12


def test_with_simulated_time_arrival_means_the_simulated_clock(stage):
    bench = Bench(stage, {"use_sim_time": True, "stamp_source": "arrival"})
    clock = stage.publisher(Clock, "/clock")
    stage.repeat(
        lambda: clock.publish(Clock(clock=time_message(ns(77)))),
        until=lambda: stamp_of(bench.diagnostics[-1]) == ns(77),
    )
    bench.joints.publish(joint_state(5, [0, 0]))
    assert stamp_of(wait_until(lambda: bench.odometry)[0]) == ns(77)


def test_it_says_what_it_waits_for_and_which_names_it_sees(stage):
    bench = Bench(stage)
    bench.process.wait_for_log(f"Nothing has arrived on {stage.namespace}/joint_states")
    bench.joints.publish(joint_state(1, [0, 0], ["wheel_l", "wheel_r"]))
    bench.process.wait_for_log("['wheel_l', 'wheel_r']")
    wait_until(lambda: "wheel_l" in bench.status.message)
    assert "left_wheel_joint" in bench.status.message
    assert not bench.odometry


def test_silent_encoders_are_an_error_until_they_return(stage):
    bench = Bench(stage)

    def send():
        bench.joints.publish(joint_state(time.time(), [1, 1]))

    stage.repeat(send, until=lambda: bench.status.message == "OK")
    wait_until(lambda: bench.status.level == DiagnosticStatus.ERROR)
    assert "stale" in bench.status.message
    values = {pair.key: pair.value for pair in bench.status.values}
    assert (len(bench.odometry), values["dropped"]) == (int(values["samples"]), "0")
    stage.repeat(send, until=lambda: bench.status.level == DiagnosticStatus.OK)
    assert "The input has come" in bench.process.log.partition("stale")[2]


def test_a_fault_is_logged_once_and_counted_on_diagnostics(stage):
    bench = Bench(stage)
    bench.play("1.0:0,0 1.1:nan,0 1.2:nan,0 1.3:nan,0 1.4:1,1")
    wait_until(lambda: {p.key: p.value for p in bench.status.values}["dropped"] == "3")
    assert bench.process.log.count("(1 dropped)") == 1
    assert "(2 dropped)" not in bench.process.log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(stage, number):
    assert stage.start("odometry_node").wait_for_log("Reading").stop(number) == 0


def test_a_cameras_imu_is_turned_upright_by_a_static_transform_that_came_before(stage):
    link = TransformStamped(child_frame_id="optical")
    link.header.frame_id, q = "base_link", link.transform.rotation
    q.x, q.y, q.z, q.w = -0.5, 0.5, -0.5, 0.5
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    stage.node.create_publisher(TFMessage, "tf_static", latched).publish(
        TFMessage(transforms=[link])
    )
    bench = Bench(stage, {"heading_source": "imu_rate"})
    imus, start = stage.publisher(Imu, "imu"), time.time()

    def send():
        now, imu = time.time(), Imu()
        imu.header.frame_id, imu.header.stamp = "optical", time_message(ns(now))
        rate, angle = 1.5 * math.cos(2 * (now - start)), 0.75 * math.sin(2 * (now - start))
        imu.angular_velocity.y = -rate if values().get("IMU's vertical from") == "TF" else 0.0
        imus.publish(imu)
        bench.joints.publish(joint_state(now, [-3 * angle, 3 * angle]))

    def values():
        return {pair.key: pair.value for pair in bench.status.values}

    stage.repeat(
        send, until=lambda: abs(float(values()["wheel_separation_multiplier"]) - 1.2) < 0.02
    )
    assert values()["heading from"] == "imu"
