"""A real robot's recording, published over DDS to the installed node."""

import pytest
from nav_msgs.msg import Odometry
from pytest import approx
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

from diff_odom.core.model.pose import wrap_angle
from diff_odom.nodes.runtime.messages import read_pose

from support.bench import Bench
from support.command import flags
from support.data import DATA, TURTLEBOT, needs_data, needs_rosbags
from support.ros import wait_until

pytestmark = [needs_data, needs_rosbags]
BAG = DATA / "turtlebot3/driving"


def play(stage, source):
    """As fast as the node answers."""
    from rosbags import rosbag2

    bench = Bench(stage, {**TURTLEBOT, "heading_source": source})
    publishers, sent = {"/joint_states": bench.joints}, 0
    if source != "wheels":
        publishers["/imu"] = stage.publisher(Imu, "imu")
    with rosbag2.Reader(BAG) as reader:
        wanted = [c for c in reader.connections if c.topic in publishers]
        for connection, _, data in reader.messages(wanted):
            publishers[connection.topic].publish(bytes(data))
            sent += connection.topic == "/joint_states"
            wait_until(lambda sent=sent: len(bench.odometry) > sent - 3)
    wait_until(lambda: len(bench.odometry) == len(bench.transforms) == sent == 1256)
    return bench.pose


def test_the_node_and_replay_end_at_the_same_known_pose(stage, command):
    x, y, yaw = play(stage, "wheels")
    assert (x, y, yaw) == approx((0.004870, -0.421860, wrap_angle(3.924422)), abs=1e-6)
    replayed = command.json("replay", BAG, *flags(TURTLEBOT))
    assert (x, y) == (replayed["x"], replayed["y"])


@pytest.mark.long
@pytest.mark.parametrize("source", ["imu_orientation", "imu_rate"])
def test_with_the_imu_it_ends_near_the_robots_own_odometry(stage, source):
    from rosbags import rosbag2

    with rosbag2.Reader(BAG) as reader:
        own = [data for _, _, data in reader.messages(reader.topics["/odom"].connections)]
    first, last = (read_pose(deserialize_message(bytes(own[i]), Odometry))[0] for i in (0, -1))
    assert play(stage, source).distance_to(first.inverse().then(last)) < 0.020
