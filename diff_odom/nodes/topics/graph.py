"""What is published, and the message types that are installed."""

import functools
import importlib
import re
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from diff_odom.core.errors import DiffOdomError
from diff_odom.messages.stack import Endpoints


def published_type(node: Node, topic: str) -> str | None:
    return next((str(info.topic_type) for info in node.get_publishers_info_by_topic(topic)), None)


def published_types(node: Node) -> dict[str, str]:
    """Of every topic that has a publisher."""
    topics = [topic for topic, _ in node.get_topic_names_and_types()]
    return {topic: kind for topic in topics if (kind := published_type(node, topic))}


def endpoints(node: Node, of_topic: Callable[[str], Any], left_out: str) -> dict[str, Endpoints]:
    """Each topic's publishers or subscribers, but for nodes whose names start with `left_out`."""
    found = {}
    for topic, _ in node.get_topic_names_and_types():
        if others := [each for each in of_topic(topic) if not each.node_name.startswith(left_out)]:
            found[topic] = Endpoints(others[0].topic_type, tuple(sorted(map(_node_name, others))))
    return found


def message_class(name: str) -> Any:
    package, *_, kind = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError):
        raise DiffOdomError(
            f"its type {name} is not installed; build the package {package}, and source it"
        ) from None


@functools.cache
def describe(name: str) -> dict[str, tuple[str, bool]]:
    """rclpy writes an array as sequence<int32>, sequence<int32, 4> or int32[4]."""
    return {
        field: (
            re.split(r"[^\w/]", kind.removeprefix("sequence<"))[0],
            kind.startswith("sequence<") or kind.endswith("]"),
        )
        for field, kind in message_class(name).get_fields_and_field_types().items()
    }


def node_names(endpoints: list[Any]) -> str:
    """Of the nodes that these publishers belong to."""
    return ", ".join(sorted(map(_node_name, endpoints)))


def _node_name(endpoint: Any) -> str:
    if endpoint.node_name == "_NODE_NAME_UNKNOWN_":  # ROS learns of a publisher before its node
        return "a node whose name is not known yet"
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
