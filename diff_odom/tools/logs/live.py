"""Listens to a live robot's topics. It has no publisher of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from diff_odom.nodes.runtime import graph
from diff_odom.tools.logs.capture import is_latched

_ANY = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_QUIET = ["--ros-args", "--log-level", "error", "--disable-external-lib-logs"]
_LOOK_INTERVAL = 0.25  # s between looks for new topics
# rclpy forgets what is ready when the timeout changes, and would serve only the first topic.
_SPIN_TIMEOUT = 0.05  # s
_STALL_TIME = 0.4  # s by which the listener is late if this computer has held it up


class Consumer(Protocol):
    raw: bool  # it takes messages as bytes
    simulated: bool  # /clock is published
    stalled: bool  # the listener was held up, so arrivals have false gaps

    def wants(self, topic: str, message_type: str) -> bool: ...

    def keeps(self, topic: str, arrival: int) -> bool: ...

    def add(self, topic: str, message: Any, arrival: int) -> None: ...


@contextmanager
def listening(name: str, consumer: Consumer) -> Iterator[Any]:
    """Yields the node. It spins in a thread of its own, so that other work holds nothing up."""
    context, done = rclpy.Context(), threading.Event()
    rclpy.init(args=_QUIET, context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(
        name, context=context, enable_rosout=False, start_parameter_services=False
    )
    thread = threading.Thread(target=_listen, args=(node, consumer, done))
    thread.start()
    try:
        yield node
    finally:
        done.set()
        thread.join()
        node.destroy_node()
        context.try_shutdown()


def _listen(node: Any, consumer: Consumer, done: threading.Event) -> None:
    executor = SingleThreadedExecutor(context=node.context)
    known = set[str]()
    executor.add_node(node)
    while not done.is_set():
        until = time.monotonic() + _LOOK_INTERVAL
        for topic, _ in node.get_topic_names_and_types():
            if topic not in known and (kind := graph.published_type(node, topic)):
                known.add(topic)
                if consumer.wants(topic, kind):
                    _subscribe(node, topic, kind, consumer)
        consumer.simulated = "/clock" in known
        while time.monotonic() < until:
            with suppress(RuntimeError, UnicodeError):  # a message that rclpy cannot convert
                executor.spin_once(timeout_sec=_SPIN_TIMEOUT)
        consumer.stalled |= time.monotonic() > until + _STALL_TIME
    executor.shutdown()


def _subscribe(node: Any, topic: str, kind: str, consumer: Consumer) -> None:
    def on_message(message: Any, info: Any) -> None:
        """By the time at which DDS received it, if that is known."""
        now = time.time_ns()
        arrival = info.get("received_timestamp") or now
        consumer.stalled |= now - arrival > _STALL_TIME * 1e9
        if consumer.keeps(topic, arrival):
            consumer.add(topic, message, arrival)

    gives_info = hasattr(Subscription, "CallbackType")  # Humble does not
    node.create_subscription(
        graph.message_class(kind),
        topic,
        on_message if gives_info else lambda message: on_message(message, {}),
        _LATCHED if is_latched(topic) else _ANY,
        raw=consumer.raw,
    )
