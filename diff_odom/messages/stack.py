"""The nodes around ours: who takes commands, and who publishes which odometry and transform.

A bag has no nodes, so from one the names stay empty and only the messages tell.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from diff_odom.core.model.frames import FrameTree
from diff_odom.core.settings.controller import is_a_controller
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import standard_name
from diff_odom.messages.wheel_topics import by_rawness

_FREE_TOPICS = ("wheel_odom", "diff_odom/odom")  # where ours goes if odom is taken
_ONLY_LISTENS = re.compile(r"/(_\w*|rosbag2\w*|rviz\w*|rqt\w*|foxglove\w*|odometry_node)$")
_TRANSFORM_SWITCH = re.compile(r"(publish|enable|broadcast|pub)\w*(tf|transform)", re.I)


class Endpoints(NamedTuple):
    """All that publish a topic, or all that listen to it."""

    message_type: str
    nodes: tuple[str, ...] = ()


class Graph(NamedTuple):
    """What only a live robot tells. The tools' own nodes are left out."""

    publishers: Mapping[str, Endpoints]  # by topic
    subscribers: Mapping[str, Endpoints]
    parameters: Mapping[str, Mapping[str, Any]]  # of each node that publishes odometry


NO_GRAPH = Graph({}, {}, {})


class Role(Enum):
    OURS = "our odometry_node"
    CONTROLLER = "diff_drive_controller"
    DRIVER = "the driver"
    FILTER = "a filter"


class Motion(NamedTuple):
    """One frame's motion in another, as an odometry topic or TF has it."""

    parent: str
    child: str
    topic: str  # for a transform, that of the odometry with the same poses, if there is one
    is_ours: bool
    is_doubled: bool  # its messages come from two publishers


@dataclass(frozen=True)
class Stack:
    namespace: str = ""
    graph: Graph = NO_GRAPH
    odometries: tuple[Motion, ...] = ()
    transforms: tuple[Motion, ...] = ()  # those that move
    static: FrameTree = field(default_factory=FrameTree)
    second_parents: tuple[tuple[str, str], ...] = ()  # each after its child
    described_root: str = ""  # of the robot's description
    tf_topic: str = ""  # empty if no transform was heard

    def full_name(self, name: str) -> str:
        return name if name.startswith("/") else f"{self.namespace}/{name}"

    def command_inputs(self) -> dict[str, Endpoints]:
        """The topics on which something takes velocity commands."""
        inputs = {}
        for topic, (kind, nodes) in sorted(self.graph.subscribers.items()):
            takers = tuple(node for node in nodes if not _ONLY_LISTENS.search(node))
            is_a_twist = standard_name(kind) in ("Twist", "TwistStamped")
            if is_a_twist and takers and topic.startswith(f"{self.namespace}/"):
                inputs[topic] = Endpoints(kind, takers)
        return inputs

    def publishers_of(self, topic: str) -> tuple[str, ...]:
        return self.graph.publishers.get(topic, Endpoints("")).nodes

    def parameters_of(self, topic: str) -> Mapping[str, Any]:
        """Of the node that publishes this odometry."""
        known = self.graph.parameters
        return next((known[node] for node in self.publishers_of(topic) if node in known), {})

    @property
    def controller(self) -> str | None:
        """The name of the robot's diff_drive_controller."""
        for node, parameters in self.graph.parameters.items():
            is_ours = "odom_input" in parameters
            if (
                is_a_controller(parameters)
                and not is_ours
                and node.startswith(f"{self.namespace}/")
            ):
                return node
        return None

    def role_of(self, motion: Motion) -> Role:
        """A filter reads another odometry. In a bag, only the topics' names tell that."""
        nodes = set(self.publishers_of(motion.topic))
        others = [each.topic for each in self.odometries if not each.is_ours]
        if motion.is_ours:
            return Role.OURS
        if self.controller in nodes:
            return Role.CONTROLLER
        if nodes:
            read = [self.graph.subscribers.get(each.topic) for each in self.odometries]
            is_a_filter = any(each and nodes & set(each.nodes) for each in read)
        else:
            is_a_filter = bool(motion.topic) and [motion.topic] != by_rawness(others)[:1]
        return Role.FILTER if is_a_filter else Role.DRIVER

    def name_of(self, motion: Motion) -> str:
        """Of what publishes it, for a message."""
        if nodes := self.publishers_of(motion.topic):
            return " and ".join(nodes)
        return f"the node behind {motion.topic}" if motion.topic else "another node"

    def transform_switch(self, motion: Motion) -> str | None:
        """The parameter that turns this transform off in its node."""
        parameters = self.parameters_of(motion.topic)
        names = [name for name, value in parameters.items() if value is True]
        return next(filter(_TRANSFORM_SWITCH.search, names), None)

    def root(self, frame: str, odom: str) -> str:
        """The frame to which the odom transform must lead, for this one to have one parent."""
        path = self.static.path(frame)
        return path[max(path.index(odom) - 1, 0)] if odom in path else path[-1]

    def others_transform(self, odom: str, base: str) -> Motion | None:
        """The odom transform that another node publishes for this robot."""
        frames = {(each.parent, each.child) for each in self.odometries} | {(odom, base)}
        roots = {self.root(child, parent) for parent, child in frames} | {self.described_root}
        theirs = [each for each in self.transforms if not each.is_ours]
        found = [each for each in theirs if each.child in roots or each.parent == odom]
        return min(found, key=lambda each: each.parent != odom, default=None)

    def reaches(self, frame: str, ancestor: str) -> bool:
        parents = {link.child: link.parent for link in self.static.links.values()}
        parents |= {each.child: each.parent for each in self.transforms}
        for _ in parents:
            frame = frame if frame == ancestor else parents.get(frame, frame)
        return frame == ancestor

    def frames_for(self, settings: OdometrySettings) -> dict[str, str]:
        """The parameters with which our frames are the robot's, if they are not already."""
        odom, base = settings.frames
        source = self.full_name(settings.odom_input) if settings.odom_input else ""
        read = [each for each in self.odometries if each.topic == source]
        theirs = self.others_transform(odom, base) or next(iter(read), None)
        if theirs and theirs.parent and theirs.child and theirs.parent != theirs.child:
            odom, base = theirs.parent, theirs.child
        elif self.described_root and not settings.tf_frame_prefix:
            base = self.described_root
        base = self.root(base, odom)
        if (odom, base) == settings.frames or odom == base:
            return {}
        return {"odom_frame_id": odom, "base_frame_id": base, "tf_frame_prefix": ""}

    def topic_for(self, settings: OdometrySettings) -> str:
        """The odom_topic that no other node has."""
        taken = {each.topic for each in self.odometries if not each.is_ours}
        taken |= {t for t, e in self.graph.publishers.items() if not _are_ours(e.nodes)}
        names = (settings.odom_topic, *_FREE_TOPICS)
        return next((name for name in names if self.full_name(name) not in taken), names[-1])

    def parameters_for(self, settings: OdometrySettings) -> dict[str, Any]:
        """With these, our node takes no topic and no transform from another."""
        values: dict[str, Any] = {**self.frames_for(settings)}
        if (topic := self.topic_for(settings)) != settings.odom_topic:
            values["odom_topic"] = topic
        if self.others_transform(*settings.frames):
            values["enable_odom_tf"] = False
        return values


def _are_ours(nodes: Iterable[str]) -> bool:
    return all(node.endswith("/odometry_node") for node in nodes)
