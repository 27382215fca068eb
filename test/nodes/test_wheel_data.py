"""Another driver's odometry, and counts without a direction, over DDS."""

import time

from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from pytest import approx
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from diff_odom.core.model.pose import Pose
from diff_odom.nodes.runtime.messages import odometry_message, time_message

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
