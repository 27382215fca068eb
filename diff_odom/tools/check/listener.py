"""Listens to a live robot for `diff_odom check`. It has no publisher of its own."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from diff_odom.nodes.runtime import graph
from diff_odom.tools.check.observation import Observation

_ANY = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LOOK = 0.25  # s between looks for new topics
_STALL = 0.4  # s by which a look is late if this computer has held the listener up


@contextmanager
def listening(namespace: str, given: Mapping[str, Any]) -> Iterator[Observation]:
    """The observation grows in a thread of its own, so that studying it holds nothing up."""
    context, done = rclpy.Context(), threading.Event()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    observation = Observation(graph.describe, namespace, given)
    thread = threading.Thread(target=_listen, args=(context, observation, done))
    thread.start()
    try:
        yield observation
    finally:
        done.set()
        thread.join()
        context.try_shutdown()


def _listen(context: Any, observation: Observation, done: threading.Event) -> None:
    node = rclpy.create_node(
        "diff_odom_check", context=context, enable_rosout=False, start_parameter_services=False
    )
    executor, known = SingleThreadedExecutor(context=context), set[str]()
    executor.add_node(node)
    while not done.is_set():
        until = time.monotonic() + _LOOK
        for topic, _ in node.get_topic_names_and_types():
            if topic not in known and (kind := graph.published_type(node, topic)):
                known.add(topic)
                if observation.wants(topic, kind):
                    _subscribe(node, topic, kind, observation)
        observation.simulated = "/clock" in known
        while (left := until - time.monotonic()) > 0:
            with suppress(RuntimeError, UnicodeError):  # a message that rclpy cannot convert
                executor.spin_once(timeout_sec=left)
        observation.stalled |= left < -_STALL
    executor.shutdown()
    node.destroy_node()


def _subscribe(node: Any, topic: str, kind: str, observation: Observation) -> None:
    def on_message(message: Any, info: Any) -> None:
        """By the time at which DDS received it, if that is known."""
        arrival = info.get("received_timestamp") or time.time_ns()
        if observation.keeps(topic, arrival):
            observation.add(topic, message, arrival)

    gives_info = hasattr(Subscription, "CallbackType")  # Humble does not
    node.create_subscription(
        graph.message_class(kind),
        topic,
        on_message if gives_info else lambda message: on_message(message, {}),
        _LATCHED if topic.endswith(("robot_description", "tf_static")) else _ANY,
    )
