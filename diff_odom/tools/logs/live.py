"""Listens to a live robot's topics. It has no publisher of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from diff_odom.messages.stack import Graph
from diff_odom.nodes.topics import graph
from diff_odom.tools.logs.capture import is_latched

_ANY = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_QUIET = ["--ros-args", "--log-level", "error", "--disable-external-lib-logs"]
_LOOK_INTERVAL = 0.25  # s between looks for new topics
# rclpy forgets what is ready when the timeout changes, and would serve only the first topic.
_SPIN_TIMEOUT = 0.05  # s
_STALL_TIME = 0.4  # s by which the listener is late if this computer has held it up
_ANSWER_TIMEOUT = 1.0  # s for each of
_REQUESTS = 3  # requests; DDS drops the answer to a client that it has not matched yet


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


def graph_of(node: Any) -> Graph:
    """`node` is that of `listening`. Nodes whose names start with its own are left out."""
    publishers = graph.endpoints(node, node.get_publishers_info_by_topic, node.get_name())
    subscribers = graph.endpoints(node, node.get_subscriptions_info_by_topic, node.get_name())
    odometries = [each for each in publishers.values() if each.message_type.endswith("/Odometry")]
    names = {name for each in odometries for name in each.nodes}
    return Graph(publishers, subscribers, {name: _parameters(node, name) for name in sorted(names)})


def _parameters(node: Any, owner: str) -> dict[str, Any]:
    """Empty if it does not answer."""
    listed = _call(node, ListParameters, f"{owner}/list_parameters")
    names = list(listed.result.names) if listed else []
    return _values(node, owner, [name for name in names if not name.startswith("qos_overrides")])


def _values(node: Any, owner: str, names: list[str]) -> dict[str, Any]:
    """rclcpp gives no values at all if one of them is unset, so then each half is asked for."""
    answer = names and _call(node, GetParameters, f"{owner}/get_parameters", names=names)
    if not answer or (len(names) == 1 and not answer.values):
        return {}
    if not answer.values:
        half = len(names) // 2
        return _values(node, owner, names[:half]) | _values(node, owner, names[half:])
    return dict(zip(names, map(parameter_value_to_python, answer.values)))


def _call(node: Any, service_type: Any, service: str, **fields: Any) -> Any:
    client = next((each for each in node.clients if each.srv_name == service), None)
    if not (client or service in dict(node.get_service_names_and_types())):
        return None
    client = client or node.create_client(service_type, service)
    for _ in range(_REQUESTS):
        if client.wait_for_service(_ANSWER_TIMEOUT):
            answered = threading.Event()
            future = client.call_async(service_type.Request(**fields))
            future.add_done_callback(lambda _, event=answered: event.set())
            if answered.wait(_ANSWER_TIMEOUT):
                return future.result()
    return None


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
