"""What a robot has published, live or in a bag, as far as the check needs it."""

import dataclasses
import math
from collections import defaultdict
from typing import Any

import numpy as np

from diff_odom.core.encoders.fields import Describe, Field, may_hold_counts, numeric_fields
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import FrameTree
from diff_odom.messages.readings import imu_reading, joint_reading, link_of, stamp_of

_MESSAGES = 200_000  # of one topic; the rest adds nothing
_FIELDS = 32  # of one topic


@dataclasses.dataclass(eq=False)
class Channel:
    """A number that may be a wheel's count."""

    topic: str
    name: str  # a joint's, or a field as left_encoder takes it
    is_joint: bool = False
    span: float = 0.0  # at which its type rolls over
    rows: list[tuple[int, int, float, float]] = dataclasses.field(default_factory=list)

    def columns(self) -> tuple[Array, Array, Array]:
        """Arrival (s), position and velocity; NaN where it has none."""
        _, arrival, position, velocity = np.array(self.rows, float).reshape(-1, 4).T
        return arrival / 1e9, position, velocity

    @property
    def only_velocities(self) -> bool:
        _, position, velocity = self.columns()
        return (
            not np.any(np.diff(position[np.isfinite(position)]))
            and np.any(np.abs(velocity) > 0.05).item()
        )


class Observation:
    def __init__(self, describe: Describe, namespace: str = "") -> None:
        self._describe, self._namespace = describe, namespace
        self._fields: dict[str, list[tuple[Field, float]]] = {}
        self._counts: dict[str, int] = defaultdict(int)
        self.channels: dict[tuple[str, str], Channel] = {}
        self.commands: dict[str, list[tuple[float, float, float]]] = defaultdict(list)  # s, v, w
        self.imus: dict[str, list[ImuReading]] = defaultdict(list)
        self.static, self.moving = FrameTree(), FrameTree()
        self.description: str | None = None
        self.unreadable: dict[str, str] = {}  # why, by topic
        self.simulated = False

    def wants(self, topic: str, message_type: str) -> bool:
        kind = message_type.rpartition("/")[2]
        if not topic.startswith((f"{self._namespace}/", "/tf")) or topic.endswith(
            ("command", "commands")
        ):
            return False
        if kind in ("Twist", "TwistStamped", "Imu", "TFMessage") or topic.endswith(
            "robot_description"
        ):
            return True
        if not may_hold_counts(message_type):
            return False
        try:
            root = Field(topic.removeprefix(f"{self._namespace}/"), ())
            fields = list(numeric_fields(root, message_type, self._describe, 8))[:_FIELDS]
            self._fields[topic] = [(f, f.span(message_type, self._describe) or 0.0) for f in fields]
        except DiffOdomError as error:
            self.unreadable[topic] = str(error)
        return bool(self._fields.get(topic))

    def add(self, topic: str, message_type: str, message: Any, arrival: int) -> None:
        self._counts[topic] += 1
        kind = message_type.rpartition("/")[2]
        if self._counts[topic] > _MESSAGES:
            return
        if kind.startswith("Twist"):
            twist = getattr(message, "twist", message)
            if math.isfinite(twist.linear.x + twist.angular.z):
                self.commands[topic].append((arrival / 1e9, twist.linear.x, twist.angular.z))
        elif kind == "Imu":
            self.imus[topic].append(imu_reading(message, arrival))
        elif kind == "TFMessage":
            for link in filter(None, map(link_of, message.transforms)):
                (self.static if topic.endswith("static") else self.moving).add(link)
        elif kind == "String":
            self.description = message.data
        elif kind == "JointState" and len(message.name) and topic.endswith("/joint_states"):
            self._add_joints(topic, joint_reading(message, arrival))
        else:
            for field, span in self._fields.get(topic, ()):
                if not math.isnan(value := field.read(message)):
                    channel = self._channel(Channel(topic, str(field), span=span))
                    channel.rows.append((stamp_of(message), arrival, value, math.nan))

    def _add_joints(self, topic: str, reading: JointReading) -> None:
        stamp, arrival, names, positions, velocities = reading
        nothing = [math.nan] * len(names)
        for name, position, velocity in zip(names, [*positions, *nothing], [*velocities, *nothing]):
            self._channel(Channel(topic, name, True)).rows.append(
                (stamp, arrival, position, velocity)
            )

    def _channel(self, new: Channel) -> Channel:
        return self.channels.setdefault((new.topic, new.name), new)
