"""Listens to a live robot for `diff_odom check`. It has no publisher of its own."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from diff_odom.check.observation import Observation
from diff_odom.nodes.runtime import graph

_ANY = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LOOK = 0.25  # s between looks for new topics


def listen(namespace: str, is_done: Callable[[Observation], bool]) -> Observation:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(
            "diff_odom_check", context=context, enable_rosout=False, start_parameter_services=False
        )
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        observation, known = Observation(graph.describe, namespace), set[str]()
        while not is_done(observation):
            for topic, kind in graph.published_types(node).items():
                if topic not in known and observation.wants(topic, kind):
                    _subscribe(node, topic, kind, observation)
                known.add(topic)
            observation.simulated = "/clock" in known
            until = time.monotonic() + _LOOK
            while (left := until - time.monotonic()) > 0:
                with suppress(RuntimeError, UnicodeError):  # a message that rclpy cannot convert
                    executor.spin_once(timeout_sec=left)
        executor.shutdown()
        node.destroy_node()
        return observation
    finally:
        context.try_shutdown()


def _subscribe(node: Any, topic: str, kind: str, observation: Observation) -> None:
    node.create_subscription(
        graph.message_class(kind),
        topic,
        lambda message: observation.add(topic, kind, message, time.time_ns()),
        _LATCHED if topic.endswith(("robot_description", "tf_static")) else _ANY,
    )
