"""The topics of left_encoder and right_encoder, whose types the graph tells."""

from collections.abc import Callable
from typing import Any

from diff_odom.core.encoders.fields import EncoderTopic, sides_by_topic, suggestions
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.nodes.runtime import graph
from diff_odom.nodes.runtime.configured import ConfiguredNode

_LOOK = 0.1  # s between looks for a publisher


class EncoderInput:
    def __init__(
        self,
        node: ConfiguredNode[OdometrySettings],
        subscribe: Callable[[Any, str, EncoderTopic], None],
    ) -> None:
        self._node = node
        self._subscribe = subscribe
        self._waiting = sides_by_topic(node.settings, node.resolve_topic_name)
        self._mistakes: dict[str, str] = {}
        self.topics = list(self._waiting)
        if self._waiting:
            self._timer = node.create_timer(_LOOK, self._look, clock=node.steady_clock)

    def advice(self, expected: str) -> str:
        """What the graph shows of why no sample has come. `expected` is the JointState topic."""
        if self._mistakes:
            return " ".join(self._mistakes.values())
        types = graph.published_types(self._node)
        found = types.get(expected, "JointState")
        wrong = f"{expected} is published as {found}. " * (not found.endswith("JointState"))
        own = self._node.resolve_topic_name("wheel_commands")
        return wrong + suggestions(
            {t: kind for t, kind in types.items() if t != own}, graph.describe
        )

    def _look(self) -> None:
        for topic, sides in list(self._waiting.items()):
            if kind := graph.published_type(self._node, topic):
                try:
                    reader = EncoderTopic(self._node.settings, sides, kind, graph.describe)
                except DiffOdomError as error:
                    self._mistakes[topic] = f"{error}."
                    continue
                self._subscribe(graph.message_class(kind), topic, reader)
                self._mistakes.pop(topic, None)
                del self._waiting[topic]
        if not self._waiting:
            self._timer.cancel()
