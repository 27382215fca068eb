"""What a robot has published, live or in a bag, as far as the tools need it."""

import dataclasses
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from diff_odom.core.encoders.fields import Describe, Field, may_hold_counts, numeric_fields
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import FrameTree
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import DEFAULT_MOTOR_TOPICS
from diff_odom.messages import readings
from diff_odom.messages.wheel_topics import is_our_odometry
from diff_odom.tools.calibration.drive import Scan
from diff_odom.tools.logs.topics.reading import is_simulated
from diff_odom.tools.logs.topics.references import is_a_scan, scan_of
from diff_odom.tools.logs.topics.source import Topics

MAX_NUMBERS = 12_000_000  # that are kept, of all topics together
_FIELDS = 32  # of one topic
_WHOLE = 6000  # messages of /tf and of each odometry that are all kept, as they show who sends them
# The least ns between two messages that are kept. Counts may be steps, so all of them are.
_SPACING = {"Imu": 18e6, "Odometry": 45e6, "Clock": 200e6, "LaserScan": 180e6}
_MAX_SCANS = 700  # which are two minutes or more
# The kinds of topic that are read for their meaning. Any other may hold counts.
STACK_KINDS = ("Odometry", "TFMessage", "description")
_STANDARD = ("Twist", "TwistStamped", "Imu", "LaserScan", "Clock", *STACK_KINDS)


class Series:
    """Rows of a stamp (0 if there is none) and an arrival in ns, and some numbers."""

    def __init__(self) -> None:
        self._times = array("q")
        self._numbers = array("d")
        self._width = 0

    def __len__(self) -> int:
        return len(self._times) // 2

    def add(self, stamp: int, arrival: int, numbers: Sequence[float]) -> None:
        self._width = len(numbers)
        self._numbers.extend(numbers)
        self._times.extend((stamp, arrival))

    def last(self) -> Sequence[float]:
        return self._numbers[-self._width :]

    def columns(self) -> tuple[Array, Array, Array]:
        """Copies, because a listener may be adding rows: stamps, arrivals and rows of numbers."""
        times = np.frombuffer(self._times[:], np.int64).reshape(-1, 2)
        numbers = np.frombuffer(self._numbers[: len(times) * self._width])
        return times[:, 0], times[:, 1], numbers.reshape(len(times), -1)


@dataclasses.dataclass(eq=False)
class Channel:
    """A number that may be wheel data. A joint's series has its position and its velocity."""

    topic: str
    name: str  # a joint's, or a field as left_encoder takes it
    series: Series
    column: int = 0
    family: str = ""  # a robot's two wheels are of one family
    is_joint: bool = False
    span: float = 0.0  # at which its type rolls over
    label: str = ""  # what the message itself calls it

    def column_of(self, speeds: bool) -> int:
        return int(speeds) if self.is_joint else self.column


class Observation:
    """`given` holds the parameters so far, by which our own topics are known."""

    raw = False

    def __init__(self, describe: Describe, namespace: str, given: Mapping[str, Any]) -> None:
        self.namespace = namespace
        self._given = given
        self.channels: dict[tuple[str, str], Channel] = {}
        self.commands: dict[str, Series] = {}  # m/s and rad/s
        self.imus: dict[str, Series] = {}  # as `readings.imu_numbers` has them
        self.odometries: dict[str, Series] = {}  # x, y, yaw, m/s and rad/s
        self.own_odometries: dict[str, Series] = {}  # the same, from our own odometry_node
        self.scans: dict[str, tuple[Series, list[Scan]]] = {}  # the series has only their times
        self.clock = Series()
        self.frames: dict[str, tuple[str, str]] = {}  # of each Imu and Odometry topic
        self.transforms: dict[tuple[str, str], Series] = {}  # as odometries, by parent and child
        self.static = FrameTree()
        self.static_links: dict[tuple[str, str], None] = {}  # every parent and child
        self.tf_topic = ""
        self.description: str | None = None
        self.unreadable: dict[str, str] = {}  # why, by topic
        self.simulated = False
        self.stalled = False  # the listener itself was held up, so arrivals have false gaps
        self.motors_take_turns = False  # each was tried alone
        self.numbers = 0
        self._describe = describe
        self._heard: Counter[str] = Counter()  # messages on each topic, kept or not,
        self._arrivals: dict[str, tuple[int, int]] = {}  # and the first and the last arrival
        self._kinds: dict[str, str] = {}
        self._fields: dict[str, tuple[list[Field], Series]] = {}
        self._due: dict[str, float] = defaultdict(float)

    def full_name(self, name: str) -> str:
        return name if name.startswith("/") else f"{self.namespace}/{name}"

    def rate(self, topic: str) -> float:
        """In Hz."""
        first, last = self._arrivals.get(topic, (0, 0))
        return (self._heard[topic] - 1) * 1e9 / (last - first) if last > first else math.nan

    def wants(self, topic: str, message_type: str) -> bool:
        if not topic.startswith((f"{self.namespace}/", "/tf", "/clock")):
            return False
        if topic in map(self.full_name, self._given.get("output_topics") or DEFAULT_MOTOR_TOPICS):
            return False
        kind = self._kinds[topic] = _kind_of(topic, message_type)
        try:
            if kind in _STANDARD:
                return bool(self._describe(message_type))
            return may_hold_counts(message_type) and self._find_fields(topic, message_type)
        except DiffOdomError as error:
            self.unreadable[topic] = str(error)
            return False

    def keeps(self, topic: str, arrival: int) -> bool:
        """Whether this message is worth decoding."""
        kind = self._kinds[topic]
        if self.numbers > MAX_NUMBERS:
            return False
        self._heard[topic] += 1
        self._arrivals[topic] = self._arrivals.get(topic, (arrival,))[0], arrival
        if topic in self.scans and len(self.scans[topic][1]) >= _MAX_SCANS:
            return False
        if kind == "TFMessage" and not topic.endswith("static"):
            return self._heard[topic] <= _WHOLE
        if kind == "Odometry" and self._heard[topic] <= _WHOLE:
            return True
        if spacing := _SPACING.get(kind):
            if arrival < self._due[topic] <= arrival + spacing:
                return False
            self._due[topic] = arrival + spacing
        return True

    def add(self, topic: str, message: Any, arrival: int) -> None:
        kind, stamp = self._kinds[topic], readings.stamp_of(message)
        if kind == "joints" and len(message.name):
            self._add_joints(topic, message, arrival)
        elif topic in self._fields:
            self._add_fields(topic, message, stamp, arrival)
        elif kind == "Imu":
            self.frames[topic] = message.header.frame_id, ""
            self._add(self.imus, topic, stamp, arrival, readings.imu_numbers(message))
        elif kind == "Odometry":
            self._add_odometry(topic, message, stamp, arrival)
        elif kind == "TFMessage":
            self._add_transforms(topic, message, arrival)
        elif kind == "LaserScan":
            self._add_scan(topic, message, stamp, arrival)
        elif kind == "Clock":
            stamp = readings.nanoseconds(message.clock.sec, message.clock.nanosec)
            self.clock.add(stamp, arrival, [0.0])
        elif kind == "description":
            self.description = message.data
        else:
            self._add_command(topic, message, stamp, arrival)

    def _find_fields(self, topic: str, message_type: str) -> bool:
        root = Field(topic.removeprefix(f"{self.namespace}/"), ())
        series = Series()
        fields = list(numeric_fields(root, message_type, self._describe, 8))[:_FIELDS]
        self._fields[topic] = fields, series
        for column, field in enumerate(fields):
            span = field.span(message_type, self._describe) or 0.0
            family = f"{message_type} {span}"
            channel = Channel(topic, str(field), series, column, family, span=span)
            self.channels[topic, str(field)] = channel
        return bool(fields)

    def _add(
        self, topics: dict[Any, Series], topic: Any, stamp: int, arrival: int, row: Sequence[float]
    ) -> None:
        series = topics.get(topic) or Series()
        series.add(stamp, arrival, row)
        topics[topic] = series
        self.numbers += len(row) + 2

    def _add_command(self, topic: str, message: Any, stamp: int, arrival: int) -> None:
        twist = readings.planar_twist(message)
        if not all(abs(value) < 1e6 for value in twist):
            return
        if topic == self.full_name(self._given.get("odom_input", "")):
            self._add(self.odometries, topic, stamp, arrival, (0.0, 0.0, 0.0, *twist))
        else:
            self._add(self.commands, topic, stamp, arrival, twist)

    def _add_scan(self, topic: str, message: Any, stamp: int, arrival: int) -> None:
        if is_a_scan(message):
            scan = scan_of(message, stamp)
            series, scans = self.scans.get(topic) or (Series(), [])
            scans.append(scan)
            series.add(stamp and round(scan.time * 1e9), arrival, [0.0])
            self.scans[topic] = series, scans

    def _add_fields(self, topic: str, message: Any, stamp: int, arrival: int) -> None:
        fields, series = self._fields[topic]
        if not series and self._kinds[topic] == "JointState":
            for field in fields:
                names = message.name[field.path[-1] :][:1]
                self.channels[topic, str(field)].label = "".join(names)
        series.add(stamp, arrival, [field.read(message) for field in fields])
        self.numbers += len(fields) + 2

    def _add_joints(self, topic: str, message: Any, arrival: int) -> None:
        stamp, _, names, positions, velocities = readings.joint_reading(message, arrival)
        nothing = [math.nan] * len(names)
        for name, *row in zip(names[:100], [*positions, *nothing], [*velocities, *nothing]):
            channel = self.channels.get((topic, name))
            if channel is None:
                channel = Channel(topic, name, Series(), family=topic, is_joint=True)
            channel.series.add(stamp, arrival, row)
            self.channels[topic, name] = channel
            self.numbers += 4

    def _add_odometry(self, topic: str, message: Any, stamp: int, arrival: int) -> None:
        own = self._given.get("odom_topic", "odom")
        own = "wheel_odom" if own == self._given.get("odom_input") else own
        is_our_topic = topic == self.full_name(own)
        fixed_variances = self._given.get("twist_covariance_diagonal") if is_our_topic else None
        is_ours = is_our_odometry(message, fixed_variances)
        if not (is_ours and topic in self.frames):
            self.frames[topic] = (
                message.header.frame_id.strip("/"),
                message.child_frame_id.strip("/"),
            )
        row = *readings.planar_pose(message.pose.pose), *readings.planar_twist(message.twist)
        self._add(self.own_odometries if is_ours else self.odometries, topic, stamp, arrival, row)

    def _add_transforms(self, topic: str, message: Any, arrival: int) -> None:
        self.tf_topic = max(self.tf_topic, topic.removesuffix("_static"), key=len)
        for transform in message.transforms:
            if not (link := readings.link_of(transform)):
                continue
            if topic.endswith("static"):
                self.static.add(link)
                self.static_links[link[:2]] = None
            else:
                stamp = readings.stamp_of(transform)
                self._add(
                    self.transforms, link[:2], stamp, arrival, (*link.transform.planar(), 0.0, 0.0)
                )


def observe(
    source: Topics,
    namespace: str,
    given: Mapping[str, Any],
    progress: Progress = lambda share: None,
    kinds: Collection[str] = (),
) -> Observation:
    """Of the topics of these `kinds`, or else of all."""
    observation = Observation(source.describe, namespace, given)
    topics = [
        topic
        for topic, kind in source.types.items()
        if (not kinds or _kind_of(topic, kind) in kinds) and observation.wants(topic, kind)
    ]
    for topic, arrival, message in source.messages(topics, progress, observation.keeps):
        observation.add(topic, message, arrival)
    counted = {c.topic for c in observation.channels.values() if len(c.series)}
    counted |= observation.odometries.keys()
    observation.simulated = any(is_simulated(source, topic) for topic in counted)
    return observation


def _kind_of(topic: str, message_type: str) -> str:
    kind = readings.standard_name(message_type)
    if topic == "/clock":
        return "Clock"
    if kind == "JointState" and topic.endswith("/joint_states"):
        return "joints"
    if kind == "String" and topic.endswith("robot_description"):
        return "description"
    return kind
