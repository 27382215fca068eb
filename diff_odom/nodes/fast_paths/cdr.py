"""The fast way to read and write the nodes' messages: as their CDR bytes.

Building and converting message objects costs rclpy several times what the odometry costs.
`fastest_messages` uses this way only after seeing it agree with rclpy's.

CDR in brief: four bytes that give the byte order, then the fields in order, each aligned to its
own size. A string or a sequence starts with its length, and a string ends with a zero.
"""

import math
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from geometry_msgs.msg import TwistStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, JointState

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimate
from diff_odom.core.odometry.twist_noise import VARIANCE_FLOOR
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading_of, joint_reading, nanoseconds, planar_twist
from diff_odom.nodes.runtime.messages import Messages, split_stamp

_LITTLE_ENDIAN = b"\0\1\0\0"
_ORDERS = {b"\0\1": "<", b"\0\0": ">"}
_NUMBERS = {"Int16": "h", "Int32": "i", "Int64": "q", "Float32": "f", "Float64": "d"}
_OTHER_ENCODINGS = [bytes([0, kind]) for kind in range(6, 12)]  # of XCDR2
_SHORTEST_MESSAGE = 36  # bytes; a JointState with nothing in it
_FRAME_AT = 12  # after the four bytes and the stamp
_LAYOUTS = 8  # publishers whose layout is remembered

# The entries of a 6x6 covariance that a planar robot fills: xx, xy, xa; yx, yy, ya; the variances
# of z, roll and pitch; ax, ay, aa. All others are zero, which `struct` writes for "x".
_COVARIANCE = "2d24xd 2d24xd 16xd48xd48xd8x 2d24xd"
_POSE = "2d8x 4d"


class _Layout(NamedTuple):
    """Where the numbers lie in the JointStates of one publisher."""

    names: tuple[str, ...]
    start: bytes  # its first two bytes
    text: bytes  # its frame and names, with their lengths and padding
    mask: int  # the bits of `text` that are not padding, which may hold anything
    bits: int
    counts: tuple[int, int]  # of positions and of velocities
    unpack: Callable[[bytes], tuple[Any, ...]]
    size: int


class JointStateBytes:
    def __init__(self) -> None:
        self._layouts: list[_Layout] = []

    @classmethod
    def agrees_with_rclpy(cls) -> bool:
        joints = JointState(name=["a", "bc"], position=[1.0, 2.0], velocity=[3.0, 4.0])
        try:
            return cls().read(serialize_message(joints), 1) == joint_reading(joints, 1)
        except Exception:  # whatever a future rclpy raises, the plain way still works
            return False

    def read(self, message: bytes, arrival: int) -> JointReading:
        for layout in self._layouts:
            if reading := _read_as(layout, message, arrival):
                return reading
        try:
            layout = _find_layout(message)
        except (KeyError, struct.error):
            return joint_reading(_by_rclpy(message, JointState), arrival)
        self._layouts = [layout, *self._layouts[: _LAYOUTS - 1]]
        reading = _read_as(layout, message, arrival)
        return reading or joint_reading(_by_rclpy(message, JointState), arrival)


class WireMessages(Messages):
    """What the odometry node reads and writes, as bytes."""

    raw = True

    def __init__(self, settings: OdometrySettings) -> None:
        super().__init__(settings)
        self._imu_layout = _find_imu_layout(_LITTLE_ENDIAN + bytes(12))
        self._odometry_frames = _frames(settings.frames, _FRAME_AT)
        self._tf_frames = _frames(settings.frames, _FRAME_AT + 4)
        self._pack_odometry = struct.Struct(
            f"<4siI{len(self._odometry_frames)}s {_POSE} {_COVARIANCE} 2d24xd {_COVARIANCE}"
        ).pack
        self._pack_tf = struct.Struct(f"<4sIiI{len(self._tf_frames)}s {_POSE}").pack

    def read_imu(self, message: bytes, arrival: int) -> ImuReading:
        start, text, frame, unpack = self._imu_layout
        try:
            if not (message.startswith(text, _FRAME_AT) and message.startswith(start)):
                self._imu_layout = _, _, frame, unpack = _find_imu_layout(message)
            fields = unpack(message)
        except (KeyError, struct.error):
            return super().read_imu(_by_rclpy(message, Imu), arrival)
        return imu_reading_of(nanoseconds(fields[0], fields[1]), arrival, fields[2:], frame)

    def sender(self, publisher: Any) -> Any:
        return getattr(publisher.handle, "publish_raw", publisher.publish)  # skips the type checks

    def write(self, estimate: Estimate) -> tuple[bytes, bytes]:
        stamp, (x, y, yaw), pose_covariance, twist, twist_covariance = estimate
        sec, nanosec = split_stamp(stamp)
        pose = x, y, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)  # spares a call into numpy
        odometry = self._pack_odometry(
            _LITTLE_ENDIAN,
            sec,
            nanosec,
            self._odometry_frames,
            *pose,
            *_entries(pose_covariance, 0.0, self.settings.pose_covariance_diagonal),
            *twist,
            *_entries(twist_covariance, VARIANCE_FLOOR, self.settings.twist_covariance_diagonal),
        )
        return odometry, self._pack_tf(_LITTLE_ENDIAN, 1, sec, nanosec, self._tf_frames, *pose)


def read_twist(data: bytes, message_type: type) -> tuple[float, float]:
    """linear.x and angular.z of a Twist or a TwistStamped."""
    try:
        order, at = _ORDERS[data[:2]], 4
        if message_type is TwistStamped:
            at = _aligned(_FRAME_AT + 4 + struct.unpack_from(order + "I", data, _FRAME_AT)[0], 8)
        linear, angular = struct.unpack_from(order + "d32xd", data, at)
    except (KeyError, struct.error):
        return planar_twist(_by_rclpy(data, message_type))
    return linear, angular


def number_reader(message_type: type) -> Callable[[bytes], Any] | None:
    """For a message of std_msgs that is one number, what reads that from its bytes."""
    code = (
        _NUMBERS.get(message_type.__name__)
        if message_type.__module__.startswith("std_msgs")
        else None
    )
    if not code:
        return None
    orders = _ORDERS | {b"\0\7": "<", b"\0\6": ">"}  # one number is the same in plain XCDR2
    layouts = {start: struct.Struct(f"{order}4x{code}") for start, order in orders.items()}

    def read(data: bytes) -> Any:
        try:
            return layouts[data[:2]].unpack_from(data)[0]
        except (KeyError, struct.error):
            raise DiffOdomError(f"{len(data)} bytes are no {message_type.__name__}") from None

    return read


def fastest_messages(settings: OdometrySettings, warn: Callable[[str], None]) -> Messages:
    """`WireMessages` if it agrees with this ROS on sample messages, or else `Messages`."""
    fast, plain = WireMessages(settings), Messages(settings)
    try:
        if _agree(fast, plain):
            return fast
        cause = "their layout differs"
    except Exception as error:  # whatever a future rclpy raises, the plain way still works
        cause = repr(error)
    warn(f"Messages cannot be handled as bytes here ({cause}). All works, but takes more CPU.")
    return plain


def _agree(fast: WireMessages, plain: Messages) -> bool:
    imu = Imu()
    imu.orientation.z = 0.6
    imu.orientation.w = 0.8
    imu.angular_velocity.z = 5.0
    covariance = Covariance(1.0, 2.0, 3.0, 4.0, 5.0, 6.0)
    estimate = Estimate(1_000_000_002, Pose(1.0, 2.0, 3.0), covariance, (4.0, 5.0, 6.0), covariance)
    return (
        JointStateBytes.agrees_with_rclpy()
        and fast.read_imu(serialize_message(imu), 1) == plain.read_imu(imu, 1)
        and all(
            deserialize_message(data, type(message)) == message
            for data, message in zip(fast.write(estimate), plain.write(estimate))
        )
    )


def _read_as(layout: _Layout, data: bytes, arrival: int) -> JointReading | None:
    names, start, text, mask, bits, counts, unpack, size = layout
    if len(data) < size or not data.startswith(start):
        return None
    if not data.startswith(text, _FRAME_AT):
        found = int.from_bytes(data[_FRAME_AT : _FRAME_AT + len(text)], "little")
        if found & mask != bits:
            return None
    fields = unpack(data)
    second = 3 + counts[0]  # the velocities' count follows the stamp, a count and the positions
    if (fields[2], fields[second]) != counts:
        return None
    stamp = nanoseconds(fields[0], fields[1])
    return JointReading(stamp, arrival, names, fields[3:second], fields[second + 1 :])


def _find_layout(data: bytes) -> _Layout:
    order = _ORDERS[data[:2]]
    at, mask = _FRAME_AT, bytearray()

    def count() -> int:
        nonlocal at
        at = _aligned(at, 4) + 4
        return int(struct.unpack_from(order + "I", data, at - 4)[0])

    def marked(length: int) -> None:
        mask.extend(bytes(at - length - _FRAME_AT - len(mask)) + b"\xff" * length)

    def string() -> str:
        nonlocal at
        length = count()
        (text,) = struct.unpack_from(f"{length}s", data, at)
        at += length
        marked(4 + length)
        return str(text.partition(b"\0")[0].decode(errors="replace"))

    string()  # the frame
    joints = count()
    marked(4)
    names = tuple(string() for _ in range(joints))
    text = data[_FRAME_AT:at]
    form, counts = f"{order}4xiI{len(text)}x", []
    for _ in ("position", "velocity"):
        before = at
        counts.append(count())
        gap = _aligned(at, 8) - at if counts[-1] else 0
        form += f"{at - 4 - before}xI{gap}x{counts[-1]}d"
        at += gap + 8 * counts[-1]
    if at > len(data):
        raise struct.error("cut off")
    significant = int.from_bytes(mask, "little")
    bits = int.from_bytes(text, "little") & significant
    unpack = struct.Struct(form).unpack_from
    return _Layout(names, data[:2], text, significant, bits, (counts[0], counts[1]), unpack, at)


def _find_imu_layout(data: bytes) -> tuple[bytes, bytes, str, Callable[[bytes], tuple[Any, ...]]]:
    """The first two bytes, the frame as bytes and as text, and what unpacks the numbers."""
    order = _ORDERS[data[:2]]
    (length,) = struct.unpack_from(order + "I", data, _FRAME_AT)
    (text,) = struct.unpack_from(f"{4 + length}s", data, _FRAME_AT)
    skipped = _aligned(_FRAME_AT + len(text), 8) - _FRAME_AT
    numbers = struct.Struct(f"{order}4xiI{skipped}x 5d64x 4d64x 4d64x")
    frame = text[4:].partition(b"\0")[0].decode(errors="replace")
    return data[:2], text, frame, numbers.unpack_from


def _by_rclpy(data: bytes, message_type: type) -> Any:
    """For another encoding than plain CDR. Cyclone reads past the end of what is cut off."""
    if data[:2] in _OTHER_ENCODINGS and len(data) >= _SHORTEST_MESSAGE:
        with suppress(Exception):  # each middleware raises its own
            return deserialize_message(data, message_type)
    raise DiffOdomError(f"{len(data)} bytes are no {message_type.__name__}")


def _aligned(at: int, size: int) -> int:
    return at + (4 - at) % size  # alignment counts from the end of the first four bytes


def _frames(frames: tuple[str, str], at: int) -> bytes:
    """The two strings that stand at `at`, padded up to the doubles that follow."""
    data = b""
    for frame, alignment in zip(frames, (4, 8)):
        text = frame.encode() + b"\0"
        data += struct.pack("<I", len(text)) + text
        data = data.ljust(_aligned(at + len(data), alignment) - at, b"\0")
    return data


def _entries(
    planar: Covariance, other: float, diagonal: Sequence[float] | None
) -> tuple[float, ...]:
    if diagonal:
        x, y, z, roll, pitch, yaw = diagonal
        return x, 0.0, 0.0, 0.0, y, 0.0, z, roll, pitch, 0.0, 0.0, yaw
    xx, xy, xa, yy, ya, aa = planar
    return xx, xy, xa, xy, yy, ya, other, other, other, xa, ya, aa
