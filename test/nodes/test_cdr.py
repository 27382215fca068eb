"""The fast way with messages gives what rclpy's gives."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, JointState
from tf2_msgs.msg import TFMessage

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimate
from diff_odom.messages.readings import joint_reading
from diff_odom.nodes.fast_paths.cdr import JointStateBytes, WireMessages, fastest_messages
from diff_odom.nodes.runtime.messages import Messages

from support.messages import imus, joint_states, words
from support.odometry import settings

finite = st.floats(-1e9, 1e9)
covariances = st.builds(Covariance, *[finite] * 6)
estimates = st.builds(
    Estimate,
    st.integers(0, 2**62),
    st.builds(Pose, finite, finite, finite),
    covariances,
    st.tuples(finite, finite, finite),
    covariances,
)
diagonals = st.none() | st.lists(st.floats(0, 1e9), min_size=6, max_size=6)


def big_endian(message):
    """As a sender of the other byte order writes it, with rubbish in the padding."""
    data = bytearray(4)

    def put(form, *values):
        if values:
            data.extend(b"\xaa" * ((4 - len(data)) % struct.calcsize(form)))
            data.extend(struct.pack(f">{len(values)}{form}", *values))

    def put_text(text):
        put("I", len(text.encode()) + 1)
        data.extend(text.encode() + b"\0")

    put("i", message.header.stamp.sec)
    put("I", message.header.stamp.nanosec)
    put_text(message.header.frame_id)
    if isinstance(message, Imu):
        for name in ("orientation", "angular_velocity", "linear_acceleration"):
            value = getattr(message, name)
            put("d", *(getattr(value, axis) for axis in "xyzw" if hasattr(value, axis)))
            put("d", *getattr(message, f"{name}_covariance"))
    else:
        put("I", len(message.name))
        for name in message.name:
            put_text(name)
        for values in (message.position, message.velocity, message.effort):
            put("I", len(values))
            put("d", *values)
    return bytes(data)


@given(st.lists(joint_states(), min_size=1, max_size=6))
def test_joint_states_are_read_as_rclpy_reads_them(messages):
    fast = JointStateBytes()
    for message in messages * 2:  # the second time by a remembered layout
        for data in (serialize_message(message), big_endian(message)):
            expected = joint_reading(deserialize_message(data, JointState), 5)
            assert repr(fast.read(data, 5)) == repr(expected)  # repr, so NaN equals NaN


@given(imus())
def test_imu_messages_are_read_as_rclpy_reads_them(message):
    for data in (serialize_message(message), big_endian(message)):
        expected = Messages(settings()).read_imu(deserialize_message(data, Imu), 5)
        found = WireMessages(settings()).read_imu(data, 5)
        assert repr(found) == repr(expected)


@given(words, words, estimates, diagonals, diagonals)
def test_what_is_written_is_what_rclpy_would_send(odom, base, estimate, of_pose, of_twist):
    robot = settings(
        odom_frame_id=f"o{odom}",
        base_frame_id=f"b{base}",
        pose_covariance_diagonal=of_pose,
        twist_covariance_diagonal=of_twist,
    )
    odometry, transform = WireMessages(robot).write(estimate)
    found = deserialize_message(odometry, Odometry), deserialize_message(transform, TFMessage)
    assert found == Messages(robot).write(estimate)


def test_bytes_that_are_cut_off_are_refused_even_with_a_known_layout(monkeypatch):
    fast, data = JointStateBytes(), serialize_message(JointState(name=["a"], position=[1.0]))
    assert fast.read(data, 5).positions == (1.0,)
    monkeypatch.delattr("diff_odom.nodes.fast_paths.cdr.deserialize_message")  # Cyclone would crash
    for length in (0, 3, 14, 22, 38):
        with pytest.raises(DiffOdomError, match="no JointState"):
            fast.read(data[:length], 5)


def test_the_fast_way_is_taken_only_while_it_agrees_with_rclpy(monkeypatch):
    warnings = []
    assert type(fastest_messages(settings(), warnings.append)) is WireMessages
    monkeypatch.setattr("diff_odom.nodes.fast_paths.cdr._POSE", "8x2d 4d")
    assert type(fastest_messages(settings(), warnings.append)) is Messages
    assert ["more CPU" in warning for warning in warnings] == [True]
