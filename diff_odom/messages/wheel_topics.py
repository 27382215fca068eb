"""Wheel data that is no named joints: fields of any message, or another driver's Odometry."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from diff_odom.core.encoders.fields import Describe, EncoderTopic, encoder_fields
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.totals import DriverOdometry
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.kinematics import wheel_motion
from diff_odom.core.settings.parameters import Encoders
from diff_odom.messages.readings import planar_pose, standard_name

_NO_WHEELS = re.compile(
    r"truth|mocap|filter|ekf|slam|amcl|gps|visual|vio|camera|zed|t265|lidar|laser|rf2o|icp", re.I
)


class OdometryTopic:
    """Its poses count; or with `position_feedback: false`, its twists."""

    span = 0.0

    def __init__(self, settings: Encoders) -> None:
        self._settings = settings
        self._driver = DriverOdometry(settings.wheel_separation)

    def reading(self, message: Any, stamp: int, arrival: int) -> JointReading:
        settings, names = self._settings, self._settings.wheel_names
        if settings.position_feedback:
            travel = self._driver.travel(planar_pose(message.pose.pose))
            return JointReading(stamp, arrival, names, settings.per_joint(*travel))
        twist = message.twist.twist
        speeds = wheel_motion(twist.linear.x, twist.angular.z, settings.wheel_separation)
        return JointReading(stamp, arrival, names, (), settings.per_joint(*speeds))


WheelTopic = EncoderTopic | OdometryTopic


def command_topic(topics: Iterable[str]) -> str:
    """Of several with twists, the one that most likely drives the base."""
    return min(topics, key=lambda name: (not name.endswith("/cmd_vel"), len(name)))


def may_be_wheel_odometry(topic: str) -> bool:
    """By the name of an Odometry topic."""
    return not _NO_WHEELS.search(topic)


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
    if standard_name(message_type) != "Odometry":
        raise DiffOdomError(
            f"odom_input is '{settings.odom_input}', which is a {message_type} and no Odometry"
        )
    return OdometryTopic(settings)
