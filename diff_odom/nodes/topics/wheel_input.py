"""The topics on which the wheels report: `joint_states`, or those that the parameters name."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from diff_odom.core.encoders.fields import EncoderTopic, suggestions
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.errors import DiffOdomError
from diff_odom.messages.readings import joint_reading, stamp_of
from diff_odom.messages.wheel_topics import OdometryTopic, WheelTopic, sides_by_topic, wheel_topic
from diff_odom.nodes.fast_paths.cdr import JointStateBytes, number_reader
from diff_odom.nodes.runtime.configured import ConfiguredNode, Priority
from diff_odom.nodes.topics import graph

# Best effort hears reliable publishers too. The depth rides out a busy second at 1 kHz.
SENSOR = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_LOOK_INTERVAL = 0.1  # s between looks for a publisher, which tells a topic's type
_MIN_DELAY = 30_000_000  # ns; a shorter one is ordinary jitter
_MAX_DRIFT = 1e-3  # of the sender's clock against ours


class WheelInput:
    """`on_reading` is called with the node's lock held. See `wait_set` for what it may return."""

    def __init__(
        self,
        node: ConfiguredNode[Any],
        reader: WheelReader,
        on_reading: Callable[[JointReading], float | None],
        priority: Priority = Priority.USUAL,
    ) -> None:
        self._node = node
        self._reader = reader
        self._on_reading = on_reading
        self._priority = priority
        self.subscriptions: tuple[Any, ...] = ()
        # ROS remaps a name each time that it is used, so it must get the name before remapping.
        expand = functools.partial(node.resolve_topic_name, only_expand=True)
        self._waiting = sides_by_topic(node.settings, expand)
        self._mistakes: dict[str, str] = {}
        self._arrivals = Arrivals(node)
        self.odometry: OdometryTopic | None = None  # once odom_input is read
        self.topics = [node.resolve_topic_name(topic) for topic in self._waiting]
        if self._waiting:
            self._timer = node.create_timer(_LOOK_INTERVAL, self._look, clock=node.steady_clock)
        else:
            raw = JointStateBytes.agrees_with_rclpy()
            self._read_joints = JointStateBytes().read if raw else joint_reading
            joints = self._listen(JointState, "joint_states", self.on_joints, raw)
            self.topics = [joints.topic_name]

    def on_joints(self, message: Any, info: Any = None) -> float | None:
        with self._node.lock:
            return self._on_reading(self._read_joints(message, self._arrivals.of(info)))

    def advice(self) -> str:
        """What the graph shows of why no sample has come."""
        if self._mistakes:
            return " ".join(self._mistakes.values())
        types = graph.published_types(self._node)
        for publisher in self._node.publishers:
            if publisher.topic_name not in self.topics:
                types.pop(publisher.topic_name, None)
        others = suggestions(types, graph.describe)
        found = types.get(self.topics[0], "JointState")
        if self._node.settings.reads_joint_states and not found.endswith("JointState"):
            return f"{self.topics[0]} is published as {found}. {others}"
        return others

    def _look(self) -> None:
        for topic, sides in list(self._waiting.items()):
            if kind := graph.published_type(self._node, topic):
                try:
                    encoder = wheel_topic(self._node.settings, sides, kind, graph.describe)
                except DiffOdomError as error:
                    self._mistakes[topic] = f"{error}."
                    continue
                self._subscribe(graph.message_class(kind), topic, encoder)
                self._mistakes.pop(topic, None)
                del self._waiting[topic]
        if not self._waiting:
            self._timer.cancel()

    def _subscribe(self, message_type: type, topic: str, encoder: WheelTopic) -> None:
        node, arrivals = self._node, Arrivals(self._node)

        read_number = number_reader(message_type)

        def on_message(message: Any, info: Any) -> float | None:
            with node.lock:
                arrival = arrivals.of(info)
                if read_number and isinstance(encoder, EncoderTopic):
                    return self._on_reading(
                        encoder.reading_of_number(read_number(message), arrival)
                    )
                return self._on_reading(encoder.reading(message, stamp_of(message), arrival))

        with node.lock:
            if isinstance(encoder, OdometryTopic):
                self.odometry = encoder
            self._reader.assume_rollover(encoder.span)
            self._listen(message_type, topic, on_message, raw=bool(read_number))

    def _listen(self, message_type: type, topic: str, callback: Any, raw: bool) -> Any:
        subscription = self._node.listen(message_type, topic, callback, SENSOR, raw, self._priority)
        self.subscriptions = (*self.subscriptions, subscription)
        return subscription


class Arrivals:
    """When a topic's message would have arrived, had this process not been held up.

    After a pause, all that has queued comes at once, and one wheel's old count would be paired with
    the other's new one. DDS tells when each was sent, by a clock of which only differences count.
    """

    def __init__(self, node: ConfiguredNode[Any]) -> None:
        self._node = node
        self._sent = 0  # ns; of the last message,
        self._arrival = 0  # and its arrival
        self._transit = math.inf  # ns; the least that a message has seemed to take

    def of(self, info: Any) -> int:
        """In ns on the node's clock. `info` is what DDS knows of the message, if anything."""
        now = self._node.now()
        sent = info["source_timestamp"] if info else 0
        transit = (time.time_ns() if self._node.simulated else now) - sent
        interval = sent - self._sent
        self._sent = sent
        if interval > 0:
            self._transit = min(self._transit + _MAX_DRIFT * interval, transit)
        else:  # another sender, or none that is known
            self._transit = transit
        delay = round(transit - self._transit)
        is_late = delay > _MIN_DELAY and now >= self._arrival
        self._arrival = max(now - delay, self._arrival) if is_late else now
        return self._arrival
