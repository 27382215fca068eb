"""Wheel data that is no named joints: fields of any message, or another driver's Odometry."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from diff_odom.core.encoders.driver_odometry import DriverOdometry
from diff_odom.core.encoders.fields import Describe, EncoderTopic, encoder_fields
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.odometry.twist_noise import VARIANCE_FLOOR
from diff_odom.core.settings.parameters import LIMITED_COMMANDS, Encoders
from diff_odom.messages.readings import planar_pose, planar_twist, standard_name

_NO_WHEELS = re.compile(
    r"truth|mocap|(?<!un)filter|ekf|fus|combined|slam|amcl|gps|visual|vio|camera|zed|t265|lidar|"
    r"laser|rf2o|icp",
    re.I,
)
_ONLY_WHEELS = re.compile(r"raw|unfiltered|wheel|encoder|cont|diff_?drive", re.I)


class OdometryTopic:
    """An Odometry, a Twist or a TwistStamped."""

    span = 0.0

    def __init__(self, settings: Encoders, has_pose: bool) -> None:
        self.driver = DriverOdometry(settings)
        self._has_pose = has_pose
        self.child_frame = ""  # of the last message

    def reading(self, message: Any, stamp: int, arrival: int) -> JointReading:
        if not self._has_pose:
            return self.driver.reading(stamp, arrival, None, planar_twist(message))
        self.child_frame = message.child_frame_id
        pose = planar_pose(message.pose.pose)
        twist = planar_twist(message.twist)
        return self.driver.reading(stamp, arrival, pose, twist)


WheelTopic = EncoderTopic | OdometryTopic


def command_topic(topics: Iterable[str], settings: Encoders) -> str:
    """Of several with twists, the one that most likely is what the wheels were told."""
    names = (LIMITED_COMMANDS, settings.cmd_vel_topic.strip("/"))

    def rank(topic: str) -> tuple[list[bool], int]:
        return [not f"/{topic}".endswith(f"/{name}") for name in names], len(topic)

    return min(topics, key=rank)


def by_rawness(topics: Iterable[str]) -> list[str]:
    """The Odometry topics whose names allow for wheel odometry, the likeliest first.

    Beside one that is called raw, a plain /odom is a filter's.
    """
    possible = [topic for topic in topics if not _NO_WHEELS.search(topic)]
    return sorted(possible, key=lambda topic: (not _ONLY_WHEELS.search(topic), len(topic)))


def is_our_odometry(message: Any, fixed_variances: Sequence[float] | None = None) -> bool:
    """By the twist's variances: those of what we cannot measure, or twist_covariance_diagonal."""
    variances = tuple(message.twist.covariance[::7])
    return variances[2:5] == (VARIANCE_FLOOR,) * 3 or variances == fixed_variances


def sides_by_topic(settings: Encoders, resolve: Callable[[str], str]) -> dict[str, list[int]]:
    """For each topic that the parameters name, by its full name: 0 for left, 1 for right."""
    if settings.odom_input:
        return {resolve(settings.odom_input): [0, 1]}
    topics = [resolve(field.topic) for field in encoder_fields(settings)]
    return {topic: [side for side in (0, 1) if topics[side] == topic] for topic in topics}


def wheel_topic(
    settings: Encoders, sides: list[int], message_type: str, describe: Describe
) -> WheelTopic:
    if not settings.odom_input:
        return EncoderTopic(settings, sides, message_type, describe)
    kind = standard_name(message_type)
    if kind not in ("Odometry", "Twist", "TwistStamped"):
        raise DiffOdomError(
            f"odom_input is '{settings.odom_input}', which is a {message_type} and no Odometry, "
            "Twist or TwistStamped"
        )
    return OdometryTopic(settings, has_pose=kind == "Odometry")
