"""Messages with arbitrary contents, many of them close enough to good ones to get far."""

from hypothesis import strategies as st
from sensor_msgs.msg import Imu, JointState

from support.odometry import WHEELS

words = st.text(st.characters(blacklist_categories=["Cs"], blacklist_characters="\0"), max_size=9)
values = st.floats(-1, 1) | st.floats()
_arrays = st.lists(values, min_size=2, max_size=2) | st.lists(values, max_size=5)
_names = st.just(list(WHEELS)) | st.lists(st.sampled_from(WHEELS) | words, max_size=5)


def _with_header(draw, message):
    message.header.frame_id = draw(words)
    message.header.stamp.sec = draw(st.integers(0, 3) | st.integers(-(2**31), 2**31 - 1))
    message.header.stamp.nanosec = draw(st.integers(0, 2**32 - 1))
    return message


@st.composite
def joint_states(draw):
    arrays = {name: draw(_arrays) for name in ("position", "velocity", "effort")}
    message = JointState(name=draw(_names))
    for name, array in arrays.items():
        getattr(message, name).extend(array)
    return _with_header(draw, message)


@st.composite
def imus(draw):
    message = Imu()
    q = message.orientation
    q.x, q.y, q.z, q.w, message.angular_velocity.z = (draw(values) for _ in range(5))
    message.angular_velocity.x, message.linear_acceleration.z = draw(values), 10 * draw(values)
    message.orientation_covariance[0] = draw(st.just(-1.0) | values)
    message.angular_velocity_covariance[0] = draw(st.just(-1.0) | values)
    return _with_header(draw, message)
