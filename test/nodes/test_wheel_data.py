"""Another driver's odometry, and counts without a direction, over DDS."""

import signal
import time

from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from pytest import approx
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float32, Int32
from tf2_msgs.msg import TFMessage

from diff_odom.core.model.pose import Pose
from diff_odom.nodes.runtime.messages import odometry_message, time_message, twist_message

from support.bench import joint_state


def test_a_drivers_odometry_is_followed_and_its_transform_is_reported(stage):
    ours = stage.listen(Odometry, "odom")
    values = {"odom_input": "base/odom", "wheel_separation": 0.3}
    values |= {"left_wheel_radius_multiplier": 1.1, "right_wheel_radius_multiplier": 1.1}
    node = stage.start("odometry_node", robot=values)
    stage.listen(TFMessage, "tf")
    theirs, tf = stage.publisher(Odometry, "base/odom"), stage.publisher(TFMessage, "tf")
    y = 5.0

    def send():
        nonlocal y
        y, now = min(y + 0.01 * bool(ours), 5.5), time.time_ns()
        pose = Pose(2.0, y, 1.5707963)
        theirs.publish(odometry_message(now, ("odom", "base_link"), pose, (0.0, 0.0, 0.0)))
        transform = TransformStamped(child_frame_id="base_link")
        transform.header.stamp = time_message(now)
        tf.publish(TFMessage(transforms=[transform]))

    stage.repeat(send, lambda: y == 5.5 and "enable_odom_tf" in node.log)
    stage.repeat(send, lambda: ours[-1].pose.pose.position.x == approx(0.55))


def test_our_own_output_is_refused_as_the_input(stage):
    node = stage.start("odometry_node", {"odom_input": "odom"})
    assert node.wait() == 2 and "our own output" in node.log


def test_single_channel_counts_follow_cmd_vel(stage):
    ours, command, angle = stage.listen(Odometry, "odom"), Twist(), 0.0
    stage.start("odometry_node", {"single_channel_encoders": True})
    joints, commands = (
        stage.publisher(JointState, "joint_states"),
        stage.publisher(Twist, "cmd_vel"),
    )
    command.linear.x = -0.5

    def send():
        nonlocal angle
        angle += 0.1
        commands.publish(command)
        joints.publish(joint_state(time.time(), [angle, angle]))

    stage.repeat(send, lambda: ours and ours[-1].pose.pose.position.x < -0.3)


def test_the_drivers_odom_is_heard_when_ours_is_remapped_away_from_it(stage):
    ours, x = stage.listen(Odometry, "wheel_odom"), 0.0
    theirs = stage.node.create_publisher(Odometry, "odom", 10)
    remaps = ["-r", f"driver_odom:={stage.namespace}/odom", "-r", "odom:=wheel_odom"]
    stage.start("odometry_node", {"odom_input": "driver_odom"}, extra=remaps)

    def send():
        nonlocal x
        x += 0.01
        frames = "odom", "base_link"
        theirs.publish(odometry_message(time.time_ns(), frames, Pose(x), (0.0, 0.0, 0.0)))

    stage.repeat(send, lambda: ours and ours[-1].pose.pose.position.x > 0.2)


def test_motors_with_no_encoders_and_topics_of_other_names(stage):
    values = {"odom_input": "cmd_vel_out", "cmd_vel_topic": "drive", "output_type": "Float32"}
    values |= {"output_topics": ["a", "b"], "output_unit": "duty", "max_wheel_speed": 10.0}
    values |= {"linear.x.max_velocity": 0.3}
    ours, duties = stage.listen(Odometry, "odom"), stage.listen(Float32, "b")
    for name in ("odometry_node", "wheel_speeds_node"):
        stage.start(name, values)
    commands = stage.publisher(Twist, "drive")
    stage.repeat(
        lambda: commands.publish(twist_message(Twist, 1.0, 0.0, 0)),
        lambda: ours and ours[-1].pose.pose.position.x > 0.3,
    )
    assert duties[-1].data == approx(0.3)
    assert ours[-1].twist.twist.linear.x == approx(0.3, abs=0.06)


def test_single_channel_counts_follow_the_limited_command_before_the_raw_one(stage):
    ours, angle = stage.listen(Odometry, "odom"), 0.0
    stage.start("odometry_node", {"single_channel_encoders": True})
    joints, raw = stage.publisher(JointState, "joint_states"), stage.publisher(Twist, "cmd_vel")
    limited = stage.publisher(TwistStamped, "cmd_vel_out")

    def send():
        nonlocal angle
        angle += 0.1
        limited.publish(twist_message(TwistStamped, -0.5, 0.0, time.time_ns()))
        raw.publish(twist_message(Twist, 0.5, 0.0, 0))
        joints.publish(joint_state(time.time(), [angle, angle]))

    stage.repeat(send, lambda: ours and ours[-1].pose.pose.position.x < -0.5)


def test_counts_that_queue_while_the_node_is_suspended_lose_no_travel(stage):
    ours, count = stage.listen(Odometry, "odom"), 0
    values = {"left_encoder": "l", "right_encoder": "r", "ticks_per_meter": 1000}
    sides = [stage.node.create_publisher(Int32, topic, 500) for topic in "lr"]
    node = stage.start("odometry_node", values)

    def send(step):
        nonlocal count
        count += step
        for side in sides:
            side.publish(Int32(data=count))

    stage.repeat(lambda: send(0), lambda: len(ours) > 10)
    stage.repeat(lambda: send(10), lambda: count > 200)
    node.popen.send_signal(signal.SIGSTOP)
    stage.repeat(lambda: send(10), lambda: count > 1000)
    node.popen.send_signal(signal.SIGCONT)
    stage.repeat(lambda: send(10), lambda: count > 1300)
    stage.repeat(
        lambda: send(0), lambda: ours[-1].pose.pose.position.x == approx(count / 1000, 0.01)
    )
    assert ours[-1].pose.pose.orientation.z == approx(0, abs=0.01)
    assert max(message.twist.twist.linear.x for message in ours) < 1.5


def test_a_static_parent_of_the_base_frame_is_reported_and_imu_topic_is_read(stage):
    node = stage.start("odometry_node", {"heading_source": "imu_rate", "imu_topic": "imu/data"})
    stage.publisher(Imu, "imu/data")
    frames = stage.publisher(TFMessage, "tf_static", durability=DurabilityPolicy.TRANSIENT_LOCAL)
    transform = TransformStamped(child_frame_id="base_link")
    transform.header.frame_id, transform.transform.rotation.w = "base_footprint", 1.0
    frames.publish(TFMessage(transforms=[transform]))
    node.wait_for_log("Set base_frame_id to the robot's root, base_footprint")
